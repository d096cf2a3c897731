"""Finds what moves, against a background model with a variance for each pixel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from hearthwatch.domain.frames import Image
from hearthwatch.domain.geometry import Box, Polygon
from hearthwatch.perception.boxes import around, grown, pixels, scaled
from hearthwatch.perception.motion.config import BACKGROUND

_LOG_LEVELS = np.log(np.arange(256, dtype=np.float32) + BACKGROUND.black_level)
_JOIN = np.ones((5, 3), np.uint8)  # Taller than wide: it joins a head to its legs, not two people.
_SOLID = np.ones((7, 7), np.uint8)
_GRAIN = np.ones((3, 3), np.uint8)
_LIGHT_CELL_PX = 12
_OUTLINE_PX = 32

Plane = NDArray[Any]


@dataclass(frozen=True, slots=True)
class MotionResult:
    """The foreground of one frame, as small planes."""

    foreground: Plane
    """1 where the picture differs from the background."""
    changing: Plane
    """1 where it also differs from the last frame."""
    earlier_foreground: Plane
    brightness: Plane
    background: Plane
    scale: float
    """Of these planes, against the source."""
    was_reset: bool = False
    """The light has changed or the camera has turned, so this frame tells nothing of motion."""
    _extents: dict[tuple[Box, ...], tuple[float, Box]] = field(default_factory=dict)
    """The tracker asks several times in a frame about the same box."""

    def foreground_share(self, box: Box) -> float:
        return _share(self.foreground[pixels(box, self.scale)])

    def changing_share(self, box: Box) -> float:
        return _share(self.changing[pixels(box, self.scale)])

    def foreground_in(self, box: Box, known: Sequence[Box]) -> tuple[float, Box]:
        """Returns the area and the extent of the foreground in a box, outside the known objects."""
        near = [other for other in known if _with_limbs(other).overlap(grown(box, *[2 / self.scale] * 2))]
        if (key := (box, *near)) not in self._extents:
            self._extents[key] = self._extent(box, near)
        return self._extents[key]

    def _extent(self, box: Box, known: Sequence[Box]) -> tuple[float, Box]:
        rows, columns = pixels(box, self.scale)
        mask = self._unknown(known)[rows, columns]
        moments = cv2.moments(_moving_pieces(mask, self.changing[rows, columns]))
        count = max(moments["m00"], 1.0)
        x, y = columns.start + moments["m10"] / count + 0.5, rows.start + moments["m01"] / count + 0.5
        # An ellipse is four standard deviations across.
        width, height = (4 * math.sqrt(max(moments[name] / count, 0.25)) for name in ("mu20", "mu02"))
        return np.count_nonzero(mask) / self.scale**2, scaled(around((x, y), width, height), 1 / self.scale)

    def is_foreground(self, points: Plane) -> Plane:
        height, width = self.foreground.shape
        columns, rows = np.clip(points * self.scale, 0, (width - 1, height - 1)).astype(int).T
        return np.asarray(self.foreground[rows, columns] > 0)

    def is_scenery(self, box: Box) -> bool:
        """The box shows what the background shows, if perhaps in another light."""
        area = pixels(box, self.scale)
        now, usual = _detail(self.brightness[area]), _detail(self.background[area])
        strong, usually_strong = float(np.linalg.norm(now)), float(np.linalg.norm(usual))
        alike = float(now @ usual) > BACKGROUND.scenery_similarity * strong * usually_strong
        return alike and usually_strong >= BACKGROUND.faint_trace * strong

    def blobs(self, known: Sequence[Box]) -> list[Box]:
        """Boxes around whatever moves outside the known objects."""
        if cv2.countNonZero(self.changing) < BACKGROUND.min_blob_px / 2:
            return []
        mask = self._unknown(known)
        contours = _contours(mask)
        if len(contours) > BACKGROUND.max_blobs:
            solid = cv2.morphologyEx(mask, cv2.MORPH_OPEN, _SOLID)
            mask = cv2.bitwise_or(cv2.bitwise_and(mask, self.earlier_foreground), solid)
            contours = _contours(cv2.morphologyEx(mask, cv2.MORPH_OPEN, _GRAIN))
        blobs = []
        for x, y, width, height in map(cv2.boundingRect, contours):
            area = np.s_[y : y + height, x : x + width]
            size_px = cv2.countNonZero(mask[area])
            if (
                size_px >= BACKGROUND.min_blob_px
                and np.count_nonzero(self.changing[area] & mask[area]) > size_px / 8
            ):
                blobs.append(scaled(Box(x, y, x + width, y + height), 1 / self.scale))
        return blobs

    def _unknown(self, known: Sequence[Box]) -> Plane:
        mask = self.foreground.copy()
        for box in known:
            mask[pixels(_with_limbs(box), self.scale)] = 0
        return mask


def _with_limbs(box: Box) -> Box:
    return grown(box, box.width / 4, box.height / 10)


def _contours(mask: Plane) -> Sequence[Plane]:
    return cv2.findContours(cv2.dilate(mask, _JOIN), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]


def _moving_pieces(mask: Plane, changing: Plane) -> Plane:
    """Keeps the connected pieces in which something moves, or all of them if nothing does.

    Someone who was in view when the background was learnt leaves a ghost: foreground that never moves.
    """
    moving = (mask & changing).view(bool)
    if np.count_nonzero(moving) < BACKGROUND.min_blob_px:
        return mask
    count, pieces = cv2.connectedComponents(cv2.dilate(mask, _JOIN))
    moves = np.bincount(pieces[moving], minlength=count) > 0
    return mask if moves[1:].all() else np.asarray(mask * moves[np.asarray(pieces)])


def outline(log_brightness: Plane) -> Plane:
    """The fine detail of a patch, which light hardly changes: of unit length, to compare by dot product."""
    detail = _detail(log_brightness)
    return np.asarray(detail / (np.linalg.norm(detail) + 1e-6))


def _detail(log_brightness: Plane) -> Plane:
    if not log_brightness.size:
        return np.zeros(_OUTLINE_PX**2, np.float32)
    patch = cv2.resize(log_brightness, (_OUTLINE_PX, _OUTLINE_PX), interpolation=cv2.INTER_AREA)
    return np.asarray(cv2.blur(patch, (3, 3)) - cv2.blur(patch, (7, 7))).ravel()


def _share(mask: Plane) -> float:
    return cv2.countNonZero(mask) / mask.size if mask.size else 0.0


@dataclass(frozen=True, slots=True)
class StaticSceneCheck:
    """Tells whether anything has changed at all, for far less than finding what moves."""

    reference: Image
    levels: Plane
    """The change of each pixel, in grey levels, that would make it foreground."""

    def passes(self, thumbnail: Image) -> bool:
        changed = cv2.compare(cv2.absdiff(thumbnail, self.reference), self.levels, cv2.CMP_GT)
        return (
            cv2.countNonZero(changed)
            < BACKGROUND.min_blob_px * (BACKGROUND.thumbnail_width_px / BACKGROUND.width_px) ** 2
        )


class MotionDetector:
    """Background subtraction that is not misled by changes of light."""

    def __init__(self, grey: Image, source_width_px: int) -> None:
        self._scale = grey.shape[1] / source_width_px
        self._last = _log_brightness(grey)
        self._background = self._last.copy()
        self._variance = np.zeros_like(self._last)
        self._min_energy = np.full_like(self._last, BACKGROUND.min_contrast**2)  # Quicker than a scalar.
        self._watched = np.ones(grey.shape, np.uint8)
        self._foreground = np.zeros_like(self._watched)
        self._energy: Plane | None = None
        """Of the last frame, which is learnt only once it is known who was in it."""
        self._age_s = 0.0

    def static_check(self, thumbnail: Image) -> StaticSceneCheck:
        """For the frames after the one of which `thumbnail` is a tiny copy."""
        size_px = thumbnail.shape[::-1]
        contrast = np.sqrt(
            np.maximum(cv2.resize(self._variance, size_px) * BACKGROUND.sigmas**2, BACKGROUND.min_contrast**2)
        )
        levels = cv2.convertScaleAbs(contrast * (thumbnail + np.float32(BACKGROUND.black_level)))
        levels[cv2.resize(self._watched, size_px) == 0] = 255
        return StaticSceneCheck(thumbnail, levels)

    def ignore(self, polygons: Sequence[Polygon]) -> None:
        self._watched[:] = 1
        for polygon in polygons:
            corners = np.round(np.array(polygon) * self._watched.shape[::-1]).astype(np.int32)
            cv2.fillPoly(self._watched, [corners], (0,))

    def find(
        self,
        grey: Image,
        elapsed_s: float,
        objects: Sequence[Box],
        static_s: float = 0,
        *,
        reset: bool = False,
    ) -> MotionResult:
        """Finds the foreground. The background does not learn `objects`, however long they stand.

        `static_s` is for how much of the elapsed time the picture was seen to stay like the last frame.
        """
        self._learn_last(elapsed_s, static_s, objects)
        now = _log_brightness(grey)
        change = now - self._last
        self._last = now
        difference = now - self._background
        unlit = difference - cv2.resize(_light_change(difference), grey.shape[::-1])
        limit = np.maximum(self._variance * BACKGROUND.sigmas**2, self._min_energy)
        # The smaller of the two: beside a large subject, the estimate of the light is itself wrong.
        energy = np.minimum(difference * difference, unlit * unlit)
        foreground = (energy > limit).view(np.uint8) & self._watched
        if reset or _is_relit(_light_change(change)) or _share(foreground) > BACKGROUND.lighting_share:
            self._background, self._energy = now.copy(), None
            nothing = self._foreground = np.zeros_like(foreground)
            return MotionResult(nothing, nothing, nothing, now, now, self._scale, was_reset=True)
        changing = (np.abs(change) > BACKGROUND.min_contrast * 0.7).view(np.uint8) & foreground
        self._energy = np.minimum(energy, limit)
        earlier, self._foreground = self._foreground, foreground
        return MotionResult(foreground, changing, earlier, now, self._background, self._scale)

    def _learn_last(self, elapsed_s: float, static_s: float, objects: Sequence[Box]) -> None:
        if self._energy is None:
            return
        scenery = np.ones(self._last.shape, np.uint8)
        for box in objects:
            scenery[pixels(box, self._scale)] = 0
        self._age_s += elapsed_s
        shown_s = min(elapsed_s, BACKGROUND.max_frame_s)
        background_rate = self._rate(max(shown_s, static_s), BACKGROUND.background_memory_s)
        cv2.accumulateWeighted(self._last, self._background, background_rate, scenery)
        cv2.accumulateWeighted(
            self._energy, self._variance, self._rate(shown_s, BACKGROUND.variance_memory_s), scenery
        )

    def _rate(self, shown_s: float, memory_s: float) -> float:
        """A young background learns quickly."""
        return 1 - math.exp(-shown_s / min(memory_s, self._age_s + 1))


def _log_brightness(grey: Image) -> Plane:
    return cv2.LUT(cv2.blur(grey, (3, 3)), _LOG_LEVELS)


def _light_change(difference: Plane) -> Plane:
    """The broad, smooth part of a difference, in coarse cells: light does that, and things do not."""
    height, width = difference.shape
    coarse = cv2.resize(difference, (max(width // _LIGHT_CELL_PX, 1), max(height // _LIGHT_CELL_PX, 1)))
    return cv2.medianBlur(coarse, 5)


def _is_relit(light: Plane) -> bool:
    return bool(light.min() > BACKGROUND.lighting_step or light.max() < -BACKGROUND.lighting_step)
