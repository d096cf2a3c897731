"""Finds where a track began: at a door of the house, indoors, or at a vehicle that has just pulled in."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import timedelta
from itertools import pairwise

from hearthwatch.context.belonging.succession import Sighting, is_same_spot
from hearthwatch.context.loader import BatchContext
from hearthwatch.context.trajectories import PICTURE_EDGE, Trajectory, within_reach
from hearthwatch.domain.belonging import Explanation, Reason, Whereabouts
from hearthwatch.domain.events import TrackHistory
from hearthwatch.domain.geometry import Box, contains
from hearthwatch.domain.occurrences import Occurrence, OccurrenceKind
from hearthwatch.domain.zones import Zone, ZoneKind

# Someone may open a door well before they step into view, and a contact may report a moment late.
OPENED_BEFORE, OPENED_AFTER = timedelta(seconds=30), timedelta(seconds=3)
AT_THE_DOOR = timedelta(seconds=15)  # Whoever was seen outside this shortly before may have opened it.
DOOR_EMPTY_FOR = timedelta(minutes=2)
GETS_OUT_WITHIN = timedelta(minutes=10)  # Time enough to finish a call.
NEAR_EDGE = 5 * PICTURE_EDGE  # A walker is a step inside the picture by the time that they are detected.


def whereabouts_of(person: Trajectory, zones: Sequence[Zone]) -> Whereabouts:
    """Describe where a track began and went within one batch."""
    box, first, last = person.detections[0].box, person.stays[0].zone, person.stays[-1].zone
    is_at_edge = min(box.x1, 1 - box.x2) < NEAR_EDGE or box.y2 > 1 - PICTURE_EDGE
    is_on_street = first is not None and first.kind is ZoneKind.PUBLIC
    return Whereabouts(
        first_box=box,
        is_from_outside=(is_at_edge or is_on_street) and door_at(box, zones) is None,
        was_seen_to_appear=person.detections[0].measures.appeared,
        zone=person.zone,
        last_zone=last.kind if last else None,
    )


def door_at(box: Box, zones: Iterable[Zone]) -> Zone | None:
    """Return the marked door that someone stands in, by their feet or by their middle."""
    middle = box.feet[0], box.y2 - box.height / 2
    return next(
        (
            zone
            for zone in zones
            if zone.is_door and (contains(zone.corners, box.feet) or contains(zone.corners, middle))
        ),
        None,
    )


def openings(context: BatchContext, camera_id: int) -> Iterator[Occurrence]:
    """Yield the openings of the doors that a camera sees, and of those that are tied to no camera."""
    for each in context.occurrences:
        sensor = context.household.sensors.get(each.entry_id)
        if each.kind is OccurrenceKind.DOOR and sensor and sensor.camera_id in (None, camera_id):
            yield each


def went_in(history: TrackHistory, context: BatchContext) -> bool:
    """Tell whether the person went into the house: their track ended just as a door was opened."""
    return any(
        history.since < each.at - OPENED_AFTER and abs(history.until - each.at) <= AT_THE_DOOR / 3
        for each in openings(context, history.camera_id)
    )


def by_door_contact(
    person: Sighting, others: Sequence[Sighting], strangers: Collection[Sighting], context: BatchContext
) -> Iterator[Explanation]:
    """Yield an explanation for each opening of a door that the person may have come out by."""
    zones, camera_id = context.camera.zones, context.camera.id
    if any(zone.is_door for zone in zones) and person.where.is_from_outside:
        return
    outside = [each for each in others if each.history.camera_id == camera_id and not each.is_indoors]
    for opening in openings(context, camera_id):
        was_opened_from_outside = any(
            each.since < opening.at - OPENED_AFTER
            and each.until >= opening.at - AT_THE_DOOR
            and (each in strangers or each.until < person.since)
            for each in outside
        )
        if -OPENED_AFTER <= person.since - opening.at <= OPENED_BEFORE and not was_opened_from_outside:
            text = f"Came out when {opening.name} was opened"
            yield Explanation(reason=Reason.CAME_OUT, text=text, key=f"opening {opening.id}")
            if any(_follows_out(person, each, opening) for each in outside if each not in strangers):
                yield Explanation(reason=Reason.CAME_OUT, text=text, key=key_of(person.history))


def _follows_out(person: Sighting, leader: Sighting, opening: Occurrence) -> bool:
    """Tell whether someone came out behind another person, by appearing on the same spot."""
    return (
        opening.at - OPENED_AFTER <= leader.since < person.since
        and all(each.where.was_seen_to_appear and not each.where.is_from_outside for each in (person, leader))
        and is_same_spot(leader.where.first_box, person.where.first_box)
    )


def by_marked_door(
    person: Sighting, strangers: Iterable[Sighting], context: BatchContext
) -> Explanation | None:
    """Explain someone who appears in a marked door, unless it may be a stranger whom the tracker had lost."""
    door = door_at(person.where.first_box, context.camera.zones)
    was_empty = person.where.was_seen_to_appear and not any(
        each.history.camera_id == context.camera.id
        and each.since < person.since
        and each.until >= person.since - DOOR_EMPTY_FOR
        for each in strangers
    )
    if door is None or not was_empty:
        return None
    return Explanation(reason=Reason.CAME_OUT, text=f"Came out of {door.name}", key=key_of(person.history))


def vehicle_got_out_of(person: Sighting, vehicles: Iterable[TrackHistory]) -> TrackHistory | None:
    """Return the vehicle at which someone first appeared, of those that have lately moved at this camera."""
    if person.where.is_from_outside and not person.where.first_box.y2 > 1 - PICTURE_EDGE:
        return None
    return next(
        (
            vehicle
            for vehicle in vehicles
            if vehicle.since < person.since <= vehicle.until + GETS_OUT_WITHIN
            and within_reach(person.where.first_box, vehicle.box)
        ),
        None,
    )


def seconds_beside(person: Trajectory, vehicle: Box) -> float:
    """Return how long someone was within reach of a vehicle, walking round it or not."""
    return sum(
        (after.at - before.at).total_seconds()
        for before, after in pairwise(person.detections)
        if within_reach(after.box, vehicle)
    )


def key_of(history: TrackHistory) -> str:
    """Return an id for a track that stays the same across batches."""
    return f"track {history.camera_id} {history.track_id} {history.since.timestamp():.0f}"
