"""Sessions on SQLite or PostgreSQL."""

import asyncio
import sqlite3
import time
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager, nullcontext
from pathlib import Path
from typing import Any

import pydantic_core
from sqlalchemy import URL, Connection, Executable, Result, event, exc, func, make_url, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.asyncio import AsyncSession, create_async_engine

from hearthwatch.domain.errors import SettingsError, StorageError
from hearthwatch.store.db.base import Base
from hearthwatch.store.db.write_turns import WriteTurns

_DRIVERS = {
    "sqlite": "sqlite+aiosqlite",
    "postgres": "postgresql+asyncpg",
    "postgresql": "postgresql+asyncpg",
}
_TIMEOUT_S = 20
TAKE_WRITE_LOCK = select(func.pg_advisory_xact_lock(0x48570001))
# PostgreSQL's errors for a lost connection, a rolled-back transaction, exhaustion, shutdown, failed I/O,
# a server that only reads, a lost privilege and a lock that was not granted.
_TRANSIENT_STATES = ("08", "40", "53", "57", "58", "25006", "42501", "55P03")
_WRITE_PROBLEM_STANDS_S = 5  # A transaction that changes nothing succeeds even on a full disk.


class Database:
    """An engine for SQLite or PostgreSQL that hands out read sessions and write transactions."""

    def __init__(self, place: str | Path) -> None:
        """Create the engine for a URL or for the path of an SQLite file."""
        self.url = (
            URL.create(_DRIVERS["sqlite"], database=str(place))
            if isinstance(place, Path)
            else _with_driver(place)
        )
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.engine = create_async_engine(
            self.url,
            **self._connecting(),
            pool_timeout=_TIMEOUT_S,
            hide_parameters=True,
            json_serializer=_to_json,
            json_deserializer=pydantic_core.from_json,
        )
        self.write_problem: str | None = None
        """Why writing has failed lately, if it has."""
        self.seems_damaged = False
        """SQLite has refused a statement because of what it found in its file."""
        self._write_failed_s = 0.0
        self._writing_engine = self.engine.execution_options(writes=True)
        # SQLite has one writer at a time. Queueing here is quicker and fairer than its own polling.
        self._write_lock: AbstractAsyncContextManager[Any] = (
            asyncio.Lock() if self.is_sqlite else nullcontext()
        )
        self._low_priority_lock: AbstractAsyncContextManager[Any] = (
            asyncio.Lock() if self.is_sqlite else nullcontext()
        )
        if self.is_sqlite:
            event.listen(self.engine.sync_engine, "connect", _configure_sqlite)
            event.listen(self.engine.sync_engine, "begin", _begin_sqlite)

    def _connecting(self) -> dict[str, Any]:
        if self.is_sqlite:
            return {"connect_args": {"timeout": _TIMEOUT_S}}
        return {"connect_args": {"timeout": _TIMEOUT_S, "command_timeout": 120}, "pool_pre_ping": True}

    def __repr__(self) -> str:
        return f"Database({self.url.set(query={})})"

    @property
    def file(self) -> Path | None:
        return Path(self.url.database) if self.is_sqlite and self.url.database else None

    @asynccontextmanager
    async def read(self) -> AsyncIterator[AsyncSession]:
        async with self.translate_errors(), AsyncSession(self.engine) as session:
            yield session

    @asynccontextmanager
    async def write(self, *, low_priority: bool = False) -> AsyncIterator[AsyncSession]:
        """Open a transaction that commits at the end of the block.

        Transactions with `low_priority` join the queue one at a time, so that any other waits for at most
        one.
        """
        try:
            async with (
                self._low_priority_lock if low_priority else nullcontext(),
                self._write_lock,
                self.translate_errors(),
                AsyncSession(self._writing_engine, expire_on_commit=False) as session,
                session.begin(),
            ):
                yield session
        except StorageError as error:
            self.write_problem, self._write_failed_s = str(error), time.monotonic()
            raise
        if time.monotonic() - self._write_failed_s > _WRITE_PROBLEM_STANDS_S:
            self.write_problem = None

    @asynccontextmanager
    async def translate_errors(self) -> AsyncIterator[None]:
        """Raise transient errors as StorageError, so that callers can retry. Others propagate."""
        try:
            yield
        except Exception as error:
            if not _is_outage(error):
                raise
            original = getattr(error, "orig", error)
            self.seems_damaged |= type(original) is sqlite3.DatabaseError
            cause = str(original).partition("\n")[0] or type(error).__name__
            raise StorageError(f"The database cannot be used: {cause}") from error

    def share_with_other_processes(self) -> None:
        """From now on, take turns with the others that write to the SQLite file. Blocking. Raises OSError."""
        if self.file and not isinstance(self._write_lock, WriteTurns):
            self._write_lock = WriteTurns(self._write_lock, self.file)

    async def erase_deleted(self) -> None:
        """Makes sure that deleted rows are gone from the disk too, as far as the database allows."""
        statement = "PRAGMA wal_checkpoint(TRUNCATE)" if self.is_sqlite else "VACUUM FULL faces"
        async with self._write_lock, self.translate_errors(), self.engine.connect() as connection:
            driver: Any = (await connection.get_raw_connection()).driver_connection
            await driver.execute(statement)

    async def aclose(self) -> None:
        await self.engine.dispose()


def is_sqlite(session: AsyncSession) -> bool:
    """Return whether the session is on SQLite."""
    return session.get_bind().dialect.name == "sqlite"


def upsert(session: AsyncSession, table: type[Base]) -> sqlite.Insert | postgresql.Insert:
    """Build an insert that takes `on_conflict_do_…` on either database."""
    return sqlite.insert(table) if is_sqlite(session) else postgresql.insert(table)


async def execute_core(
    session: AsyncSession, statement: Executable, **values: object
) -> Result[*tuple[Any, ...]]:
    """Execute a statement past the ORM, which is quicker but neither flushes nor updates its objects."""
    return await (await session.connection()).execute(statement, values)


async def acquire_write_lock(session: AsyncSession) -> None:
    """Hold the global write lock until the commit. On SQLite, every writer holds it already."""
    if not is_sqlite(session):
        await execute_core(session, TAKE_WRITE_LOCK)


def _with_driver(text: str) -> URL:
    try:
        url = make_url(text)
        url = url.set(drivername=_DRIVERS[url.get_backend_name()])
    except (exc.ArgumentError, KeyError, ValueError):
        raise SettingsError("DATABASE_URL must look like postgresql://user:password@host/name") from None
    return url.set(query={"ssl" if key == "sslmode" else key: value for key, value in url.query.items()})


def _to_json(value: object) -> str:
    return pydantic_core.to_json(value).decode()


def _is_outage(error: Exception) -> bool:
    if isinstance(error, exc.OperationalError | exc.InterfaceError | exc.TimeoutError | OSError):
        return True
    cause = getattr(error, "orig", error)
    if type(cause) is sqlite3.DatabaseError or getattr(error, "connection_invalidated", False):
        return True
    # While connecting, the driver's own errors arrive unwrapped.
    while_connecting = type(error).__module__.startswith("asyncpg")
    return while_connecting or str(getattr(cause, "sqlstate", "")).startswith(_TRANSIENT_STATES)


def _configure_sqlite(connection: Any, _: object) -> None:
    connection.isolation_level = None
    cursor = connection.cursor()
    for pragma in ("journal_mode=WAL", "synchronous=NORMAL", "foreign_keys=ON", "secure_delete=ON"):
        cursor.execute(f"PRAGMA {pragma}")
    cursor.close()


def _begin_sqlite(connection: Connection) -> None:
    # A writer takes the lock at once: one that upgrades from reading fails instead of waiting.
    connection.exec_driver_sql(
        "BEGIN IMMEDIATE" if connection.get_execution_options().get("writes") else "BEGIN"
    )
