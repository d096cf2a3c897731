"""A source that runs in real time: a network camera, or a file that plays as if it were one.

A thread of its own reads and decodes, so that a slow consumer costs old frames and never delay.
"""

import logging
import random
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from hearthwatch.domain.cameras import AS_RECORDED, Mounting
from hearthwatch.domain.errors import HearthwatchError, LoginError, SourceError
from hearthwatch.domain.frames import SAMPLE_FPS, Frame
from hearthwatch.domain.states import CameraCondition
from hearthwatch.threads import CpuSemaphore, set_batch_scheduling
from hearthwatch.video.connection import KEY_FRAME_ADVICE, StreamConnection
from hearthwatch.video.decoding import Decoder
from hearthwatch.video.frames import SampledFrame, StaticCheck
from hearthwatch.video.hardware import HardwareDecoding
from hearthwatch.video.loss.reliability import Reliability
from hearthwatch.video.mounting import mounted
from hearthwatch.video.packets import Packet
from hearthwatch.video.preroll import PreRollBuffer
from hearthwatch.video.protocols import SourceStatus
from hearthwatch.video.skipping.keyframe_mode import KeyframeOnlyMode
from hearthwatch.video.skipping.rest import RestingDecoder

log = logging.getLogger(__name__)

WAITING_FRAMES = 2  # Rides out one call of the detector, and adds at most 0.4 s of delay.
SILENT_AFTER_S = 12  # Covers what no socket time-out sees: a slow name server, data that holds no picture.
KEY_FRAME_LATE_S = 5  # Without a "smart" codec, the first key frame has come by then.
FIRST_RETRY_S = 0.5
MAX_RETRY_S = 10
RETRY_SHARE = 0.1  # Of the outage so far, so that a camera that is back is missed for no longer than that.
# A camera that is starting up may reject a good login once. Five in a row can lock its account.
LOGIN_RETRIES_S = (2, 60, 600)
MAX_LATE_S = 2.0
STALL_S = 5.0  # A longer wait for a packet is an outage, though the connection holds.
_STEP_S = 1 / SAMPLE_FPS
_AWAITING_KEY_FRAME = f"It is connected, and waits up to a minute for its first key frame. {KEY_FRAME_ADVICE}"

Opener = Callable[[threading.Event], AbstractContextManager[StreamConnection]]


def login_retry_s(rejections: int) -> float:
    """Return how long to wait after this many rejected logins in a row."""
    return LOGIN_RETRIES_S[min(rejections, len(LOGIN_RETRIES_S)) - 1] if rejections else 0


class LagTracker:
    """Compares a stream's clock with ours, and says when decoding has to be given up to catch up."""

    def __init__(self, now: float, t_s: float) -> None:
        self._origin = now - t_s
        self._idle_s = 0.0
        self._on_time_at = now
        self._skipping = False

    def late_s(self, now: float, t_s: float) -> float:
        return now - self._origin - t_s

    def hurry(self, now: float, t_s: float) -> None:
        """Take this packet as on time if it is early, because a camera's packets can only be late."""
        self._origin = min(self._origin, now - t_s)

    def skips(self, now: float, t_s: float, *, waited_s: float, key: bool) -> bool:
        self._idle_s += waited_s
        late_s = self.late_s(now, t_s)
        if late_s > MAX_LATE_S and self._idle_s > (now - self._on_time_at) / 2:
            # Mostly waiting, so there is no backlog: the camera paused, or its clock is slow.
            self._origin, late_s = now - t_s, 0
        if late_s < _STEP_S:
            self._idle_s, self._on_time_at = 0, now
        self._skipping = late_s > MAX_LATE_S or (self._skipping and not key)
        return self._skipping and not key


class LiveSource:
    """A real-time frame source that reconnects with backoff and keeps its last seconds in a pre-roll."""

    def __init__(
        self,
        opener: Opener,
        cores: CpuSemaphore,
        is_quiet: Callable[[], bool],
        *,
        is_file: bool,
        loop: bool = False,
        mounting: Mounting = AS_RECORDED,
        static_check: Callable[[], StaticCheck | None] = lambda: None,
        hardware: HardwareDecoding | None = None,
    ) -> None:
        self._hardware = hardware
        self._cores, self._is_quiet, self._static_check = cores, is_quiet, static_check
        self._opener = opener
        self._is_file = is_file
        self._loop = loop
        self._mounting = mounting
        self.preroll = PreRollBuffer(mounting)
        self._rejections = 0
        self._starting: StreamConnection | None = None
        """The open connection, until its first key frame."""
        self._waited_in_vain = False
        """A connection ended before its first key frame, so the next one's wait is no reason for hope."""
        self._reliability = Reliability()
        self._asked_at = 0.0
        """When the wait for the next packet began."""
        self._stopped = threading.Event()
        self._changed = threading.Condition(threading.Lock())
        self._waiting: deque[SampledFrame] = deque()
        self._room = WAITING_FRAMES
        self._condition = CameraCondition.CONNECTING
        self._problem: str | None = None
        self._dropped = 0.0
        self._heard_at: float | None = None
        self._last_frame_at: float | None = None
        self._last_s = -_STEP_S
        self._last_number = 0
        self._last_segment = -1

    @property
    def status(self) -> SourceStatus:
        with self._changed:
            condition, problem = self._condition, self._problem
            blind_s = 0 if self._is_file or self._heard_at is None else time.monotonic() - self._heard_at
            awaits_key_frame = self._awaits_key_frame and not self._waited_in_vain
        if awaits_key_frame and blind_s > KEY_FRAME_LATE_S and condition is not CameraCondition.ENDED:
            condition, problem = CameraCondition.CONNECTING, _AWAITING_KEY_FRAME
        elif blind_s > SILENT_AFTER_S and condition in (CameraCondition.CONNECTING, CameraCondition.OK):
            condition, problem = CameraCondition.OFFLINE, "The camera sends no picture that can be decoded"
        now = time.monotonic()
        problem = problem or self._reliability.damage_problem(now)
        lost_share = None if self._is_file else self._reliability.lost_share(now)
        return SourceStatus(condition, problem, int(self._dropped), lost_share)

    @property
    def _awaits_key_frame(self) -> bool:
        return self._starting is not None and self._starting.has_skipped_video()

    def frames(self) -> Iterator[Frame]:
        self._heard_at = time.monotonic()
        # A daemon, because FFmpeg cannot be woken from a silent socket: the thread ends with its time-out.
        threading.Thread(target=self._run, name="camera-reader", daemon=True).start()
        try:
            while frame := self._next():
                yield (frame := mounted(frame, self._mounting))
                frame.pixels.release()  # Some frames are kept for seconds, and few are looked at again.
        finally:
            self.stop()

    def stop(self) -> None:
        self._stopped.set()
        self._set(CameraCondition.ENDED, self._problem)

    def _next(self) -> SampledFrame | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._condition is CameraCondition.ENDED)
            self._room = max(min(self._room - 1, len(self._waiting) + 1), WAITING_FRAMES)
            return self._waiting.popleft() if self._waiting and not self._stopped.is_set() else None

    def _set(self, condition: CameraCondition, problem: str | None) -> None:
        with self._changed:
            if self._condition is not CameraCondition.ENDED:
                self._condition, self._problem = condition, problem
            self._changed.notify()

    def _run(self) -> None:
        set_batch_scheduling()
        started = time.monotonic()
        while not self._stopped.is_set():
            began, frames_before = time.monotonic(), self._last_number
            problem = self._attempt()
            self._reliability.lost(self._asked_at)
            played = self._last_number > frames_before
            if self._is_file and played:
                if not self._loop:
                    return self._set(CameraCondition.ENDED, problem)
                self._set(CameraCondition.OK, problem)
                continue
            now = time.monotonic()
            out_for_s = now - (self._last_frame_at or started)
            if played and out_for_s < FIRST_RETRY_S * 2:  # It has only just dropped, and is not offline yet.
                retry_s = began + FIRST_RETRY_S - now
            else:
                self._set(CameraCondition.OFFLINE, problem or "The camera closed the connection")
                share = RETRY_SHARE if self._last_frame_at else 1  # An address that never worked can wait.
                retry_s = min(max(out_for_s * share, FIRST_RETRY_S), MAX_RETRY_S)
            # Jitter keeps the cameras of one recorder from all calling at once.
            self._stopped.wait(max(retry_s, login_retry_s(self._rejections)) * random.uniform(0.8, 1))
        return None

    def _attempt(self) -> str | None:
        rejections, self._rejections = self._rejections, 0
        try:
            with self._opener(self._stopped) as connection:
                self._starting = connection
                self._play(connection)
        except HearthwatchError as error:
            if isinstance(error, LoginError):
                self._rejections = rejections + 1
            return None if self._stopped.is_set() else str(error)
        except Exception as error:
            # The camera must not go unwatched for good. The message is left out: it could quote the address.
            log.error("Reading a camera failed with %s", type(error).__name__)
            return f"Reading the camera failed unexpectedly ({type(error).__name__})"
        finally:
            with self._changed:
                self._waited_in_vain |= self._awaits_key_frame
                self._starting = None
        return None

    def _record_first_key_frame(self, now: float) -> None:
        with self._changed:
            if self._awaits_key_frame and not self._waited_in_vain:
                self._heard_at = now
                if self._condition is CameraCondition.OFFLINE:
                    self._condition, self._problem = CameraCondition.CONNECTING, None
            self._starting, self._waited_in_vain = None, False

    def _play(self, connection: StreamConnection) -> None:
        lag, keyframe_mode, offset_s, latest_s = None, KeyframeOnlyMode(), 0.0, 0.0
        number, segment = self._last_number, self._last_segment + 1
        resting = RestingDecoder(connection.decoder, self._static_check)

        def publish(frames: list[SampledFrame], lag: LagTracker) -> None:
            if len(frames) > WAITING_FRAMES:
                self._make_room_for(frames)
            for frame in frames:
                late_s = lag.late_s(time.monotonic(), frame.t_s)
                if connection.needs_pacing and late_s < 0:
                    self._stopped.wait(-late_s)
                captured_at = datetime.now(UTC) - timedelta(seconds=max(late_s, 0))
                t_s = max(offset_s + frame.t_s, self._last_s)
                self._offer(
                    replace(
                        frame,
                        t_s=t_s,
                        number=number + frame.number,
                        segment=segment + frame.segment,
                        captured_at=captured_at,
                    )
                )

        for packet in connection.packets:
            now = time.monotonic()
            waited_s = now - self._asked_at if lag else 0
            self._record_arrival(now, waited_s)
            if lag is None:
                self._record_first_key_frame(now)
                self._choose_hardware(connection.decoder, packet)
                lag, offset_s = LagTracker(now, packet.t_s), self._resume_at_s(now) - packet.t_s
            step_s, latest_s = max(packet.t_s - latest_s, 0), max(packet.t_s, latest_s)
            if not connection.needs_pacing:
                lag.hurry(now, latest_s)
            at_s = time.time() - lag.late_s(now, packet.t_s)
            self.preroll.add(packet._replace(t_s=offset_s + packet.t_s), at_s)
            is_late = lag.skips(now, latest_s, waited_s=waited_s, key=packet.coded.is_keyframe)
            if is_late and not resting.is_resting:
                self._dropped += min(step_s * SAMPLE_FPS, 1)
                self._heard_at = now
            else:
                publish(self._decode(packet, connection.decoder, resting, keyframe_mode), lag)
            if self._stopped.is_set():
                raise SourceError("stopped")
            self._asked_at = time.monotonic()
        if lag:
            publish(resting.flush(), lag)
            if connection.needs_pacing:  # The last picture is shown for its time too.
                self._stopped.wait(_STEP_S)
                self._last_s = max(self._last_s, offset_s + latest_s - _STEP_S / 2)

    def _choose_hardware(self, decoder: Decoder, first: Packet) -> None:
        if self._hardware and (context := self._hardware.context_for(first.coding)):
            decoder.use_hardware(context)

    def _record_arrival(self, now: float, waited_s: float) -> None:
        if waited_s > STALL_S:
            self._reliability.lost(self._asked_at)
        self._reliability.heard(now)

    def _decode(
        self, packet: Packet, decoder: Decoder, resting: RestingDecoder, keyframe_mode: KeyframeOnlyMode
    ) -> list[SampledFrame]:
        if resting.holds(packet):
            return []
        skipped_s, is_crowded = keyframe_mode.skipped_s, self._cores.crowded and not resting.is_resting
        packets = keyframe_mode.due(packet, quiet=self._is_quiet(), crowded=is_crowded)
        self._dropped += (keyframe_mode.skipped_s - skipped_s) * SAMPLE_FPS
        if not packets:
            return []
        spoilt_s = decoder.damaged_s + decoder.concealed_s
        # Decoding goes before detection: a skipped packet breaks every frame up to the next key frame.
        with self._cores.acquire(urgent=True):
            frames = [frame for due in packets for frame in resting.decode(due)]
        if (more_s := decoder.damaged_s + decoder.concealed_s - spoilt_s) > 0:
            self._reliability.damaged(time.monotonic(), more_s)
        return frames

    def _resume_at_s(self, now: float) -> float:
        """Return the time to resume at. It runs on through an outage, so that dwell times stay true."""
        if self._last_frame_at is None:
            return 0.0
        return self._last_s + max(now - self._last_frame_at, _STEP_S)

    def _make_room_for(self, frames: list[SampledFrame]) -> None:
        """Let all frames wait that a camera decodes on waking, since they may show an arrival."""
        with self._changed:
            self._room = len(frames) + WAITING_FRAMES

    def _offer(self, frame: SampledFrame) -> None:
        self._last_s, self._last_number, self._last_segment = frame.t_s, frame.number, frame.segment
        with self._changed:
            self._heard_at = self._last_frame_at = time.monotonic()
            if self._condition in (CameraCondition.CONNECTING, CameraCondition.OFFLINE):
                self._condition, self._problem = CameraCondition.OK, None
            self._waiting.append(frame)
            if len(self._waiting) > self._room:
                self._waiting.popleft()
                self._dropped += 1
            self._changed.notify()
