import json
from concurrent.futures import ThreadPoolExecutor

from smilefit import __version__
from tests.servers.processes import eventually
from tests.servers.workload import (
    WAIT,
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


def test_a_job_from_submission_to_result(client):
    underlying = unique()
    response = client.post(
        "/v1/calibrations", json=dax(model="BATES", underlying=underlying, seed=7)
    )
    assert response.status_code == 202
    accepted = response.json()
    assert response.headers["Location"] == f"/v1/jobs/{accepted['id']}"
    assert (accepted["kind"], accepted["status"], accepted["result"]) == (
        "calibration",
        "queued",
        None,
    )

    job = ended(client, accepted)
    assert (job["status"], job["attempts"], job["error"]) == ("succeeded", 1, None)
    assert (job["model"], job["seed"], job["version"]) == ("bates", 7, __version__)
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    assert job["progress"]["fraction"] == 1
    assert job["result"]["published"]


def test_a_wait_that_runs_out_answers_202(client):
    response = client.post(
        "/v1/calibrations", json=slow(), headers={"Prefer": "respond-async, wait=1"}
    )
    assert response.status_code == 202
    assert response.json()["status"] in ("queued", "running")
    cancel(client, response.json())


def test_progress_and_cancel(client):
    underlying = unique()
    job = submit(client, slow(underlying=underlying))
    eventually(lambda: look(client, job)["progress"]["best_objective"])
    cancelled = cancel(client, job)
    assert (cancelled["status"], cancelled["result"]) == ("cancelled", None)
    assert cancel(client, job) == cancelled
    assert history(client, underlying) == []


def test_cancelling_frees_the_workers(service, client):
    blockers = [submit(client, slow()) for _ in range(service.size)]
    eventually(lambda: all(look(client, job)["status"] == "running" for job in blockers))
    dropped, waiting = submit(client, quick()), submit(client, quick())
    assert cancel(client, dropped)["attempts"] == 0
    assert look(client, waiting)["status"] == "queued"
    for job in blockers:
        cancel(client, job)
    assert ended(client, waiting)["status"] == "succeeded"
    assert look(client, dropped)["status"] == "cancelled"


def test_a_finished_job_cannot_be_cancelled(client):
    job = run(client, quick())
    assert refusal(client.post(f"/v1/jobs/{job['id']}/cancel"), 409)["code"] == "wrong_job_status"
    assert look(client, job) == job


def test_events_follow_a_job_to_its_end(client):
    job = submit(client, slow())
    seen = []
    with client.stream("GET", f"/v1/jobs/{job['id']}/events") as stream:
        assert stream.headers["content-type"].startswith("text/event-stream")
        for line in stream.iter_lines():
            if line.startswith("data: "):
                seen.append(json.loads(line.removeprefix("data: ")))
                if seen[-1]["progress"]["best_objective"]:
                    cancel(client, job)
    assert [event["status"] for event in seen[-2:]] == ["running", "cancelled"]


def test_the_events_of_a_finished_job_are_its_result(client):
    job = run(client, quick())
    text = client.get(f"/v1/jobs/{job['id']}/events").text
    assert json.loads(text.removeprefix("data: ")) == job


def test_one_idempotency_key_makes_one_job(client):
    body, key = quick(underlying=unique()), {"Idempotency-Key": unique()}
    with ThreadPoolExecutor(12) as pool:
        answers = list(
            pool.map(lambda _: client.post("/v1/calibrations", json=body, headers=key), range(12))
        )
    assert {answer.status_code for answer in answers} == {202}
    (job_id,) = {answer.json()["id"] for answer in answers}

    respelt = json.dumps(body, sort_keys=True, indent=2)
    again = client.post("/v1/calibrations", content=respelt, headers=key | WAIT)
    assert (again.status_code, again.json()["id"]) == (200, job_id)
    assert len(history(client, body["underlying"])) == 1

    other = client.post("/v1/calibrations", json=body | {"seed": 1}, headers=key)
    assert job_id in refusal(other)["detail"]


def test_a_repeat_finds_its_job_after_latest_has_moved_on(client):
    body = quick(underlying=unique())
    run(client, body)
    warm, headers = body | {"initial": "latest"}, {"Idempotency-Key": unique()} | WAIT
    first, second = (client.post("/v1/calibrations", json=warm, headers=headers) for _ in range(2))
    assert first.json()["status"] == "succeeded"
    assert second.json() == first.json()


def test_a_stored_request_replays_to_the_same_fit(client):
    underlying = unique()
    earlier = run(client, quick(underlying=underlying))
    bates = run(client, quick(model="bates"))
    prior = {"prior": bates["id"], "strength": 0.01}
    job = run(client, quick(underlying=underlying, initial="latest", regularization=prior))

    stored = client.get(f"/v1/jobs/{job['id']}/request").json()
    assert stored["initial"] == earlier["result"]["params"]
    assert stored["regularization"]["prior"] == {
        name: bates["result"]["params"][name] for name in stored["initial"]
    }
    assert run(client, stored)["result"]["params"] == job["result"]["params"]


def test_latest_needs_a_published_fit(client):
    response = client.post("/v1/calibrations", json=quick(underlying="NEW", initial="latest"))
    assert refusal(response, 404)["code"] == "not_found"


def test_jobs_are_listed_newest_first_in_pages(client):
    underlying = unique()
    made = [run(client, quick(underlying=underlying))["id"] for _ in range(3)]
    cancelled = cancel(client, submit(client, slow(underlying=underlying)))

    def page(**query):
        found = client.get("/v1/jobs", params={"underlying": underlying, **query}).json()
        return [job["id"] for job in found["items"]], found["next_cursor"]

    first, cursor = page(limit=2)
    assert first == [cancelled["id"], made[2]]
    assert page(limit=2, cursor=cursor) == (made[1::-1], None)
    assert page(status="cancelled") == ([cancelled["id"]], None)
    assert page(status="failed") == ([], None)
