"""HTTP to a service: its key, retries, pages, and waiting for jobs."""

import logging
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, urlsplit
from uuid import uuid4

from pydantic_core import to_json

from smilefit.base.errors import InputError, SmilefitError
from smilefit.base.progress import OnProgress, Progress

if TYPE_CHECKING:
    from httpx import Response

# Busy, or away behind a proxy.
_PASSING = (429, 502, 503, 504)
_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 5.0
# Seconds that one request waits for a job: under the usual limit of a proxy, or between two steps.
_QUIET_WAIT, _WATCHED_WAIT = 25, 1
# A little over the service's own limit on one request's work.
_READ_SECONDS, _CONNECT_SECONDS = 330, 10
_PAGE_SIZE = 1000


class ServiceError(SmilefitError):
    """The service refused or is out of reach, or a job did not succeed.

    `status` is that of the HTTP answer, and `job` the id of a job that was made.
    """

    code = "service_unreachable"

    def __init__(
        self,
        message: str,
        *,
        status: int | None = None,
        job: str | None = None,
        code: str | None = None,
    ) -> None:
        super().__init__(message, code=code)
        self.status, self.job = status, job


class Connection:
    def __init__(self, url: str, key: str | None, retry_seconds: float) -> None:
        # Imported here, so that only a client waits for it.
        import httpx

        try:
            parts = urlsplit(url)
            is_address = parts.scheme in ("http", "https") and httpx.URL(url).host
        except (ValueError, httpx.InvalidURL):
            is_address = False
        if not is_address:
            raise InputError(
                f"url is {url!r:.80}: give one like http://127.0.0.1:8000", field="url"
            )
        key = (key or "").strip()
        if not (key.isascii() and key.isprintable()):
            raise InputError("key has characters that no key has: copy it again", field="key")
        self.url = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
        self._retry_seconds = retry_seconds
        self._http = httpx.Client(
            base_url=url,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=httpx.Timeout(_READ_SECONDS, connect=_CONNECT_SECONDS),
            # No proxy from the environment can reach this machine's own service.
            trust_env=parts.hostname not in _LOOPBACK,
        )

    def close(self) -> None:
        self._http.close()

    def send(
        self, method: str, path: str, body: Any = None, key: str | None = None, **options: Any
    ) -> Any:
        """The answer's JSON. While the service is busy or away, it is sent again under one key."""
        import httpx

        if body is not None:
            options["content"] = to_json(body, serialize_unknown=True)
            options["headers"] = {
                "Content-Type": "application/json",
                "Idempotency-Key": key or str(uuid4()),
            }
        deadline, pause = None, _FIRST_PAUSE
        while True:
            asked = ""
            failure: SmilefitError
            try:
                response = self._http.request(method, path, **options)
            except httpx.RequestError as error:
                failure = ServiceError(f"{self.url} does not answer: {error!r}")
            else:
                if response.status_code not in _PASSING:
                    return self._content(response)
                failure = self._refusal(response)
                asked = response.headers.get("Retry-After", "")
            deadline = deadline or time.monotonic() + self._retry_seconds
            if (left := deadline - time.monotonic()) <= 0:
                raise failure
            time.sleep(min(max(int(asked) if asked.isdecimal() else 0, pause), left))
            pause = min(2 * pause, _LONGEST_PAUSE)

    def items(self, path: str, **query: Any) -> Iterator[Any]:
        """Of every page of a list."""
        query = {"limit": _PAGE_SIZE} | query
        while True:
            page = self.send("GET", path, params=query)
            yield from page["items"]
            if not page["next_cursor"]:
                return
            query["cursor"] = page["next_cursor"]

    def run(self, path: str, body: Any, on_progress: OnProgress | None, key: str | None) -> Any:
        """Submit a job, and wait until it has succeeded."""
        if key is not None and not (key and key.isascii() and key.isprintable()):
            raise InputError("idempotency_key must be printable ASCII", field="idempotency_key")
        job = self.send("POST", path, body, key)
        try:
            return self.wait(job["id"], on_progress)
        except ServiceError:
            raise
        except BaseException:
            # An interrupt ends the work, as it does in the library. With a key of the caller's own
            # the job goes on, since the same call can pick it up again.
            if key is None:
                self._cancel(job["id"])
            raise

    def wait(self, job_id: str, on_progress: OnProgress | None) -> Any:
        """The job, once it has succeeded."""
        prefer = {"Prefer": f"wait={_WATCHED_WAIT if on_progress else _QUIET_WAIT}"}
        pause, next_check, told = _FIRST_PAUSE, time.monotonic() + _QUIET_WAIT, set[str]()
        while True:
            next_look = time.monotonic() + pause
            try:
                job = self.send("GET", f"/v1/jobs/{quote(job_id, safe='')}", headers=prefer)
            except ServiceError as error:
                if error.status not in (None, *_PASSING):
                    raise
                message = f"{error}. The job goes on: fetch it with load({job_id!r})"
                raise ServiceError(
                    message, status=error.status, job=job_id, code=error.code
                ) from None
            if on_progress:
                on_progress(Progress.model_validate(job["progress"]))
            if job["status"] == "succeeded":
                return job
            if job["status"] not in ("queued", "running"):
                cause = f"failed: {job['error']}" if job["status"] == "failed" else "was cancelled"
                code = job.get("error_code") or job["status"]
                raise ServiceError(f"job {job_id} {cause}", job=job_id, code=code)
            if time.monotonic() >= next_check:
                next_check = time.monotonic() + _QUIET_WAIT
                for reason in self._reasons_to_wait() - told:
                    logging.getLogger("smilefit").warning(
                        "job %s has not ended: %s", job_id, reason
                    )
                    told.add(reason)
            # A gateway may drop Prefer, and then every answer comes at once.
            time.sleep(max(next_look - time.monotonic(), 0))
            pause = min(2 * pause, _WATCHED_WAIT)

    def _reasons_to_wait(self) -> set[str]:
        """What the service says is wrong with it, such as that no worker is alive."""
        import httpx

        with suppress(httpx.RequestError, SmilefitError):
            answer = self._http.get("/readyz", timeout=_CONNECT_SECONDS)
            return set(self._content(answer).get("warnings", ()))
        return set()

    def _cancel(self, job_id: str) -> None:
        import httpx

        with suppress(httpx.RequestError):
            self._http.post(f"/v1/jobs/{job_id}/cancel", timeout=_CONNECT_SECONDS)

    def _content(self, response: "Response") -> Any:
        content = _json(response)
        if response.is_success and content is not None:
            return content
        raise self._refusal(response)

    def _refusal(self, response: "Response") -> SmilefitError:
        status, problem = response.status_code, _json(response)
        if not (isinstance(problem, dict) and "detail" in problem):
            detail = f"{self.url} answered {status}, and not as smilefit does"
            return ServiceError(detail, status=status)
        detail, code = str(problem["detail"]), problem.get("code", "unclassified")
        if status in (400, 413, 422):
            return InputError(detail, field=problem.get("field"), code=code)
        if status == 401:
            detail += ". A client takes it as key=, or from SMILEFIT_KEY"
        return ServiceError(detail, status=status, code=code)


def _json(response: "Response") -> Any:
    try:
        return response.json()
    except ValueError:
        return None
