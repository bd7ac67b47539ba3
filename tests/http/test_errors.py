"""Bad input gets a 4xx that names the field, the value and the remedy."""

import json

import pytest

from tests.servers.runners import on_one_runner
from tests.servers.workload import HESTON, ONE_PRICE, many_prices, quick, refusal

CALL = ONE_PRICE["options"][0]


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"greek": ["delta"]}, None, "did you mean 'greeks'"),
        ({"model": "hestn"}, "model", "did you mean 'heston'"),
        ({"params": HESTON | {"rho": -1.5}}, "params.rho", "-1.5"),
        ({"params": HESTON | {"v0": float("nan")}}, "params.v0", "nan"),
        ({"params": HESTON | {"v0": True}}, "params.v0", "True"),
        ({"options": [CALL, CALL | {"strike": -5}]}, "options[1].strike", "-5"),
        ({"options": [{"type": "call", "maturity": 1}]}, "options[0].strike", "missing"),
        ({"options": [CALL | {"strik": 1}]}, "options[0]", "did you mean 'strike'"),
        ({"options": [CALL | {"expiry": "20 March"}]}, "options[0].expiry", "ISO date"),
        ({"options": [7]}, "options[0]", "JSON object"),
        ({"market": {"spot": 100, "rate": "3%"}}, "market.rate", "'3%'"),
        (
            {"market": {"spot": 100, "rate": [{"maturity": 1, "value": None}]}},
            "market.rate[0].value",
            "None",
        ),
    ],
)
@on_one_runner
def test_a_mistake_in_a_price_request(client, change, field, words):
    problem = refusal(client.post("/v1/prices", content=json.dumps(ONE_PRICE | change)))
    assert problem["field"] == field
    assert (field or "") in problem["detail"]
    assert words in problem["detail"]


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"initial": {"kappa": "high"}}, "initial.kappa"),
        ({"initial": "latest"}, "initial"),
        ({"fixed": {"kapa": 1}}, "fixed"),
        ({"bounds": {"kappa": [1]}}, "bounds.kappa[1]"),
        ({"regularization": {"prior": {}, "strength": -1}}, "regularization.strength"),
        ({"time_limit": 1e5}, "time_limit"),
    ],
)
def test_a_bad_calibration_is_refused_and_makes_no_job(client, change, field):
    newest = client.get("/v1/jobs?limit=1").json()["items"]
    assert refusal(client.post("/v1/calibrations", json=quick(**change)))["field"] == field
    after = client.get("/v1/jobs?limit=1").json()["items"]
    assert [job["id"] for job in after] == [job["id"] for job in newest]


@on_one_runner
def test_a_price_request_takes_no_query(client):
    assert refusal(client.post("/v1/prices?greeks=gamma", json=ONE_PRICE))["field"] == "greeks"


@on_one_runner
def test_a_mistake_in_a_large_body_comes_back_from_its_process(client):
    body = many_prices(10_000)
    body["options"][9_999]["type"] = "cal"
    assert refusal(client.post("/v1/prices", json=body))["field"] == "options[9999].type"


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        (b"", 400, "not valid JSON"),
        (b'{"model": "heston",}', 400, "line 1 column 20"),
        (b'{"model": "\xff"}', 400, "not valid JSON"),
        (b'{"model": "\\ud800"}', 400, "not valid JSON"),
        (b"[" * 100_000, 400, "recursion limit"),
        (b"[]", 422, "JSON object"),
    ],
    ids=["empty", "comma", "encoding", "surrogate", "nesting", "list"],
)
@pytest.mark.parametrize("path", ["/v1/prices", "/v1/calibrations"])
@on_one_runner
def test_a_body_that_is_no_request(client, path, body, status, words):
    problem = refusal(client.post(path, content=body), status)
    assert problem["code"] == {400: "malformed_body", 422: "invalid_value"}[status]
    assert words in problem["detail"]


@pytest.mark.parametrize(
    ("path", "status", "code", "field"),
    [
        ("/v1/jobs?staus=queued", 422, "unknown_field", "staus"),
        ("/v1/jobs?status=done", 422, "invalid_value", "status"),
        ("/v1/jobs?status=queued&status=running", 422, "invalid_value", "status"),
        ("/v1/jobs?limit=0", 422, "invalid_value", "limit"),
        ("/v1/jobs?cursor=x", 422, "invalid_value", "cursor"),
        ("/v1/jobs?underlying=%00", 422, "invalid_value", "underlying"),
        ("/v1/jobs/%00", 422, "invalid_value", "id"),
        ("/v1/jobs/nope", 404, "not_found", None),
        ("/v1/jobs/nope/events", 404, "not_found", None),
        ("/v1/parameters?from=yesterday", 422, "invalid_value", "from"),
        ("/v1/parameters?model=bats", 422, "unknown_name", "model"),
        ("/v1/parameters/latest", 422, "missing_field", "underlying"),
        ("/v1/prices", 405, "no_such_route", None),
        ("/v2/prices", 404, "no_such_route", None),
    ],
)
def test_a_bad_address(client, path, status, code, field):
    problem = refusal(client.get(path), status)
    assert (problem["code"], problem.get("field")) == (code, field)
    assert (field or "") in problem["detail"]
