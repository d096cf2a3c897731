"""Learns where a camera has motion of its own, such as a tree or a flag."""

import math
import statistics

import numpy as np

from hearthwatch.domain.geometry import Box
from hearthwatch.perception.boxes import pixels
from hearthwatch.perception.roi.config import SCHEDULE

_CELLS_ACROSS = 16
_OUTGROWN = 3.0  # Motion this many times larger than what is usual in its place is something else.


class OwnMotionMap:
    """Counts, on a coarse grid, the detector passes that motion has cost without yielding anything."""

    def __init__(self, bounds: Box) -> None:
        self._scale = _CELLS_ACROSS / bounds.width
        cells = (math.ceil(bounds.height * self._scale) + 2, _CELLS_ACROSS + 2)
        self._empty_passes = np.zeros(cells)
        self._checked_s = np.full(cells, -1e9)
        self._usual_area_px = np.zeros(cells)

    def is_own(self, blob: Box, t_s: float) -> bool:
        """Tells whether motion of this size has long yielded nothing in most of this place."""
        cells = pixels(blob, self._scale)
        if blob.area > _OUTGROWN * self._usual_area_px[cells].max():
            return False
        return _median(self._faded(cells, t_s)) >= SCHEDULE.own_motion_passes

    def is_due(self, blob: Box, t_s: float) -> bool:
        """Own motion is still checked now and then, since someone may step out from that very tree."""
        waited_s = t_s - _median(self._checked_s[pixels(blob, self._scale)])
        return waited_s >= SCHEDULE.still_gap_s or not self.is_own(blob, t_s)

    def record_empty_result(self, blob: Box, t_s: float) -> None:
        """Records a pass that found nothing in this blob. It counts for the neighbouring cells too."""
        rows, columns = pixels(blob, self._scale)
        cells = tuple(slice(max(axis.start - 1, 0), axis.stop + 1) for axis in (rows, columns))
        is_first = self._checked_s[cells] < t_s
        count = np.minimum(self._faded(cells, t_s) + is_first, 4 * SCHEDULE.own_motion_passes)
        self._empty_passes[cells], self._checked_s[cells] = count, t_s
        usual = self._usual_area_px[cells]
        usual += (blob.area - usual) * np.where(blob.area > usual, 0.15, 0.02)

    def _faded(self, cells: tuple[slice, ...], t_s: float) -> np.ndarray:
        faded = (t_s - self._checked_s[cells]) / SCHEDULE.own_motion_fades_s
        return np.asarray(np.maximum(self._empty_passes[cells] - faded, 0))


def _median(cells: np.ndarray) -> float:
    """Return the median of a few cells, for which NumPy's takes ten times as long."""
    return float(statistics.median(cells.ravel().tolist()))
