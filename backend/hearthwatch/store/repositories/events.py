"""Reading and writing single events."""

from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Result, bindparam, delete, func, insert, select, update
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.audit import Audit
from hearthwatch.domain.errors import ConflictError, NotFoundError
from hearthwatch.domain.events import Circumstances, Event, EventDraft, Feedback, TrackHistory
from hearthwatch.store.db.base import BigInt
from hearthwatch.store.db.database import TAKE_WRITE_LOCK, Database, acquire_write_lock, execute_core, upsert
from hearthwatch.store.repositories.preferences import HOME
from hearthwatch.store.search.terms import indexed_columns
from hearthwatch.store.tables.core import (
    AuditRow,
    BatchRow,
    CameraRow,
    ChangeRow,
    EventDetectionRow,
    EventRow,
    HouseholdRow,
    MediaRow,
)

# What runs for every event is built once, here and elsewhere: building takes longer than running it.
_EVENTS = (
    select(
        *(EventRow.id, EventRow.incident_id, EventRow.feedback, EventRow.reviewed_at),
        *(EventRow.kept, EventRow.draft, CameraRow.name),
        *(MediaRow.kind, MediaRow.name, MediaRow.boxes, MediaRow.at, MediaRow.size_bytes),
    )
    .select_from(EventRow)
    .join(CameraRow)
    .outerjoin(
        MediaRow,
        (MediaRow.batch_id == EventRow.batch_id)
        & ((MediaRow.kind == "snapshot") | (MediaRow.kind == "clip")),
    )
    .order_by(EventRow.started_at.desc(), EventRow.id.desc())
)
_EVENT_BY_ID = _EVENTS.where(EventRow.id == bindparam("id"))
_EVENT_OF_BATCH = _EVENTS.where(EventRow.batch_id == bindparam("batch"))
_REWRITE = (
    update(EventRow)
    .where(EventRow.batch_id == bindparam("batch"))
    .values(incident_id=func.coalesce(EventRow.incident_id, bindparam("incident", type_=BigInt)))
    .returning(EventRow.id)
)
_REASSURED = select(EventRow.draft).where(
    EventRow.batch_id == bindparam("batch"),
    EventRow.reviewed_at.is_not(None),
    EventRow.feedback.is_distinct_from(Feedback.MORE_SERIOUS),
)
_SET_CIRCUMSTANCES = update(EventRow).where(EventRow.id == bindparam("event"))
_ENTRY_NAMES = select(HouseholdRow.id, HouseholdRow.entry["name"].as_string())
_LOG_CHANGE = insert(ChangeRow)
_LOCK_AND_LOG_CHANGE = insert(ChangeRow).from_select(
    ["event_id"], select(bindparam("event", type_=BigInt)).select_from(TAKE_WRITE_LOCK.subquery())
)
_ADD_AUDIT = insert(AuditRow)


async def save_event(
    session: AsyncSession,
    draft: EventDraft,
    traces: Sequence[TrackHistory],
    *,
    may_reopen: bool = True,
    logs_change: bool = True,
) -> Event:
    """Create or rewrite the batch's one event. It stays in the incident that it first joined.

    If it `may_reopen`, an alarming event that has outgrown what the owner judged loses that feedback.
    Logging the change takes the global write lock, so a caller may choose to do that later.
    """
    columns = draft.model_dump(
        include={"camera_id", "started_at", "ended_at", "status", "risk_score", "risk_level"}
    )
    columns |= indexed_columns(draft, (await HOME.load(session)).time_zone)
    columns |= {"draft": draft, "traces": list(traces)}
    is_reopened = False
    if may_reopen and draft.risk_level.is_alarming:
        judged = (await execute_core(session, _REASSURED, batch=draft.batch_id)).scalar()
        if judged and draft.has_outgrown(EventDraft.model_validate(judged)):
            columns |= {"feedback": None, "reviewed_at": None, "false_alarm_kind": None}
            is_reopened = True
    # The caller has written the batch's row, and so holds the lock that keeps a second writer out.
    event_id = (
        await execute_core(session, _REWRITE, batch=draft.batch_id, incident=draft.incident_id, **columns)
    ).scalar()
    if event_id is None:
        new = insert(EventRow).values(batch_id=draft.batch_id, incident_id=draft.incident_id, **columns)
        event_id = (await session.execute(new.returning(EventRow.id))).scalar_one()
    if logs_change:
        await append_change_log(session, event_id)
    event = await get_event(session, event_id)
    return event.model_copy(update={"is_reopened": True}) if is_reopened else event


async def change_event(session: AsyncSession, event_id: int, **columns: object) -> Event:
    """Update an event's columns, log the change, and return the event."""
    await session.execute(update(EventRow).where(EventRow.id == event_id).values(columns))
    await append_change_log(session, event_id)
    return await get_event(session, event_id)


async def save_circumstances(session: AsyncSession, event_id: int, circumstances: Circumstances) -> None:
    """Store the setup under which an event became final."""
    await execute_core(session, _SET_CIRCUMSTANCES, event=event_id, circumstances=circumstances)


async def load_circumstances(session: AsyncSession, event_id: int) -> Circumstances | None:
    """Return the setup under which an event became final, if that is known."""
    stored = await session.scalar(select(EventRow.circumstances).where(EventRow.id == event_id))
    return Circumstances.model_validate(stored) if stored else None


async def add_caveat(session: AsyncSession, event: Event, caveat: str) -> None:
    """Append a caveat to a stored event."""
    draft = EventDraft.model_validate(event.model_dump() | {"caveats": (*event.caveats, caveat)})
    await change_event(session, event.id, draft=draft)


async def delete_event(session: AsyncSession, event: Event) -> None:
    """Delete an event with its batch, detections and audits. The caller deletes the media files."""
    await session.execute(delete(BatchRow).where(BatchRow.id == event.batch_id))
    await append_change_log(session, event.id)


async def append_change_log(session: AsyncSession, event_id: int) -> None:
    """Record that an event has changed, for the live feed."""
    await acquire_write_lock(session)  # Numbers must be committed in order, or a reader could step over one.
    await execute_core(session, _LOG_CHANGE, event_id=event_id)


async def log_committed_change(database: Database, event_id: int) -> None:
    """Record a change that PostgreSQL has committed, for the live feed. Raises StorageError.

    It is one statement that commits by itself, so the lock is never held while the server waits for us.
    """
    async with database.translate_errors(), database.engine.connect() as connection:
        await connection.execution_options(isolation_level="AUTOCOMMIT")
        await connection.execute(_LOCK_AND_LOG_CHANGE, {"event": event_id})


async def changes_after(session: AsyncSession, number: int, *, limit: int = 200) -> list[tuple[int, int]]:
    """Return the number and event id of each later change, in order."""
    query = select(ChangeRow.id, ChangeRow.event_id).where(ChangeRow.id > number).order_by(ChangeRow.id)
    return [(change, event_id) for change, event_id in await session.execute(query.limit(limit))]


async def change_range(session: AsyncSession) -> tuple[int, int]:
    """Return the numbers of the oldest and the newest change on record."""
    oldest = await session.scalar(select(func.min(ChangeRow.id)))
    return oldest or 0, await session.scalar(select(func.max(ChangeRow.id))) or 0


async def get_event(session: AsyncSession, event_id: int) -> Event:
    """Return an event. Raises NotFoundError."""
    if found := await _as_events(session, await execute_core(session, _EVENT_BY_ID, id=event_id)):
        return found[0]
    raise NotFoundError(f"There is no event {event_id}")


async def event_of_batch(session: AsyncSession, batch_id: str) -> Event | None:
    """Return the batch's event, or None."""
    return next(
        iter(await _as_events(session, await execute_core(session, _EVENT_OF_BATCH, batch=batch_id))), None
    )


async def events_by_id(session: AsyncSession, event_ids: Collection[int]) -> list[Event]:
    """Return those of the events that exist, the newest first."""
    return await load_events(session, EventRow.id.in_(event_ids))


async def split_incident(session: AsyncSession, event_id: int) -> Event:
    """Make an event and the later ones of its incident a new incident. Raises ConflictError for the first."""
    await acquire_write_lock(session)
    event = await get_event(session, event_id)
    if event.incident_id == event.id:
        raise ConflictError("This event already begins its incident")
    moved = await session.scalars(
        update(EventRow)
        .where(EventRow.incident_id == event.incident_id, EventRow.id != event.incident_id)
        .where(EventRow.started_at >= event.started_at)
        .values(incident_id=event.id)
        .returning(EventRow.id)
    )
    for moved_id in moved.all():
        await append_change_log(session, moved_id)
    return await get_event(session, event_id)


async def load_events(session: AsyncSession, *which: ColumnElement[bool]) -> list[Event]:
    """Return the events that meet the conditions, the newest first."""
    return await _as_events(session, await execute_core(session, _EVENTS.where(*which)))


async def _as_events(session: AsyncSession, rows: Result[*tuple[Any, ...]]) -> list[Event]:
    """Build events, with today's names of their cameras and of the household."""
    fields: dict[int, dict[str, Any]] = {}
    for (
        event_id,
        incident_id,
        feedback,
        reviewed_at,
        kept,
        draft,
        camera,
        kind,
        name,
        boxes,
        at,
        size,
    ) in rows:
        own = {"id": event_id, "incident_id": incident_id or event_id, "kept": kept, "camera": camera}
        event = fields.setdefault(event_id, draft | own | {"feedback": feedback, "reviewed_at": reviewed_at})
        if size == 0:
            event["lacks_media"] = True
        elif kind == "snapshot":
            event |= {"snapshot": name, "snapshot_boxes": boxes}
        elif kind == "clip":
            event |= {"clip": name, "clip_started_at": at}
    if with_matches := [event for event in fields.values() if event.get("matches")]:
        names = {entry_id: name for entry_id, name in await execute_core(session, _ENTRY_NAMES)}  # noqa: C416
        for event in with_matches:
            event["matches"] = [
                each | {"name": names.get(each["id"], each["name"])} for each in event["matches"]
            ]
    return [Event.model_validate(event) for event in fields.values()]


async def link_detections(session: AsyncSession, event_id: int, detection_ids: Collection[int]) -> None:
    """Record the detections that an event rests on."""
    if detection_ids:
        rows = [{"event_id": event_id, "detection_id": detection_id} for detection_id in detection_ids]
        connection = await session.connection()
        await connection.execute(upsert(session, EventDetectionRow).on_conflict_do_nothing(), rows)


async def add_audit(session: AsyncSession, event_id: int, audit: Audit) -> None:
    """Store the record of one analysis of an event."""
    await execute_core(session, _ADD_AUDIT, event_id=event_id, record=audit)


async def load_audits(session: AsyncSession, event_id: int) -> list[Audit]:
    """Return an event's audit records, the newest first."""
    query = select(AuditRow.record).where(AuditRow.event_id == event_id).order_by(AuditRow.id.desc())
    return [Audit.model_validate(record) for record in await session.scalars(query)]
