import mpmath
import numpy as np
import pytest

from smilefit import complex_math


@pytest.mark.parametrize("name", ["exp", "expm1", "log1p", "sqrt"])
@pytest.mark.parametrize("size", [50, 600])
def test_full_precision_from_tiny_to_large_arguments(name, size):
    rng = np.random.default_rng(0)
    z = 10 ** rng.uniform(-15, 2, size) * np.exp(2j * np.pi * rng.random(size))
    z[0] = -1 + 1e-9j
    with mpmath.workdps(40):
        expected = [complex(getattr(mpmath, name)(mpmath.mpc(point))) for point in z]
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(getattr(complex_math, name)(z), expected, rtol=3e-15)
