import csv

import numpy as np
import pytest
from scipy import stats

from smilefit.estimation import EstimationRequest, estimate
from tests.estimation.simulation import simulate
from tests.notices import codes_of
from tests.shared_data import shared_file

TRUTH = {
    "black_scholes": {"vol": 0.25},
    "merton": {"vol": 0.15, "intensity": 25, "jump_mean": -0.015, "jump_std": 0.03},
    "kou": {"vol": 0.15, "intensity": 40, "p_up": 0.35, "eta_up": 50, "eta_down": 35},
}


def estimated(model, returns, **fields):
    return estimate(EstimationRequest(model=model, returns=list(returns), **fields))


def sp500_closes():
    with shared_file("market-data/sp500_yahoo_2000-2020.csv").open() as file:
        return [
            float(row["close"]) for row in csv.DictReader(file) if "2012" < row["date"] < "2016"
        ]


@pytest.mark.parametrize(
    ("model", "log_likelihood", "dimension"),
    [("black_scholes", 3420.57, 2), ("merton", 3458.13, 5), ("kou", 3459.76, 6)],
)
def test_the_sp500_of_2012_to_2015(model, log_likelihood, dimension):
    result = estimate(EstimationRequest(model=model, prices=sp500_closes()))
    assert result.observations == 1005
    assert result.log_likelihood == pytest.approx(log_likelihood, abs=0.05)
    assert result.aic == pytest.approx(2 * dimension - 2 * log_likelihood, abs=0.1)
    assert result.bic == pytest.approx(np.log(1005) * dimension - 2 * log_likelihood, abs=0.1)
    if model == "kou":
        found = [result.params[name] for name in ("vol", "eta_up", "eta_down")]
        found += [result.intensity_up, result.intensity_down]
        assert found == pytest.approx([0.028, 390, 262, 568, 279], rel=0.01)
        assert codes_of(result, "warning") == ["jumps_not_separable"]


@pytest.mark.parametrize("model", TRUTH)
def test_simulated_returns_give_their_parameters_back_within_the_standard_errors(model):
    truth = TRUTH[model] | {"drift": 0.1}
    scores = []
    for seed in range(8):
        result = estimated(model, simulate(TRUTH[model], 0.1, 4000, seed))
        found = result.params | {"drift": result.drift}
        errors = result.uncertainty.standard_errors
        scores += [(found[name] - truth[name]) / errors[name] for name in truth]
        assert result.warnings == []
    assert np.abs(scores).max() < 3.5
    # Errors that were too wide would pass the line above, so their size is tested too.
    assert 0.001 < stats.chi2.cdf(np.square(scores).sum(), len(scores)) < 0.999


def test_black_scholes_is_the_textbook_estimate():
    returns = simulate({"vol": 0.3}, 0.05, 500, seed=1, periods_per_year=52)
    result = estimated("cvnj", returns, periods_per_year=52)
    vol = returns.std() * np.sqrt(52)
    assert result.model == "black_scholes"
    assert result.params == pytest.approx({"vol": vol})
    assert result.drift == pytest.approx(returns.mean() * 52 + vol**2 / 2)
    assert result.log_likelihood == pytest.approx(
        stats.norm.logpdf(returns, returns.mean(), returns.std()).sum()
    )
    assert result.uncertainty.standard_errors["vol"] == pytest.approx(vol / np.sqrt(2 * 500))


@pytest.mark.parametrize("model", ["merton", "kou"])
def test_the_totals_are_those_of_returns_simulated_from_the_estimate(model):
    result = estimated(model, simulate(TRUTH[model], 0.1, 1500, seed=2))
    years = simulate(result.params, result.drift, 100_000, seed=3, periods_per_year=1)
    assert result.total_vol == pytest.approx(years.std(), rel=0.01)
    assert result.expected_return == pytest.approx(np.log(np.exp(years).mean()), abs=0.004)


def test_prices_give_the_estimate_of_their_log_returns():
    returns = simulate(TRUTH["merton"], 0.1, 1000, seed=4)
    prices = 50 * np.exp(np.append(0, returns.cumsum()))
    from_prices = estimate(EstimationRequest(model="merton", prices=list(prices)))
    assert from_prices.params == pytest.approx(estimated("merton", returns).params, rel=1e-4)


def test_periods_per_year_only_changes_the_unit_of_time():
    returns = simulate(TRUTH["kou"], 0.1, 1000, seed=5)
    daily, monthly = estimated("kou", returns), estimated("kou", returns, periods_per_year=12)
    scale = {"vol": np.sqrt(21), "intensity": 21}
    assert daily.params == pytest.approx(
        {name: value * scale.get(name, 1) for name, value in monthly.params.items()}
    )


def test_progress_moves_forward_and_can_cancel():
    request = EstimationRequest(model="merton", returns=list(simulate(TRUTH["merton"], 0, 500, 6)))
    seen = []
    result = estimate(request, seen.append)
    fractions = [progress.fraction for progress in seen]
    assert fractions == sorted(fractions)
    assert seen[-1].best_objective == pytest.approx(-result.log_likelihood, abs=0.1)

    def cancel(progress):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        estimate(request, cancel)
