"""Stores the owner's feedback on events, and counts false alarms."""

from datetime import UTC, datetime, timedelta

from sqlalchemy import bindparam, func, select, update
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.context import baseline
from hearthwatch.domain.events import Event, Feedback
from hearthwatch.scoring.history_rules import kind_of
from hearthwatch.store.db.database import execute_core
from hearthwatch.store.repositories.events import change_event, get_event
from hearthwatch.store.repositories.preferences import HOME
from hearthwatch.store.tables.core import EventRow

REMEMBER = timedelta(days=90)  # A scene changes, and an old dismissal should not blunt a camera for ever.

_FALSE_ALARMS = (
    select(EventRow.false_alarm_kind, func.count(func.coalesce(EventRow.incident_id, EventRow.id).distinct()))
    .where(EventRow.camera_id == bindparam("camera"), EventRow.false_alarm_kind > "")
    .group_by(EventRow.false_alarm_kind)
    .having(func.max(EventRow.started_at) > bindparam("since"))
)


async def give_feedback(session: AsyncSession, event_id: int, feedback: Feedback | None) -> Event:
    """Set or clear an event's feedback, update the baseline, and return the changed event."""
    event = await get_event(session, event_id)
    kind = kind_of(event.evidence) if feedback is Feedback.FALSE_ALARM else None
    at = datetime.now(UTC) if feedback else None
    event = await change_event(session, event_id, feedback=feedback, reviewed_at=at, false_alarm_kind=kind)
    await baseline.learn(session, event, await HOME.load(session))
    return event


async def false_alarms(session: AsyncSession, camera_id: int, now: datetime) -> dict[str, int]:
    """Count a camera's recent false alarms by evidence code. One incident counts once."""
    rows = await execute_core(session, _FALSE_ALARMS, camera=camera_id, since=now - REMEMBER)
    return {str(kind): count for kind, count in rows}


async def forget_false_alarms(session: AsyncSession, camera_id: int, kind: str | None = None) -> None:
    """Stop a camera's false alarms from lowering new scores. The events keep their feedback."""
    which = EventRow.false_alarm_kind == kind if kind else EventRow.false_alarm_kind > ""
    await session.execute(
        update(EventRow).where(EventRow.camera_id == camera_id, which).values(false_alarm_kind=None)
    )
