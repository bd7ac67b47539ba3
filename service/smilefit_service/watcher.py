"""Follows jobs for the clients that wait on them, with one query for all."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from contextvars import Context

from anyio import to_thread

from smilefit_worker.store.database import Database
from smilefit_worker.store.errors import Unavailable
from smilefit_worker.store.jobs import JobSummary, find_jobs

# For progress, and for the endings that no runner tells of.
_POLL_SECONDS = 0.2
_BATCH = 500


class Watcher:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._followers: dict[asyncio.Queue[JobSummary | None], JobSummary] = {}
        self._poller: asyncio.Task[None] | None = None
        self._is_worth_a_look = asyncio.Event()
        self._is_closed = False

    async def changes(self, job: JobSummary) -> AsyncIterator[JobSummary]:
        """The job's later states, until it ends or the service stops."""
        news: asyncio.Queue[JobSummary | None] = asyncio.Queue()
        self._followers[news] = job
        self._is_worth_a_look.set()
        if self._poller is None or self._poller.done():
            self._poller = asyncio.create_task(self._poll(), context=Context())
        try:
            while not (job.has_ended or self._is_closed) and (changed := await news.get()):
                yield (job := changed)
        finally:
            del self._followers[news]

    async def wait(self, job: JobSummary, seconds: float) -> JobSummary:
        """The job when it ends, or as it is after so many seconds."""
        if seconds > 0:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    async for changed in self.changes(job):
                        job = changed
        return job

    def wake(self) -> None:
        """Look now. Call it from any thread."""
        if self._poller and not self._is_closed:
            self._poller.get_loop().call_soon_threadsafe(self._is_worth_a_look.set)

    def close(self) -> None:
        self._is_closed = True
        for news in self._followers:
            news.put_nowait(None)

    async def _poll(self) -> None:
        while followers := dict(self._followers):
            self._is_worth_a_look.clear()
            current = await to_thread.run_sync(self._look, {job.id for job in followers.values()})
            for news, known in followers.items():
                job = current.get(known.id, known)
                if job != known and news in self._followers:
                    self._followers[news] = job
                    news.put_nowait(job)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._is_worth_a_look.wait(), _POLL_SECONDS)

    def _look(self, job_ids: set[str]) -> dict[str, JobSummary]:
        ordered = list(job_ids)
        with suppress(Unavailable):
            return {
                job.id: job
                for start in range(0, len(ordered), _BATCH)
                for job in find_jobs(self._database, ordered[start : start + _BATCH])
            }
        return {}
