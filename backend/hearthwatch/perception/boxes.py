"""Arithmetic on boxes. Inside perception a `Box` is in pixels; a `TrackedObject` has fractions."""

import math
from collections.abc import Iterable

from hearthwatch.domain.geometry import Box, Point


def centre(box: Box) -> Point:
    """Return the middle of a box."""
    return (box.x1 + box.x2) / 2, (box.y1 + box.y2) / 2


def is_upright(box: Box) -> bool:
    """Tells whether a box is as tall and narrow as someone who stands."""
    return box.height > 1.5 * box.width


def span(box: Box) -> float:
    """Return the longer side, which measures an object's travel whatever its distance from the camera."""
    return max(box.x2 - box.x1, box.y2 - box.y1)


def distance(first: Box, second: Box) -> float:
    """Return the distance between two boxes' centres."""
    return math.dist(centre(first), centre(second))


def around(middle: Point, width: float, height: float) -> Box:
    """Return a box of this size round a point."""
    x, y = middle
    return Box(x - width / 2, y - height / 2, x + width / 2, y + height / 2)


def shifted(box: Box, dx: float, dy: float) -> Box:
    """Return the box moved by an offset."""
    return Box(box.x1 + dx, box.y1 + dy, box.x2 + dx, box.y2 + dy)


def grown(box: Box, dx: float, dy: float) -> Box:
    """Return the box with a margin on each side."""
    return Box(box.x1 - dx, box.y1 - dy, box.x2 + dx, box.y2 + dy)


def scaled(box: Box, factor: float) -> Box:
    """Return the box in an image that is `factor` times as large."""
    return Box(box.x1 * factor, box.y1 * factor, box.x2 * factor, box.y2 * factor)


def clipped(box: Box, bounds: Box) -> Box:
    """Return the part of the box that lies within the bounds."""
    x1, y1 = min(max(box.x1, bounds.x1), bounds.x2), min(max(box.y1, bounds.y1), bounds.y2)
    return Box(x1, y1, max(min(box.x2, bounds.x2), x1), max(min(box.y2, bounds.y2), y1))


def hull(boxes: Iterable[Box]) -> Box:
    """Return the smallest box that holds all of the boxes."""
    x1, y1, x2, y2 = zip(*boxes, strict=True)
    return Box(min(x1), min(y1), max(x2), max(y2))


def iou(first: Box, second: Box) -> float:
    """Return the intersection over union of two boxes."""
    shared = first.overlap(second)
    return shared / (first.area + second.area - shared) if shared else 0.0


def share_inside(box: Box, other: Box) -> float:
    """Return the share of the first box that the second covers."""
    shared = box.overlap(other)
    return shared / box.area if shared else 0.0


def is_near_edge(box: Box, picture: Box, sizes: float) -> bool:
    """Tell whether the box is within `sizes` of its own span from the frame's edge."""
    gap_px = min(box.x1 - picture.x1, box.y1 - picture.y1, picture.x2 - box.x2, picture.y2 - box.y2)
    return gap_px < sizes * span(box)


def pixels(box: Box, factor: float = 1.0) -> tuple[slice, slice]:
    """Return the rows and columns that a box touches, in an image that is `factor` times as large."""
    rows = slice(max(int(box.y1 * factor), 0), max(math.ceil(box.y2 * factor), 0))
    return rows, slice(max(int(box.x1 * factor), 0), max(math.ceil(box.x2 * factor), 0))
