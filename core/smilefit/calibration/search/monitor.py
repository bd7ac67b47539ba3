"""Counts evaluations, reports progress and keeps the time limit."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from time import perf_counter

from smilefit.base.progress import OnProgress, Progress

_REPORT_EVERY = 0.02
_SEARCH_SHARE = 0.95


class Monitor:
    def __init__(self, time_limit: float | None, on_progress: OnProgress | None) -> None:
        self.evaluations = 0
        self.was_cut_short = False
        self._start = perf_counter()
        self._limit = time_limit or inf
        self._on_progress = on_progress
        self._stage, self._fraction, self._best = "start", 0.0, inf
        self._reported, self._share = -inf, 1.0

    @property
    def seconds(self) -> float:
        """Of the calibration's own work: the clock stops while `on_progress` runs."""
        return perf_counter() - self._start

    def is_out_of_time(self) -> bool:
        """Ask only where a yes cuts work short, since the result will say so."""
        self.was_cut_short |= self.seconds > self._limit
        return self.was_cut_short

    def enter(self, stage: str, fraction: float) -> None:
        if stage != self._stage:
            self._reported = -inf
        self._stage, self._fraction = stage, max(fraction * self._share, self._fraction)
        self._report()

    @contextmanager
    def within(self, share: float) -> Iterator[None]:
        """For a search that is only this share of the work."""
        self._share = share
        yield
        self._share = 1.0

    def count(self, evaluations: int, best: float = inf) -> None:
        self.evaluations += evaluations
        self._best = min(self._best, best)
        self._report()

    def _report(self) -> None:
        if self._on_progress and self.seconds > self._reported + _REPORT_EVERY:
            self._reported = self.seconds
            best = self._best if self._best < inf else None
            # A time limit may end the search before its stages do.
            fraction = max(self._fraction, _SEARCH_SHARE * min(self.seconds / self._limit, 1.0))
            paused = perf_counter()
            self._on_progress(Progress(stage=self._stage, fraction=fraction, best_objective=best))
            self._start += perf_counter() - paused
