"""Marks through the service: stored, priced, re-marked, exported and explained."""

import csv
import io
from datetime import date

import numpy as np
import pytest

import smilefit
from tests.marks.chains import MARKET, Earnings, spreads, vols
from tests.notices import cause, codes_of
from tests.servers.workload import history, metric, quick, refusal, run, unique


def request(name, **fields):
    quotes = {name: cells.tolist() for name, cells in spreads(vols(days=(2, 30, 182))).items()}
    rows = [dict(zip(quotes, row, strict=True)) for row in zip(*quotes.values(), strict=True)]
    return {"underlying": name, "marks": True, "market": MARKET, "quotes": rows} | fields


def post(client, route, **body):
    return client.post(f"/v1/{route}", json=body).raise_for_status().json()


def test_marks_are_stored_priced_exported_and_remarked(client):
    name = unique()
    job = run(client, request(name, publish_if={"min_inside_spread": 0.99}))
    result = job["result"]
    assert (result["model"], result["published"], result["marks"]["inside_spread"]) == (
        "bates",
        True,
        1,
    )
    assert history(client, name)[0]["marks"] == result["marks"]
    rows = client.get("/v1/parameters", params={"underlying": name, "format": "csv"}).text
    assert next(csv.DictReader(io.StringIO(rows)))["marks_inside_spread"] == "1.0"

    options = [{n: q[n] for n in ("type", "strike", "maturity")} for q in result["quotes"]]
    for fields, source, column in (
        ({}, "marks", "marked_price"),
        ({"marks": False}, "model", "model_price"),
    ):
        answer = post(client, "prices", underlying=name, options=options, **fields)
        position = options[30] | {"underlying": name, "quantity": 1}
        book = post(client, "books", positions=[position], **fields)
        assert answer["priced_from"] == book["fits"][0]["priced_from"] == source
        found = [each["price"] for each in answer["results"]]
        assert found == pytest.approx([quote[column] for quote in result["quotes"]], abs=1e-9)
        assert book["totals"][name]["value"] == pytest.approx(found[30])

    route = f"/v1/jobs/{job['id']}"
    query = {"by": "delta", "tenors": "1M,0.25", "levels": "-0.25,0.5"}
    table = client.get(f"{route}/surface", params=query).json()
    text = client.get(f"{route}/surface", params=query | {"format": "csv"}).text
    assert [float(row["25P"]) for row in csv.DictReader(io.StringIO(text))] == [
        x[0] for x in table["vols"]
    ]
    assert cause(refusal(client.get(f"{route}/surface?tenors=soon"), 422))[1] == "tenors[0]"
    for curves in client.get(f"{route}/curves").json()["expiries"]:
        assert np.trapezoid(curves["marked_densities"], curves["levels"]) == pytest.approx(
            1, abs=0.01
        )

    series = f'smilefit_fit_iv_rmse{{model="{result["model"]}",underlying="{name}"}}'
    assert metric(client, series) == result["marks"]["iv_rmse"]

    again = run(client, request(name, initial="latest"))
    replay = client.get(f"/v1/jobs/{again['id']}/request").json()
    assert (replay["method"], replay["initial_marks"]["smiles"][0]["scale"]) == (
        "local",
        result["marks"]["smiles"][0]["scale"],
    )
    assert run(client, replay)["result"]["marks"] == again["result"]["marks"]


@pytest.mark.xdist_group("embedded")
def test_a_model_is_needed_without_marks_and_a_batch_reports_its_marks(embedded):
    client, name = embedded.client, unique()
    assert (
        cause(refusal(client.post("/v1/calibrations", json=request(name, marks=False)), 422))[1]
        == "model"
    )
    with smilefit.Client(embedded.url) as service:
        (item,) = service.calibrate_batch([request(name, method="local")])
    assert item["marks"]["inside_spread"] == 1


def test_a_new_or_withdrawn_fit_is_seen_by_the_very_next_price(client):
    name, option = unique(), {"type": "call", "strike": 4500, "maturity": 0.5}

    def priced(**source):
        return post(client, "prices", options=[option], **source)

    first = run(client, quick(underlying=name))["id"]
    assert [priced(underlying=name)["calibration"] for _ in range(2)] == [first] * 2
    second = run(client, quick(underlying=name, model="merton"))["id"]
    assert priced(underlying=name)["calibration"] == second
    assert codes_of(priced(calibration=second)) == []
    post(client, f"parameters/{second}/withdraw")
    assert codes_of(priced(calibration=second)) == ["fit_withdrawn"]
    assert priced(underlying=name)["calibration"] == first


def test_a_book_is_explained_between_the_fits_of_two_dates(service):
    name, fits = unique(), {}
    with smilefit.Client(service.url) as client:
        for day, spot in ((28, 100.0), (29, 103.0), (31, 99.0)):
            quotes, market = Earnings.chain(date(2027, 1, day), spot=spot)
            fits[day] = client.mark(quotes, market, underlying=name, model="heston", method="local")
        terms = {"underlying": name, "quantity": 2, "type": "call", "strike": 100}
        book = [terms | {"expiry": expiry} for expiry in ("2027-01-29", "2027-02-12")]
        found = client.explain_book(book, "2027-01-28", "2027-02-01")
        early = client.explain_book(book, "2027-01-27", "2027-01-28")
    settled = {name: {"2027-01-29": 103.0}}
    assert (
        found.positions
        == smilefit.explain_book(book, fits[28], fits[31], settlements=settled).positions
    )
    assert [fit.calibration for fit in found.fits] == [fits[28].job, fits[31].job]
    assert codes_of(found) == ["fit_of_earlier_day"]
    assert {row["error_code"] for row in early.positions} == {"not_found"}
    swapped = {"positions": book, "from": "2027-02-01", "to": "2027-01-28"}
    assert (
        cause(refusal(service.client.post("/v1/books/explain", json=swapped), 422))[0]
        == "conflicting_fields"
    )
