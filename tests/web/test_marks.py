"""Marks, their clock and their books, on a share with earnings after the close of 19 March."""

import csv
from datetime import date
from math import log, sqrt
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import smilefit
from tests.servers.workload import ended, history
from tests.terminal.sample_files import black
from tests.web.pages import (
    control,
    cut_tables,
    drawn,
    figure,
    on_curve,
    press,
    region,
    upload,
    watched_page,
)
from tests.web.test_screens import LEAST_CONTRAST, PHONE

pytestmark = pytest.mark.xdist_group("page")

EARNINGS, MOVE = "2024-03-19T16:30-04:00", 0.06
SPOTS = {date(2024, 3, 18): 100, date(2024, 3, 20): 97}
EXPIRIES = [date(2024, *day) for day in ((3, 22), (3, 28), (4, 5), (4, 19), (6, 21))]
POSITIONS = """id,underlying,type,strike,expiry,quantity
=1+1;@x,EARN,put,100,2024-04-19,-30
"a ""b"", c",EARN,call,105,2024-06-21,20
early,EARN,call,95,2024-03-19,10
lost,ELSEWHERE,call,100,2024-06-21,1
"""


def chains(*days):
    """Closed days weigh 0.1. The call at 104 for 19 April is too dear for its neighbours."""
    lines = ["date,underlying,spot,expiry,strike,type,bid,ask"]
    for today, expiry in ((today, expiry) for today in days for expiry in EXPIRIES):
        span, spot = (expiry - today).days, SPOTS[today]
        clock = 0.1 * span + 0.9 * np.busday_count(today, expiry)
        vol = sqrt((0.09 * clock + 365 * MOVE**2 * (today.day < 20)) / span)
        for strike, kind in ((k, kind) for k in range(90, 112, 2) for kind in ("call", "put")):
            price = black(kind, strike, span / 365, vol * (1 - 0.5 * log(strike / spot)), spot)
            price += 0.11 * ((expiry.day, strike, kind) == (19, 104, "call"))
            if price > 0.1:
                quote = f"{strike},{kind},{price - 0.02:.4f},{price + 0.02:.4f}"
                lines.append(f"{today},EARN,{spot},{expiry},{quote}")
    return "\n".join(lines) + "\n"


def mark(page, site):
    press(page, "Mark the market")
    page.wait_for_url("**/#/jobs/*")
    return ended(site.client, {"id": page.url.rpartition("/")[2]})


def downloaded(page, label):
    with page.expect_download() as download:
        press(page, label)
    return Path(download.value.path()).read_text().splitlines()


def test_a_file_is_marked_with_one_click_drawn_and_priced_from(page, site):
    upload(page, chains(min(SPOTS)))
    expect(figure(page, "Expiries")).to_have_text("4")
    job = mark(page, site)
    marks, quotes = job["result"]["marks"], job["result"]["quotes"]
    assert (len(marks["smiles"]), job["underlying"]) == (5, None)
    expect(figure(page, "Marks within bid and ask")).to_have_text(f"{marks['inside_spread']:.1%}")
    expect(figure(page, "RMSE")).to_contain_text(f"{100 * job['result']['fit']['iv_rmse']:.3f}")
    expect(region(page, "Events")).to_contain_text("Between now and 2024-03-22")

    _, line, _, _, outvoted, model = drawn(page, "Smile at 32d")
    assert [point["x"] for point in outvoted] == [104]
    for quote in (each for each in quotes if round(365 * each["maturity"]) == 32):
        assert on_curve(line, quote["strike"]) == pytest.approx(quote["marked_iv"], abs=1e-5)
        assert on_curve(model, quote["strike"]) == pytest.approx(quote["model_iv"], abs=1e-5)
    page.get_by_label("Subtract the marks").check()
    _, _, bids, asks, _ = drawn(page, "Smile at 32d")
    assert [b["x"] for b, a in zip(bids, asks, strict=True) if not b["y"] <= 0 <= a["y"]] == [104]
    curves = site.client.get(f"/v1/jobs/{job['id']}/curves").json()["expiries"][0]
    densities = [[point["y"] for point in each] for each in drawn(page, "Density at 4d")]
    assert densities == [curves["marked_densities"], curves["densities"]]
    for chart, name, unit in (("Volatility", "atm_vol", 100), ("Skew", "skew", 1)):
        [points] = drawn(page, f"{chart} by expiry")
        assert [point["y"] for point in points] == [unit * each[name] for each in marks["smiles"]]

    rows = list(csv.DictReader(downloaded(page, "CSV by delta")))
    cells = region(page, "Surface").locator("td[data-title='25P']")
    expect(cells).to_have_text([f"{100 * float(row['25P']):.1f}" for row in rows])
    assert "97.5%" in downloaded(page, "CSV by moneyness")[0]

    pricer, fit = region(page, "Pricer"), smilefit.CalibrationResult(**job["result"])
    for source, leading in (("marks", "Black delta"), ("model", "Delta")):
        control(pricer, "Price from").select_option(source)
        press(page, "Price")
        expect(pricer).to_contain_text(f"Priced from the {source}.")
        price = fit.price(strike=100, maturity=0.5, marks=source == "marks").price
        expect(figure(pricer, "Price")).to_have_text(f"{price:#.7g}")
        expect(pricer.locator("dt").nth(2)).to_have_text(leading)

    page.set_viewport_size(PHONE)
    page.wait_for_function(f"() => document.documentElement.scrollWidth === {PHONE['width']}")
    assert cut_tables(page) == []
    for scheme in ("dark", "light"):
        page.emulate_media(color_scheme=scheme)
        assert page.evaluate(LEAST_CONTRAST) >= 4.4, scheme
    page.get_by_role("link", name="Jobs").click()
    row = page.locator("tbody tr", has_text=job["id"][:8])
    expect(row).to_contain_text("with marks")


def test_the_clock_a_filter_and_the_test_for_publishing_reach_the_fit(page, site):
    upload(page, chains(min(SPOTS)))
    page.get_by_text("Override the file, or filter it").click()
    control(page, "Filters, as JSON").fill('{"min_days": 12}')
    press(page, "Read again")
    expect(figure(page, "Expiries")).to_have_text("3")
    page.get_by_text("Events, the clock and publishing").click()
    settings = {"Publish marks for": "STRICT", "Publish if in spread, %": "100", "Move, %": "5"}
    settings |= {"Event at": EARNINGS, "Calendar": "XNYZ", "Weight of a closed day": "0.25"}
    for label, text in settings.items():
        control(page, label).fill(text)
    press(page, "Add an event")
    press(page, "Mark the market")
    expect(region(page, "Marks").get_by_role("alert")).to_contain_text("XNYZ")
    control(page, "Calendar").fill("XNYS")
    job = mark(page, site)
    assert (job["underlying"], job["result"]["published"]) == ("STRICT", False)
    expect(figure(page, "Expiries")).to_have_text("3")
    events = region(page, "Events")
    expect(events.locator("td")).to_have_text(["2024-03-19 16:30 UTC-4", "5.00%", "given"])
    expect(events).to_contain_text("XNYS, and a closed day weighs 0.25")


def test_a_batch_is_marked_and_a_book_is_priced_and_explained_from_it(page, site):
    page.get_by_role("link", name="New batch").click()
    page.get_by_text("Events, the clock and publishing").click()
    control(page, "Event at").fill(EARNINGS)
    upload(page, chains(*SPOTS))
    [event] = mark(page, site)["result"]["items"][0]["marks"]["events"]
    assert event["move"] == pytest.approx(MOVE, rel=0.05)
    moves = page.locator("td[data-title='Event moves']")
    expect(moves).to_have_text([f"{event['move']:.1%}", ""])
    region(page, "Items").get_by_role("link", name="EARN").first.click()
    published, _ = drawn(page, "History of Marks in spread, %")
    shares = [100 * entry["marks"]["inside_spread"] for entry in history(site.client, "EARN")]
    assert [point["y"] for point in published] == shares[::-1]

    page.get_by_role("link", name="Book", exact=True).click()
    control(page, "Smile").select_option("sticky_strike")
    upload(page, POSITIONS)
    with page.expect_response("**/v1/books") as priced:
        press(page, "Price the book")
    book = priced.value.json()
    assert {each["smile"] for each in book["scenarios"]} == {"sticky_strike"}
    expect(page.locator("td[data-title='Priced from']")).to_have_text("marks")
    vegas = book["totals"]["EARN"]["vega_by_tenor"]
    assert drawn(page, "Vega by tenor") == [list(vegas.values())]
    own, lost = csv.DictReader(downloaded(page, "Download CSV"))
    assert {tenor: float(own[tenor]) for tenor in vegas} == vegas
    assert (lost["1M"], lost["complete"]) == ("", "false")

    control(page, "Task").select_option("books/explain")
    control(page, "From").fill("2024-03-18")
    control(page, "To").fill("2024-03-20")
    control(page, "Settlements").fill("EARN 2024-03-19=101")
    control(page, "Price from").select_option("model")
    with page.expect_response("**/v1/books/explain") as explained:
        press(page, "Explain P&L")
    total = explained.value.json()["totals"]["EARN"]
    expect(page.locator("td[data-title='Priced from']")).to_have_text(["model", "model"])
    parts = ["delta", "gamma", "vega", "theta", "carry", "unexplained", "pnl"]
    assert drawn(page, "Profit and loss by cause") == [[total[name] for name in parts]]
    *held, lost, summed, _ = csv.DictReader(downloaded(page, "Download CSV"))
    assert [row["id"] for row in held] == ["'=1+1;'@x", 'a "b", c', "early"]
    assert (held[0]["quantity"], held[2]["status"]) == ("-30", "expired")
    assert float(held[2]["price_to"]) == pytest.approx(101 - 95)
    assert float(summed["pnl"]) == pytest.approx(sum(float(row["pnl"]) for row in held))
    assert lost["error"]
    for width in (1280, 375):
        page.set_viewport_size({"width": width, "height": 700})
        assert cut_tables(page) == []


def test_a_report_has_the_surface_and_its_files(browser, tmp_path):
    (tmp_path / "quotes.csv").write_text(chains(min(SPOTS)))
    fit = smilefit.mark(tmp_path / "quotes.csv", method="local", events=[{"time": EARNINGS}])
    fit.report(report := tmp_path / "marks.html")
    with watched_page(browser, report.as_uri()) as page:
        page.goto(report.as_uri())
        expect(region(page, "Events")).to_contain_text(f"{fit.marks.events[0].move:.2%}implied")
        vols = [f"{100 * vol:.1f}" for row in fit.surface("delta").vols for vol in row]
        expect(region(page, "Surface").locator("td .heat")).to_have_text(vols)
        for by in ("moneyness", "delta"):
            assert downloaded(page, f"CSV by {by}") == fit.surface(by).to_csv().splitlines()
