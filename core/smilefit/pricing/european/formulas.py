"""Runs the formula that the caller chose, and never lets it return a wrong number."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from smilefit.base.arrays import Floats, Mask
from smilefit.pricing.european import auto
from smilefit.pricing.european.carr_madan import carr_madan
from smilefit.pricing.european.integrand import DELTA, POLYNOMIAL, PRICE, TIME, Integrals, Integrand
from smilefit.pricing.european.panels import between_poles
from smilefit.pricing.european.strips import attari, bakshi_madan, lewis

_CLASSICAL: dict[str, Callable[[Integrand, Floats, float, int], Floats]] = {
    "lewis": lewis,
    "bakshi_madan": bakshi_madan,
    "attari": attari,
    "carr_madan": carr_madan,
}
_PRICE_TOLERANCE, _GREEK_TOLERANCE = 1e-7, 1e-5
_STRIKES = 2048
# Caps on the transform's nodes for a maturity and a request, and on nodes times strikes.
_MATURITY_NODES, _REQUEST_NODES, _REQUEST_PRODUCTS = 1 << 19, 1 << 22, 1 << 28


def integrate(
    integrand: Integrand, k: Floats, t: Floats, formula: str
) -> tuple[Integrals, Floats | None]:
    """The integrals at sorted maturities, and by how much a classical formula missed each price.

    A classical formula is measured against the default one. Where it is out of tolerance the
    default's numbers stand in, and the miss is given; elsewhere the miss is NaN.
    """
    exact = _with_limits(integrand, k, t)
    if formula == "auto":
        return exact, None
    values = _classical(integrand, k, t, formula)
    misses = np.abs(values - exact.values)
    allowed = _GREEK_TOLERANCE * np.maximum(np.abs(exact.values), 1.0)
    allowed[0] = _PRICE_TOLERANCE * (np.exp(k) if integrand.digital else 1.0)
    is_good = (misses <= allowed).all(axis=0)
    integrals = Integrals(
        np.where(is_good, values, exact.values), exact.errors + np.where(is_good, misses, 0.0)
    )
    return integrals, np.where(is_good, np.nan, np.nan_to_num(misses[0], nan=np.inf))


def is_certain(integrand: Integrand, t: Floats) -> Mask:
    """Whether the price at each maturity is known today: no time left, or nothing random."""
    half = np.array([0.5 + 0j])
    certain: Mask = integrand.model.exponent(half, t, integrand.params).value.real == 0
    return certain


def _with_limits(integrand: Integrand, k: Floats, t: Floats) -> Integrals:
    if t[0] > 0 and not _may_be_certain(integrand):
        return auto.integrate(integrand, k, t)
    certain = is_certain(integrand, t)
    on_kink = certain & (k == 0)
    result = Integrals(*np.zeros((2, len(integrand.channels), k.size)))
    if not on_kink.all():
        smooth = ~on_kink
        result.values[:, smooth], result.errors[:, smooth] = auto.integrate(
            integrand, k[smooth], t[smooth]
        )
    # On the kink the limit is halfway up a step; what grows without bound there is NaN.
    steps = {PRICE: 0.5, DELTA: np.nan} if integrand.digital else {PRICE: 0.0, DELTA: 0.5}
    factors = integrand(np.array([0.5 + 0j]), t)[1]
    for row, channel in enumerate(integrand.channels):
        if channel in POLYNOMIAL:
            result.values[row, certain] = result.errors[row, certain] = 0.0
            result.values[row, on_kink] = steps.get(channel, np.nan)
        else:
            result.values[row, on_kink & (factors[row] != 0)] = np.nan
            if channel != TIME:
                result.values[row, t == 0] = result.errors[row, t == 0] = 0.0
    return result


def _may_be_certain(integrand: Integrand) -> bool:
    return any(abs(value) < 1e-100 for value in integrand.params.values())


def _classical(integrand: Integrand, k: Floats, t: Floats, formula: str) -> Floats:
    line_of, lines = between_poles(t)
    starts = line_of.searchsorted(np.arange(lines.t.size + 1)).tolist()
    groups = [
        slice(start, min(start + _STRIKES, end))
        for first, end in pairwise(starts)
        for start in range(first, end, _STRIKES)
    ]
    budget = min(_MATURITY_NODES, _REQUEST_NODES // len(groups))
    if formula != "carr_madan":
        budget = min(budget, _REQUEST_PRODUCTS // k.size)
    run = _CLASSICAL[formula]
    return np.hstack([run(integrand, k[group], t[group.start], budget) for group in groups])
