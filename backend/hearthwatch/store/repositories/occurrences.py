"""Members' arrivals and departures, and what sensors have reported."""

from datetime import datetime, timedelta

from sqlalchemy import bindparam, delete, insert, select
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.occurrences import Occurrence, OccurrenceKind, Reports
from hearthwatch.store.db.database import execute_core
from hearthwatch.store.repositories.preferences import Preference
from hearthwatch.store.tables.occurrences import OccurrenceRow

KEEP_FOR = timedelta(days=7)  # Long enough for a late review. One that made an event stays with that event.
MAX_LOADED = 200

REPORTS = Preference("reports", Reports)

_BETWEEN = (
    select(OccurrenceRow.__table__)
    .where(OccurrenceRow.at.between(bindparam("since"), bindparam("until")))
    .order_by(OccurrenceRow.at.desc(), OccurrenceRow.id.desc())
    .limit(MAX_LOADED)
)


async def add_occurrence(
    session: AsyncSession,
    at: datetime,
    kind: OccurrenceKind,
    entry_id: int,
    name: str,
    batch_id: str | None = None,
) -> None:
    """Store an occurrence, and delete those that are no longer needed."""
    await session.execute(
        delete(OccurrenceRow).where(OccurrenceRow.at < at - KEEP_FOR, OccurrenceRow.batch_id.is_(None))
    )
    await session.execute(
        insert(OccurrenceRow).values(at=at, kind=kind, entry_id=entry_id, name=name, batch_id=batch_id)
    )


async def load_occurrences(session: AsyncSession, since: datetime, until: datetime) -> tuple[Occurrence, ...]:
    """Return the occurrences of a period, the oldest first."""
    rows = (await execute_core(session, _BETWEEN, since=since, until=until)).all()
    return tuple(
        Occurrence(row.id, row.at, OccurrenceKind(row.kind), row.entry_id, row.name, row.batch_id)
        for row in reversed(rows)
    )
