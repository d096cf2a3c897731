"""Finds where the action is in a picture, so that a model is shown that part of it."""

from collections.abc import Sequence

from hearthwatch.domain.frames import Frame
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label, TrackedObject
from hearthwatch.perception.boxes import around, centre, grown, hull, span


def interests(objects: Sequence[TrackedObject]) -> list[float]:
    """Rate each object. What is near, agitated, down on the ground or touching another says the most."""
    return [
        min(span(each.box) / 0.3, 1.0)
        * (
            0.5
            + 2 * each.measures.agitation
            + 3 * (each.label is Label.FLAMES)
            + min(max(each.measures.aspect - 0.6, 0), 1.0) * (each.box.y2 < 0.98 or each.box.y1 > 0.4)
            + 0.5 * any(other is not each and other.box.overlap(each.box) for other in objects)
        )
        for each in objects
    ]


def main_subjects(frames: Sequence[Sequence[TrackedObject]]) -> list[TrackedObject]:
    """Find the most eventful track in some frames' objects, and those within its reach."""
    totals: dict[int, float] = {}
    for objects in frames:
        for each, interest in zip(objects, interests(objects), strict=True):
            totals[each.track_id] = totals.get(each.track_id, 0) + interest
    if not totals:
        return []
    main_id = max(totals, key=totals.__getitem__)
    everything = [each for objects in frames for each in objects]
    main = [each.box for each in everything if each.track_id == main_id]
    reach = grown(hull(main), max(map(span, main)) / 2, 0)
    return [each for each in everything if reach.overlap(each.box)]


def square_round(boxes: Sequence[Box], frame: Frame, *, margin: float, at_least: float) -> Box:
    """Return a square round the boxes, in pixels. `at_least` is a share of the frame's shorter side."""
    width, height = frame.width, frame.height
    x1, y1, x2, y2 = hull(boxes)
    box = Box(x1 * width, y1 * height, x2 * width, y2 * height)
    side = max(margin * span(box), at_least * min(width, height))
    across, down = min(side, width), min(side, height)
    x, y = centre(box)
    middle = min(max(x, across / 2), width - across / 2), min(max(y, down / 2), height - down / 2)
    return around(middle, across, down)
