"""Computes each track's trajectory through a batch: its zones, and the parked vehicles that it stood at."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import groupby, pairwise
from math import dist
from typing import NamedTuple

from hearthwatch.domain.batches import Detection
from hearthwatch.domain.geometry import WHOLE_PICTURE, Box
from hearthwatch.domain.text import duration
from hearthwatch.domain.tracks import Label
from hearthwatch.domain.zones import Zone, ZoneKind, privacy, zone_at

# Walking is about 0.8 body heights a second. Someone who works at a door or a lock shifts far less.
STANDING_HEIGHTS_PER_S = 0.25
ARM_REACH = 0.2  # A person can touch a vehicle across a gap of this share of their height.
# Feet further below a vehicle than this share of the person's height are well in front of it.
IN_FRONT = 0.35
# Next to a vehicle, feet higher than this share of the way down its box are on the ground beyond it.
ALONGSIDE = 0.6
# No vehicle is lower than this share of a person beside it, and none is higher than the second.
HEIGHT_RATIOS = (0.35, 4.0)
# These two compare fractions of the picture's width with fractions of its height.
SLENDER = 2.5  # Such a box holds a whole figure, and not just head and shoulders above a roof.
MAX_VEHICLE = 2.6  # A vehicle this many person heights wide would be 6 m or more.
PICTURE_EDGE = 0.01
# A car lower than this share of the picture is over 10 m from a home camera's wide lens.
FAR_HEIGHT = 0.15
NEARER = 2.5  # People and vehicles differ less than this in height, so the rest is distance.


class Step(NamedTuple):
    """A stretch of a track, such as from one detection to the next."""

    start: datetime
    end: datetime


def seconds_of(steps: Iterable[Step]) -> float:
    """Add up the steps' lengths."""
    return sum((step.end - step.start).total_seconds() for step in steps)


@dataclass(frozen=True)
class ZoneDwell:
    """An unbroken stay in one zone, or outside all zones."""

    zone: Zone | None
    seconds: float


@dataclass(frozen=True)
class Trajectory:
    """One track's detections within a batch, with its stays in zones."""

    detections: tuple[Detection, ...]
    stays: tuple[ZoneDwell, ...]

    @property
    def last(self) -> Detection:
        """The latest detection. Its label is the most reliable, because a track's label is voted on."""
        return self.detections[-1]

    @property
    def track_id(self) -> int:
        return self.last.track_id

    @property
    def label(self) -> Label:
        return self.last.label

    @cached_property
    def since(self) -> datetime:
        return self.last.track_since

    @property
    def until(self) -> datetime:
        return self.last.at

    @property
    def seconds(self) -> float:
        return (self.until - self.since).total_seconds()

    @property
    def parked(self) -> bool:
        return all(detection.parked for detection in self.detections)

    @property
    def zone(self) -> ZoneKind | None:
        """The most private kind of zone visited."""
        return max((stay.zone.kind if stay.zone else None for stay in self.stays), key=privacy)

    @cached_property
    def appearance(self) -> tuple[float, ...]:
        return next((seen.appearance for seen in reversed(self.detections) if seen.appearance), ())

    def itinerary(self) -> str | None:
        """Describe the zones visited, such as `street 4 s, driveway 9 s, door 12 s; 25 s in all`."""
        named = [
            f"{stay.zone.name} ({stay.zone.kind}) {duration(stay.seconds)}"
            for stay in self.stays
            if stay.zone
        ]
        return f"{', '.join(named)}; {duration(self.seconds)} in all" if named else None


def build_trajectories(detections: Iterable[Detection], zones: Sequence[Zone]) -> list[Trajectory]:
    """Group detections into trajectories, in order of first appearance."""
    by_track = defaultdict(list)
    for detection in detections:
        by_track[detection.track_id].append(detection)
    trajectories = [Trajectory(_parked_all_along(track), _stays(track, zones)) for track in by_track.values()]
    return sorted(trajectories, key=lambda trajectory: (trajectory.since, trajectory.track_id))


def _parked_all_along(track: Sequence[Detection]) -> tuple[Detection, ...]:
    """Mark a vehicle's first detections as parked, if a later one shows that it has never moved."""
    proof = next((index for index, seen in enumerate(track) if seen.parked and seen.measures.motionless), 0)
    if not track[-1].label.is_vehicle:
        return tuple(track)
    return (*(seen._replace(parked=True) for seen in track[:proof]), *track[proof:])


def _stays(track: Sequence[Detection], zones: Sequence[Zone]) -> tuple[ZoneDwell, ...]:
    watched = [zone for zone in zones if zone.kind is not ZoneKind.IGNORE]
    entries = [
        (zone, next(run).at) for zone, run in groupby(track, lambda seen: zone_at(watched, seen.box.feet))
    ]
    leavings = [at for _, at in entries[1:]] + [track[-1].at]
    return tuple(
        ZoneDwell(zone, (left - came).total_seconds())
        for (zone, came), left in zip(entries, leavings, strict=True)
    )


def most_at_once(people: Sequence[Trajectory]) -> int:
    """Count the most people in view together, leaving out figures that never moved, such as a statue."""
    visitors = [person for person in people if not person.last.measures.motionless] or people[:1]
    spans = [(person.detections[0].at, person.until) for person in visitors]
    return max((sum(start <= moment <= end for start, end in spans) for moment, _ in spans), default=0)


def is_someone_elses(vehicle: Trajectory, trajectories: Sequence[Trajectory]) -> bool:
    """Return whether a vehicle stands in a public zone, or far behind the action and in no drawn zone."""
    zone, height = vehicle.stays[0].zone, vehicle.detections[0].box.height
    if zone and zone.kind is ZoneKind.PUBLIC:
        return True
    if height >= FAR_HEIGHT or (zone and zone.corners != WHOLE_PICTURE):
        return False
    return any(seen.box.height > NEARER * height for other in trajectories for seen in other.detections)


def seconds_at(person: Trajectory, vehicle: Trajectory) -> float:
    """Return how long the person stood within reach of the vehicle before it first moved."""
    return seconds_of(steps_at(person, vehicle))


def steps_at(person: Trajectory, vehicle: Trajectory) -> list[Step]:
    """Return the steps that `seconds_at` counts."""
    moved_at = next((seen.at for seen in vehicle.detections if not seen.parked), None)
    return [
        Step(before.at, after.at)
        for before, after in pairwise(person.detections)
        if (moved_at is None or after.at < moved_at)
        and within_reach(after.box, box := _box_at(vehicle, after.at))
        and not _is_beyond(after.box, box)
        and _stands(before, after)
    ]


def _is_beyond(person: Box, vehicle: Box) -> bool:
    """Return whether the person is next to the vehicle in the picture, but on the ground further back.

    Feet that the vehicle may hide say nothing, since the person's box then ends at its roof or bonnet.
    """
    x, y = person.feet
    return not vehicle.x1 <= x <= vehicle.x2 and y < vehicle.y1 + ALONGSIDE * vehicle.height


def _box_at(vehicle: Trajectory, at: datetime) -> Box:
    """Return where a parked vehicle was in the picture, which changes when the camera pans."""
    return next((seen for seen in reversed(vehicle.detections) if seen.at <= at), vehicle.detections[0]).box


def within_reach(person: Box, vehicle: Box) -> bool:
    """Return whether a person could touch a vehicle."""
    # Someone half out of the picture is more likely busy with what lies outside it, such as the door.
    in_full_view = person.x1 > PICTURE_EDGE and person.x2 < 1 - PICTURE_EDGE
    reach = ARM_REACH * person.height if in_full_view else 0
    beside = person.x1 < vehicle.x2 + reach and person.x2 > vehicle.x1 - reach
    on_its_ground = vehicle.y1 < person.y2 < vehicle.y2 + IN_FRONT * person.height
    lowest, highest = HEIGHT_RATIOS
    to_scale = lowest * person.height < vehicle.height < highest * person.height
    return beside and on_its_ground and to_scale and not _is_far_behind(person, vehicle)


def _is_far_behind(person: Box, vehicle: Box) -> bool:
    """Return whether the person is far behind a near vehicle, although their boxes overlap."""
    whole_figure = person.height > SLENDER * person.width
    behind = person.y2 < vehicle.y2 - person.height / 2
    return whole_figure and behind and vehicle.width > MAX_VEHICLE * person.height


def _stands(before: Detection, after: Detection) -> bool:
    height = max(before.box.height, after.box.height)
    pace = STANDING_HEIGHTS_PER_S * height * (after.at - before.at).total_seconds()
    return dist(before.box.feet, after.box.feet) <= pace
