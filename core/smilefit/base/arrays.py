"""Names for the array types, and small helpers on arrays."""

from math import isfinite
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

# A scalar or an array, real or complex: whatever broadcasts in a formula.
Numeric: TypeAlias = Any


def nullable(column: Floats) -> list[float | None]:
    """The numbers for JSON, which has null and no NaN."""
    return [number if isfinite(number) else None for number in column.tolist()]


def where_true(mask: Mask) -> Indices:
    """As `np.flatnonzero` of one axis, whose wrappers cost a single price several percent."""
    return mask.nonzero()[0]


def times_weight(amount: Floats, weight: Numeric) -> Numeric:
    """A weight of zero wins even over an amount that is infinite."""
    product = amount * weight
    return np.where(weight == 0, 0.0, product) if np.isnan(product).any() else product
