"""Writes H.264 and H.265 packets into an MP4 as they are. Nothing is decoded."""

import heapq
import io
from typing import cast

import av
from av.container import OutputContainer

from hearthwatch.video.frames import Orientation
from hearthwatch.video.packets import (
    TICKS_PER_S,
    TIME_BASE,
    BufferedPacket,
    CodecParameters,
    Packet,
    parameter_sets_in,
    read_extradata,
    to_annex_b,
)
from hearthwatch.video.sound import SoundWriter

MAX_REORDERED = 3  # No picture is shown more than this many places before its turn to be decoded.
_FIRST_STEP_TICKS = TICKS_PER_S // 10


def can_mux(coding: CodecParameters) -> bool:
    """Tell whether a stream's packets can go into an MP4 as they are."""
    return (
        coding.codec in ("h264", "hevc") and coding.width > 0 and coding.orientation in (None, Orientation())
    )


def own_parameter_sets(packet: BufferedPacket) -> bytes:
    """Return the parameter sets that a key frame brings along. They change when the picture's size does."""
    return parameter_sets_in(to_annex_b(packet.data, read_extradata(packet.coding)[1]), packet.coding.codec)


class Muxer:
    """Muxes one run of packets, from a key frame on. Its methods raise av.FFmpegError."""

    def __init__(
        self, mp4: OutputContainer, first: BufferedPacket, origin_s: float, *, has_sound: bool = False
    ) -> None:
        """`origin_s` is the stream's time at which the MP4's is 0."""
        self._mp4, self._origin_s, coding = mp4, origin_s, first.coding
        self._stream = mp4.add_mux_stream(
            coding.codec, width=coding.width, height=coding.height, time_base=TIME_BASE
        )
        self._sound = SoundWriter(mp4) if has_sound else None
        parameter_sets, self._length_bytes = read_extradata(coding)
        self._parameter_sets = b"" if own_parameter_sets(first) else parameter_sets
        # Packets say only when they are shown. They are decoded at those times in order, a few places early.
        early = MAX_REORDERED if coding.reorders else 0
        start = min(self._ticks(first) - early, 0)
        self._times = list(range(start, start + early))
        self._dts: int | None = None

    def add(self, packet: BufferedPacket) -> None:
        units = self._parameter_sets + to_annex_b(packet.data, self._length_bytes)
        coded = Packet.of(units, 0, packet.coding, key=packet.key).coded
        self._parameter_sets, pts = b"", self._ticks(packet)
        dts = heapq.heappushpop(self._times, pts)
        step = _FIRST_STEP_TICKS if self._dts is None else max(dts - self._dts, 1)
        self._dts = dts if self._dts is None else self._dts + step
        coded.pts, coded.dts, coded.time_base = max(pts, self._dts), self._dts, TIME_BASE
        coded.duration, coded.stream = min(step, _FIRST_STEP_TICKS), cast(av.VideoStream, self._stream)
        self._mp4.mux_one(coded)
        if self._sound:
            self._sound.add(packet.t_s - self._origin_s, packet.sound)

    def flush(self) -> None:
        if self._sound:
            self._sound.flush()

    def _ticks(self, packet: BufferedPacket) -> int:
        return round((packet.t_s - self._origin_s) * TICKS_PER_S)


class WriteBuffer(io.RawIOBase):
    """A file that cannot seek, and whose bytes are taken away as they are written."""

    def __init__(self) -> None:
        self.written = bytearray()

    def writable(self) -> bool:
        return True

    def write(self, data: bytes) -> int:  # type: ignore[override]
        self.written += data
        return len(data)

    def take(self) -> bytes:
        taken, self.written = bytes(self.written), bytearray()
        return taken
