"""Follows jobs for the clients that wait on them, with one query for all."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from contextvars import Context

from anyio import to_thread

from smilefit_worker.database import Database, Unavailable
from smilefit_worker.jobs import JobSummary, find_jobs

_POLL_SECONDS = 0.005
# Looking for news may take at most one part in this many of the service's time.
_THRIFT = 5
_BATCH = 500


class Watcher:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._followers: dict[asyncio.Queue[JobSummary | None], JobSummary] = {}
        self._poller: asyncio.Task[None] | None = None
        self._is_closed = False

    async def changes(self, job: JobSummary) -> AsyncIterator[JobSummary]:
        """The job's later states, until it ends or the service stops."""
        news: asyncio.Queue[JobSummary | None] = asyncio.Queue()
        self._followers[news] = job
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

    def close(self) -> None:
        self._is_closed = True
        for news in self._followers:
            news.put_nowait(None)

    async def _poll(self) -> None:
        pause = _POLL_SECONDS
        while True:
            await asyncio.sleep(pause)
            if not (followers := dict(self._followers)):
                return
            job_ids = list({job.id for job in followers.values()})
            current, pause = await to_thread.run_sync(self._look, job_ids)
            for news, known in followers.items():
                job = current.get(known.id, known)
                if job != known and news in self._followers:
                    self._followers[news] = job
                    news.put_nowait(job)

    def _look(self, job_ids: list[str]) -> tuple[dict[str, JobSummary], float]:
        """The jobs, and how long to leave the database alone."""
        started = time.thread_time()
        try:
            current = {
                job.id: job
                for start in range(0, len(job_ids), _BATCH)
                for job in find_jobs(self._database, job_ids[start : start + _BATCH])
            }
        except Unavailable:
            return {}, 0.5
        return current, max(_POLL_SECONDS, _THRIFT * (time.thread_time() - started))
