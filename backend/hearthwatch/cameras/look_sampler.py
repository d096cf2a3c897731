"""Chooses what the image model looks at: about once a second the action, and now and then the whole view."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.typing import NDArray

from hearthwatch.cameras.subjects import main_subjects, square_round
from hearthwatch.domain.frames import Frame, Image
from hearthwatch.domain.geometry import Box, Polygon
from hearthwatch.domain.looks import LOOK_PX
from hearthwatch.domain.tracks import Label, TrackedObject
from hearthwatch.perception.boxes import grown, pixels
from hearthwatch.perception.image_ops import resized

# The pause between looks, in seconds, for subjects who are calm, who move, and who are agitated together.
CALM_S, MOVING_S, AGITATED_S = 1.95, 0.95, 0.55
CALM, AGITATED = 0.1, 0.2  # The share of a box that changes between frames.
MARGIN = 1.5
GLARE = 215  # In video, white has a luma of 235.
GLARE_MARGIN = 2.5
MIN_CROP = 0.3  # Of the frame's shorter side.
CHANGED_SHARE, CHANGED_LEVELS = 0.002, 25
# A view that never stops changing, such as a tree's, is looked at ever less often.
BACK_OFF, BESIDE_SUBJECTS_S, AT_LEAST_EVERY_S = 0.25, 5.0, 30.0
_THUMBNAIL_PX = 96
WHOLE_VIEW = Box(0, 0, 1, 1)


@dataclass(frozen=True)
class Crop:
    """A square picture for the image model, and what it shows."""

    bgr: Image
    t_s: float
    region: Box
    """The part of the frame, from 0 to 1."""
    track_ids: tuple[int, ...]
    """Empty for the whole view, and for a glare."""
    unchanged_s: float = 0
    """For how long nothing had changed in the picture, away from any person."""


class LookSampler:
    """Picks crops from one camera's frames. It converts no pixels in colour until one is due."""

    def __init__(self) -> None:
        self.ignored: Sequence[Polygon] = ()
        self._subjects_s = self._view_s = self._compared_s = -math.inf
        self._changing_since_s = self._changed_s = -math.inf
        self._showed_glare = False
        self._thumbnail: Image | None = None

    def add(self, frame: Frame, objects: Sequence[TrackedObject]) -> Crop | None:
        """Offer a frame with its moving objects, and return a crop if one is due."""
        subjects = main_subjects([[each for each in objects if not each.label.is_vehicle]])
        if subjects and frame.t_s - self._subjects_s >= _pause_s(subjects):
            self._subjects_s = frame.t_s
            square = square_round([each.box for each in subjects], frame, margin=MARGIN, at_least=MIN_CROP)
            crop = _crop(frame, square, tuple(each.track_id for each in subjects))
            return replace(crop, unchanged_s=frame.t_s - self._changed_s)
        if frame.t_s - self._compared_s < MOVING_S:
            return None
        self._compared_s, before = frame.t_s, self._thumbnail
        after = self._thumbnail = self._masked(frame.grey(_THUMBNAIL_PX))
        if before is None or before.shape != after.shape:
            return self._whole_view(frame) if frame.is_still else None
        changed = _changed_beside(objects, before, after)
        if changed.mean() < CHANGED_SHARE or not self._is_view_due(frame.t_s, bool(subjects)):
            return None
        # A fire is small at first and lost in the whole view, so every other look goes to a glare.
        glare = None if self._showed_glare else _glare(changed, before, after)
        self._view_s, self._showed_glare = frame.t_s, glare is not None
        if glare:
            return _crop(frame, square_round([glare], frame, margin=GLARE_MARGIN, at_least=MIN_CROP), ())
        return self._whole_view(frame)

    def _is_view_due(self, t_s: float, has_subjects: bool) -> bool:
        if t_s - self._changed_s > AT_LEAST_EVERY_S:
            self._changing_since_s = t_s
        self._changed_s = t_s
        pause_s = min(BACK_OFF * (t_s - self._changing_since_s), AT_LEAST_EVERY_S)
        return t_s - self._view_s >= max(pause_s, BESIDE_SUBJECTS_S * has_subjects)

    def _whole_view(self, frame: Frame) -> Crop:
        return Crop(self._masked(resized(frame.bgr(), (LOOK_PX, LOOK_PX))), frame.t_s, WHOLE_VIEW, ())

    def _masked(self, picture: Image) -> Image:
        if not self.ignored:
            return picture
        corners = [(np.array(polygon) * picture.shape[1::-1]).astype(np.int32) for polygon in self.ignored]
        return np.asarray(cv2.fillPoly(picture.copy(), corners, (0, 0, 0)), np.uint8)


def _crop(frame: Frame, square_px: Box, track_ids: tuple[int, ...]) -> Crop:
    x1, y1, x2, y2 = square_px
    region = Box(x1 / frame.width, y1 / frame.height, x2 / frame.width, y2 / frame.height)
    return Crop(resized(frame.bgr()[pixels(square_px)], (LOOK_PX, LOOK_PX)), frame.t_s, region, track_ids)


def _changed_beside(objects: Sequence[TrackedObject], before: Image, after: Image) -> NDArray[np.bool_]:
    """Mark the pixels that have changed away from any person, who gets a crop anyway."""
    changed = np.asarray(cv2.absdiff(before, after) > CHANGED_LEVELS)
    height, width = changed.shape
    for x1, y1, x2, y2 in (each.box for each in objects if each.label is Label.PERSON):
        box = Box(x1 * width, y1 * height, x2 * width, y2 * height)
        changed[pixels(grown(box, box.height / 2, box.height / 4))] = False
    return changed


def _glare(changed: NDArray[np.bool_], before: Image, after: Image) -> Box | None:
    """Find the overexposed patch whose outline changes most, as a white-hot fire's does."""
    either, both = np.maximum(before, after) >= GLARE, np.minimum(before, after) >= GLARE
    count, patches, boxes, _ = cv2.connectedComponentsWithStats(either.astype(np.uint8))
    outline = either & ~both & cv2.dilate(changed.astype(np.uint8), np.ones((3, 3), np.uint8)).astype(bool)
    flicker = np.bincount(patches[outline], minlength=count) * (
        np.bincount(patches[both], minlength=count) > 0
    )
    if flicker.max() < CHANGED_SHARE * changed.size / 2:
        return None
    (x, y, across, down), (height, width) = boxes[flicker.argmax(), :4].tolist(), changed.shape
    return Box(x / width, y / height, (x + across) / width, (y + down) / height)


def _pause_s(subjects: Sequence[TrackedObject]) -> float:
    agitations = [each.measures.agitation for each in subjects if each.label is Label.PERSON]
    if sum(agitation >= AGITATED for agitation in agitations) > 1:
        return AGITATED_S
    is_calm = max(agitations, default=0) < CALM and all(each.label is not Label.FLAMES for each in subjects)
    return CALM_S if is_calm else MOVING_S
