"""A camera's large stream. Its packets are buffered all the time, and decoded only for a crop."""

import logging
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import cast

import cv2
import numpy as np
from numpy.typing import NDArray

from hearthwatch.domain.errors import HearthwatchError, LoginError
from hearthwatch.domain.frames import Frame, Image
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.states import CameraCondition
from hearthwatch.threads import CpuSemaphore, set_batch_scheduling
from hearthwatch.video.connection import StreamConnection
from hearthwatch.video.decoding import Decoder
from hearthwatch.video.frames import Orientation, SampledFrame
from hearthwatch.video.live import LiveSource, Opener, login_retry_s
from hearthwatch.video.mounting import mounted
from hearthwatch.video.packets import Packet
from hearthwatch.video.preroll import Group, PreRollBuffer
from hearthwatch.video.protocols import Enlargement

log = logging.getLogger(__name__)

RETRY_S = 5
MAX_SKEW_S = 0.6  # A camera's two encoders and their connections differ by less than this in delay.
MIN_CORRELATION = 0.8  # Below it, the large stream shows another moment or another view.
MAX_GAP_S = 2.0
MAX_DECODED_PACKETS = 300  # With key frames further apart, one crop would cost many seconds.
_MATCH_FPS = 30
_MATCH_WIDTH_PX = 640
_PATCH_PX = 32


class LargeStream:
    """Reads the large stream beside the small one, and answers in the small one's times.

    Whatever it cannot supply comes from the small stream, so that its failure costs only detail.
    """

    def __init__(self, opener: Opener, small: LiveSource, cores: CpuSemaphore) -> None:
        self._opener, self._small, self._cores = opener, small, cores
        self.preroll = PreRollBuffer(small.preroll.mounting)
        self.problem: str | None = None
        self._since_s: float | None = None
        """When the present connection began, on this stream's own clock."""
        self._latest_s = 0.0
        self._unfinished: list[tuple[float, list[Group]]] = []
        """Groups that were set aside before the stream had reached the time until which they are needed."""
        self._lock = threading.Lock()
        self._stopped = threading.Event()

    @property
    def is_connected(self) -> bool:
        return self._since_s is not None

    @property
    def shift_s(self) -> float:
        """What must be added to a time of the small stream to get the same moment in this one."""
        return self._small.preroll.clock.origin - self.preroll.clock.origin

    def start(self) -> None:
        threading.Thread(target=self._run, name="large-stream", daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()

    def enlarge(self, frames: Sequence[Frame], region: Box) -> Enlargement | None:
        """Set aside the packets that show a region, from 0 to 1, at these frames' moments."""
        shift_s = self.shift_s
        if not self.is_connected or not self._holds(frames[0].t_s + shift_s):
            return None
        moments = [_Moment(frame.t_s + shift_s, _patch(frame, region, frame.width)) for frame in frames]
        until_s = moments[-1].t_s + MAX_SKEW_S
        with self._lock:
            groups = self.preroll.groups_between(moments[0].t_s - MAX_SKEW_S, until_s)
            self._unfinished.append((until_s, groups))
        small_width = frames[0].width
        if sum(map(len, groups)) > MAX_DECODED_PACKETS:
            return None
        return lambda: self._best_crops(groups, moments, region, small_width)

    def _holds(self, t_s: float) -> bool:
        return (
            self._since_s is not None and self._since_s <= t_s and bool(self.preroll.groups_between(t_s, t_s))
        )

    def _best_crops(
        self, groups: list[Group], moments: list["_Moment"], region: Box, small_width: int
    ) -> list[Image] | None:
        """The streams share no clock, so each moment is found by its picture."""
        until_s = moments[-1].t_s + MAX_SKEW_S
        self._stopped.wait(min(until_s - self._latest_s, 2 * MAX_SKEW_S))
        if self._cores.crowded:
            return None
        best: list[tuple[float, SampledFrame | None]] = [(MIN_CORRELATION, None)] * len(moments)
        for frame in self._decode(groups, until_s):
            if frame.width <= small_width:
                return None
            for index, moment in enumerate(moments):
                if abs(frame.t_s - moment.t_s) <= MAX_SKEW_S:
                    correlation = float(np.vdot(_patch(frame, region, small_width), moment.patch))
                    if correlation > best[index][0]:
                        best[index] = correlation, frame
        crops = [_crop(frame.bgr(), region).copy() for _, frame in best if frame]
        return crops if len(crops) == len(moments) else None

    def _decode(self, groups: list[Group], until_s: float) -> Iterator[SampledFrame]:
        coding = groups[0][0].coding if groups else None
        if coding is None:
            return
        decoder = Decoder(coding, _MATCH_FPS)
        for packet in [each for group in groups for each in list(group)]:
            if packet.coding is not coding or packet.t_s > until_s:
                break
            with self._cores.acquire():  # One packet at a time, so that detection never waits for long.
                frames = decoder.decode(packet.decodable())
            yield from (mounted(frame, self.preroll.mounting) for frame in frames)
        yield from (mounted(frame, self.preroll.mounting) for frame in decoder.flush())

    def _run(self) -> None:
        set_batch_scheduling()
        rejections = 0
        while not self._stopped.is_set():
            # A wrong password is tried on one stream only, and an outage is reported only once.
            if self._small.status.condition is not CameraCondition.OK:
                self._stopped.wait(0.2)
                continue
            error = self._attempt()
            self._since_s = None
            self.problem = f"Its large stream cannot be read, so the small one stands in. {error}"
            rejections = rejections + 1 if isinstance(error, LoginError) else 0
            self._stopped.wait(max(RETRY_S, login_retry_s(rejections)))

    def _attempt(self) -> HearthwatchError:
        try:
            with self._opener(self._stopped) as connection:
                self._buffer(connection)
        except HearthwatchError as error:
            return error
        except Exception as error:  # Its message is left out, since it could quote the address.
            log.error("Reading a large stream failed with %s", type(error).__name__)
            return HearthwatchError(f"It failed unexpectedly ({type(error).__name__})")
        return HearthwatchError("The camera closed the connection")

    def _buffer(self, connection: StreamConnection) -> None:
        offset_s = None
        for packet in connection.packets:
            if offset_s is None:  # The gap tells readers of the buffer that a new connection begins.
                offset_s, began = self._latest_s + 2 * MAX_GAP_S - packet.t_s, time.monotonic() - packet.t_s
                packet.coding.orientation = Orientation()
            if connection.needs_pacing:
                self._stopped.wait(began + packet.t_s - time.monotonic())
            self._add(packet._replace(t_s=offset_s + packet.t_s))
            if self._since_s is None:
                self._since_s, self.problem = self._latest_s, None
            if self._stopped.is_set():
                return

    def _add(self, packet: Packet) -> None:
        with self._lock:
            self.preroll.add(packet)
            self._latest_s = max(self._latest_s, packet.t_s)
            self._unfinished = [each for each in self._unfinished if each[0] >= packet.t_s]
            if packet.coded.is_keyframe:
                for _, groups in self._unfinished:
                    groups += self.preroll.groups_between(packet.t_s, packet.t_s)


@dataclass(frozen=True)
class _Moment:
    t_s: float
    patch: NDArray[np.float32]


def _crop(image: Image, region: Box) -> Image:
    height, width = image.shape[:2]
    left = min(max(round(region.x1 * width), 0), width - 1)
    top = min(max(round(region.y1 * height), 0), height - 1)
    return image[
        top : max(round(region.y2 * height), top + 1), left : max(round(region.x2 * width), left + 1)
    ]


def _patch(frame: Frame, region: Box, small_width: int) -> NDArray[np.float32]:
    """Reduce a region to a few pixels whose dot product with another patch is their correlation."""
    grey = _crop(frame.grey(min(small_width, _MATCH_WIDTH_PX)), region)
    patch = cv2.resize(grey, (_PATCH_PX, _PATCH_PX), interpolation=cv2.INTER_AREA).astype(np.float32)
    patch -= patch.mean()
    return cast(NDArray[np.float32], patch / max(float(np.linalg.norm(patch)), 1e-6))
