"""`local`: bounded least squares from one start, on the analytic Jacobian."""

from smilefit.calibration.search.state import Search


def local(search: Search) -> None:
    """From `initial`, or else the prior, or else the middle of the typical ranges."""
    search.monitor.enter("local", 0.1)
    search.finish(search.guesses[0] if len(search.guesses) else search.space.centre()[0])
    search.record("local")
