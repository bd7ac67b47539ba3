"""A real browser on a real service."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.servers.deployments import Embedded
from tests.servers.quick import needs
from tests.web.pages import PATIENCE_MILLISECONDS, watched_page

FLAGS = [
    "--disable-quic",
    # Chromium's own toolbar and a spare renderer would double the cost of each page.
    "--disable-features=InitialWebUI,WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIReloadButton,"
    "PreloadTopChromeWebUI,SpareRendererForSitePerProcess,PaintHolding",
    # That list replaces Playwright's, which also keeps Chromium from calling home.
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


# Not for the session, since Playwright keeps an event loop running that would disturb other tests.
@pytest.fixture(scope="package")
def browser():
    needs("a browser")
    path = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if path is None:
        pytest.skip("the browser tests need chromium on PATH")
    expect.set_options(timeout=PATIENCE_MILLISECONDS)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=FLAGS)
        yield chromium
        chromium.close()


@pytest.fixture(scope="module")
def site(browser, tmp_path_factory):
    with Embedded(tmp_path_factory.mktemp("site"), workers=1) as running:
        yield running


@pytest.fixture
def page(browser, site):
    with watched_page(browser, site.url) as page:
        page.goto(site.url)
        yield page
