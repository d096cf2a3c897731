"""Measures how long someone stayed: in a zone, on one spot, or low at a car."""

from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from itertools import groupby, pairwise
from math import dist

from hearthwatch.context.trajectories import PICTURE_EDGE, Step, Trajectory, seconds_of, steps_at
from hearthwatch.domain.batches import Detection
from hearthwatch.domain.tracks import Label
from hearthwatch.domain.zones import Zone, ZoneKind

CROUCHED_ASPECT = 0.7  # Width over height.
SAME_SPOT = 0.5  # Of a person's height.


def _on_the_spot(person: Trajectory) -> list[Detection]:
    """Select the detections at which someone has hardly moved in the last three seconds."""
    pairs = zip(person.detections, person.detections[3:], strict=False)
    return [now for then, now in pairs if dist(then.box.feet, now.box.feet) < SAME_SPOT * now.box.height]


def seconds_low_at(person: Trajectory, vehicle: Trajectory) -> float:
    """Return how long someone crouched or lay at a parked car. At a bike that is normal, and counts 0."""
    return seconds_of(steps_low_at(person, vehicle))


def steps_low_at(person: Trajectory, vehicle: Trajectory) -> list[Step]:
    """Return the steps that `seconds_low_at` counts."""
    if vehicle.label in (Label.BICYCLE, Label.MOTORCYCLE):
        return []
    runs = (tuple(run) for is_low, run in groupby(person.detections, _is_low) if is_low)
    return [step for run in runs for step in steps_at(replace(person, detections=run), vehicle)]


def _is_low(seen: Detection) -> bool:
    return seen.measures.aspect >= CROUCHED_ASPECT and seen.box.y2 < 1 - PICTURE_EDGE


def seconds_in(person: Trajectory, kind: ZoneKind) -> float:
    """Return how long someone stood in zones of one kind."""
    return sum(stay.seconds for stay in person.stays if stay.zone and stay.zone.kind is kind)


def steps_in(person: Trajectory, is_meant: Callable[[Zone], bool]) -> list[Step]:
    """Return someone's stays in the zones that pass a test."""
    steps, start = [], person.detections[0].at
    for stay in person.stays:
        end = start + timedelta(seconds=stay.seconds)
        if stay.zone and is_meant(stay.zone):
            steps.append(Step(start, end))
        start = end
    return steps


def seconds_on_the_spot(person: Trajectory) -> float:
    """Return for how long someone was not walking anywhere."""
    return seconds_of(steps_on_the_spot(person))


def steps_on_the_spot(person: Trajectory) -> list[Step]:
    """Return the steps that `seconds_on_the_spot` counts."""
    standing = {seen.at for seen in _on_the_spot(person)}
    return [Step(then.at, now.at) for then, now in pairwise(person.detections) if now.at in standing]
