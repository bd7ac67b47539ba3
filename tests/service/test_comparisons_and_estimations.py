import pytest

from tests.notices import cause
from tests.servers.processes import eventually
from tests.servers.workload import (
    cancel,
    dax,
    ended,
    history,
    look,
    quick,
    refusal,
    run,
    slow,
    submit,
    unique,
)

CALL = [{"type": "call", "strike": 4400, "maturity": 0.5}]


def parts(client, comparison):
    listed = client.get("/v1/jobs", params={"parent": comparison["id"]}).json()["items"]
    return {part["model"]: part for part in listed}


def slow_comparison(models):
    return {name: value for name, value in slow(models=models).items() if name != "model"}


def test_a_comparison_ranks_its_models_and_publishes_nothing(client):
    underlying = unique()
    body = dax(models=["black_scholes", "heston", "merton"], underlying=underlying)
    job = run(client, body, "/v1/comparisons")
    ranking = job["result"]["ranking"]
    assert [entry["model"] for entry in ranking] == ["heston", "merton", "black_scholes"]
    assert history(client, underlying) == []
    assert client.get("/v1/jobs?limit=1").json()["items"][0]["id"] == job["id"]

    best = ranking[0]
    part = look(client, {"id": best["calibration"]})
    assert (part["parent"], part["result"]["params"]) == (job["id"], best["params"])
    replay = client.get(f"/v1/jobs/{part['id']}/request").json()
    assert run(client, replay)["result"]["params"] == best["params"]

    priced = client.post("/v1/prices", json={"calibration": part["id"], "options": CALL})
    assert priced.json()["model"] == "heston"
    whole = client.post("/v1/prices", json={"calibration": job["id"], "options": CALL})
    assert refusal(whole)["code"] == "wrong_job_kind"


def test_one_models_failure_does_not_sink_the_rest(client):
    body = dax(models=["black_scholes", "heston"], fixed={"rho": 2})
    result = run(client, body, "/v1/comparisons")["result"]
    assert [entry["model"] for entry in result["ranking"]] == ["black_scholes"]
    (failure,) = result["failed"]
    assert failure["model"] == "heston"
    assert "rho" in failure["error"]


def test_models_spread_over_the_workers_and_give_way_to_short_jobs(service, client):
    comparison = submit(client, slow_comparison("all"), "/v1/comparisons")

    def running():
        return [part for part in parts(client, comparison).values() if part["status"] == "running"]

    eventually(lambda: len(running()) == service.size)
    assert look(client, comparison)["status"] == "running"
    short = submit(client, quick())
    cancel(client, running()[0])
    assert ended(client, short)["status"] == "succeeded"
    assert sum(part["status"] == "queued" for part in parts(client, comparison).values()) > 12

    cancel(client, comparison)
    assert not {"queued", "running"} & {
        part["status"] for part in parts(client, comparison).values()
    }


def test_a_comparison_with_no_fit_fails(client):
    comparison = submit(client, slow_comparison(["svsi", "svsi_de"]), "/v1/comparisons")
    for part in parts(client, comparison).values():
        cancel(client, part)
    job = ended(client, comparison)
    assert job["status"] == "failed"
    assert job["error_code"] == "no_fit_found"


def test_an_estimate_prices_and_serves_as_a_prior(client):
    operation = client.get("/openapi.json").json()["paths"]["/v1/estimations"]["post"]
    (example,) = operation["requestBody"]["content"]["application/json"]["examples"].values()
    underlying = unique()
    job = run(client, example["value"] | {"underlying": underlying}, "/v1/estimations")
    params = job["result"]["params"]
    assert (job["kind"], job["underlying"]) == ("estimation", underlying)
    assert history(client, underlying) == []

    body = {"market": {"spot": 4400, "rate": 0.02}, "options": CALL}
    stored = client.post("/v1/prices", json=body | {"calibration": job["id"]}).json()
    direct = client.post("/v1/prices", json=body | {"model": "merton", "params": params}).json()
    assert stored["results"][0]["price"] == pytest.approx(direct["results"][0]["price"])
    no_market = client.post("/v1/prices", json={"calibration": job["id"], "options": CALL})
    assert refusal(no_market)["field"] == "market"

    prior = {"regularization": {"prior": job["id"], "strength": 0.1}}
    fitted = run(client, quick(model="merton", **prior))
    assert fitted["result"]["regularization"]["prior"] == params
    unrelated = client.post("/v1/calibrations", json=quick(**prior))
    assert cause(refusal(unrelated)) == ("invalid_value", "regularization.prior")


def test_too_few_returns_are_refused_at_once(client):
    assert "returns" in refusal(client.post("/v1/estimations", json={"returns": [0.01]}))["detail"]


def test_perfect_fits_are_stored_and_ranked(client):
    quotes = [{"strike": strike, "maturity": 1, "implied_vol": 0.25} for strike in (90, 100, 110)]
    flat = {"market": {"spot": 100}, "quotes": quotes, "fixed": {"vol": 0.25}}
    ranked = run(client, flat | {"models": ["black_scholes", "merton"]}, "/v1/comparisons")
    assert ranked["result"]["ranking"][0]["fit"]["iv_rmse"] < 1e-12
