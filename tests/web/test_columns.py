import pytest
from playwright.sync_api import expect

from smilefit.quotes.request import COLUMN_ROLES
from tests.web.pages import control, figure, press, region, upload

pytestmark = pytest.mark.xdist_group("page")


def menu(page, position):
    return page.get_by_label(f"Meaning of column {position},")


def test_menus_over_the_rows_correct_the_columns(page):
    upload(page, "X,years,Y,Z,spot\n90,0.5,0.22,0.32,100\n100,0.5,0.2,0.3,100\n")
    expect(menu(page, 2)).to_have_value("maturity")
    expect(region(page, "Quotes").get_by_role("cell", name="0.22")).to_be_visible()
    offered = menu(page, 1).locator("option").evaluate_all("all => all.map(e => e.value)")
    assert set(offered) == {"", *COLUMN_ROLES}

    menu(page, 1).select_option("strike")
    menu(page, 4).select_option("implied_vol")
    menu(page, 3).select_option("implied_vol")
    expect(menu(page, 4)).to_have_value("")
    press(page, "Use these columns")
    expect(figure(page, "Kept")).to_have_text("2")
    expect(region(page, "Warnings")).to_contain_text("(see “Rate, as a decimal”)")

    page.get_by_text("How the columns were read").click()
    menu(page, 5).select_option("")
    press(page, "Use these columns")
    expect(control(page.locator(".question"), "Spot")).to_be_visible()


def test_conventions_are_asked_for_by_their_labels(page):
    upload(page, "Tenor,spot,ATM,25D RR,25D BF\n3M,1.1,8,-0.5,0.25\n")
    question = page.locator(".question")
    for label, value in (
        ("Deltas are", "spot"),
        ("ATM is", "forward"),
        ("Butterflies are", "market"),
    ):
        expect(control(question, label)).to_be_visible()
        control(question, label).select_option(value)
        press(page, "Continue")
    expect(figure(page, "Kept")).to_have_text("3")
