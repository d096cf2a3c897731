"""Has the processes that share an SQLite file take turns at writing."""

import asyncio
import fcntl
import os
import time
from contextlib import AbstractAsyncContextManager
from pathlib import Path
from typing import Any

RETRY_S = 0.002
GIVE_UP_S = 2.0  # The holder may have been stopped. SQLite's own lock keeps the data safe in any case.


class WriteTurns:
    """Extends one process's write lock to the others, so that a waiting process goes before a second turn.

    SQLite alone has a waiting process sleep for up to 100 ms at a time, while a busy one writes again and
    again. Here a writer holds the file lock `next` while it waits for `turn`, so that none can pass it.
    """

    def __init__(self, own_lock: AbstractAsyncContextManager[Any], file: Path) -> None:
        """Open the two lock files beside the database, for the life of the process. Raises OSError."""
        self._own_lock = own_lock
        self._next, self._turn = (
            os.open(f"{file}.{name}.lock", os.O_RDWR | os.O_CREAT, 0o600) for name in ("next", "turn")
        )

    async def __aenter__(self) -> None:
        await self._own_lock.__aenter__()
        deadline_s = time.monotonic() + GIVE_UP_S
        try:
            for descriptor in (self._next, self._turn):
                while not _try_lock(descriptor) and time.monotonic() < deadline_s:
                    await asyncio.sleep(RETRY_S)
        except BaseException:
            await self.__aexit__()
            raise
        finally:
            fcntl.flock(self._next, fcntl.LOCK_UN)

    async def __aexit__(self, *_: object) -> None:
        fcntl.flock(self._turn, fcntl.LOCK_UN)
        await self._own_lock.__aexit__(None, None, None)


def _try_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
