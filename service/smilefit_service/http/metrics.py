"""Prometheus metrics. Those of jobs come from the database, so they cover every worker."""

import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate
from typing import Any

from prometheus_client import REGISTRY, Histogram, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from smilefit_service.backend import Backend
from smilefit_worker.store.errors import SchemaMismatch, Unavailable
from smilefit_worker.store.statistics import DURATIONS, Statistics, read_statistics

_LATENCY = Histogram(
    "smilefit_http_request_duration_seconds",
    "Time to answer a request",
    ["method", "route", "status"],
    buckets=(0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30),
)


def observe_request(method: str, route: str, status: int, seconds: float) -> None:
    _LATENCY.labels(method, route, status).observe(seconds)


def render_metrics(backend: Backend) -> bytes:
    own: Any = REGISTRY
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        # Several processes count in files, which any of them can add up. The dead ones' stay.
        # Python's process_* and python_* series are left out: they would be of one process.
        own = MultiProcessCollector(None)  # type: ignore[no-untyped-call]
    return generate_latest(own) + generate_latest(_JobMetrics(backend))


class _JobMetrics(Collector):
    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    def collect(self) -> Iterator[Metric]:
        found, workers, is_up = None, 0, False
        with suppress(Unavailable, SchemaMismatch):
            workers = self._backend.dispatcher.workers()
            found = read_statistics(self._backend.database)
            self._backend.check_ready()
            is_up = True
        yield GaugeMetricFamily("smilefit_database_up", "1 if it can accept jobs", int(is_up))
        if found:
            yield GaugeMetricFamily("smilefit_workers", "Processes alive to run jobs", workers)
            yield GaugeMetricFamily("smilefit_jobs_queued", "Jobs that wait", found.queued)
            yield GaugeMetricFamily("smilefit_jobs_running", "Jobs that run", found.running)
            yield GaugeMetricFamily(
                "smilefit_queue_age_seconds",
                "Age of the oldest queued job",
                found.oldest_queued_seconds,
            )
            yield from _ended_jobs(found)
            yield _fit_errors(found)
            yield _fit_ages(found)


def _ended_jobs(found: Statistics) -> Iterator[Metric]:
    labels = ["kind", "status"]
    outcomes = CounterMetricFamily("smilefit_jobs_ended", "Jobs that ended", labels=labels)
    durations = HistogramMetricFamily(
        "smilefit_job_duration_seconds", "From a job's first start to its end", labels=labels
    )
    for group in sorted({(row.kind, row.status) for row in found.tallies}):
        rows = [row for row in found.tallies if (row.kind, row.status) == group]
        counts = {row.up_to_seconds: row.jobs for row in rows}
        totals = accumulate(counts.get(bound, 0) for bound in DURATIONS)
        buckets = list(zip(map(floatToGoString, DURATIONS), totals, strict=True))
        outcomes.add_metric(group, sum(counts.values()))
        durations.add_metric(group, buckets, sum(row.seconds for row in rows))
    yield outcomes
    yield durations


def _fit_errors(found: Statistics) -> Metric:
    errors = GaugeMetricFamily("smilefit_fit_iv_rmse", "Of the most recent fit, or its marks")
    for (underlying, model, term_structure), iv_rmse in found.iv_rmse.items():
        labels = {"underlying": underlying, "model": model}
        if term_structure != "none":
            labels["term_structure"] = term_structure
        errors.add_sample(errors.name, labels, iv_rmse)
    return errors


def _fit_ages(found: Statistics) -> Metric:
    meaning = "From the valuation date of the latest published fit"
    ages = GaugeMetricFamily("smilefit_fit_age_seconds", meaning, labels=["underlying"])
    for underlying, seconds in found.fit_age_seconds.items():
        ages.add_metric([underlying], seconds)
    return ages
