"""Format 2: a log entry keeps its code and values beside its sentence."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("log", sa.Column("message", sa.JSON))
