"""The table of the times in which a camera was not watched."""

from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from hearthwatch.store.db.base import Base


class GapRow(Base):
    """A gap that has ended."""

    __tablename__ = "gaps"

    camera_id: Mapped[int] = mapped_column(ForeignKey("cameras.id", ondelete="CASCADE"), primary_key=True)
    since: Mapped[datetime] = mapped_column(primary_key=True)
    until: Mapped[datetime] = mapped_column(index=True)
    causes: Mapped[list[Any]]
