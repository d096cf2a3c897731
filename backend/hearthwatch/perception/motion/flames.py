"""Finds flames by their colour and their flicker."""

import math

import cv2
import numpy as np

from hearthwatch.domain.geometry import Box
from hearthwatch.perception.boxes import grown, pixels, scaled
from hearthwatch.perception.image_ops import resized
from hearthwatch.perception.motion.config import FLAMES
from hearthwatch.perception.motion.frame_state import FrameState


class FlameDetector:
    """Looks for bright orange pixels that come and go in one place, while some of them always stay.

    A passing orange car changes each pixel only twice, and a flashing beacon goes out altogether.
    """

    def __init__(self) -> None:
        self.box: Box | None = None
        """Where it burns, once that has lasted."""
        self.since_s = 0.0
        self.id: int | None = None
        self._checked_s = -math.inf
        self._mask: np.ndarray | None = None
        self._flicker: np.ndarray = np.zeros(0, np.float32)
        self._burning_s = 0.0

    def update(self, now: FrameState, moving: list[Box]) -> None:
        """Checks the frame, if a check is due. Orange clothes inside the `moving` boxes do not count."""
        gap_s = now.t_s - self._checked_s
        if gap_s < FLAMES.gap_s or not (self._burning_s or _has_bright_change(now)):
            return
        self._checked_s = now.t_s
        mask = _flame_colours(now, moving)
        if self._mask is None or gap_s > FLAMES.pause_s:
            self._flicker, self._burning_s = np.zeros(mask.shape, np.float32), 0.0
        else:
            self._flicker += ((mask != self._mask) - self._flicker) * FLAMES.flicker_gain
        self._mask = mask
        flickering = (self._flicker > FLAMES.min_flicker).astype(np.uint8)
        nearby = mask & cv2.dilate(flickering, np.ones((5, 5), np.uint8))
        burns = min(map(cv2.countNonZero, (flickering, nearby))) >= FLAMES.min_area * mask.size
        if burns and not self._burning_s:
            self.since_s = now.t_s
        step_s = min(gap_s, FLAMES.pause_s)
        self._burning_s = min(
            max(self._burning_s + (step_s if burns else -2 * step_s), 0), 3 * FLAMES.after_s
        )
        if self._burning_s < FLAMES.after_s:
            self.box = None
        elif burns:
            x, y, width, height = cv2.boundingRect(nearby)
            self.box = scaled(Box(x, y, x + width, y + height), now.frame.width / mask.shape[1])


def _has_bright_change(now: FrameState) -> bool:
    motion = now.motion
    if cv2.countNonZero(motion.changing) < FLAMES.min_area * motion.changing.size:
        return False
    bright = motion.changing & (motion.brightness > math.log(FLAMES.min_red * 0.7)).view(np.uint8)
    return cv2.countNonZero(bright.view(np.uint8)) >= FLAMES.min_area * motion.changing.size / 2


def _flame_colours(now: FrameState, moving: list[Box]) -> np.ndarray:
    small = resized(now.frame.bgr(), now.motion.changing.shape[::-1])
    mask = (
        cv2.inRange(small, np.array([0, 0, FLAMES.min_red]), np.array([255 - FLAMES.min_warmth, 255, 255]))
        // 255
    )
    rows, columns = np.divmod(np.flatnonzero(mask.view(bool)), mask.shape[1])
    blue, green, red = small[rows, columns].astype(np.int16).T
    mask[rows, columns] = (
        (red - blue >= FLAMES.min_warmth)
        & (red - green >= FLAMES.min_warmth // 2)
        & (green >= blue)
        & (green > red // 3)
    )
    for box in moving:
        mask[pixels(grown(box, box.width / 4, box.height / 10), now.motion.scale)] = 0
    return mask
