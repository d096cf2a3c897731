"""Events' clips as spans of the recording, and which segments they keep from being deleted."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Interval,
    SQLColumnExpression,
    delete,
    exists,
    func,
    literal,
    select,
    update,
)
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.batches import BatchState, MediaItem
from hearthwatch.domain.events import Feedback
from hearthwatch.domain.recording import CLIP_LEAD, CLIP_TAIL, LONGEST_SEGMENT, TAMPERING_LEAD, Span
from hearthwatch.domain.risk import Level
from hearthwatch.store.db.database import execute_core, is_sqlite, upsert
from hearthwatch.store.media.index import index_media, unindex_media
from hearthwatch.store.media.segments import SegmentState, list_for_deletion, overlapping
from hearthwatch.store.tables.core import BatchRow, EventRow, MediaRow
from hearthwatch.store.tables.recording import ClipRow, SegmentRow

CLIP_NAME = "clip.mp4"
LONGEST_CLIP = LONGEST_SEGMENT
_LATELY = timedelta(seconds=30)

IS_PRECIOUS = (
    EventRow.kept
    | EventRow.risk_level.in_((Level.HIGH, Level.CRITICAL))
    | (func.coalesce(EventRow.feedback, "") == Feedback.MORE_SERIOUS)
)
"""Such an event's clip is copied to the media store, so that it plays at once and outlasts the recording."""


@dataclass(frozen=True)
class Clip:
    """The span of a camera's recording that shows an event."""

    event_id: int
    batch_id: str
    camera_id: int
    span: Span
    newest_segment_id: int = 0

    @property
    def item(self) -> MediaItem:
        return MediaItem(self.batch_id, CLIP_NAME, "clip", self.span.since)


async def clips_wanted(session: AsyncSession, which: ColumnElement[bool]) -> list[Clip]:
    """Return the spans of those ended events that have no clip."""
    has_clip = exists().where(ClipRow.batch_id == BatchRow.id) | exists().where(
        MediaRow.batch_id == BatchRow.id, MediaRow.name == CLIP_NAME
    )
    query = (
        select(EventRow.id, BatchRow.id, BatchRow.camera_id, BatchRow.started_at, BatchRow.ended_at)
        .join(BatchRow)
        .where(BatchRow.state != BatchState.OPEN, which, ~has_clip)
    )
    wanted = []
    for event_id, batch_id, camera_id, started_at, ended_at in await execute_core(session, query):
        # An event of one moment, such as tampering, reports what has gone on before it.
        since = started_at - (TAMPERING_LEAD if started_at == ended_at else CLIP_LEAD)
        wanted.append(
            Clip(event_id, batch_id, camera_id, Span(since, min(ended_at + CLIP_TAIL, since + LONGEST_CLIP)))
        )
    return wanted


def near(camera_id: int, span: Span) -> ColumnElement[bool]:
    """Match a camera's events whose clips may overlap a span."""
    return (EventRow.camera_id == camera_id) & EventRow.started_at.between(
        span.since - LONGEST_CLIP, span.until + TAMPERING_LEAD
    )


async def add_clip(session: AsyncSession, folder_id: str, clip: Clip) -> bool:
    """Store a clip's span. Return False if its event has been deleted meanwhile."""
    if await session.get(BatchRow, clip.batch_id) is None:
        return False
    row = {"batch_id": clip.batch_id, "folder_id": folder_id, "camera_id": clip.camera_id, "is_stored": False}
    row |= clip.span._asdict() | {"newest_segment_id": clip.newest_segment_id}
    await execute_core(session, upsert(session, ClipRow).values(row).on_conflict_do_nothing())
    return True


async def unstored_clips(
    session: AsyncSession, *which: ColumnElement[bool], limit: int | None = None
) -> list[Clip]:
    """Return the clips that exist only as spans of the recording, the newest first."""
    query = select(EventRow.id, ClipRow).join(ClipRow, ClipRow.batch_id == EventRow.batch_id)
    rows = await session.execute(
        query.where(~ClipRow.is_stored, *which).order_by(EventRow.id.desc()).limit(limit)
    )
    return [
        Clip(event_id, row.batch_id, row.camera_id, Span(row.since, row.until), row.newest_segment_id)
        for event_id, row in rows
    ]


async def mark_stored(session: AsyncSession, clip: Clip, size_bytes: int) -> bool:
    """Note that the media store has a copy. Return False if the clip has been deleted meanwhile."""
    marking = update(ClipRow).where(ClipRow.batch_id == clip.batch_id).values(is_stored=True)
    if not (await execute_core(session, marking.returning(ClipRow.batch_id))).first():
        return False
    await unindex_media(session, [clip.item])
    await index_media(session, [(clip.item, size_bytes)])
    return True


async def remove_clips(session: AsyncSession, clips: Sequence[Clip]) -> None:
    """Take clips whose video is gone from their events."""
    await unindex_media(session, [clip.item for clip in clips])
    await release_video(session, [clip.batch_id for clip in clips])


async def release_video(session: AsyncSession, batch_ids: Collection[str]) -> None:
    """Delete these batches' spans, and with them the video that was recorded only for their sake."""
    removal = delete(ClipRow).where(ClipRow.batch_id.in_(batch_ids))
    spans = (
        await execute_core(session, removal.returning(ClipRow.camera_id, ClipRow.since, ClipRow.until))
    ).all()
    for camera_id, since, until in spans:
        await list_for_deletion(
            session,
            overlapping(camera_id, Span(since, until + TAMPERING_LEAD)),
            SegmentRow.state + "" == SegmentState.FINISHED,
            ~SegmentRow.is_continuous,
            ~shows_a_clip(session),
            ~may_get_a_clip(session, but=batch_ids),
        )


def shows_a_clip(session: AsyncSession, *of_event: ColumnElement[bool]) -> ColumnElement[bool]:
    """Match the segments that overlap the clip of an event which meets the conditions."""
    return exists().where(
        ClipRow.camera_id == SegmentRow.camera_id,
        ClipRow.since.between(_earlier(session, SegmentRow.started_at, LONGEST_CLIP), SegmentRow.ended_at),
        ClipRow.until > SegmentRow.started_at,
        *((EventRow.batch_id == ClipRow.batch_id, *of_event) if of_event else ()),
    )


def may_get_a_clip(session: AsyncSession, but: Collection[str] = ()) -> ColumnElement[bool]:
    """Match the segments round a batch that goes on or has just ended, and so has no clip yet."""
    return exists().where(
        just_touched(),
        BatchRow.id.not_in(but),
        BatchRow.camera_id == SegmentRow.camera_id,
        _earlier(session, BatchRow.started_at, TAMPERING_LEAD) < SegmentRow.ended_at,
        _earlier(session, SegmentRow.started_at, CLIP_TAIL) < BatchRow.ended_at,
    )


def just_touched() -> ColumnElement[bool]:
    """Match the batches that have changed lately, in a way that their index serves."""
    now = datetime.now(UTC)
    return BatchRow.state.in_(list(BatchState)) & BatchRow.touched_at.between(now - _LATELY, now + _LATELY)


def _earlier(session: AsyncSession, moment: SQLColumnExpression[Any], by: timedelta) -> ColumnElement[Any]:
    if is_sqlite(session):
        return func.datetime(moment, f"-{by.total_seconds():.0f} seconds")
    return moment - literal(by, Interval())
