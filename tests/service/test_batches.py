import json
from datetime import UTC, datetime, timedelta

import pytest

from smilefit_service.submission.batches import MAX_ITEMS
from tests.notices import cause, codes_of
from tests.servers.processes import eventually
from tests.servers.workload import (
    WAIT,
    cancel,
    ended,
    flat,
    history,
    look,
    quick,
    refusal,
    run,
    slow,
    submit,
    unique,
)
from tests.terminal.sample_files import chain, many_surfaces

BATCHES = "/v1/batches"


def listed(client, **filters):
    return client.get("/v1/jobs", params=filters).raise_for_status().json()["items"]


def from_file(client, text, headers=WAIT, **fields):
    data = {"calibration": json.dumps({"model": "black_scholes"}), "rate": "0"} | fields
    files = {"file": ("days.csv", text.encode())}
    return client.post(f"{BATCHES}/from-file", files=files, data=data, headers=headers)


def test_each_item_is_answered_in_its_place_and_a_bad_one_sinks_no_other(client):
    name = unique()
    wrong = [
        ("unknown_name", quick(model="hestn")),
        ("invalid_value", "heston"),
        ("not_found", {"model": "heston", "quote_set": "absent"}),
        ("not_found", quick(underlying=unique(), initial="latest")),
        ("no_usable_quotes", flat(-0.2)),
        ("limit_exceeded", quick(time_limit=1e5)),
        ("invalid_value", quick(underlying="a\0b")),
    ]
    items = [quick(underlying=name), *(item for _, item in wrong), flat(0.3)]
    job = run(client, {"calibrations": items}, BATCHES)
    first, *refused, last = job["result"]["items"]
    for item, (code, _) in zip(refused, wrong, strict=True):
        assert (item["status"], item["params"], item["error_code"]) == ("refused", None, code)
    assert job["result"]["counts"] == {"succeeded": 2, "refused": 7, "failed": 0, "cancelled": 0}
    assert last["params"] == {"vol": pytest.approx(0.3)}
    assert (first["underlying"], first["model"], first["published"]) == (name, "heston", True)
    assert first["params"] == run(client, quick())["result"]["params"]
    assert [entry["calibration"] for entry in history(client, name)] == [first["calibration"]]
    assert [each["item"] for each in listed(client, parent=job["id"])] == list(range(9))[::-1]

    request = client.get(f"/v1/jobs/{job['id']}/request").json()
    again = run(client, request, BATCHES)["result"]["items"]
    assert [(x["params"], x["error"]) for x in again] == [
        (x["params"], x["error"]) for x in job["result"]["items"]
    ]
    asked = {"calibration": job["id"], "options": [{"type": "put", "strike": 1, "maturity": 1}]}
    assert refusal(client.post("/v1/prices", json=asked))["code"] == "wrong_job_kind"


def test_a_batch_of_nothing_but_mistakes_ends_at_once(client):
    job = client.post(BATCHES, json={"calibrations": [{}, None]}).json()
    assert [item["status"] for item in job["result"]["items"]] == ["refused"] * 2


def test_what_is_wrong_with_the_whole_makes_no_job(client):
    for items, code in (([], "invalid_value"), ([{}] * (MAX_ITEMS + 1), "limit_exceeded")):
        problem = refusal(client.post(BATCHES, json={"calibrations": items}))
        assert cause(problem) == (code, "calibrations")
    alone = quick(regularization={"prior": "previous"})
    assert cause(refusal(client.post("/v1/calibrations", json=alone))) == (
        "invalid_value",
        "regularization.prior",
    )


def test_one_key_makes_one_batch(client):
    name, key = unique(), {"Idempotency-Key": unique()}
    body = {"calibrations": [flat(0.2, underlying=name)] * 2}
    first, second = (client.post(BATCHES, json=body, headers=key | WAIT).json() for _ in range(2))
    assert first == second
    assert len(history(client, name)) == 2
    other = {"calibrations": [flat(0.3, underlying=name)] * 2}
    assert (
        refusal(client.post(BATCHES, json=other, headers=key))["code"] == "idempotency_key_reused"
    )


def test_a_cancelled_batch_tells_what_it_had_done(client):
    job = submit(client, {"calibrations": [flat(0.2), *[slow()] * 4]}, BATCHES)
    eventually(lambda: look(client, job)["progress"]["stage"] == "1 of 5 calibrations")
    assert (look(client, job)["progress"]["fraction"], look(client, job)["result"]) == (0.2, None)
    items = cancel(client, job)["result"]["items"]
    assert [item["status"] for item in items] == ["succeeded", *["cancelled"] * 4]


def test_a_single_job_overtakes_a_batch(client):
    batch = submit(client, {"calibrations": [slow(time_limit=1)] * 30}, BATCHES)
    single = run(client, quick())
    cancel(client, batch)
    starts = [job["started_at"] for job in listed(client, parent=batch["id"]) if job["attempts"]]
    # Only a claim that was under way as the single job came can fall between.
    assert sum(single["created_at"] < start < single["started_at"] for start in starts) <= 1


def test_previous_is_the_last_good_fit_of_the_same_history(client):
    one, other = unique(), unique()
    pull = {"regularization": {"prior": "previous", "strength": 1e-6}}
    skewed = flat(0.5)["quotes"][:2] + flat(0.9)["quotes"][2:]
    items = [
        flat(0.2, underlying=one, **pull),
        flat(0.7, underlying=other),
        flat(-1, underlying=one, **pull),
        flat(0.5, underlying=one, quotes=skewed, publish_if={"max_iv_rmse": 0.01}),
        flat(0.3, underlying=one, **pull),
        flat(0.8, underlying=other, **pull),
    ]
    done = run(client, {"calibrations": items}, BATCHES)["result"]["items"]
    assert "no_previous_fit" in codes_of(done[0])
    for place, before in ((4, 0), (5, 1)):
        job = done[place]["calibration"]
        report = ended(client, {"id": job})["result"]["regularization"]
        assert report["prior"] == done[before]["params"]
        replayed = run(client, client.get(f"/v1/jobs/{job}/request").json())
        assert replayed["result"]["params"] == done[place]["params"]


def test_jobs_are_found_by_label_kind_and_time(client):
    label, name = unique("night"), unique()
    batch = run(client, {"label": label, "calibrations": [flat(0.2, underlying=name)]}, BATCHES)
    single = run(client, flat(0.2, underlying=name))

    def ids(**filters):
        return [job["id"] for job in listed(client, **filters)]

    assert ids(label=label) == [batch["id"]]
    assert ids(label=label, kind="calibration") == []
    assert (ids(kind="batch")[0], ids(kind="calibration")[0]) == (batch["id"], single["id"])
    assert ids(underlying=name) == [single["id"], batch["result"]["items"][0]["calibration"]]
    assert ids(**{"from": batch["created_at"]}) == [single["id"], batch["id"]]
    assert ids(to=batch["created_at"])[0] == batch["id"]
    assert ids(to=batch["created_at"][:10], label=label) == [batch["id"]]
    assert ids(**{"from": (datetime.now(UTC) + timedelta(2)).date().isoformat()}) == []


def test_underlyings_are_listed_with_their_latest_fits(client):
    name = unique("é/")
    items = [flat(0.2, underlying=name), flat(0.3, underlying=name), quick(underlying=name)]
    hidden = quick(underlying=name + "!", publish_if={"max_iv_rmse": 0})
    _, *latest, _ = run(client, {"calibrations": [*items, hidden]}, BATCHES)["result"]["items"]
    query, found = {"limit": 3}, []
    while query.get("cursor", True):
        page = client.get("/v1/underlyings", params=query).raise_for_status().json()
        found += page["items"]
        query["cursor"] = page["next_cursor"]
    fits = {each["underlying"]: each["latest"] for each in found}
    assert len(fits) == len(found)
    assert [fit["calibration"] for fit in fits[name]] == [item["calibration"] for item in latest]
    assert fits[name + "!"] == []


def test_a_file_fills_a_history_for_each_underlying(client):
    names = [unique("F").upper() + "X" for _ in range(7)]
    text = many_surfaces(names[:1], days=8) + many_surfaces(names[1:], days=2).partition("\n")[2]
    key = {"Idempotency-Key": unique()} | WAIT
    job = from_file(client, text, key).raise_for_status().json()
    assert (job["label"], job["result"]["counts"]["succeeded"]) == ("days.csv", 20)
    assert len(job["result"]["items"]) == 20
    entries = history(client, names[0])[::-1]
    assert [entry["params"]["vol"] for entry in entries] == pytest.approx(
        [0.2 + day / 100 for day in range(8)]
    )
    assert entries[-1]["valuation_date"] == "2024-04-22"
    assert from_file(client, text, key).json()["id"] == job["id"]
    request = client.get(f"/v1/jobs/{job['id']}/request").json()
    assert run(client, request, BATCHES)["result"]["counts"]["succeeded"] == 20


def test_a_day_that_cannot_be_read_is_refused_alone(client):
    text = many_surfaces([unique("F") + "X"], days=3).replace(",0.21", ",N/A")
    items = from_file(client, text).raise_for_status().json()["result"]["items"]
    assert [item["status"] for item in items] == ["succeeded", "refused", "succeeded"]
    assert items[1]["error"].startswith("2024-03-11: ")


@pytest.mark.parametrize(
    ("text", "fields", "field"),
    [
        (chain(), {}, "underlying"),
        (many_surfaces(), {"spot": "100"}, "spot"),
        (many_surfaces(), {"underlying": "AAA", "valuation_date": "2020-01-01"}, "valuation_date"),
        (many_surfaces(), {"calibration": "{"}, "calibration"),
        (many_surfaces(), {"calibration": '{"model": "x"}'}, "calibration.model"),
        (many_surfaces(), {"calibration": '{"quotes": []}'}, "calibration.quotes"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
@pytest.mark.xdist_group("embedded")
def test_a_mistake_about_a_whole_file_makes_no_batch(embedded, text, fields, field):
    assert refusal(from_file(embedded.client, text, **fields))["field"] == field
