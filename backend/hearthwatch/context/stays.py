"""Measures how long someone stayed: in a zone, on one spot, or low at a car."""

from dataclasses import replace
from itertools import groupby, pairwise
from math import dist

from hearthwatch.context.trajectories import PICTURE_EDGE, Trajectory, seconds_at
from hearthwatch.domain.batches import Detection
from hearthwatch.domain.tracks import Label
from hearthwatch.domain.zones import ZoneKind

CROUCHED_ASPECT = 0.7  # Width over height.
SAME_SPOT = 0.5  # Of a person's height.


def _on_the_spot(person: Trajectory) -> list[Detection]:
    """Select the detections at which someone has hardly moved in the last three seconds."""
    pairs = zip(person.detections, person.detections[3:], strict=False)
    return [now for then, now in pairs if dist(then.box.feet, now.box.feet) < SAME_SPOT * now.box.height]


def seconds_low_at(person: Trajectory, vehicle: Trajectory) -> float:
    """Return how long someone crouched or lay at a parked car. At a bike that is normal, and counts 0."""
    if vehicle.label in (Label.BICYCLE, Label.MOTORCYCLE):
        return 0
    runs = (tuple(run) for is_low, run in groupby(person.detections, _is_low) if is_low)
    return sum(seconds_at(replace(person, detections=run), vehicle) for run in runs)


def _is_low(seen: Detection) -> bool:
    return seen.measures.aspect >= CROUCHED_ASPECT and seen.box.y2 < 1 - PICTURE_EDGE


def seconds_in(person: Trajectory, kind: ZoneKind) -> float:
    """Return how long someone stood in zones of one kind."""
    return sum(stay.seconds for stay in person.stays if stay.zone and stay.zone.kind is kind)


def seconds_on_the_spot(person: Trajectory) -> float:
    """Return for how long someone was not walking anywhere."""
    standing = set(_on_the_spot(person))
    return sum(
        (now.at - then.at).total_seconds() for then, now in pairwise(person.detections) if now in standing
    )
