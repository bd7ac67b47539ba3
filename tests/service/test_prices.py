import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from smilefit.pricing.request import PriceRequest
from smilefit.pricing.respond import price_request
from tests.notices import cause
from tests.servers.runners import on_one_runner
from tests.servers.workload import (
    HESTON,
    ONE_PRICE,
    cancel,
    many_prices,
    quick,
    refusal,
    run,
    slow,
    submit,
    unique,
)
from tests.shared_data import shared_file

# Alan Lewis's reference prices, as in QuantLib's test-suite/hestonmodel.cpp.
STRIKES = [80, 90, 100, 110, 120]
LEWIS = {
    "call": [26.774758743999, 20.933349000597, 16.070154917029, 12.132211516710, 9.024913483458],
    "put": [7.958878113257, 12.017966707346, 17.055270961270, 23.017825898443, 29.811026202682],
}
PUT = [{"type": "put", "strike": 4400, "maturity": 0.5}]


def price(client, body):
    response = client.post("/v1/prices", json=body)
    assert response.status_code == 200, response.text
    return response.json()


def prices(answer):
    return [result["price"] for result in answer["results"]]


@pytest.mark.parametrize("kind", LEWIS)
@on_one_runner
def test_lewis_reference_prices(client, kind):
    options = [{"type": kind, "strike": strike, "maturity": 1} for strike in STRIKES]
    answer = price(client, ONE_PRICE | {"options": options})
    assert prices(answer) == pytest.approx(LEWIS[kind], abs=1e-8, rel=0)


@pytest.mark.parametrize("count", [1, 500, 10_000], ids=["loop", "thread", "process"])
@on_one_runner
def test_the_answer_is_the_cores_wherever_it_is_computed(client, count):
    body = many_prices(count)
    expected = price_request(PriceRequest.model_validate(body))
    assert prices(price(client, body)) == pytest.approx(prices(expected.model_dump()), rel=1e-12)


@on_one_runner
def test_small_requests_that_are_slow_to_price_leave_their_neighbours_right(client):
    hard = ONE_PRICE | {
        "params": HESTON | {"v0": 1e-4, "theta": 1e-4, "sigma": 5, "rho": -1},
        "options": [{"type": "call", "strike": 90 + n, "maturity": 0.01 + n} for n in range(40)],
        "greeks": ["delta", "gamma", "theta", "parameters"],
    }
    bodies = [hard, ONE_PRICE] * 3
    with ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(lambda body: price(client, body), bodies))
    expected = [price_request(PriceRequest.model_validate(body)) for body in bodies[:2]] * 3
    for answer, result in zip(answers, expected, strict=True):
        assert prices(answer) == pytest.approx(prices(result.model_dump()), rel=1e-12)


@on_one_runner
def test_curls_default_content_type_and_a_byte_order_mark_are_accepted(client):
    response = client.post(
        "/v1/prices",
        content=b"\xef\xbb\xbf" + json.dumps(ONE_PRICE).encode(),
        headers={"Content-Type": "application/x-www-form-urlencoded"},
    )
    assert prices(response.json()) == pytest.approx([LEWIS["call"][2]], abs=1e-8)


def test_a_stored_fit_prices_like_its_parameters(client):
    request = quick(underlying=unique())
    job = run(client, request)
    direct = {"model": "heston", "params": job["result"]["params"], "market": request["market"]}
    expected = price(client, direct | {"options": PUT})
    assert expected["calibration"] is None
    for source in (
        {"calibration": job["id"]},
        {"underlying": request["underlying"], "model": "SVNJ"},
    ):
        answer = price(client, source | {"options": PUT})
        assert answer == expected | {"calibration": job["id"]}

    moved = price(client, {"calibration": job["id"], "market": {"spot": 4000}, "options": PUT})
    direct["market"] = request["market"] | {"spot": 4000}
    assert prices(moved) == pytest.approx(prices(price(client, direct | {"options": PUT})))


def test_a_fit_with_no_valuation_date_counts_from_its_submission(client):
    job = run(client, quick(market={"spot": 4468.17, "rate": 0.035}))
    dated = {
        "calibration": job["id"],
        "options": [PUT[0] | {"maturity": None, "expiry": "2090-01-01"}],
    }
    explicit = dated | {"market": {"valuation_date": job["created_at"]}}
    assert price(client, dated) == price(client, explicit)


def test_a_fit_with_no_valuation_date_has_no_time_of_day(client):
    job = run(client, quick(market={"spot": 4468.17, "rate": 0.035}))
    body = {"calibration": job["id"], "options": [PUT[0] | {"maturity": 7 / 365}]}
    dated = body | {
        "market": {"valuation_date": "2030-01-01"},
        "options": [PUT[0] | {"maturity": None, "expiry": "2030-01-08"}],
    }
    assert prices(price(client, dated)) == pytest.approx(prices(price(client, body)), rel=1e-12)


def test_a_stored_fit_gives_its_date_and_obeys_a_greatest_age(client):
    request = quick(underlying=unique())
    job = run(client, request)
    for source in (
        {"calibration": job["id"]},
        {"underlying": request["underlying"], "model": "heston"},
    ):
        body = source | {"options": PUT, "max_age_days": 3}
        problem = refusal(client.post("/v1/prices", json=body), 422)
        assert "2002-07-05" in problem["detail"]
        on_monday = price(client, body | {"market": {"valuation_date": "2002-07-08"}})
        assert on_monday["valuation_date"] == "2002-07-05"
    ageless = client.post("/v1/prices", json=ONE_PRICE | {"max_age_days": 3})
    assert cause(refusal(ageless, 422)) == ("conflicting_fields", "max_age_days")


def test_an_estimate_is_as_old_as_its_job(client):
    series = {"model": "black_scholes", "returns": [0.01, -0.02, 0.005] * 10}
    job = client.post("/v1/estimations", json=series, headers={"Prefer": "wait=60"}).json()
    body = {"calibration": job["id"], "market": {"spot": 4400}, "options": PUT}
    assert price(client, body | {"max_age_days": 1})["valuation_date"] == job["created_at"]
    refusal(client.post("/v1/prices", json=body | {"max_age_days": 0}), 422)


@on_one_runner
def test_theta_on_a_real_chain_is_the_loss_by_tomorrow(client):
    content = shared_file("market-data/datashop_spx_2019-05-14.csv").read_bytes()
    quote_set = client.post("/v1/quote-sets", files={"file": ("spx.csv", content)}).json()
    fit = {"model": "heston", "method": "local", "quote_set": quote_set["id"]}
    job = run(client, fit | {"underlying": unique()})
    expiries = {point["expiry"][:10] for point in job["result"]["market"]["forwards"]}
    options = [{"type": "call", "strike": 2840, "expiry": expiry} for expiry in expiries]
    body = {"calibration": job["id"], "options": options, "greeks": ["theta"]}
    now = price(client, body)
    today, tomorrow = (
        price(client, body | {"market": {"valuation_date": day}})
        for day in ("2019-05-14", "2019-05-15")
    )
    assert prices(today) == pytest.approx(prices(now), rel=1e-9)
    for before, after in zip(now["results"], tomorrow["results"], strict=True):
        theta = (before["theta"] + after["theta"]) / 2
        assert theta / 365 == pytest.approx(after["price"] - before["price"], rel=0.01)


def test_a_fit_that_is_not_there_is_named(client):
    missing = client.post("/v1/prices", json={"underlying": "NONE", "model": "kou", "options": PUT})
    assert refusal(missing, 404)["code"] == "not_found"
    unknown = client.post("/v1/prices", json={"calibration": "nope", "options": PUT})
    assert refusal(unknown, 404)["code"] == "not_found"
    job = cancel(client, submit(client, slow()))
    no_fit = client.post("/v1/prices", json={"calibration": job["id"], "options": PUT})
    assert refusal(no_fit, 409)["code"] == "wrong_job_status"


@on_one_runner
def test_models(client):
    listed = client.get("/v1/models").json()
    assert len(listed["items"]) == 28
    assert listed["next_cursor"] is None
    heston = client.get("/v1/models/SVNJ").json()
    assert heston in listed["items"]
    assert [parameter["name"] for parameter in heston["parameters"]] == list(HESTON)
    assert "did you mean 'heston'" in refusal(client.get("/v1/models/hestn"), 404)["detail"]
    first = client.get("/v1/models?limit=20").json()
    rest = client.get("/v1/models", params={"cursor": first["next_cursor"]}).json()
    assert first["items"] + rest["items"] == listed["items"]
