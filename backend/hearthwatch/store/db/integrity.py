"""Finds damage in an SQLite file, and copies out the rows that can still be read. All of it blocks."""

import json
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from hearthwatch.store.db.copy import NOT_COPIED

_Row = tuple[Any, ...]
_MAX_ROWID = 2**63 - 1
_STEPS_BETWEEN_CLOCK_READS = 100_000


def find_damage(file: Path, *, within_s: float | None = None) -> str | None:
    """Describe the damage in a database, or return None. A check that runs out of time finds none."""
    try:
        with closing(_connect(file)) as connection:
            if within_s is not None:
                deadline_s = time.monotonic() + within_s
                connection.set_progress_handler(
                    lambda: time.monotonic() > deadline_s, _STEPS_BETWEEN_CLOCK_READS
                )
            connection.execute("BEGIN")
            if connection.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
                return "some of its pages cannot be read"
            for table in _tables(connection):
                if _has_zeroed_text(connection, table):
                    return f"part of its table {table} is blank"
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorname == "SQLITE_NOTADB":
            return "it does not begin as an SQLite file does"
        if error.sqlite_errorname.startswith(("SQLITE_CORRUPT", "SQLITE_IOERR_READ")):
            return "it has been cut short" if _is_cut_short(file) else "some of its pages cannot be read"
        # Any other error, such as a lock or a missing permission, is no damage.
    return None


def stored_revision(file: Path) -> str | None:
    """Return the schema revision of a database that may be damaged, if it has one that can be read."""
    with suppress(sqlite3.DatabaseError), closing(_connect(file, despite_damage=True)) as connection:
        return next((str(row[0]) for row in connection.execute("SELECT * FROM alembic_version")), None)
    return None


def salvage(damaged: Path, target: Path) -> list[str]:
    """Copy what can be read of a damaged database into a sound one of the same revision.

    A table that can be read whole replaces the target's. Of any other, the readable rows are added to the
    target's. Returns the names of those other tables.
    """
    with closing(sqlite3.connect(target)) as sound, closing(_connect(damaged, despite_damage=True)) as source:
        sound.execute("PRAGMA recursive_triggers=ON")  # A replaced event then leaves the search index too.
        with sound:
            incomplete = [table for table in _tables(sound) if not _copy_table(source, sound, table)]
            _delete_orphans(sound)
            with suppress(sqlite3.DatabaseError):
                for name, last in source.execute("SELECT name, seq FROM sqlite_sequence"):
                    sound.execute("UPDATE sqlite_sequence SET seq = max(seq, ?) WHERE name = ?", (last, name))
    return incomplete


def _connect(file: Path, *, despite_damage: bool = False) -> sqlite3.Connection:
    connection = sqlite3.connect(f"{file.absolute().as_uri()}?mode=rw", uri=True, timeout=20)
    connection.execute("PRAGMA query_only=ON")
    if despite_damage:
        connection.text_factory = lambda data: data.decode(errors="replace")
        connection.execute("PRAGMA writable_schema=ON")  # SQLite then reads a file that has been cut short.
    return connection


def _is_cut_short(file: Path) -> bool:
    with file.open("rb") as stream:
        header = stream.read(32)
    return file.stat().st_size < int.from_bytes(header[16:18]) * int.from_bytes(header[28:32])


def _tables(connection: sqlite3.Connection) -> list[str]:
    names = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
    return [name for (name,) in names if not name.startswith(("sqlite_", *NOT_COPIED))]


def _columns(connection: sqlite3.Connection, table: str) -> dict[str, str]:
    return dict(connection.execute("SELECT name, type FROM pragma_table_info(?)", (table,)))


def _has_zeroed_text(connection: sqlite3.Connection, table: str) -> bool:
    """Look for a long value whose last page is zeroed, which SQLite's own check takes for content."""
    tests = [
        f"instr(CAST(\"{name}\" AS BLOB), x'00000000')"
        for name, kind in _columns(connection, table).items()
        if kind in ("JSON", "TEXT")
    ]
    query = f'SELECT 1 FROM "{table}" WHERE {" OR ".join(tests) or 0} LIMIT 1'
    return connection.execute(query).fetchone() is not None


def _copy_table(source: sqlite3.Connection, target: sqlite3.Connection, table: str) -> bool:
    """Copy one table's readable rows. Return whether that was all of them."""
    columns = _columns(target, table)
    names, kinds = ", ".join(f'"{name}"' for name in columns), list(columns.values())
    select = f'SELECT rowid, {names} FROM "{table}" WHERE rowid BETWEEN ? AND ? ORDER BY rowid'
    insert = f'INSERT OR REPLACE INTO "{table}" ({names}) VALUES ({", ".join("?" * len(columns))})'
    is_whole = all(row is not None and _is_sound(row, kinds) for row in _rows(source, select))
    if is_whole:
        target.execute(f'DELETE FROM "{table}"')
    for row in _rows(source, select):
        if row is not None and _is_sound(row, kinds):
            with suppress(sqlite3.IntegrityError):  # The row's end lay in a page that is now blank.
                target.execute(insert, row)
    return is_whole


def _rows(source: sqlite3.Connection, select: str) -> Iterator[_Row | None]:
    """Yield every row that can be read, and None for each place at which reading failed."""
    start, step = 0, 1
    while start <= _MAX_ROWID:
        try:
            for rowid, *row in source.execute(select, (start, _MAX_ROWID)):
                start, step = rowid + 1, 1
                yield tuple(row)
            return
        except sqlite3.DatabaseError:
            yield None
        # Python reads a row ahead, so the failed query has swallowed the last good row.
        with suppress(sqlite3.DatabaseError):
            for rowid, *row in source.execute(f"{select} LIMIT 1", (start, _MAX_ROWID)):
                start, step = rowid, 1
                yield tuple(row)
        # The first thousand ids are tried one by one, and then ever fewer, so that the search ends.
        start, step = start + max(step // 1000, 1), step + 1 + step // 100


def _is_sound(row: _Row, kinds: Sequence[str]) -> bool:
    for value, kind in zip(row, kinds, strict=True):
        if isinstance(value, str) and "\0\0\0\0" in value:
            return False
        if isinstance(value, str) and kind == "JSON":
            try:
                json.loads(value)
            except ValueError:
                return False
    return True


def _delete_orphans(connection: sqlite3.Connection) -> None:
    """Delete each row whose parent row is lost, and then that row's own children."""
    while orphans := connection.execute("PRAGMA foreign_key_check").fetchall():
        for table, rowid, *_ in orphans:
            connection.execute(f'DELETE FROM "{table}" WHERE rowid = ?', (rowid,))
