"""Real processes are killed, frozen and stopped, and no accepted job is lost."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psutil
import psycopg
import pytest
from sqlalchemy import select

from benchmarks.faults import fault_run
from smilefit_worker.store.tables import jobs
from tests.notices import codes_of
from tests.servers.deployments import RUNNERS, Distributed, Embedded, environment
from tests.servers.processes import eventually, is_gone
from tests.servers.workload import (
    ONE_PRICE,
    WAIT,
    cancel,
    ended,
    history,
    holder,
    look,
    many_prices,
    quick,
    refusal,
    run,
    slow,
    submit,
    unique,
)


def group(runner):
    return pytest.mark.xdist_group(f"faults-{runner}")


@pytest.fixture(scope="module")
def fragile_embedded(tmp_path_factory):
    with Embedded(tmp_path_factory.mktemp("faults"), lease_seconds=2) as running:
        yield running


@pytest.fixture(scope="module")
def fragile_distributed(tmp_path_factory):
    with Distributed(tmp_path_factory.mktemp("faults"), lease_seconds=2, links=True) as running:
        yield running


@pytest.fixture(params=[pytest.param(runner, marks=group(runner)) for runner in RUNNERS])
def service(request):
    return request.getfixturevalue(f"fragile_{request.param}")


def logged(service, **fields):
    lines = [line for worker in service.workers for line in worker.events()]
    return {line["event"] for line in lines if fields.items() <= line.items()}


def stop_workers(service):
    with ThreadPoolExecutor() as pool:
        assert set(pool.map(lambda worker: worker.stop(), service.workers)) == {0}


@contextmanager
def settings(service, **changes):
    """Start the stopped workers with other settings, for a while."""
    service.reconfigure(**changes)
    service.start_workers()
    try:
        yield
    finally:
        stop_workers(service)
        service.reconfigure()
        service.start_workers()


def test_every_fault_in_turn(service):
    lasting = slow(method_options={"population": 200, "generations": 6})
    report = fault_run(service, lasting, in_flight=4, rounds=1, outage_seconds=1)
    assert (report.lost, report.duplicated, report.differing_results) == (0, 0, 0)
    assert report.accepted >= 4


def test_a_job_that_kills_its_workers_fails_and_the_others_go_on(service, client):
    poison, other = submit(client, slow()), submit(client, quick())
    for attempt in (1, 2, 3):
        os.kill(holder(service, poison, attempt), signal.SIGKILL)
    job = ended(client, poison)
    assert (job["status"], job["attempts"]) == ("failed", 3)
    assert job["error_code"] == "worker_lost"
    assert ended(client, other)["status"] == "succeeded"
    run(client, quick())


def test_a_frozen_worker_loses_its_job_and_cannot_overwrite_the_result(service, client):
    underlying = unique()
    job = submit(client, slow(underlying=underlying, time_limit=1))
    frozen = holder(service, job)
    os.kill(frozen, signal.SIGSTOP)
    finished = ended(client, job)
    assert (finished["status"], finished["attempts"]) == ("succeeded", 2)

    if isinstance(service, Embedded):
        eventually(lambda: is_gone(frozen))
    else:
        os.kill(frozen, signal.SIGCONT)
        gave_up = {"job interrupted", "job no longer held"}
        eventually(lambda: gave_up & logged(service, job_id=job["id"], attempt=1))
    assert look(client, job) == finished
    assert len(history(client, underlying)) == 1


def test_sigterm_hands_work_back_and_a_job_past_its_time_is_ended(service, client):
    job = submit(client, slow())
    holder(service, job)
    stop_workers(service)
    with service.database.read() as connection:
        row = connection.execute(select(jobs).filter_by(id=job["id"])).one()
    assert (row.status, row.losses) == ("queued", 0)

    with settings(service, max_job_seconds=1):
        job = ended(client, job)
        assert (job["status"], job["attempts"]) == ("failed", row.attempts + 1)
        assert job["error_code"] == "out_of_time"


@group("distributed")
def test_cancel_needs_no_worker_and_a_wait_for_the_database_costs_a_job_no_time(
    fragile_distributed,
):
    service, client = fragile_distributed, fragile_distributed.client
    running = submit(client, slow())
    holder(service, running)
    for worker in service.workers:
        worker.kill()
    queued, hanging = submit(client, quick()), submit(client, quick())
    assert [cancel(client, job)["status"] for job in (running, queued)] == ["cancelled"] * 2

    with psycopg.connect(service.postgres.url) as connection:
        connection.execute("LOCK TABLE job_requests")
        with settings(service, max_job_seconds=2):
            eventually(lambda: look(client, hanging)["status"] == "running")
            time.sleep(4)
            connection.rollback()
            assert ended(client, hanging)["status"] == "succeeded"
    assert look(client, queued)["attempts"] == 0
    run(client, quick())


def test_a_job_that_is_deaf_to_its_time_limit_ends_its_process(tmp_path):
    script = """
import time
from smilefit_worker import attempt
from smilefit_worker.settings import Settings
from smilefit_worker.store.database import Database
attempt.perform = lambda *_: time.sleep(100)
attempt.Worker(Database(Settings()), Settings(), lambda: False).run_next_job()
"""
    with Embedded(tmp_path, workers=0) as service:
        job = submit(service.client, quick())
        variables = environment(**service.settings, max_job_seconds=1)
        assert subprocess.run([sys.executable, "-c", script], env=variables).returncode == 1
        assert look(service.client, job)["error_code"] == "out_of_time"


@group("distributed")
def test_with_the_broker_down_jobs_are_accepted_and_run_later(fragile_distributed):
    service, client = fragile_distributed, fragile_distributed.client
    service.broker.kill()
    try:
        eventually(lambda: client.get("/readyz").raise_for_status().json()["warnings"])
        job = submit(client, quick())
    finally:
        service.broker.start()
    assert ended(client, job)["status"] == "succeeded"
    eventually(lambda: not client.get("/readyz").json()["warnings"])


@group("distributed")
def test_with_postgres_down_only_pricing_from_parameters_goes_on(fragile_distributed):
    service, client = fragile_distributed, fragile_distributed.client
    running = submit(client, slow(time_limit=1))
    holder(service, running)
    service.postgres.crash()
    try:
        response = client.post("/v1/calibrations", json=quick())
        refusal(response, 503)
        assert int(response.headers["Retry-After"]) > 0
        refusal(client.get("/readyz"), 503)
        assert client.get("/healthz").status_code == 200
        assert "smilefit_database_up 0.0" in client.get("/metrics").text
        for count in (1, 500, 10_000):
            assert client.post("/v1/prices", json=many_prices(count)).status_code == 200
    finally:
        service.postgres.start()
    assert ended(client, running)["status"] == "succeeded"


@group("distributed")
def test_a_frozen_postgres_gives_503_rather_than_silence(fragile_distributed):
    client = fragile_distributed.client
    with fragile_distributed.postgres.frozen():
        refusal(client.post("/v1/calibrations", json=quick()), 503)
        assert client.post("/v1/prices", json=ONE_PRICE).status_code == 200
    run(client, quick())


@group("embedded")
def test_workers_do_not_outlive_a_killed_service(fragile_embedded):
    service = fragile_embedded
    job = submit(service.client, slow())
    holder(service, job)
    family = [child.pid for child in psutil.Process(service.api.pid).children(recursive=True)]
    service.api.stop(signal.SIGKILL)
    eventually(lambda: all(map(is_gone, family)))
    service.start_workers()
    holder(service, job, attempt=2)
    cancel(service.client, job)


@group("embedded")
def test_a_waiting_client_is_answered_when_the_service_stops(fragile_embedded):
    service = fragile_embedded
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(service.client.post, "/v1/calibrations", json=slow(), headers=WAIT)
        holder(service)
        service.api.signal_group(signal.SIGINT)  # as Ctrl-C does
    eventually(lambda: not service.api.is_running)
    assert "Traceback" not in service.api.output()
    service.start_workers()
    assert waiting.result().status_code == 202
    cancel(service.client, waiting.result().json())


def test_with_no_embedded_worker_jobs_wait_and_can_be_cancelled(tmp_path):
    with Embedded(tmp_path, workers=0) as service:
        assert codes_of(service.client.get("/readyz").json()) == ["no_worker"]
        job = cancel(service.client, submit(service.client, quick()))
        assert (job["status"], job["attempts"]) == ("cancelled", 0)
