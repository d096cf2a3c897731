"""Says what new limits on retention would delete, before they are saved."""

from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, func, or_, select
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.retention import Retention
from hearthwatch.domain.risk import Level
from hearthwatch.domain.text import counted, listed
from hearthwatch.store.maintenance.retention import DELETABLE, has_old_media, media_bytes, older_than
from hearthwatch.store.media.clips import shows_a_clip
from hearthwatch.store.media.segments import SegmentState
from hearthwatch.store.repositories.open_alarms import IS_ALARMING, IS_MORE_SERIOUS
from hearthwatch.store.tables.core import BatchRow, EventRow
from hearthwatch.store.tables.recording import SegmentRow


async def losses(session: AsyncSession, before: Retention, limits: Retention, now: datetime) -> list[str]:
    """Return a sentence for each kind of thing that these limits would delete at once."""
    expired = older_than(now - timedelta(days=limits.event_days))
    stripped = or_(
        *(has_old_media(level, now - timedelta(days=getattr(limits.media_days, level))) for level in Level)
    )
    sentences = []
    if events := await _events(session, expired):
        sentences.append(f"{events} will be deleted for good, with all pictures and clips.")
    if events := await _events(session, ~expired & stripped):
        sentences.append(f"{events} will lose all pictures and clips.")
    if _outlasts_events(limits) and not _outlasts_events(before):
        days = counted(limits.event_days, "day")
        sentences.append(f"Pictures and clips go with their event, so none will be kept for over {days}.")
    if limits.media_gb and (excess := await media_bytes(session) - limits.media_gb * 1e9) > 0:
        sentences.append(f"{_size(excess)} of pictures and clips will go, the oldest of low risk first.")
    if limits.recording_days < before.recording_days or limits.recording_gb != before.recording_gb:
        is_old = SegmentRow.started_at < now - timedelta(days=limits.recording_days)
        old_bytes = await _recorded(session, SegmentRow.is_continuous & is_old & ~shows_a_clip(session))
        excess = await _recorded(session) - limits.recording_gb * 1e9 if limits.recording_gb else 0
        sentences += (
            [f"{_size(gone)} of recorded video will go."] if (gone := max(old_bytes, excess)) > 0 else []
        )
    return sentences


def _outlasts_events(limits: Retention) -> bool:
    return any(days > limits.event_days for _, days in limits.media_days)


async def _events(session: AsyncSession, which: ColumnElement[bool]) -> str | None:
    counts = select(func.count(), func.count().filter(IS_ALARMING), func.count().filter(IS_MORE_SERIOUS))
    query = counts.select_from(EventRow).join(BatchRow).where(*DELETABLE, which)
    events, alarms, serious = (await session.execute(query)).one()
    among = [counted(alarms, "alarm")] * bool(alarms) + [f"{serious} marked “More serious”"] * bool(serious)
    return counted(events, "event") + (f", including {listed(among)}," if among else "") if events else None


async def _recorded(session: AsyncSession, *which: ColumnElement[bool]) -> int:
    query = select(func.sum(SegmentRow.size_bytes)).where(SegmentRow.state != SegmentState.DELETED, *which)
    return int(await session.scalar(query) or 0)


def _size(size_bytes: float) -> str:
    return f"{size_bytes / 1e9:,.1f} GB" if size_bytes >= 1e9 else f"{max(size_bytes / 1e6, 1):.0f} MB"
