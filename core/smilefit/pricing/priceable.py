"""Prices from a fit or an estimate, by the steps that the service takes for a stored one."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from smilefit.arguments import Dates, MarketLike, MomentLike, Points, market_changes, plain
from smilefit.base.errors import InputError
from smilefit.base.schema import Result
from smilefit.pricing.basis import Basis, Fitted, for_fit_at_hand
from smilefit.pricing.options import options_of
from smilefit.pricing.prices import Prices, price_options
from smilefit.pricing.request import PricedFrom

_FIXED = ("model", "market", "marks", "term_structure", "exercise")


class Priceable(Result):
    _ready: tuple[list[object], Fitted] | None = None

    def _fitted(self) -> Fitted:
        """Kept between calls, unless the caller has changed the parameters or copied the fit."""
        fields = vars(self)
        key = [dict(fields["params"]), list(fields.get("paces") or ()), *map(fields.get, _FIXED)]
        if self._ready is None or self._ready[0] != key:
            self._ready = key, Fitted.of(fields)
        return self._ready[1]

    def price(
        self,
        *,
        strike: ArrayLike,
        maturity: ArrayLike | None = None,
        expiry: Dates | None = None,
        type: ArrayLike = "call",
        exercise: ArrayLike | None = None,
        spot: float | None = None,
        valuation_date: MomentLike | None = None,
        rate: float | Points | None = None,
        dividend_yield: float | Points | None = None,
        dividends: Points | None = None,
        market: MarketLike | None = None,
        greeks: Iterable[str] = ("delta",),
        method: str = "auto",
        max_age_days: float | None = None,
        marks: bool | None = None,
    ) -> Prices:
        """Price options in the fit's own market, with any of its fields changed.

        A new `spot` keeps the carry. An `expiry` counts from the fit's valuation date, unless
        `valuation_date` is given. `market` takes the same changes as one dict. Without
        `exercise` options are European, with a warning if the fit's quotes were American.
        A fit that has marks prices from them, unless `marks` is false.
        """
        changes = market_changes(
            market,
            spot=spot,
            valuation_date=valuation_date,
            rate=rate,
            dividend_yield=dividend_yield,
            dividends=dividends,
        )
        if vars(self).get("market") is None and changes.get("spot") is None:
            message = (
                "these parameters come without a market: give spot, and rate unless it is zero"
            )
            raise InputError(message, field="spot", code="missing_field")
        fields = plain({"market": changes or None, "max_age_days": max_age_days, "marks": marks})
        basis = Basis.of(for_fit_at_hand(PricedFrom, fields), self._fitted())
        options = options_of(strike, maturity, expiry, type, exercise)
        return price_options(basis, options, greeks, method)
