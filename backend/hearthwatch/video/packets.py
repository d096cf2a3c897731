"""Demuxes a container into packets with reliable timestamps."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple, cast

import av
from av.container import InputContainer
from av.stream import Disposition

from hearthwatch.domain.errors import MediaError
from hearthwatch.video.frames import Orientation
from hearthwatch.video.sound import Sound, SoundReader

TICKS_PER_S = 90_000
TIME_BASE = Fraction(1, TICKS_PER_S)
MAX_VIDEO_PIXELS = 36_000_000  # Above 8K.
MAX_PROBED_PIXELS = 2 * MAX_VIDEO_PIXELS  # Higher, so that the size of an oversized video can be told.
PIXEL_LIMIT = f"the limit for video is {MAX_VIDEO_PIXELS // 10**6} megapixels"

_FIRST_STEP_S = 0.04  # Between frames that carry neither a time nor a duration.
_JITTER_S = 0.5  # A clock that steps back further than this was reset.
_MAX_GAP_S = 10  # In a broadcast format, a longer gap is a clock that was set, not a pause.
_MAX_OVERHEAD_BYTES = 256  # Matroska puts far less than this between two packets.
_START_CODE = b"\0\0\0\1"
_HEAD_BYTES = 4096  # Parameter sets lie within this much of a key frame's start.
_BROADCAST_FORMATS = ("mpegts", "mpeg", "rtsp", "hls", "flv", "live_flv", "dhav")


@dataclass(slots=True)
class CodecParameters:
    """All that is needed to decode a stream's packets after the stream has been closed."""

    codec: str
    extradata: bytes | None = None
    width: int = 0
    height: int = 0
    pixel_format: str | None = None
    pixel_aspect: float = 1.0
    orientation: Orientation | None = field(default=None, compare=False)
    """Known once a frame has been decoded."""
    reorders: bool = field(default=False, compare=False)
    """Pictures are shown in another order than they are sent. Decoding may yet find it out."""

    def new_context(self) -> av.VideoCodecContext:
        context = cast(av.VideoCodecContext, av.CodecContext.create(self.codec, "r"))
        context.extradata, context.width, context.height = self.extradata, self.width, self.height
        if self.pixel_format:
            context.pix_fmt = self.pixel_format
        return context


def read_extradata(coding: CodecParameters) -> tuple[bytes, int]:
    """Return H.264's or H.265's parameter sets with start codes, and the size of a packet's length prefixes.

    The size is 0 where the packets have start codes already.
    """
    extradata, is_h264 = coding.extradata or b"", coding.codec == "h264"
    if extradata[:1] != b"\1" or len(extradata) < (7 if is_h264 else 23):
        return extradata, 0
    sets, position = b"", 5 if is_h264 else 23
    for index in range(2 if is_h264 else extradata[22]):
        header = extradata[position : position + (1 if is_h264 else 3)]
        count = int.from_bytes(header) & ((0x1F, 0xFF)[index] if is_h264 else 0xFFFF)
        position += len(header)
        for _ in range(count):
            end = position + 2 + int.from_bytes(extradata[position : position + 2])
            sets += _START_CODE + extradata[position + 2 : end]
            position = end
    return sets, (extradata[4 if is_h264 else 21] & 3) + 1


def to_annex_b(data: bytes, length_bytes: int) -> bytes:
    """Replace a packet's length prefixes, if it has any, by start codes."""
    if not length_bytes:
        return data
    units, position = [], 0
    while position < len(data):
        start = position + length_bytes
        position = start + int.from_bytes(data[position:start])
        units += [_START_CODE, data[start:position]]
    return b"".join(units)


def parameter_sets_in(units: bytes, codec: str) -> bytes:
    """Return the parameter sets with which a key frame in Annex B begins, if it has any."""
    found = b""
    for unit in units[:_HEAD_BYTES].split(_START_CODE[1:])[1:]:
        if unit and (unit[0] & 0x1F in (7, 8) if codec == "h264" else unit[0] >> 1 & 0x3F in (32, 33, 34)):
            found += _START_CODE + unit.rstrip(b"\0")
    return found


class Packet(NamedTuple):
    """One coded frame, with its normalised time and its stream's codec parameters."""

    coded: "av.Packet[av.VideoStream]"
    t_s: float
    coding: CodecParameters
    sound: Sound = Sound()

    @classmethod
    def of(cls, data: bytes, t_s: float, coding: CodecParameters, *, key: bool = True) -> "Packet":
        coded = av.Packet(len(data))  # Allocated by FFmpeg, with the padding that its decoders read into.
        coded.update(data)
        coded.is_keyframe = key
        return cls(cast("av.Packet[av.VideoStream]", coded), t_s, coding)


def starts_afresh(key: Packet) -> bool:
    """Tell whether a key frame is an IDR picture of H.264 or H.265, to which nothing earlier matters."""
    codec = key.coding.codec
    if codec not in ("h264", "hevc"):
        return False
    units = to_annex_b(bytes(memoryview(key.coded)[:_HEAD_BYTES]), read_extradata(key.coding)[1])
    headers = [unit[0] for unit in units.split(_START_CODE[1:])[1:] if unit]
    return any(first & 0x1F == 5 if codec == "h264" else first >> 1 & 0x3F in (19, 20) for first in headers)


class BufferedPacket(NamedTuple):
    """A packet as plain bytes, which several threads can read."""

    data: bytes
    t_s: float
    key: bool
    coding: CodecParameters
    sound: Sound = Sound()
    at_s: float = 0
    """Its Unix time, on the clock of the detections."""

    @classmethod
    def of(cls, packet: Packet, at_s: float = 0) -> "BufferedPacket":
        return cls(
            bytes(packet.coded), packet.t_s, packet.coded.is_keyframe, packet.coding, packet.sound, at_s
        )

    @property
    def size_bytes(self) -> int:
        return len(self.data) + len(self.sound.samples)

    def decodable(self) -> Packet:
        return Packet.of(self.data, self.t_s, self.coding, key=self.key)


class TimestampNormaliser:
    """Maps a stream's timestamps to seconds from 0, across resets, repeats and absences."""

    def __init__(self, *, closes_gaps: bool, first_shown_s: float | None) -> None:
        self._closes_gaps = closes_gaps
        self._first_shown_s = first_shown_s
        self._offset_s: float | None = None
        self._previous: tuple[float, float | None] | None = None
        self._step_s = _FIRST_STEP_S
        self._latest_s: float | None = None

    def place(self, pts_s: float | None, dts_s: float | None, duration_s: float) -> float:
        """Return a packet's presentation time. Call it in decoding order."""
        shown_s = dts_s if pts_s is None else pts_s
        if shown_s is None:
            self._offset_s = None
            t_s = self._next_s(duration_s or self._step_s)
        else:
            jumped = self._jumped(shown_s, dts_s)
            if self._latest_s is None:
                # An edit list may hide the first pictures.
                self._offset_s = -max(shown_s, self._first_shown_s or 0) if shown_s < 0 else -shown_s
            elif self._offset_s is None and 0 < shown_s - self._latest_s < _MAX_GAP_S:
                self._offset_s = 0.0  # RTSP leaves its first packet unstamped, and counts from it.
            elif jumped or self._offset_s is None:
                self._offset_s = self._next_s(self._step_s) - shown_s
            t_s = shown_s + self._offset_s
        self._latest_s = t_s if self._latest_s is None else max(self._latest_s, t_s)
        return t_s

    def _next_s(self, step_s: float) -> float:
        return 0.0 if self._latest_s is None else self._latest_s + step_s

    def _jumped(self, shown_s: float, decoded_s: float | None) -> bool:
        previous, self._previous = self._previous, (shown_s, decoded_s)
        if previous is None:
            return False
        if decoded_s is None or previous[1] is None:  # Reordering may move the times shown either way.
            return shown_s == previous[0] or (self._closes_gaps and abs(shown_s - previous[0]) > _MAX_GAP_S)
        step_s = decoded_s - previous[1]
        if shown_s == previous[0] or step_s < -_JITTER_S or (self._closes_gaps and step_s > _MAX_GAP_S):
            return True
        if 0 < step_s <= 1:
            self._step_s = step_s
        return False


class Demuxer:
    """Reads the video packets of an open container. Its MediaErrors leave the file's name to the caller."""

    def __init__(
        self,
        container: InputContainer,
        *,
        sound: bool = False,
        ends_whole: Callable[[int], bool] | None = None,
    ) -> None:
        """`ends_whole` checks a file from its last packet's position on, in place of FFmpeg's verdict."""
        self.container, self._ends_whole = container, ends_whole
        self.broke_off = False
        self.has_skipped_video = False
        """Video came before the first key frame, and was of no use."""
        audible = [s for s in container.streams.audio if sound and s.codec_context]
        self._sound_index = audible[0].index if audible else None
        streams = [s for s in container.streams.video if not s.disposition & Disposition.attached_pic]
        if not streams:
            raise MediaError(
                "it holds sound but no video" if container.streams.audio else "it holds no video"
            )
        self.stream = streams[0]
        self.context = self.stream.codec_context
        if self.context is None:
            raise MediaError("its video is in a codec that cannot be decoded")
        if self.context.width * self.context.height > MAX_VIDEO_PIXELS:
            raise MediaError(f"too many pixels; {PIXEL_LIMIT}")
        aspect = float(self.stream.sample_aspect_ratio or 1)
        self.coding = CodecParameters(
            self.context.name,
            self.context.extradata,
            self.context.width,
            self.context.height,
            self.context.pix_fmt,
            aspect if 0.25 <= aspect <= 4 else 1.0,
            reorders=self.context.has_b_frames,
        )
        self.read_until_s = 0.0
        """On the container's own clock."""
        self.longest_hole = (0.0, 0.0)
        """For how long and from when Matroska's reader silently passed over bytes that made no sense."""

    def packets(self, check: Callable[[], None] = lambda: None) -> Iterator[Packet]:
        """From the first key frame on. `check` is called at every packet, sound included, and may raise."""
        tick_s = float(self.stream.time_base or TIME_BASE)
        start = self.stream.start_time
        timeline = TimestampNormaliser(
            closes_gaps=self.container.format.name in _BROADCAST_FORMATS,
            first_shown_s=None if start is None else start * tick_s,
        )
        started, sound = False, SoundReader()
        index, is_matroska = self.stream.index, self.container.format.name.startswith("matroska")
        expected_at, passed_over = None, False
        for coded in self._demux():
            check()
            if is_matroska and coded.pos:
                passed_over |= expected_at is not None and coded.pos - expected_at > _MAX_OVERHEAD_BYTES
                expected_at = max(expected_at or 0, coded.pos) + coded.size  # Laced packets share a position.
            if coded.stream_index == self._sound_index and coded.size:
                sound.add(cast("av.Packet[av.AudioStream]", coded))
            if coded.stream_index != index:
                continue
            pts_s = None if coded.pts is None else coded.pts * tick_s
            dts_s = None if coded.dts is None else coded.dts * tick_s
            duration_s = (coded.duration or 0) * tick_s
            if passed_over and pts_s is not None:
                self.longest_hole = max(self.longest_hole, (pts_s - self.read_until_s, self.read_until_s))
                passed_over = False
            self.read_until_s = max(self.read_until_s, (pts_s or dts_s or 0) + duration_s)
            if coded.size and not started:
                started = coded.is_keyframe
                self.has_skipped_video |= not started
                if started and self.has_skipped_video:
                    self._complete_coding(coded)
            if coded.size and started:
                yield Packet(coded, timeline.place(pts_s, dts_s, duration_s), self.coding, sound.take(pts_s))

    def _demux(self) -> "Iterator[av.Packet[av.VideoStream]]":
        packets = cast("Iterator[av.Packet[av.VideoStream]]", self.container.demux())
        if self._ends_whole is None:
            yield from packets
            return
        position = 0
        with suppress(av.error.InvalidDataError):
            for coded in packets:
                position = max(position, coded.pos or 0)
                yield coded
        self.broke_off = not self._ends_whole(position)

    def _complete_coding(self, key_frame: "av.Packet[av.VideoStream]") -> None:
        """Learn the picture's size, which a stream that was opened between key frames may not have told."""
        coding = self.coding
        if coding.width and coding.pixel_format:
            return
        context = coding.new_context()
        context.thread_count, context.options = 1, {"max_pixels": str(MAX_VIDEO_PIXELS)}
        with suppress(av.FFmpegError):
            for frame in [*context.decode(key_frame), *context.decode(None)]:
                coding.width, coding.height, coding.pixel_format = (
                    frame.width,
                    frame.height,
                    frame.format.name,
                )
