"""Alert channels, and the outbox: an alert, and its delivery to each channel."""

from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from hearthwatch.store.db.base import NEVER_REUSE_IDS, Base


class ChannelRow(Base):
    """A notification channel."""

    __tablename__ = "channels"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    setup: Mapped[dict[str, Any]]
    enabled: Mapped[bool]
    problem: Mapped[str | None]
    """Why the last try failed, until one succeeds."""
    last_sent_at: Mapped[datetime | None]
    recipient: Mapped[str | None]
    confirmed_at: Mapped[datetime | None]


class AlertRow(Base):
    """An alert in the outbox."""

    __tablename__ = "alerts"
    __table_args__ = NEVER_REUSE_IDS

    number: Mapped[int] = mapped_column(primary_key=True)
    """Orders alerts, whatever the clock does."""
    thread: Mapped[str] = mapped_column(index=True)
    kind: Mapped[str]
    at: Mapped[datetime] = mapped_column(index=True)
    event_id: Mapped[int | None] = mapped_column(ForeignKey("events.id", ondelete="CASCADE"), index=True)
    content: Mapped[dict[str, Any]]
    """The whole `Alert`. The columns above repeat what queries need."""


class DeliveryRow(Base):
    """The delivery of one alert on one channel."""

    __tablename__ = "deliveries"
    __table_args__ = (Index(None, "state", "channel_id"),)

    alert_number: Mapped[int] = mapped_column(
        ForeignKey("alerts.number", ondelete="CASCADE"), primary_key=True
    )
    channel_id: Mapped[int] = mapped_column(ForeignKey("channels.id", ondelete="CASCADE"), primary_key=True)
    threshold: Mapped[str]
    """The lowest level that this channel wanted to hear of. A verdict below it withdraws the alert."""
    state: Mapped[str]
    attempts: Mapped[int] = mapped_column(default=0)
    due_at: Mapped[datetime | None]
    """When the next attempt is due, after a failed one."""
    sent_at: Mapped[datetime | None]
    problem: Mapped[str | None]
