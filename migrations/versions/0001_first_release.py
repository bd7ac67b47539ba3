"""Jobs, fits and quote sets."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

INSTANT = sa.DateTime(timezone=True)


def required(name, kind):
    return sa.Column(name, kind, nullable=False)


def belongs_to(table, column, owner):
    return sa.ForeignKeyConstraint(
        [column], [f"{owner}.id"], name=f"fk_{table}_{column}", ondelete="CASCADE"
    )


def create_job_table(name, *columns):
    op.create_table(
        name,
        required("job_id", sa.Text),
        *columns,
        sa.PrimaryKeyConstraint("job_id", name=f"pk_{name}"),
        belongs_to(name, "job_id", "jobs"),
    )


def upgrade():
    op.create_table(
        "jobs",
        required("number", sa.BigInteger().with_variant(sa.Integer, "sqlite")),
        required("id", sa.Text),
        required("kind", sa.Text),
        required("status", sa.Text),
        sa.Column("parent", sa.Text),
        sa.Column("underlying", sa.Text),
        sa.Column("model", sa.Text),
        sa.Column("seed", sa.BigInteger),
        required("version", sa.Text),
        required("submitted_by", sa.Text),
        sa.Column("idempotency_key", sa.Text),
        sa.Column("request_digest", sa.Text),
        sa.Column("priority", sa.Integer),
        required("attempts", sa.Integer),
        required("losses", sa.Integer),
        sa.Column("worker", sa.Text),
        sa.Column("lease_expires_at", INSTANT),
        required("stage", sa.Text),
        required("fraction", sa.Double),
        sa.Column("best_objective", sa.Double),
        sa.Column("error", sa.Text),
        required("created_at", INSTANT),
        sa.Column("started_at", INSTANT),
        sa.Column("finished_at", INSTANT),
        sa.PrimaryKeyConstraint("number", name="pk_jobs"),
        sa.UniqueConstraint("id", name="uq_jobs_id"),
        sa.UniqueConstraint("idempotency_key", "submitted_by", name="uq_jobs_idempotency_key"),
        belongs_to("jobs", "parent", "jobs"),
        sqlite_autoincrement=True,
    )
    for column in ("priority", "status", "underlying", "parent"):
        op.create_index(f"ix_jobs_{column}", "jobs", [column, "number"])
    op.create_index("ix_jobs_underlying_status", "jobs", ["underlying", "status", "number"])

    create_job_table("job_requests", required("body", sa.Text), required("warnings", sa.JSON))
    create_job_table("job_results", required("body", sa.Text))
    create_job_table(
        "fits",
        required("job_number", sa.BigInteger),
        sa.Column("underlying", sa.Text),
        required("model", sa.Text),
        required("published", sa.Boolean),
        required("valued_at", INSTANT),
        required("valuation_date", sa.Text),
        required("created_at", INSTANT),
        required("params", sa.JSON),
        sa.Column("fit", sa.JSON),
        sa.Column("market", sa.JSON),
    )
    order = ["valued_at", "job_number"]
    op.create_index(
        "ix_fits_series", "fits", ["underlying", "model", *order, "published", "created_at"]
    )
    op.create_index("ix_fits_underlying", "fits", ["underlying", *order])
    op.create_index("ix_fits_model", "fits", ["model", *order])
    op.create_index("ix_fits_valued_at", "fits", order)
    op.create_index("ix_fits_created_at", "fits", ["created_at"])

    op.create_table(
        "quote_sets",
        required("id", sa.Text),
        required("version", sa.Text),
        required("submitted_by", sa.Text),
        required("created_at", INSTANT),
        required("summary", sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_quote_sets"),
    )
    op.create_table(
        "quote_lists",
        required("quote_set", sa.Text),
        required("reason", sa.Text),
        required("lines", sa.Text),
        sa.PrimaryKeyConstraint("quote_set", "reason", name="pk_quote_lists"),
        belongs_to("quote_lists", "quote_set", "quote_sets"),
    )
    op.create_table(
        "job_tallies",
        required("kind", sa.Text),
        required("status", sa.Text),
        required("up_to_seconds", sa.Double),
        required("jobs", sa.BigInteger),
        required("seconds", sa.Double),
        sa.PrimaryKeyConstraint("kind", "status", "up_to_seconds", name="pk_job_tallies"),
    )
    if op.get_bind().dialect.name == "postgresql":
        store_documents_quickly()


def store_documents_quickly():
    """Postgres's default compression takes longer than all the rest of storing a result."""
    query = "SELECT enumvals FROM pg_settings WHERE name = 'default_toast_compression'"
    methods = op.get_bind().scalar(sa.text(query)) or []
    how = "COMPRESSION lz4" if "lz4" in methods else "STORAGE EXTERNAL"
    for table in ("job_requests", "job_results"):
        op.execute(f"ALTER TABLE {table} ALTER body SET {how}")
