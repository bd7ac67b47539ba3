import json
import math

import pytest

from tests.quotes import chains
from tests.servers.runners import on_one_runner
from tests.servers.workload import dax, refusal, run, smile

FACTS = {"spot": "4468.17", "valuation_date": "2002-07-05", "rate": "0.035"}


def as_file(quotes, *more_lines):
    rows = [f"{quote['strike']},{quote['maturity']},{quote['implied_vol']}" for quote in quotes]
    return "\n".join(["strike,years,implied_vol", *rows, *more_lines]).encode()


def upload(client, content, **fields):
    return client.post("/v1/quote-sets", files={"file": ("quotes.csv", content)}, data=fields)


def listed(client, quote_set, **query):
    items = []
    while True:
        page = client.get(f"/v1/quote-sets/{quote_set['id']}/quotes", params=query).json()
        items += page["items"]
        if page["next_cursor"] is None:
            return items
        query["cursor"] = page["next_cursor"]


def test_from_a_file_to_a_fit(client):
    content = as_file(dax()["quotes"], "4400,0.2083,N/A")
    filters = json.dumps({"min_days": 30})
    response = upload(client, content, **FACTS, filters=filters, underlying="", type="")
    assert response.status_code == 201, response.text
    found = response.json()
    assert client.get(response.headers["Location"]).json() == found
    assert (found["read"], found["kept"], found["market"]["spot"]) == (49, 42, 4468.17)

    kept = listed(client, found, limit=20)
    assert len(kept) == 42
    assert len(listed(client, found, status="dropped", limit=3)) == 7
    for reason, count in found["excluded"].items():
        assert [quote["reason"] for quote in listed(client, found, reason=reason)] == [
            reason
        ] * count
    refusal(client.get(f"/v1/quote-sets/{found['id']}/quotes?reason=none"))

    job = run(client, {"model": "heston", "quote_set": found["id"]})
    stored = client.get(f"/v1/jobs/{job['id']}/request").json()
    assert stored["quotes"] == kept
    assert run(client, stored)["result"]["params"] == job["result"]["params"]


def test_a_files_warnings_reach_the_fits(client):
    found = upload(client, as_file(dax()["quotes"]), **FACTS | {"rate": "0.6"}).json()
    assert found["warnings"]
    body = {"quote_set": found["id"], "method": "local"}
    fit = run(client, body | {"model": "heston"})["result"]
    (ranked,) = run(client, body | {"models": ["heston"]}, "/v1/comparisons")["result"]["ranking"]
    assert set(found["warnings"]) <= set(fit["warnings"]) & set(ranked["warnings"])


def test_a_large_quote_set_is_fitted(client):
    found = upload(client, as_file(smile(10, 300)["quotes"]), **FACTS | {"spot": "100"}).json()
    job = run(client, {"model": "black_scholes", "quote_set": found["id"]})
    assert job["result"]["fit"]["quotes_used"] == found["kept"] == 3000


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"spot": "4.468,17"}, "spot", "2304.92"),
        ({"spot": "nan"}, "spot", "finite"),
        ({"filters": "{min_days: 3}"}, "filters", "JSON"),
        ({"filters": '{"min_day": 3}'}, "filters", "did you mean 'min_days'"),
        ({"valuation_date": "5.7.2002"}, "valuation_date", "ISO"),
        ({"sport": "1"}, None, "did you mean 'spot'"),
    ],
)
@on_one_runner
def test_a_bad_field(client, fields, field, words):
    problem = refusal(upload(client, as_file(dax()["quotes"]), **FACTS | fields))
    assert problem["field"] == field
    assert words in problem["detail"]


@on_one_runner
def test_what_a_file_lacks_is_named(client):
    content = b"strike,expiry,implied_vol\n90,2031-03-21,0.22\n100,2031-03-21,0.2\n"
    assert refusal(upload(client, content, spot="100"))["field"] == "valuation_date"


def test_no_file_and_no_quote_set(client):
    assert refusal(client.post("/v1/quote-sets", json={}))["field"] == "file"
    refusal(upload(client, bytes(range(256))))
    torn = {"Content-Type": "multipart/form-data; boundary=x"}
    refusal(client.post("/v1/quote-sets", content=b"--y\r\nnonsense", headers=torn), 400)
    refusal(client.get("/v1/quote-sets/nope"), 404)
    refusal(client.post("/v1/calibrations", json={"model": "heston", "quote_set": "nope"}), 404)


def test_records_in_place_of_a_file(client):
    header, *body = chains.plain_rows()
    records = json.loads(chains.as_json([dict(zip(header, row, strict=True)) for row in body]))
    response = client.post("/v1/quote-sets", json={"quotes": records, "filters": {"max_days": 200}})
    assert response.status_code == 201, response.text
    found = response.json()
    assert (found["read"], found["kept"], found["excluded"]["too_long"]) == (48, 16, 16)
    true = [chains.forward(chains.years(expiry)) for expiry in chains.EXPIRIES[:2]]
    assert [point["forward"] for point in found["market"]["forwards"]] == pytest.approx(true)
    assert [column["meaning"] for column in found["columns"]] == ["valuation_date", *header[1:]]
    assert run(client, {"model": "black_scholes", "quote_set": found["id"]})["result"]["params"]


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({"quotes": []}, "quotes"),
        ({"quotes": [3]}, "quotes[0]"),
        ({"quotes": [{"strike": "none"}]}, "quotes"),
        ({"quotes": [{"strike": 100, "years": 1, "iv": 0.2}]}, "spot"),
    ],
)
@on_one_runner
def test_bad_records(client, body, field):
    assert refusal(client.post("/v1/quote-sets", json=body))["field"] == field


def test_a_refusal_shows_the_columns_and_its_remedy_works(client):
    content = b"X,years,Y\n90,0.5,0.22\n100,0.5,0.2\n"
    problem = refusal(upload(client, content, spot="100"))
    assert problem["field"] == "columns"
    assert problem["columns"][:2] == [
        {"position": 1, "header": "X", "meaning": None, "cells": ["90", "100"]},
        {"position": 2, "header": "years", "meaning": "maturity", "cells": ["0.5", "0.5"]},
    ]
    found = upload(client, content, spot="100", columns='{"strike": 1, "implied_vol": 3}').json()
    assert found["kept"] == 2


def test_quotes_by_delta(client):
    content = b"Tenor,ATM,25D RR,25D BF\n3M,8,-0.5,0.25\n1Y,8.5,-0.75,0.3\n"
    fields = {"spot": "1.1", "rate": "0.04", "dividend_yield": "0.02"}
    for name, value in (("delta_convention", "spot"), ("atm", "forward"), ("strangle", "smile")):
        assert refusal(upload(client, content, **fields))["field"] == name
        fields[name] = value
    kept = listed(client, upload(client, content, **fields).json())
    assert [quote["implied_vol"] for quote in kept[:3]] == pytest.approx([0.085, 0.08, 0.08])
    assert kept[4]["strike"] == pytest.approx(1.1 * math.exp(0.02))


def test_profiles_are_listed_used_and_saved(client):
    shipped = {each["name"]: each for each in client.get("/v1/profiles").json()["items"]}
    content = b"date,stock_price_for_iv,period,strike,iv\n02/03/2022,120,30,120,0.2\n"
    first = upload(client, content).json()
    assert (first["profile"], first["market"]["valuation_date"]) == ("ivolatility", "2022-02-03")
    changed = json.dumps(shipped["ivolatility"] | {"name": "mine", "date_order": "day_first"})
    for profile, name, day in (
        (changed, "mine", "2022-03-02"),
        (first["saved_profile"], "custom", "2022-02-03"),
    ):
        found = upload(client, content, profile=profile).json()
        assert (found["profile"], found["market"]["valuation_date"]) == (name, day)
    # The service opens no path.
    problem = upload(client, content, profile="examples/vanguard.toml").json()
    assert (problem["code"], problem["field"]) == ("unknown_name", "profile")

    book = {"file": ("book.csv", b"What,qty\nQRS 06/18/2027 110.00 C,-3\n/ES,1\n")}
    fields = {"profile": "schwab", "columns": '{"symbol": 1}'}
    read = client.post("/v1/books/positions", files=book, data=fields).json()
    assert (read["profile"], read["positions"][0]["quantity"]) == ("schwab", -300)
    assert [row["line"] for row in read["skipped"]] == [3]
