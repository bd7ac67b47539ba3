import csv
import json
import re
import subprocess
from pathlib import Path
from typing import get_args

import pytest
from playwright.sync_api import expect

import smilefit
from smilefit.calibration.request import Method, Objective, Weighting
from smilefit.pricing.paces import TermStructure
from smilefit.quotes import QuoteFileOptions
from tests.estimation.simulation import simulate
from tests.notices import notice_of
from tests.servers.workload import dax, history, quick
from tests.shared_data import shared_file
from tests.terminal.sample_files import DAX, black, chain, vol_table
from tests.web.pages import control, drawn, figure, on_curve, press, region, upload

pytestmark = pytest.mark.xdist_group("page")


def finished(site, route, body):
    job = site.client.post(f"/v1/{route}", json=body, headers={"Prefer": "wait=120"}).json()
    assert job["status"] == "succeeded", job
    return job


def job_on(page, site):
    return site.client.get(f"/v1/jobs/{page.url.rpartition('/')[2]}").json()


def calibrate(page, model):
    control(page, "Model").select_option(model)
    press(page, "Calibrate")
    expect(region(page, "Smiles")).to_be_visible()


def test_the_example_is_fitted_and_drawn_at_a_link_of_its_own(page, site):
    press(page, "Use the DAX example")
    calibrate(page, "heston")
    result = job_on(page, site)["result"]
    page.reload()

    expect(figure(page, "RMSE")).to_contain_text(f"{100 * result['fit']['iv_rmse']:.3f}")
    at_the_money = f"{100 * result['fit']['atm_iv_rmse']:.3f}"
    expect(figure(page, "At the money")).to_contain_text(at_the_money)
    market, model, *_ = drawn(page, "Smile at 14.2d")
    assert market == [
        {"x": quote["strike"], "y": pytest.approx(quote["implied_vol"])}
        for quote in json.loads(DAX.read_text())["quotes"][:6]
    ]
    for quote in result["quotes"][:6]:
        assert on_curve(model, quote["strike"]) == pytest.approx(quote["model_iv"], abs=1e-5)
    [cells] = drawn(page, "Residuals by moneyness and expiry")
    assert [cell["residual"] for cell in cells] == [
        quote["model_iv"] - quote["market_iv"] for quote in result["quotes"]
    ]
    assert drawn(page, "Objective by stage") == [[stage["objective"] for stage in result["stages"]]]
    for name, value in result["params"].items():
        row = region(page, "Parameters").locator(f"tr:has(code:text-is('{name}'))").first
        _, shown, error, _ = row.locator("td").all_inner_texts()
        assert float(shown) == pytest.approx(value, rel=1e-4)
        assert float(error) == pytest.approx(
            result["uncertainty"]["standard_errors"][name], rel=0.05
        )
    feller = page.get_by_text(notice_of(result, "feller_violated")["message"])
    expect(region(page, "Warnings")).to_have_count(0)
    expect(feller).to_be_hidden()
    page.get_by_text("1 note", exact=True).click()
    expect(feller).to_be_visible()


def test_a_dropped_file_is_accounted_for_fitted_and_priced(page, site):
    transfer = page.evaluate_handle("new DataTransfer()")
    transfer.evaluate("(transfer, text) => transfer.items.add(new File([text], 'q.csv'))", chain())
    page.locator(".drop").dispatch_event("drop", {"dataTransfer": transfer})
    expect(figure(page, "Read")).to_have_text("55")
    expect(region(page, "Assumed")).to_contain_text("put-call parity")
    region(page, "Dropped").get_by_text("too short").click()
    expect(region(page, "Dropped").get_by_role("cell", name="2024-03-17")).to_be_visible()

    calibrate(page, "black_scholes")
    market, _, bids, asks = drawn(page, "Smile at 91d")
    assert all(b["y"] < m["y"] < a["y"] for b, m, a in zip(bids, market, asks, strict=True))

    control(page, "Type").select_option("put")
    control(page, "Spot").fill("105")
    press(page, "Price")
    price = float(figure(page, "Price").inner_text())
    assert price == pytest.approx(black("put", 100, 0.5, 0.25, spot=105), abs=1e-3)
    command = page.locator("pre").inner_text() + " --noproxy '*'"
    answer = subprocess.run(command, shell=True, capture_output=True, check=True, timeout=60)
    assert json.loads(answer.stdout)["results"][0]["price"] == pytest.approx(price, rel=1e-6)

    control(page, "Strike").fill("90")
    expect(figure(page, "Price")).to_have_count(0)


def test_a_request_file_keeps_its_curve(page, site):
    upload(page, DAX.read_text(), "request.json")
    calibrate(page, "black_scholes")
    assert job_on(page, site)["result"]["market"]["rate"][0]["value"] == 0.0357


def test_ambiguities_are_answered_in_place(page):
    upload(page, vol_table())
    question = page.locator(".question")
    answers = {"Dates have": "day_first", "Valuation date": "2024-01-01", "Spot": "100"}
    while answers:
        label = question.locator("label > span").inner_text()
        field = control(question, label)
        (field.select_option if label == "Dates have" else field.fill)(answers.pop(label))
        press(page, "Continue")
        expect(question.get_by_text(label, exact=True)).to_have_count(0)
    expect(figure(page, "Kept")).to_have_text("6")
    expect(region(page, "Forwards")).to_contain_text("2024-06-01")


def test_the_page_offers_every_choice_of_the_api(page):
    upload(page, chain())
    expect(control(page, "Model").locator("option")).to_have_count(28)
    described = {model.name: model.description for model in smilefit.list_models()}
    expect(control(page, "Model").locator(":checked")).to_have_text(
        f"heston: {described['heston']}"
    )
    offered = {"Method": Method, "Errors in": Objective, "Weights": Weighting}
    offered["Term structure"] = TermStructure
    for label, choices in offered.items():
        options = control(page, label).locator("option").all()
        assert tuple(option.get_attribute("value") for option in options) == get_args(choices)
    names = page.locator("main [name]").evaluate_all("all => all.map(e => e.name)")
    assert set(names) == set(QuoteFileOptions.model_fields)


def test_mistakes_are_shown_where_they_are_made(page):
    upload(page, "")
    expect(region(page, "Quotes").get_by_role("alert")).to_contain_text("empty")
    press(page, "Use the DAX example")
    page.get_by_text("More settings").click()
    for text, message in (("{", "not a JSON object"), ('{"fixed": {"kapa": 1}}', "'kappa'?")):
        page.locator("textarea").fill(text)
        press(page, "Calibrate")
        expect(region(page, "Model and method").get_by_role("alert")).to_contain_text(message)
    page.goto(page.url + "#/jobs/absent")
    expect(page.get_by_role("alert")).to_contain_text("no job 'absent'")


def test_progress_is_live_and_the_job_can_be_cancelled(page, site):
    press(page, "Use the DAX example")
    control(page, "Method").select_option("annealing")
    page.get_by_text("More settings").click()
    page.locator("textarea").fill('{"method_options": {"generations": 100000, "population": 200}}')
    press(page, "Calibrate")
    expect(region(page, "Progress")).to_contain_text("best objective")
    press(page, "Cancel")
    expect(page.get_by_text("This job was cancelled")).to_be_visible()
    job = job_on(page, site)
    assert job["status"] == "cancelled"

    page.get_by_role("link", name="Jobs").click()
    page.get_by_label("Status").select_option("cancelled")
    expect(page.locator("tbody tr")).to_have_text([re.compile(job["id"][:8])])


def test_a_ranking_links_to_each_fit(page):
    press(page, "Use the DAX example")
    control(page, "Task").select_option("comparisons")
    press(page, "None")
    for model in ("black_scholes", "heston"):
        page.get_by_role("checkbox", name=model, exact=True).check()
    press(page, "Compare")
    links = region(page, "Ranking").get_by_role("link")
    expect(links).to_have_text(["heston", "black_scholes"])
    [[better, worse]] = drawn(page, "Error by model")
    assert better < worse
    links.last.click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("black_scholes")
    expect(region(page, "Smiles").locator("figure")).to_have_count(8)


def test_a_history_is_drawn_and_downloaded_and_its_name_stays_text(page, site):
    name = "<img src=x onerror=alert(1)>&?#"
    for day, vol in ((1, 0.2), (3, 0.4), (2, 0.3)):
        body = {
            "model": "black_scholes",
            "underlying": name,
            "market": {"spot": 100, "valuation_date": f"2024-01-0{day}"},
            "quotes": [{"strike": k, "maturity": 1, "implied_vol": vol} for k in (90, 100, 110)],
        }
        job = finished(site, "calibrations", body)
    page.goto(f"{site.url}/#/jobs/{job['id']}")
    page.locator("main").get_by_role("link", name="History").click()
    expect(page.get_by_role("heading", level=1)).to_have_text(f"History of {name}")
    assert page.locator("main img").count() == 0
    published, _ = drawn(page, "History of vol")
    assert [point["y"] for point in published] == pytest.approx([0.2, 0.3, 0.4])

    control(page, "From").fill("2024-01-02")
    press(page, "Show")
    expect(region(page, "Fits").locator("tbody tr")).to_have_count(2)
    with page.expect_download() as download:
        press(page, "Download CSV")
    rows = csv.DictReader(Path(download.value.path()).read_text().splitlines())
    assert [float(row["vol"]) for row in rows] == pytest.approx([0.4, 0.3])


def test_an_estimate_is_shown_and_priced_with(page, site):
    returns = simulate({"vol": 0.3}, 0, 500, seed=0)
    job = finished(site, "estimations", {"model": "black_scholes", "returns": list(returns)})
    page.goto(f"{site.url}/#/jobs/{job['id']}")
    expect(figure(page, "Log-likelihood")).to_have_text(f"{job['result']['log_likelihood']:.2f}")
    control(page, "Rate").fill("0.03")
    press(page, "Price")
    expected = black("call", 100, 0.5, returns.std() * 252**0.5)
    assert float(figure(page, "Price").inner_text()) == pytest.approx(expected, rel=1e-6)


def test_a_whole_index_chain(page, site):
    path = shared_file("market-data/cboe_spx_2020-03-20_quotedata.dat")
    page.locator("input[type=file]").set_input_files(path)
    expect(figure(page, "Read")).to_have_text("19,000")
    calibrate(page, "black_scholes")
    smiles = region(page, "Smiles").locator("figure:visible")
    expect(smiles).to_have_count(8)
    region(page, "Smiles").get_by_label("Show all").check()
    expect(smiles).to_have_count(len(job_on(page, site)["result"]["expiries"]))


def test_a_fit_is_withdrawn_from_its_history(page, site):
    job = finished(site, "calibrations", quick(underlying="MISTAKE"))
    page.goto(f"{site.url}/#/history?underlying=MISTAKE")
    page.once("dialog", lambda dialog: dialog.accept("a stale feed"))
    press(page, "Withdraw")
    expect(region(page, "Fits")).to_contain_text("withdrawn by anonymous")
    expect(region(page, "Fits")).to_contain_text("a stale feed")
    (entry,) = history(site.client, "MISTAKE")
    assert (entry["calibration"], entry["published"]) == (job["id"], False)


def test_the_pricer_rolls_a_fit_and_refuses_one_that_is_too_old(page, site):
    job = finished(site, "calibrations", quick())
    page.goto(f"{site.url}/#/jobs/{job['id']}")
    pricer = region(page, "Pricer")
    control(pricer, "Oldest fit, days").fill("3")
    control(pricer, "Roll to").fill("2002-07-15")
    press(page, "Price")
    expect(pricer.get_by_role("alert")).to_contain_text("max_age_days")


def test_the_pricer_takes_a_tenor_or_an_expiry(page, site):
    job = finished(site, "calibrations", quick())
    page.goto(f"{site.url}/#/jobs/{job['id']}")
    pricer, fit = region(page, "Pricer"), smilefit.CalibrationResult(**job["result"])
    for name, due in (("maturity", "3M"), ("expiry", "2002-12-20")):
        control(pricer, "Years, tenor or expiry").fill(due)
        press(page, "Price")
        expect(figure(pricer, "Price")).to_have_text(
            f"{fit.price(strike=4500, **{name: due}).price:#.7g}"
        )


def test_the_page_counts_the_expiries_that_python_counts(page):
    file = shared_file("market-data/cboe_spy_2023-09-14.csv")
    quotes = smilefit.read_quotes(file)
    upload(page, file.read_text())
    expect(figure(page, "Expiries")).to_have_text(str(quotes.to_frame()["maturity"].nunique()))


def test_an_american_chain_is_converted_and_priced(page):
    upload(page, (Path(__file__).parents[1] / "american/american_discount.csv").read_text())
    expect(figure(page, "Exercise")).to_have_text("American")
    page.get_by_text("Override the file, or filter it").click()
    control(page, "Cash dividends, as JSON").fill('[{"ex_date": "2024-06-21", "amount": 1.5}]')
    press(page, "Read again")
    expect(region(page, "Dividends")).to_contain_text("2024-06-21")
    calibrate(page, "black_scholes")
    pricer = region(page, "Pricer")
    control(pricer, "Type").select_option("put")
    control(pricer, "Exercise").select_option("american")
    control(pricer, "Strike").fill("900")
    control(pricer, "Cash dividends").fill("2024-09-20=0.5, 0.45=0.5")
    press(page, "Price")
    expect(figure(pricer, "Price")).to_contain_text("500")
    expect(pricer).to_contain_text('{"ex_date":"2024-09-20","amount":0.5},{"maturity":0.45')


def test_an_exotic_is_priced_under_a_comparison_and_under_one_fit(page, site):
    compared = finished(site, "comparisons", dax(models=["black_scholes", "dvci", "bates"]))
    page.goto(f"{site.url}/#/jobs/{compared['id']}")
    control(page, "Product").select_option("cliquet")
    control(page, "Observations").fill("0.25, 0.5, 1")
    press(page, "Price the exotic")
    (prices,) = drawn(page, "Price by model")
    (result,) = job_on(page, site)["result"]["results"]
    assert prices == [each["price"] for each in result["by_model"].values()]
    expect(figure(page, "Range")).to_have_text("{:#.5g} to {:#.5g}".format(*result["range"]))

    page.get_by_role("link", name="bates", exact=True).click()
    control(page, "Product").select_option("variance_swap")
    press(page, "Price the exotic")
    expect(page.get_by_role("heading", name="Exotics under bates")).to_be_visible()
    expect(figure(page, "Fair variance")).to_be_visible()
    (result,) = job_on(page, site)["result"]["results"]
    expect(figure(page, "Fair variance")).to_have_text(f"{result['fair_variance']:#.6g}")
