"""An option whose strike is set later."""

from typing import Literal

import numpy as np
from pydantic import Field

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.base.notices import Notice, notice
from smilefit.base.schema import Positive
from smilefit.market import ReadyMarket
from smilefit.market.plausibility import percent_like
from smilefit.pricing.exotics.claims import Replica
from smilefit.pricing.exotics.paths import Paths
from smilefit.pricing.exotics.products.product import Sided, Time, years_to
from smilefit.pricing.exotics.terms import Terms


class ForwardStart(Sided):
    """An option whose strike is set at `start`, to `moneyness` times the spot."""

    kind: Literal["forward_start"]
    start: Time = Field(description="Years from now, a tenor or a date")
    moneyness: Positive = 1.0
    pays: Literal["shares", "return"] = Field(
        "shares", description="The gain on one share, or on the notional invested at the start"
    )
    notional: Positive = 1.0

    starts_later = True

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

    def payoff(self, terms: Terms, paths: Paths) -> Floats:
        first, final = np.exp(paths.observed[0]), paths.final
        gain: Floats = np.maximum(self.side * (final - self.moneyness * first), 0.0)
        return gain if self.pays == "shares" else self.notional * gain / first

    def notices(self, terms: Terms, field: str) -> list[Notice]:
        found = []
        if self.pays == "shares" and self.notional != 1:
            message = 'notional counts only with "pays": "return": this price is for one share'
            found.append(notice("field_not_used", message, field=f"{field}.notional"))
        if self.moneyness > 10:
            found.append(percent_like(f"{field}.moneyness", self.moneyness))
        return found
