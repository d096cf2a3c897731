"""Threads for blocking work, and how they share the cores."""

import asyncio
import bisect
import logging
import os
import queue
import sys
import threading
import time
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import partial
from operator import itemgetter
from typing import Any, TypeVar

T = TypeVar("T")

# An urgent job overtakes only those that have waited less than this, so that nobody starves.
HEAD_START_S = 1.0
CROWDED_AFTER_S = 0.3  # Longer than it takes to work off a burst, as when all key frames come at once.
IDLE_THREAD_S = 10.0

log = logging.getLogger(__name__)


def start_task(work: Coroutine[Any, Any, T], name: str | None = None) -> asyncio.Task[T]:
    """Start a task that nobody awaits, and log its error the moment that it dies of one.

    asyncio itself reports the error only when the task is freed, which is never while a list holds it.
    """
    task = asyncio.create_task(work, name=name or getattr(work, "__qualname__", None))
    task.add_done_callback(_log_failure)
    return task


def _log_failure(task: asyncio.Task[Any]) -> None:
    if not task.cancelled() and (error := task.exception()):
        log.error("The background task %s has died: %s", task.get_name(), error, exc_info=error)


async def in_daemon_thread(work: Callable[[], T]) -> T:
    """Run blocking work on a new thread, which neither fills the loop's pool nor delays exit."""
    result: Future[T] = Future()

    def run() -> None:
        if result.set_running_or_notify_cancel():
            try:
                result.set_result(work())
            except Exception as error:
                result.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(result)


class DaemonExecutor:
    """Runs each job at once on a reusable thread. Unlike the standard pool's, a hung one delays no exit.

    It has as many threads as there have lately been jobs at a time, so its callers bound it.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = queue.SimpleQueue()
        self._threads = self._unfinished = 0
        self._lock = threading.Lock()

    @property
    def is_busy(self) -> bool:
        return self._unfinished > 0

    def submit(self, work: Callable[[], T]) -> Future[T]:
        result: Future[T] = Future()
        with self._lock:
            self._unfinished += 1
            if self._threads < self._unfinished:
                self._threads += 1
                threading.Thread(target=self._work, name=self._name, daemon=True).start()
        self._jobs.put((work, result))
        return result

    def _work(self) -> None:
        set_batch_scheduling()
        while True:
            try:
                self._run(*self._jobs.get(timeout=IDLE_THREAD_S))
            except queue.Empty:
                with self._lock:
                    if self._threads > self._unfinished:
                        self._threads -= 1
                        return

    def _run(self, work: Callable[[], T], result: Future[T]) -> None:
        try:
            finish = partial(result.set_result, work())
        except Exception as error:
            finish = partial(result.set_exception, error)
        with self._lock:
            self._unfinished -= 1
        finish()


def usable_cores() -> int:
    """Return the number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def set_batch_scheduling() -> None:
    """Keep this thread from preempting another when it wakes, without changing its CPU share.

    The other thread usually holds the interpreter's lock, so that the two would only wait for each other.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


class CpuSemaphore:
    """Lets as many threads work as there are cores. The others wait in order, the urgent ones in front.

    Dozens of threads that all run at once spend their time passing the interpreter's lock around, and the
    event loop, which writes the alarms, gets it no sooner than any of them.
    """

    def __init__(self, count: int = 1) -> None:
        self._free = count
        self._queue: list[tuple[float, threading.Lock]] = []
        self._queued_since = 0.0
        self._lock = threading.Lock()

    @property
    def waiting(self) -> int:
        return len(self._queue)

    @property
    def crowded(self) -> bool:
        """Whether there is more work than time, so that the queue does not run empty."""
        return self.waiting > 0 and time.monotonic() - self._queued_since > CROWDED_AFTER_S

    @contextmanager
    def acquire(self, *, urgent: bool = False) -> Iterator[None]:
        self._take(urgent)
        try:
            yield
        finally:
            self._pass_on()

    @contextmanager
    def released(self) -> Iterator[None]:
        """Inside `acquire`, give up the slot while this thread waits for something else."""
        self._pass_on()
        try:
            yield
        finally:
            self._take(urgent=True)

    def _take(self, urgent: bool) -> None:
        with self._lock:
            if self._free:
                self._free -= 1
                return
            now, gate = time.monotonic(), threading.Lock()
            if not self._queue:
                self._queued_since = now
            gate.acquire()
            bisect.insort(self._queue, (now - HEAD_START_S * urgent, gate), key=itemgetter(0))
        gate.acquire()

    def _pass_on(self) -> None:
        with self._lock:
            if self._queue:
                self._queue.pop(0)[1].release()
            else:
                self._free += 1
