"""The `Frame` that every source yields, and the lazy pixels behind it."""

import struct
import threading
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, Protocol, cast

import av
import cv2
import numpy as np
from av.video.reformatter import VideoReformatter

from hearthwatch.domain.frames import Image

# The first plane of these is 8-bit luma, which can be read where it lies.
_PLAIN_LUMA = frozenset(
    ("yuv420p", "yuvj420p", "yuv422p", "yuvj422p", "yuv444p", "yuvj444p", "nv12", "nv21", "gray")
)


class Orientation(NamedTuple):
    """The transforms that make a stored image upright, in the order in which they apply."""

    transpose: bool = False
    flip_x: bool = False
    flip_y: bool = False

    @classmethod
    def of(cls, frame: av.VideoFrame) -> "Orientation":
        matrix = frame.side_data.get("DISPLAYMATRIX") if frame.rotation else None
        if matrix is None:
            return cls()
        a, b, _, c, d = struct.unpack_from("5i", bytes(matrix))
        return cls(True, c < 0, b < 0) if abs(b) > abs(a) else cls(False, a < 0, d < 0)

    def apply(self, picture: Image) -> Image:
        if self.transpose:
            picture = cast(Image, cv2.transpose(picture))
        if self.flip_x:
            picture = cast(Image, cv2.flip(picture, 1))
        if self.flip_y:
            picture = cast(Image, cv2.flip(picture, 0))
        return picture


class Converter:
    """Converts one stream's frames to BGR, reusing FFmpeg's scaler because it is costly to set up."""

    def __init__(self) -> None:
        self._reformatter = VideoReformatter()
        self._lock = threading.Lock()

    def to_bgr(self, frame: av.VideoFrame, width: int) -> Image:
        with self._lock:
            converted = self._reformatter.reformat(frame, width=width, format="bgr24", threads=1)
        return np.ascontiguousarray(converted.to_ndarray(), np.uint8)


class Pixels(Protocol):
    @property
    def size(self) -> tuple[int, int]:
        """Width and height, upright and in square pixels."""

    def grey(self, width: int) -> Image: ...

    def bgr(self) -> Image: ...

    def release(self) -> None:
        """Forget the conversions so far. They are made again if they are needed."""


class StillPixels:
    """The pixels of a frame that is a ready picture, and needs no conversion."""

    def __init__(self, bgr: Image) -> None:
        self._bgr = bgr
        self.size = bgr.shape[1], bgr.shape[0]

    def grey(self, width: int) -> Image:
        return _shrink(cast(Image, cv2.cvtColor(self._bgr, cv2.COLOR_BGR2GRAY)), _scaled(self.size, width))

    def bgr(self) -> Image:
        return self._bgr

    def release(self) -> None:
        pass


class DecodedPixels:
    __slots__ = ("_bgr", "_converter", "_greys", "_square_width", "orientation", "raw", "size")

    def __init__(
        self, raw: av.VideoFrame, orientation: Orientation, pixel_aspect: float, converter: Converter
    ) -> None:
        self.raw = raw
        self.orientation = orientation
        self._converter = converter
        self._square_width = round(raw.width * pixel_aspect)
        self._greys: dict[int, Image] = {}
        self._bgr: Image | None = None
        stored = self._square_width, raw.height
        self.size = stored[::-1] if orientation.transpose else stored

    def grey(self, width: int) -> Image:
        if (grey := self._greys.get(width)) is None:
            grey = self._greys[width] = self._grey(_scaled(self.size, width))
        return grey

    def _grey(self, size: tuple[int, int]) -> Image:
        if self.raw.format.name not in _PLAIN_LUMA:
            return _shrink(cast(Image, cv2.cvtColor(self.bgr(), cv2.COLOR_BGR2GRAY)), size)
        double = 2 * size[0], 2 * size[1]
        if double[0] < self.size[0] <= 2 * double[0] and _scaled(self.size, double[0]) == double:
            return _shrink(self.grey(double[0]), size)  # The first step is often needed for itself too.
        plane = self.raw.planes[0]
        rows = np.frombuffer(memoryview(plane), np.uint8).reshape(plane.height, -1)
        stored = size[::-1] if self.orientation.transpose else size
        return self.orientation.apply(_shrink(rows[:, : plane.width], stored))

    def bgr(self) -> Image:
        if (bgr := self._bgr) is None:
            bgr = self._bgr = self.orientation.apply(self._converter.to_bgr(self.raw, self._square_width))
        return bgr

    def release(self) -> None:
        self._bgr, self._greys = None, {}


def _scaled(size: tuple[int, int], width: int) -> tuple[int, int]:
    return width, max(round(size[1] * width / size[0]), 1)


def _shrink(luma: Image, size: tuple[int, int]) -> Image:
    """Averages up to 16 pixels for each, which calms noise for a fraction of an area filter's cost."""
    width, height = size
    if luma.shape[1] > 2 * width:
        luma = cast(Image, cv2.resize(luma, (2 * width, 2 * height), interpolation=cv2.INTER_LINEAR))
    return cast(Image, cv2.resize(luma, size, interpolation=cv2.INTER_LINEAR))


@dataclass(frozen=True, slots=True)
class SampledFrame:
    """The implementation of `Frame` that all sources yield."""

    pixels: Pixels
    t_s: float
    number: int
    segment: int = 0
    is_still: bool = False
    captured_at: datetime | None = None
    is_concealed: bool = False
    is_smeared: bool = False
    unchanged: int = 0

    @property
    def width(self) -> int:
        return self.pixels.size[0]

    @property
    def height(self) -> int:
        return self.pixels.size[1]

    def grey(self, width: int) -> Image:
        return self.pixels.grey(width)

    def bgr(self) -> Image:
        return self.pixels.bgr()


StaticCheck = Callable[[SampledFrame], bool]
"""Tells whether a frame shows the same static scene as those before it. Any thread may call it."""
