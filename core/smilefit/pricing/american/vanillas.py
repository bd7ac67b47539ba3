"""Calls and puts as arrays."""

from typing import NamedTuple

import numpy as np

from smilefit.base.arrays import Floats, Indices, Mask, Numeric
from smilefit.market import Carry, ForwardCurve


class Vanillas(NamedTuple):
    strike: Floats
    maturity: Floats
    is_call: Mask
    # Added to the curve's spot, so that a price and the Greeks' steps are solved together.
    move: Numeric = 0.0

    def take(self, rows: Indices | Mask) -> "Vanillas":
        move = self.move[rows] if isinstance(self.move, np.ndarray) else self.move
        return Vanillas(self.strike[rows], self.maturity[rows], self.is_call[rows], move)

    @property
    def sign(self) -> Floats:
        return np.where(self.is_call, 1.0, -1.0)

    def forward(self, curve: ForwardCurve, carry: Carry) -> Floats:
        moved: Floats = carry.forward * (1 + carry.leverage * (self.move / curve.spot))
        return moved

    def exercise_value(self, spot: float) -> Floats:
        gain: Floats = self.sign * (spot + self.move - self.strike)
        return np.maximum(gain, 0.0)
