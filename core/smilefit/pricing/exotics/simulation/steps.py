"""The times at which paths are drawn. They lie closest where the most happens."""

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.pricing.exotics.dynamics import Dynamics
from smilefit.pricing.exotics.products import Product
from smilefit.pricing.exotics.terms import Terms

USUAL_TOLERANCE = 1e-4
_MOST_AT_FIRST = 1024
_SAMPLES = np.linspace(0.0, 1.0, 257) ** 2


def first_count(product: Product, terms: Terms, dynamics: Dynamics, tolerance: float) -> float:
    """How many steps to try, beside those that the dates need.

    The numbers come from series of ever shorter steps on fits to real surfaces.
    """
    unrest = dynamics.unrest(terms.maturity)
    width = np.sqrt(max(terms.deviation / 0.2, 0.25))
    care = np.sqrt(np.clip(USUAL_TOLERANCE / tolerance, 0.1, 10.0))
    least = care * dynamics.least_steps(terms.maturity)
    if terms.dates is not None:
        return float(max(min(8.0 * np.sqrt(unrest), 64.0), least))
    if product.bridge_care:
        jumps = min(dynamics.jumps(terms.maturity).sum(), 30.0)
        roughness = product.bridge_care * (32.0 * unrest + 400.0 * dynamics.has_small_jumps)
        count = 16.0 * width * np.sqrt(1.0 + jumps + roughness)
    else:
        # The bias of a continuous average is not measured, so it is made small enough to ignore.
        count = 192.0 * width
    return float(min(max(care * count, least), _MOST_AT_FIRST))


def step_times(dynamics: Dynamics, terms: Terms, count: float, multiple: int = 1) -> Floats:
    """About `count` steps: a whole `multiple` of them from each date or dividend to the next."""
    knots = terms.knots()
    samples = np.union1d(terms.maturity * _SAMPLES, knots)
    activity = dynamics.activity(samples)
    marks = np.interp(knots, samples, activity)
    counts = multiple * np.maximum(np.ceil(np.diff(marks) * count / multiple - 0.1), 1).astype(int)
    places = np.append(0, counts.cumsum())
    times: Floats = np.interp(
        np.interp(np.arange(places[-1] + 1), places, marks), activity, samples
    )
    times[places] = knots
    return times
