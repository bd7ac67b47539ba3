import json

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from smilefit.base.errors import InputError
from smilefit.estimation import EstimationRequest, check_estimation, estimate
from smilefit.models import find_model


def noise(size, deviation=0.01, seed=0):
    return np.random.default_rng(seed).normal(0, deviation, size)


def stale(share):
    return np.where(np.arange(600) % 100 < 100 * share, 0, noise(600))


# Each series, and a phrase of the warning that it calls for.
SERIES = {
    "normal": (noise(1000), "black_scholes has the better BIC"),
    "short": (noise(30), "30 returns are few"),
    "stale": (stale(0.6), "60% of the returns are exactly zero"),
    "one move": (np.append(np.zeros(99), 0.01), "at its floor"),
    "two values": (np.tile([0.01, -0.01], 50), "say little about"),
    "percent": (noise(300, 1.0), "check that returns are decimals"),
    "ratios": (1 + noise(300), "every return is above zero"),
    "split": (np.insert(noise(500), 99, np.log(0.5)), "return 100 of 501 moves the price by -50%"),
    "broken peg": (np.append(noise(500, 1e-4), -0.2), "say little about"),
    "tenfold": (np.append(noise(300, 0.05), 2.3), "no split or wrong price"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", ["merton", "kou"])
@pytest.mark.parametrize(("returns", "phrase"), SERIES.values(), ids=SERIES)
def test_an_awkward_series_gives_a_usable_estimate_and_says_what_is_wrong(model, returns, phrase):
    result = estimate(EstimationRequest(model=model, returns=list(returns)))
    assert find_model(model).checked(result.params) == result.params
    assert phrase in " ".join(result.warnings)
    normal_likelihood = -returns.size / 2 * np.log(2 * np.pi * np.e * returns.var())
    assert result.log_likelihood > normal_likelihood - 1e-4
    json.dumps(result.model_dump(), allow_nan=False)


@pytest.mark.parametrize("model", ["merton", "kou"])
def test_a_crash_of_25_deviations_is_a_jump_and_leaves_vol_alone(model):
    calm = noise(1500)
    result = estimate(EstimationRequest(model=model, returns=[*calm, -0.25]))
    # The obvious reading, which both models contain: one jump of mean size 0.25 in 1,501 days.
    mean, deviation = calm.mean(), calm.std()
    jump = {
        "merton": stats.norm.logpdf(0, scale=1.01 * deviation),
        "kou": stats.exponnorm.logpdf(0.25, 0.25 / deviation, -mean, deviation),
    }
    obvious = stats.norm.logpdf(calm, mean, deviation).sum() - 1 - np.log(1501) + jump[model]
    assert result.log_likelihood >= obvious
    assert result.params["vol"] == pytest.approx(calm.std() * np.sqrt(252), rel=0.05)


def test_a_parameter_on_its_limit_has_no_standard_error():
    result = estimate(EstimationRequest(model="merton", returns=list(stale(0.6))))
    assert result.uncertainty.standard_errors["vol"] is None
    assert result.uncertainty.correlation["intensity"]["vol"] is None
    assert result.uncertainty.correlation["intensity"]["intensity"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ({"prices": []}, "kou needs at least 30 returns"),
        ({"returns": [0.01, -0.01]}, "the series has 2"),
        ({"prices": [100.0] * 50}, "every return is 0"),
        ({"prices": [1.01**day for day in range(50)]}, "no volatility to estimate"),
        ({"prices": [18.27, -37.63, 10.01]}, r"prices\[1\] is -37.63"),
        ({"prices": [*range(1, 40), 1e-9]}, r"prices\[39\] means a log return of -24"),
        ({"returns": list(range(100, 150))}, "prices go in `prices`"),
    ],
)
def test_a_series_without_an_estimate_is_refused(series, message):
    with pytest.raises(InputError, match=message):
        check_estimation(EstimationRequest(**series))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({}, "has neither"),
        ({"prices": [1.0], "returns": [0.0]}, "has both"),
        ({"model": "heston", "prices": [1.0]}, "use kou, merton or black_scholes"),
        ({"returns": [float("nan")]}, "returns.0"),
        ({"returns": [0.0] * 100_001}, "at most 100000"),
        ({"prices": [1.0], "periods_per_year": 1 / 252}, "greater than or equal to 1"),
    ],
)
def test_a_malformed_request_is_refused(fields, message):
    with pytest.raises(ValidationError, match=message):
        EstimationRequest(**fields)
