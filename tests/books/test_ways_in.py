"""Books on stored fits: over HTTP and in the terminal."""

import json

import pytest

from tests.notices import codes_of
from tests.servers.deployments import smilefit
from tests.servers.workload import quick, run, unique

pytestmark = pytest.mark.xdist_group("embedded")

PUT = {"type": "put", "strike": 4400, "maturity": 0.5}
GREEKS = ["delta", "black_vega", "min_variance_delta"]


def book(client, positions, **fields):
    return (
        client.post("/v1/books", json={"positions": positions, **fields}).raise_for_status().json()
    )


def test_each_position_has_its_own_historys_latest_fit(embedded):
    client, name = embedded.client, unique()
    series = [
        {"model": "heston"},
        {"model": "heston", "term_structure": "shared"},
        {"model": "black_scholes"},
    ]
    jobs = [run(client, quick(underlying=name, **each))["id"] for each in series]
    held = [PUT | {"underlying": name, "quantity": 2} | each for each in [*series, {}]]
    lost = PUT | {"id": "lost", "underlying": unique(), "model": "heston", "quantity": 1}
    market = {"spot": 4300}
    found = book(client, [*held, lost], markets={name: market}, greeks=GREEKS)
    for each, position in zip(series, found["positions"], strict=False):
        asked = each | {"underlying": name, "market": market, "options": [PUT], "greeks": GREEKS}
        (alone,) = client.post("/v1/prices", json=asked).json()["results"]
        assert position.items() > alone.items()
    assert [each.get("calibration") for each in found["positions"]] == [*jobs, jobs[-1], None]
    assert [fit["calibration"] for fit in found["fits"]] == jobs
    assert found["positions"][-1]["error_code"] == "not_found"
    assert [total["complete"] for total in found["totals"].values()] == [True, False]


def test_a_history_with_paces_alone_serves_unless_none_is_asked_for(embedded):
    client, name = embedded.client, unique()
    paced = run(client, quick(underlying=name, term_structure="shared"))["id"]
    held = PUT | {"underlying": name, "quantity": 1}
    found = book(client, [held, held | {"term_structure": "none"}])["positions"]
    assert (found[0]["calibration"], found[1]["error_code"]) == (paced, "not_found")


def test_as_of_repeats_a_book_after_newer_fits_and_withdrawals(embedded):
    client, name = embedded.client, unique()
    old = run(client, quick(underlying=name))["id"]
    held = [PUT | {"underlying": name, "model": "heston", "quantity": -3}]
    first = book(client, held, scenarios=[{"days": 1}])
    client.post(f"/v1/parameters/{old}/withdraw").raise_for_status()
    assert "error" in book(client, held)["positions"][0]
    new = run(client, quick(underlying=name, fixed={"rho": 0}))["id"]
    assert book(client, held)["positions"][0]["calibration"] == new
    again = book(client, held, scenarios=[{"days": 1}], as_of=first["as_of"])
    assert codes_of(again) == ["fit_withdrawn"]
    assert again | {"warnings": [], "notices": []} == first
    assert book(client, held, max_age_days=3)["positions"][0]["error_code"] == "fit_too_old"
    pinned = [held[0] | {"calibration": old} | each for each in ({}, {"underlying": "other"})]
    same, mistaken = book(client, pinned)["positions"]
    assert same == first["positions"][0]
    assert f"is of '{name}'" in mistaken["error"]


def test_a_large_book_and_a_malformed_one(embedded):
    client, name = embedded.client, unique()
    run(client, quick(underlying=name))
    held = [PUT | {"underlying": name, "model": "heston", "quantity": 1}] * 3000
    found = book(client, held)
    assert found["totals"][name]["value"] == pytest.approx(3000 * found["positions"][0]["price"])
    refused = client.post("/v1/books", json={"positions": [held[0], held[0] | {"strike": -1}]})
    assert (refused.status_code, refused.json()["field"]) == (422, "positions[1].strike")


def test_a_book_that_could_not_finish_in_time_is_refused(embedded):
    client, name = embedded.client, unique()
    run(client, quick(underlying=name))
    asked = {
        "positions": [PUT | {"underlying": name, "quantity": 1, "exercise": "american"}] * 1000,
        "markets": {name: {"dividends": [{"maturity": "3M", "amount": 10}]}},
        "scenarios": [{"spot_shift": n / 1000} for n in range(250)],
    }
    refusal = client.post("/v1/books", json=asked).json()
    assert (refusal["code"], refusal["field"]) == ("limit_exceeded", "scenarios")


def test_a_file_is_read_alike_by_the_route_and_the_terminal(embedded, tmp_path):
    client, name = embedded.client, unique()
    run(client, quick(underlying=name))
    text = (
        f"Underlying;Type;Strike;Expiry;Qty\n{name};Put;4400,5;20.12.2002;-3\nLOST;C;1;20.12.2002;1"
    )
    (tmp_path / "book.csv").write_text(text)
    read = client.post("/v1/books/positions", files={"file": text}, data={"multiplier": "5"}).json()
    assert read["positions"][0]["quantity"] == -15
    expected = book(
        client, read["positions"], markets={name: {"spot": 4500}}, scenarios=[{"spot_shift": -0.1}]
    )
    done = smilefit(
        *("book", tmp_path / "book.csv", "--multiplier=5", f"--spot={name}=4500"),
        *("--spot-shift=-0.1", f"--as-of={expected['as_of']}", "--json"),
        data_dir=embedded.settings["data_dir"],
    )
    assert (done.returncode, json.loads(done.stdout)) == (1, expected)
    assert done.stderr.endswith("error: 1 of the 2 positions have no price\n")
