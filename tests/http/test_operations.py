"""Logs, metrics, health, and the guard of a service without keys."""

import pytest
from prometheus_client.parser import text_string_to_metric_families

from smilefit_service.http.access import Access
from smilefit_service.http.problems import Problem
from smilefit_service.settings import Settings
from tests.servers.processes import eventually
from tests.servers.runners import on_one_runner
from tests.servers.workload import (
    ONE_PRICE,
    WAIT,
    cancel,
    look,
    metric,
    quick,
    refusal,
    run,
    slow,
    submit,
    unique,
)


def test_health(client):
    assert client.get("/healthz").json()["status"] == "ok"
    assert client.get("/readyz").json()["warnings"] == []


def test_a_job_can_be_followed_through_the_logs(service, client):
    request_id = unique()
    response = client.post(
        "/v1/calibrations", json=quick(), headers={"X-Request-ID": request_id} | WAIT
    )
    assert response.headers["X-Request-ID"] == request_id

    def logged(event, **fields):
        wanted = {"event": event, **fields}.items()
        processes = {service.api, *service.workers}
        return any(wanted <= line.items() for each in processes for line in each.events())

    job_id = response.json()["id"]
    assert logged("job accepted", request_id=request_id, job_id=job_id)
    assert eventually(lambda: logged("request", request_id=request_id, status=200))
    assert eventually(lambda: logged("job succeeded", job_id=job_id, attempt=1))


@on_one_runner
def test_a_caller_cannot_forge_a_log_line_or_a_header(service, client):
    response = client.get('/nothing%0A{"event": "forged"}', headers={"X-Request-ID": '<a b="c">'})
    request_id = response.headers["X-Request-ID"]
    assert request_id.isalnum()
    eventually(lambda: request_id in service.api.output())
    assert "forged" not in {line["event"] for line in service.api.events()}


def test_metrics_count_requests_jobs_and_fit_errors(client):
    succeeded = '{kind="calibration",status="succeeded"}'
    counters = [
        'smilefit_http_request_duration_seconds_count{method="POST",route="/v1/prices",status="200"}',
        f"smilefit_jobs_ended_total{succeeded}",
        f"smilefit_job_duration_seconds_count{succeeded}",
    ]
    before = [metric(client, counter) for counter in counters]
    client.post("/v1/prices", json=ONE_PRICE)
    job = run(client, quick(underlying=unique('"quoted\\')))
    assert [metric(client, counter) - 1 for counter in counters] == before

    families = {f.name: f for f in text_string_to_metric_families(client.get("/metrics").text)}
    errors = {s.labels["underlying"]: s.value for s in families["smilefit_fit_iv_rmse"].samples}
    assert errors[job["underlying"]] == job["result"]["fit"]["iv_rmse"]
    assert job["id"] not in client.get("/metrics").text


def test_metrics_show_the_queue(service, client):
    jobs = [submit(client, slow()) for _ in range(service.size + 1)]
    eventually(lambda: all(look(client, job)["status"] == "running" for job in jobs[:-1]))
    assert metric(client, "smilefit_jobs_running") == service.size
    assert metric(client, "smilefit_jobs_queued") == 1
    assert metric(client, "smilefit_queue_age_seconds") > 0
    for job in reversed(jobs):
        cancel(client, job)
    assert metric(client, "smilefit_queue_age_seconds") == 0


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "127.0.0.1.example:8000"},
        {"Host": "localhost.example"},
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
@on_one_runner
def test_without_keys_other_sites_are_refused(client, headers):
    refusal(client.post("/v1/prices", json=ONE_PRICE, headers=headers), 403)


@pytest.mark.parametrize("host", ["localhost:8000", "[::1]:8000", "127.0.0.1", "LOCALHOST"])
@on_one_runner
def test_without_keys_this_machines_pages_are_served(client, host):
    headers = {"Host": host, "Origin": f"http://{host}"}
    assert client.post("/v1/prices", json=ONE_PRICE, headers=headers).status_code == 200


def test_further_hosts_can_be_allowed():
    access = Access(Settings(api_keys=None, allowed_hosts="api, Risk.example"))
    assert access.admit("GET", "/", {b"host": b"risk.example:8000"}) == "anonymous"
    with pytest.raises(Problem, match="SMILEFIT_ALLOWED_HOSTS"):
        access.admit("GET", "/", {b"host": b"other.example"})


@on_one_runner
def test_the_page_may_run_only_its_own_scripts(client):
    page = client.get("/")
    assert page.headers["content-type"].startswith("text/html")
    assert "default-src 'none'; script-src 'self';" in page.headers["Content-Security-Policy"]
    assert client.get("/web/index.html").content == page.content
