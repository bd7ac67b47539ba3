"""Products on the returns between dates: variance swaps, forward starts and cliquets."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.base.notices import Notice, notice
from smilefit.base.schema import Number, Positive
from smilefit.market import ReadyMarket
from smilefit.market.plausibility import percent_like
from smilefit.pricing.exotics.claims import Claims, Controls, Replica
from smilefit.pricing.exotics.dynamics import Dynamics
from smilefit.pricing.exotics.paths import Paths
from smilefit.pricing.exotics.products.product import Observations, Product, Sided, Time, years_to
from smilefit.pricing.exotics.terms import Terms
from smilefit.pricing.quoted_strikes import QuotedStrikes

_PERCENT_LIKE = 1.0
# Above this share of a swap's variance, what lies beyond the quoted strikes draws a warning.
_MOST_BEYOND = 0.25
_STRIP_NODES = 32


class VarianceSwap(Product):
    """Its `price` is that of the sum of squared log returns over the maturity, on 1."""

    kind: Literal["variance_swap"]
    observations: Observations = "continuous"

    def size(self, terms: Terms) -> float:
        return 1.0

    def about_tails(
        self, terms: Terms, dynamics: Dynamics, quoted: QuotedStrikes, field: str
    ) -> list[Notice]:
        """The quotes vouch for the part of the variance that options at their strikes replicate."""
        t, ends = terms.maturity, quoted.at(terms.maturity)
        # The strip has a kink at the forward, so each side gets nodes of its own.
        kink = np.clip(0.0, *ends)
        nodes, weights = np.polynomial.legendre.leggauss(_STRIP_NODES)
        halves = 0.5 * (ends - kink)[:, None]
        k, widths = (kink + halves * (1.0 + nodes)).ravel(), (np.abs(halves) * weights).ravel()
        strikes = terms.forward(t) * np.exp(k)
        strip = terms.vanillas(t, strikes, np.where(k < 0, -1.0, 1.0), 2.0 * widths / strikes)
        inside = float(strip.means(dynamics, t)[0].sum())
        whole = float(dynamics.quadratic_variation(np.array([t])).sum())
        if not inside < (1.0 - _MOST_BEYOND) * whole:
            return []
        share, (low, high) = 1.0 - inside / whole, (terms.forward(t) * np.exp(ends)).tolist()
        message = (
            f"{share:.0%} of this variance comes from beyond the quoted strikes of {low:.4g} to "
            f"{high:.4g}, where only the model speaks: its volatility is {(whole / t) ** 0.5:.1%}, "
            f"and {(inside / t) ** 0.5:.1%} from those strikes alone. Compare other models, or "
            "fit wider strikes"
        )
        return [
            notice("beyond_quoted_strikes", message, field=field, share=share, strikes=[low, high])
        ]


class ForwardStart(Sided):
    """An option whose strike is set at `start`, to `moneyness` times the spot."""

    kind: Literal["forward_start"]
    start: Time = Field(description="Years from now, a tenor or a date")
    moneyness: Positive = 1.0
    pays: Literal["shares", "return"] = Field(
        "shares", description="The gain on one share, or on the notional invested at the start"
    )
    notional: Positive = 1.0

    def schedule(self, market: ReadyMarket, field: str) -> tuple[float, Floats]:
        maturity, _ = super().schedule(market, field)
        start = years_to(self.start, market, f"{field}.start")
        if not 0 <= start < maturity:
            problem, remedy = (
                ("has passed", "price it as a vanilla")
                if start < 0
                else (f"is not before the maturity of {maturity:g} years", "start earlier")
            )
            raise InputError(
                f"{field}.start is {self.start}, which {problem}: {remedy}", field=f"{field}.start"
            )
        return maturity, np.array([start, maturity])

    def size(self, terms: Terms) -> float:
        return terms.spot if self.pays == "shares" else self.notional

    def replica(self, terms: Terms) -> Replica:
        assert terms.dates is not None
        start, in_shares = terms.dates[0], self.pays == "shares"
        option = terms.returns(start, terms.maturity, self.moneyness, self.side, in_shares)
        return Replica(option if in_shares else option.scaled(self.notional))

    def notices(self, terms: Terms, field: str) -> list[Notice]:
        found = []
        if self.pays == "shares" and self.notional != 1:
            message = 'notional counts only with "pays": "return": this price is for one share'
            found.append(notice("field_not_used", message, field=f"{field}.notional"))
        if self.moneyness > 10:
            found.append(percent_like(f"{field}.moneyness", self.moneyness))
        return found


class Cliquet(Product):
    """It pays notional·max(global_floor, the sum of the clipped simple returns)."""

    kind: Literal["cliquet"]
    observations: Observations
    local_floor: Number | None = Field(None, description="Of each return: -0.02 is a 2% loss")
    local_cap: Annotated[Number, Field(gt=-1)] | None = None
    global_floor: Number | None = None
    notional: Positive = 1.0

    @model_validator(mode="after")
    def _has_periods_and_room(self) -> Self:
        if self.observations == "continuous":
            raise InputError("a cliquet has periods: give observations as a number, or as dates")
        if self._floor > self._cap:
            raise InputError(
                f"local_floor is {self._floor:g}, above local_cap of {self._cap:g}: swap them",
                code="conflicting_fields",
            )
        return self

    @property
    def _floor(self) -> float:
        return -1.0 if self.local_floor is None else max(self.local_floor, -1.0)

    @property
    def _cap(self) -> float:
        return np.inf if self.local_cap is None else self.local_cap

    def size(self, terms: Terms) -> float:
        return self.notional

    def _sum_of_returns(self, terms: Terms) -> Replica:
        assert terms.dates is not None
        periods = np.append(0.0, terms.dates[:-1]), terms.dates
        claims = terms.returns(*periods, 1.0 + self._floor, 1.0)
        if self.local_cap is not None:
            sold = terms.returns(*periods, 1.0 + self._cap, 1.0)
            claims = Claims.joined([claims, sold.scaled(-1.0)])
        cash = self.notional * terms.dates.size * self._floor
        return Replica(claims.scaled(self.notional), cash)

    def replica(self, terms: Terms) -> Replica | None:
        assert terms.dates is not None
        count, floor = terms.dates.size, self.global_floor
        if floor is None or floor <= count * self._floor:
            return self._sum_of_returns(terms)
        if count == 1 or floor >= count * self._cap:
            # The global floor is then a local one.
            cap = floor / count if floor >= count * self._cap else self.local_cap
            local = {"local_floor": floor / count, "local_cap": cap}
            return self.model_copy(update=local)._sum_of_returns(terms)
        return None

    def payoff(self, terms: Terms, paths: Paths) -> Floats:
        returns = np.expm1(np.diff(paths.observed, axis=0, prepend=paths.log_spot[:1]))
        total = np.clip(returns, self._floor, self._cap).sum(axis=0)
        paid: Floats = np.maximum(self.notional * total, self.bounds(terms)[0])
        return paid

    def controls(self, terms: Terms, times: Floats) -> list[Controls]:
        return [Controls(self._sum_of_returns(terms).claims, is_sum=True)]

    def bounds(self, terms: Terms) -> tuple[float, float]:
        assert terms.dates is not None
        floor = -np.inf if self.global_floor is None else self.global_floor
        low, high = (max(floor, terms.dates.size * each) for each in (self._floor, self._cap))
        return self.notional * low, self.notional * high

    def notices(self, terms: Terms, field: str) -> list[Notice]:
        return [
            percent_like(f"{field}.{name}", level)
            for name in ("local_floor", "local_cap", "global_floor")
            if abs(level := getattr(self, name) or 0.0) > _PERCENT_LIKE
        ]
