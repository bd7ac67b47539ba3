import json

import numpy as np
import pytest
from scipy import stats

from smilefit.base.validation import validated
from smilefit.estimation import EstimationRequest, check_estimation, estimate
from smilefit.models import find_model
from tests.notices import notice_of, refused


def noise(size, deviation=0.01, seed=0):
    return np.random.default_rng(seed).normal(0, deviation, size)


def stale(share):
    return np.where(np.arange(600) % 100 < 100 * share, 0, noise(600))


# Each series, the notice that it calls for, and some of its values.
SERIES = {
    "normal": (noise(1000), "jumps_not_significant", {}),
    "short": (noise(30), "short_series", {"count": 30}),
    "stale": (stale(0.6), "stale_prices", {"share": 0.6}),
    "one move": (np.append(np.zeros(99), 0.01), "vol_at_floor", {}),
    "two values": (np.tile([0.01, -0.01], 50), "not_identified", {}),
    "percent": (noise(300, 1.0), "returns_too_volatile", {}),
    "ratios": (1 + noise(300), "returns_all_positive", {}),
    "split": (
        np.insert(noise(500), 99, np.log(0.5)),
        "suspected_split",
        {"index": 99, "move": -0.5},
    ),
    "broken peg": (np.append(noise(500, 1e-4), -0.2), "not_identified", {}),
    "tenfold": (np.append(noise(300, 0.05), 2.3), "suspected_split", {"index": 300}),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", ["merton", "kou"])
@pytest.mark.parametrize(("returns", "code", "values"), SERIES.values(), ids=SERIES)
def test_an_awkward_series_gives_a_usable_estimate_and_says_what_is_wrong(
    model, returns, code, values
):
    result = estimate(EstimationRequest(model=model, returns=list(returns)))
    assert find_model(model).checked(result.params) == result.params
    found = notice_of(result, code)["values"]
    assert {name: found[name] for name in values} == pytest.approx(values)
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
    ("series", "code", "field"),
    [
        ({"prices": []}, "series_too_short", "prices"),
        ({"returns": [0.01, -0.01]}, "series_too_short", "returns"),
        ({"prices": [100.0] * 50}, "invalid_value", "prices"),
        ({"prices": [1.01**day for day in range(50)]}, "invalid_value", "prices"),
        ({"prices": [18.27, -37.63, 10.01]}, "invalid_value", "prices[1]"),
        ({"prices": [*range(1, 40), 1e-9]}, "invalid_value", "prices[39]"),
        ({"returns": list(range(100, 150))}, "invalid_value", "returns[49]"),
        ({}, "missing_field", "prices"),
        ({"prices": [1.0], "returns": [0.0]}, "conflicting_fields", "prices"),
        ({"model": "heston", "prices": [1.0]}, "invalid_value", "model"),
        ({"returns": [float("nan")]}, "invalid_value", "returns[0]"),
        ({"returns": [0.0] * 100_001}, "limit_exceeded", "returns"),
        ({"prices": [1.0], "periods_per_year": 1 / 252}, "invalid_value", "periods_per_year"),
    ],
)
def test_a_request_without_an_estimate_is_refused(series, code, field):
    with refused(code, field):
        check_estimation(validated(EstimationRequest, series))
