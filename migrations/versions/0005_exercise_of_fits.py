"""Whether a fit's quotes were American. Release 0.1.0 took all quotes as European."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("fits", sa.Column("exercise", sa.Text, nullable=False, server_default="european"))
