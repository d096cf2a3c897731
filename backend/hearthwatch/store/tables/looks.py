"""The table of the image model's looks."""

from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, LargeBinary
from sqlalchemy.orm import Mapped, mapped_column

from hearthwatch.store.db.base import Base


class LookRow(Base):
    """One `Look` of a batch."""

    __tablename__ = "looks"

    id: Mapped[int] = mapped_column(primary_key=True)
    batch_id: Mapped[str] = mapped_column(ForeignKey("batches.id", ondelete="CASCADE"), index=True)
    at: Mapped[datetime]
    region: Mapped[list[Any]]
    track_ids: Mapped[list[Any]]
    scores: Mapped[dict[str, Any]]
    embedding: Mapped[bytes] = mapped_column(LargeBinary)
