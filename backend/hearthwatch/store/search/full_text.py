"""The newest events that pass a filter and hold some words.

Common words fill a page from the newest few events. Rare ones are left to the index.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Join, Select, column, literal_column, or_, select, table, text
from sqlalchemy.ext.asyncio import AsyncSession
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler

from hearthwatch.store.db.database import is_sqlite
from hearthwatch.store.search.terms import is_facet, stem
from hearthwatch.store.tables.core import EventRow

NEWEST_FIRST = (EventRow.started_at.desc(), EventRow.id.desc())

# How many of the newest events are read, in pages: a sample, a short look, and a deep one if that promises
# a full page. Beyond that, the index is quicker.
_SAMPLE, _LOOKS = 3, (20, 200)
_SMALLEST_PAGE = 50
_COMMON = 2  # Occurrences in the sample.
_NO_LIMIT = -1  # Without a limit, SQLite ignores the order of a subquery.

Conditions = Sequence[ColumnElement[bool]]
Clauses = Sequence[Sequence[str]]
"""An event must hold one term of each. A term is a facet, or the beginning of a word."""
_Indexed = Sequence[Sequence[tuple[str, bool]]]
"""Clauses as the index is asked: each term, and whether it is only a beginning."""


@dataclass(frozen=True)
class FacetFilter:
    """A filter that both a column and the index can answer: the event has one of these facets."""

    by_column: ColumnElement[bool]
    facets: Sequence[str]


@dataclass(frozen=True)
class Search:
    """A query for the newest events that hold some terms, and meet further conditions."""

    clauses: Clauses
    choices: Sequence[FacetFilter]
    conditions: Conditions

    async def ids(self, session: AsyncSession, limit: int) -> list[int]:
        columns = [choice.by_column for choice in self.choices]
        newest = select(EventRow.id).where(*columns, *self.conditions).order_by(*NEWEST_FIRST)
        if not self.clauses:
            return list(await session.scalars(newest.limit(limit)))
        page = max(limit, _SMALLEST_PAGE)
        sample = (await session.execute(newest.add_columns(EventRow.terms).limit(_SAMPLE * page))).all()
        ids = [
            event_id
            for event_id, held in sample
            if all(any(f" {term}" in held for term in clause) for clause in self.clauses)
        ]
        if len(ids) >= limit or len(sample) < _SAMPLE * page:
            return ids[:limit]
        for pages in _LOOKS[-1:] if len(ids) >= _COMMON else _LOOKS:
            edge = await session.scalar(
                newest.with_only_columns(EventRow.started_at).offset(pages * page).limit(1)
            )
            within = [] if edge is None else [EventRow.started_at >= edge]
            ids = list(await session.scalars(newest.where(*within, *map(holds, self.clauses)).limit(limit)))
            if len(ids) == limit or edge is None:
                return ids
            if len(ids) / pages * _LOOKS[-1] < limit:
                break
        words = [term for clause in self.clauses for term in clause if not is_facet(term)]
        common = [word for word in words if sum(f" {word}" in held for _, held in sample) >= _COMMON]
        return await self._through_index(session, common, limit)

    async def _through_index(self, session: AsyncSession, common: Sequence[str], limit: int) -> list[int]:
        """Search the full-text index. Common prefixes go by stem, or it would read all their entries."""
        stems = {word: short for word in common if (short := stem(word))}
        indexed = [
            [(stems.get(term, term), term not in stems and not is_facet(term)) for term in clause]
            for clause in (*self.clauses, *(choice.facets for choice in self.choices))
        ]
        matches = (_in_sqlite if is_sqlite(session) else _in_postgresql)(indexed)
        widened = [clause for clause in self.clauses if stems.keys() & clause]
        # Materialized, or the planner would walk the whole table by time in the hope of an early match.
        found = matches.where(*map(holds, widened), *self.conditions).cte().prefix_with("MATERIALIZED").c
        in_order = select(found.id).order_by(found.started_at.desc(), found.id.desc())
        return list(await session.scalars(in_order.limit(limit)))


def holds(clause: Sequence[str]) -> ColumnElement[bool]:
    """Match the events that hold any of the terms, without the index."""
    return or_(*(EventRow.terms.contains(f" {term}") for term in clause))


class _ByIdAndTime(Join):
    """SQLite would fetch each match's wide row for its time, and must be told of the narrow index."""

    inherit_cache = True


@compiles(_ByIdAndTime)
def _name_the_index(join: Join, compiler: SQLCompiler, **options: Any) -> str:
    return str(compiler.visit_join(join, **options)).replace(  # type: ignore[no-untyped-call]
        " JOIN events ", " CROSS JOIN events INDEXED BY ix_events_id_started_at "
    )


def _in_sqlite(clauses: _Indexed) -> Select[int, datetime]:
    """Match in FTS5, the highest ids first, since a nearly sorted list costs little to sort."""
    parts = [" OR ".join(f'"{term}"' + "*" * is_prefix for term, is_prefix in clause) for clause in clauses]
    index = table("event_search", column("rowid"), column("event_search"))
    match = index.c.event_search.op("MATCH")(" AND ".join(f"({part})" for part in parts))
    found = select(index.c.rowid).where(match).order_by(index.c.rowid.desc()).limit(_NO_LIMIT).subquery()
    joined = _ByIdAndTime(found, EventRow.__table__, EventRow.id == found.c.rowid)
    return select(EventRow.id, EventRow.started_at).select_from(joined)


def _in_postgresql(clauses: _Indexed) -> Select[int, datetime]:
    parts = [" | ".join(f"'{term}'" + ":*" * is_prefix for term, is_prefix in clause) for clause in clauses]
    wanted = " & ".join(f"({part})" for part in parts)
    # The subquery hides the words from the planner, which would not use the index for common ones.
    query = text("(SELECT CAST(CAST(:wanted AS text) AS tsquery))").bindparams(wanted=wanted)
    match = literal_column("array_to_tsvector(string_to_array(ltrim(terms), ' '))").bool_op("@@")(query)
    return select(EventRow.id, EventRow.started_at).where(match).order_by(EventRow.id.desc())
