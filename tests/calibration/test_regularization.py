import numpy as np
import pytest

from benchmarks.stability import twenty_days
from smilefit import calibrate
from tests.calibration.samples import BRIEF, DAX, METHODS, synthetic
from tests.draws import BATES, HESTON
from tests.notices import notice_of

PRIOR = {"v0": 0.09, "kappa": 4.0, "theta": 0.09, "sigma": 1.0, "rho": -0.3}
NIG_CIR = {
    "alpha": 16.0, "beta": -6.0, "delta": 0.6,
    "clock_kappa": 2.0, "clock_theta": 0.8, "clock_sigma": 1.5,
}  # fmt: skip


def towards(prior, strength):
    return {"regularization": {"prior": prior, "strength": strength}}


def test_the_penalty_is_the_documented_one():
    # Minimising (vol − mean)² + strength·((vol − 0.5) / 0.5)² has a closed form.
    mean = np.mean([quote["implied_vol"] for quote in DAX["quotes"]])
    result = calibrate("black_scholes", **DAX, **towards({"vol": 0.5}, 0.1))
    expected = (mean + 0.4 * 0.5) / 1.4
    assert result.params["vol"] == pytest.approx(expected, rel=1e-5)
    assert result.regularization.distance == pytest.approx(1 - 2 * expected, rel=1e-4)
    assert result.fit.objective == pytest.approx(result.fit.iv_rmse**2)


def test_strength_trades_error_for_distance():
    reports = [
        calibrate("heston", **DAX, **towards(PRIOR, s)).regularization for s in (0, 1e-5, 1e-3, 100)
    ]
    assert (np.diff([report.error for report in reports]) > 0).all()
    assert (np.diff([report.distance for report in reports]) < 0).all()
    assert reports[-1].distance < 1e-3


@pytest.mark.parametrize("method", METHODS)
def test_morozov_takes_the_largest_strength_within_the_spreads(method):
    surface = synthetic(spread=0.01) | {"method": method, "method_options": BRIEF.get(method, {})}
    result = calibrate("heston", **surface, **towards(PRIOR, "morozov"))
    report = result.regularization
    assert (report.rule, report.noise_level) == ("bid_ask", pytest.approx(0.005, rel=0.1))
    assert 0.98 * report.noise_level < result.fit.iv_rmse <= report.noise_level
    stronger = calibrate("heston", **surface, **towards(PRIOR, 1.05 * report.strength))
    assert stronger.fit.iv_rmse > report.noise_level


@pytest.mark.parametrize(
    ("model", "surface", "prior", "has_spreads"),
    [
        ("heston", DAX, {"v0": 0.5, "kappa": 1.0}, False),
        ("heston", synthetic("bates", BATES, spread=0.001), {"rho": 0.0}, True),
    ],
)
def test_without_usable_spreads_a_stated_multiple_is_allowed(model, surface, prior, has_spreads):
    result = calibrate(model, **surface, **towards(prior, "morozov"))
    free = calibrate(model, **surface).fit.iv_rmse
    assert 1.04 * free < result.fit.iv_rmse < 1.05001 * free
    values = notice_of(result, "noise_level_assumed")["values"]
    assert values == {"has_spreads": has_spreads, "error_multiple": 1.05}


def test_a_prior_that_fits_within_the_spreads_is_kept():
    near = HESTON | {"kappa": 2.1}
    result = calibrate("heston", **synthetic(spread=0.01), **towards(near, "morozov"))
    assert result.params == pytest.approx(near, rel=1e-6)


def test_a_few_wide_quotes_do_not_set_the_noise_level():
    surface = synthetic(spread=0.01)
    quotes = surface["quotes"]
    widening = 0.9 * quotes["bid"] * (np.arange(10) == 5)
    quotes |= {"bid": quotes["bid"] - widening, "ask": quotes["ask"] + widening}
    report = calibrate("heston", **surface, **towards(PRIOR, "morozov")).regularization
    assert report.noise_level == pytest.approx(0.005, rel=0.1)


@pytest.mark.parametrize("objective", ["implied_vol", "price"])
@pytest.mark.parametrize(
    ("model", "yesterday", "level"),
    [
        ("heston", HESTON, "v0"),
        ("merton", {"vol": 0.15, "intensity": 0.5, "jump_mean": -0.1, "jump_std": 0.1}, "vol"),
        ("nig_cir", NIG_CIR, "delta"),
    ],
)
def test_todays_level_follows_the_quotes_and_the_structure_stays(
    model, yesterday, level, objective
):
    today = yesterday | {level: 2 * yesterday[level]}
    surface = synthetic(model, today, spread=0.04) | {"objective": objective, "method": "local"}
    result = calibrate(model, **surface, **towards(yesterday, "morozov"))
    assert result.regularization.held_loosely == [level]
    assert abs(result.regularization.mean_iv_error) < 0.00101
    assert {name: result.params[name] for name in today} == pytest.approx(today, rel=0.03)


def test_regularising_to_yesterday_steadies_the_parameters():
    calmer, worse = twenty_days(seed=0, method="local")
    assert calmer > 3
    assert worse < 1.1
