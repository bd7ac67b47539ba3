"""The stored format. A change here needs a migration, and its name in REVISION.

Requests and results have tables of their own: they can be megabytes, while a job's row is rewritten
several times a second. `bulk/documents.py` says what their columns hold.
"""

import json
import zlib
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    UniqueConstraint,
)

REVISION = "0007"


class Instant(TypeDecorator[datetime]):
    """A time in UTC. SQLite keeps no zone."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


class PackedJson(TypeDecorator[Any]):
    """For what grows with a fit's expiries."""

    impl = LargeBinary
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: Dialect) -> bytes | None:
        return None if value is None else zlib.compress(json.dumps(value).encode())

    def process_result_value(self, value: bytes | None, dialect: Dialect) -> Any:
        return value and json.loads(zlib.decompress(value))


metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
    }
)


def _job_key() -> Column[Any]:
    return Column("job_id", Text, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)


def _document(table: str) -> tuple[Any, ...]:
    return (
        # Plain JSON from release 0.1.0, or else empty.
        Column("body", Text, nullable=False),
        Column("packed", LargeBinary),
        *_quotes(table),
    )


def _quotes(table: str) -> tuple[Any, ...]:
    return Column("quotes", Text, ForeignKey("blocks.digest")), Index(
        f"ix_{table}_quotes", "quotes"
    )


blocks = Table(
    "blocks",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

jobs = Table(
    "jobs",
    metadata,
    # The order of submission.
    Column("number", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("kind", Text, nullable=False),
    Column("status", Text, nullable=False),
    # The comparison or batch that this calibration is a part of.
    Column("parent", Text, ForeignKey("jobs.id", ondelete="CASCADE")),
    # Of a comparison or a batch. Counted as they end, so that no ending looks at all the others.
    Column("parts", Integer),
    Column("parts_ended", Integer),
    Column("label", Text),
    # Of a batch's item: its place; the series that it runs in turn with; and that it has no turn.
    Column("item", Integer),
    Column("series", Integer),
    Column("waits", Boolean),
    Column("underlying", Text),
    Column("model", Text),
    # Copied from the request, to tell jobs apart in a list and after pruning.
    Column("filename", Text),
    Column("valuation_date", Text),
    Column("method", Text),
    Column("objective", Text),
    Column("term_structure", Text),
    Column("marks", Boolean),
    Column("seed", BigInteger),
    Column("version", Text, nullable=False),
    Column("submitted_by", Text, nullable=False),
    Column("idempotency_key", Text),
    Column("request_digest", Text),
    # Set only while the job is ready for a worker. The lowest goes first.
    Column("queue_priority", Integer),
    # Raised by each claim, so it tells the current holder from earlier ones.
    Column("attempts", Integer, nullable=False),
    # Attempts that ended with the loss of their worker.
    Column("losses", Integer, nullable=False),
    Column("worker", Text),
    Column("lease_expires_at", Instant),
    Column("stage", Text, nullable=False),
    Column("fraction", Double, nullable=False),
    Column("best_objective", Double),
    Column("error", Text),
    Column("error_code", Text),
    Column("cancelled_by", Text),
    Column("created_at", Instant, nullable=False),
    Column("started_at", Instant),
    Column("finished_at", Instant),
    Column("pruned_at", Instant),
    UniqueConstraint("idempotency_key", "submitted_by"),
    Index("ix_jobs_priority", "queue_priority", "number"),
    Index("ix_jobs_status", "status", "number"),
    Index("ix_jobs_underlying", "underlying", "number"),
    Index("ix_jobs_underlying_status", "underlying", "status", "number"),
    Index("ix_jobs_parent", "parent", "number"),
    Index("ix_jobs_label", "label", "number"),
    Index("ix_jobs_kind", "kind", "parent", "number"),
    Index("ix_jobs_created_at", "created_at"),
    sqlite_autoincrement=True,
)

# The calibrations of a comparison have no row here: they share their parent's.
job_requests = Table(
    "job_requests",
    metadata,
    _job_key(),
    *_document("job_requests"),
    # The notices to repeat in the result. Before 0.3.0, their messages.
    Column("warnings", JSON, nullable=False),
    Column("quote_set", Text),
    Index("ix_job_requests_quote_set", "quote_set"),
)

job_results = Table(
    "job_results",
    metadata,
    _job_key(),
    *_document("job_results"),
    Column("own_columns", LargeBinary),
)

# What pricing needs of each calibration and estimation. Those with an underlying are its history.
fits = Table(
    "fits",
    metadata,
    _job_key(),
    Column("job_number", BigInteger, nullable=False),
    Column("underlying", Text),
    Column("model", Text, nullable=False),
    Column("term_structure", Text, nullable=False, server_default="none"),
    # Of the quotes.
    Column("exercise", Text, nullable=False, server_default="european"),
    Column("published", Boolean, nullable=False),
    # The same moment twice: to sort by, and as the caller wrote it.
    Column("valued_at", Instant, nullable=False),
    Column("valuation_date", Text, nullable=False),
    Column("created_at", Instant, nullable=False),
    Column("params", JSON, nullable=False),
    Column("paces", PackedJson),
    Column("marks", PackedJson),
    Column("fit", JSON(none_as_null=True)),
    # Release 0.1.0 wrote the first of these.
    Column("market", JSON(none_as_null=True)),
    Column("packed_market", PackedJson),
    # `published` stays as it was, so that what was served before can still be told.
    Column("withdrawn_at", Instant),
    Column("withdrawn_by", Text),
    Column("withdrawal_reason", Text),
    Index(
        "ix_fits_series",
        "underlying",
        "model",
        "term_structure",
        "valued_at",
        "job_number",
        "published",
        "created_at",
    ),
    Index("ix_fits_underlying", "underlying", "term_structure", "valued_at", "job_number"),
    Index("ix_fits_model", "model", "term_structure", "valued_at", "job_number"),
    Index("ix_fits_valued_at", "term_structure", "valued_at", "job_number"),
    Index("ix_fits_created_at", "created_at"),
)

# One row. See history_clock.py.
history_clock = Table("history_clock", metadata, Column("closed_until", Instant, nullable=False))

quote_sets = Table(
    "quote_sets",
    metadata,
    Column("id", Text, primary_key=True),
    Column("version", Text, nullable=False),
    Column("submitted_by", Text, nullable=False),
    Column("created_at", Instant, nullable=False),
    Column("summary", Text, nullable=False),
)

quote_lists = Table(
    "quote_lists",
    metadata,
    Column("quote_set", Text, ForeignKey("quote_sets.id", ondelete="CASCADE"), primary_key=True),
    # Why these quotes were dropped; empty for those that were kept.
    Column("reason", Text, primary_key=True),
    # One JSON object a line from release 0.1.0, or else empty.
    Column("lines", Text, nullable=False),
    *_quotes("quote_lists"),
)

# Running totals of ended jobs by duration, so that metrics never scan the jobs.
job_tallies = Table(
    "job_tallies",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("status", Text, primary_key=True),
    Column("up_to_seconds", Double, primary_key=True),
    Column("jobs", BigInteger, nullable=False),
    Column("seconds", Double, nullable=False),
)

workers = Table(
    "workers",
    metadata,
    Column("name", Text, primary_key=True),
    Column("processes", Integer, nullable=False),
    Column("alive_until", Instant, nullable=False),
)

WRITTEN_BY_WORKERS = (jobs, blocks, job_results, fits, history_clock, job_tallies)
