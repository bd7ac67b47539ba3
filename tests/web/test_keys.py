"""A new installation with API keys, and a service that goes away."""

import pytest
from playwright.sync_api import expect

from tests.servers.deployments import Embedded
from tests.web.pages import control, press, region, watched_page

pytestmark = pytest.mark.xdist_group("page")


def enter(page, secret):
    control(page, "Secret").fill(secret)
    press(page, "Use this key")


def test_from_the_first_key_to_a_price(browser, tmp_path):
    keys = "risk:read:reading-secret-0123,desk:write:writing-secret-0123"
    with (
        Embedded(tmp_path, workers=1, api_keys=keys) as site,
        watched_page(browser, site.url) as page,
    ):
        page.goto(f"{site.url}/#/history")
        enter(page, "wrong")
        expect(page.get_by_role("alert")).to_contain_text("does not know this key")
        enter(page, "reading-secret-0123")
        expect(page.get_by_text("No history yet")).to_be_visible()
        page.get_by_role("link", name="Jobs").click()
        expect(page.get_by_text("No jobs yet")).to_be_visible()

        page.get_by_role("link", name="Start a new fit").click()
        press(page, "Use the DAX example")
        press(page, "Calibrate")
        expect(page.get_by_role("alert")).to_contain_text("needs a write key")
        page.get_by_role("link", name="Enter a key").click()
        enter(page, "writing-secret-0123")

        # A fit that lasts, so that its result can only arrive through the event stream.
        control(page, "Method").select_option("annealing")
        page.get_by_text("More settings").click()
        page.locator("textarea").fill(
            '{"time_limit": 2, "method_options": {"generations": 100000}}'
        )
        press(page, "Calibrate")
        expect(region(page, "Pricer")).to_contain_text("Bearer $API_KEY")
        assert "secret-0123" not in page.content()

        site.api.kill()
        page.get_by_role("link", name="Jobs").click()
        expect(page.get_by_role("alert")).to_contain_text("does not answer")
