"""Decides how many processes watch the cameras, and how many cores each of them gets."""

import math
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress

import psutil

from hearthwatch.models.hardware import usable_memory_bytes
from hearthwatch.threads import CpuSemaphore, in_daemon_thread, usable_cores

CAMERAS_PER_PROCESS = 20  # Past about 24 sub-streams, a process's threads wait for the interpreter's lock.
FEWEST_PER_PROCESS = 4  # If so few overload a process, the lock is not the cause.
OVERLOADED_FOR_S = 60  # Long enough that a start, or a model that loads, costs no process.


def idle_core_seconds() -> float:
    """Return a counter that rises each second by no more than the number of usable cores that are idle."""
    unusable = (psutil.cpu_count() or 1) - usable_cores()
    return float(psutil.cpu_times().idle - unusable * time.monotonic())


class ProcessCount:
    """Gives a process to every 20 cameras, or to fewer once they have overloaded one beside an idle core."""

    def __init__(
        self,
        cores: int,
        clock: Callable[[], float] = time.monotonic,
        idle_s: Callable[[], float] = idle_core_seconds,
    ) -> None:
        self._cores, self._clock, self._idle_s = cores, clock, idle_s
        self._per_process = CAMERAS_PER_PROCESS
        self._overloaded_since: tuple[float, float] | None = None

    def wanted(self, cameras: int, *, is_overloaded: bool) -> int:
        """Return the number of processes, the main one included. Call it about once a second."""
        if not is_overloaded:
            self._overloaded_since = None
        elif self._overloaded_since is None:
            self._overloaded_since = self._clock(), self._idle_s()
        elif (lasted_s := self._clock() - self._overloaded_since[0]) >= OVERLOADED_FOR_S:
            if self._idle_s() - self._overloaded_since[1] >= lasted_s:
                self._per_process = max(math.ceil(cameras / (self._count(cameras) + 1)), FEWEST_PER_PROCESS)
            self._overloaded_since = None
        return self._count(cameras)

    def _count(self, cameras: int) -> int:
        return max(1, min(math.ceil(cameras / self._per_process), self._cores))


def processes_that_fit_in_memory() -> int:
    """Return how many more processes there is room for, if each grew as large as this one. Blocking."""
    own = psutil.Process()
    used = size = own.memory_info().rss
    for child in own.children(recursive=True):
        with suppress(psutil.Error):
            used += child.memory_info().rss
    return max(0, min(psutil.virtual_memory().available, usable_memory_bytes() - used) // size)


def split_cores(cores: int, processes: int) -> list[int]:
    """Divide the cores as evenly as they go. Each process gets at least one."""
    return [max(1, cores // processes + (index < cores % processes)) for index in range(processes)]


class CoreShare:
    """Keeps one process to its share of the cores, by holding the other slots of its semaphore.

    A semaphore between the processes would lose the slots of one that is killed or stopped.
    """

    def __init__(self, semaphore: CpuSemaphore) -> None:
        self._semaphore, self._slots = semaphore, usable_cores()
        self._held: list[ExitStack] = []
        self.cores = self._slots

    async def apply(self) -> None:
        """Take or return slots until `cores` are left."""
        while len(self._held) > max(self._slots - self.cores, 0):
            self._held.pop().close()
        while len(self._held) < self._slots - self.cores:
            self._held.append(await in_daemon_thread(self._take))

    def _take(self) -> ExitStack:
        slot = ExitStack()
        slot.enter_context(self._semaphore.acquire(urgent=True))
        return slot
