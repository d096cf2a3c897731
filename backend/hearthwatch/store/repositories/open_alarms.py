"""The alarms that the owner has not reviewed, and the events that they found more serious."""

from collections.abc import Collection
from datetime import datetime

from sqlalchemy import ColumnElement, func, select, true, update
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.events import Event, Feedback
from hearthwatch.domain.risk import Level
from hearthwatch.store.db.database import acquire_write_lock
from hearthwatch.store.repositories.events import append_change_log, events_by_id
from hearthwatch.store.tables.core import EventRow

IS_UNREVIEWED = EventRow.feedback.is_(None) & EventRow.reviewed_at.is_(None)
IS_ALARMING = EventRow.risk_level.in_([Level.HIGH, Level.CRITICAL])
IS_MORE_SERIOUS = EventRow.feedback == Feedback.MORE_SERIOUS


def of_cameras(camera_ids: Collection[int] | None) -> ColumnElement[bool]:
    """Match the events of these cameras, or with None of all."""
    return true() if camera_ids is None else EventRow.camera_id.in_(camera_ids)


async def load(
    session: AsyncSession,
    camera_ids: Collection[int] | None,
    *,
    serious_since: datetime,
    recent_since: datetime,
    limit: int,
) -> tuple[list[Event], int]:
    """Return the first few and the number of all.

    Recent alarms come first, the critical before the high; then what was marked more serious; then the rest.
    """
    is_open, is_recent = (
        IS_ALARMING & IS_UNREVIEWED & of_cameras(camera_ids),
        EventRow.started_at >= recent_since,
    )
    groups = (
        is_open & is_recent,
        IS_MORE_SERIOUS & (EventRow.reviewed_at >= serious_since) & of_cameras(camera_ids),
        is_open & ~is_recent,
    )
    order = (EventRow.risk_level == Level.CRITICAL).desc(), EventRow.started_at.desc()
    ids: list[int] = []
    for group in groups:
        ids += await session.scalars(
            select(EventRow.id).where(group).order_by(*order).limit(limit - len(ids))
        )
    events = sorted(await events_by_id(session, ids), key=lambda event: ids.index(event.id))
    return events, max(sum([await _count(session, group) for group in groups]), len(events))


async def count_unreviewed(session: AsyncSession, *, before: datetime) -> int:
    """Count the unreviewed alarms that began before a moment."""
    return await _count(session, _unreviewed_before(before))


async def mark_seen(session: AsyncSession, *, before: datetime, now: datetime) -> None:
    """Mark the unreviewed alarms that began before a moment as reviewed, with no feedback."""
    await acquire_write_lock(session)
    change = update(EventRow).where(_unreviewed_before(before)).values(reviewed_at=now)
    for event_id in (await session.scalars(change.returning(EventRow.id))).all():
        await append_change_log(session, event_id)


def _unreviewed_before(moment: datetime) -> ColumnElement[bool]:
    return IS_ALARMING & IS_UNREVIEWED & (EventRow.started_at < moment)


async def _count(session: AsyncSession, which: ColumnElement[bool]) -> int:
    return await session.scalar(select(func.count()).select_from(EventRow).where(which)) or 0
