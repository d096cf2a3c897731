"""Runs one live camera."""

import asyncio
import logging
from collections import deque
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial

from hearthwatch.analysis.window_inspector import is_sample
from hearthwatch.cameras.batcher import Batcher
from hearthwatch.cameras.live_view import LiveState
from hearthwatch.cameras.look_stage import LookStage
from hearthwatch.cameras.pipeline import CameraPipeline, FrameFailures, static_check
from hearthwatch.domain.cameras import Camera, CameraStatus
from hearthwatch.domain.errors import HearthwatchError, StorageError
from hearthwatch.domain.frames import Frame
from hearthwatch.domain.geometry import Polygon
from hearthwatch.domain.home import Home, Mode
from hearthwatch.domain.states import CameraCondition
from hearthwatch.domain.tracks import TrackedObject
from hearthwatch.domain.zones import ZoneKind
from hearthwatch.perception.pipeline import PerceptionPipeline
from hearthwatch.perception.tamper.monitor import TamperMonitor
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.workers.recording import CameraRecorders
from hearthwatch.runtime.workers.upload_backlog import BacklogReader
from hearthwatch.runtime.workers.upload_ledger import UploadLedger
from hearthwatch.store.repositories import batches, uploads
from hearthwatch.threads import CpuSemaphore, start_task
from hearthwatch.video.connection import connect
from hearthwatch.video.factory import FrameSource, SourceStatus, file_key, open_source
from hearthwatch.video.images import encode_jpeg
from hearthwatch.video.live import LiveSource
from hearthwatch.video.passthrough.large_stream import LargeStream
from hearthwatch.video.uploads.watch_folder import WatchFolderSource
from hearthwatch.video.urls import parse_network_address

RESTART_AFTER_S = 5
STOP_TIMEOUT_S = 6
LIVE_PICTURE_PX = 1280
STILL_PRIVATE = "It is still in its privacy mode, and sees nothing"

log = logging.getLogger(__name__)


class CameraWorker:
    """Runs one camera's source and pipeline, restarts them after a failure, and reports their status."""

    def __init__(
        self, camera: Camera, home: Home, container: Container, *, after: Collection[asyncio.Task[None]]
    ) -> None:
        """`after` holds the workers that are still stopping, and may yet close a batch of this camera."""
        self._after = after
        self.camera, self._home, self._container = camera, home, container
        self._batch_writer = container.batch_writer()
        self._source: FrameSource | None = None
        self._large: LargeStream | None = None
        self._backlog: BacklogReader | None = None
        self._recorders: list[CameraRecorders] = []
        self._sightings: deque[tuple[float, Sequence[TrackedObject]]] = deque(maxlen=2)
        self._perception: PerceptionPipeline | None = None
        self._tamper = TamperMonitor()
        self._batcher: Batcher | None = None
        self._pipeline: CameraPipeline | None = None
        self._failures = FrameFailures()
        self._frame: Frame | None = None
        self._problem: str | None = None
        self._dropped = 0
        self._status = CameraStatus(condition=CameraCondition.CONNECTING, since=datetime.now(UTC))
        self._stopping = False
        self._has_played = self._is_cut_short = False
        self._task = start_task(self._run(), name=f"camera {camera.id}")

    @property
    def is_busy(self) -> bool:
        return bool(self._batcher and self._batcher.is_open)

    @property
    def media_problem(self) -> str | None:
        return self._batch_writer.media_problem

    @property
    def recording_problem(self) -> str | None:
        problem = next(filter(None, (each.problem for each in self._recorders)), None)
        return problem and f"{self.camera.name}: {problem}"

    @property
    def write_problem(self) -> str | None:
        return self._pipeline.write_error if self._pipeline else None

    @property
    def _is_armed(self) -> bool:
        return self._home.mode_now(datetime.now(UTC)) is not Mode.HOME

    def needs_restart_for(self, camera: Camera) -> bool:
        """Return whether the changed camera needs a new source."""
        names = ("url", "large_url", "loop", "mounting", "sound")
        return any(getattr(camera, name) != getattr(self.camera, name) for name in names)

    def update(self, camera: Camera, home: Home) -> None:
        """Apply the mode, and the changes to the camera that need no new connection."""
        self.camera, self._home = camera, home
        for recorders in self._recorders:
            recorders.update(camera)
        if self._pipeline:
            self._pipeline.regions.regions = [each.region for each in camera.questions if each.region]
        for tamper in filter(None, (self._tamper, self._backlog.tamper if self._backlog else None)):
            tamper.pans, tamper.is_armed = camera.pans, self._is_armed
        for perception in filter(
            None, (self._perception, self._backlog.perception if self._backlog else None)
        ):
            perception.ignore(_ignored(camera), camera.not_a_person)

    def status(self) -> CameraStatus:
        condition, problem = CameraCondition.CONNECTING, self._problem
        source = SourceStatus()
        if self._problem:
            condition = CameraCondition.OFFLINE
        elif self._has_played:
            condition = CameraCondition.ENDED
        elif self._source and self._pipeline:
            source = self._source.status
            condition = (
                self._pipeline.condition if source.condition is CameraCondition.OK else source.condition
            )
            problem = (
                self._failures.problem
                or source.problem
                or self._pipeline.write_error
                or (self._large.problem if self._large else None)
            )
            self._container.metrics.frames_dropped.labels(self.camera.name).inc(
                max(source.dropped - self._dropped, 0)
            )
            self._dropped = source.dropped
        if condition is CameraCondition.PRIVATE and self._is_armed:
            condition, problem = CameraCondition.OFFLINE, STILL_PRIVATE
        if source.lost_share is not None:
            unreliable = f"It is unreliable: {source.lost_share:.0%} of the last minutes were lost"
            problem = f"{unreliable}. {problem}" if problem else unreliable
        since = self._status.since if condition is self._status.condition else datetime.now(UTC)
        self._status = CameraStatus(
            condition=condition,
            since=since,
            problem=problem,
            lost_share=source.lost_share,
            backlog=source.backlog,
        )
        return self._status

    async def picture(self) -> bytes | None:
        """Encode the latest frame. An offline camera gives none, or it would seem to work."""
        frame = self._frame
        if frame is None or self._status.condition is CameraCondition.OFFLINE:
            return None
        return await asyncio.to_thread(lambda: encode_jpeg(frame.bgr(), max_side_px=LIVE_PICTURE_PX))

    def live_state(self, *, large: bool) -> LiveState | None:
        """Return what a viewer is to see, from the small stream if there is no large one at the moment."""
        frame, source, sightings = self._frame, self._source, self._sightings.copy()
        if frame is None or self._status.condition is CameraCondition.OFFLINE:
            return None
        preroll, shift_s = source.preroll if isinstance(source, LiveSource) else None, 0.0
        if large and self._large and self._large.is_connected:
            preroll, shift_s = self._large.preroll, self._large.shift_s
        return LiveState(
            preroll, frame.width / frame.height, [(t_s + shift_s, seen) for t_s, seen in sightings]
        )

    async def stop(self) -> None:
        """Close the open batch and stop. If that takes too long, an analyzer finds it in the database."""
        self._stopping = True
        self._is_cut_short = not self._source or self._source.status.condition is not CameraCondition.ENDED
        if self._source and self._pipeline:
            self._pipeline.stop()
            if self._backlog:
                self._backlog.pipeline.stop()
            self._source.stop()
            await asyncio.wait([self._task], timeout=STOP_TIMEOUT_S)
        self._task.cancel()
        # They refer back to us, which would keep their frames in memory.
        self._source = self._pipeline = self._large = self._backlog = None
        self._recorders = []

    def _wait_until_written(self) -> None:
        if (pipeline := self._pipeline) is None:
            raise StorageError("Stopped before everything was written")
        pipeline.wait_until_written()

    async def _run(self) -> None:
        while not self._stopping:
            try:
                await self._watch_unless_played()
                return
            except Exception as error:
                expected = isinstance(error, HearthwatchError)
                problem = str(error) if expected else f"It failed with {type(error).__name__}; see the log"
                if problem != self._problem:
                    log.warning("Camera %s: %s", self.camera.name, problem, exc_info=not expected)
                self._problem = problem
                self._container.metrics.errors.labels("camera").inc()
            if not self._stopping:
                await asyncio.sleep(RESTART_AFTER_S)

    async def _watch_unless_played(self) -> None:
        """Watch the camera, unless it is a file that plays once and has done so in an earlier run."""
        camera, database = self.camera, self._container.database
        key = None
        if not camera.loop:
            key = await asyncio.to_thread(file_key, camera.url, self._container.settings.media_root)
        if key is None:
            await self._watch()
            return
        key += camera.mounting.model_dump_json(
            exclude={"masks"}
        )  # A file that was turned is worth another look.
        async with database.read() as session:
            self._has_played = await uploads.is_read(session, camera.id, key)
        if self._has_played:
            self._problem = None
            return
        await self._watch(plays_once=True)
        # A video runs on while its frames wait, so what it showed meanwhile has not been seen.
        while self._pipeline and self._pipeline.has_waited_for_detector and not self._stopping:
            if not self._source or not self._source.status.dropped:
                break
            await self._watch(plays_once=True)
        if not self._is_cut_short:
            async with database.write() as session:
                await uploads.mark_read(session, camera.id, [key])

    async def _watch(self, *, plays_once: bool = False) -> None:
        camera, container = self.camera, self._container
        self._source = self._pipeline = self._backlog = None
        perception = self._perception = self._new_perception()
        source = await asyncio.to_thread(
            open_source,
            camera.url,
            media_root=container.settings.media_root,
            loop=camera.loop,
            mounting=camera.mounting,
            sound=camera.sound,
            processed=UploadLedger(container.database, camera.id, self._wait_until_written),
            cores=container.perception.cores,
            is_quiet=lambda: perception.is_quiet,
            static_check=lambda: static_check(perception, self._tamper, camera.mounting),
            hardware=container.perception.decoding,
            was_on=lambda at: self._home.mode_at(at) not in self.camera.off_in,
        )
        if isinstance(source, WatchFolderSource):
            self._backlog = BacklogReader(camera, container, source, self._new_perception(), self._failures)
        large = self._large = _large_stream(camera, source, container.perception.cores)
        own = CameraRecorders(camera, container, source, large, lambda: perception.is_quiet)
        self._recorders = [own, self._backlog.recorders] if self._backlog else [own]
        self._batcher = Batcher(camera.id, own.wanted.add, enlarge=large.enlarge if large else None)
        self._tamper = TamperMonitor()
        self.update(self.camera, self._home)
        self._pipeline = CameraPipeline(
            source.frames(),
            perception,
            self._tamper,
            self._batcher,
            self._batch_writer,
            self._on_frame,
            self._failures,
            # The sample plays for ever and shows no threat, so it is not worth a core.
            None if is_sample(camera) else LookStage(container.embedder, waits=self._backlog is not None),
        )
        if plays_once or self._backlog:
            perception.wait_to_retry = self._pipeline.wait_for_detector
        self._source, self._problem, self._dropped = source, None, 0
        # This runs beside the camera, which must start even while the database is away.
        closing = start_task(self._close_left_open(datetime.now(UTC)))
        backlog = asyncio.create_task(self._backlog.run()) if self._backlog else None
        try:
            own.start()
            if large:
                large.start()
            await self._pipeline.run(live=True)
            if backlog:
                await backlog
        finally:
            if backlog:
                backlog.cancel()
            source.stop()
            if large:
                large.stop()
            closing.cancel()
            await own.stop()

    def _new_perception(self) -> PerceptionPipeline:
        models = self._container.perception
        assert models.loaded, "cameras are started once the detector has loaded"
        perception = PerceptionPipeline(models.loaded, cores=models.cores, loops=self.camera.loop)
        perception.ignore(_ignored(self.camera), self.camera.not_a_person)
        return perception

    async def _close_left_open(self, before: datetime) -> None:
        if self._after:
            await asyncio.wait(self._after)
        with suppress(StorageError):  # Then an analyzer closes them as abandoned.
            async with self._container.database.write() as session:
                await batches.close_left_open(session, self.camera.id, touched_before=before)

    def _on_frame(self, frame: Frame, objects: Sequence[TrackedObject]) -> None:
        self._frame = frame
        for own in self._recorders[:1]:
            own.add_frame(frame)
        self._sightings.append((frame.t_s, objects))
        self._container.metrics.frames.labels(self.camera.name).inc(1 + frame.unchanged)


def _large_stream(camera: Camera, source: FrameSource, cores: CpuSemaphore) -> LargeStream | None:
    if not camera.large_url or not isinstance(source, LiveSource):
        return None
    return LargeStream(
        partial(connect, parse_network_address(camera.large_url), sound=camera.sound), source, cores
    )


def _ignored(camera: Camera) -> list[Polygon]:
    return [zone.corners for zone in camera.zones if zone.kind is ZoneKind.IGNORE]
