"""With --processes, an instance still acts as one. Compose's tests run it on Celery."""

import json
import os
import queue
import select
import signal
import socket
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
import sqlalchemy

from smilefit_service.dispatch import Exchange, RemoteDispatcher
from smilefit_service.http.intake import MAX_BODY_BYTES
from smilefit_worker.store.tables import jobs
from tests.servers.api_processes import client_of_each, lasting_client, pid_behind
from tests.servers.deployments import Embedded
from tests.servers.processes import eventually, is_gone
from tests.servers.workload import (
    ONE_PRICE,
    WAIT,
    cancel,
    holder,
    many_prices,
    metric,
    quick,
    refusal,
    run,
    slow,
    submit,
)

pytestmark = pytest.mark.xdist_group("processes")

PRICED = (
    'smilefit_http_request_duration_seconds_count{method="POST",route="/v1/prices",status="200"}'
)


@pytest.fixture(scope="module")
def instance(tmp_path_factory):
    folder = tmp_path_factory.mktemp("processes")
    with Embedded(folder, 1, arguments=["--processes", 2], lease_seconds=3) as running:
        yield running


@pytest.fixture
def service(instance):
    """Started again, if the last test stopped it."""
    if not instance.api.is_running:
        instance.start_workers()
    return instance


def family(pid):
    return set(psutil.Process(pid).children(recursive=True))


def test_a_pool_of_connections_is_shared_out(service):
    def shares():
        with ExitStack() as stack, ThreadPoolExecutor(8) as pool:
            clients = [stack.enter_context(lasting_client(service)) for _ in range(8)]
            return list(Counter(pool.map(lambda c: pid_behind(service, c), clients)).values())

    # A process that the machine keeps waiting is passed over.
    assert any(shares() == [4, 4] for _ in range(10))


def test_a_job_is_submitted_to_one_process_and_followed_on_the_other(service):
    with client_of_each(service) as clients:
        for one, other in (clients.values(), reversed(clients.values())):
            job = submit(one, quick())
            last = other.get(f"/v1/jobs/{job['id']}/events").text.split("data: ")[-1]
            assert json.loads(last)["status"] == "succeeded"
            ready = one.get("/readyz").json()
            assert (ready["workers"], ready["notices"]) == (1, [])
    assert service.api.output().count("worker ready") == 1


def test_rings_reach_the_one_dispatcher_and_endings_every_process():
    rings, starts, told = queue.SimpleQueue(), [], queue.SimpleQueue()
    exchange = Exchange(SimpleNamespace(start=starts.append, ring=rings.put), 2)
    exchange.open()
    for place in range(2):
        assert not exchange.is_heard_by_all()
        remote = RemoteDispatcher(exchange.address, place)
        remote.start(lambda place=place: told.put(place))
        remote.ring(5 + place)
        assert rings.get(timeout=60) == 5 + place
    eventually(exchange.is_heard_by_all)
    (tell_of_ending,) = starts
    tell_of_ending()
    assert {told.get(timeout=60) for _ in range(2)} == {0, 1}


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_a_lost_process_is_replaced_and_its_requests_still_count(service, fault):
    before = metric(service.client, PRICED)
    with client_of_each(service) as clients:
        for client in clients.values():
            client.post("/v1/prices", json=ONE_PRICE).raise_for_status()
        eventually(lambda: [metric(c, PRICED) for c in clients.values()] == [before + 2] * 2)
    lost, kept = clients
    os.kill(lost, fault)
    run(service.client, quick())
    eventually(lambda: is_gone(lost))
    with client_of_each(service) as clients:
        assert kept in clients
        assert [metric(client, PRICED) for client in clients.values()] == [before + 2] * 2


def test_two_large_requests_are_the_instances_limit_and_a_killed_process_frees_its_share(service):
    large = many_prices(30_000)
    with client_of_each(service) as clients, ThreadPoolExecutor(2) as pool:
        answers, held = [], []
        for pid, client in clients.items():
            before = family(pid)
            answers.append(pool.submit(client.post, "/v1/prices", json=large))
            held += eventually(lambda pid=pid, before=before: family(pid) - before, every=0.005)
            held[-1].suspend()
        try:
            assert refusal(service.client.post("/v1/prices", json=large), 429)
            os.kill(lost := next(iter(clients)), signal.SIGKILL)
            held[0].kill()
            eventually(lambda: is_gone(lost))
            assert service.client.post("/v1/prices", json=many_prices(6000)).status_code == 200
        finally:
            held[1].resume()
        assert answers[1].result().status_code == 200


def test_large_bodies_cannot_pile_up_across_the_processes(service):
    head = b"POST /v1/prices HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n"
    with ExitStack() as stack:
        address = ("127.0.0.1", service.port)
        senders = [stack.enter_context(socket.create_connection(address, 60)) for _ in range(5)]
        for sender in senders:
            sender.sendall(head % MAX_BODY_BYTES + b" " * (MAX_BODY_BYTES - 1))
        refused, _, _ = select.select(senders, [], [], 60)
        assert refused[0].recv(100).startswith(b"HTTP/1.1 429")


def test_a_stop_answers_those_who_wait_hands_jobs_back_and_leaves_nothing(service):
    with client_of_each(service) as clients, ThreadPoolExecutor(2) as pool:
        counts = Path(psutil.Process(min(clients)).environ()["PROMETHEUS_MULTIPROC_DIR"])
        accepted = service.api.output().count("job accepted")
        waiting = [
            pool.submit(client.post, "/v1/calibrations", json=slow(), headers=WAIT)
            for client in clients.values()
        ]
        eventually(lambda: service.api.output().count("job accepted") == accepted + 2)
        holder(service)
        children, earlier = family(service.api.pid), len(service.api.output())
        assert service.api.stop() == 0
    eventually(lambda: all(is_gone(child.pid) for child in children))
    said = [json.loads(line) for line in service.api.output()[earlier:].splitlines()]
    assert {line["level"] for line in said} == {"INFO"}
    assert not counts.exists()
    assert [each.result().status_code for each in waiting] == [202, 202]
    with service.database.write() as connection:
        stopped = jobs.c.id.in_([each.result().json()["id"] for each in waiting])
        rows = connection.execute(sqlalchemy.select(jobs.c.status, jobs.c.losses).where(stopped))
        assert rows.all() == [("queued", 0)] * 2
    service.start_workers()
    for each in waiting:
        cancel(service.client, each.result().json())


def test_no_process_outlives_a_killed_main_process(service):
    children = family(service.api.pid)
    service.api.stop(signal.SIGKILL)
    eventually(lambda: all(is_gone(child.pid) for child in children))
