"""The camera role: watches its share of the cameras, each under a lease."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from itertools import product

from hearthwatch.context import baseline
from hearthwatch.domain.cameras import Camera, CameraStatus
from hearthwatch.domain.errors import HearthwatchError, StorageError
from hearthwatch.domain.home import Home
from hearthwatch.domain.states import CameraCondition, ModelState, Role
from hearthwatch.recording.indexer import INDEX_EVERY_S
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.workers.camera_worker import CameraWorker
from hearthwatch.runtime.workers.live_view import PUBLISH_EVERY_S, LiveViewWorker
from hearthwatch.runtime.workers.tasks import Schedule
from hearthwatch.store.repositories.cameras import list_cameras
from hearthwatch.store.repositories.preferences import HOME
from hearthwatch.threads import in_daemon_thread, start_task

RENEWING_S = 3  # A Redis that comes back empty has every process's status and leases again by then.


def camera_lease(camera_id: int) -> str:
    """Return the name of the lease under which a camera is watched."""
    return f"camera:{camera_id}"


class CameraSupervisor:
    """Starts and stops camera workers, so that this process holds its share of the leases."""

    def __init__(
        self,
        container: Container,
        worker: str,
        resize_pool: Callable[[Sequence[Camera]], Awaitable[None]] | None = None,
    ) -> None:
        """The main process passes `resize_pool`, which gets the enabled cameras before they are divided."""
        self._container, self._worker, self._resize_pool = container, worker, resize_pool
        self._enabled: list[Camera] = []
        self._home = Home()
        self._off: dict[int, CameraStatus] = {}
        self._live: dict[int, CameraWorker] = {}
        self._live_view = LiveViewWorker(container.live_feed, self._live)
        self._states: dict[str, CameraCondition] = {}
        self._is_alone = self._is_only_server = resize_pool is not None
        self._redis_failed_s = -math.inf
        self._stopping: set[asyncio.Task[None]] = set()

    def schedule(self) -> Schedule:
        """Return the background work that every process with cameras does."""
        return [
            (1, self.follow_database),
            (3, self._container.fallback.refresh),
            (INDEX_EVERY_S, self._container.segments.tick),
            (1, self.reconcile),
            (1, self.post_pictures),
            (PUBLISH_EVERY_S, self._live_view.publish),
            (600, self.record_watched_hours),
        ]

    def statuses(self) -> dict[int, CameraStatus]:
        """Return the status of this process's cameras, and of those that are off in the present mode."""
        statuses = self._off | {camera_id: live.status() for camera_id, live in self._live.items()}
        states = {each.name: statuses[each.id].condition for each in self._enabled if each.id in statuses}
        if states != self._states:
            self._states = states
            self._container.metrics.camera_state.clear()
            for (name, state), condition in product(states.items(), CameraCondition):
                self._container.metrics.camera_state.labels(name, condition).set(condition is state)
        return statuses

    @property
    def is_busy(self) -> bool:
        return any(live.is_busy for live in self._live.values())

    @property
    def media_problem(self) -> str | None:
        return next(filter(None, (live.media_problem for live in self._live.values())), None)

    @property
    def recording_problem(self) -> str | None:
        return next(filter(None, (live.recording_problem for live in self._live.values())), None)

    @property
    def write_problem(self) -> str | None:
        return next(filter(None, (live.write_problem for live in self._live.values())), None)

    async def follow_database(self) -> None:
        """Load the cameras and the mode. It runs apart, so that leases outlast a hanging database."""
        async with self._container.database.read() as session:
            cameras, self._home = await list_cameras(session), await HOME.load(session)
            self._enabled = [camera for camera in cameras if camera.enabled]

    async def load_or_probe_detector(self) -> None:
        perception = self._container.perception
        with suppress(HearthwatchError):  # The health check reports it.
            await in_daemon_thread(perception.watchdog.probe if perception.watchdog else perception.detector)

    async def reconcile(self) -> None:
        now = datetime.now(UTC)
        mode = self._home.mode_now(now)
        wanted = {camera.id: camera for camera in self._enabled if camera.is_on_in(mode)}
        off = CameraStatus(condition=CameraCondition.OFF, since=now)
        self._off = {each.id: self._off.get(each.id, off) for each in self._enabled if each.id not in wanted}
        for camera_id in self._live.keys() - wanted:  # This comes first, so that it never waits for Redis.
            self._release(camera_id)
        if not self._container.perception.loaded:
            return
        if self._resize_pool:
            await self._resize_pool(self._enabled)
        to_take, to_keep = await self._share(len(wanted))
        for camera_id, live in reversed(list(self._live.items())):  # The last one taken is given up first.
            camera = wanted[camera_id]
            spare = len(self._live) > to_keep and not live.is_busy
            if live.needs_restart_for(camera) or spare or not await self._claim(camera_id):
                self._release(camera_id)
            else:
                live.update(camera, self._home)
        for camera_id, camera in wanted.items():
            if camera_id not in self._live and len(self._live) < to_take and await self._claim(camera_id):
                self._live[camera_id] = CameraWorker(
                    camera, self._home, self._container, after=set(self._stopping)
                )

    async def post_pictures(self) -> None:
        for camera_id in await self._container.cluster_state.pictures_wanted(self._live):
            if (live := self._live.get(camera_id)) and (jpeg := await live.picture()):
                await self._container.cluster_state.post_picture(camera_id, jpeg)

    async def record_watched_hours(self) -> None:
        watching = [
            camera_id
            for camera_id, live in self._live.items()
            if live.status().condition is CameraCondition.OK
            and self._container.perception.status.state is ModelState.WARM
        ]
        async with self._container.database.write() as session:
            home = await HOME.load(session)
            for camera_id in watching:
                await baseline.record_watched_hour(session, camera_id, home, datetime.now(UTC))

    async def stop(self) -> None:
        for camera_id in list(self._live):
            self._release(camera_id)
        await asyncio.gather(*self._stopping)
        with suppress(StorageError, TimeoutError):  # Otherwise the next start salvages the segments.
            await asyncio.wait_for(self._container.segments.tick(), 2 * INDEX_EVERY_S)

    async def _share(self, wanted: int) -> tuple[int, int]:
        """Return how many cameras this process may take, and how many it may keep.

        Cameras are left for a worker that is starting, but none is given up until it is ready. Without Redis
        there is no limit.
        """
        try:
            reports = await self._container.cluster_state.reports()
        except StorageError:
            self._redis_failed_s = time.monotonic()
            return wanted, wanted
        if not self._is_alone and time.monotonic() - self._redis_failed_s < RENEWING_S:
            return 0, wanted
        states = [(each, each.models["detector"].state) for each in reports if Role.CAMERA in each.roles]
        able = {report.worker for report, state in states if state is ModelState.WARM}
        self._is_alone = able <= {self._worker}
        own_workers = {each.worker for each in reports if each.parent == self._worker}
        self._is_only_server = bool(self._resize_pool) and able - own_workers <= {self._worker}
        if not self._is_alone and self._container.perception.status.state is ModelState.DOWN:
            return 0, 0
        able.add(self._worker)
        starting = {
            each.worker for each, state in states if state is ModelState.WARMING and each.parent in able
        }
        return math.ceil(wanted / len(able | starting)), math.ceil(wanted / len(able))

    async def _claim(self, camera_id: int) -> bool:
        """Take or renew a camera's lease. Without Redis, the only server takes what its workers lack."""
        try:
            return await self._container.cluster_state.acquire_lease(camera_lease(camera_id), self._worker)
        except StorageError:
            return camera_id in self._live or (self._is_only_server and not self._is_in_a_worker(camera_id))

    def _is_in_a_worker(self, camera_id: int) -> bool:
        statuses = (
            each.cameras.get(camera_id) for each in self._container.cluster_state.own_workers.values()
        )
        return any(status and status.condition is not CameraCondition.OFF for status in statuses)

    def _release(self, camera_id: int) -> None:
        async def stop(live: CameraWorker) -> None:
            await live.stop()
            if camera_id not in self._live:
                with suppress(StorageError):
                    await self._container.cluster_state.release(camera_lease(camera_id), self._worker)

        task = start_task(stop(self._live.pop(camera_id)))
        self._stopping.add(task)
        task.add_done_callback(self._stopping.discard)
