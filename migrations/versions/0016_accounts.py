"""Accounts besides the owner's, and the keys of the buttons on an alert."""

import sqlalchemy as sa
from alembic import op

revision = "0016"
down_revision = "0015"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "accounts",
        sa.Column("id", ID, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("expires_at", sa.DateTime()),
        sa.Column("argon2_hash", sa.Text()),
        sa.PrimaryKeyConstraint("id", name="pk_accounts"),
        sqlite_autoincrement=True,
    )
    op.add_column("credentials", sa.Column("account_id", ID))
    op.create_table(
        "reply_keys",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("event_id", ID, nullable=False),
        sa.Column("channel_id", ID, nullable=False),
        sa.Column("shown_level", sa.Text(), nullable=False),
        sa.Column("issued_at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("digest", name="pk_reply_keys"),
        sa.ForeignKeyConstraint(
            ["event_id"], ["events.id"], name="fk_reply_keys_event_id", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["channel_id"], ["channels.id"], name="fk_reply_keys_channel_id", ondelete="CASCADE"
        ),
    )
