"""The Celery application that the service and its workers share.

A message names no job. It tells a worker to claim from the database, so the order of jobs is the
database's, and a message that is lost or doubled does no harm.
"""

import logging
import os
from contextlib import suppress
from urllib.parse import parse_qs, urlsplit

from celery import Celery

from smilefit.base.errors import InputError
from smilefit_worker.attempt import longest_attempt
from smilefit_worker.logs import log
from smilefit_worker.settings import Settings

QUEUE = "smilefit"
TASK = "smilefit.run_jobs"
# The channel on which workers tell services, through Postgres, that a job has ended.
ENDINGS = "smilefit_endings"
# A task takes job after job for this long, which spares a trip to the broker between them.
SHIFT_SECONDS = 30.0

_CERTIFICATE_CHECKS = (
    "required",
    "optional",
    "none",
    "CERT_REQUIRED",
    "CERT_OPTIONAL",
    "CERT_NONE",
)


def celery_app(settings: Settings) -> Celery:
    # They would beat the settings below.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
        log("variable ignored", logging.WARNING, name=name, reason="only SMILEFIT_ settings count")
    app = Celery("smilefit", broker=_url(settings), set_as_current=False)
    app.conf.update(
        task_default_queue=QUEUE,
        task_ignore_result=True,
        # Late acknowledgement crashes a worker when Redis restarts; leases do its job instead.
        task_acks_late=False,
        task_publish_retry=False,
        # The last resort, for a process so stuck that it cannot end itself.
        task_time_limit=SHIFT_SECONDS + longest_attempt(settings),
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=1,
        worker_proc_alive_timeout=60,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        # By default, a publish to a frozen Redis never returns.
        broker_transport_options={
            "socket_timeout": 2,
            "socket_connect_timeout": 2,
            "max_retries": 0,
        },
    )
    return app


def listening_workers(settings: Settings) -> list[str]:
    """Those that answer through the broker, if there is one and it is up."""
    if settings.broker_url is None:
        return []
    app = celery_app(settings)
    with suppress(Exception), app:  # redis, kombu and the socket each have their own
        return [f"worker {name}" for answer in app.control.ping(timeout=1) for name in answer]
    return []


def _url(settings: Settings) -> str:
    """Celery takes any certificate unless the URL asks for a check, and after a typing mistake."""
    url = settings.broker_url.get_secret_value() if settings.broker_url else ""
    if not url.startswith(("redis://", "rediss://", "redis+socket://")):
        raise InputError("SMILEFIT_BROKER_URL must be set, and look like redis://host:6379/0")
    query = urlsplit(url).query
    checks = parse_qs(query).get("ssl_cert_reqs", [])
    if not set(checks) <= set(_CERTIFICATE_CHECKS):
        raise InputError("SMILEFIT_BROKER_URL: ssl_cert_reqs must be required, optional or none")
    if url.startswith("rediss://") and not checks:
        return f"{url.rstrip('?')}{'&' if query else '?'}ssl_cert_reqs=required"
    return url
