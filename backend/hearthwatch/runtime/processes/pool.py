"""Keeps as many worker processes running as the cameras need, and replaces those that fail."""

import asyncio
import itertools
import logging
import math
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from hearthwatch.coordination.cluster_state import WorkerStatus
from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.errors import StorageError
from hearthwatch.domain.health import ModelStatus
from hearthwatch.domain.states import ModelState, Role
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.processes.merged_metrics import MergedMetrics
from hearthwatch.runtime.processes.sizing import (
    FEWEST_PER_PROCESS,
    CoreShare,
    ProcessCount,
    processes_that_fit_in_memory,
    split_cores,
)
from hearthwatch.runtime.processes.worker_process import WorkerProcess
from hearthwatch.runtime.workers.camera_supervisor import camera_lease
from hearthwatch.threads import start_task, usable_cores

RESERVED_S = 20  # Cameras wait this long for a worker that is starting. They count as offline after 30 s.
QUICK_RESTARTS = 2
RESTART_EVERY_S = 30  # This applies once the quick restarts have not helped.
REMEMBER_S = 300
SCRAPE_WAIT_S = 1

log = logging.getLogger(__name__)


@dataclass(eq=False)
class _Slot:
    """The place of one worker and of those that replace it."""

    worker: WorkerProcess
    stopping: asyncio.Event = field(default_factory=asyncio.Event)


class ProcessPool:
    """The workers of one `serve`. They and the main process divide the cameras by leases."""

    def __init__(self, container: Container, name: str) -> None:
        self._container, self._name = container, name
        self._cores = usable_cores()
        self._count = ProcessCount(self._cores)
        self._numbers = itertools.count(1)
        self._slots: list[_Slot] = []
        self._tasks: set[asyncio.Task[None]] = set()
        self._cameras: Sequence[Camera] = ()
        self._failures: deque[tuple[float, str]] = deque(maxlen=QUICK_RESTARTS + 1)
        self._metrics = MergedMetrics(container.metrics.registry)
        self.own_share = CoreShare(container.perception.cores)

    @property
    def is_busy(self) -> bool:
        """Whether a camera in a worker has an open batch."""
        return any(slot.worker.last_reply and slot.worker.last_reply.is_busy for slot in self._slots)

    @property
    def problem(self) -> str | None:
        if sum(time.monotonic() - at < REMEMBER_S for at, _ in self._failures) <= QUICK_RESTARTS:
            return None
        return f"Processes that watch cameras keep failing. The last one: {self._failures[-1][1]}"

    async def metrics(self) -> MergedMetrics:
        """Return the metrics of all processes. For a worker that is slow to answer, its last ones stand."""
        if polls := [poll for slot in self._slots if slot.worker.last_reply and (poll := slot.worker.poll())]:
            await asyncio.wait(polls, timeout=SCRAPE_WAIT_S)
        return self._metrics

    async def resize(self, cameras: Sequence[Camera]) -> None:
        """Start or stop workers to suit these cameras. While Redis or the disk fails, their number stays."""
        self._cameras = cameras
        with suppress(StorageError, OSError):
            wanted = await self._processes_wanted() - 1
            while len(self._slots) > wanted:
                self._slots.pop().stopping.set()
            while len(self._slots) < wanted:
                await asyncio.to_thread(self._container.database.share_with_other_processes)
                slot = _Slot(self._new_worker())
                await self._reserve_cameras(slot.worker)
                self._slots.append(slot)
                self._tasks.add(task := start_task(self._keep_running(slot)))
                task.add_done_callback(self._tasks.discard)
        self.own_share.cores, *shares = split_cores(self._cores, len(self._slots) + 1)
        for slot, cores in zip(self._slots, shares, strict=True):
            slot.worker.cores = cores

    async def stop(self) -> None:
        while self._slots:
            self._slots.pop().stopping.set()
        await asyncio.gather(*self._tasks)

    async def _processes_wanted(self) -> int:
        container, cameras, running = self._container, len(self._cameras), len(self._slots) + 1
        if chosen := container.settings.camera_processes:
            return max(1, min(chosen, cameras))
        detector = container.perception.loaded
        # A detector that reads whole pictures is large, and keeps every core busy by itself.
        if cameras <= FEWEST_PER_PROCESS or not (detector and detector.reads_mosaics):
            return 1
        reports = [each for each in await container.cluster_state.reports() if Role.CAMERA in each.roles]
        servers = {self._name, *(each.parent or each.worker for each in reports)}
        ours = [each for each in reports if self._name in (each.parent, each.worker)]
        wanted = self._count.wanted(
            math.ceil(cameras / len(servers)), is_overloaded=any("overload" in each.problems for each in ours)
        )
        if wanted <= running:
            return wanted
        if any(slot.worker.last_reply is None for slot in self._slots):
            return running  # The memory that these will take still counts as free.
        return min(wanted, running + await asyncio.to_thread(processes_that_fit_in_memory))

    def _new_worker(self) -> WorkerProcess:
        return WorkerProcess(
            self._container, self._metrics, f"{self._name}-{next(self._numbers)}", self._name
        )

    async def _keep_running(self, slot: _Slot) -> None:
        while not slot.stopping.is_set():
            ended = slot.worker
            try:
                cause = await ended.run(slot.stopping)
            except OSError as error:
                cause = f"it could not be started ({error.strerror})"
            if cause:
                log.warning("A process that watches cameras is replaced: %s", cause)
                self._container.metrics.errors.labels("camera").inc()
                self._failures.append((time.monotonic(), cause))
                slot.worker = self._new_worker()
            with suppress(StorageError):  # Its status and its leases then expire.
                # The others keep to their own cameras, unless the replacement is likely to fail as well.
                if cause and ended.last_reply and not self.problem:
                    await self._reserve_cameras(slot.worker)
                await self._free_cameras(ended)
            if self.problem:
                with suppress(TimeoutError):
                    await asyncio.wait_for(slot.stopping.wait(), RESTART_EVERY_S)

    async def _reserve_cameras(self, worker: WorkerProcess) -> None:
        """Announce a worker before it starts, so that no camera is connected only to be handed over."""
        models = {"detector": ModelStatus(state=ModelState.WARMING)}
        status = WorkerStatus(worker=worker.name, parent=self._name, roles=(Role.CAMERA,), models=models)
        await self._container.cluster_state.report(status, for_s=RESERVED_S)

    async def _free_cameras(self, worker: WorkerProcess) -> None:
        await self._container.cluster_state.deregister(worker.name)
        for camera in self._cameras:
            await self._container.cluster_state.release(camera_lease(camera.id), worker.name)
