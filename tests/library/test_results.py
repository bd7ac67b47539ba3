"""Results print, price, plot, report, save and load."""

import copy
import json
import pickle
import re
import subprocess
import sys
from datetime import date

import numpy as np
import pytest
from matplotlib import pyplot
from typer.testing import CliRunner

import smilefit
from smilefit.base.notices import notice
from smilefit.base.table import Table
from smilefit.calibration import result
from smilefit.market import Market
from smilefit_service.cli import app
from tests.notices import codes_of, refused
from tests.releases import RELEASED, released_environment
from tests.shared_data import shared_file
from tests.terminal.sample_files import black

pytestmark = pytest.mark.xdist_group("library")

RETURNS = np.random.default_rng(0).normal(0, 0.01, 300)


@pytest.fixture(scope="module")
def estimate():
    return smilefit.estimate("black_scholes", returns=RETURNS)


@pytest.fixture(autouse=True)
def no_windows():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def terminal(*arguments):
    done = CliRunner().invoke(app, [*map(str, arguments), "--json"])
    assert done.exit_code == 0, done.output
    return done.stdout


def test_each_result_prints_its_main_figures(chain, fit, ranking, estimate):
    priced = fit.price(strike=np.linspace(80, 120, 5000), maturity=0.5)
    for found, shown in (
        (chain, "Kept 27 of 55 options"),
        (fit, f"{fit.params['rho']:.6g}"),
        (fit, f"RMSE {100 * fit.iv_rmse:.3f} vol points"),
        (ranking, f"{100 * ranking['black_scholes'].iv_rmse:.3f}"),
        (estimate, f"{estimate.params['vol']:.6g}"),
        (priced, f"{priced.price[-1]:.8g}"),
    ):
        assert type(found).__name__ in smilefit.__all__
        assert str(found) == repr(found)
        assert len(repr(found)) < 2000
        for form in (repr(found), found._repr_html_(), found.summary()._repr_html_()):
            assert shown in form
        assert "<table>" in found._repr_html_()
    assert "Pace of variance" in fit.summary()


def test_a_real_chain_prints_as_briefly_and_makes_no_rows():
    chain = smilefit.read_quotes(shared_file("market-data/cboe_spx_2026-03-13_quotedata.csv"))
    fit = smilefit.calibrate("black_scholes", chain)
    for found in (chain, fit):
        assert len(repr(found).splitlines()) < 35
        assert len(found.summary().splitlines()) > 55
        assert len(found.to_frame()) == 900
        assert isinstance(vars(found)["quotes"], Table)
    assert len(fit.plot().axes) == 9


def test_names_are_text_and_warnings_that_are_left_out_are_counted(chain):
    fit = smilefit.calibrate("black_scholes", chain, underlying="<b>$x^$")
    fit.notices[:] = [notice("unclassified", f"doubt <{n}>") for n in range(5)]
    fit.notices.append(notice("feller_violated", "only to know"))
    assert ("only to know" in repr(fit), "only to know" in fit.summary()) == (False, True)
    assert "<details><summary>1 note</summary><ul><li>only to know" in fit._repr_html_()
    assert "on &lt;b&gt;" in fit._repr_html_()
    assert "doubt &lt;0&gt;" in fit._repr_html_()
    assert "and 2 more, in summary()" in repr(fit)
    assert "doubt <4>" in fit.summary()
    fit.plot().canvas.draw()


def test_a_market_prints_the_length_of_a_long_curve():
    curve = [{"maturity": years, "value": 0.03} for years in range(1, 5)]
    assert repr(Market(spot=100, rate=curve)) == "Market(spot=100.0, rate=<4 points>)"
    assert "value=0.03" in str(Market(spot=100, rate=curve[:1]))


def test_prices_say_their_exercise(fit):
    option = {"strike": 100, "maturity": 1}
    assert repr(fit.price(**option)).startswith("1 European price\n")
    mixed = repr(fit.price(**option, exercise=["european", "american"]))
    assert mixed.startswith("2 prices\n")
    assert "american" in mixed


def test_a_fit_prices_its_own_quotes_as_it_reported_them(fit):
    quotes = fit.to_frame()
    for due in ("maturity", "expiry"):
        priced = fit.price(**quotes[["type", "strike", due]])
        assert priced.price == pytest.approx(quotes["model_price"], abs=1e-9)
    assert np.sqrt(np.mean(quotes["iv_error"] ** 2)) == pytest.approx(fit.iv_rmse)


def test_a_new_spot_and_date_give_black_s_price(chain):
    flat = smilefit.calibrate("black_scholes", chain)
    priced = flat.price(strike=105, expiry="2024-09-13", spot=110, valuation_date=date(2024, 4, 1))
    expected = black("call", 105, 165 / 365, flat.params["vol"], spot=110)
    assert priced.price == pytest.approx(expected, abs=1e-4)
    assert priced.valuation_date == date(2024, 3, 15)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({}, "give either a maturity in years, or an expiry"),
        ({"maturity": 1, "expiry": "2025-01-01"}, "give either"),
        ({"maturity": "2025-01-01"}, "give dates as expiry"),
        ({"expiry": "2024-01-01"}, "^expiry is 2024-01-01, before the valuation date"),
        ({"expiry": ["2025-01-01", None]}, "expiry lacks a date"),
        ({"expiry": 0.5}, "not an ISO date"),
        ({"maturity": 1, "spot": -1}, "market.spot is -1"),
        ({"maturity": 1, "market": 100}, "give a dict"),
        ({"maturity": 1, "max_age_days": 3}, "calibrate again"),
    ],
)
def test_a_fit_refuses_bad_options(fit, fields, message):
    with pytest.raises(smilefit.InputError, match=message):
        fit.price(strike=100, **fields)


def test_an_estimate_prices_in_a_market_that_is_given(estimate):
    priced = estimate.price(strike=100, maturity=1, spot=100, rate=0.03)
    assert priced.price == pytest.approx(black("call", 100, 1, estimate.params["vol"]))
    with refused("missing_field", "spot"):
        estimate.price(strike=100, maturity=1)


def test_a_ranking_s_entries_are_whole_fits(chain, ranking):
    alone = smilefit.calibrate("heston", chain, method="local")
    assert ranking.best is ranking[0] is ranking["Heston"] is ranking.ranking[0]
    assert isinstance(ranking.best, smilefit.CalibrationResult)
    assert ranking.best.to_frame().equals(alone.to_frame())
    assert ranking.best.ranks["error"] == 1
    assert ranking.to_frame()["rho"][0] == alone.params["rho"]
    with pytest.raises(smilefit.InputError, match="bates is not in this ranking"):
        ranking["bates"]


def test_a_plot_has_the_quotes_and_the_model_s_curve(fit, ranking):
    (axes,) = fit.plot([0.5]).axes
    assert axes.get_title() == "2024-09-13 (182d)"
    market, model, _ = axes.lines
    strikes = market.get_xdata()
    assert market.get_ydata() == pytest.approx(25 - 20 * np.log(strikes / 100), abs=1e-3)
    fitted = fit.to_frame().query("0.4 < maturity < 0.6")["model_iv"]
    assert np.interp(strikes, *model.get_data()) == pytest.approx(100 * fitted, abs=1e-3)
    figure = ranking.plot()
    assert len(figure.axes) == 3
    assert [line.get_label() for line in figure.axes[0].lines[1:3]] == ["heston", "black_scholes"]
    with pytest.raises(smilefit.InputError, match="give years"):
        fit.plot(["2024-09-13"])


def test_a_report_is_the_terminal_s_page(chain_file, fit, ranking, estimate, tmp_path):
    def parts(path):
        before, report, after = re.split(r'id="report">(.*?)</script>', path.read_text())
        return json.loads(report), before.partition("</title>")[2] + after

    path = tmp_path / "report.html"
    terminal("calibrate", chain_file, "--model", "black_scholes", "--report", path)
    _, page = parts(path)
    fit.report(str(path))
    report, same = parts(path)
    assert same == page
    assert report["result"] == json.loads(fit.model_dump_json())
    assert report["reading"][0] == "Read 55 options and kept 27"
    ranking.report(path)
    assert [entry["model"] for entry in parts(path)[0]["result"]["ranking"]] == [
        "heston",
        "black_scholes",
    ]
    estimate.report(path)
    report, same = parts(path)
    assert (report["result"], same) == (json.loads(estimate.model_dump_json()), page)


def test_results_come_back_whole(chain, fit, ranking, estimate, tmp_path):
    for found in (chain, fit, ranking, ranking.best, estimate):
        found.save(tmp_path / "saved.json")
        loaded = smilefit.load(tmp_path / "saved.json")
        for twin in (loaded, pickle.loads(pickle.dumps(found)), copy.deepcopy(found)):
            assert type(twin) is type(found)
            assert twin == found
            assert twin.to_frame().equals(found.to_frame())
    assert result.CalibrationResult.model_validate_json(fit.model_dump_json()) == fit
    assert fit != ranking.best


def test_the_terminal_and_the_library_share_a_format(chain_file, fit, tmp_path):
    path = tmp_path / "fit.json"
    fit.save(path)
    printed = terminal("price", path, "--strike", 95, "--expiry", "2024-08-01", "--spot", 97)
    priced = fit.price(strike=95, expiry="2024-08-01", spot=97)
    assert json.loads(printed)["results"][0]["price"] == priced.price
    path.write_text(printed := terminal("calibrate", chain_file, "--model", "black_scholes"))
    smilefit.load(path).save(path)
    assert path.read_text() == printed


SAVE = """
import pathlib, smilefit
chain = smilefit.read_quotes({!r})
for name, found in dict(
    chain=chain,
    fit=smilefit.calibrate("black_scholes", chain),
    ranking=smilefit.compare(["black_scholes"], chain),
    estimate=smilefit.estimate("black_scholes", returns=[0.01, -0.02, 0.015] * 30),
).items():
    pathlib.Path(name).write_text(found.model_dump_json())
"""


@pytest.mark.parametrize("commit", RELEASED)
def test_what_a_release_saved_loads(commit, chain_file, tmp_path):
    release = released_environment(commit)
    program = [*release, sys.executable, "-c", SAVE.format(str(chain_file))]
    subprocess.run(program, cwd=tmp_path, check=True)
    chain, fit, ranking, estimate = loaded = [
        smilefit.load(tmp_path / name) for name in ("chain", "fit", "ranking", "estimate")
    ]
    for found in loaded:
        assert found.summary()
        assert len(found.to_frame())
    assert (chain.kept, estimate.observations) == (27, 90)
    assert len(fit.plot().axes) == 3
    option = {"strike": 100, "maturity": 0.5}
    expected = fit.price(**option).price
    assert ranking.best.price(**option, market=chain.market).price == pytest.approx(expected)
    assert fit.warnings
    assert codes_of(fit) == ["unclassified"] * len(fit.warnings)
    if commit == "6e42c4b":  # Its rankings were in brief.
        with refused("missing_field", "spot"):
            ranking.best.price(**option)
        with pytest.raises(smilefit.InputError, match="saved without its quotes"):
            ranking.plot()
    else:
        assert ranking.best.price(**option).price == pytest.approx(expected)
    ranking.save(tmp_path / "again")
    assert smilefit.load(tmp_path / "again") == ranking


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("strike,iv\n1,2", "use read_quotes"),
        ("[1]", "holds no fit"),
        ('{"ranking": [], "failed": []}', "ranking is empty"),
        ('{"ranking": [{"model": "heston"}], "failed": []}', r"ranking\[0\].params is missing"),
    ],
)
def test_load_says_what_is_wrong_with_a_file(text, message, tmp_path):
    (tmp_path / "file").write_text(text)
    with pytest.raises(smilefit.InputError, match=message):
        smilefit.load(tmp_path / "file")
