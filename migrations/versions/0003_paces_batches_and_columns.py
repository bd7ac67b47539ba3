"""Paces in the history, batches, and quotes kept once as columns. No stored value is rewritten."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    add_paces()
    add_batches()
    add_blocks()


def add(table: str, **columns: sa.types.TypeEngine) -> None:
    for name, kind in columns.items():
        op.add_column(table, sa.Column(name, kind))


def add_paces() -> None:
    op.add_column(
        "fits", sa.Column("term_structure", sa.Text, nullable=False, server_default="none")
    )
    add("fits", paces=sa.LargeBinary(), packed_market=sa.LargeBinary())
    order = ["term_structure", "valued_at", "job_number"]
    for name, columns in {
        "series": ["underlying", "model", *order, "published", "created_at"],
        "underlying": ["underlying", *order],
        "model": ["model", *order],
        "valued_at": order,
    }.items():
        op.drop_index(f"ix_fits_{name}")
        op.create_index(f"ix_fits_{name}", "fits", columns)


def add_batches() -> None:
    add("jobs", label=sa.Text(), parts=sa.Integer(), parts_ended=sa.Integer())
    add("jobs", item=sa.Integer(), series=sa.Integer(), waits=sa.Boolean())
    add("jobs", pruned_at=sa.DateTime(timezone=True))
    op.execute("""
        UPDATE jobs SET (parts, parts_ended) = (
            SELECT count(*), count(part.finished_at) FROM jobs AS part WHERE part.parent = jobs.id
        ) WHERE kind = 'comparison'
    """)
    op.create_index("ix_jobs_label", "jobs", ["label", "number"])
    op.create_index("ix_jobs_kind", "jobs", ["kind", "parent", "number"])
    op.create_index("ix_jobs_created_at", "jobs", ["created_at"])


def add_blocks() -> None:
    op.create_table(
        "blocks",
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("digest", name="pk_blocks"),
    )
    add("job_requests", packed=sa.LargeBinary(), quote_set=sa.Text())
    add("job_results", packed=sa.LargeBinary(), own_columns=sa.LargeBinary())
    op.create_index("ix_job_requests_quote_set", "job_requests", ["quote_set"])
    for table in ("job_requests", "job_results", "quote_lists"):
        # In the column's own clause: SQLite adds a key in no other way without copying the table.
        op.execute(
            f"ALTER TABLE {table} ADD COLUMN quotes TEXT "
            f"CONSTRAINT fk_{table}_quotes REFERENCES blocks (digest)"
        )
        op.create_index(f"ix_{table}_quotes", table, ["quotes"])
    if op.get_bind().dialect.name == "postgresql":
        # They are compressed already.
        op.execute("ALTER TABLE blocks ALTER data SET STORAGE EXTERNAL")
        op.execute("ALTER TABLE job_results ALTER own_columns SET STORAGE EXTERNAL")
