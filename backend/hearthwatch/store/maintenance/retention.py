"""Finds and deletes what has been kept long enough."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, and_, delete, exists, func, select
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.batches import BatchState
from hearthwatch.domain.events import Feedback
from hearthwatch.domain.retention import Retention
from hearthwatch.domain.risk import Level
from hearthwatch.store.db.database import Database
from hearthwatch.store.media.clips import release_video
from hearthwatch.store.media.index import as_item
from hearthwatch.store.media.store import MediaStore
from hearthwatch.store.repositories.events import append_change_log, change_range
from hearthwatch.store.repositories.preferences import Preference
from hearthwatch.store.tables.alerts import AlertRow
from hearthwatch.store.tables.core import BatchRow, ChangeRow, EventRow, MediaRow
from hearthwatch.store.tables.gaps import GapRow

RETENTION = Preference("retention", Retention)
AT_A_TIME = 50  # Few enough that a camera never waits long to write.
CHANGES_KEPT = 10_000
# A clock that leaps ahead by mistake would make everything look old.
SUSPECT_LEAP = timedelta(days=2)
DOUBT_FOR = timedelta(days=1)

DELETABLE = (~EventRow.kept, BatchRow.state.not_in((BatchState.OPEN, BatchState.CLOSED)))
_SERIOUS = func.coalesce(EventRow.feedback, "") == Feedback.MORE_SERIOUS


@dataclass(frozen=True)
class ExpiredEvent:
    event_id: int
    batch_id: str
    size_bytes: int


class _Sweeps(FrozenModel):
    last: datetime | None = None
    leapt: datetime | None = None

    def at(self, now: datetime) -> "_Sweeps":
        return _Sweeps(last=now, leapt=now if self.last and now - self.last > SUSPECT_LEAP else self.leapt)


_SWEEPS = Preference("sweeps", _Sweeps)


async def is_clock_trusted(session: AsyncSession, now: datetime) -> bool:
    """Note the time of a sweep, and tell whether anything may be deleted for its age."""
    leapt = (await _SWEEPS.change(session, lambda sweeps: sweeps.at(now))).leapt
    return leapt is None or not leapt <= now < leapt + DOUBT_FOR


async def media_bytes(session: AsyncSession) -> int:
    """Return the total size of all stored media."""
    return int(await session.scalar(select(func.sum(MediaRow.size_bytes))) or 0)


async def events_before(session: AsyncSession, moment: datetime) -> list[ExpiredEvent]:
    """Return the next few deletable events that are older than `moment`."""
    return await _oldest(session, older_than(moment))


async def media_before(session: AsyncSession, level: Level, moment: datetime | None) -> list[ExpiredEvent]:
    """Return the next few events of a level that have old media. "More serious" counts as critical."""
    return await _oldest(session, has_old_media(level, moment))


def has_old_media(level: Level, moment: datetime | None) -> ColumnElement[bool]:
    """Match the events of a level that have media, and are older than a moment if one is given."""
    of_level = EventRow.risk_level == level
    return and_(
        exists().where(MediaRow.batch_id == EventRow.batch_id),
        of_level | _SERIOUS if level is Level.CRITICAL else of_level & ~_SERIOUS,
        *([older_than(moment)] if moment else []),
    )


def older_than(moment: datetime) -> ColumnElement[bool]:
    """Match events by both start and last change, so that old footage analysed today is kept too."""
    return (EventRow.started_at < moment) & (BatchRow.touched_at < moment)


async def _oldest(session: AsyncSession, *which: ColumnElement[bool]) -> list[ExpiredEvent]:
    size = select(func.sum(MediaRow.size_bytes)).where(MediaRow.batch_id == EventRow.batch_id)
    rows = await session.execute(
        select(EventRow.id, EventRow.batch_id, size.scalar_subquery())
        .join(BatchRow)
        .where(*DELETABLE, *which)
        .order_by(EventRow.started_at)
        .limit(AT_A_TIME)
    )
    return [ExpiredEvent(event_id, batch_id, int(size_bytes or 0)) for event_id, batch_id, size_bytes in rows]


async def discard(
    database: Database, media: MediaStore, old: Sequence[ExpiredEvent], *, whole: bool = False
) -> None:
    """Delete the events' media, and with `whole` the events too.

    Files go first: that makes room for the write, and a crash in between leaves no stray files.
    """
    batch_ids: Collection[str] = [one.batch_id for one in old]
    async with database.read() as session:
        rows = await session.scalars(select(MediaRow).where(MediaRow.batch_id.in_(batch_ids)))
        keys = [as_item(row).key for row in rows]
    await media.delete(keys)
    async with database.write() as session:
        await session.execute(delete(MediaRow).where(MediaRow.batch_id.in_(batch_ids)))
        await release_video(session, batch_ids)
        if whole:
            await session.execute(delete(BatchRow).where(BatchRow.id.in_(batch_ids)))
        for one in old:
            await append_change_log(session, one.event_id)


async def trim_records(session: AsyncSession, alerts_before: datetime) -> None:
    """Delete old entries of the change log, old gaps, and old alerts that belong to no event."""
    _, newest = await change_range(session)
    await session.execute(delete(ChangeRow).where(ChangeRow.id <= newest - CHANGES_KEPT))
    await session.execute(delete(AlertRow).where(AlertRow.at < alerts_before, AlertRow.event_id.is_(None)))
    await session.execute(delete(GapRow).where(GapRow.until < alerts_before))
