"""From a request for exotics to its answer, under one fit or each of a comparison's."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from smilefit.base.errors import InputError
from smilefit.base.notices import Notice, notice, noticed
from smilefit.base.progress import OnProgress, Progress
from smilefit.pricing.basis import Basis, Fitted
from smilefit.pricing.exotics.dynamics import Dynamics
from smilefit.pricing.exotics.request import (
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
_WORSE_BY_FACTOR, _WORSE_BY_AMOUNT = 2.0, 0.005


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


class _Run:
    def __init__(
        self, request: ExoticsRequest, fits: Sequence[Fitted], on_progress: OnProgress | None
    ) -> None:
        self._request, self._on_progress = request, on_progress
        # The stage in hand, the fractions that it runs between, and the one reached.
        self._stage, self._span, self._fraction = "checking", (0.0, 0.0), 0.0
        self._notices: list[Notice] = []
        self._ready: list[tuple[Basis, list[Exotic]]] = []
        errors: dict[str, InputError] = {}
        for fit in list[Fitted | None](fits) or [None]:
            try:
                basis = replace(Basis.of(request, fit), marks=None)
                self._ready.append((basis, self._checked(basis)))
            except InputError as error:
                errors[fit.model if fit else ""] = error
        if not self._ready:
            raise next(iter(errors.values()))
        left_out = {
            model: [notice("model_left_out", f"left out: {error}", field=error.field)]
            for model, error in errors.items()
        }
        self._notices += merged(left_out, "models")
        self._limit = _error_limit([basis for basis, _ in self._ready], request.max_iv_rmse)

    def _report(self, share: float) -> None:
        self._fraction = max(min(float(np.interp(share, (0, 1), self._span)), 1.0), self._fraction)
        if self._on_progress:
            self._on_progress(Progress(stage=self._stage, fraction=self._fraction))

    def _checked(self, basis: Basis) -> list[Exotic]:
        dynamics, exotics = Dynamics(basis.model, basis.params, self._report), []
        for place, product in enumerate(self._request.products):
            self._report(0.0)
            exotic = Exotic.checked(product, dynamics, basis.market, f"products[{place}]")
            exotics.append(replace(exotic, quoted=basis.fit.quoted))
        self._notices += about_inputs(basis, np.array([each.terms.maturity for each in exotics]))
        return exotics

    def _prices(self) -> list[tuple[ExoticPrice, ...]]:
        """[product][basis]. Each has the same seed, so that none depends on the others."""
        exotics = [each for _, own in self._ready for each in own]
        is_simulated = [each.is_simulated for each in exotics]
        work = min(_WORK_FOR_ONE, _WORK_FOR_ALL / max(sum(is_simulated), 1))
        weights = np.where(is_simulated, 1.0, 0.02)
        marks, found = np.append(0.0, weights.cumsum() / weights.sum()), []
        for exotic, span in zip(exotics, pairwise(marks), strict=True):
            self._stage, self._span = f"{exotic.dynamics.model.name}, {exotic.field}", span
            self._report(0.0)
            found.append(exotic.price(Effort(self._request.tolerance, self._request.seed, work)))
        count = len(self._request.products)
        return [tuple(found[place::count]) for place in range(count)]

    def answer(self) -> ExoticsResult:
        bases, limit = [basis for basis, _ in self._ready], self._limit
        results = [
            ExoticResult(**dict(prices[0]), model=bases[0].model.name)
            if limit is None
            else _across_models(bases, prices, limit)
            for prices in self._prices()
        ]
        doubts = {place: result.notices for place, result in enumerate(results)}
        return ExoticsResult(
            model=bases[0].model.name if limit is None else None,
            calibration=bases[0].fit.calibration if limit is None else None,
            comparison=self._request.comparison,
            valuation_date=bases[0].fitted_on,
            results=results,
            **noticed(self._notices + merged(doubts, "results")),
        )


def _error_limit(bases: list[Basis], given: float | None) -> float | None:
    """The largest error of a fit that counts as good; None if this is no comparison."""
    errors = [basis.fit.iv_rmse for basis in bases if basis.fit.iv_rmse is not None]
    if not errors:
        return None
    if given is not None and given < min(errors):
        raise InputError(
            f"max_iv_rmse is {given:g}, and the best fit's error is {min(errors):.3g}: allow more",
            field="max_iv_rmse",
        )
    return given or max(_WORSE_BY_FACTOR * min(errors), min(errors) + _WORSE_BY_AMOUNT)


def _across_models(bases: list[Basis], prices: Sequence[ExoticPrice], limit: float) -> ExoticResult:
    by_model = {
        basis.model.name: ModelPrice(
            **dict(price),
            iv_rmse=basis.fit.iv_rmse or 0.0,
            fits_well=(basis.fit.iv_rmse or 0.0) <= limit,
            calibration=basis.fit.calibration,
        )
        for basis, price in zip(bases, prices, strict=True)
    }
    good = {model: each for model, each in by_model.items() if each.fits_well}
    (model, best), *others = good.items()
    further = {name: [at for at in each.notices if at not in best.notices] for name, each in others}
    notices = best.notices + merged(further, "models")
    if not others:
        message = (
            f"only {model} fits within {limit:.3g}, so the range shows no model risk: "
            "compare more models, or raise max_iv_rmse"
        )
        notices.append(notice("one_model_fits", message, field="max_iv_rmse", limit=limit))
    own = {name: getattr(best, name) for name in ExoticPrice.model_fields} | noticed(notices)
    own["tolerance_met"] = all(each.tolerance_met for each in good.values())
    amounts = [each.price for each in good.values()]
    return ExoticResult(**own, model=model, by_model=by_model, range=(min(amounts), max(amounts)))
