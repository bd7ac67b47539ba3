"""Opening pages, and reading what they have drawn."""

import re
from contextlib import contextmanager

from playwright.sync_api import expect
from scipy.interpolate import CubicSpline

PATIENCE_MILLISECONDS = 90_000


@contextmanager
def watched_page(browser, origin):
    """A page that fails its test on a script error, a blocked resource or a request elsewhere."""
    faults = []

    def on_console(message):
        # The browser logs every 4xx answer, and the tests provoke those on purpose.
        if message.type == "error" and "Failed to load resource" not in message.text:
            faults.append(message.text)

    def on_request(request):
        if not request.url.startswith((origin, "data:", "blob:")):
            faults.append(request.url)

    context = browser.new_context(viewport={"width": 1360, "height": 900})
    page = context.new_page()
    page.set_default_timeout(PATIENCE_MILLISECONDS)
    page.on("pageerror", faults.append)
    page.on("console", on_console)
    page.on("request", on_request)
    try:
        yield page
    finally:
        context.close()
    assert faults == []


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()


def control(scope, label):
    return scope.locator(f"label:has(> span:text-is('{label}')) > :is(input, select)")


def figure(scope, label):
    """The value of a headline figure."""
    return scope.locator(f".figures div:has(> dt:text-is('{label}')) dd")


def drawn(page, description):
    """The datasets of a chart, once it has put ink on its canvas."""
    canvas = page.get_by_role("img", name=description, exact=True)
    expect(canvas).to_have_attribute("width", re.compile(r"\d+"))
    chart = canvas.evaluate("""canvas => ({
        datasets: Chart.getChart(canvas).data.datasets.map((dataset) => dataset.data),
        inked: canvas.getContext("2d").getImageData(0, 0, 300, 150).data.some(Boolean),
    })""")
    assert chart["inked"]
    return chart["datasets"]


def cut_tables(page):
    """The headers of each table that shows, and is wider than its place."""
    return page.locator(".scroll").evaluate_all("""tables => tables
        .filter((each) => each.checkVisibility() && each.scrollWidth > each.clientWidth)
        .map((each) => each.querySelector("thead").textContent)""")


def on_curve(points, x):
    return float(CubicSpline(*([point[axis] for point in points] for axis in "xy"))(x))


def upload(page, text, name="quotes.csv"):
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    page.locator("input[type=file]").set_input_files(file)
