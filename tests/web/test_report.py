"""`--report` writes a file that draws itself with no server."""

import json

import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

from smilefit_service.cli import app
from tests.terminal.sample_files import DAX, chain
from tests.web.pages import drawn, region, watched_page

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
        expect(page.get_by_role("heading", level=1)).to_have_text(f"black_scholes on {name}")
        _, model, *_ = drawn(page, "Smile at 182d")
        assert [point["y"] for point in model] == pytest.approx([result["params"]["vol"]] * 9)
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


def test_paces_are_plotted_as_steps(browser, tmp_path):
    report = tmp_path / "paces.html"
    flags = ["--model", "merton", "--method", "local", "--term-structure", "by_part"]
    paces = reported(report, "calibrate", DAX, *flags)["paces"]
    with watched_page(browser, report.as_uri()) as page:
        page.goto(report.as_uri())
        for part, points in zip(paces[0]["pace"], drawn(page, "Paces by expiry"), strict=True):
            assert [(point["x"] ** 2, point["y"]) for point in points[1::2]] == [
                pytest.approx((period["maturity"], period["pace"][part])) for period in paces
            ]
