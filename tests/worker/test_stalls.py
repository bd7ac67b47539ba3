"""Links fall silent, processes freeze and tables are locked, and no job or request is stuck."""

import os
import re
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest
from sqlalchemy import select

from smilefit_worker.store.tables import jobs
from tests.servers.deployments import Distributed, Embedded
from tests.servers.processes import eventually
from tests.servers.relays import QUOTES, RESULT
from tests.servers.workload import (
    cancel,
    ended,
    history,
    holder,
    many_prices,
    quick,
    refusal,
    run,
    slow,
    smile,
    submit,
    unique,
)

pytestmark = pytest.mark.xdist_group("stalls")

LEASE = 3


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Distributed(tmp_path_factory.mktemp("stalls"), lease_seconds=LEASE, links=True) as running:
        yield running


@contextmanager
def holding(service, statement):
    """An operator's open transaction."""
    with psycopg.connect(service.postgres.url) as connection:
        connection.execute(statement)
        yield


def row_of(service, job):
    with service.database.read() as connection:
        return connection.execute(select(jobs).filter_by(id=job["id"])).one()


def worker_of(service, job):
    group = os.getpgid(holder(service, job))
    return next(worker for worker in service.workers if worker.pid == group)


@pytest.mark.parametrize(
    ("after", "everywhere"),
    [
        pytest.param(QUOTES, False, id="in the quotes, which the next worker stores too"),
        pytest.param(RESULT, True, id="in the result"),
        pytest.param(RESULT, False, id="in the result, while renewals pass"),
        pytest.param(b'{"v0": ', True, id="in the history entry, with the job's row locked"),
    ],
)
def test_a_job_whose_link_falls_silent_goes_to_another_worker(service, client, after, everywhere):
    underlying = unique()
    job = submit(client, slow(underlying=underlying, time_limit=1.5, **smile(10, 200)))
    link = worker_of(service, job).link
    with link.falling_silent(after, everywhere):
        assert link.was_cut.wait(60)
        cut = time.monotonic()
        eventually(lambda: row_of(service, job).attempts == 2)
        assert time.monotonic() - cut < 3 * LEASE
        finished = ended(client, job)
    assert finished["status"] == "succeeded"
    assert len(history(client, underlying)) == 1
    both_workers_run_jobs(service)
    assert ended(client, job) == finished


def both_workers_run_jobs(service):
    pair = [submit(service.client, slow()) for _ in service.workers]
    assert len({holder(service, job) for job in pair}) == 2
    for job in pair:
        cancel(service.client, job)


def test_a_job_can_be_cancelled_while_its_result_is_stuck_on_the_way(service, client):
    job = submit(client, slow(time_limit=1, **smile(10, 200)))
    link = worker_of(service, job).link
    with link.falling_silent(RESULT):
        assert link.was_cut.wait(60)
        assert cancel(client, job)["status"] == "cancelled"
    both_workers_run_jobs(service)
    assert ended(client, job)["result"] is None


def test_a_renewal_that_is_cut_short_holds_no_lock(service, client):
    job = submit(client, slow())
    link = worker_of(service, job).link
    with link.falling_silent(job["id"].encode()):
        assert link.was_cut.wait(60)
        with holding(service, f"SELECT FROM jobs WHERE id = '{job['id']}' FOR UPDATE NOWAIT"):
            pass
        holder(service, job, attempt=2)
    cancel(client, job)
    both_workers_run_jobs(service)


@pytest.mark.parametrize("table", ["jobs", "fits"])
def test_a_stall_of_the_database_does_not_count_against_a_job(service, client, table):
    job = submit(client, slow(time_limit=4))
    holder(service, job)
    for _ in range(3):
        with holding(service, f"LOCK TABLE {table} IN SHARE MODE"):
            time.sleep(LEASE + 1)
        time.sleep(0.1)
    assert ended(client, job)["status"] == "succeeded"
    assert (row_of(service, job).attempts, row_of(service, job).losses) == (1, 0)


def test_requests_that_wait_for_a_lock_give_up_and_hold_up_no_others(service, client):
    job = submit(client, slow())
    with (
        holding(service, f"SELECT FROM jobs WHERE id = '{job['id']}' FOR UPDATE"),
        ThreadPoolExecutor(30) as pool,
    ):
        cancels = [pool.submit(client.post, f"/v1/jobs/{job['id']}/cancel") for _ in range(30)]
        while not all(each.done() for each in cancels):
            assert client.get("/v1/jobs").status_code == 200
            time.sleep(0.2)
        for each in cancels:
            refusal(each.result(), 503)
    assert cancel(client, job)["status"] == "cancelled"


def test_prices_need_no_thread_that_a_frozen_postgres_can_hold(service, client):
    answered, stop = [], threading.Event()

    def poll():
        while not stop.wait(0.2):
            answered.append(client.get("/v1/jobs").status_code)

    with service.new_client() as desk, service.postgres.frozen(), ThreadPoolExecutor(100) as pool:
        try:
            for _ in range(100):
                pool.submit(poll)
            time.sleep(1)
            assert desk.post("/v1/prices", json=many_prices(100)).status_code == 200
            # The price overtook all of them, though they had asked first.
            assert not answered
            eventually(lambda: len(answered) > 100)
        finally:
            stop.set()
    assert set(answered) == {503}
    eventually(lambda: client.get("/readyz").status_code == 200)
    run(client, quick())


@pytest.mark.skipif(not Path("/proc/locks").exists(), reason="asks Linux who holds a lock")
def test_an_embedded_worker_that_freezes_with_sqlites_lock_is_replaced(tmp_path):
    with Embedded(tmp_path, 1, lease_seconds=2) as service:
        job = submit(service.client, slow())
        worker = holder(service, job)

        def is_frozen_with_the_lock():
            os.kill(worker, signal.SIGSTOP)
            time.sleep(0.001)
            if re.search(rf"WRITE {worker} ", Path("/proc/locks").read_text()):
                return True
            os.kill(worker, signal.SIGCONT)
            return False

        eventually(is_frozen_with_the_lock, every=0.002)
        eventually(lambda: service.api.output().count("job started") == 2)
        assert holder(service, job, attempt=2) != worker
        cancel(service.client, job)
