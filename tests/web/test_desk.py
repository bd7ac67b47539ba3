"""Fits with paces, batches, and jobs that were pruned."""

from datetime import timedelta

import pytest
from playwright.sync_api import expect

from smilefit_worker.store.bulk.pruning import prune
from tests.servers.workload import quick, run
from tests.terminal.sample_files import many_surfaces
from tests.web.pages import control, drawn, figure, press, region, upload

pytestmark = pytest.mark.xdist_group("page")


def test_a_history_is_chosen_by_its_term_structure(page, site):
    run(site.client, quick(underlying="PACED"))
    job = run(site.client, quick(underlying="PACED", term_structure="shared"))
    page.goto(f"{site.url}/#/jobs/{job['id']}")
    page.locator("main").get_by_role("link", name="History").click()
    expect(region(page, "Fits")).to_contain_text("with paces")
    [points] = drawn(page, "Paces by expiry")
    assert points[0]["y"] == job["result"]["paces"][0]["pace"]["variance"]
    control(page, "Term structure").select_option("none")
    expect(region(page, "Fits")).not_to_contain_text("with paces")
    expect(region(page, "Fits").locator("tbody tr")).to_have_count(1)


def test_a_file_becomes_a_batch_that_fills_a_history(page):
    page.get_by_role("link", name="New batch").click()
    control(page, "Label").fill("march")
    nameless = many_surfaces(days=3).replace("underlying,", "").replace("AAA,", "")
    upload(page, nameless)
    control(page, "Model").select_option("black_scholes")
    page.get_by_label("Regularise each day").check()
    press(page, "Fit them all")
    control(page.locator(".question"), "Underlying in the file").fill("WEEKLY")
    press(page, "Continue")
    expect(figure(page, "Succeeded")).to_have_text("3")
    region(page, "Items").get_by_role("link", name="WEEKLY").first.click()
    published, _ = drawn(page, "History of vol")
    assert [point["y"] for point in published] == pytest.approx([0.2, 0.21, 0.22], abs=1e-3)

    page.get_by_role("link", name="Jobs").click()
    control(page, "Label").fill("march")
    press(page, "Show")
    expect(page.locator("tbody tr")).to_have_count(1)


def test_a_refused_item_shows_its_reason(page, site):
    job = run(site.client, {"calibrations": [quick(model="hestn")]}, "/v1/batches")
    page.goto(f"{site.url}/#/jobs/{job['id']}")
    region(page, "Items").get_by_role("link", name="0").click()
    expect(page.get_by_role("alert")).to_contain_text("did you mean 'heston'?")


def test_a_pruned_fit_is_shown_and_priced_with(page, site):
    job = run(site.client, quick())
    prune(site.database, timedelta(0), dry_run=False)
    page.goto(f"{site.url}/#/jobs/{job['id']}")
    expect(page.locator("header.title")).to_contain_text("pruned")
    press(page, "Price")
    assert float(figure(page, "Price").inner_text()) > 0
