"""A fit's marks, and whether a job fits any."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("fits", sa.Column("marks", sa.LargeBinary))
    op.add_column("jobs", sa.Column("marks", sa.Boolean))
