"""What a job says of itself, its curves, and every view on a phone and in the dark."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.servers.workload import dax, quick, refusal, run
from tests.terminal.sample_files import chain, price_history, weekdays
from tests.web.pages import control, cut_tables, drawn, figure, on_curve, press, region, upload

pytestmark = pytest.mark.xdist_group("page")

PHONE = {"width": 375, "height": 700}
# Of each text that can be seen, against the first opaque ground behind it, as WCAG defines it.
LEAST_CONTRAST = """() => {
    const pen = document.createElement("canvas").getContext("2d", {willReadFrequently: true});
    const rgba = (colour) => {
        pen.clearRect(0, 0, 1, 1);
        pen.fillStyle = colour;
        pen.fillRect(0, 0, 1, 1);
        return [...pen.getImageData(0, 0, 1, 1).data].map((byte) => byte / 255);
    };
    const light = (colour) => [0.2126, 0.7152, 0.0722].reduce(
        (sum, share, at) => sum + share * ((colour[at] + 0.055) / 1.055) ** 2.4, 0.05);
    const ground = (element) => {
        const own = rgba(getComputedStyle(element).backgroundColor);
        return own[3] === 1 ? own : ground(element.parentElement);
    };
    const hasText = (element) => [...element.childNodes].some((node) => node.nodeType === 3);
    return Math.min(...[...document.querySelectorAll("body *")]
        .filter((element) => element.checkVisibility() && hasText(element))
        .map((element) => light(rgba(getComputedStyle(element).color)) / light(ground(element)))
        .map((ratio) => Math.max(ratio, 1 / ratio)));
}"""


@pytest.fixture(scope="module")
def jobs(site):
    client, file = site.client, {"file": ("march.csv", chain(skew=-0.2))}
    quotes = {"quote_set": client.post("/v1/quote-sets", files=file).json()["id"]}
    fit = quotes | {"model": "heston", "method": "local", "objective": "price", "underlying": "M"}
    models = dax(models=["heston", "merton"], method="local")
    ranking = run(client, models, "/v1/comparisons?filename=dax.json")
    swap = {"comparison": ranking["id"], "products": [{"kind": "variance_swap", "maturity": 1}]}
    return {
        "fit": run(client, fit | {"term_structure": "shared"}),
        "ranking": ranking,
        "exotics": run(client, swap, "/v1/exotics"),
        "batch": run(client, {"calibrations": [fit, quick()]}, "/v1/batches"),
    }


def visit(page, site, address):
    page.goto(f"{site.url}/#/{address}")
    page.reload()
    expect(page.get_by_role("heading", level=1)).to_be_visible()


def test_a_job_shows_its_file_date_method_and_objective(page, site, jobs):
    fit, labels = jobs["fit"], ["march.csv", "2024-03-15", "local, shared paces", "price"]
    visit(page, site, "jobs")
    row = page.locator("tbody tr", has_text=fit["id"][:8])
    for title, label in zip(["File", "Data of", "Method", "Objective"], labels, strict=True):
        expect(row.locator(f"[data-title='{title}']")).to_have_text(label)
    visit(page, site, f"jobs/{fit['id']}")
    expect(page.locator(".labels > span")).to_contain_text(labels)
    visit(page, site, f"jobs/{jobs['ranking']['result']['ranking'][0]['calibration']}")
    expect(page.locator(".labels > span")).to_contain_text(["dax.json", "2002-07-05", "local"])
    assert jobs["exotics"]["filename"] == "dax.json"
    shared = [jobs["batch"][name] for name in ("filename", "method", "objective")]
    assert shared == [None, "local", None]


def test_the_curves_are_those_of_the_fit_with_its_paces(page, site, jobs):
    fit = jobs["fit"]
    visit(page, site, f"jobs/{fit['id']}")
    expiry = fit["result"]["expiries"][0]
    quotes, smile, *_ = drawn(page, "Smile at 91d")
    assert smile[0]["x"] < quotes[0]["x"] < quotes[-1]["x"] < smile[-1]["x"]
    strikes = [smile[0]["x"], 97.3, 102.9, smile[-1]["x"]]
    options = [{"type": "call", "strike": k, "maturity": expiry["maturity"]} for k in strikes]
    asked = {"calibration": fit["id"], "options": options}
    calls = site.client.post("/v1/prices", json=asked).json()["results"]
    vols = [call["implied_vol"] for call in calls]
    assert [on_curve(smile, strike) for strike in strikes] == pytest.approx(vols, abs=1e-6)

    [density] = drawn(page, "Density at 91d")
    x, y = np.array([(point["x"], point["y"]) for point in density]).T
    assert np.trapezoid(y, x) == pytest.approx(1, abs=2e-3)
    assert np.trapezoid(x * y, x) == pytest.approx(expiry["forward"], rel=2e-3)

    canvas = page.get_by_role("img", name="Smile at 91d")
    canvas.hover()
    title = "canvas => Chart.getChart(canvas).tooltip.title?.[0]"
    page.wait_for_timeout(100)
    assert re.fullmatch(r"\d+ (call|put)", canvas.evaluate(title))


def test_only_a_calibration_has_curves(site, jobs):
    problem = refusal(site.client.get(f"/v1/jobs/{jobs['ranking']['id']}/curves"))
    assert "only a calibration" in problem["detail"]


def test_an_estimation_is_submitted(page):
    text, prices = price_history(weekdays("2015-01-01"))
    page.get_by_role("link", name="Estimate").click()
    control(page, "Model").select_option("black_scholes")
    upload(page, text, "closes.csv")
    control(page, "First day").fill("2030-01-01")
    press(page, "Estimate")
    expect(page.get_by_role("alert")).to_contain_text("First day")
    control(page, "First day").fill("")
    press(page, "Estimate")
    vol = np.diff(np.log(prices)).std() * 252**0.5
    expect(figure(page, "Total volatility")).to_have_text(f"{vol:.2%}")
    expect(page.locator(".labels > span")).to_contain_text(["closes.csv", "2016-06-30"])
    expect(page.locator("main")).to_contain_text("column 'Close'")


def test_every_view_fits_a_phone_and_can_be_read_in_both_themes(page, site, jobs):
    page.set_viewport_size(PHONE)
    views = ["", "batch", "estimate", "book", "jobs", "key", "history?underlying=M"]
    for address in [*views, *(f"jobs/{job['id']}" for job in jobs.values())]:
        visit(page, site, address)
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"], address
        assert cut_tables(page) == [], address
        for scheme in ("dark", "light"):
            page.emulate_media(color_scheme=scheme)
            assert page.evaluate(LEAST_CONTRAST) >= 4.4, (address, scheme)


def test_a_phone_shows_each_status_and_a_compact_ranking(page, site, jobs):
    page.set_viewport_size(PHONE)
    visit(page, site, "jobs")
    cells = [each.bounding_box() for each in page.locator("td .status").all()]
    visit(page, site, f"jobs/{jobs['ranking']['id']}")
    cells += [each.bounding_box() for each in region(page, "Ranking").locator("td").all()]
    assert all(cell["x"] + cell["width"] <= PHONE["width"] for cell in cells)
    assert region(page, "Ranking").locator("tbody tr").first.bounding_box()["height"] < 200


def test_a_long_label_leaves_the_jobs_on_a_laptop_s_screen(page, site, jobs):
    label = "vendor_export_of_all_underlyings_2024-03-15_close.csv"
    run(site.client, {"label": label, "calibrations": [{"model": "heston"}]}, "/v1/batches")
    visit(page, site, "jobs")
    expect(page.locator("tbody")).to_contain_text(label)
    assert cut_tables(page) == []


def test_a_table_that_scrolls_keeps_the_names_of_its_rows(page, site, jobs):
    page.set_viewport_size(PHONE | {"width": 240})
    visit(page, site, f"jobs/{jobs['fit']['id']}")
    table = region(page, "Errors by expiry, in vol points").locator(".scroll")
    assert table.evaluate("table => (table.scrollLeft = 1000, table.scrollLeft)") > 0
    assert table.locator("td").first.bounding_box()["x"] == table.bounding_box()["x"]


def test_only_all_quotes_within_their_spreads_are_100_percent(page):
    shown = "import('web/lib/format.js').then(({share}) => [null, 0, 0.997, 1].map(share))"
    assert page.evaluate(shown) == ["\N{EN DASH}", "0%", "99%", "100%"]


def test_charts_follow_a_change_of_theme(page, site, jobs):
    visit(page, site, f"jobs/{jobs['fit']['id']}")
    drawn(page, "Smile at 91d")
    expect(page.locator("body")).to_have_css("background-color", "rgb(244, 246, 248)")
    page.emulate_media(color_scheme="dark")
    expect(page.locator("body")).to_have_css("background-color", "rgb(16, 21, 27)")
    page.evaluate("new Promise(requestAnimationFrame)")
    dots = "canvas => Chart.getChart(canvas).getDatasetMeta(0).data[0].options.backgroundColor"
    assert page.get_by_role("img", name="Smile at 91d").evaluate(dots) == "#e3e8ee"
