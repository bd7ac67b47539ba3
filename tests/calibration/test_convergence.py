"""Constrained fits end at a minimum, and a fit that does not says so."""

import numpy as np
import pytest

from benchmarks.real_chains import gain_by_scipy
from smilefit import calibrate, price
from smilefit.calibration.trust import diagnostics
from tests.calibration.samples import DAX, as_records, fitting, synthetic
from tests.draws import HESTON, MARKET
from tests.notices import codes_of, notice_of

WILD = HESTON | {"sigma": 1.5, "rho": -0.85}


@pytest.mark.parametrize("method", ["auto", "local"])
def test_a_fit_goes_on_where_far_wings_have_no_price_on_the_search_grid(method):
    options = {"strike": np.linspace(70, 116, 24), "maturity": np.array([[0.03], [0.1], [0.5]])}
    quotes = options | {"implied_vol": price("heston", WILD, MARKET, **options).implied_vol}
    result = calibrate("heston", quotes, MARKET, feller=True, method=method)
    assert gain_by_scipy(result, feller=True) < 1e-4
    assert "not_converged" not in codes_of(result)


@pytest.mark.parametrize(
    ("model", "controls"),
    [
        ("heston", {"feller": True, "bounds": {"sigma": [0.1, 0.5]}}),
        ("heston", {"feller": True, "bounds": {"sigma": [0.1, 0.6], "kappa": [0.5, 3]}}),
        ("heston", {"feller": True, "fixed": {"sigma": 1.0}, "bounds": {"theta": [0.08, 0.3]}}),
        ("nig_cir", {"bounds": {"alpha": [2, 5], "beta": [-4, 0]}}),
        ("bns", {"bounds": {"b": [0.5, 3], "rho": [-1, 2]}}),
    ],
)
def test_a_fit_goes_on_where_a_rule_meets_a_bound(model, controls):
    result = calibrate(model, **synthetic(params=WILD), **controls)
    assert gain_by_scipy(result, **controls) < 1e-4
    assert "not_converged" not in codes_of(result)


@np.errstate(all="ignore")
@pytest.mark.parametrize("controls", [{}, {"feller": True}, {"objective": "price"}])
def test_a_point_short_of_the_minimum_draws_a_warning(controls):
    best = calibrate("heston", **DAX, **controls).params
    for shift, codes in ((0.0, []), (0.01, ["not_converged"])):
        subject = fitting("heston", initial=best | {"rho": best["rho"] + shift}, **controls)
        landscape = subject.landscape_at(subject.evaluate(subject.guesses[0]))
        assert codes_of(diagnostics.about_search(subject, landscape)) == codes


@np.errstate(all="ignore")
def test_a_fit_that_is_all_but_exact_need_not_have_converged():
    near = HESTON | {"rho": HESTON["rho"] + 1e-4}
    subject = fitting("heston", as_records(synthetic()), initial=near)
    landscape = subject.landscape_at(subject.evaluate(subject.guesses[0]))
    (found,) = diagnostics.about_search(subject, landscape)
    assert (found.code, found.severity) == ("nearly_converged", "info")


def test_a_descent_that_the_time_limit_ended_has_not_converged():
    result = calibrate("heston", **DAX, method="local", time_limit=1e-6)
    assert notice_of(result, "time_limit_reached")["values"] == {"converged": False}
    assert "not_converged" not in codes_of(result)
