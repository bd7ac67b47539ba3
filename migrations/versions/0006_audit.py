"""The history's own clock; who cancelled, why a fit was withdrawn, and the code of an error."""

from datetime import UTC, datetime

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    # Earlier releases check the schema only at start. Without a column that every claim reads, a
    # worker of theirs that nobody noticed can take no job, and so can spoil none.
    op.execute("ALTER TABLE jobs RENAME COLUMN priority TO queue_priority")
    op.add_column("jobs", sa.Column("cancelled_by", sa.Text))
    op.add_column("jobs", sa.Column("error_code", sa.Text))
    op.execute("UPDATE jobs SET error_code = 'unclassified' WHERE error IS NOT NULL")
    op.add_column("fits", sa.Column("withdrawal_reason", sa.Text))
    add_history_clock()


def add_history_clock() -> None:
    instant = sa.DateTime(timezone=True)
    clock = op.create_table("history_clock", sa.Column("closed_until", instant, nullable=False))
    op.execute(clock.insert().values(closed_until=datetime.now(UTC)))
    for column in ("created_at", "withdrawn_at"):
        latest = f"(SELECT max({column}) FROM fits)"
        op.execute(
            f"UPDATE history_clock SET closed_until = {latest} WHERE closed_until < {latest}"
        )
