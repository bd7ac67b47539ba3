"""How long a book will take, counted before any of it is priced.

The costs are seconds of one core, as `python -m benchmarks.book_limits` checks them.

They are fixed, so a book gets the same verdict on any machine. A slow one, or parameters far from
those of real fits, can still run into the time limit itself.
"""

from collections.abc import Sequence
from math import ceil

import numpy as np

from smilefit.base.errors import InputError
from smilefit.pricing.american import Vanillas
from smilefit.pricing.american.pricer import has_one_boundary
from smilefit.pricing.books.holding import Holding
from smilefit.pricing.books.request import BookRequest
from smilefit.pricing.books.scenarios import passed
from smilefit.pricing.early_exercise import own_curve
from smilefit.pricing.european.integrand import typical_deviation

# The time allowed over that counted: for a slower or busier machine, and for hard parameters.
MARGIN = 3.0
_A_POSITION, _A_SCENARIO = 5e-5, 1.5e-4
# European prices cost so much for one call of the pricer, a maturity and a strike.
_A_CALL, _A_MATURITY, _A_STRIKE = 1.5e-3, 1.5e-4, 4e-6
_A_ROLLED_POINT = 3e-5
# American prices, for a call and for an option; and what each cash dividend adds on the grid.
_BY_BOUNDARY, _ON_GRID, _A_DIVIDEND = np.array([[1e-3, 3e-5], [4e-2, 8e-4], [1e-3, 4e-5]])


def check_work(request: BookRequest, holdings: Sequence[Holding], seconds: float) -> None:
    work, most = counted_work(request, holdings), seconds / MARGIN
    if work > most:
        raise InputError(
            f"the book counts as {work:,.1f} seconds of work, and the most is {most:,.1f}: "
            f"split it into {ceil(work / most):,} or more, or ask for fewer scenarios or Greeks",
            field="scenarios" if request.scenarios else "positions",
            code="limit_exceeded",
        )


@np.errstate(all="ignore")
def counted_work(request: BookRequest, holdings: Sequence[Holding]) -> float:
    """In seconds."""
    scenarios, greeks = request.scenarios, set(request.greeks)
    days = len({(each.days, each.smile) for each in scenarios})
    # The scenarios of one day and spot share their European prices, and an American call.
    spots = len({(each.days, each.smile, each.spot_shift) for each in scenarios})
    longest = max((each.days for each in scenarios), default=0.0)
    lowered = [each.vol_shift for each in scenarios if each.vol_shift < 0]
    # Today's prices, and about as much again for each Greek.
    today = 1 + len(greeks) + 3 * ("parameters" in greeks)
    # A gamma takes two more prices, in a few groups.
    gammas = len(greeks & {"gamma", "black_gamma"})
    calls, prices = today + 8 * gammas + spots, today + gammas + len(scenarios)

    work = _A_POSITION * len(request.positions) + _A_SCENARIO * len(holdings) * len(scenarios)
    for held in holdings:
        t, market = held.contracts.maturity, held.basis.market
        points = len(market.dividends or ()) + len(held.basis.paces or ())
        european = (today / 4 + days + 1) * (_A_CALL + _A_MATURITY * np.unique(t).size)
        european += (today + spots + len(scenarios) / 8) * _A_STRIKE * t.size
        work += european * (1 + held.contracts.is_digital.any()) + days * _A_ROLLED_POINT * points
        if (early := held.is_american & (t > 0)).any():
            options = Vanillas(*held.contracts[:3]).take(early)
            usual = _american(held, options, 0.0)
            # A low volatility sends more options to the grid.
            calm = _american(held, options, min(lowered)) if lowered else usual
            work += calls * calm[0] + (prices - len(lowered)) * usual[1] + len(lowered) * calm[1]
            # The calls are priced once more before each ex-date that a scenario passes.
            if (own := options.take(options.is_call)).maturity.size:
                drops = market.drops()
                eves = passed(market, drops, min(longest, 365 * own.maturity.max())).size
                work += eves * (_A_CALL + _A_ROLLED_POINT * points + sum(_american(held, own, 0.0)))
    return float(work)


def _american(held: Holding, options: Vanillas, vol_shift: float) -> tuple[float, float]:
    """What a call of the American pricer costs by itself, and what these options add."""
    basis, t = held.basis, options.maturity
    curve = own_curve(basis, t)
    deviation = typical_deviation(basis.model, basis.params, t) + vol_shift * np.sqrt(t)
    hard = ~has_one_boundary(curve, options, deviation)
    paid = curve.dividends_by(t[hard])
    return (
        _BY_BOUNDARY[0] + hard.any() * _ON_GRID[0] + paid.max(initial=0) * _A_DIVIDEND[0],
        t.size * _BY_BOUNDARY[1] + hard.sum() * _ON_GRID[1] + paid.sum() * _A_DIVIDEND[1],
    )
