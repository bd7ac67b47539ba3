"""Logs as one JSON object a line, so that text from users can never forge a line."""

import json
import logging
from contextvars import ContextVar
from datetime import UTC, datetime

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_logger = logging.getLogger("smilefit")


def log(event: str, level: int = logging.INFO, *, trace: bool = False, **fields: object) -> None:
    """Log an event with its fields; `trace` adds the exception being handled."""
    _logger.log(level, event, exc_info=trace, extra={"fields": fields})


def configure_logs(level: str) -> None:
    """Send this process's logs to standard error. Libraries are heard only when they warn."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    _logger.setLevel(level)


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "event": record.getMessage(),
            "pid": record.process,
        }
        if current := request_id.get():
            line["request_id"] = current
        line |= getattr(record, "fields", {"logger": record.name})
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line)
