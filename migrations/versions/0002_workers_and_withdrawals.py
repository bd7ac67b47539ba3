"""The workers that are alive, and who withdrew a fit and when."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "workers",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("processes", sa.Integer, nullable=False),
        sa.Column("alive_until", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_workers"),
    )
    op.add_column("fits", sa.Column("withdrawn_at", sa.DateTime(timezone=True)))
    op.add_column("fits", sa.Column("withdrawn_by", sa.Text))
