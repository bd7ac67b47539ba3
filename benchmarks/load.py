"""The latency of one price while the service is idle, and while it is busy with other work.

python -m benchmarks.load [--runner distributed] [latency] [processes]

`processes` gives the requests a second of `serve --processes 2` beside those of one process.
"""

import argparse
import json
import re
import selectors
import socket
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager, nullcontext
from http.client import HTTPConnection

import numpy as np
import psutil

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


def saturate(service, body, seconds, connections=8):
    """Requests a second, and the cores that the service and this client used meanwhile.

    On bare sockets, since the client takes its CPU from the same cores.
    """
    request = b"POST /v1/prices HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n%s"
    request %= (len(body), body)
    main = psutil.Process(service.api.pid)
    family = [main, *main.children(recursive=True)]

    def clocks():
        served = sum(sum(process.cpu_times()[:2]) for process in family)
        return np.array([time.perf_counter(), served, time.process_time()])

    with ExitStack() as stack, selectors.DefaultSelector() as selector:
        for _ in range(connections):
            connection = stack.enter_context(socket.create_connection(("127.0.0.1", service.port)))
            selector.register(connection, selectors.EVENT_READ, bytearray())
            connection.sendall(request)
        start, answers = clocks(), 0
        while time.perf_counter() < start[0] + seconds:
            for (connection, _, _, received), _ in selector.select(1):
                received += connection.recv(2**16)
                head, _, content = received.partition(b"\r\n\r\n")
                if content and len(content) == int(re.search(rb"content-length: (\d+)", head)[1]):
                    assert head.startswith(b"HTTP/1.1 200"), received
                    answers += 1
                    received.clear()
                    connection.sendall(request)
        elapsed, served, own = clocks() - start
    return answers / elapsed, served / elapsed, own / elapsed


def process_scaling(runner="embedded", seconds=2, rounds=5):
    """By request, the medians of `saturate` for one process and for two, measured in turns."""
    bodies = {"one option": ONE_PRICE, "fifty options": many_prices(50)}
    figures = {}
    with ExitStack() as stack:
        services = []
        for processes in (1, 2):
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            service = RUNNERS[runner](folder, 1, arguments=["--processes", processes])
            services.append(stack.enter_context(service))
        for name, body in bodies.items():
            text = json.dumps(body).encode()
            found = [
                [saturate(each, text, seconds) for each in services] for _ in range(rounds + 1)
            ]
            # The first round warms up.
            figures[name] = np.median(found[1:], axis=0).tolist()
    return figures


def print_latency(runner):
    print(f"{'milliseconds':<28}{'median':>8}{'99%':>8}{'worst':>8}")
    for name, figures in price_latency(runner).items():
        print(f"{name:<28}" + "".join(f"{figure:>8.1f}" for figure in figures))


def print_scaling(runner):
    for name, (one, two) in process_scaling(runner).items():
        print(f"{name}: two processes answer {two[0] / one[0]:.2f} times as many as one")
        for count, (rate, served, own) in enumerate((one, two), start=1):
            print(f"  {count}: {rate:.0f} a second, on {served:.2f} cores; the client on {own:.2f}")


def main():
    measures = {"latency": print_latency, "processes": print_scaling}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runner", choices=RUNNERS, default="embedded")
    parser.add_argument("measures", nargs="*", help=f"of {', '.join(measures)}; by default all")
    arguments = parser.parse_args()
    for name in arguments.measures or measures:
        measures[name](arguments.runner)


if __name__ == "__main__":
    main()
