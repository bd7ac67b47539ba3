"""From a request for exotics to its answer, under one fit or each of a comparison's."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from smilefit.base.errors import InputError
from smilefit.base.notices import Notice, notice, noticed
from smilefit.base.progress import OnProgress, Progress
from smilefit.pricing.basis import Basis, Fitted
from smilefit.pricing.exotics.dynamics import Dynamics
from smilefit.pricing.exotics.dynamics.local import LocalVol
from smilefit.pricing.exotics.dynamics.model import ModelDynamics
from smilefit.pricing.exotics.dynamics.stochastic_local import StochasticLocalVol
from smilefit.pricing.exotics.ranges import across_alternatives, across_models, error_limit
from smilefit.pricing.exotics.request import (
    DynamicsName,
    ExoticPrice,
    ExoticResult,
    ExoticsRequest,
    ExoticsResult,
    ModelPrice,
)
from smilefit.pricing.exotics.simulation.run import Effort
from smilefit.pricing.exotics.valuation import Exotic
from smilefit.pricing.notices import about_inputs, merged

# In draws, of which a core makes some ten million a second.
_WORK_FOR_ONE, _WORK_FOR_ALL = 6e8, 1.2e10


def check_exotics(request: ExoticsRequest, fits: Sequence[Fitted] = ()) -> None:
    """Raise InputError if no model at all could price them."""
    _Run(request, fits, None)


def price_exotics(
    request: ExoticsRequest, fits: Sequence[Fitted] = (), on_progress: OnProgress | None = None
) -> ExoticsResult:
    """With no fits, the request has its own parameters. A comparison's come best first."""
    result = _Run(request, fits, on_progress).answer()
    result._products = request.products
    return result


class _Source(NamedTuple):
    """A fit under one dynamics, with the products that it is to price, by their places."""

    name: str
    basis: Basis
    iv_rmse: float
    exotics: dict[int, Exotic]


class _Run:
    def __init__(
        self, request: ExoticsRequest, fits: Sequence[Fitted], on_progress: OnProgress | None
    ) -> None:
        self._request, self._on_progress = request, on_progress
        # The stage in hand, the fractions that it runs between, and the one reached.
        self._stage, self._span, self._fraction = "checking", (0.0, 0.0), 0.0
        self._notices: list[Notice] = []
        self._sources: list[_Source] = []
        self._alternatives: list[_Source] = []
        errors: dict[str, InputError] = {}
        for fit in list[Fitted | None](fits) or [None]:
            try:
                self._sources.append(self._checked(Basis.of(request, fit), request.dynamics))
            except InputError as error:
                errors[fit.model if fit else ""] = error
        if not self._sources:
            raise next(iter(errors.values()))
        for source in self._sources:
            maturities = [each.terms.maturity for each in source.exotics.values()]
            self._notices += about_inputs(source.basis, np.array(maturities))
        left_out = {
            model: [notice("model_left_out", f"left out: {error}", field=error.field)]
            for model, error in errors.items()
        }
        self._notices += merged(left_out, "models")
        self._basis, self._limit = self._sources[0].basis, np.inf
        self._is_comparison = self._basis.fit.is_ranked
        if self._is_comparison:
            self._limit = error_limit([each.iv_rmse for each in self._sources], request.max_iv_rmse)
        else:
            self._add_views_of(self._basis)

    def _add_views_of(self, basis: Basis) -> None:
        """What else one fit has to say: its marks, and its alternatives. Either may be unable."""
        asked, fit = self._request.dynamics, basis.fit
        if basis.marks and asked == "model":
            self._sources.append(self._checked(basis, "local_vol"))
            with suppress(InputError):
                self._sources.append(self._checked(basis, "stochastic_local_vol"))
        for other in fit.alternatives if asked != "local_vol" else ():
            with suppress(InputError):
                own = Basis.of(self._request, replace(fit, params=other.params, paces=other.paces))
                source = self._checked(own, asked)
                exotics = {
                    at: each for at, each in source.exotics.items() if not self._is_marked(at)
                }
                self._alternatives.append(source._replace(exotics=exotics))

    def _is_marked(self, place: int) -> bool:
        return bool(self._basis.marks) and self._request.products[place].is_from_marks

    def _report(self, share: float) -> None:
        self._fraction = max(min(float(np.interp(share, (0, 1), self._span)), 1.0), self._fraction)
        if self._on_progress:
            self._on_progress(Progress(stage=self._stage, fraction=self._fraction))

    def _dynamics(self, basis: Basis, name: DynamicsName) -> Dynamics:
        if name == "model":
            return ModelDynamics(basis.model, basis.params, self._report)
        if basis.marks is None:
            message = f"{name} reprices a fit's marks: use a calibration with marks"
            raise InputError(message, field="dynamics", code="no_marks")
        if name == "local_vol":
            return LocalVol(basis.marks, self._report)
        return StochasticLocalVol(basis.marks, self._report, basis.model, basis.params)

    def _checked(self, basis: Basis, name: DynamicsName) -> _Source:
        dynamics, fit, exotics = self._dynamics(basis, name), basis.fit, {}
        for place, product in enumerate(self._request.products):
            self._report(0.0)
            exotics[place] = Exotic.checked(product, dynamics, basis, f"products[{place}]")
        error = fit.marks.iv_rmse if fit.marks and name != "model" else fit.iv_rmse
        return _Source(dynamics.name, basis, error or 0.0, exotics)

    def _prices(self, sources: list[_Source]) -> list[dict[int, ExoticPrice]]:
        """[source][product]. Each has the same seed, so that none depends on the others."""
        exotics = [each for source in sources for each in source.exotics.values()]
        is_simulated = [each.is_simulated for each in exotics]
        work = min(_WORK_FOR_ONE, _WORK_FOR_ALL / max(sum(is_simulated), 1))
        weights = np.where(is_simulated, 1.0, 0.02)
        spans = pairwise(np.append(0.0, weights.cumsum() / weights.sum()))

        def priced(exotic: Exotic) -> ExoticPrice:
            self._stage, self._span = f"{exotic.dynamics.name}, {exotic.field}", next(spans)
            self._report(0.0)
            return exotic.price(Effort(self._request.tolerance, self._request.seed, work))

        return [{at: priced(each) for at, each in own.exotics.items()} for own in sources]

    def _result(self, place: int, prices: list[ExoticPrice]) -> ExoticResult:
        """From its price under each source, and then under any alternatives."""
        by_model = {
            source.name: ModelPrice(
                **dict(price),
                iv_rmse=source.iv_rmse,
                fits_well=source.iv_rmse <= self._limit,
                calibration=source.basis.fit.calibration,
            )
            for source, price in zip(self._sources, prices, strict=False)
        }
        if self._is_comparison:
            return across_models(by_model, self._limit)
        result = ExoticResult(**dict(prices[0]), model=self._basis.model.name)
        if len(by_model) > 1:
            lead = "local_vol" if self._is_marked(place) else None
            result = across_models(by_model, self._limit, lead)
            result = result.model_copy(update={"model": self._basis.model.name})
        exotic = self._sources[0].exotics[place]
        least = self._request.tolerance * exotic.product.size(exotic.terms)
        return across_alternatives(result, prices[len(by_model) :], least)

    def answer(self) -> ExoticsResult:
        prices, basis = self._prices(self._sources + self._alternatives), self._basis
        results = [
            self._result(place, [own[place] for own in prices if place in own])
            for place in range(len(self._request.products))
        ]
        doubts = {place: result.notices for place, result in enumerate(results)}
        return ExoticsResult(
            model=None if self._is_comparison else basis.model.name,
            calibration=None if self._is_comparison else basis.fit.calibration,
            comparison=self._request.comparison,
            dynamics=self._request.dynamics,
            valuation_date=basis.fitted_on,
            results=results,
            **noticed(self._notices + merged(doubts, "results")),
        )
