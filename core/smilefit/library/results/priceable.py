"""Prices from a fit or an estimate, by the steps that the service takes for a stored one."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from smilefit.base.errors import InputError
from smilefit.base.notices import noticed
from smilefit.base.validation import validated
from smilefit.library.arguments import Dates, MarketLike, MomentLike, Points, market_changes, plain
from smilefit.library.inputs.options import options_of
from smilefit.library.results.prices import Prices, price_options
from smilefit.market import Market
from smilefit.pricing.paces import on_paces
from smilefit.pricing.request import PricedFrom
from smilefit.pricing.respond import given_model
from smilefit.pricing.stored_fit import on_fit, unset_exercise


class Priceable:
    if TYPE_CHECKING:
        model: str
        params: dict[str, float]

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
    ) -> Prices:
        """Price options in the fit's own market, with any of its fields changed.

        A new `spot` keeps the carry. An `expiry` counts from the fit's valuation date, unless
        `valuation_date` is given. `market` takes the same changes as one dict. Without
        `exercise` options are European, with a warning if the fit's quotes were American.
        """
        changes = market_changes(
            market,
            spot=spot,
            valuation_date=valuation_date,
            rate=rate,
            dividend_yield=dividend_yield,
            dividends=dividends,
        )
        fitted_in: Market | None = getattr(self, "market", None)
        if fitted_in is None and changes.get("spot") is None:
            raise InputError(
                "these parameters come without a market: give spot, and rate unless it is zero",
                field="spot",
            )
        source = {"model": self.model, "params": self.params}
        asked = validated(
            PricedFrom, plain(source | {"market": changes or None, "max_age_days": max_age_days})
        )
        paces: Sequence[Any] | None = getattr(self, "paces", None)
        filled, fitted_on = on_fit(asked, self.model, self.params, fitted_in, paces)
        model, params, current = given_model(filled)
        paced = on_paces(model, filled.paces, current)
        options = options_of(strike, maturity, expiry, type, exercise)
        prices = price_options(paced, params, current, options, greeks, method)
        is_unset = exercise is None and not options.is_digital.all()
        if is_unset and getattr(self, "exercise", None) == "american":
            prices = replace(prices, **noticed([unset_exercise("exercise"), *prices.notices]))
        return replace(prices, valuation_date=fitted_on)
