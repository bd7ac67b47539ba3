"""The variance of the log returns.

The price is the discounted `fair_variance`, with no strike or notional. A `start` to come makes a
forward-starting swap. A fit without its quotes, as after pruning, has no `share_beyond_quotes`.
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Discriminator, Field, Tag

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_MATURITY
from smilefit.base.notices import notice
from smilefit.base.schema import Moment
from smilefit.market import ReadyMarket
from smilefit.market.dates import Tenor
from smilefit.pricing.exotics.dynamics import Dynamics
from smilefit.pricing.exotics.products.product import (
    Observations,
    Remarks,
    Seasoned,
    time_shape,
    years_to,
)
from smilefit.pricing.exotics.terms import Terms
from smilefit.pricing.quoted_strikes import QuotedStrikes

# Above this share of a swap's variance, what lies beyond the quoted strikes draws a warning.
_MOST_BEYOND = 0.25
_STRIP_NODES = 32

_Start = Annotated[
    Annotated[float, Field(strict=True, ge=-MAX_MATURITY, le=MAX_MATURITY), Tag("years")]
    | Annotated[Tenor, Tag("tenor")]
    | Annotated[Moment, Tag("a date")],
    Discriminator(time_shape),
]


class VarianceSwap(Seasoned):
    """The sum of squared log returns, over the years from `start`. Its mean is `fair_variance`."""

    kind: Literal["variance_swap"]
    observations: Observations = "continuous"
    start: _Start = Field(
        0.0, description="When the first fixing is: a date, or years, which are negative if past"
    )

    is_from_marks = True

    def begins(self, market: ReadyMarket, field: str) -> float:
        start = years_to(self.start, market, f"{field}.start")
        if start < 0 and not self.past_fixings:
            message = f"{field}.start is {self.start}, which has passed: give past_fixings"
            raise InputError(message, field=f"{field}.past_fixings", code="missing_field")
        if start >= 0 and len(self.past_fixings) > (start == 0):
            message = f"{field} has past_fixings: give start, as a past date or negative years"
            raise InputError(message, field=f"{field}.start")
        return start

    def schedule(self, market: ReadyMarket, field: str) -> tuple[float, Floats | None]:
        (maturity, dates), start = super().schedule(market, field), self.begins(market, field)
        if dates is not None and start > 0 and isinstance(self.observations, int):
            dates = np.linspace(start, maturity, self.observations + 1)[1:]
        if start >= (maturity if dates is None else min(dates[0], maturity)):
            raise InputError(
                f"{field}.start is {self.start}, which is not before its observations and its "
                "maturity: start earlier",
                field=f"{field}.start",
            )
        return maturity, dates

    def size(self, terms: Terms) -> float:
        return 1.0

    def is_known(self, terms: Terms, dynamics: Dynamics) -> bool:
        return True

    def means(self, markets: list[Terms], dynamics: Dynamics) -> Floats:
        t, dates, start = markets[0].maturity, markets[0].dates, markets[0].start
        first, past = max(start, 0.0), np.log(self.past_fixings)
        # The return that is running began at the last fixing.
        running = np.log([each.spot for each in markets]) - past[-1] if past.size else 0.0
        if dates is None:
            before, after = dynamics.quadratic_variation(np.array([first, t])).sum(axis=0)
            drops = [(each.drops()[each.events() > first] ** 2).sum() for each in markets]
            to_come = after - before + np.array(drops) + running**2
        else:
            times = np.append(first, dates)
            mean, variance = (each[1:] for each in dynamics.return_moments(times, t))
            mean = mean + np.diff(np.log([each.forward(times) for each in markets]))
            mean[:, 0] += running
            to_come = (variance + mean**2).sum(axis=1)
        fair: Floats = ((np.diff(past) ** 2).sum() + to_come) / (t - start)
        return fair

    def remarks(
        self,
        mean: float,
        terms: Terms,
        dynamics: Dynamics,
        quoted: QuotedStrikes | None,
        field: str,
    ) -> Remarks:
        """The quotes vouch for the part of the variance that options at their strikes replicate."""
        t = terms.maturity
        whole = float(dynamics.quadratic_variation(np.array([t])).sum())
        if quoted is None or not whole > 0:
            return Remarks({"fair_variance": mean}, [])
        # The strip has a kink at the forward, so each side gets nodes of its own.
        ends = quoted.at(t)
        kink = np.clip(0.0, *ends)
        nodes, weights = np.polynomial.legendre.leggauss(_STRIP_NODES)
        halves = 0.5 * (ends - kink)[:, None]
        k, widths = (kink + halves * (1.0 + nodes)).ravel(), (np.abs(halves) * weights).ravel()
        strikes = terms.forward(t) * np.exp(k)
        strip = terms.vanillas(t, strikes, np.where(k < 0, -1.0, 1.0), 2.0 * widths / strikes)
        inside = float(dynamics.means(strip, t)[0].sum())
        share, (low, high) = max(1.0 - inside / whole, 0.0), terms.forward(t) * np.exp(ends)
        message = (
            f"{share:.0%} of this variance comes from beyond the quoted strikes of {low:.4g} to "
            f"{high:.4g}, where only the model speaks: its volatility is {(whole / t) ** 0.5:.1%}, "
            f"and {(abs(inside) / t) ** 0.5:.1%} from those strikes alone. Compare other models, "
            "or fit wider strikes"
        )
        said = notice(
            "beyond_quoted_strikes", message, field=field, share=share, strikes=[low, high]
        )
        figures = {"fair_variance": mean, "share_beyond_quotes": share}
        return Remarks(figures, [said] if share > _MOST_BEYOND else [])
