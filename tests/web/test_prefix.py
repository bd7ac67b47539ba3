"""Both pages behind a proxy that shows the service under a path."""

import pytest
from playwright.sync_api import expect

from tests.servers.relays import PrefixProxy
from tests.web.pages import control, press, region, watched_page

pytestmark = pytest.mark.xdist_group("page")


def test_the_pages_work_under_a_prefix_with_no_setting(browser, site):
    with PrefixProxy(site.url) as proxy, watched_page(browser, proxy.url) as page:
        page.goto(f"{proxy.url}/")
        press(page, "Use the DAX example")
        control(page, "Model").select_option("black_scholes")
        press(page, "Calibrate")
        expect(region(page, "Pricer")).to_contain_text(f"{proxy.url}/v1/prices")
        page.get_by_role("link", name="API", exact=True).click()
        expect(page.get_by_text("Price Options")).to_be_visible()
