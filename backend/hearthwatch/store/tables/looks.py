"""The table of the image model's looks."""

from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, LargeBinary
from sqlalchemy.orm import Mapped, mapped_column

from hearthwatch.store.db.base import NEVER_REUSE_IDS, Base


class LookRow(Base):
    """One `Look` of a batch."""

    __tablename__ = "looks"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    batch_id: Mapped[str] = mapped_column(ForeignKey("batches.id", ondelete="CASCADE"), index=True)
    at: Mapped[datetime]
    region: Mapped[list[Any]]
    track_ids: Mapped[list[Any]]
    scores: Mapped[dict[str, Any]]
    embedding: Mapped[bytes] = mapped_column(LargeBinary)
    picture: Mapped[str | None]
    """The stored picture that it was made from afterwards. Such a look serves the search alone."""
