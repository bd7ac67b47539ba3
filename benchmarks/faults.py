"""Breaks every part of a running installation in turn, and counts the jobs that were lost.

python -m benchmarks.faults [--runner embedded] [--broker /usr/bin/redis-server] [--jobs 10000]

It runs on the Dockerfile's install, with no development package.
"""

import argparse
import os
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import partial

import httpx
import psycopg
from sqlalchemy import func, select

from smilefit_worker.store.errors import Unavailable
from smilefit_worker.store.tables import job_tallies, jobs
from tests.servers.deployments import RUNNERS, Distributed
from tests.servers.image import build_image
from tests.servers.processes import eventually
from tests.servers.relays import RESULT
from tests.servers.workload import history, holder, quick, unique

LEASE_SECONDS = 3


@dataclass(frozen=True)
class Report:
    accepted: int
    faults: int
    least_in_flight: int
    run_again: int
    retried_submissions: int
    # Each of these must be zero.
    lost: int
    stuck: int
    duplicated: int
    differing_results: int


def kill_child(deployment, _):
    with suppress(ProcessLookupError):
        os.kill(holder(deployment), signal.SIGKILL)


def kill_worker(deployment, _):
    group = os.getpgid(holder(deployment))
    next(worker for worker in deployment.workers if worker.pid == group).kill()
    deployment.start_workers()


def kill_api(deployment, _):
    deployment.api.stop(signal.SIGKILL)
    deployment.start_api()


def restart_broker(deployment, seconds):
    deployment.broker.kill()
    time.sleep(seconds)
    deployment.broker.start()


def freeze_broker(deployment, seconds):
    with deployment.broker.frozen():
        time.sleep(seconds)


def restart_postgres(deployment, seconds):
    deployment.postgres.crash()
    time.sleep(seconds)
    deployment.postgres.start()


def freeze_child(deployment, seconds):
    child = holder(deployment)
    with suppress(ProcessLookupError):
        os.kill(child, signal.SIGSTOP)
        time.sleep(seconds)
        os.kill(child, signal.SIGCONT)


def silence_link(deployment, seconds):
    """A worker's link to Postgres stops in the middle of a result."""
    link = deployment.workers[0].link
    with link.falling_silent(RESULT):
        assert link.was_cut.wait(90)
        time.sleep(seconds)


def freeze_postgres(deployment, seconds):
    with deployment.postgres.frozen():
        time.sleep(seconds)


def lock_jobs(deployment, seconds):
    """As CREATE INDEX does."""
    with psycopg.connect(deployment.postgres.url) as connection:
        connection.execute("LOCK TABLE jobs IN SHARE MODE")
        time.sleep(seconds)


def faults_of(deployment):
    everywhere = [kill_child, freeze_child, kill_worker, kill_api]
    if isinstance(deployment, Distributed):
        of_postgres = [restart_postgres, freeze_postgres, lock_jobs, silence_link]
        return [*everywhere, restart_broker, freeze_broker, *of_postgres]
    return everywhere


class Submitter(threading.Thread):
    """A risk system: it keeps jobs in flight, and repeats a submission until it gets a 202."""

    def __init__(self, deployment, request, in_flight):
        super().__init__(daemon=True)
        self.deployment, self.request, self.in_flight = deployment, request, in_flight
        self.accepted, self.retries, self.finishing = [], 0, threading.Event()

    def run(self):
        with self.deployment.new_client() as client:
            while not self.finishing.is_set():
                if self._has_enough():
                    time.sleep(0.05)
                else:
                    eventually(partial(self._post, client, unique("key")))

    def _has_enough(self):
        with suppress(Unavailable):
            return unfinished(self.deployment) > self.in_flight + 2
        return False

    def _post(self, client, key):
        with suppress(httpx.TransportError):
            response = client.post(
                "/v1/calibrations", json=self.request, headers={"Idempotency-Key": key}
            )
            if response.status_code == 202:
                self.accepted.append(response.json()["id"])
                return True
            assert response.status_code == 503, response.text
        self.retries += 1
        return False


def read(deployment, query):
    with deployment.database.read() as connection:
        return connection.execute(query).scalars().all()


def count(deployment, *conditions):
    return read(deployment, select(func.count(jobs.c.id)).where(*conditions))[0]


def unfinished(deployment, *conditions):
    return count(deployment, jobs.c.finished_at.is_(None), *conditions)


def endings(deployment):
    return sum(read(deployment, select(job_tallies.c.jobs)))


def fault_run(deployment, request, in_flight, rounds, outage_seconds, least_jobs=0):
    underlying = unique("FAULTS")
    endings_before = endings(deployment)
    submitter = Submitter(deployment, request | {"underlying": underlying}, in_flight)
    submitter.start()
    levels = []
    faults = faults_of(deployment) * rounds
    for number, fault in enumerate(faults, start=1):
        levels.append(eventually(lambda: (level := unfinished(deployment)) >= in_flight and level))
        fault(deployment, outage_seconds)
        # Let the jobs that were hit end: a third loss would fail one, as it is meant to.
        started = select(jobs.c.id).where(jobs.c.finished_at.is_(None), jobs.c.attempts > 0)
        hit = read(deployment, started)
        eventually(lambda hit=hit: not unfinished(deployment, jobs.c.id.in_(hit)))
        share = least_jobs * number / len(faults)
        eventually(lambda share=share: len(submitter.accepted) >= share, seconds=600)
    submitter.finishing.set()
    submitter.join()
    with suppress(TimeoutError):
        eventually(lambda: not unfinished(deployment), seconds=60 + 2 * in_flight)

    accepted, ours = submitter.accepted, jobs.c.underlying == underlying
    entries = history(deployment.client, underlying)
    times_stored = Counter(entry["calibration"] for entry in entries)
    statuses = {job: deployment.client.get(f"/v1/jobs/{job}").json()["status"] for job in accepted}
    made = (len(entries), count(deployment, ours), endings(deployment) - endings_before)
    return Report(
        accepted=len(accepted),
        faults=len(levels),
        least_in_flight=min(levels),
        run_again=count(deployment, ours, jobs.c.attempts > 1),
        retried_submissions=submitter.retries,
        lost=sum(statuses[job] != "succeeded" or not times_stored[job] for job in accepted),
        stuck=unfinished(deployment, ours),
        duplicated=max(0, max(made) - len(accepted)),
        differing_results=sum(entry["params"] != entries[0]["params"] for entry in entries),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runner", choices=RUNNERS, default="distributed")
    parser.add_argument("--broker", help="a Redis binary to use in place of Valkey")
    parser.add_argument("--in-flight", type=int, default=200)
    parser.add_argument("--rounds", type=int, default=3, help="times that each fault is made")
    parser.add_argument("--jobs", type=int, default=10_000)
    arguments = parser.parse_args()
    options = {"lease_seconds": LEASE_SECONDS}
    if arguments.runner == "distributed":
        options |= {"broker_binary": arguments.broker, "links": True}
    with tempfile.TemporaryDirectory() as folder:
        command = [build_image(folder) / "smilefit"]
        with RUNNERS[arguments.runner](folder, command=command, **options) as deployment:
            report = fault_run(
                deployment,
                quick(),
                arguments.in_flight,
                arguments.rounds,
                2 * LEASE_SECONDS,
                arguments.jobs,
            )
    for name, figure in asdict(report).items():
        print(f"{name.replace('_', ' '):<22}{figure:>6}")
    sys.exit(bool(report.lost or report.stuck or report.duplicated or report.differing_results))


if __name__ == "__main__":
    main()
