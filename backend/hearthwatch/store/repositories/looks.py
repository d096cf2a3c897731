"""The image model's looks: those of a batch, and those of events that the owner has dismissed."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Row, bindparam, delete, exists, func, insert, select
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.errors import NotFoundError
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.looks import DismissedLook, Look
from hearthwatch.store.db.database import execute_core
from hearthwatch.store.tables.core import EventRow
from hearthwatch.store.tables.looks import LookRow

MAX_LOOKS = 200_000  # These take about 400 MB, and last an ordinary home for three months.
DISMISSED_EVENTS = 20
DELETED_AT_A_TIME = 1000

_COLUMNS = LookRow.at, LookRow.region, LookRow.track_ids, LookRow.scores, LookRow.embedding
_IS_LIVE = LookRow.picture.is_(None)
_OF_BATCH = (
    select(*_COLUMNS).where(LookRow.batch_id == bindparam("batch"), _IS_LIVE).order_by(LookRow.at, LookRow.id)
)
_DISMISSED_EVENTS = (
    select(EventRow.id, EventRow.batch_id)
    .where(EventRow.camera_id == bindparam("camera"), EventRow.false_alarm_kind > "")
    .where(EventRow.started_at > bindparam("since"), EventRow.batch_id != bindparam("batch"))
    .order_by(EventRow.started_at.desc())
    .limit(DISMISSED_EVENTS)
    .subquery()
)
_DISMISSED = select(_DISMISSED_EVENTS.c.id, *_COLUMNS).join(
    LookRow, (LookRow.batch_id == _DISMISSED_EVENTS.c.batch_id) & _IS_LIVE
)


async def add_looks(
    session: AsyncSession, batch_id: str, looks: Sequence[Look], picture: str | None = None
) -> None:
    """Store a batch's new looks. Those made afterwards from a stored `picture` serve the search alone."""
    rows = [
        {column.key: getattr(look, column.key) for column in _COLUMNS}
        | {"batch_id": batch_id, "picture": picture}
        for look in looks
    ]
    if rows:
        await session.execute(insert(LookRow), rows)


async def load_looks(session: AsyncSession, batch_id: str) -> list[Look]:
    """Return a batch's looks, the oldest first."""
    return [_look(row) for row in await execute_core(session, _OF_BATCH, batch=batch_id)]


async def get_look(session: AsyncSession, look_id: int) -> tuple[str, Look]:
    """Return a look with the id of its batch. Raises NotFoundError."""
    row = (await session.execute(select(LookRow.batch_id, *_COLUMNS).where(LookRow.id == look_id))).first()
    if row is None:
        raise NotFoundError("This picture is no longer kept")
    return row[0], _look(row[1:])


async def dismissed_looks(
    session: AsyncSession, camera_id: int, since: datetime, *, but_batch: str
) -> list[DismissedLook]:
    """Return the looks of a camera's latest false alarms."""
    rows = await execute_core(session, _DISMISSED, camera=camera_id, since=since, batch=but_batch)
    return [DismissedLook(row[0], _look(row[1:])) for row in rows if row.embedding]


async def trim_looks(session: AsyncSession) -> int:
    """Delete some of the looks past the bound, but none of a kept or dismissed event. Return how many."""
    newest = await session.scalar(select(func.max(LookRow.id))) or 0
    is_spared = exists().where(
        EventRow.batch_id == LookRow.batch_id, EventRow.kept | (EventRow.false_alarm_kind > "")
    )
    old = (
        select(LookRow.id)
        .where(LookRow.id <= newest - MAX_LOOKS, _IS_LIVE, ~is_spared)
        .limit(DELETED_AT_A_TIME)
    )
    ids = list(await session.scalars(old))
    await session.execute(delete(LookRow).where(LookRow.id.in_(ids)))
    return len(ids)


def _look(row: Row[*tuple[Any, ...]] | Sequence[Any]) -> Look:
    at, region, track_ids, scores, embedding = row
    return Look(at, Box(*region), tuple(track_ids), scores, embedding)
