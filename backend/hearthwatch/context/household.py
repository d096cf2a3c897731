"""Matches tracks against the household's members, vehicles, pets and expected visits."""

from collections.abc import Iterator, Mapping, Sequence, Set
from datetime import datetime

from hearthwatch.domain.events import TrackHistory
from hearthwatch.domain.household import Excuse, Household, Match
from hearthwatch.domain.plates import plate_characters
from hearthwatch.domain.tracks import Attributes

# OCR confuses these characters. Any other difference means another plate.
_LOOKALIKES = str.maketrans("OQDILZSGB", "000112568")


def match_plate(reading: str, household: Household, track_id: int | None = None) -> Match | None:
    """Return the household's vehicle with this plate, allowing for look-alike characters."""
    read = plate_characters(reading)
    matches = [
        Match(kind="vehicle", id=vehicle_id, name=vehicle.name, track_id=track_id, certain=known == read)
        for vehicle_id, vehicle in household.vehicles.items()
        if (known := plate_characters(vehicle.plate))
        and known.translate(_LOOKALIKES) == read.translate(_LOOKALIKES)
    ]
    return max(matches, key=lambda match: match.certain, default=None)


def match_tracks(
    household: Household, histories: Sequence[TrackHistory], attributes: Mapping[int, Attributes]
) -> Iterator[Match]:
    for history in histories:
        seen = attributes[history.track_id]
        if history.member_id in household.members:
            name = household.members[history.member_id].name
            yield Match(kind="member", id=history.member_id, name=name, track_id=history.track_id)
        if seen.plate and (vehicle := match_plate(seen.plate, household, history.track_id)):
            yield vehicle
        for pet_id, pet in household.pets.items():
            if pet.species.casefold() == seen.species:
                yield Match(kind="pet", id=pet_id, name=pet.name, track_id=history.track_id, certain=False)
                break


def match_visits(
    household: Household, camera_id: int, local: datetime, needs: Set[Excuse]
) -> tuple[Match, ...]:
    """Return the visits that are expected at this camera and time, and that excuse all that is needed."""
    return tuple(
        Match(kind="visit", id=visit_id, name=visit.name, certain=False)
        for visit_id, visit in household.visits.items()
        if visit.hours.holds(local)
        and (not visit.camera_ids or camera_id in visit.camera_ids)
        and needs <= set(visit.excuses)
    )
