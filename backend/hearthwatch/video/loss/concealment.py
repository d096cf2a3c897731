"""Conceals a lost H.265 frame with the picture before it, as FFmpeg does by itself for H.264.

FFmpeg puts flat grey in place of a missing H.265 reference, so that all pictures up to the next key frame
show only what has changed since. A decoded picture shares its memory with the decoder's reference, so
repairing the first grey ones repairs all that are predicted from them.
"""

from typing import Any, NamedTuple

import av
import cv2
import numpy as np
from numpy.typing import NDArray

Planes = list[NDArray[Any]]

_BLOCK_PX = 8
_FLAT_LEVELS = 2  # Of 255. A real surface is seldom this near to mid-grey in every pixel.
_GREY_SHARE = 0.02  # Of the blocks. A change in the scene does not turn this many flat grey at once.
_MAX_REFERENCES = 5  # For this many pictures, blocks may be predicted from the grey one itself.


class Concealed(NamedTuple):
    """A picture after concealment."""

    raw: av.VideoFrame
    is_smeared: bool
    """The repair did not reach the decoder, and the picture is no true view of the scene."""


class GreyConcealer:
    """Repairs the pictures of one H.265 stream."""

    def __init__(self) -> None:
        self._good: av.VideoFrame | None = None
        self._repairs_due = 0

    def conceal(self, raw: av.VideoFrame, *, reorders: bool) -> Concealed:
        """Take the next picture that the decoder gives."""
        good = self._good
        if not raw.is_corrupt:
            self._good, self._repairs_due = raw, 0
            return Concealed(raw, False)
        if good is None or _layout(good) != _layout(raw):
            return Concealed(raw, True)
        grey = 1 << (raw.format.components[0].bits - 1)
        luma, good_luma = _planes(raw)[0], _planes(good)[0]
        from_grey = _block_distances(luma, np.full_like(luma, grey))
        from_good = _block_distances(luma, good_luma)
        if reorders:  # The pictures that refer to this one have been decoded already.
            raw = _copy(raw)
            _add_back(_planes(raw), _planes(good), grey, from_grey < from_good)
            return Concealed(raw, True)
        flat = _FLAT_LEVELS * grey / 128
        if ((from_grey <= flat) & (from_good > 4 * flat)).mean() > _GREY_SHARE:
            self._repairs_due = _MAX_REFERENCES
        if self._repairs_due:
            self._repairs_due -= 1
            _add_back(_planes(raw), _planes(good), grey, from_grey < from_good)
        self._good = raw
        return Concealed(raw, False)


def _layout(raw: av.VideoFrame) -> tuple[int, int, str]:
    return raw.width, raw.height, raw.format.name


def _planes(raw: av.VideoFrame) -> Planes:
    kind = np.uint8 if raw.format.components[0].bits == 8 else np.uint16
    return [
        np.frombuffer(memoryview(plane), kind).reshape(plane.height, -1)[:, : plane.width]
        for plane in raw.planes
    ]


def _copy(raw: av.VideoFrame) -> av.VideoFrame:
    copy = av.VideoFrame(*_layout(raw))
    copy.colorspace, copy.color_range = raw.colorspace, raw.color_range
    for target, source in zip(_planes(copy), _planes(raw), strict=True):
        target[:] = source
    return copy


def _block_distances(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    """Return the mean absolute difference in each block."""
    blocks = max(first.shape[1] // _BLOCK_PX, 1), max(first.shape[0] // _BLOCK_PX, 1)
    return cv2.resize(cv2.absdiff(first, second), blocks, interpolation=cv2.INTER_AREA)


def _add_back(planes: Planes, good_planes: Planes, grey: int, blocks: NDArray[np.bool_]) -> None:
    """In these blocks, put the good picture under the changes in place of the grey."""
    for plane, good in zip(planes, good_planes, strict=True):
        where = cv2.resize(blocks.astype(np.uint8), plane.shape[::-1], interpolation=cv2.INTER_NEAREST) > 0
        repaired = np.clip(plane.astype(np.int32) + good - grey, 0, 2 * grey - 1)
        np.copyto(plane, repaired, casting="unsafe", where=where)
