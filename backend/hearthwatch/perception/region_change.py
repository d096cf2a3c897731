"""Tells whether a part of a camera's picture has changed, by its edges, which outlast a change of light."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import cv2
import numpy as np
from numpy.typing import NDArray

from hearthwatch.domain.frames import Frame
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import TrackedObject
from hearthwatch.perception.boxes import clipped, grown, pixels, scaled, shifted

CHANGED = 0.25  # A `difference` from here on is a change.
CHANGED_IN_NEW_LIGHT = 0.55  # A lamp or infrared moves shadows, and so edges too.
NEW_LIGHT_LEVELS = 10  # Half of the picture is this much brighter or darker.
REGION_PX = 32  # The side of a square with as many pixels as a region is reduced to.
OUTLINE, SURROUNDINGS = 0.1, 0.6  # Margins round a region, as shares of its sides.
EDGE_CONTRAST = 0.08  # The slope that is half an edge, in standard deviations of the surroundings.
MIN_SPREAD = 12.0  # In grey levels. Less than this is noise, and is not amplified.
WATCH_EVERY_S = 2.0
SETTLED_VIEWS = 3
AGAIN_AFTER_S = 30.0
_GREY_PX = 1280


@dataclass(frozen=True)
class RegionView:
    """The edges in and round a region, at one moment."""

    edges: NDArray[np.complex64]
    """Strength from 0 to 1, at twice the edge's angle, since infrared may swap light and dark."""
    inside: NDArray[np.bool_]
    light: NDArray[np.int16]
    """The whole picture in a few pixels."""

    @classmethod
    def of(cls, frame: Frame, region: Box) -> "RegionView":
        around = clipped(
            grown(region, SURROUNDINGS * region.width, SURROUNDINGS * region.height), Box(0, 0, 1, 1)
        )
        grey = frame.grey(min(frame.width, _GREY_PX))
        x1, y1, x2, y2 = np.multiply(around, grey.shape[::-1] * 2)
        crop = grey[int(y1) : math.ceil(y2), int(x1) : math.ceil(x2)].astype(np.float32)
        # The size follows from the region alone, so that streams of any size can be compared.
        scale = REGION_PX / math.sqrt(max(region.area, 1e-4))
        size = max(round(around.width * scale), 4), max(round(around.height * scale), 4)
        small = cv2.GaussianBlur(cv2.resize(crop, size, interpolation=cv2.INTER_AREA), (0, 0), 1)
        down, across = np.gradient(small / max(float(small.std()), MIN_SPREAD))
        squared = np.square(across + 1j * down)
        own = grown(region, OUTLINE * region.width, OUTLINE * region.height)
        inside = np.zeros(small.shape, bool)
        inside[pixels(scaled(shifted(own, -around.x1, -around.y1), scale))] = True
        light = cv2.resize(frame.grey(64), (16, 12), interpolation=cv2.INTER_AREA).astype(np.int16)
        return cls((squared / (np.abs(squared) + EDGE_CONTRAST**2)).astype(np.complex64), inside, light)

    def difference(self, other: "RegionView") -> float:
        """How much more the region's edges differ than those round it. A change of light moves both."""
        moved = cv2.GaussianBlur(np.abs(self.edges - other.edges), (0, 0), 2)
        around = np.quantile(moved[~self.inside], 0.7) if not self.inside.all() else 0
        return float(np.quantile(moved[self.inside], 0.8) - around)

    def differs_from(self, other: "RegionView") -> bool:
        is_relit = np.median(np.abs(self.light - other.light)) >= NEW_LIGHT_LEVELS
        return self.difference(other) >= (CHANGED_IN_NEW_LIGHT if is_relit else CHANGED)


@dataclass
class _Watched:
    usual: RegionView
    unusual: list[RegionView] = field(default_factory=list)


class RegionWatcher:
    """Notices when one of a live camera's regions has changed, and has come to rest."""

    def __init__(self) -> None:
        self.regions: Sequence[Box] = ()
        self._watched: dict[Box, _Watched] = {}
        self._looked_s = self._told_s = -math.inf

    def add(self, frame: Frame, objects: Sequence[TrackedObject]) -> Box | None:
        """Offer a frame, and return a region that has changed."""
        if not self.regions or frame.t_s - self._looked_s < WATCH_EVERY_S:
            return None
        self._looked_s, changed = frame.t_s, None
        self._watched = {region: each for region, each in self._watched.items() if region in self.regions}
        for region in dict.fromkeys(self.regions):
            if not any(
                each.label.is_object and not each.parked and each.box.overlap(region) for each in objects
            ):
                changed = region if self._has_changed(region, frame) else changed
        self._told_s = frame.t_s if changed else self._told_s
        return changed

    def _has_changed(self, region: Box, frame: Frame) -> bool:
        view = RegionView.of(frame, region)
        watched = self._watched.setdefault(region, _Watched(view))
        if not view.differs_from(watched.usual):
            self._watched[region] = _Watched(view)
            return False
        watched.unusual = [*(each for each in watched.unusual if not view.differs_from(each)), view]
        del watched.unusual[:-SETTLED_VIEWS]
        if len(watched.unusual) < SETTLED_VIEWS or frame.t_s - self._told_s < AGAIN_AFTER_S:
            return False
        self._watched[region] = _Watched(view)
        return True
