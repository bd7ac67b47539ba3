"""Any options with any Greeks. Under marks, those to the dynamics still come from the model."""

from collections.abc import Collection
from dataclasses import replace

from smilefit.base.arrays import Mask
from smilefit.pricing.basis import Basis
from smilefit.pricing.early_exercise import value_with_exercise
from smilefit.pricing.sources.seam import Contracts
from smilefit.pricing.valuation import MODEL_GREEKS, Valuation

_LEAST_RISK, _BLACK = "min_variance_delta", "black_delta"


def value_of(
    basis: Basis,
    contracts: Contracts,
    is_american: Mask,
    greeks: Collection[str],
    formula: str = "auto",
) -> Valuation:
    if basis.marks is None or MODEL_GREEKS.isdisjoint(greeks):
        return value_with_exercise(basis, contracts, is_american, greeks, formula)
    both = {_BLACK} if _LEAST_RISK in greeks else set()
    own, rest = MODEL_GREEKS.intersection(greeks) | both, {*greeks} - MODEL_GREEKS | both
    result = value_with_exercise(basis, contracts, is_american, rest, formula)
    model = value_with_exercise(replace(basis, marks=None), contracts, is_american, own, formula)
    if both:
        model.greeks[_LEAST_RISK] += result.greeks[_BLACK] - model.greeks[_BLACK]
    for field in ("greeks", "errors", "scales"):
        found = getattr(result, field)
        found |= {name: each for name, each in getattr(model, field).items() if name not in found}
        if _BLACK not in greeks:
            found.pop(_BLACK, None)
    return result
