"""The quadrature rule against integrals in closed form, on both sides of its change of method."""

import numpy as np
import pytest

from smilefit.pricing.european.filon import rule

RADIANS = np.concatenate([np.linspace(-40, 40, 641), [1e-9, 1e3, -1e6, 1e12]])


def exact(slope, a):
    """∫ exp(slope·x) exp(−iax) dx over [−1, 1]."""
    return (np.exp(slope) * np.exp(-1j * a) - np.exp(-slope) * np.exp(1j * a)) / (slope - 1j * a)


@pytest.mark.parametrize(("size", "tolerance"), [(24, 2e-14), (16, 1e-9), (10, 1e-4)])
@pytest.mark.parametrize("slope", [-2.0, 0.5 + 1.5j])
def test_weights_and_integrals_are_right_at_any_oscillation(size, tolerance, slope):
    filon = rule(size)
    values = np.exp(slope * filon.nodes)
    tiles = RADIANS.reshape(-1, 5)
    integrals = filon.integrals(np.tile(values[:, None], (len(tiles), 1, 1)), tiles)
    assert integrals.ravel() == pytest.approx(exact(slope, RADIANS), abs=tolerance)
    assert filon.weights(RADIANS) @ values == pytest.approx(exact(slope, RADIANS), abs=tolerance)


def test_an_open_panel_reaches_to_infinity():
    filon, a = rule(24), np.array([-300.0, 70.0, 5e3])
    found = filon.open_weights(a) @ np.exp(-0.5 * filon.nodes)
    assert found == pytest.approx(np.exp(0.5 + 1j * a) / (0.5 + 1j * a), abs=1e-14)
