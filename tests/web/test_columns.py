import pytest
from playwright.sync_api import expect

from smilefit.quotes.request import COLUMN_ROLES, POSITION_ROLES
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


def test_a_saved_profile_answers_the_next_files_question(page, tmp_path):
    text = "strike,T,iv,spot\n90,6,0.22,100\n100,6,0.2,100\n"
    upload(page, text)
    control(page.locator(".question"), "Maturities are in").select_option("months")
    press(page, "Continue")
    with page.expect_download() as saved:
        press(page, "Save as a profile")
    saved.value.save_as(path := tmp_path / "desk.toml")

    upload(page, text)
    expect(page.locator(".question")).to_be_visible()
    page.get_by_text("Override the file, or filter it").click()
    with page.expect_file_chooser() as chooser:
        press(page, "Load a profile")
    chooser.value.set_files(path)
    expect(page.locator("[name=profile]")).to_have_value(path.read_text())
    press(page, "Read again")
    expect(figure(page, "Profile")).to_have_text("custom")


def test_a_books_skipped_rows_and_columns_are_shown(page):
    page.get_by_role("link", name="Book", exact=True).click()
    expect(control(page, "Spots")).to_be_visible()
    upload(page, "Symbol,Qty,Held\nQRS   270618C00110000,1,2\n/ES,1,1\n")
    press(page, "Price the book")
    page.get_by_text("How the 1 positions were read").click()
    expect(page.get_by_role("columnheader", name="Skipped, because")).to_be_visible()
    offered = menu(page, 3).locator("option").evaluate_all("all => all.map(e => e.value)")
    assert set(offered) == {"", *POSITION_ROLES}
    menu(page, 3).select_option("quantity")
    with page.expect_response("**/v1/books/positions") as read:
        press(page, "Use these columns")
    assert read.value.json()["positions"][0]["quantity"] == 2
