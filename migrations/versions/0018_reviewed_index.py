"""The index of reviewed events leaves out the others, or SQLite would read them all to list a few."""

import sqlalchemy as sa
from alembic import op

revision = "0018"
down_revision = "0017"


def upgrade() -> None:
    is_reviewed = sa.text("reviewed_at IS NOT NULL")
    op.drop_index("ix_events_reviewed_at", "events")
    op.create_index(
        "ix_events_reviewed_at",
        "events",
        ["reviewed_at"],
        sqlite_where=is_reviewed,
        postgresql_where=is_reviewed,
    )
