"""Recent events, as the context of a later one."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Text, bindparam, case, cast, func, select
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.batches import Batch
from hearthwatch.domain.events import Feedback, TrackHistory
from hearthwatch.domain.states import CameraCondition
from hearthwatch.domain.tracks import Label
from hearthwatch.store.db.database import execute_core
from hearthwatch.store.tables.core import BatchRow, EventRow

MAX_EVENTS = 60
MAX_OLDER_PER_CAMERA = 10
SAME_START_S = 0.5

_IN_PERIOD = (
    EventRow.started_at.between(bindparam("since"), bindparam("until")),
    EventRow.batch_id != bindparam("batch"),
)
_OURS_AT = case((EventRow.feedback == Feedback.OURS, EventRow.reviewed_at))
_OWN_OURS_AT = select(_OURS_AT).where(EventRow.batch_id == bindparam("batch"))
_EARLIER = (
    select(
        *(EventRow.id, func.coalesce(EventRow.incident_id, EventRow.id)),
        *(EventRow.camera_id, EventRow.draft["camera"].as_string(), EventRow.ended_at),
        *(BatchRow.tampering, EventRow.traces, EventRow.batch_id),
        _OURS_AT,
    )
    .join(BatchRow, BatchRow.id == EventRow.batch_id)
    .order_by(EventRow.started_at.desc())
)
_NEWEST = _EARLIER.where(*_IN_PERIOD).limit(MAX_EVENTS)
_NEWEST_LIVE = _NEWEST.where(BatchRow.file_start.is_(None))
_NEWEST_IN_FILE = _NEWEST.where(EventRow.camera_id == bindparam("camera"))

# The two databases print JSON with different spacing and order. A match too many only costs a little time.
_TRACES = func.replace(cast(EventRow.traces, Text), " ", "")
_PERSON_ON_GROUNDS = _TRACES.contains('"label":"person"') & _TRACES.contains('"in_public":false')
_RANKED = (
    select(
        EventRow.id,
        func.row_number()
        .over(partition_by=(EventRow.camera_id, BatchRow.tampering), order_by=EventRow.started_at.desc())
        .label("place"),
    )
    .join(BatchRow, BatchRow.id == EventRow.batch_id)
    .where(*_IN_PERIOD, BatchRow.file_start.is_(None), BatchRow.tampering.is_not(None) | _PERSON_ON_GROUNDS)
    .subquery()
)
_NOTABLE_LIVE = _EARLIER.where(
    EventRow.id.in_(select(_RANKED.c.id).where(_RANKED.c.place <= MAX_OLDER_PER_CAMERA))
)


@dataclass(frozen=True)
class RecentEvent:
    """The parts of an earlier event that re-identification and incidents need."""

    incident_id: int
    camera_id: int
    camera: str
    ended_at: datetime
    tampering: CameraCondition | None
    traces: tuple[TrackHistory, ...]
    batch_id: str
    ours_at: datetime | None = None
    """When the owner answered "It's us" to it."""


@dataclass(frozen=True)
class EventTracks:
    """An event's score and its tracks: those of its people, or if it has none, of whatever moved."""

    id: int
    risk_score: int
    starts: Mapping[int, datetime]
    """When each track began, by its id. Ids restart with a camera, so they alone prove nothing."""

    is_answered: bool
    """The owner has looked at it, and did not find it more serious."""

    def tracks_shared_with(self, other: "EventTracks") -> set[int]:
        return {
            track_id
            for track_id, since in self.starts.items()
            if track_id in other.starts
            and abs((since - other.starts[track_id]).total_seconds()) < SAME_START_S
        }


async def load_recent_events(session: AsyncSession, batch: Batch, since: datetime) -> list[RecentEvent]:
    """Return the events that the batch may continue, the newest first.

    However busy the street is, each camera's latest tampering and people on the grounds are among them.
    """
    period = {"since": since, "until": batch.ended_at, "batch": batch.id}
    # A file has nothing to do with the live cameras, or with another file that was given the same time.
    newest = _NEWEST_IN_FILE if batch.file_start else _NEWEST_LIVE
    rows = {row[0]: row for row in await execute_core(session, newest, camera=batch.camera_id, **period)}
    if len(rows) == MAX_EVENTS and not batch.file_start:
        rows |= {row[0]: row for row in await execute_core(session, _NOTABLE_LIVE, **period)}
    return [
        RecentEvent(
            *(incident_id, camera_id, camera, ended_at),
            CameraCondition(tampering) if tampering else None,
            tuple(map(TrackHistory.model_validate, traces)),
            *rest,
        )
        for _, incident_id, camera_id, camera, ended_at, tampering, traces, *rest in rows.values()
    ]


async def load_ours_at(session: AsyncSession, batch_id: str) -> datetime | None:
    """Return when the owner answered "It's us" to a batch's event, if they have."""
    return (await execute_core(session, _OWN_OURS_AT, batch=batch_id)).scalar()


async def load_event_tracks(
    session: AsyncSession, camera_id: int, since: datetime, until: datetime
) -> dict[int, EventTracks]:
    """Return the tracks of a camera's events that began in a period, by event id."""
    rows = await session.execute(
        select(EventRow.id, EventRow.risk_score, EventRow.traces, EventRow.feedback).where(
            EventRow.camera_id == camera_id, EventRow.started_at.between(since, until)
        )
    )
    found = {}
    for event_id, score, traces, feedback in rows:
        tracks = [trace for trace in traces if trace["label"] == Label.PERSON] or traces
        starts = {trace["track_id"]: datetime.fromisoformat(trace["since"]) for trace in tracks}
        found[event_id] = EventTracks(event_id, score, starts, feedback not in (None, Feedback.MORE_SERIOUS))
    return found
