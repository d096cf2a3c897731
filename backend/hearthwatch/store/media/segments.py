"""The index of recorded segments."""

from collections.abc import Collection, Sequence
from datetime import UTC, datetime, timedelta
from enum import StrEnum

from sqlalchemy import ColumnElement, delete, func, select, update
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.cameras import AS_RECORDED, Mounting
from hearthwatch.domain.recording import LONGEST_SEGMENT, Segment, Span, Stream
from hearthwatch.store.db.database import execute_core, upsert
from hearthwatch.store.tables.recording import SegmentRow


class SegmentState(StrEnum):
    """Whether a segment's file is being written, is whole, or is listed for deletion."""

    OPEN = "open"
    FINISHED = "finished"
    DELETED = "deleted"


_DAY = timedelta(days=1)
_SAMPLED_ONE_IN = 13
_SHORTEST_SAMPLE = timedelta(seconds=10)
_COLUMNS = (
    *(SegmentRow.camera_id, SegmentRow.stream, SegmentRow.started_at, SegmentRow.ended_at),
    *(SegmentRow.size_bytes, SegmentRow.motion, SegmentRow.is_continuous, SegmentRow.mounting),
    *(SegmentRow.state, SegmentRow.id),
)


async def save_segments(session: AsyncSession, folder_id: str, segments: Sequence[Segment]) -> None:
    """Add segments, or bring their rows up to date."""
    rows = [
        {
            "folder_id": folder_id,
            "camera_id": each.camera_id,
            "stream": each.stream,
            "started_at": each.span.since,
            "ended_at": each.span.until,
            "size_bytes": each.size_bytes,
            "motion": each.motion,
            "is_continuous": each.is_continuous,
            "mounting": each.mounting.model_dump(mode="json", exclude_defaults=True),
            "state": SegmentState.FINISHED if each.is_finished else SegmentState.OPEN,
            "written_at": datetime.now(UTC),
        }
        for each in segments
    ]
    insert = upsert(session, SegmentRow)
    later: dict[str, object] = {
        name: insert.excluded[name] for name in ("folder_id", "ended_at", "size_bytes", "state", "written_at")
    }
    later["motion"] = SegmentRow.motion.bitwise_or(insert.excluded.motion)  # A salvaged file knows of none.
    statement = insert.on_conflict_do_update(index_elements=["camera_id", "started_at", "stream"], set_=later)
    await (await session.connection()).execute(statement, rows)


async def load_segments(
    session: AsyncSession, folder_id: str, *which: ColumnElement[bool], limit: int | None = None
) -> list[Segment]:
    """Return a folder's segments that meet the conditions, the earliest first."""
    query = select(*_COLUMNS).where(SegmentRow.folder_id == folder_id, *which).order_by(SegmentRow.started_at)
    rows = await execute_core(session, query.limit(limit))
    return [
        Segment(
            *(camera_id, Stream(stream), Span(since, until), size, motion, is_continuous),
            *(Mounting(**mounting) if mounting else AS_RECORDED, state != SegmentState.OPEN, row_id),
        )
        for camera_id, stream, since, until, size, motion, is_continuous, mounting, state, row_id in rows
    ]


def overlapping(camera_id: int, span: Span) -> ColumnElement[bool]:
    """Match a camera's segments that may show some of a span. One that is open may have grown into it."""
    return (
        (SegmentRow.camera_id == camera_id)
        & SegmentRow.started_at.between(span.since - LONGEST_SEGMENT, span.until)
        & ((SegmentRow.ended_at > span.since) | (SegmentRow.state + "" == SegmentState.OPEN))
        & (SegmentRow.state != SegmentState.DELETED)
    )


async def list_for_deletion(session: AsyncSession, *which: ColumnElement[bool]) -> None:
    """Hide segments from every reader. Their files may then be deleted."""
    statement = update(SegmentRow).where(*which).values(state=SegmentState.DELETED)
    await execute_core(session, statement)


async def remove_segments(session: AsyncSession, ids: Collection[int]) -> None:
    """Delete the rows of segments whose files are gone."""
    await execute_core(session, delete(SegmentRow).where(SegmentRow.id.in_(ids)))


async def recorded_bytes(session: AsyncSession, folder_id: str) -> int:
    """Return the size of all that a folder holds."""
    query = select(func.sum(SegmentRow.size_bytes)).where(SegmentRow.folder_id == folder_id)
    return int(await session.scalar(query) or 0)


async def bytes_per_day(session: AsyncSession, folder_id: str) -> dict[int, dict[Stream, int]]:
    """Estimate what each camera's streams would take round the clock, from a sample of the last day."""
    now = datetime.now(UTC)
    is_sampled = (SegmentRow.id % _SAMPLED_ONE_IN == 0) | (SegmentRow.started_at > now - LONGEST_SEGMENT)
    totals: dict[tuple[int, Stream], tuple[int, timedelta]] = {}
    for each in await load_segments(session, folder_id, SegmentRow.started_at > now - _DAY, is_sampled):
        size_bytes, length = totals.get((each.camera_id, each.stream), (0, timedelta()))
        totals[each.camera_id, each.stream] = size_bytes + each.size_bytes, length + each.span.length
    rates: dict[int, dict[Stream, int]] = {}
    for (camera_id, stream), (size_bytes, length) in totals.items():
        if length >= _SHORTEST_SAMPLE:
            rates.setdefault(camera_id, {})[stream] = round(size_bytes * (_DAY / length))
    return rates
