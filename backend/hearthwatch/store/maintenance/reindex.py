"""Rebuilds stored events' search terms after an upgrade or a change of time zone, the newest first."""

import asyncio

from sqlalchemy import bindparam, select, update
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.events import EventDraft
from hearthwatch.store.db.database import Database
from hearthwatch.store.repositories.preferences import HOME, Preference
from hearthwatch.store.search.terms import TERMS_VERSION, indexed_columns
from hearthwatch.store.tables.core import EventRow

EVENTS_PER_STEP = 200
PAUSE_S = 0.1  # Cameras come first.

# An event that was rewritten meanwhile already has its new terms.
_REWRITE = update(EventRow).where(EventRow.id == bindparam("event"), EventRow.terms == bindparam("old"))


class IndexProgress(FrozenModel):
    """What the terms are built for, and the id below which they are still the old ones."""

    version: int = 0
    time_zone: str = ""
    stale_below: int = 0


_PROGRESS = Preference("search_index", IndexProgress)


async def is_index_current(session: AsyncSession) -> bool:
    """Return whether every stored event can be found by all that a search understands."""
    return not (await _progress(session)).stale_below


async def reindex(database: Database) -> None:
    """Work until every event's terms are current. It goes on from where it was stopped."""
    while await _step(database):
        await asyncio.sleep(PAUSE_S)


async def _progress(session: AsyncSession) -> IndexProgress:
    stored, zone = await _PROGRESS.load(session), (await HOME.load(session)).time_zone
    if (stored.version, stored.time_zone) == (TERMS_VERSION, zone):
        return stored
    return IndexProgress(version=TERMS_VERSION, time_zone=zone, stale_below=2**63 - 1)


async def _step(database: Database) -> bool:
    async with database.read() as session:
        if not (progress := await _progress(session)).stale_below:
            return False
        stale = select(EventRow.id, EventRow.terms, EventRow.draft).where(EventRow.id < progress.stale_below)
        rows = (await session.execute(stale.order_by(EventRow.id.desc()).limit(EVENTS_PER_STEP))).all()
    columns = await asyncio.to_thread(
        lambda: [indexed_columns(EventDraft.model_validate(row.draft), progress.time_zone) for row in rows]
    )
    changes = [{"event": row.id, "old": row.terms} | new for row, new in zip(rows, columns, strict=True)]
    stale_below = rows[-1].id if len(rows) == EVENTS_PER_STEP else 0
    async with database.write() as session:
        await _PROGRESS.change(session, lambda _: progress.model_copy(update={"stale_below": stale_below}))
        if changes:
            await (await session.connection()).execute(_REWRITE, changes)
    return True
