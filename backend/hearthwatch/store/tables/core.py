"""The tables on the way from a camera to an event."""

from datetime import datetime
from typing import Any

from sqlalchemy import Double, ForeignKey, Index, LargeBinary, text
from sqlalchemy.orm import Mapped, mapped_column

from hearthwatch.store.db.base import NEVER_REUSE_IDS, Base

_IS_REVIEWED = text("reviewed_at IS NOT NULL")


class CameraRow(Base):
    """A camera, or a file that was analysed."""

    __tablename__ = "cameras"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    url: Mapped[str]
    loop: Mapped[bool]
    enabled: Mapped[bool]
    note: Mapped[str]
    zones: Mapped[list[Any]]
    options: Mapped[dict[str, Any] | None]
    """The fields of `CameraOptions`. Those that are absent have their defaults."""
    listed: Mapped[bool]
    """False for a removed camera and for an analysed file, whose events stay."""


class UploadRow(Base):
    """An uploaded file that a camera has already read."""

    __tablename__ = "uploads"

    camera_id: Mapped[int] = mapped_column(ForeignKey("cameras.id"), primary_key=True)
    digest: Mapped[str] = mapped_column(primary_key=True)
    interruptions: Mapped[int | None]
    """Counts readings that began and never ended. Without any, the file has been read."""
    marked_at: Mapped[datetime | None]


class BatchRow(Base):
    """A batch and its state."""

    __tablename__ = "batches"
    __table_args__ = (Index(None, "state", "touched_at"),)

    id: Mapped[str] = mapped_column(primary_key=True)
    camera_id: Mapped[int] = mapped_column(ForeignKey("cameras.id"))
    started_at: Mapped[datetime]
    ended_at: Mapped[datetime]
    tampering: Mapped[str | None]
    file_start: Mapped[datetime | None]
    mode: Mapped[str | None]
    state: Mapped[str]
    revision: Mapped[int]
    """Counts changes, so that of two analyses of one revision only the first is written."""
    touched_at: Mapped[datetime]
    failures: Mapped[int] = mapped_column(default=0)
    interruptions: Mapped[int | None]
    """Counts analyses that began and never ended, because their process died."""
    problem: Mapped[str | None]


class DetectionRow(Base):
    """One track at one moment of a batch."""

    __tablename__ = "detections"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    batch_id: Mapped[str] = mapped_column(ForeignKey("batches.id", ondelete="CASCADE"), index=True)
    track_id: Mapped[int]
    track_since: Mapped[datetime]
    at: Mapped[datetime]
    label: Mapped[str]
    x1: Mapped[float] = mapped_column(Double)
    y1: Mapped[float] = mapped_column(Double)
    x2: Mapped[float] = mapped_column(Double)
    y2: Mapped[float] = mapped_column(Double)
    confidence: Mapped[float] = mapped_column(Double)
    parked: Mapped[bool]
    species: Mapped[str | None]
    appearance: Mapped[bytes] = mapped_column(LargeBinary)
    measures: Mapped[dict[str, Any] | None]


class AttributesRow(Base):
    """The enrichment results of one track in a batch."""

    __tablename__ = "track_attributes"

    batch_id: Mapped[str] = mapped_column(ForeignKey("batches.id", ondelete="CASCADE"), primary_key=True)
    track_id: Mapped[int] = mapped_column(primary_key=True)
    attributes: Mapped[dict[str, Any]]


class MediaRow(Base):
    """An image or clip of a batch, whose bytes are in the media store."""

    __tablename__ = "media"

    batch_id: Mapped[str] = mapped_column(ForeignKey("batches.id", ondelete="CASCADE"), primary_key=True)
    name: Mapped[str] = mapped_column(primary_key=True)
    kind: Mapped[str]
    at: Mapped[datetime] = mapped_column(index=True)
    boxes: Mapped[list[Any]]
    size_bytes: Mapped[int]
    """0 for a file that a restored backup lacked."""


class EventRow(Base):
    """The one event of a batch."""

    __tablename__ = "events"
    __table_args__ = (
        Index(None, "started_at", "id"),
        Index(None, "id", "started_at"),
        Index(None, "camera_id", "started_at", "id", "risk_level"),
        Index(None, "risk_level", "started_at", "id"),
        Index(None, "camera_id", "false_alarm_kind"),
        # With the unreviewed in it, SQLite would take this index for them, and they are nearly all events.
        Index(None, "reviewed_at", sqlite_where=_IS_REVIEWED, postgresql_where=_IS_REVIEWED),
        NEVER_REUSE_IDS,
    )

    id: Mapped[int] = mapped_column(primary_key=True)
    batch_id: Mapped[str] = mapped_column(ForeignKey("batches.id", ondelete="CASCADE"), unique=True)
    camera_id: Mapped[int] = mapped_column(ForeignKey("cameras.id"))
    incident_id: Mapped[int | None] = mapped_column(index=True)
    started_at: Mapped[datetime]
    ended_at: Mapped[datetime]
    status: Mapped[str]
    risk_score: Mapped[int]
    risk_level: Mapped[str]
    feedback: Mapped[str | None]
    reviewed_at: Mapped[datetime | None]
    false_alarm_kind: Mapped[str | None]
    kept: Mapped[bool] = mapped_column(default=False)
    learnt: Mapped[bool] = mapped_column(default=False)
    """It counts in the baseline."""
    terms: Mapped[str]
    """The text that `search.terms` builds for the index."""
    minute_of_day: Mapped[int | None]
    """Of its start, on the household's clock. It is rebuilt with the terms."""
    draft: Mapped[dict[str, Any]]
    """The whole `EventDraft`. The columns above repeat what queries need."""
    traces: Mapped[list[Any]]
    circumstances: Mapped[dict[str, Any] | None]


class EventDetectionRow(Base):
    """A link from an event to a detection that it rests on."""

    __tablename__ = "event_detections"

    event_id: Mapped[int] = mapped_column(ForeignKey("events.id", ondelete="CASCADE"), primary_key=True)
    detection_id: Mapped[int] = mapped_column(
        ForeignKey("detections.id", ondelete="CASCADE"), primary_key=True, index=True
    )


class AuditRow(Base):
    """The record of one analysis of an event."""

    __tablename__ = "audits"

    id: Mapped[int] = mapped_column(primary_key=True)
    event_id: Mapped[int] = mapped_column(ForeignKey("events.id", ondelete="CASCADE"), index=True)
    record: Mapped[dict[str, Any]]


class ChangeRow(Base):
    """A numbered record that an event was written or deleted, from which a live feed catches up."""

    __tablename__ = "changes"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    event_id: Mapped[int]


class PreferenceRow(Base):
    """A named JSON document of the owner's choices."""

    __tablename__ = "preferences"

    name: Mapped[str] = mapped_column(primary_key=True)
    value: Mapped[dict[str, Any]]


class HouseholdRow(Base):
    """A member, vehicle, pet or expected visit."""

    __tablename__ = "household"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    kind: Mapped[str]
    entry: Mapped[dict[str, Any]]


class FaceRow(Base):
    """One face embedding of a member."""

    __tablename__ = "faces"

    id: Mapped[int] = mapped_column(primary_key=True)
    member_id: Mapped[int] = mapped_column(ForeignKey("household.id", ondelete="CASCADE"), index=True)
    vector: Mapped[list[Any]]


class BaselineRow(Base):
    """The decaying count of one label at one camera and hour."""

    __tablename__ = "baseline"

    camera_id: Mapped[int] = mapped_column(ForeignKey("cameras.id"), primary_key=True)
    weekend: Mapped[bool] = mapped_column(primary_key=True)
    hour: Mapped[int] = mapped_column(primary_key=True)
    label: Mapped[str] = mapped_column(primary_key=True)
    weight: Mapped[float] = mapped_column(Double)
    as_of: Mapped[datetime]


class CredentialRow(Base):
    """A sign-in link, session or token, stored by the digest of its secret."""

    __tablename__ = "credentials"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    digest: Mapped[str] = mapped_column(unique=True)
    kind: Mapped[str]
    name: Mapped[str]
    read_only: Mapped[bool]
    created_at: Mapped[datetime]
    expires_at: Mapped[datetime | None]
    by_link: Mapped[bool | None]
    """The session began with a sign-in link."""
    account_id: Mapped[int | None]
    """Null for the owner."""
