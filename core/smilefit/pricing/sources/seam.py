"""What the pricer asks of a source: normalised European prices and their slopes."""

from collections.abc import Collection
from typing import NamedTuple, Protocol

from smilefit.base.arrays import Floats, Indices, Mask
from smilefit.pricing.hedging.smile import Smile


class Contracts(NamedTuple):
    strike: Floats
    maturity: Floats
    is_call: Mask
    is_digital: Mask

    def take(self, rows: Indices) -> "Contracts":
        return Contracts._make(column[rows] for column in self)


class Sides(NamedTuple):
    """Over discount·forward, and by channel. A digital's side is minus its vanilla's slope to k.

    `otm` is the price of the side that is out of the money. A source leaves out a channel that it
    has no finite value of.
    """

    values: dict[str, Floats]
    errors: dict[str, Floats]
    otm: Floats
    implied_vol: Floats
    formula_miss: Floats | None = None


class Source(Protocol):
    def sides(self, k: Floats, contracts: Contracts, channels: Collection[str]) -> Sides: ...

    def smile(self, k: Floats, t: Floats, is_digital: Mask, otm: Floats | None = None) -> Smile:
        """`otm` saves pricing these options again."""
