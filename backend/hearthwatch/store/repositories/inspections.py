"""The history of questions about pictures, and the progress of video jobs."""

from datetime import datetime
from typing import Any

from sqlalchemy import and_, case, delete, func, select, update
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.errors import NotFoundError
from hearthwatch.store.tables.inspections import InspectionRow

KEPT_INSPECTIONS = 10_000
KEPT_THUMBNAILS = 60  # The gallery. A webcam's pictures are not for keeping.

# Earlier releases stored "safe" for an answer that only the keywords had checked.
_SAFE_BY_KEYWORDS = and_(
    InspectionRow.guard_status == "safe", InspectionRow.result[("guard", "tier")].as_string() == "keywords"
)
_GUARD_STATUS = case((_SAFE_BY_KEYWORDS, "unchecked"), else_=InspectionRow.guard_status)


async def begin_inspection(session: AsyncSession, asked: str, now: datetime) -> InspectionRow:
    """Store an inspection with no result yet, and drop the oldest beyond the limit."""
    row = InspectionRow(at=now, touched_at=now, asked=asked)
    session.add(row)
    await session.flush()
    await session.execute(delete(InspectionRow).where(InspectionRow.id <= row.id - KEPT_INSPECTIONS))
    return row


async def report_progress(session: AsyncSession, inspection_id: int, progress: float, now: datetime) -> bool:
    """Store a job's progress. Return False once the job has been deleted."""
    change = update(InspectionRow).where(InspectionRow.id == inspection_id).returning(InspectionRow.id)
    return await session.scalar(change.values(progress=progress, touched_at=now)) is not None


async def finish_inspection(
    session: AsyncSession,
    row: InspectionRow,
    result: dict[str, Any],
    guard_status: str,
    thumbnail: bytes | None,
) -> None:
    """Store an inspection's result, and drop the oldest thumbnails beyond the limit."""
    row.progress, row.result, row.guard_status = 1, result, guard_status
    row.thumbnail, row.has_thumbnail = thumbnail, thumbnail is not None
    await session.flush()
    older = select(InspectionRow.id).where(InspectionRow.has_thumbnail).order_by(InspectionRow.id.desc())
    if ids := list(await session.scalars(older.offset(KEPT_THUMBNAILS))):
        forget = update(InspectionRow).where(InspectionRow.id.in_(ids))
        await session.execute(forget.values(thumbnail=None, has_thumbnail=False))


async def get_inspection(session: AsyncSession, inspection_id: int) -> InspectionRow:
    """Return an inspection. Raises NotFoundError."""
    row = await session.get(InspectionRow, inspection_id)
    if row is None:
        raise NotFoundError(f"There is no inspection {inspection_id}")
    return row


async def get_thumbnail(session: AsyncSession, inspection_id: int) -> bytes:
    """Return an inspection's thumbnail as JPEG. Raises NotFoundError."""
    jpeg = await session.scalar(select(InspectionRow.thumbnail).where(InspectionRow.id == inspection_id))
    if jpeg is None:
        raise NotFoundError(f"Inspection {inspection_id} has no picture")
    return jpeg


async def list_inspections(
    session: AsyncSession, *, limit: int, before: int | None = None, guard_status: str | None = None
) -> list[InspectionRow]:
    """Return a page of inspections, the newest first."""
    query = select(InspectionRow).order_by(InspectionRow.id.desc()).limit(limit)
    if before is not None:
        query = query.where(InspectionRow.id < before)
    if guard_status is not None:
        query = query.where(_GUARD_STATUS.in_([guard_status]))
    return list(await session.scalars(query))


async def count_by_guard_status(session: AsyncSession) -> dict[str, int]:
    """Count the finished inspections by the guard's result."""
    column = select(_GUARD_STATUS.label("status")).subquery().c.status
    rows = await session.execute(select(column, func.count()).group_by(column))
    return {status: count for status, count in rows if status}


async def delete_inspections(session: AsyncSession, inspection_id: int | None = None) -> None:
    """Delete one inspection, or all."""
    if inspection_id is None:
        await session.execute(delete(InspectionRow))
    else:
        await session.delete(await get_inspection(session, inspection_id))
