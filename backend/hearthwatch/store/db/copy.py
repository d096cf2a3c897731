"""Copies every row from one database into another of the same revision, of either make."""

import sqlite3
import warnings
from contextlib import closing
from pathlib import Path

from sqlalchemy import Connection, Integer, MetaData, Table, delete, exc, func, insert, inspect, select
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.errors import StorageError
from hearthwatch.store.db.database import Database, is_sqlite

_ROWS_AT_A_TIME = 2000
# Migrations write the first; the search index follows the events by itself.
NOT_COPIED = ("alembic_version", "event_search")


async def copy_rows(source: Database, target: Database) -> None:
    """Copy a consistent snapshot of the source in one transaction, while others go on writing to it."""
    async with source.read() as reading, target.write() as writing:
        if not is_sqlite(reading):
            await reading.connection(execution_options={"isolation_level": "REPEATABLE READ"})
        originals = {table.name: table for table in await _tables(reading)}
        copies = [table for table in await _tables(writing) if table.name in originals]
        for table in reversed(copies):
            await writing.execute(delete(table))
        for table in copies:
            rows = await reading.stream(select(originals[table.name]))
            async for some in rows.mappings().partitions(_ROWS_AT_A_TIME):
                await writing.execute(insert(table), [dict(row) for row in some])
            await _continue_numbering(writing, table)


def copy_sqlite_file(source: Path, target: Path) -> None:
    """Copy a consistent snapshot of an SQLite database to a new file, without what was deleted. Blocking."""
    try:
        with closing(sqlite3.connect(source, timeout=20)) as connection:
            connection.execute("VACUUM INTO ?", (str(target),))
    except sqlite3.Error as error:
        raise StorageError(f"The database cannot be copied: {error}") from None


def checkpoint(file: Path) -> None:
    """Move all that is in an SQLite database's log into its file, which closing may not do. Blocking."""
    try:
        with closing(sqlite3.connect(file, timeout=20)) as connection:
            is_busy, *_ = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
    except sqlite3.Error as error:
        raise StorageError(f"The database cannot be copied: {error}") from None
    if is_busy:
        raise StorageError("The database cannot be copied: it is still in use")


async def _tables(session: AsyncSession) -> list[Table]:
    """Reflect the tables in dependency order, because the code's own may be newer."""

    def reflect(connection: Connection) -> list[Table]:
        names = [name for name in inspect(connection).get_table_names() if not name.startswith(NOT_COPIED)]
        metadata = MetaData()
        with warnings.catch_warnings(action="ignore", category=exc.SAWarning):  # About kinds of index.
            metadata.reflect(connection, only=names)
        return metadata.sorted_tables

    return await (await session.connection()).run_sync(reflect)


async def _continue_numbering(session: AsyncSession, table: Table) -> None:
    column = table.autoincrement_column
    if not is_sqlite(session) and column is not None and isinstance(column.type, Integer):
        sequence = func.pg_get_serial_sequence(table.name, column.name)
        await session.execute(select(func.setval(sequence, func.max(column))))
