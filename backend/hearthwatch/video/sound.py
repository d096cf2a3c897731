"""Sound for recordings. It is kept as plain samples, because cameras use codecs that no browser plays."""

from fractions import Fraction
from typing import NamedTuple

import av
import numpy as np
from av.container import OutputContainer
from numpy.typing import NDArray

SAMPLE_RATE = 16_000  # As much as a camera's microphone gives.
MAX_SKEW_S = 3.0  # Sound that is stamped further from its picture runs on a clock of its own.
MAX_JITTER_S = 0.2  # Smaller gaps and overlaps are closed, since each would be a click.
MAX_WAITING_BYTES = 2 * SAMPLE_RATE * 10


class Sound(NamedTuple):
    """The sound that arrived since the previous video packet, as 16-bit mono samples."""

    samples: bytes = b""
    offset_s: float = 0.0
    """From the video packet's time to the first sample."""


class SoundReader:
    """Decodes a stream's sound, and hands it over with each video packet."""

    def __init__(self) -> None:
        self._resampler = av.AudioResampler("s16", "mono", SAMPLE_RATE)
        self._samples = bytearray()
        self._start_s: float | None = None

    def add(self, coded: "av.Packet[av.AudioStream]") -> None:
        if len(self._samples) > MAX_WAITING_BYTES:
            self._samples.clear()
        if not self._samples:
            self._start_s = None if coded.pts is None else float(coded.pts * (coded.time_base or 0))
        try:
            for frame in coded.decode():
                frame.pts = None
                for resampled in self._resampler.resample(frame):
                    self._samples += bytes(resampled.planes[0])[: 2 * resampled.samples]
        except (av.FFmpegError, ValueError):  # Damaged sound, or a change of format, must not cost pictures.
            self._resampler = av.AudioResampler("s16", "mono", SAMPLE_RATE)

    def take(self, picture_s: float | None) -> Sound:
        """Return what has been added. `picture_s` is the video packet's time on the container's clock."""
        samples, self._samples = bytes(self._samples), bytearray()
        if picture_s is None or self._start_s is None or abs(self._start_s - picture_s) > MAX_SKEW_S:
            return Sound(samples, -len(samples) / 2 / SAMPLE_RATE)
        return Sound(samples, self._start_s - picture_s)


class SoundWriter:
    """Encodes samples as an MP4's AAC stream. Make it before the first packet is written."""

    def __init__(self, mp4: OutputContainer) -> None:
        self._mp4 = mp4
        self._stream = mp4.add_stream("aac", SAMPLE_RATE, layout="mono", bit_rate=32_000)
        self._written = 0

    def add(self, picture_s: float, sound: Sound) -> None:
        """Add what came with a picture, at that picture's time in the MP4. Gaps become silence."""
        # Silence keeps up with the pictures, or the muxer would hold them back to wait for sound.
        start = round((picture_s + (sound.offset_s if sound.samples else -MAX_SKEW_S)) * SAMPLE_RATE)
        if abs(start - self._written) < MAX_JITTER_S * SAMPLE_RATE:
            start = self._written
        while self._written < start:
            self._write(np.zeros(min(start - self._written, SAMPLE_RATE), np.int16))
        self._write(np.frombuffer(sound.samples, np.int16)[self._written - start :])

    def flush(self) -> None:
        self._mp4.mux(self._stream.encode(None))

    def _write(self, samples: NDArray[np.int16]) -> None:
        if len(samples):
            frame = av.AudioFrame.from_ndarray(samples[np.newaxis], "s16", "mono")
            frame.sample_rate, frame.pts = SAMPLE_RATE, self._written
            frame.time_base = Fraction(1, SAMPLE_RATE)
            self._mp4.mux(self._stream.encode(frame))
            self._written += len(samples)
