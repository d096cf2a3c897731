"""Remembers a camera's view, and compares the present one with it.

The view is remembered as the pattern of its edges, cell by cell. A change of light, or between colour and
infrared, leaves that pattern in place, and someone who stands close hides only part of it.
"""

from dataclasses import dataclass, replace
from typing import cast

import cv2
import numpy as np
from numpy.typing import NDArray

from hearthwatch.domain.frames import Image
from hearthwatch.domain.states import CameraCondition
from hearthwatch.perception.tamper.config import CARD, TAMPER

Plane = NDArray[np.float32]

_SIZE_PX = (128, 72)
_SLIDE_PX = 8
_CELLS = (8, 6)
_LOG_OF = np.log(np.arange(256, dtype=np.float32) + 12)  # The offset keeps noise in the dark small.


@dataclass(frozen=True, slots=True)
class View:
    """One look at the middle of the picture."""

    grey: Image
    edges: Plane
    layout: Plane
    brightness: float
    contrast: float
    sharpness: float
    """Fine detail over coarse detail, and so the same in any light."""

    @classmethod
    def of(cls, whole: Image) -> "View":
        top, left = (round(side * TAMPER.margin) for side in whole.shape)
        grey = cast(Image, cv2.resize(whole[top : whole.shape[0] - top, left:-left], _SIZE_PX))
        log = cv2.LUT(grey, _LOG_OF)
        fine, coarse = cv2.blur(log, (3, 3)), cv2.blur(log, (9, 9))
        mean, spread = cv2.meanStdDev(grey)
        return cls(
            grey,
            cast(Plane, fine - coarse),
            cast(Plane, cv2.resize(log, (16, 9), interpolation=cv2.INTER_AREA)),
            float(mean[0, 0]),
            float(spread[0, 0]),
            cv2.norm(fine, cv2.blur(fine, (3, 3))) / (cv2.norm(coarse, cv2.blur(coarse, (9, 9))) + 1e-6),
        )

    @property
    def is_faded(self) -> bool:
        return self.contrast < TAMPER.faded_contrast

    @property
    def is_mostly_flat(self) -> bool:
        """Whether more than half of it has one shade, which is the cheap part of the test for a card."""
        counts = np.bincount(self.grey.ravel(), minlength=256)
        return bool(np.convolve(counts, np.ones(2 * CARD.flat_levels + 1)).max() > self.grey.size / 2)


def _by_cell(plane: Plane) -> Plane:
    return cast(Plane, cv2.resize(plane, _CELLS, interpolation=cv2.INTER_AREA))


def _correlation(first: Plane, second: Plane) -> float:
    first, second = first - first.mean(), second - second.mean()
    return float((first * second).sum() / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-6))


class ReferenceView:
    """The running average of the looks at one view."""

    def __init__(self, view: View) -> None:
        self._edges = view.edges.copy()
        self._layout = view.layout.copy()
        self._sharpness = view.sharpness
        self.last = view
        self.looks = 1

    def learn(self, view: View) -> None:
        self.looks += 1
        weight = 1 / min(self.looks, TAMPER.memory_looks)
        cv2.accumulateWeighted(view.edges, self._edges, weight)
        cv2.accumulateWeighted(view.layout, self._layout, weight)
        self._sharpness += weight * (view.sharpness - self._sharpness)
        self.last = view

    def share_in_place(self, view: View) -> float | None:
        """None for a view with too few edges to tell. Infrared may turn an edge from dark to light."""
        usual = _by_cell(self._edges * self._edges)
        has_edges = usual > TAMPER.edge_strength**2
        if has_edges.mean() < TAMPER.min_cells_with_edges:
            return None
        # A gutter or a kerb stays in place when the view slides along it, so other cells are preferred.
        slid = _by_cell(self._edges * np.roll(self._edges, _SLIDE_PX, axis=1))
        telling = has_edges & (slid < TAMPER.straight_cell * usual)
        if telling.mean() >= TAMPER.min_cells_with_edges:
            has_edges = telling
        shared, present = _by_cell(self._edges * view.edges), _by_cell(view.edges * view.edges)
        return float((shared * shared > TAMPER.same_cell**2 * usual * present + 1e-14)[has_edges].mean())

    def is_near(self, view: View) -> bool:
        """Return whether this is the same view, but for a small shift."""
        (dx, dy), _ = cv2.phaseCorrelate(view.edges, self._edges)
        if max(abs(dx) / _SIZE_PX[0], abs(dy) / _SIZE_PX[1]) > TAMPER.near_view:
            return False
        aligned = cv2.warpAffine(view.edges, np.array([[1, 0, dx], [0, 1, dy]], np.float32), _SIZE_PX)
        return (self.share_in_place(replace(view, edges=cast(Plane, aligned))) or 0) >= TAMPER.steady_view

    def judge(self, view: View, share_in_place: float) -> CameraCondition:
        blurred = view.sharpness < TAMPER.blurred * self._sharpness
        if share_in_place > TAMPER.lost_view and not blurred:
            return CameraCondition.OK
        if (view.grey >= TAMPER.glare_level).mean() > TAMPER.glare_share:
            return CameraCondition.BLINDED
        if _correlation(view.layout, self._layout) > TAMPER.same_layout:
            if view.brightness < TAMPER.dark_level and view.brightness < 0.7 * self.last.brightness + 5:
                return CameraCondition.OK  # The lights went out.
            if blurred:
                return CameraCondition.OUT_OF_FOCUS
        if share_in_place > TAMPER.lost_view:
            return CameraCondition.OK
        usual, present = (float(np.abs(edges).mean()) for edges in (self._edges, view.edges))
        if present < TAMPER.featureless * usual or view.contrast < 2 * TAMPER.faded_contrast:
            return CameraCondition.COVERED
        return CameraCondition.TURNED_AWAY
