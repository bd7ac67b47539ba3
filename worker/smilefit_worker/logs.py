"""Logs as one JSON object a line, so that text from users can never forge a line."""

import json
import logging
import os
import sys
import traceback
from contextlib import suppress
from contextvars import ContextVar
from datetime import UTC, datetime

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_own = logging.getLogger("smilefit")


def log(event: str, level: int = logging.INFO, *, trace: bool = False, **fields: object) -> None:
    """Log an event with its fields; `trace` adds the exception being handled."""
    # Written directly: making a LogRecord would cost a tenth of the time of a small request.
    if _own.isEnabledFor(level):
        _write(event, level, fields | {"traceback": traceback.format_exc()} if trace else fields)


def configure_logs(level: str) -> None:
    """Send this process's logs to standard error. Libraries are heard only when they warn."""
    logging.basicConfig(handlers=[_Libraries()], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    _own.setLevel(level)


class _Libraries(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        fields: dict[str, object] = {"logger": record.name}
        if record.exc_info:
            fields["traceback"] = logging.Formatter().formatException(record.exc_info)
        _write(record.getMessage(), record.levelno, fields)


def _write(event: str, level: int, fields: dict[str, object]) -> None:
    line: dict[str, object] = {
        "time": datetime.now(UTC).isoformat(timespec="milliseconds"),
        "level": logging.getLevelName(level),
        "event": event,
        "pid": os.getpid(),
    }
    if current := request_id.get():
        line["request_id"] = current
    # A full disk or a closed pipe must not fail the work that is being logged.
    with suppress(OSError):
        sys.stderr.write(json.dumps(line | fields) + "\n")
