"""The table of members' arrivals and departures, and of what sensors have reported."""

from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from hearthwatch.store.db.base import NEVER_REUSE_IDS, Base


class OccurrenceRow(Base):
    """One arrival, one departure, or one moment at which a sensor went on."""

    __tablename__ = "occurrences"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    at: Mapped[datetime] = mapped_column(index=True)
    kind: Mapped[str]
    entry_id: Mapped[int]
    name: Mapped[str]
    batch_id: Mapped[str | None] = mapped_column(ForeignKey("batches.id", ondelete="CASCADE"), index=True)
    """The batch of the event that it made, if it made one."""
