"""Recorders: threads that write a camera's video while its events last, or round the clock.

They only read what the camera has buffered, so a slow disk costs video and never holds up detection.
"""

import logging
import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import av

from hearthwatch.domain.cameras import AS_RECORDED, Mounting
from hearthwatch.domain.errors import HearthwatchError, StorageError
from hearthwatch.domain.frames import Frame
from hearthwatch.domain.recording import Span, joined
from hearthwatch.recording.folder import RecordingFolder
from hearthwatch.recording.segment_files import MAX_PAUSE_S, SegmentWriter
from hearthwatch.threads import set_batch_scheduling
from hearthwatch.video.clips import Piece, packets_of, probe
from hearthwatch.video.encoding import Encoder, Transcoder
from hearthwatch.video.frames import SampledFrame, StillPixels
from hearthwatch.video.muxing import can_mux
from hearthwatch.video.packets import BufferedPacket
from hearthwatch.video.preroll import PAST_S, PreRollBuffer

POLL_S = 1.0
PICTURE_EVERY_S = 3.0  # Between events, for a camera that sends only pictures.
PROBLEM_SHOWN_S = 60
MAX_SPANS = 1000  # A long file's events wait until it has been read to its end.
MAX_WAITING_FILES = 16
COPY_WAIT_S = 2.0
_SLOW = "The disk or the processor is too slow, so some video is being lost"

log = logging.getLogger(__name__)


class WantedSpans:
    """The spans that a camera's events need. Any thread may use it."""

    def __init__(self) -> None:
        self._spans: deque[Span] = deque(maxlen=MAX_SPANS)
        self._lock = threading.Lock()
        self.on_new: list[Callable[[], None]] = []
        """Are called when an event begins."""

    def add(self, span: Span) -> None:
        with self._lock:
            is_new = not (self._spans and self._spans[-1].overlaps(span))
            self._spans += joined([self._spans.pop(), span]) if self._spans else [span]
        for call in self.on_new if is_new else ():
            call()

    def within(self, from_s: float, until_s: float) -> list[Span]:
        """Return the parts that lie between two Unix times."""
        whole = Span(datetime.fromtimestamp(from_s, UTC), datetime.fromtimestamp(until_s, UTC))
        with self._lock:
            return joined(each.within(whole) for each in self._spans if each.overlaps(whole))


class Recorder:
    """What the two recorders share: a thread, a writer, and the problem to report."""

    def __init__(self, folder: RecordingFolder, writer: SegmentWriter, wanted: WantedSpans) -> None:
        self.records_always = False
        self._folder, self._writer, self._wanted = folder, writer, wanted
        self._transcoder: Transcoder | None = None
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._busy_since_s = math.inf
        self._problem = -math.inf, ""

    @property
    def problem(self) -> str | None:
        now, (at_s, problem) = time.monotonic(), self._problem
        if now - self._busy_since_s > PAST_S:
            return _SLOW
        return problem if now - at_s < PROBLEM_SHOWN_S else None

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """Have it write what is left, and end. It returns at once."""
        self._stopped.set()

    def join(self, timeout_s: float | None = None) -> None:
        self._thread.join(timeout_s)

    def _work(self) -> None:
        raise NotImplementedError

    def _run(self) -> None:
        set_batch_scheduling()
        self._work()
        with self._reporting():
            self._close()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Turn a failure into a problem. The next segment begins afresh."""
        self._busy_since_s = time.monotonic()
        try:
            yield
        except Exception as error:
            is_known = isinstance(error, HearthwatchError | OSError | av.FFmpegError)
            cause = getattr(error, "strerror", None) or (str(error) if is_known else type(error).__name__)
            self._report(f"Video cannot be recorded. {cause}", None if is_known else error)
            self._transcoder = None
            with suppress(OSError, av.FFmpegError):
                self._writer.close()
        self._busy_since_s = math.inf

    def _report(self, problem: str, error: Exception | None = None) -> None:
        if problem != self._problem[1] or self.problem is None:
            log.warning("%s", problem, exc_info=error)
        self._problem = time.monotonic(), problem

    def _check_room(self) -> None:
        """Leave the last of the disk to events, and the very last to the database."""
        disk = self._folder.usage()
        if disk.free_bytes < 2 * disk.reserve_bytes:
            raise StorageError("Its disk is full")
        self._writer.is_continuous = self.records_always and not disk.is_low
        if self.records_always and disk.is_low:
            self._report("The recordings' disk is nearly full, so only events are recorded")

    def _write(self, packet: BufferedPacket, mounting: Mounting, *, is_moving: bool = True) -> None:
        if can_mux(packet.coding) and not mounting.masks:
            self._writer.add(packet, mounting, is_moving=is_moving)
            return
        self._transcoder = self._transcoder or Transcoder(mounting)
        for encoded in self._transcoder.add(packet):
            self._writer.add(encoded, is_moving=is_moving)

    def _close(self) -> None:
        transcoder, self._transcoder = self._transcoder, None
        for encoded in transcoder.flush() if transcoder else ():
            self._writer.add(encoded, is_moving=False)
        self._writer.close()


class StreamRecorder(Recorder):
    """Records a live stream from its pre-roll."""

    def __init__(
        self,
        folder: RecordingFolder,
        writer: SegmentWriter,
        wanted: WantedSpans,
        preroll: PreRollBuffer,
        is_quiet: Callable[[], bool] = lambda: False,
    ) -> None:
        super().__init__(folder, writer, wanted)
        self._preroll, self._is_quiet = preroll, is_quiet
        self._count: int | None = None
        """How many packets the pre-roll has had, as of the last poll. None between recordings."""
        self._last: BufferedPacket | None = None
        self._heard_s = 0.0
        self._woken = threading.Event()
        wanted.on_new.append(self._woken.set)  # A crash must not cost the seconds before an event.

    def stop(self) -> None:
        super().stop()
        self._woken.set()

    def _work(self) -> None:
        is_last = False
        while not is_last:
            self._woken.wait(POLL_S)
            self._woken.clear()
            is_last = self._stopped.is_set()
            with self._reporting():
                self._poll()

    def _poll(self) -> None:
        now_s = time.time()
        wanted = self._wanted.within(now_s - 2 * PAST_S, now_s + PAST_S)
        if self._count is None and not (wanted or self.records_always):
            return
        self._check_room()
        packets = _dated_by_the_latest(self._begin(wanted) if self._count is None else self._next_packets())
        self._writer.has_sound |= any(packet.sound.samples for packet in packets)
        is_moving = not self._is_quiet()
        for packet in packets:
            is_wanted = any(packet.at_s < span.until.timestamp() for span in wanted)
            if packet.key and not is_wanted and not self._writer.is_continuous:
                self._count = None
                self._close()
                return
            if is_wanted or not self._is_spare_picture(packet):
                self._last = packet
                self._write(packet, self._preroll.mounting, is_moving=is_moving)
        if packets:
            self._heard_s = time.monotonic()
            self._writer.report()
        elif time.monotonic() - self._heard_s > 2 * MAX_PAUSE_S:
            self._close()

    def _begin(self, wanted: list[Span]) -> list[BufferedPacket]:
        """Return the packets from before the wanted time on, without those that have been written."""
        if not wanted and not self._writer.is_continuous:
            return []
        packets, count = self._preroll.since(0 if self._writer.is_continuous else wanted[0].since.timestamp())
        packets = [each for each in packets if self._last is None or each.t_s > self._last.t_s]
        # How a file is rotated is known only once its first picture has been decoded.
        if not packets or packets[0].coding.orientation is None:
            return []
        self._count = count
        return packets

    def _next_packets(self) -> list[BufferedPacket]:
        before = self._count or 0
        packets, self._count = self._preroll.newer_than(before)
        if self._count - before == len(packets):
            return packets
        if time.monotonic() - self._heard_s > 2 * POLL_S:  # Otherwise the pre-roll awaits a key frame.
            self._report(_SLOW)
        self._close()
        self._count = None
        return self._begin([]) if self._writer.is_continuous else []

    def _is_spare_picture(self, packet: BufferedPacket) -> bool:
        is_soon = self._last is not None and packet.t_s - self._last.t_s < PICTURE_EVERY_S
        return packet.coding.codec == "mjpeg" and is_soon


def _dated_by_the_latest(packets: list[BufferedPacket]) -> list[BufferedPacket]:
    """Correct the times of a connection's first packets, which arrive late and all at once."""
    offsets_s = {id(packet.coding): packet.at_s - packet.t_s for packet in packets}
    return [
        packet._replace(at_s=min(packet.at_s, packet.t_s + offsets_s[id(packet.coding)]))
        for packet in packets
    ]


class FileRecorder(Recorder):
    """Records videos and stills that arrive as files, once they have been analysed."""

    def __init__(
        self,
        folder: RecordingFolder,
        writer: SegmentWriter,
        wanted: WantedSpans,
        mounting: Mounting = AS_RECORDED,
        *,
        sound: bool = False,
    ) -> None:
        super().__init__(folder, writer, wanted)
        self._mounting, self._sound = mounting, sound
        self._jobs: queue.Queue[tuple[Callable[[], None], threading.Event]] = queue.Queue(MAX_WAITING_FILES)
        self._stills = Encoder()

    @property
    def is_idle(self) -> bool:
        return not self._jobs.unfinished_tasks

    def add_video(self, path: Path, span: Span) -> None:
        """Copy what is wanted of a video. It waits a moment, so that a crash finds the copy made."""
        from_s, until_s = span.since.timestamp(), span.until.timestamp()
        if wanted := [span] if self.records_always else self._wanted.within(from_s, until_s):
            wait_s = COPY_WAIT_S * self.is_idle
            self._submit(lambda: self._copy(path, from_s, wanted)).wait(wait_s)

    def add_still(self, frame: Frame) -> None:
        """Keep a mounted still, if the camera records round the clock."""
        if self.records_always and (at := frame.captured_at):
            still = SampledFrame(StillPixels(frame.bgr()), at.timestamp(), 0)
            self._submit(lambda: self._add_still(still))

    def _submit(self, job: Callable[[], None]) -> threading.Event:
        done = threading.Event()
        try:
            self._jobs.put_nowait((job, done))
        except queue.Full:
            self._report(_SLOW)
        return done

    def _work(self) -> None:
        idle_s = 0.0
        while not (self._stopped.is_set() and self._jobs.empty()):
            try:
                job, done = self._jobs.get(timeout=POLL_S / 4)
            except queue.Empty:
                if (idle_s := idle_s + POLL_S / 4) == MAX_PAUSE_S:
                    with self._reporting():
                        self._close()
                continue
            with self._reporting():
                self._check_room()
                job()
            idle_s = 0
            self._jobs.task_done()
            done.set()

    def _close(self) -> None:
        self._stills = Encoder()
        super()._close()

    def _copy(self, path: Path, start_s: float, spans: Iterable[Span]) -> None:
        coding = probe(path).coding
        self._close()
        for since, until in spans:
            piece = Piece(path, 0, since.timestamp() - start_s, until.timestamp() - start_s)
            self._writer.has_sound = False
            for packet in packets_of(piece, replace(coding), sound=self._sound):
                self._busy_since_s = time.monotonic()
                self._write(packet._replace(at_s=start_s + packet.t_s), self._mounting)
            self._close()

    def _add_still(self, still: SampledFrame) -> None:
        for packet in self._stills.encode(still, still.t_s):
            self._writer.add(packet)
        self._writer.report()
