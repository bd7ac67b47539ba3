import numpy as np
import pytest
from scipy.stats import lognorm

from smilefit.calibration.request import CalibrationRequest
from smilefit.calibration.result.curves import fit_curves
from smilefit.calibration.run import calibrate
from smilefit.pricing.request import PriceRequest
from smilefit.pricing.respond import price_request
from tests.servers.workload import quick


def test_the_density_of_black_scholes_is_lognormal():
    fit = calibrate(CalibrationRequest(**quick(model="black_scholes")))
    for curves, expiry in zip(fit_curves(fit).expiries, fit.expiries, strict=True):
        deviation = fit.params["vol"] * expiry.maturity**0.5
        law = lognorm(deviation, scale=expiry.forward * np.exp(-(deviation**2) / 2))
        assert curves.densities == pytest.approx(law.pdf(curves.levels), rel=1e-6)


@pytest.mark.parametrize("paces", ["none", "by_part"])
def test_the_density_is_the_price_of_a_narrow_butterfly(paces):
    asked = quick(model="merton", term_structure=paces)
    asked["market"]["dividends"] = [{"maturity": 0.1, "amount": 50}]
    fit = calibrate(CalibrationRequest(**asked))
    curves, step = fit_curves(fit).expiries[3], 1.0
    options = [
        {"type": "call", "strike": level + side, "maturity": curves.maturity}
        for level in curves.levels[::10]
        for side in (-step, 0, step)
    ]
    source = fit.model_dump(include={"model", "params", "paces", "market"})
    results = price_request(PriceRequest(**source, options=options)).results
    calls = np.reshape([each["price"] for each in results], (-1, 3))
    discount = fit.market.carry(np.array([curves.maturity])).discount
    assert curves.densities[::10] == pytest.approx(calls @ [1, -2, 1] / discount, rel=1e-3)
