"""The book and its scenario grid."""

import pytest
from playwright.sync_api import expect

from tests.servers.workload import quick, run
from tests.web.pages import control, cut_tables, press, region, upload

pytestmark = pytest.mark.xdist_group("page")

POSITIONS = """id,underlying,type,strike,expiry,quantity
short,BOOK,put,4400,2002-12-20,-3
hedge,BOOK,stock,,,-1
lost,ELSEWHERE,call,100,2002-12-20,1
"""


def test_a_positions_file_becomes_totals_and_a_grid(page, site):
    run(site.client, quick(underlying="BOOK"))
    page.get_by_role("link", name="Book", exact=True).click()
    control(page, "Spots").fill("BOOK=4500")
    upload(page, POSITIONS)
    with page.expect_response("**/v1/books") as priced:
        press(page, "Price the book")
    book, totals, grid = priced.value.json(), region(page, "Totals"), region(page, "Scenarios")
    assert book["fits"][0]["spot"] == 4500
    expect(totals).to_contain_text(f"{book['totals']['BOOK']['value']:,.2f}")
    expect(totals.get_by_role("row", name="ELSEWHERE")).to_contain_text("incomplete")
    expect(grid).to_contain_text("incomplete")
    control(grid, "Underlying").select_option("BOOK")
    expect(grid).not_to_contain_text("incomplete")
    (crash,) = (s for s in book["scenarios"] if (s["spot_shift"], s["vol_shift"]) == (-0.1, 0.05))
    fall = grid.get_by_role("row", name="-10%")
    expect(fall.locator("[data-title='Vol +5 points']")).to_have_text(
        f"{crash['pnl']['BOOK']:,.2f}"
    )
    for width in (1280, 375):
        page.set_viewport_size({"width": width, "height": 700})
        assert cut_tables(page) == []
    control(page, "Spots").fill("BOOK=4400")
    expect(totals).to_have_count(0)
    upload(page, "Symbol,Qty\nSPXW  260618P04400000,-3\n")
    press(page, "Price the book")
    expect(region(page, "Warnings")).to_contain_text("(see “Units a contract”)")


def test_a_fit_to_american_quotes_warns_until_an_exercise_is_chosen(page, site):
    request = quick(model="black_scholes", underlying="BOOK")
    request["quotes"][0]["american_price"] = 1000
    page.goto(f"{site.url}/#/jobs/{run(site.client, request)['id']}")
    pricer, remedy = region(page, "Pricer"), "(see “Exercise”)"
    press(page, "Price")
    expect(pricer).to_contain_text(remedy)
    control(pricer, "Exercise").select_option("european")
    press(page, "Price")
    expect(pricer).to_contain_text("Black delta")
    expect(pricer).not_to_contain_text(remedy)

    page.get_by_role("link", name="Book", exact=True).click()
    control(page, "Spots").fill("BOOK=4500")
    upload(page, POSITIONS)
    press(page, "Price the book")
    expect(region(page, "Warnings")).to_contain_text(remedy)
