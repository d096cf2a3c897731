"""Measures how far the whole scene has shifted, as it does when a camera pans."""

import cv2
import numpy as np

from hearthwatch.domain.frames import Image
from hearthwatch.domain.geometry import Point

_MIN_SHIFT_PX = 1.0  # The background model absorbs a smaller tremor.
_MAX_SHIFT = 0.33  # Of the frame. After a longer one, too little is left in view to check it by.
_REFERENCE_S = 1.0  # A slow pan shows only against a frame this much older.
_MIN_CHANGED = 0.08  # Of all pixels. A pan changes every edge, which a passer-by does not.
_CELLS = (4, 3)
_MIN_EXPLAINED = 0.7  # Of the cells. Someone close to the lens shifts fewer of them.


class CameraMotionEstimator:
    """Finds a shift by phase correlation, and believes it only if it explains most of the frame."""

    def __init__(self, grey: Image, t_s: float) -> None:
        self._reference, self._reference_s = grey, t_s

    def shift(self, grey: Image, t_s: float) -> Point | None:
        """Returns the scene's shift since the last one, in pixels of `grey`, or None if there is none."""
        shift = _measure(self._reference, grey)
        if shift or t_s - self._reference_s >= _REFERENCE_S:
            self._reference, self._reference_s = grey, t_s
        return shift


def _measure(before: Image, after: Image) -> Point | None:
    difference = cv2.absdiff(before, after)
    if min(before.shape) < 16 or np.count_nonzero(difference > 8) < _MIN_CHANGED * difference.size:
        return None
    if np.mean(cv2.resize(difference, _CELLS, interpolation=cv2.INTER_AREA) > 0) < _MIN_EXPLAINED:
        return None
    size = before.shape[::-1]
    window = cv2.createHanningWindow(size, cv2.CV_32F)
    (dx, dy), _ = cv2.phaseCorrelate(before.astype(np.float32), after.astype(np.float32), window)
    if max(abs(dx), abs(dy)) < _MIN_SHIFT_PX or max(abs(dx) / size[0], abs(dy) / size[1]) > _MAX_SHIFT:
        return None
    transform = np.array([[1, 0, dx], [0, 1, dy]], np.float32)
    moved = cv2.warpAffine(before, transform, size, dst=after.copy(), borderMode=cv2.BORDER_TRANSPARENT)
    plain, compensated = (
        cv2.resize(each.astype(np.float32), _CELLS, interpolation=cv2.INTER_AREA)
        for each in (difference, cv2.absdiff(moved, after))
    )
    return (dx, dy) if np.mean(compensated < 0.7 * plain) >= _MIN_EXPLAINED else None
