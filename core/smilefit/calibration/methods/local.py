"""`local`: bounded least squares from one start, on the analytic Jacobian."""

from smilefit.calibration.fitting import Fitting
from smilefit.calibration.methods.options import NoOptions


def local(fitting: Fitting, options: NoOptions) -> None:
    """From `initial`, or else the prior, or else the middle of the typical ranges."""
    fitting.monitor.enter("local", 0.1)
    start = fitting.guesses[:1] if len(fitting.guesses) else fitting.space.centre()
    fitting.settle(fitting.refine(start).points[0])
    fitting.record("local")
