"""Resizes and pads images for the networks."""

import cv2
import numpy as np
from numpy.typing import NDArray

from hearthwatch.domain.frames import Image

PADDING_GREY = 114  # What YOLO saw around its training pictures.


def round_up(length_px: float, step_px: int) -> int:
    """Round a length up to a positive multiple of the step."""
    return max(int(-(-length_px // step_px)), 1) * step_px


def letterbox(
    bgr: Image, size_px: tuple[int, int], canvas_px: tuple[int, int] | None = None
) -> tuple[Image, float]:
    """Fit an image into the top left of a grey canvas, and return that with the scale."""
    height, width = bgr.shape[:2]
    if (width, height) == size_px == (canvas_px or size_px):
        return bgr, 1.0
    scale = min(size_px[0] / width, size_px[1] / height)
    scaled = resized(bgr, (max(round(width * scale), 1), max(round(height * scale), 1)))
    canvas = np.full((*(canvas_px or size_px)[::-1], 3), PADDING_GREY, np.uint8)
    canvas[: scaled.shape[0], : scaled.shape[1]] = scaled
    return canvas, scale


def as_batch(bgr: Image) -> NDArray[np.float32]:
    """Return the picture as YOLO takes it: a batch of one, in RGB planes from 0 to 1."""
    return np.asarray(cv2.dnn.blobFromImage(bgr, 1 / 255, swapRB=True), np.float32)


def resized(image: Image, size_px: tuple[int, int]) -> Image:
    """Resize an image, without aliasing when it shrinks."""
    # Interpolation skips pixels below half size. Halving first averages them, far quicker than INTER_AREA.
    while image.shape[1] > 2 * size_px[0] and image.shape[0] > 2 * size_px[1]:
        image = np.asarray(cv2.resize(image, (image.shape[1] // 2, image.shape[0] // 2)), np.uint8)
    return np.asarray(cv2.resize(image, size_px), np.uint8)


def equalised(bgr: Image) -> Image:
    """Returns a grey copy with its local contrast lifted, as dim infrared needs."""
    grey = cv2.createCLAHE(3.0, (3, 3)).apply(cv2.cvtColor(bgr, cv2.COLOR_BGR2GRAY))
    return np.asarray(cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR), np.uint8)
