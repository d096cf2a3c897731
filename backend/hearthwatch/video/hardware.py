"""Decodes large streams through CUDA or Quick Sync, once a trial has matched the processor's pictures."""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import cast

import av
import numpy as np
from av.codec.hwaccel import HWAccel

from hearthwatch.domain.frames import Image
from hearthwatch.perception.inference.accelerators import (
    INTEL_GPU,
    Accelerators,
    has_nvidia_device,
    intel_hardware,
)
from hearthwatch.video.decoding import Decoder
from hearthwatch.video.packets import CodecParameters, Packet

CUDA, QUICK_SYNC = "CUDA", "Quick Sync"
MIN_PIXELS = 1280 * 720  # A smaller stream costs the processor little, and would still take the GPU's memory.
MAX_MEAN_ERROR = 1.0  # In grey levels. The standards allow none.
_TRIAL_PX, _TRIAL_FRAMES, _TRIAL_FPS = (640, 360), 8, 5
_ENCODERS = {
    "h264": ("libx264", {"bf": "0"}),
    "hevc": ("libx265", {"x265-params": "log-level=none:pools=none:bframes=0"}),
}

Opener = Callable[[str], av.CodecContext]


def _open_cuda(codec: str) -> av.CodecContext:
    # All cameras share the primary context, since each context takes hundreds of megabytes on the card.
    device = HWAccel("cuda", allow_software_fallback=False, options={"primary_ctx": "1"})
    return av.CodecContext.create(codec, "r", device)


def _open_quick_sync(codec: str) -> av.CodecContext:
    context = av.CodecContext.create(f"{codec}_qsv", "r")
    context.options = {"async_depth": "1"}  # Or each picture would wait for the next three.
    return context


def present_decoders() -> dict[str, Opener]:
    """Return the hardware decoders that this machine may have, by name."""
    found = {CUDA: _open_cuda} if has_nvidia_device() else {}
    return dict(found | ({QUICK_SYNC: _open_quick_sync} if INTEL_GPU in intel_hardware() else {}))


class HardwareDecoding:
    """Hands out hardware decoders for the codecs that have passed the trial."""

    def __init__(self, cache_dir: Path, present: Callable[[], dict[str, Opener]] = present_decoders) -> None:
        self._present = present
        self._accelerators = Accelerators("Decoding", cache_dir, lambda: list(present()))
        self._openers: dict[str, Opener] = {}

    @property
    def problem(self) -> str | None:
        return self._accelerators.problem

    @property
    def description(self) -> str:
        if not self._openers:
            return "The processor decodes all video"
        return f"{self._accelerators.in_use} decodes {' and '.join(self._openers)} from 720p up"

    def choose(self) -> None:
        """Try each hardware decoder that is there, until one works. Blocking."""
        self._openers = self._openers or self._accelerators.choose(self._try) or {}

    def context_for(self, coding: CodecParameters) -> av.VideoCodecContext | None:
        """Return a hardware decoder for a stream, or None if it is for the processor."""
        if coding.codec in self._openers and coding.width * coding.height >= MIN_PIXELS:
            with suppress(av.FFmpegError):  # The card may have no room for one more.
                return _context(self._openers[coding.codec], coding)
        return None

    def _try(self, name: str) -> dict[str, Opener]:
        opener = self._present()[name]
        _check(opener, "h264")
        try:
            _check(opener, "hevc")
        except (av.FFmpegError, RuntimeError):  # Older hardware has only H.264.
            return {"h264": opener}
        return {"h264": opener, "hevc": opener}


def _context(opener: Opener, coding: CodecParameters) -> av.VideoCodecContext:
    context = cast(av.VideoCodecContext, opener(coding.codec))
    context.extradata, context.width, context.height = coding.extradata, coding.width, coding.height
    return context


def _check(opener: Opener, codec: str) -> None:
    """Raise unless the hardware gives the processor's pictures for a short video."""
    coding, coded = CodecParameters(codec, None, *_TRIAL_PX), _trial_video(codec)
    expected, found = (
        _decoded(Decoder(coding, _TRIAL_FPS, context), coding, coded)
        for context in (None, _context(opener, coding))
    )
    if not found:
        raise RuntimeError("it decodes nothing of the test video; its driver may be missing")
    if len(found) != len(expected) or np.abs(np.subtract(found, expected, dtype=int)).mean() > MAX_MEAN_ERROR:
        raise RuntimeError("its pictures of the test video differ from the processor's")


def _trial_video(codec: str) -> list[bytes]:
    name, options = _ENCODERS[codec]
    encoder = cast(av.VideoCodecContext, av.CodecContext.create(name, "w"))
    encoder.width, encoder.height = _TRIAL_PX
    encoder.pix_fmt, encoder.time_base = "yuv420p", Fraction(1, _TRIAL_FPS)
    encoder.options = options | {"preset": "ultrafast"}
    y, x = np.mgrid[: _TRIAL_PX[1], : _TRIAL_PX[0]]
    packets = []
    for index in range(_TRIAL_FRAMES):
        frame = av.VideoFrame.from_ndarray(((x + 9 * index) ^ y).astype(np.uint8), "gray")
        frame.pts = index
        packets += encoder.encode(frame)
    return [bytes(packet) for packet in packets + encoder.encode(None)]


def _decoded(decoder: Decoder, coding: CodecParameters, coded: list[bytes]) -> list[Image]:
    packets = (Packet.of(data, at / _TRIAL_FPS, coding, key=at == 0) for at, data in enumerate(coded))
    frames = [frame for packet in packets for frame in decoder.decode(packet)] + decoder.flush()
    return [frame.grey(_TRIAL_PX[0]) for frame in frames]
