"""POST /v1/exotics."""

import pytest

import smilefit
from tests.draws import HESTON, MARKET
from tests.exotics.pricing import ASIAN, BARRIER, CLIQUET, EVERY_KIND, FORWARD_START
from tests.notices import codes_of
from tests.servers.processes import eventually
from tests.servers.runners import on_one_runner
from tests.servers.workload import WAIT, dax, quick, unique

GIVEN = {"model": "heston", "params": HESTON, "market": MARKET}
on_embedded = pytest.mark.xdist_group("embedded")


def finished(client, route, body):
    job = client.post(f"/v1/{route}", json=body, headers=WAIT).json()
    assert job["status"] == "succeeded", job
    return job


@on_one_runner
def test_a_job_gives_what_the_library_does_and_can_be_replayed(client):
    dated = ASIAN | {"observations": ["2026-07-01", 1]}
    body = GIVEN | {"products": [*EVERY_KIND, dated], "tolerance": 1e-3, "seed": 3}
    body["market"] = MARKET | {"valuation_date": "2026-01-01"}
    job = finished(client, "exotics", body)
    assert (job["kind"], job["model"], job["seed"]) == ("exotics", "heston", 3)
    assert job["result"] == smilefit.price_exotics(**body).model_dump(mode="json")
    again = finished(client, "exotics", client.get(f"/v1/jobs/{job['id']}/request").json())
    assert again["result"] == job["result"]


def test_a_job_shows_progress_and_is_cancelled(client):
    job = client.post("/v1/exotics", json=GIVEN | {"products": [BARRIER], "tolerance": 1e-8}).json()
    address = f"/v1/jobs/{job['id']}"
    eventually(lambda: client.get(address).json()["progress"]["fraction"] > 0)
    assert client.post(f"{address}/cancel").json()["status"] == "cancelled"
    finished(client, "exotics", GIVEN | {"products": [FORWARD_START]})


@on_embedded
def test_a_stored_fit_brings_its_paces_and_is_pinned_in_the_request(embedded):
    client, name = embedded.client, unique()
    fit = finished(client, "calibrations", quick(underlying=name, term_structure="shared"))
    latest = {"underlying": name, "model": "heston", "term_structure": "shared"}
    asked = {"market": {"spot": 4000}, "products": [FORWARD_START | {"start": 0}]}
    job = finished(client, "exotics", latest | asked)
    call = {"options": [{"type": "call", "strike": 4000, "maturity": 1}], "market": asked["market"]}
    (vanilla,) = client.post("/v1/prices", json=latest | call).json()["results"]
    assert job["result"]["results"][0]["price"] == pytest.approx(vanilla["price"])
    request = client.get(f"/v1/jobs/{job['id']}/request").json()
    assert job["result"]["calibration"] == request["calibration"] == fit["id"]

    client.post(f"/v1/parameters/{fit['id']}/withdraw")
    replayed = finished(client, "exotics", request)["result"]
    assert replayed["results"] == job["result"]["results"]
    assert codes_of(replayed) == ["fit_withdrawn"]


@on_embedded
def test_a_comparison_gives_the_price_under_each_of_its_fits(embedded):
    client, asked = embedded.client, {"products": [CLIQUET], "tolerance": 1e-3}
    compared = finished(client, "comparisons", dax(models=["black_scholes", "dvci", "bates"]))
    (result,) = finished(client, "exotics", asked | {"comparison": compared["id"]})["result"][
        "results"
    ]
    for entry in compared["result"]["ranking"]:
        own = result["by_model"][entry["model"]]
        alone = finished(client, "exotics", asked | {"calibration": own["calibration"]})
        assert own["price"] == alone["result"]["results"][0]["price"]
        assert own["iv_rmse"] == entry["fit"]["iv_rmse"]
    assert result["range"] == sorted(
        result["by_model"][name]["price"] for name in ("dvci", "bates")
    )


@on_embedded
def test_bad_requests_are_refused_before_they_are_jobs(embedded):
    client = embedded.client
    fit = finished(client, "calibrations", quick())["id"]
    priced = finished(client, "exotics", GIVEN | {"products": [FORWARD_START]})["id"]
    for body, status, field in [
        (GIVEN | {"products": [ASIAN | {"observations": [2]}]}, 422, "products[0].observations"),
        (GIVEN | {"params": HESTON | {"rho": 2}}, 422, "params.rho"),
        (GIVEN | {"tolerance": 0}, 422, "tolerance"),
        (GIVEN | {"comparison": fit}, 422, None),
        (GIVEN | {"max_iv_rmse": 0.01}, 422, "max_iv_rmse"),
        ({"comparison": fit}, 422, "comparison"),
        ({"comparison": "none"}, 404, None),
        ({"calibration": priced}, 422, None),
        ({"calibration": fit, "max_age_days": 1}, 422, "max_age_days"),
        ({"underlying": unique(), "model": "heston"}, 404, None),
    ]:
        answer = client.post("/v1/exotics", json={"products": [ASIAN]} | body)
        assert (answer.status_code, answer.json().get("field")) == (status, field), answer.text
