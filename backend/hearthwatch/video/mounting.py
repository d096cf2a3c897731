"""Turns, stretches and masks a camera's frames, as its owner has set."""

import math
from dataclasses import replace
from typing import cast

import cv2
import numpy as np

from hearthwatch.domain.cameras import AS_RECORDED, Mounting, aspect_ratio
from hearthwatch.domain.frames import Image
from hearthwatch.video.frames import Orientation, Pixels, SampledFrame

_MAX_GROWTH = 3  # In pixels. A mistaken aspect must not make a large picture huge.
_CLOCKWISE = {
    0: Orientation(),
    90: Orientation(transpose=True, flip_x=True),
    180: Orientation(flip_x=True, flip_y=True),
    270: Orientation(transpose=True, flip_y=True),
}


def mounted(frame: SampledFrame, mounting: Mounting) -> SampledFrame:
    """Return the frame upright, true to shape and masked. Its pixels are still converted only on demand."""
    return frame if mounting == AS_RECORDED else replace(frame, pixels=_MountedPixels(frame.pixels, mounting))


class _MountedPixels:
    def __init__(self, source: Pixels, mounting: Mounting) -> None:
        self._source, self._masks = source, mounting.masks
        self._orientation = _CLOCKWISE[mounting.rotate]
        turned = self._swapped(source.size)
        self.size = _stretched(turned, aspect_ratio(mounting.aspect)) if mounting.aspect else turned
        self._greys: dict[int, Image] = {}
        self._bgr: Image | None = None

    def grey(self, width: int) -> Image:
        if (grey := self._greys.get(width)) is None:
            size = width, max(round(self.size[1] * width / self.size[0]), 1)
            grey = self._greys[width] = self._fitted(self._source.grey(self._swapped(size)[0]), size)
        return grey

    def bgr(self) -> Image:
        if (bgr := self._bgr) is None:
            bgr = self._bgr = self._fitted(self._source.bgr(), self.size)
        return bgr

    def release(self) -> None:
        self._bgr, self._greys = None, {}
        self._source.release()

    def _swapped(self, size: tuple[int, int]) -> tuple[int, int]:
        return size[::-1] if self._orientation.transpose else size

    def _fitted(self, image: Image, size: tuple[int, int]) -> Image:
        image = self._orientation.apply(image)
        image = image if image.shape[1::-1] == size else cast(Image, cv2.resize(image, size))
        if self._masks:
            image = image.copy()  # The source keeps its pixels, and others may read them.
            for mask in (
                self._masks
            ):  # One by one, since polygons that are filled together cancel where they overlap.
                cv2.fillPoly(image, [np.round(np.multiply(mask, size)).astype(np.int32)], (0, 0, 0))
        return image


def _stretched(size: tuple[int, int], ratio: float) -> tuple[int, int]:
    """Lengthen the side that was squeezed, so that no detail is lost."""
    width, height = max(size[0], size[1] * ratio), max(size[1], size[0] / ratio)
    scale = min(math.sqrt(_MAX_GROWTH * size[0] * size[1] / (width * height)), 1)
    return max(round(width * scale), 1), max(round(height * scale), 1)
