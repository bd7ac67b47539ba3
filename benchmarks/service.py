"""The service's own speed: price throughput, the wait for a job, scaling and memory.

    python -m benchmarks.service [throughput] [waiting] [scaling] [memory]

Each function starts the servers it needs and returns its figures by name.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from statistics import median

import psutil
from fastapi import FastAPI

from smilefit.base.limits import MAX_OPTIONS, MAX_QUOTES
from tests.servers.deployments import RUNNERS, Embedded, environment
from tests.servers.processes import Process, free_port
from tests.servers.workload import ONE_PRICE, WAIT, dax, ended, many_prices, run, smile, submit

ROOT = Path(__file__).parents[1]


@contextmanager
def running(runner=Embedded, workers=2):
    with tempfile.TemporaryDirectory() as folder, runner(folder, workers) as deployment:
        yield deployment


def empty_app():
    """The yardstick: FastAPI parses the same body, and the route does nothing."""
    app = FastAPI()

    @app.post("/v1/prices")
    async def nothing(body: dict) -> dict:
        return {}

    return app


def price_throughput(seconds=3, rounds=3):
    """Requests a second for one price and delta, from wrk over 8 connections. None without wrk."""
    if not shutil.which("wrk"):
        return None
    with running() as service:
        script = service.folder / "post.lua"
        script.write_text(
            f"wrk.method = 'POST'; wrk.body = '{json.dumps(ONE_PRICE)}'\n"
            "wrk.headers['Content-Type'] = 'application/json'"
        )

        def rate(port):
            options = ["-t1", "-c8", f"-d{seconds}s", "-s", script]
            url = f"http://127.0.0.1:{port}/v1/prices"
            printed = subprocess.check_output(["wrk", *options, url], text=True)
            assert not re.search("Non-2xx|Socket errors", printed), printed
            return float(re.search(r"Requests/sec: +(\S+)", printed)[1])

        port = free_port()
        uvicorn = [sys.executable, "-m", "uvicorn", "--no-access-log", "--port", port]
        command = [*uvicorn, "--factory", "benchmarks.service:empty_app"]
        yardstick = Process(command, service.folder / "empty.log", cwd=ROOT, env=environment())
        try:
            yardstick.start().wait_for("Uvicorn running")
            pairs = [(rate(service.port), rate(port)) for _ in range(rounds)]
        finally:
            yardstick.kill()
    ours, empty = map(median, zip(*pairs, strict=True))
    return {"smilefit_per_second": ours, "empty_per_second": empty, "share": ours / empty}


def waiting_overhead(runner="embedded", repeats=21):
    """Milliseconds that a `Prefer: wait` client waits beyond the fit's own time: the medians."""
    surfaces = {"48_quotes_ms": dax(), "1764_quotes_ms": smile(14, 126)}
    with running(RUNNERS[runner]) as service:

        def overhead(body):
            started = time.perf_counter()
            response = service.client.post("/v1/calibrations", content=body, headers=WAIT)
            waited = time.perf_counter() - started
            return 1000 * (waited - response.json()["result"]["fit"]["seconds"])

        bodies = {
            name: json.dumps(surface | {"model": "heston"}) for name, surface in surfaces.items()
        }
        return {
            name: median(overhead(body) for _ in range(repeats)) for name, body in bodies.items()
        }


def worker_scaling(runner="embedded", jobs=30):
    """Seconds from the first submission of a batch of Bates fits to the end of its last.

    `fitting_share` is the part of two workers' time that went into fitting. Where that is high and
    the speed-up is not, the fits slowed each other down: the cores are shared.
    """

    def batch_seconds(workers):
        request = smile(14, 30) | {"model": "bates"}
        with running(RUNNERS[runner], workers) as service:
            client = service.client
            for warm_up in [submit(client, request) for _ in range(workers)]:
                ended(client, warm_up)
            batch = [submit(client, request | {"seed": seed}) for seed in range(jobs)]
            done = [ended(client, job) for job in reversed(batch)]
        assert {job["status"] for job in done} == {"succeeded"}
        last_end = max(datetime.fromisoformat(job["finished_at"]) for job in done)
        seconds = (last_end - datetime.fromisoformat(batch[0]["created_at"])).total_seconds()
        return seconds, sum(job["result"]["fit"]["seconds"] for job in done) / (seconds * workers)

    (one, _), (two, share) = batch_seconds(1), batch_seconds(2)
    return {
        "one_worker_seconds": one,
        "two_workers_seconds": two,
        "speed_up": one / two,
        "fitting_share": share,
    }


def peak_memory():
    """The highest resident size, in MB, that any one process of the service reaches. Linux only."""
    greeks = ["delta", "gamma", "vega", "theta", "rho", "parameters"]

    def fit(quotes):
        return lambda client: run(client, smile(40, quotes // 40) | {"model": "bates"})

    def price(client):
        client.post("/v1/prices", json=many_prices(MAX_OPTIONS, greeks=greeks)).raise_for_status()

    figures = {}
    for name, work in (
        ("20000_quotes_mb", fit(20_000)),
        (f"{MAX_OPTIONS}_options_mb", price),
        (f"{MAX_QUOTES}_quotes_mb", fit(MAX_QUOTES)),
    ):
        with running(workers=1) as service:
            figures[name] = peak_during(service, work)
    return figures


def peak_during(service, work):
    api, peaks, done = psutil.Process(service.api.pid), [], threading.Event()

    def sample():
        for process in (api, *api.children(recursive=True)):
            with suppress(OSError):
                status = Path(f"/proc/{process.pid}/status").read_text()
                peaks.extend(int(kib) * 1024e-6 for kib in re.findall(r"VmHWM:\s+(\d+)", status))

    def watch():
        # The kernel keeps each process's peak, but a request's own process is short-lived.
        while not done.wait(0.02):
            sample()

    threading.Thread(target=watch, daemon=True).start()
    try:
        work(service.client)
    finally:
        done.set()
    sample()
    return max(peaks)


def main(names):
    measures = {
        "throughput": lambda: {"embedded": price_throughput()},
        "waiting": lambda: {runner: waiting_overhead(runner) for runner in RUNNERS},
        "scaling": lambda: {runner: worker_scaling(runner) for runner in RUNNERS},
        "memory": lambda: {"embedded": peak_memory()},
    }
    for name in names or measures:
        for runner, figures in measures[name]().items():
            shown = ", ".join(f"{key} {value:.5g}" for key, value in (figures or {}).items())
            print(f"{name}, {runner}: {shown or 'needs wrk'}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
