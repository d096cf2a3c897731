"""Recorded segments, clips as spans of them, and what the search needs for pictures and times of day."""

import sqlalchemy as sa
from alembic import op

revision = "0017"
down_revision = "0016"

BIG = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "segments",
        sa.Column("id", BIG, nullable=False),
        sa.Column("folder_id", sa.Text(), nullable=False),
        sa.Column("camera_id", BIG, nullable=False),
        sa.Column("stream", sa.Text(), nullable=False),
        sa.Column("started_at", sa.DateTime(), nullable=False),
        sa.Column("ended_at", sa.DateTime(), nullable=False),
        sa.Column("size_bytes", BIG, nullable=False),
        sa.Column("motion", BIG, nullable=False),
        sa.Column("is_continuous", sa.Boolean(), nullable=False),
        sa.Column("mounting", sa.JSON(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("written_at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_segments"),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "ix_segments_camera_id_started_at_stream",
        "segments",
        ["camera_id", "started_at", "stream"],
        unique=True,
    )
    op.create_index("ix_segments_started_at", "segments", ["started_at"])
    op.create_index("ix_segments_state", "segments", ["state"])
    op.create_table(
        "clips",
        sa.Column("batch_id", sa.Text(), nullable=False),
        sa.Column("folder_id", sa.Text(), nullable=False),
        sa.Column("camera_id", BIG, nullable=False),
        sa.Column("since", sa.DateTime(), nullable=False),
        sa.Column("until", sa.DateTime(), nullable=False),
        sa.Column("newest_segment_id", BIG, nullable=False),
        sa.Column("is_stored", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("batch_id", name="pk_clips"),
        sa.ForeignKeyConstraint(["batch_id"], ["batches.id"], name="fk_clips_batch_id", ondelete="CASCADE"),
    )
    op.create_index("ix_clips_camera_id_since", "clips", ["camera_id", "since"])
    op.add_column("looks", sa.Column("picture", sa.Text(), nullable=True))
    op.add_column("events", sa.Column("minute_of_day", BIG, nullable=True))
    op.drop_table("caption_words")  # It held only the words of stored captions, for a search that is gone.
