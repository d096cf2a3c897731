"""The tables of recorded video."""

from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from hearthwatch.store.db.base import NEVER_REUSE_IDS, Base


class SegmentRow(Base):
    """One `Segment`, whose file is in a recordings folder."""

    __tablename__ = "segments"
    __table_args__ = (Index(None, "camera_id", "started_at", "stream", unique=True), NEVER_REUSE_IDS)

    id: Mapped[int] = mapped_column(primary_key=True)
    folder_id: Mapped[str]
    camera_id: Mapped[int]
    """It is no foreign key, since a file may outlast its camera's row when a backup is restored."""
    stream: Mapped[str]
    started_at: Mapped[datetime] = mapped_column(index=True)
    ended_at: Mapped[datetime]
    size_bytes: Mapped[int]
    motion: Mapped[int]
    is_continuous: Mapped[bool]
    mounting: Mapped[dict[str, Any]]
    state: Mapped[str] = mapped_column(index=True)
    written_at: Mapped[datetime]


class ClipRow(Base):
    """The span of a camera's recording that is an event's clip."""

    __tablename__ = "clips"
    __table_args__ = (Index(None, "camera_id", "since"),)

    batch_id: Mapped[str] = mapped_column(ForeignKey("batches.id", ondelete="CASCADE"), primary_key=True)
    folder_id: Mapped[str]
    camera_id: Mapped[int]
    since: Mapped[datetime]
    until: Mapped[datetime]
    newest_segment_id: Mapped[int]
    """Once a clock has been set back, later segments cover the same span and show something else."""
    is_stored: Mapped[bool]
    """The media store has a copy."""
