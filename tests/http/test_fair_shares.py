"""One caller cannot keep the others waiting."""

import json
import socket
from contextlib import ExitStack, contextmanager

import psutil
import pytest

from tests.servers.deployments import Embedded
from tests.servers.processes import eventually
from tests.servers.workload import (
    HESTON,
    ONE_PRICE,
    cancel,
    ended,
    flat,
    look,
    many_prices,
    refusal,
    run,
    slow,
    submit,
    unique,
)

# With no diffusion the transform never decays, so each maturity is refined up to the cap.
HARD = {"model": "merton", "params": {"vol": 0, "intensity": 1, "jump_mean": -0.1, "jump_std": 0}}


@contextmanager
def caller(service, path, body):
    """Sends the request, and leaves at the end of the block."""
    text = json.dumps(body).encode()
    head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(text)}\r\n\r\n"
    with socket.create_connection(("127.0.0.1", service.port)) as connection:
        connection.sendall(head.encode() + text)
        yield


def left(service):
    return sum(line.get("status") == 499 for line in service.api.events())


def hard_prices(count):
    options = [{"type": "call", "strike": 100, "maturity": 1 + n / 1000} for n in range(count)]
    return ONE_PRICE | HARD | {"options": options}


@pytest.mark.xdist_group("embedded")
def test_work_ends_when_its_caller_leaves_and_the_wait_for_a_process_is_bounded(embedded):
    client, api, name = embedded.client, psutil.Process(embedded.api.pid), unique()
    market = {"spot": 100, "rate": 0.04, "dividends": [{"maturity": 0.3, "amount": 1}]}
    run(client, flat(0.2, underlying=name, market=market))
    put = {"underlying": name, "quantity": 1, "type": "put", "exercise": "american"}
    book = {
        "positions": [put | {"strike": 80 + n / 10, "maturity": 1} for n in range(300)],
        "scenarios": [{"spot_shift": n / 200, "vol_shift": n / 1000} for n in range(30)],
    }
    before, gone = set(api.children(recursive=True)), left(embedded)

    def children():
        return set(api.children(recursive=True)) - before

    with ExitStack() as callers:
        callers.enter_context(caller(embedded, "/v1/books", book))
        callers.enter_context(caller(embedded, "/v1/prices", hard_prices(9000)))
        eventually(lambda: len(children()) == 2)
        # Held still, they would never end by themselves.
        for child in children():
            child.suspend()
        callers.enter_context(caller(embedded, "/v1/prices", many_prices(6000)))
        response = client.post("/v1/prices", json=many_prices(6000))
        assert refusal(response, 429)["code"] == "service_busy"
        assert int(response.headers["Retry-After"]) > 0
    eventually(lambda: not children() and left(embedded) == gone + 2)
    assert client.post("/v1/prices", json=many_prices(6000)).status_code == 200


@pytest.mark.xdist_group("embedded")
def test_work_in_a_thread_ends_too_and_goes_to_no_process(embedded):
    gone = left(embedded)
    with caller(embedded, "/v1/prices", hard_prices(3000)):
        embedded.client.get("/healthz")
    eventually(lambda: left(embedded) == gone + 1)


def barriers():
    barrier = {"kind": "barrier", "type": "call", "knock": "up_and_out", "strike": 100}
    products = [barrier | {"barrier": 120 + n, "maturity": 1 + n / 100} for n in range(200)]
    market = {"spot": 100}
    return {"model": "heston", "params": HESTON, "market": market, "products": products}


def test_short_jobs_get_through_while_long_ones_hold_every_worker(service, client):
    long_jobs = [submit(client, barriers() | {"tolerance": 1e-7}, "/v1/exotics")]
    long_jobs += [submit(client, slow()) for _ in range(service.size - 1)]
    eventually(lambda: all(look(client, job)["status"] == "running" for job in long_jobs))
    assert run(client, flat(0.2))["attempts"] == 1
    surface = {name: flat(0.2)[name] for name in ("market", "quotes")}
    run(client, surface | {"models": ["black_scholes", "dvnj"]}, "/v1/comparisons")
    for job in long_jobs:
        assert (look(client, job)["status"], cancel(client, job)["attempts"]) == ("running", 1)


def test_a_job_that_is_too_long_for_a_pause_waits_and_costs_the_other_nothing(tmp_path):
    with Embedded(tmp_path, 1, max_job_seconds=12) as service:
        client = service.client
        first, second = submit(client, slow(time_limit=5)), submit(client, slow())
        short = submit(client, flat(0.2))
        assert ended(client, short)["status"] == "succeeded"
        assert (look(client, second)["status"], look(client, second)["attempts"]) == ("queued", 1)
        done = ended(client, first)
        assert (done["status"], done["attempts"]) == ("succeeded", 1)
        assert done["result"]["fit"]["seconds"] < 10
        eventually(lambda: look(client, second)["attempts"] == 2)
