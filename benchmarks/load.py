"""The latency of one price while the service is idle, and while it is busy with other work.

python -m benchmarks.load [--runner distributed]
"""

import argparse
import json
import threading
import time
from contextlib import contextmanager, nullcontext
from http.client import HTTPConnection

import numpy as np

from benchmarks.service import running
from smilefit.base.limits import MAX_OPTIONS
from tests.servers.deployments import RUNNERS
from tests.servers.workload import ONE_PRICE, cancel, holder, many_prices, slow, submit

REQUESTS_A_SECOND = 100


def latencies(service, seconds):
    """Milliseconds from when each request was due, so that a stall counts for all it delays."""
    connection, body = HTTPConnection("127.0.0.1", service.port), json.dumps(ONE_PRICE).encode()
    start, found = time.perf_counter(), []
    for number in range(int(seconds * REQUESTS_A_SECOND)):
        due = start + number / REQUESTS_A_SECOND
        time.sleep(max(due - time.perf_counter(), 0))
        connection.request("POST", "/v1/prices", body)
        response = connection.getresponse()
        assert response.status == 200, response.status
        response.read()
        found.append(1000 * (time.perf_counter() - due))
    connection.close()
    return found


@contextmanager
def busy_workers(service):
    jobs = [submit(service.client, slow()) for _ in range(service.size)]
    for job in jobs:
        holder(service, job)
    yield
    for job in jobs:
        cancel(service.client, job)


@contextmanager
def large_requests(service):
    body, done = json.dumps(many_prices(MAX_OPTIONS)).encode(), threading.Event()

    def repeat():
        while not done.is_set():
            service.client.post("/v1/prices", content=body).raise_for_status()

    sender = threading.Thread(target=repeat)
    sender.start()
    try:
        yield
    finally:
        done.set()
        sender.join()


def price_latency(runner="embedded", seconds=10):
    """The median, the 99th percentile and the worst, in milliseconds, under each load."""
    loads = {
        "idle": nullcontext,
        "every worker busy": busy_workers,
        f"{MAX_OPTIONS:,} options at a time": large_requests,
    }
    figures = {}
    with running(RUNNERS[runner]) as service:
        latencies(service, 1)
        for name, load in loads.items():
            with load(service):
                figures[name] = np.percentile(latencies(service, seconds), [50, 99, 100]).tolist()
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runner", choices=RUNNERS, default="embedded")
    print(f"{'milliseconds':<28}{'median':>8}{'99%':>8}{'worst':>8}")
    for name, figures in price_latency(parser.parse_args().runner).items():
        print(f"{name:<28}" + "".join(f"{figure:>8.1f}" for figure in figures))


if __name__ == "__main__":
    main()
