"""Starts a camera's recorders, and runs the upkeep of the recordings folder."""

import time
from collections.abc import Callable
from functools import partial

from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.errors import StorageError
from hearthwatch.domain.frames import Frame
from hearthwatch.domain.recording import Stream
from hearthwatch.recording.clip_copies import ClipCopier
from hearthwatch.recording.recorders import FileRecorder, Recorder, StreamRecorder, WantedSpans
from hearthwatch.recording.retention import RecordingRetention
from hearthwatch.runtime.container import Container
from hearthwatch.threads import in_daemon_thread
from hearthwatch.video.factory import FrameSource
from hearthwatch.video.live import LiveSource
from hearthwatch.video.passthrough.large_stream import LargeStream
from hearthwatch.video.uploads.watch_folder import BacklogSource, WatchFolderSource

STOP_TIMEOUT_S = 3
SWEEP_EVERY_S = 300


class CameraRecorders:
    """The recorders of one frame source, and of its large stream."""

    def __init__(
        self,
        camera: Camera,
        container: Container,
        source: FrameSource,
        large: LargeStream | None = None,
        is_quiet: Callable[[], bool] = lambda: False,
    ) -> None:
        self.wanted, folder = WantedSpans(), container.recordings.folder
        parts = folder, container.segment_writer(camera.id), self.wanted
        self._recorders: dict[Stream, Recorder] = {}
        if isinstance(source, LiveSource):
            self._recorders[Stream.SMALL] = StreamRecorder(*parts, source.preroll, is_quiet)
        else:
            files = self._recorders[Stream.SMALL] = FileRecorder(*parts, camera.mounting, sound=camera.sound)
            if isinstance(source, WatchFolderSource | BacklogSource):
                source.when_played(files.add_video)
        if large and not camera.masks:  # Masking it would mean decoding it whole.
            writer = container.segment_writer(camera.id, Stream.LARGE)
            self._recorders[Stream.LARGE] = StreamRecorder(
                folder, writer, self.wanted, large.preroll, is_quiet
            )
        self.update(camera)

    @property
    def problem(self) -> str | None:
        return next(filter(None, (each.problem for each in self._recorders.values())), None)

    def update(self, camera: Camera) -> None:
        for stream, recorder in self._recorders.items():
            recorder.records_always = (
                camera.record if stream is Stream.SMALL else camera.record_large
            ) == "always"

    def add_frame(self, frame: Frame) -> None:
        if frame.is_still and isinstance(recorder := self._recorders[Stream.SMALL], FileRecorder):
            recorder.add_still(frame)

    def start(self) -> None:
        for recorder in self._recorders.values():
            recorder.start()

    async def stop(self) -> None:
        """Let them finish their segments, unless the disk hangs."""
        for recorder in self._recorders.values():
            recorder.stop()
        for recorder in self._recorders.values():
            await in_daemon_thread(partial(recorder.join, STOP_TIMEOUT_S))


class RecordingUpkeep:
    """The background work on the recordings folder, and what health is to say of it."""

    def __init__(self, container: Container) -> None:
        self._container, self._library = container, container.recordings
        self._retention = RecordingRetention(container.database, self._library.folder)
        self.copier = ClipCopier(
            self._library, container.media, copies_all=bool(container.settings.media_bucket)
        )
        self._sweep_due_s = 0.0
        self.problem: str | None = None

    async def check(self) -> None:
        """Find out whether the folder is there and answers."""
        try:
            await self._library.read(self._library.folder.usage)
            self.problem = None
        except StorageError as error:
            self.problem = f"No video is being recorded. {error}"

    async def clean(self) -> None:
        await self._retention.keep_room()
        await in_daemon_thread(self._library.trim_cuts)
        if time.monotonic() >= self._sweep_due_s:
            await self._retention.sweep()
            await self._container.segments.audit()
            self._sweep_due_s = time.monotonic() + SWEEP_EVERY_S
