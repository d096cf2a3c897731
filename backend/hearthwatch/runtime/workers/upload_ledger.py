"""Lets a camera's source, on its own thread, note in the database which files it has read."""

import asyncio
from collections.abc import Awaitable, Callable, Collection
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial
from typing import TypeVar
from zoneinfo import ZoneInfo

from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.errors import StorageError
from hearthwatch.store.db.database import Database
from hearthwatch.store.repositories import uploads
from hearthwatch.store.repositories.preferences import HOME

TIMEOUT_S = 5  # After that the source goes on without the database.
REMEMBER_GONE_FOR = timedelta(days=30)  # For this long, the same bytes are known if they are uploaded again.

T = TypeVar("T")


class UploadLedger:
    """One camera's `ProcessedUploads`. Create it on the event loop, and call it from another thread."""

    def __init__(self, database: Database, camera_id: int, wait_until_written: Callable[[], None]) -> None:
        self._database, self._camera_id, self._wait_until_written = database, camera_id, wait_until_written
        self._event_loop = asyncio.get_running_loop()

    def seen(self, keys: Collection[str]) -> set[str]:
        listed, read = list(keys), set()
        for start in range(0, len(listed), uploads.AT_A_TIME):
            some = listed[start : start + uploads.AT_A_TIME]
            read |= self._run(partial(uploads.read_among, camera_id=self._camera_id, keys=some))
        return read

    def begin(self, key: str) -> int:
        return self._run(lambda session: uploads.begin_reading(session, self._camera_id, key), writes=True)

    def mark(self, keys: Collection[str]) -> None:
        self._wait_until_written()
        self._run(lambda session: uploads.mark_read(session, self._camera_id, keys), writes=True)

    def forget_all_but(self, keys: Collection[str]) -> None:
        before = datetime.now(UTC) - REMEMBER_GONE_FOR
        gone = self._run(lambda session: uploads.marked_before(session, self._camera_id, before))
        gone -= set(map(uploads.digest_of, keys))
        while some := [gone.pop() for _ in range(min(len(gone), uploads.AT_A_TIME))]:
            self._run(lambda session: uploads.forget(session, self._camera_id, some), writes=True)

    def time_zone(self) -> tzinfo:
        return ZoneInfo(self._run(HOME.load).time_zone)

    def _run(self, work: Callable[[AsyncSession], Awaitable[T]], *, writes: bool = False) -> T:
        async def in_session() -> T:
            async with self._database.write() if writes else self._database.read() as session:
                return await work(session)

        try:
            return asyncio.run_coroutine_threadsafe(in_session(), self._event_loop).result(TIMEOUT_S)
        except (TimeoutError, RuntimeError):  # The second is an event loop that has ended.
            raise StorageError("The database does not answer") from None
