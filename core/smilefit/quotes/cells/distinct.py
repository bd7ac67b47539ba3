"""A column repeats a few values, so each is converted once and numpy spreads the results."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from smilefit.base.arrays import Indices

_Value = TypeVar("_Value", bound=Hashable)


@dataclass(frozen=True)
class Distinct(Generic[_Value]):
    """A column as its values, and each row's place among them."""

    values: Sequence[_Value]
    places: Indices

    def map(self, convert: Callable[[_Value], object], dtype: type = object) -> NDArray[Any]:
        """The result for each row."""
        return np.fromiter(map(convert, self.values), dtype, len(self.values))[self.places]


def distinct(column: Iterable[_Value]) -> Distinct[_Value]:
    """The values come in the order of their first rows."""
    place_of: defaultdict[_Value, int] = defaultdict(count().__next__)
    places = np.fromiter(map(place_of.__getitem__, column), np.intp)
    return Distinct(list(place_of), places)
