"""Encodes video as H.264 where it cannot be copied: to mask or turn it, or because of its codec."""

from collections.abc import Iterable
from fractions import Fraction

import av
from av.video.frame import PictureType
from av.video.reformatter import VideoReformatter

from hearthwatch.domain.cameras import Mounting
from hearthwatch.video.decoding import Decoder
from hearthwatch.video.frames import DecodedPixels, Orientation, SampledFrame
from hearthwatch.video.mounting import mounted
from hearthwatch.video.packets import TICKS_PER_S, TIME_BASE, BufferedPacket, CodecParameters
from hearthwatch.video.sound import MAX_WAITING_BYTES, Sound

# Encoding competes with the cameras for the processor, so it is held to what a phone's screen needs.
ENCODED_FPS = 10
ENCODED_MAX_SIDE_PX = 1280
KEY_FRAME_EVERY_S = 2.0
_X264_OPTIONS = {"preset": "ultrafast", "tune": "zerolatency", "crf": "27", "forced-idr": "1"}


class Encoder:
    """Encodes frames, each at once. Its methods raise av.FFmpegError."""

    def __init__(self, *, keeps_size: bool = False) -> None:
        """With `keeps_size`, every frame is scaled to the first one's size."""
        self._keeps_size = keeps_size
        self._scaler = VideoReformatter()
        self._context: av.VideoCodecContext | None = None
        self._coding = CodecParameters("h264")
        self._key_s = 0.0
        self._pts = 0

    def encode(self, frame: SampledFrame, at_s: float = 0) -> list[BufferedPacket]:
        context = self._context_for(frame)
        picture = self._scaler.reformat(
            _upright(frame), context.width, context.height, "yuv420p", dst_color_range="MPEG", threads=1
        )
        self._pts += TICKS_PER_S // ENCODED_FPS  # The packets get their frames' own times below.
        is_key = abs(frame.t_s - self._key_s) >= KEY_FRAME_EVERY_S - 0.01
        picture.pts, picture.time_base = self._pts, TIME_BASE
        picture.pict_type = PictureType.I if is_key else PictureType.NONE
        packets = [
            BufferedPacket(bytes(coded), frame.t_s, coded.is_keyframe, self._coding, at_s=at_s)
            for coded in context.encode(picture)
        ]
        if any(packet.key for packet in packets):
            self._key_s = frame.t_s
        return packets

    def _context_for(self, frame: SampledFrame) -> av.VideoCodecContext:
        scale = min(ENCODED_MAX_SIDE_PX / max(frame.width, frame.height), 1)
        width, height = (max(round(side * scale) // 2 * 2, 2) for side in (frame.width, frame.height))
        context = self._context
        if context is None or not (self._keeps_size or (context.width, context.height) == (width, height)):
            context = self._context = av.CodecContext.create("libx264", "w")
            context.width, context.height, context.pix_fmt = width, height, "yuv420p"
            context.time_base, context.framerate = TIME_BASE, Fraction(ENCODED_FPS)
            context.options, context.thread_count = dict(_X264_OPTIONS), 1
            self._coding = CodecParameters("h264", None, width, height, "yuv420p", orientation=Orientation())
        return context


class Transcoder:
    """Turns packets of any codec into H.264 packets of the mounted picture, with the same sound."""

    def __init__(self, mounting: Mounting, encoder: Encoder | None = None) -> None:
        self._mounting, self._encoder = mounting, encoder or Encoder()
        self._decoder: Decoder | None = None
        self._last: BufferedPacket | None = None
        self._samples = b""
        self._samples_s = 0.0
        self.from_s = 0.0
        """Earlier frames are decoded, but not encoded."""

    def add(self, packet: BufferedPacket) -> list[BufferedPacket]:
        """Take a packet, and return those that are ready. Nothing comes before the first key frame."""
        ready = self.flush() if self._last and self._last.coding is not packet.coding else []
        if self._decoder is None:
            if not packet.key:
                return ready
            self._decoder = Decoder(packet.coding, ENCODED_FPS)
        self._last = packet
        if packet.t_s >= self.from_s and len(self._samples) < MAX_WAITING_BYTES:
            self._samples_s = self._samples_s if self._samples else packet.t_s + packet.sound.offset_s
            self._samples += packet.sound.samples
        return ready + self._encoded(self._decoder.decode(packet.decodable()), packet)

    def flush(self) -> list[BufferedPacket]:
        decoder, last, self._decoder, self._last = self._decoder, self._last, None, None
        return self._encoded(decoder.flush(), last) if decoder and last else []

    def _encoded(self, frames: Iterable[SampledFrame], latest: BufferedPacket) -> list[BufferedPacket]:
        ready = []
        for frame in (each for each in frames if each.t_s >= self.from_s):
            at_s = latest.at_s + frame.t_s - latest.t_s
            for packet in self._encoder.encode(mounted(frame, self._mounting), at_s):
                ready.append(packet._replace(sound=Sound(self._samples, self._samples_s - packet.t_s)))
                self._samples = b""
        return ready


def _upright(frame: SampledFrame) -> av.VideoFrame:
    pixels = frame.pixels
    if isinstance(pixels, DecodedPixels) and pixels.orientation == Orientation():
        return pixels.raw
    return av.VideoFrame.from_ndarray(frame.bgr(), "bgr24")
