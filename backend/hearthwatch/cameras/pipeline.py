"""Runs one camera or file from frames to stored batches. A thread detects, and the event loop writes."""

import asyncio
import logging
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

from hearthwatch.cameras.batch_writer import BatchWriter
from hearthwatch.cameras.batcher import Batcher, BatchUpdate
from hearthwatch.cameras.enlarging import EnlargingStage
from hearthwatch.cameras.look_stage import LookStage, ScoredCrop
from hearthwatch.domain.cameras import Mounting
from hearthwatch.domain.errors import ModelUnavailableError, StorageError
from hearthwatch.domain.frames import Frame
from hearthwatch.domain.states import CameraCondition
from hearthwatch.domain.tracks import TrackedObject
from hearthwatch.perception.pipeline import PerceptionPipeline
from hearthwatch.perception.region_change import RegionWatcher
from hearthwatch.perception.tamper.monitor import TamperMonitor
from hearthwatch.threads import set_batch_scheduling
from hearthwatch.video.frames import StaticCheck
from hearthwatch.video.mounting import mounted

MAX_BACKLOG = 300  # A file is read no further ahead of the database than this many updates.
MAX_WAITING_BATCHES = 30  # These wait out a database outage. Then the oldest that raised no alarm is dropped.
# Updates between two writes share a transaction. Files write less often, since they raise no alerts.
WRITE_EVERY_S = 0.25
FILE_WRITE_EVERY_S = 3.0
RETRY_S = 2.0
STALLED_AFTER_S = 5.0  # A write that takes this long counts as an outage, so that no alarm waits for it.
TAMPERING_EVERY_S = 120.0  # A hand that comes and goes is one event.
LASTING_TAMPERING_S = 10.0  # A cover that stays this long is an event, however recent the last one was.
MAX_FAILED_FRAMES = 15  # This many in a minute are no passing error, and the camera is started afresh.
FAILED_FRAMES_TOLD = 3
FAILURES_TOLD_FOR_S = 300
DETECTOR_RETRY_S = 1.0

OnFrame = Callable[[Frame, Sequence[TrackedObject]], None]

log = logging.getLogger(__name__)


def static_check(
    perception: PerceptionPipeline, tamper: TamperMonitor, mounting: Mounting
) -> StaticCheck | None:
    """Return the test that a camera's key frames must pass for it to rest, or None if it may not rest.

    It never rests while the household is out or asleep: someone could run past between two key frames.
    """
    check = perception.static_check
    if check is None or tamper.is_armed or not tamper.is_settled:
        return None
    return lambda frame: check(mounted(frame, mounting))


class FrameFailures:
    """The frames of one camera that could not be processed.

    They are counted over time and not in a row, because a fault may hit only the frames that show someone.
    """

    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=MAX_FAILED_FRAMES)
        self._problem: str | None = None
        self._is_worth_telling = False

    @property
    def problem(self) -> str | None:
        """What to tell the owner, for a while after the last failure."""
        is_recent = self._is_worth_telling and time.monotonic() - self._times[-1] < FAILURES_TOLD_FOR_S
        return self._problem if is_recent else None

    def add(self, error: Exception, *, is_still: bool) -> bool:
        """Count a failure. Return whether there are too many. A still may be all that there is of a visit."""
        problem = (
            f"Pictures cannot be processed ({type(error).__name__}), so someone may be missed. See the log"
        )
        if problem != self._problem:
            log.error("A frame could not be processed, and was skipped", exc_info=error)
        was_told = self.problem is not None
        self._times.append(now := time.monotonic())
        recent = sum(now - at < FAILURES_TOLD_FOR_S for at in self._times)
        self._problem, self._is_worth_telling = problem, was_told or is_still or recent >= FAILED_FRAMES_TOLD
        return len(self._times) == MAX_FAILED_FRAMES and now - self._times[0] < 60


class CameraPipeline:
    """Passes frames through perception, tamper detection and the batcher to the batch writer."""

    def __init__(
        self,
        frames: Iterable[Frame],
        perception: PerceptionPipeline,
        tamper: TamperMonitor,
        batcher: Batcher,
        batch_writer: BatchWriter,
        on_frame: OnFrame,
        failures: FrameFailures | None = None,
        looks: LookStage | None = None,
    ) -> None:
        self._looks = looks
        self.regions = RegionWatcher()
        self._failures = failures or FrameFailures()
        self.condition = CameraCondition.OK
        self.write_error: str | None = None
        """The storage error that keeps updates waiting, if any."""
        self._frames, self._perception, self._batcher, self._batch_writer = (
            frames,
            perception,
            batcher,
            batch_writer,
        )
        self._on_frame = on_frame
        self._tamper = tamper
        self._tampered_s = -TAMPERING_EVERY_S
        self._tampering_since_s: float | None = None
        """When the present tampering began, until it has been reported."""
        self._waiting: dict[str, BatchUpdate] = {}
        self._taken = 0
        self._updates: queue.Queue[BatchUpdate] = queue.Queue(MAX_BACKLOG)
        self._batching = threading.Lock()
        self._last_frame = time.monotonic()
        self._stopping = threading.Event()
        self._failure: Exception | None = None
        self.has_waited_for_detector = False
        self._source_ended = asyncio.Event()
        self._wake = asyncio.Event()
        self._enlarging = EnlargingStage(self._wake.set)

    def stop(self) -> None:
        """Make `run` close the open batch and return. A live source must be stopped too."""
        self._stopping.set()

    def wait_for_detector(self) -> bool:
        """Pause the frame thread, for a source whose frames can wait. Return False once it is to stop."""
        self.has_waited_for_detector = True
        return not self._stopping.wait(DETECTOR_RETRY_S)

    def wait_until_written(self) -> None:
        """Block the frame thread until all of its updates are in the database."""
        while self._updates.unfinished_tasks:
            if self._stopping.wait(0.05) or self.write_error:
                raise StorageError(self.write_error or "Stopped before everything was written")

    async def run(self, *, live: bool) -> None:
        """Process frames until the source ends. Its error is raised once earlier updates are written."""
        loop = asyncio.get_running_loop()
        threading.Thread(target=self._process_frames, args=(loop, live), name="camera", daemon=True).start()
        try:
            while not self._source_ended.is_set() or not self._updates.empty() or self._enlarging.is_busy:
                await _wait_at_most(1, self._wake)
                self._wake.clear()
                if live:
                    await self._close_if_silent()
                if await self._write_waiting(live):
                    await _wait_at_most(WRITE_EVERY_S if live else FILE_WRITE_EVERY_S, self._source_ended)
        finally:
            self._stopping.set()
        if self._failure:
            raise self._failure

    def _process_frames(self, loop: asyncio.AbstractEventLoop, live: bool) -> None:
        set_batch_scheduling()
        try:
            for frame in self._frames:
                if self._stopping.is_set():
                    break
                try:
                    if self._process_frame(frame):
                        loop.call_soon_threadsafe(self._wake.set)
                except Exception as error:
                    if not live or self._is_fatal(error, frame):
                        raise
                    if self._stopping.is_set():  # Asking for the next frame would mark an upload as read.
                        break
        except Exception as error:
            self._failure = error
        finally:
            crops = self._looks.finish() if self._looks and not self._stopping.is_set() else []
            with self._batching:
                self._batcher.add_looks(crops)
                self._enqueue(self._batcher.close())
            with suppress(RuntimeError):  # The event loop has ended.
                loop.call_soon_threadsafe(self._source_ended.set)
                loop.call_soon_threadsafe(self._wake.set)

    def _is_fatal(self, error: Exception, frame: Frame) -> bool:
        """Record a frame's failure, and tell whether the camera has to start afresh."""
        if isinstance(error, ModelUnavailableError) and not frame.is_still:
            return False  # The detector's watchdog reports and mends that, and the camera is not at fault.
        return self._failures.add(error, is_still=frame.is_still)

    def _process_frame(self, frame: Frame) -> bool:
        tracked_objects = self._perception.process(frame)
        before = self.condition
        self.condition = self._tamper.process(frame, self._perception.camera_shift, tracked_objects)
        crops, untracked = self._look_at(frame, tracked_objects)
        changed = self.regions.add(frame, tracked_objects) if self.condition is CameraCondition.OK else None
        with self._batching:
            self._last_frame = time.monotonic()
            updates = self._batcher.add_frame(
                frame, [*tracked_objects, *untracked], is_quiet=self._perception.is_quiet, crops=crops
            )
            if self._is_tampering_due(before, frame.t_s):
                self._tampered_s, self._tampering_since_s = frame.t_s, None
                updates.append(self._batcher.tampering(frame, self.condition))
            if changed:
                updates.append(self._batcher.change(frame, changed))
            self._enqueue(updates)
        self._on_frame(frame, tracked_objects)
        return bool(updates)

    def _look_at(
        self, frame: Frame, objects: Sequence[TrackedObject]
    ) -> tuple[list[ScoredCrop], list[TrackedObject]]:
        """Return what the image model has finished, and an object for anything that only it has noticed."""
        if self._looks is None:
            return [], []
        self._looks.sampler.ignored = self._perception.ignored
        return self._looks.process(frame, objects), self._looks.untracked(frame.t_s, objects)

    def _is_tampering_due(self, before: CameraCondition, t_s: float) -> bool:
        if self.condition.is_tampering != before.is_tampering:
            self._tampering_since_s = t_s if self.condition.is_tampering else None
        return self._tampering_since_s is not None and (
            t_s - self._tampered_s >= TAMPERING_EVERY_S
            or t_s - self._tampering_since_s >= LASTING_TAMPERING_S
        )

    async def _close_if_silent(self) -> None:
        if self._batcher.is_open and time.monotonic() - self._last_frame > 1:
            await asyncio.to_thread(self._close_if_idle)

    def _close_if_idle(self) -> None:
        # With a full queue, the frame thread holds the lock and waits for this very task.
        if not self._updates.full() and self._batching.acquire(blocking=False):
            try:
                self._enqueue(self._batcher.close_if_idle(time.monotonic() - self._last_frame))
            finally:
                self._batching.release()

    def _enqueue(self, updates: list[BatchUpdate]) -> None:
        for update in updates:
            self._updates.put(update)

    def _take_updates(self) -> set[str]:
        """Merge the queued updates into those that wait. Return the ids of the batches that they concern."""
        taken = [self._updates.get_nowait() for _ in range(self._updates.qsize())]
        self._taken += len(taken)
        taken = [self._enlarging.pass_on(update) for update in taken] + self._enlarging.take_finished()
        for update in taken:
            earlier = self._waiting.get(update.batch.id)
            self._waiting[update.batch.id] = earlier.merge(update) if earlier else update
        return {update.batch.id for update in taken}

    async def _write_waiting(self, live: bool) -> bool:
        has_updates = bool(self._take_updates())
        while self._waiting:
            update = self._waiting.pop(next(iter(self._waiting)))
            await (self._write_live(update) if live else self._batch_writer.record(update))
        for _ in range(self._taken):
            self._updates.task_done()
        self._taken = 0
        return has_updates

    async def _write_live(self, update: BatchUpdate) -> None:
        """Store the update however long that takes, and meanwhile raise alarms without the database."""
        writing, began_s = asyncio.create_task(self._write_until_stored(update)), time.monotonic()
        unjudged = {update.batch.id, *self._waiting}
        try:
            while not (await asyncio.wait([writing], timeout=WRITE_EVERY_S))[0]:
                if time.monotonic() - began_s > STALLED_AFTER_S:
                    self.write_error = self.write_error or "The database does not take writes in time"
                if self.write_error:
                    await self._close_if_silent()
                    await self._alert_meanwhile(update, unjudged | self._take_updates(), writing.done)
                    unjudged = set()
            writing.result()
        finally:
            writing.cancel()
        self.write_error = None

    async def _write_until_stored(self, update: BatchUpdate) -> None:
        while True:
            try:
                return await self._batch_writer.record(update)
            except StorageError as error:
                if self._stopping.is_set():
                    raise
                if self.write_error != str(error):
                    log.warning("%s. The camera's events wait in memory", error)
                self.write_error = str(error)
                await asyncio.sleep(RETRY_S)

    async def _alert_meanwhile(
        self, stuck: BatchUpdate, changed: set[str], is_over: Callable[[], bool]
    ) -> None:
        later = self._waiting.get(stuck.batch.id)
        unstored = self._waiting | {stuck.batch.id: stuck.merge(later) if later else stuck}
        for batch_id, update in unstored.items():
            if batch_id in changed and not is_over():
                await self._batch_writer.alert_without_database(update)
        while len(self._waiting) > MAX_WAITING_BATCHES:
            closed = [key for key, update in self._waiting.items() if update.closed and key != stuck.batch.id]
            dropped = self._waiting.pop(min(closed, key=self._batch_writer.has_alarmed))
            self._batch_writer.forget(dropped.batch.id)
            log.warning(
                "An event of %s was dropped, because the database is still away", dropped.batch.started_at
            )


async def _wait_at_most(seconds: float, until: asyncio.Event) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await until.wait()
