"""A fit with paces has a history of its own, and is never priced or served without them."""

import csv
import io
import json

import pytest

from tests.servers.workload import dax, history, metric, quick, refusal, run, unique


def prices(client, options, **source):
    answer = client.post("/v1/prices", json={"options": options, **source}).raise_for_status()
    return [each["price"] for each in answer.json()["results"]]


def options_and_prices(result):
    options = [{n: q[n] for n in ("type", "strike", "maturity")} for q in result["quotes"]]
    return options, pytest.approx([quote["model_price"] for quote in result["quotes"]], abs=1e-6)


def test_every_way_to_a_stored_fit_reprices_its_quotes(client):
    name = unique()
    job = run(client, quick(underlying=name, model="bates", term_structure="by_part"))
    options, fitted = options_and_prices(job["result"])
    series = {"underlying": name, "model": "bates", "term_structure": "by_part"}
    entry = client.get("/v1/parameters/latest", params=series).json()
    given = {"model": "bates", "params": entry["params"], "market": job["result"]["market"]}
    assert prices(client, options, calibration=job["id"]) == fitted
    assert prices(client, options, **series) == fitted
    assert prices(client, options, **given, paces=entry["paces"]) == fitted
    assert prices(client, options, **given) != fitted

    del series["term_structure"]
    for response in (
        client.post("/v1/prices", json=series | {"options": options}),
        client.get("/v1/parameters/latest", params=series),
        client.post("/v1/calibrations", json=quick(**series, initial="latest")),
    ):
        assert "give term_structure 'by_part'" in refusal(response, 404)["detail"]


def test_each_term_structure_has_its_own_history(client):
    name = unique()
    jobs = {
        each: run(client, quick(underlying=name, term_structure=each))
        for each in ("none", "shared")
    }
    assert [entry["calibration"] for entry in history(client, name)] == [jobs["none"]["id"]]
    assert history(client, name, term_structure="by_part") == []
    for structure, job in jobs.items():
        result, query = job["result"], {"underlying": name, "term_structure": structure}
        (entry,) = history(client, name, term_structure=structure)
        assert (entry["term_structure"], entry["paces"]) == (structure, result["paces"])
        text = client.get("/v1/parameters", params=query | {"format": "csv"}).text
        (row,) = csv.DictReader(io.StringIO(text))
        assert (row["term_structure"], json.loads(row["paces"] or "null")) == (
            structure,
            result["paces"],
        )
        label = "" if structure == "none" else f'term_structure="{structure}",'
        series = f'smilefit_fit_iv_rmse{{model="heston",{label}underlying="{name}"}}'
        assert metric(client, series) == result["fit"]["iv_rmse"]
        warm = run(client, quick(**query, initial="latest"))
        assert client.get(f"/v1/jobs/{warm['id']}/request").json()["initial"] == result["params"]


def test_dated_paces_stay_on_their_dates_when_a_stored_fit_rolls(client):
    quotes = [
        {"strike": strike, "expiry": expiry, "implied_vol": vol}
        for expiry, vol in (("2024-01-11", 0.2), ("2024-01-21", 0.4))
        for strike in (98, 100, 102)
    ]
    market = {"spot": 100, "valuation_date": "2024-01-01"}
    body = {"model": "black_scholes", "market": market, "quotes": quotes}
    job = run(client, body | {"term_structure": "shared"})
    option = {"type": "call", "strike": 100, "expiry": "2024-01-21"}
    asked = {"calibration": job["id"], "market": {"valuation_date": "2024-01-11"}}
    (rolled,) = client.post("/v1/prices", json=asked | {"options": [option]}).json()["results"]
    assert rolled["implied_vol"] == pytest.approx((2 * 0.4**2 - 0.2**2) ** 0.5, abs=2e-3)


def test_rankings_and_batches_carry_the_paces(client):
    body = dax(method="local", term_structure="shared")
    ranking = run(client, body | {"models": ["black_scholes", "heston"]}, "/v1/comparisons")
    batch = run(client, {"calibrations": [body | {"model": "heston"}]}, "/v1/batches")
    for entry in (*ranking["result"]["ranking"], *batch["result"]["items"]):
        result = client.get(f"/v1/jobs/{entry['calibration']}").json()["result"]
        assert len(entry["paces"]) == 8
        assert entry["paces"] == result["paces"]
        options, fitted = options_and_prices(result)
        assert prices(client, options, calibration=entry["calibration"]) == fitted
