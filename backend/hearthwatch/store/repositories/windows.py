"""The vision model's answers about windows, and the windows that still wait for them."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Select, bindparam, func, select
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.batches import BatchState
from hearthwatch.domain.events import Feedback
from hearthwatch.domain.risk import Level
from hearthwatch.domain.vision import WindowResult
from hearthwatch.store.db.database import execute_core, upsert
from hearthwatch.store.tables.core import BatchRow, EventRow, MediaRow
from hearthwatch.store.tables.windows import WindowResultRow

_OF_BATCH = select(WindowResultRow.result).where(WindowResultRow.batch_id == bindparam("batch"))


@dataclass(frozen=True)
class PendingWindow:
    """A window without a settled result, and the camera that it is from."""

    batch_id: str
    picture: str
    camera_id: int


async def load_results(session: AsyncSession, batch_id: str) -> list[WindowResult]:
    """Return a batch's results, the oldest first."""
    rows = await execute_core(session, _OF_BATCH, batch=batch_id)
    return sorted((WindowResult.model_validate(result) for (result,) in rows), key=lambda each: each.at)


async def save_result(session: AsyncSession, batch_id: str, result: WindowResult) -> None:
    """Store a result, unless the batch is gone. It never replaces settled answers."""
    if await session.get(BatchRow, batch_id) is None:
        return
    values = {"settled": result.is_settled, "result": result}
    insert = upsert(session, WindowResultRow).values(batch_id=batch_id, picture=result.picture, **values)
    was_skipped = ~func.coalesce(WindowResultRow.result["is_needed"].as_boolean(), True)
    await session.execute(
        insert.on_conflict_do_update(
            index_elements=["batch_id", "picture"], set_=values, where=~WindowResultRow.settled | was_skipped
        )
    )


async def pending_windows(session: AsyncSession, *, since: datetime, limit: int) -> list[PendingWindow]:
    """List live cameras' unanswered windows, those of the riskiest and then the newest events first.

    A closed batch is left out, because its analysis asks by itself.
    """
    query = _unanswered(MediaRow.batch_id, MediaRow.name, BatchRow.camera_id).where(
        MediaRow.at >= since, BatchRow.state != BatchState.CLOSED
    )
    order = BatchRow.state != BatchState.OPEN, EventRow.risk_score.desc(), MediaRow.at.desc()
    return [PendingWindow(*row) for row in await session.execute(query.order_by(*order).limit(limit))]


async def count_unanswered(
    session: AsyncSession, since: datetime, until: datetime
) -> tuple[int, datetime | None]:
    """Count live cameras' unanswered windows from a period, and return the time of the oldest too."""
    query = _unanswered(func.count(), func.min(MediaRow.at)).where(MediaRow.at >= since, MediaRow.at < until)
    count, oldest = (await session.execute(query)).one()
    return count, oldest


def _unanswered(*columns: Any) -> Select[*tuple[Any, ...]]:
    has_result = (WindowResultRow.batch_id == MediaRow.batch_id) & (WindowResultRow.picture == MediaRow.name)
    return (
        select(*columns)
        .select_from(MediaRow)
        .join(BatchRow, BatchRow.id == MediaRow.batch_id)
        .join(EventRow, EventRow.batch_id == MediaRow.batch_id)
        .outerjoin(WindowResultRow, has_result)
        .where(MediaRow.kind == "window", BatchRow.file_start.is_(None))
        .where(BatchRow.state != BatchState.SET_ASIDE, ~func.coalesce(WindowResultRow.settled, False))
    )


async def ordinary_results(session: AsyncSession, *, events: int) -> list[WindowResult]:
    """Return the results of the home's latest events that were low, and that the owner left at that."""
    is_ordinary = EventRow.feedback.is_(None) | (EventRow.feedback != Feedback.MORE_SERIOUS)
    latest = (
        select(EventRow.batch_id)
        .where(EventRow.risk_level == Level.LOW, EventRow.status == "final", is_ordinary)
        .order_by(EventRow.started_at.desc())
        .limit(events)
        .subquery()
    )
    query = select(WindowResultRow.result).join(latest, latest.c.batch_id == WindowResultRow.batch_id)
    return [WindowResult.model_validate(result) for result in await session.scalars(query)]
