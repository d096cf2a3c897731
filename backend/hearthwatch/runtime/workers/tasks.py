"""Helpers for background tasks."""

import asyncio
import ctypes
import logging
from collections.abc import Awaitable, Callable, Collection
from typing import Any, NoReturn

from hearthwatch.domain.errors import StorageError
from hearthwatch.metrics import Metrics

TIDYING_UP_S = 2
FAILING_AFTER = 3
LOG_FORMAT = "%(asctime)s %(levelname)s %(message)s"
# An alarm needs a thread for its picture and its name look-ups. The default pool, six on two cores, can be
# filled by inspections and enrichment. Threads are made only on demand.
MAX_THREADS = 64
MAX_HEAPS = 2
TRIM_EVERY_S = 10
OWN_PAGES_FROM_BYTES = 200_000
_M_MMAP_THRESHOLD, _M_ARENA_MAX = -3, -8

Schedule = list[tuple[float, Callable[[], Awaitable[object]]]]
"""Pieces of background work, each with the seconds to pause between its runs."""

log = logging.getLogger(__name__)


async def cancel_and_wait(tasks: Collection[asyncio.Task[Any]]) -> None:
    """Cancel tasks again and again until they end, because a library may swallow a cancellation."""
    while unfinished := [task for task in tasks if task.cancel()]:
        await asyncio.wait(unfinished, timeout=TIDYING_UP_S)


class PeriodicWork:
    """Repeats pieces of background work for ever, and remembers which of them keep failing."""

    def __init__(self, metrics: Metrics) -> None:
        self._metrics = metrics
        self._failing: dict[str, str] = {}

    @property
    def problem(self) -> str | None:
        """Name the work whose last few runs have all failed with an error that nothing else reports."""
        failures = ", ".join(f"{name} ({error})" for name, error in self._failing.items())
        return f"Background work keeps failing: {failures}. The log has the details" if failures else None

    async def repeat(self, seconds: float, work: Callable[[], Awaitable[object]]) -> NoReturn:
        """Repeat the work, with a pause between. An error is counted, and logged when it first appears."""
        name = getattr(getattr(work, "func", work), "__qualname__", "work")
        last_error, failures = None, 0
        while True:
            try:
                await work()
                last_error, failures = None, 0
                self._failing.pop(name, None)
            except Exception as error:
                expected = isinstance(error, StorageError)
                self._metrics.errors.labels("storage" if expected else "background").inc()
                if str(error) != last_error:
                    log.warning("%s: %s", name, error, exc_info=not expected)
                last_error, failures = str(error), failures + (not expected)
                if failures >= FAILING_AFTER and not expected:
                    self._failing[name] = type(error).__name__
            await asyncio.sleep(seconds)


async def trim_heap() -> None:
    """Return freed memory to the system. Short-lived threads leave holes that glibc would keep."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        await asyncio.to_thread(trim, 0)


def limit_heap_waste() -> None:
    """Keep glibc from making eight heaps for each core, and from leaving holes where pictures were."""
    if set_option := getattr(ctypes.CDLL(None), "mallopt", None):
        set_option(_M_ARENA_MAX, MAX_HEAPS)
        set_option(_M_MMAP_THRESHOLD, OWN_PAGES_FROM_BYTES)
