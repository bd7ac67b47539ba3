"""From a request to a search that is ready to run. All bad input is found here."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from smilefit.base.arrays import Mask
from smilefit.base.errors import InputError
from smilefit.base.limits import MAX_FITTED_MATURITIES, MAX_PACED_MATURITIES
from smilefit.base.table import Table
from smilefit.base.table_field import held_table
from smilefit.calibration.objective.free_paces import FreePaces
from smilefit.calibration.objective.grids import Grids
from smilefit.calibration.objective.norms import NORMS, weighted
from smilefit.calibration.objective.surface import Surface, check_maturities, held_out, read_surface
from smilefit.calibration.request import CalibrationRequest, Quote
from smilefit.calibration.result import ExcludedQuote
from smilefit.calibration.search.methods import configured
from smilefit.calibration.search.monitor import Monitor
from smilefit.calibration.search.pacing import with_paces
from smilefit.calibration.search.space import Controls
from smilefit.calibration.search.state import Explored, Goal, Method, Search
from smilefit.market import Market
from smilefit.marks.timing import check_dated
from smilefit.models import Model, find_model
from smilefit.pricing.request import Exercise
from smilefit.pricing.valuation import refuse_dividends_at_a_random_rate

# Under marks, shorter expiries would bend the model for nothing.
_SHORTEST = 6 / 365


@dataclass(frozen=True)
class Prepared:
    """`surface` has all the quotes, and the search's own only those that `is_modelled`."""

    market: Market
    quotes: Table[Quote]
    surface: Surface
    is_held_out: Mask
    is_modelled: Mask
    excluded: list[ExcludedQuote]
    search: Search
    method: Method

    @property
    def exercise(self) -> Exercise:
        """Converted quotes carry their originals, through a data frame and a replay too."""
        originals = self.quotes.columns.keys() & {"american_price", "american_bid", "american_ask"}
        is_converted = any(np.isfinite(self.quotes.numbers(name)).any() for name in originals)
        return "american" if is_converted else "european"


def prepare(
    request: CalibrationRequest, monitor: Monitor, explored: Explored | None = None
) -> Prepared:
    model, market = find_model(request.model), request.market
    if market is None:
        raise _not_looked_up("quote_set", request.quote_set)
    method = configured(request.method, request.method_options)
    initial = _values(model, request.initial, "initial")
    given_prior = request.regularization.prior if request.regularization else None
    prior = _values(model, given_prior, "regularization.prior")
    if request.regularization and not prior:
        message = "regularization.prior is empty: give at least one parameter"
        raise InputError(message, field="regularization.prior", code="missing_field")
    _check_controls(model, request, initial)
    guesses = tuple(guess for guess in (initial, prior) if guess)

    quotes = held_table(request, "quotes", Quote)
    surface, excluded = _surface(model, quotes, market)
    if not surface.size:
        first = f"quotes[{excluded[0]['index']}]: {excluded[0]['reason']}"
        message = f"none of the quotes can be fitted; {first}"
        raise InputError(message, field="quotes", code="no_usable_quotes")
    check_maturities(surface, MAX_FITTED_MATURITIES, "quotes")
    is_held_out = held_out(surface, request.holdout_maturities, market)
    is_modelled = ~is_held_out
    if request.marks:
        check_dated(market, market.valuation_date)
        if np.unique(surface.t[(is_long := is_modelled & (surface.t >= _SHORTEST))]).size > 1:
            is_modelled = is_long
    fitted = weighted(surface.take(is_modelled), NORMS[request.objective], request.weighting)
    controls = Controls(request.fixed, request.bounds, request.feller, guesses)
    # Other models' searches hold here only if they saw the same quotes and the same ranges.
    discounts_itself = model.short_rate and not market.has_rates
    if explored is None or any(controls) or discounts_itself:
        explored = {}
    goal = Goal(request, Grids(fitted), controls, market.has_rates, monitor, explored)
    if request.term_structure != "none":
        check_maturities(fitted, MAX_PACED_MATURITIES, "term_structure")
        model = FreePaces(model, np.unique(fitted.t), request.term_structure == "shared")
        method = with_paces(method, request.method)
    search = Search(model, goal, guesses)
    return Prepared(market, quotes, surface, is_held_out, is_modelled, excluded, search, method)


def _surface(
    model: Model, quotes: Table[Quote], market: Market
) -> tuple[Surface, list[ExcludedQuote]]:
    if model.short_rate is None or market.has_rates:
        return read_surface(quotes, market)
    refuse_dividends_at_a_random_rate(model, market)
    # The model will discount for itself. Until then, the rate that makes most prices possible.
    trials = (market.model_copy(update={"rate": rate}) for rate in np.linspace(0, 0.2, 9).tolist())
    return max((read_surface(quotes, trial) for trial in trials), key=lambda read: read[0].size)


def _not_looked_up(field: str, value: object) -> InputError:
    return InputError(
        f"{field} is {value!r}, which only the service can look up: give the values themselves",
        field=field,
    )


def _values(
    model: Model, given: Mapping[str, float] | str | None, field: str
) -> Mapping[str, float]:
    if isinstance(given, str):
        raise _not_looked_up(field, given)
    model.check_values(given or {}, field)
    return given or {}


def _check_controls(
    model: Model, request: CalibrationRequest, initial: Mapping[str, float]
) -> None:
    model.check_values(request.fixed, "fixed")
    for name, (low, high) in request.bounds.items():
        for end in (low, high):
            model.check_values({name: end}, "bounds")
        if low > high:
            message = f"bounds.{name} is [{low:g}, {high:g}]: put the lower bound first"
            raise InputError(message, field=f"bounds.{name}")
        field, values = ("fixed", request.fixed) if name in request.fixed else ("initial", initial)
        if not low <= values.get(name, low) <= high:
            raise InputError(
                f"{field}.{name} is {values[name]:g}, outside bounds.{name} = [{low:g}, {high:g}]: "
                "change one of them",
                field=f"{field}.{name}",
                code="conflicting_fields",
            )
    if request.feller and "sigma" not in model.names:
        message = f"feller is true, but {model.name} has no square-root variance: leave it out"
        raise InputError(message, field="feller", code="conflicting_fields")
