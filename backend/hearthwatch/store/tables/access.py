"""Accounts, and the keys of the buttons on an alert."""

from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from hearthwatch.store.db.base import NEVER_REUSE_IDS, Base


class AccountRow(Base):
    """Someone besides the owner who may sign in."""

    __tablename__ = "accounts"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    role: Mapped[str]
    expires_at: Mapped[datetime | None]
    argon2_hash: Mapped[str | None]


class ReplyKeyRow(Base):
    """The key that one alert's buttons carry on one channel, stored by its digest."""

    __tablename__ = "reply_keys"

    digest: Mapped[str] = mapped_column(primary_key=True)
    event_id: Mapped[int] = mapped_column(ForeignKey("events.id", ondelete="CASCADE"))
    channel_id: Mapped[int] = mapped_column(ForeignKey("channels.id", ondelete="CASCADE"))
    shown_level: Mapped[str]
    issued_at: Mapped[datetime]
