"""Chooses the few seconds of an open batch that the vision model looks at, and draws each as a 2×2 grid."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hearthwatch.cameras.subjects import interests, main_subjects, square_round
from hearthwatch.domain.frames import Frame, Image
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label, TrackedObject
from hearthwatch.perception.boxes import hull, pixels
from hearthwatch.perception.image_ops import resized

FRAME_GAP_S = 0.95  # Four frames then span three seconds, which holds a blow, a fall or a grab.
FIRST_WINDOW_S = 4.0
WINDOW_GAP_S = 9.0  # A small model on a slow processor needs most of this for one window.
MIN_NEW_S = 1.5  # A last window must show at least this much that the one before did not.
CELL_PX = 256
MARGIN = 1.25
MIN_CROP = 0.4  # Of the frame's shorter side. The model needs the floor, the door or the car as well.
_INSPECTED = (Label.PERSON, Label.FLAMES, Label.MOTION)


@dataclass(frozen=True)
class _Sample:
    frame: Frame
    objects: Sequence[TrackedObject]


@dataclass(frozen=True)
class Window:
    """Four frames of one place, oldest first, and the tracks that they show."""

    grid: Image
    from_s: float
    until_s: float
    boxes: tuple[tuple[int, Box], ...]
    """Track ids, with the part of the frame that each covered."""
    frames: tuple[Frame, ...]
    region: Box
    """The part of the frames that the grid shows, from 0 to 1."""


def draw_grid(crops: Sequence[Image]) -> Image:
    """Lay four crops out as one square picture."""
    cells = [resized(crop, (CELL_PX, CELL_PX)) for crop in crops]
    return np.vstack([np.hstack(cells[:2]), np.hstack(cells[2:])])


class WindowSampler:
    """Keeps the most eventful window of each stretch of a batch. It converts no pixels until one is due."""

    def __init__(self) -> None:
        self._recent: deque[_Sample] = deque(maxlen=4)
        self._latest: _Sample | None = None
        self._best: tuple[float, list[_Sample]] | None = None
        self._due_s: float | None = None
        self._shown_until_s = self._active_s = -math.inf

    def add(self, frame: Frame, objects: Sequence[TrackedObject], *, is_quiet: bool = False) -> Window | None:
        """Offer a frame, and return a window if one is due. A quiet camera keeps only one frame in memory."""
        objects = [each for each in objects if _is_inspected(each)]
        last = self._recent[-1].frame if self._recent else None
        if last and (last.width, last.height) != (frame.width, frame.height):
            self._recent.clear()
        if objects:
            self._active_s, self._latest = frame.t_s, _Sample(frame, objects)
            self._due_s = self._due_s or max(
                frame.t_s + FIRST_WINDOW_S, self._shown_until_s + WINDOW_GAP_S / 2
            )
        if last is None or frame.t_s - last.t_s >= FRAME_GAP_S:
            if is_quiet and self._due_s is None:
                self._recent.clear()
            self._recent.append(_Sample(frame, objects))
            if len(self._recent) == 4:
                self._consider(list(self._recent))
        if self._due_s is None:
            return None
        if frame.t_s - self._active_s >= 2 * FRAME_GAP_S:
            return self.flush()
        if frame.t_s < self._due_s:
            return None
        self._due_s = frame.t_s + WINDOW_GAP_S
        return self._take()

    def flush(self) -> Window | None:
        """Return the best window that has not been shown, now that the action has ended."""
        if self._latest and self._recent and self._latest.frame.t_s > self._recent[-1].frame.t_s:
            self._consider([*self._recent, self._latest][-4:])  # A clip may end a moment after the act.
        elif self._best is None and self._due_s is not None:
            self._consider(list(self._recent))  # A still or a short clip has fewer than four frames.
        self._due_s = self._latest = None
        return self._take()

    def _consider(self, samples: list[_Sample]) -> None:
        is_new = bool(samples) and samples[-1].frame.t_s - self._shown_until_s >= MIN_NEW_S
        if is_new and any(sample.objects for sample in samples):
            interest = sum(max(interests(sample.objects), default=0) for sample in samples)
            if self._best is None or interest >= self._best[0]:
                self._best = interest, samples

    def _take(self) -> Window | None:
        best, self._best = self._best, None
        if best is None:
            return None
        samples = best[1]
        self._shown_until_s = samples[-1].frame.t_s
        shown = main_subjects([sample.objects for sample in samples])
        crop = square_round([each.box for each in shown], samples[0].frame, margin=MARGIN, at_least=MIN_CROP)
        frames = tuple(samples[index * len(samples) // 4].frame for index in range(4))
        width, height = frames[0].width, frames[0].height
        region = Box(crop.x1 / width, crop.y1 / height, crop.x2 / width, crop.y2 / height)
        boxes = tuple(
            (track_id, hull(each.box for each in shown if each.track_id == track_id))
            for track_id in dict.fromkeys(each.track_id for each in shown)
        )
        grid = draw_grid([frame.bgr()[pixels(crop)] for frame in frames])
        return Window(grid, samples[0].frame.t_s, self._shown_until_s, boxes, frames, region)


def _is_inspected(tracked: TrackedObject) -> bool:
    may_be_person = tracked.label is Label.ANIMAL and tracked.measures.person_share >= 0.2
    return tracked.label in _INSPECTED or may_be_person
