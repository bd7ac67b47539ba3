"""A risk system's night: a batch's use of the workers, its growth, and the bytes that a fit stores.

python -m benchmarks.batches [night] [growth] [faults] [--runner distributed]
python -m benchmarks.batches storage --file CHAIN [--runner distributed]
"""

import argparse
import json
import tempfile
import threading
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import httpx
import psutil
from sqlalchemy import select, text

from benchmarks import faults
from benchmarks.service import running
from smilefit_service.submission.batches import MAX_ITEMS
from smilefit_worker.store.errors import Unavailable
from smilefit_worker.store.tables import jobs, metadata
from tests.servers.deployments import RUNNERS
from tests.servers.processes import eventually
from tests.servers.workload import WAIT, dax, history, quick, run, submit

ITEMS = 500


def surfaces(count, **fields):
    """The DAX surface, at another level of volatility for each underlying."""
    quotes = dax()["quotes"]
    return [
        dax(
            underlying=f"U{number}",
            quotes=[
                q | {"implied_vol": q["implied_vol"] * (0.8 + 0.4 * number / count)} for q in quotes
            ],
            **fields,
        )
        for number in range(count)
    ]


def finished(service, job):
    def has_ended():
        with suppress(httpx.TransportError):
            answer = service.client.get(f"/v1/jobs/{job['id']}", headers=WAIT).json()
            return answer.get("finished_at") and answer

    return eventually(has_ended, seconds=3600)


def spans(service):
    with service.database.read() as connection:
        query = select(jobs.c.parent, jobs.c.created_at, jobs.c.started_at, jobs.c.finished_at)
        return connection.execute(query.where(jobs.c.attempts > 0)).all()


def night(runner):
    """Heston by the default method on two workers, with a single job every second meanwhile."""
    with running(RUNNERS[runner], 2) as service:
        batch = submit(
            service.client, {"calibrations": surfaces(ITEMS, model="heston")}, "/v1/batches"
        )
        while not service.client.get("/v1/jobs?kind=batch").json()["items"][0]["finished_at"]:
            run(service.client, quick())
            time.sleep(1)
        counts, rows = finished(service, batch)["result"]["counts"], spans(service)
    items, singles = [r for r in rows if r.parent], [r for r in rows if not r.parent]
    start, end = items[0].created_at, max(row.finished_at for row in items)
    held = sum(max((min(row.finished_at, end) - row.started_at).total_seconds(), 0) for row in rows)
    fits = sorted((row.finished_at - row.started_at).total_seconds() for row in items)
    overtakers = [sum(s.created_at < r.started_at < s.started_at for r in items) for s in singles]
    return {
        "succeeded": counts["succeeded"],
        "seconds": (end - start).total_seconds(),
        "share of the time that workers held a job": held / (2 * (end - start).total_seconds()),
        "median fit, seconds": fits[len(fits) // 2],
        "longest fit, seconds": fits[-1],
        "single jobs": len(singles),
        "their longest wait, seconds": max(
            (s.started_at - s.created_at).total_seconds() for s in singles
        ),
        "most items begun while one waited": max(overtakers),
    }


def growth(runner):
    """Quick fits, so that the batch's own costs show. Memory is the largest process's peak."""
    figures = {}
    for count in (ITEMS, 10 * ITEMS):
        body = json.dumps({"calibrations": surfaces(count, model="black_scholes", method="local")})
        with running(RUNNERS[runner], 2) as service, _Watch(service) as watch:
            started = time.perf_counter()
            batch = service.client.post("/v1/batches", content=body).raise_for_status().json()
            accepted = time.perf_counter()
            assert finished(service, batch)["result"]["counts"]["succeeded"] == count
            ended = time.perf_counter()
            figures |= {
                f"{count}: seconds to the 202": accepted - started,
                f"{count}: seconds to the result": ended - started,
                f"{count}: CPU seconds": watch.cpu_seconds(),
                f"{count}: MB above idle": (watch.peak - watch.idle) / 1e6,
            }
            too_many = json.dumps({"calibrations": [{"quote_set": "x"}] * (MAX_ITEMS + 1)})
            started = time.perf_counter()
            assert service.client.post("/v1/batches", content=too_many).status_code == 422
            figures["seconds to refuse one item too many"] = time.perf_counter() - started
    return figures


class _Watch(threading.Thread):
    """Samples the processes of the API and the workers."""

    def __init__(self, service):
        super().__init__(daemon=True)
        self._roots = {psutil.Process(each.pid) for each in (service.api, *service.workers)}
        self._done, self._cpu = threading.Event(), {}
        self.peak = self.idle = self._sample()
        self._idle_cpu = sum(self._cpu.values())

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self.join()

    def run(self):
        while not self._done.wait(0.1):
            self.peak = max(self.peak, self._sample())

    def cpu_seconds(self):
        return sum(self._cpu.values()) - self._idle_cpu

    def _sample(self):
        sizes = [0]
        for root in self._roots:
            for process in (root, *root.children(recursive=True)):
                with suppress(psutil.Error):
                    self._cpu[process.pid] = sum(process.cpu_times()[:2])
                    sizes.append(process.memory_info().rss)
        return max(sizes)


def batch_under_faults(service, items, outage_seconds):
    """Each fault of the long run in turn. Half of the items wait for the one before."""
    chained = [{"regularization": {"prior": "previous", "strength": 1e-6}}, {}]
    body = [item | {"underlying": f"S{n % 10}"} | chained[n % 2] for n, item in enumerate(items)]
    endings = faults.endings(service)
    batch, met = submit(service.client, {"calibrations": body}, "/v1/batches"), 0
    ours = jobs.c.parent == batch["id"]

    def left(*conditions):
        while True:
            with suppress(Unavailable):
                return faults.unfinished(service, ours, *conditions)

    for fault in faults.faults_of(service):
        if left() > len(service.workers):
            fault(service, outage_seconds)
            met += 1
            # Let the items that were hit end: a third loss would fail one, as it is meant to.
            hit = faults.read(service, select(jobs.c.id).where(ours, jobs.c.attempts > 0))
            eventually(lambda hit=hit: not left(jobs.c.id.in_(hit)))
    answered = finished(service, batch)["result"]["items"]
    stored = Counter(e["calibration"] for n in range(10) for e in history(service.client, f"S{n}"))
    return {
        "faults": met,
        "items run again": faults.count(service, ours, jobs.c.attempts > 1),
        "items done once": sum(stored[item["calibration"]] == 1 for item in answered),
        "endings beyond the items' and the batch's": faults.endings(service)
        - endings
        - len(items)
        - 1,
    }


def under_faults(runner):
    options = {"lease_seconds": faults.LEASE_SECONDS} | (
        {"links": True} if runner != "embedded" else {}
    )
    with tempfile.TemporaryDirectory() as folder, RUNNERS[runner](folder, **options) as service:
        return batch_under_faults(service, surfaces(ITEMS, model="bates"), 2 * faults.LEASE_SECONDS)


def stored_bytes(database):
    """Of all tables, with their indexes and their free space, as they lie on the disk."""
    with database.read() as connection:
        if database.is_sqlite:
            pages = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
            return connection.execute(text(pages)).scalar()
        size = text("SELECT pg_total_relation_size(:table)")
        return sum(connection.execute(size, {"table": name}).scalar() for name in metadata.tables)


def bytes_a_quote(service, file, fields=None, fits=20, **request):
    """The database's growth by further fits of one quote set, each with other model prices."""
    read = service.client.post("/v1/quote-sets", files={"file": file}, data=fields).json()
    body = {"model": "heston", "method": "local", "underlying": "X", "quote_set": read["id"]}
    sizes = []
    for number in range(fits + 1):
        run(service.client, body | request | {"fixed": {"kappa": 1 + number / 10}})
        sizes.append(stored_bytes(service.database))
    return (sizes[-1] - sizes[0]) / fits / read["kept"]


def storage(runner, path):
    with running(RUNNERS[runner], 1) as service:
        figures = {"bytes a quote, further fit": bytes_a_quote(service, path.read_bytes())}
        (job, *_) = service.client.get("/v1/jobs").json()["items"]
        figures["quotes"] = history(service.client, "X")[0]["fit"]["quotes_used"]
        for name, query, coding in (
            ("result", "", "identity"),
            ("with gzip", "", "gzip"),
            ("with quotes=false", "?quotes=false", "identity"),
        ):
            answer = service.client.get(
                f"/v1/jobs/{job['id']}{query}", headers={"Accept-Encoding": coding}
            )
            figures[f"{name}, kB on the wire"] = answer.num_bytes_downloaded / 1000
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=["night", "growth", "faults"])
    parser.add_argument("--runner", choices=RUNNERS, default="embedded")
    parser.add_argument("--file", type=Path, help="a quote file, for `storage`")
    arguments = parser.parse_args()
    parts = {"night": night, "growth": growth, "faults": under_faults}
    parts["storage"] = lambda runner: storage(runner, arguments.file)
    for part in arguments.parts:
        for name, figure in parts[part](arguments.runner).items():
            print(f"{part:<8}{name:<46}{figure:>10.4g}", flush=True)


if __name__ == "__main__":
    main()
