import csv
import io

import pytest

from tests.notices import codes_of
from tests.servers.workload import cancel, history, quick, refusal, run, slow, submit, unique


def fit(client, underlying, date, **changes):
    market = {"spot": 4468.17, "rate": 0.035, "valuation_date": date}
    return run(client, quick(underlying=underlying, market=market, **changes))


def latest(client, underlying, **query):
    query = {"underlying": underlying, "model": "heston", **query}
    return client.get("/v1/parameters/latest", params=query)


def ids(entries):
    return [entry["calibration"] for entry in entries]


def test_latest_goes_by_valuation_date_then_submission(client):
    name = unique()
    first = fit(client, name, "2002-07-05")
    fit(client, name, "2002-07-04")
    assert latest(client, name).json()["calibration"] == first["id"]
    again = fit(client, name, "2002-07-05")
    assert latest(client, name).json()["calibration"] == again["id"]
    # Midnight in New York is later than midnight in UTC.
    zoned = fit(client, name, "2002-07-04T23:00:00-04:00")
    entry = latest(client, name).json()
    assert (entry["calibration"], entry["valuation_date"]) == (
        zoned["id"],
        "2002-07-04T23:00:00-04:00",
    )

    assert latest(client, name, as_of=again["created_at"]).json()["calibration"] == first["id"]
    assert latest(client, name, as_of=again["finished_at"]).json()["calibration"] == again["id"]
    refusal(latest(client, name, as_of=first["created_at"]), 404)
    option = {"type": "call", "strike": 4400, "maturity": 1}
    then = {
        "underlying": name,
        "model": "heston",
        "as_of": first["finished_at"],
        "options": [option],
    }
    assert client.post("/v1/prices", json=then).json()["calibration"] == first["id"]


def test_a_poor_fit_is_stored_but_never_the_latest(client):
    name = unique()
    good = fit(client, name, "2002-07-05")
    poor = fit(client, name, "2002-07-08", publish_if={"max_iv_rmse": 0.001})
    assert not poor["result"]["published"]
    assert [(entry["calibration"], entry["published"]) for entry in history(client, name)] == [
        (poor["id"], False),
        (good["id"], True),
    ]
    assert latest(client, name).json()["calibration"] == good["id"]


def test_filters_and_pages(client):
    name = unique()
    dates = ["2002-07-03", "2002-07-04T16:00:00Z", "2002-07-04T16:00:00Z", "2002-07-05"]
    made = [fit(client, name, date)["id"] for date in dates]
    undated = fit(client, name, None, model="black_scholes")

    entries = history(client, name, limit=2)
    assert ids(entries) == [undated["id"], *made[::-1]]
    assert entries[0]["valuation_date"] == undated["created_at"]
    assert (entries[0]["params"], entries[0]["fit"]) == (
        undated["result"]["params"],
        undated["result"]["fit"],
    )
    assert ids(history(client, name, model="svnj", limit=1)) == made[::-1]
    assert ids(history(client, name, **{"from": "2002-07-04", "to": "2002-07-04"})) == made[2:0:-1]
    of_any_model = client.get("/v1/parameters/latest", params={"underlying": name})
    assert of_any_model.json()["calibration"] == undated["id"]


def test_csv_has_every_digit(client):
    name = unique()
    jobs = [fit(client, name, date) for date in ("2002-07-04", "2002-07-05")]
    response = client.get("/v1/parameters", params={"underlying": name, "format": "csv"})
    assert response.headers["content-type"].startswith("text/csv")
    rows = list(csv.DictReader(io.StringIO(response.text)))
    assert [row["valuation_date"] for row in rows] == ["2002-07-05", "2002-07-04"]
    result = jobs[1]["result"]
    assert {name: float(rows[0][name]) for name in result["params"]} == result["params"]
    assert float(rows[0]["iv_rmse"]) == result["fit"]["iv_rmse"]
    assert rows[0]["intensity"] == ""


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("=1+1", "'=1+1"),
        (" @SUM(A1)", "' @SUM(A1)"),
        ("a;=1+1", "a;'=1+1"),
        ("x'; DROP TABLE fits; %_", "x'; DROP TABLE fits; %_"),
        ('<b>"日経", 225</b>', '<b>"日経", 225</b>'),
    ],
)
def test_a_name_stays_text(client, name, cell):
    job = fit(client, name, "2002-07-05")
    assert [(entry["calibration"], entry["underlying"]) for entry in history(client, name)] == [
        (job["id"], name)
    ]
    text = client.get("/v1/parameters", params={"underlying": name, "format": "csv"}).text
    assert [row["underlying"] for row in csv.DictReader(io.StringIO(text))] == [cell]


def test_a_fit_dated_in_the_future_draws_a_warning(client):
    future, past = (fit(client, unique(), date)["result"] for date in ("2202-07-05", "2002-07-05"))
    assert "dated_in_future" in codes_of(future, "warning")
    assert "dated_in_future" not in codes_of(past)


def test_a_stored_fit_lends_only_what_suits_the_new_request(client):
    name = unique()
    heston = fit(client, name, "2002-07-05")
    bounded = fit(client, name, "2002-07-05", initial="latest", bounds={"kappa": [1, 2]})
    assert client.get(f"/v1/jobs/{bounded['id']}/request").json()["initial"]["kappa"] == 2
    bns = run(client, quick(model="bns", regularization={"prior": heston["id"], "strength": 1}))
    assert bns["result"]["regularization"]["prior"].keys() == {"v0", "kappa"}


def withdraw(client, job):
    return client.post(f"/v1/parameters/{job['id']}/withdraw")


def test_a_withdrawn_fit_is_served_no_more_but_the_past_stays_as_it_was(client):
    name = unique()
    good, mistake = fit(client, name, "2002-07-05"), fit(client, name, "2062-07-05")
    assert latest(client, name).json()["calibration"] == mistake["id"]

    entry = withdraw(client, mistake).raise_for_status().json()
    assert (entry["published"], entry["withdrawn_by"]) == (False, "anonymous")
    assert entry["withdrawn_at"] > mistake["finished_at"]
    assert withdraw(client, mistake).json() == entry == history(client, name)[0]
    rows = client.get("/v1/parameters", params={"underlying": name, "format": "csv"}).text
    assert next(csv.DictReader(io.StringIO(rows)))["withdrawn_at"] == entry["withdrawn_at"]

    options = [{"type": "call", "strike": 4400, "maturity": 1}]
    stored = {"underlying": name, "model": "heston", "options": options}
    for as_of, served in (
        (None, good),
        (mistake["finished_at"], mistake),
        (entry["withdrawn_at"], good),
    ):
        when = {"as_of": as_of} if as_of else {}
        assert latest(client, name, **when).json()["calibration"] == served["id"]
        assert client.post("/v1/prices", json=stored | when).json()["calibration"] == served["id"]
    by_id = client.post("/v1/prices", json={"calibration": mistake["id"], "options": options})
    assert "fit_withdrawn" in codes_of(by_id.json(), "warning")

    withdraw(client, good)
    refusal(latest(client, name), 404)


def test_only_a_fit_in_a_history_can_be_withdrawn(client):
    refusal(withdraw(client, {"id": "nothing"}), 404)
    refusal(withdraw(client, run(client, quick())), 404)
    unfinished = submit(client, slow(underlying=unique()))
    assert refusal(withdraw(client, unfinished), 409)["code"] == "wrong_job_status"
    cancel(client, unfinished)
