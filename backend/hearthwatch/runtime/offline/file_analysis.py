"""Runs files through the same pipeline as live cameras, on their own timestamps."""

import asyncio
import tempfile
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from hearthwatch.analysis.analyzer import BatchAnalyzer
from hearthwatch.analysis.exam import results as exam_results
from hearthwatch.analysis.inputs import AnalysisInput, load_input
from hearthwatch.analysis.worker import AnalysisWorker
from hearthwatch.cameras.batcher import Batcher, BatchUpdate
from hearthwatch.cameras.look_stage import LookStage
from hearthwatch.cameras.pipeline import CameraPipeline, OnFrame, static_check
from hearthwatch.domain.cameras import AS_RECORDED, CameraSetup, Mounting
from hearthwatch.domain.errors import MediaError, ModelUnavailableError
from hearthwatch.domain.events import Event
from hearthwatch.domain.frames import SAMPLE_FPS, Frame
from hearthwatch.domain.home import Mode
from hearthwatch.domain.recording import Span
from hearthwatch.domain.states import CameraCondition
from hearthwatch.domain.tracks import TrackedObject
from hearthwatch.domain.zones import Zone, ZoneKind
from hearthwatch.perception.pipeline import PerceptionPipeline
from hearthwatch.perception.tamper.monitor import TamperMonitor
from hearthwatch.recording.recorders import FileRecorder, WantedSpans
from hearthwatch.runtime.config.settings import Settings
from hearthwatch.runtime.container import Container
from hearthwatch.store.repositories.cameras import add_camera
from hearthwatch.store.repositories.events import load_events
from hearthwatch.store.repositories.preferences import HOME
from hearthwatch.store.tables.core import EventRow
from hearthwatch.video.files import is_still, read_file
from hearthwatch.video.mounting import mounted


@dataclass(frozen=True)
class FileJob:
    """A file to analyse, with its time, its mode and the settings of its camera."""

    path: Path
    at: datetime | None = None
    """The time of the first frame, by default now. Without an offset, it is the household's local time."""
    mode: Mode = Mode.HOME
    zones: Sequence[Zone] = ()
    mounting: Mounting = AS_RECORDED
    pans: bool = False


@dataclass
class FileResult:
    """A file's events, and what it took to find them."""

    events: list[Event] = field(default_factory=list)
    video_s: float = 0
    frames_sampled: int = 0
    detector_calls: int = 0
    damage: MediaError | None = None
    """The file broke off or has holes. The events are those of what could be read."""
    concealed_s: float = 0
    """For this long, an earlier picture stood in for a lost one that later frames were built on."""
    private_from_s: float | None = None
    """When the camera was first found to be in its privacy mode."""
    windows_cut_s: dict[str, float] = field(default_factory=dict)
    """How far into the file each window was ready for the vision model, by its media key."""


class _WindowTimingBatcher(Batcher):
    """Notes when each window is cut, which is when a live camera would hand it to the vision model."""

    windows_cut_s: dict[str, float]

    def add_frame(
        self, frame: Frame, tracked_objects: Sequence[TrackedObject], **more: Any
    ) -> list[BatchUpdate]:
        updates = super().add_frame(frame, tracked_objects, **more)
        items = (image.item for update in updates for image in update.images)
        self.windows_cut_s.update({item.key: frame.t_s for item in items if item.kind == "window"})
        return updates


class FileAnalysis:
    """Runs files through the camera pipeline and the analyzer, one after another."""

    def __init__(self, container: Container, *, with_clips: bool) -> None:
        self.container, self._with_clips = container, with_clips
        dependencies = container.analyzer_dependencies()
        self._worker = AnalysisWorker(BatchAnalyzer(dependencies), dependencies, "files")
        self._tracks_used = 0
        self._stop: Callable[[], None] | None = None

    def stop(self) -> None:
        """End the file that is being read, and close its open batch."""
        if self._stop:
            self._stop()

    async def inputs_of(self, event: Event) -> AnalysisInput:
        """Load what one of this analysis's events was made from."""
        off = self.container.settings.context_off
        return await load_input(self.container.database, event.batch_id, event.camera_id, (), off)

    async def analyze(
        self, job: FileJob, on_frame: OnFrame | None = None, *, use_models: bool = True
    ) -> FileResult:
        """Analyse one file. Without `use_models`, its events stay provisional."""
        container, result = self.container, FileResult()
        name = "".join(char if char.isprintable() else "?" for char in job.path.stem).strip()[:100] or "file"
        async with container.database.write() as session:
            camera = await add_camera(
                session, CameraSetup(name=name, url="", zones=tuple(job.zones)), listed=False
            )
            start = _in_utc(job.at, ZoneInfo((await HOME.load(session)).time_zone))
        perception = PerceptionPipeline(
            await asyncio.to_thread(container.perception.detector), first_track_id=self._tracks_used + 1
        )
        perception.ignore([zone.corners for zone in job.zones if zone.kind is ZoneKind.IGNORE])
        wanted = WantedSpans()

        def count(frame: Frame, tracked_objects: Sequence[TrackedObject]) -> None:
            result.video_s, result.frames_sampled = frame.t_s, result.frames_sampled + 1 + frame.unchanged
            result.concealed_s += frame.is_concealed / SAMPLE_FPS
            if loop.condition is CameraCondition.PRIVATE and result.private_from_s is None:
                result.private_from_s = frame.t_s
            self._tracks_used = max([self._tracks_used, *(seen.track_id for seen in tracked_objects)])
            if on_frame:
                on_frame(frame, tracked_objects)

        batcher = _WindowTimingBatcher(camera.id, wanted.add, file_start=start, mode=job.mode)
        batcher.windows_cut_s = result.windows_cut_s
        tamper = TamperMonitor(pans=job.pans, is_armed=job.mode is not Mode.HOME)
        decoded = read_file(job.path, static_check=lambda: static_check(perception, tamper, job.mounting))
        frames = (mounted(frame, job.mounting) for frame in decoded)
        looks = LookStage(container.image, waits=True) if use_models else None
        loop = CameraPipeline(
            frames, perception, tamper, batcher, container.batch_writer(), count, looks=looks
        )
        self._stop = loop.stop
        try:
            await loop.run(live=False)
        except MediaError as error:
            result.damage = error
        if self._with_clips and result.frames_sampled and not await asyncio.to_thread(is_still, job.path):
            await self._record(
                job, camera.id, wanted, Span(start, start + timedelta(seconds=result.video_s + 1))
            )
        result.detector_calls = perception.detector_calls
        while use_models and await self._worker.step():
            pass
        async with container.database.read() as session:
            result.events = (await load_events(session, EventRow.camera_id == camera.id))[::-1]
        return result

    async def _record(self, job: FileJob, camera_id: int, wanted: WantedSpans, span: Span) -> None:
        """Copy the events' video into the recording, and give them their clips."""
        container = self.container
        writer = container.segment_writer(camera_id)
        recorder = FileRecorder(container.recordings.folder, writer, wanted, job.mounting)
        recorder.start()
        await asyncio.to_thread(recorder.add_video, job.path, span)
        recorder.stop()
        await asyncio.to_thread(recorder.join)
        if recorder.problem is None:  # It has been logged, and the events stand without clips.
            await container.segments.tick()


def _in_utc(at: datetime | None, zone: ZoneInfo) -> datetime:
    return datetime.now(UTC) if at is None else at.replace(tzinfo=at.tzinfo or zone).astimezone(UTC)


@asynccontextmanager
async def open_file_analysis(
    settings: Settings, *, save: bool = False, waits_for_models: bool = True
) -> AsyncIterator[FileAnalysis]:
    """Set up an analysis of files. Without `save`, it works in a temporary data folder.

    Without `waits_for_models`, the embedded vision model loads only once it is asked.
    """
    async with AsyncExitStack() as stack:
        # The queue is always our own: a running server's analyzers must not take our batches off it.
        changes: dict[str, object] = {"redis_url": None}
        if not save:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hearthwatch-")))
            for folder in ("prompts", exam_results.FOLDER):
                (scratch / folder).symlink_to(settings.data_dir / folder)
            changes |= {"data_dir": scratch, "recordings_dir": scratch / "recordings"}
            changes |= {"database_url": None, "media_bucket": None}
        container = await stack.enter_async_context(Container(settings.model_copy(update=changes)))
        await container.models.start_embedded()
        if waits_for_models:
            await container.models.embedded_ready()
            await container.models.check()
        await container.refresh_image_model()
        if problem := container.image.status.problem:
            raise ModelUnavailableError(f"The image model does not work: {problem}")
        yield FileAnalysis(container, with_clips=save)
