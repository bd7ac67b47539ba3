"""`--report` writes a file that draws itself with no server."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

from smilefit_service.cli import app
from tests.terminal.sample_files import DAX, chain, price_history, weekdays
from tests.web.pages import drawn, figure, on_curve, region, watched_page

pytestmark = pytest.mark.xdist_group("page")


def reported(path, *arguments):
    done = CliRunner().invoke(app, [*map(str, arguments), "--json", "--report", str(path)])
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def test_a_fit_with_a_prior_and_a_hostile_name(browser, tmp_path):
    name, report = "</script><!--<b>{x}é", tmp_path / "fit.html"
    (tmp_path / "quotes.csv").write_text(chain(skew=-0.2))
    (tmp_path / "prior.json").write_text('{"vol": 0.3}')
    flags = ["--model", "black_scholes", "--underlying", name, "--holdout", "2024-06-14"]
    flags += ["--prior", tmp_path / "prior.json"]
    result = reported(report, "calibrate", tmp_path / "quotes.csv", *flags)
    with watched_page(browser, report.as_uri()) as page:
        page.goto(report.as_uri())
        expect(page.get_by_role("heading", level=1)).to_contain_text(f"black_scholes on {name}, ")
        _, model, *_ = drawn(page, "Smile at 182d")
        assert [point["y"] for point in model] == pytest.approx([result["params"]["vol"]] * 101)
        expect(region(page, "Smiles").locator("figure").first).to_contain_text("held out")
        expect(region(page, "Regularisation")).to_contain_text("vol 0.3000")
        expect(page.locator("main")).to_contain_text("Read 55 options")


def test_a_comparison(browser, tmp_path):
    report = tmp_path / "ranking.html"
    result = reported(report, "compare", DAX, "--models", "black_scholes,dvnj")
    with watched_page(browser, report.as_uri()) as page:
        page.goto(report.as_uri())
        errors = [entry["fit"]["iv_rmse"] for entry in result["ranking"]]
        assert drawn(page, "Error by model") == [errors]
        for entry in result["ranking"]:
            page.get_by_label("The fit of").select_option(entry["model"])
            _, curve, *_ = drawn(page, "Smile at 14.2d")
            quote = entry["quotes"][2]
            assert on_curve(curve, quote["strike"]) == pytest.approx(quote["model_iv"], abs=1e-5)


def test_an_estimate(browser, tmp_path):
    report, prices = tmp_path / "estimate.html", tmp_path / "prices.csv"
    prices.write_text(price_history(weekdays())[0])
    result = reported(report, "estimate", prices, "--model", "black_scholes")
    with watched_page(browser, report.as_uri()) as page:
        page.goto(report.as_uri())
        expect(figure(page, "Log-likelihood")).to_have_text(f"{result['log_likelihood']:.2f}")
        expect(page.locator("main")).to_contain_text("Read 1,174 prices")


def test_paces_are_plotted_as_steps(browser, tmp_path):
    report = tmp_path / "paces.html"
    flags = ["--model", "merton", "--method", "local", "--term-structure", "by_part"]
    fit = reported(report, "calibrate", DAX, *flags)
    paces, quote = fit["paces"], fit["quotes"][3]
    with watched_page(browser, report.as_uri()) as page:
        page.goto(report.as_uri())
        _, curve, *_ = drawn(page, "Smile at 14.2d")
        assert on_curve(curve, quote["strike"]) == pytest.approx(quote["model_iv"], abs=1e-5)
        [density] = drawn(page, "Density at 14.2d")
        x, y = ([point[axis] for point in density] for axis in "xy")
        assert np.trapezoid(y, x) == pytest.approx(1, abs=0.01)
        for part, points in zip(paces[0]["pace"], drawn(page, "Paces by expiry"), strict=True):
            assert [(point["x"] ** 2, point["y"]) for point in points[1::2]] == [
                pytest.approx((period["maturity"], period["pace"][part])) for period in paces
            ]
