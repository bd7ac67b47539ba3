"""`local`: bounded least squares from one start, on the analytic Jacobian."""

from smilefit.calibration.search.methods.tuning import NoOptions
from smilefit.calibration.search.state import Search


def local(search: Search, options: NoOptions) -> None:
    """From `initial`, or else the prior, or else the middle of the typical ranges."""
    search.monitor.enter("local", 0.1)
    start = search.guesses[:1] if len(search.guesses) else search.space.centre()
    search.settle(search.refine(start).points[0])
    search.record("local")
