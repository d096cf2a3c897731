"""Links each person's broken tracks into a chain, so that later tracks inherit their explanation."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from math import dist
from operator import mul

from hearthwatch.context.reidentification import MIN_SIMILARITY
from hearthwatch.domain.belonging import Reason, Whereabouts
from hearthwatch.domain.events import TrackHistory
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.zones import ZoneKind
from hearthwatch.perception.appearance import is_grey

OVERLAP_S = 5  # A lost track lives on for a moment beside the one that replaces it.
HIDDEN_S = 10
HIDDEN_ON_THE_SPOT_S = 120  # A camera that reconnects is back by then.
BY_COLOURS_S = 10 * 60
NEXT_CAMERA_S = 30
UNLIKE = 0.8  # Under this similarity, clothes are another person's even in poor light.
SAME_SPOT = 0.5  # Of the person's height.


@dataclass(frozen=True, eq=False)
class Sighting:
    """One track of a person on the property, in this batch or in a recent event."""

    history: TrackHistory
    where: Whereabouts
    is_current: bool
    went_in: bool = False
    """A door was opened just as the track ended."""

    @property
    def since(self) -> datetime:
        return self.history.since

    @property
    def until(self) -> datetime:
        return self.history.until

    @property
    def is_indoors(self) -> bool:
        return self.where.zone is ZoneKind.INDOOR


Chain = list[Sighting]
"""The tracks of one person, in order."""


def build_chains(sightings: Sequence[Sighting]) -> list[Chain]:
    """Give each track one successor at most, the surest pairs first. Return the chains in order."""
    ordered = sorted(sightings, key=lambda each: each.since)
    pairs = [
        (rank, abs((after.since - before.until).total_seconds()), before, after)
        for index, after in enumerate(ordered)
        for before in ordered[:index]
        if (rank := _rank(before, after)) is not None
    ]
    successors: dict[Sighting, Sighting] = {}
    followers = set()
    for _, _, before, after in sorted(pairs, key=lambda pair: pair[:2]):
        if before not in successors and after not in followers:
            successors[before] = after
            followers.add(after)
    chains = [[each] for each in ordered if each not in followers]
    for chain in chains:
        while successor := successors.get(chain[-1]):
            chain.append(successor)
    return chains


def _rank(before: Sighting, after: Sighting) -> int | None:
    """Rank two tracks as one person, from 0 for the surest, or return None for different people."""
    gap_s = (after.since - before.until).total_seconds()
    is_same_camera = before.history.camera_id == after.history.camera_id
    if gap_s > BY_COLOURS_S or (is_same_camera and gap_s < -OVERLAP_S):
        return None
    is_on_the_spot = is_same_camera and is_same_spot(before.history.box, after.where.first_box)
    if is_on_the_spot and gap_s <= HIDDEN_S and not (before.went_in and after.where.is_from_outside):
        return 0
    similarity, has_colours = _similarity(before.history.appearance, after.history.appearance)
    if has_colours and similarity >= MIN_SIMILARITY:
        return 1
    if similarity < UNLIKE or gap_s < -OVERLAP_S:
        return None
    if not is_same_camera:
        return 3 if _may_be_next_camera(before, after, gap_s) else None
    hidden_s = HIDDEN_ON_THE_SPOT_S if is_on_the_spot else HIDDEN_S
    return 2 if gap_s <= hidden_s and not after.where.is_from_outside and not before.went_in else None


def _may_be_next_camera(before: Sighting, after: Sighting, gap_s: float) -> bool:
    if after.is_indoors:
        return gap_s <= NEXT_CAMERA_S
    if before.is_indoors:  # Tracks end indoors all evening, so only one that appears as from a door follows.
        return gap_s <= HIDDEN_S and not after.where.is_from_outside
    came_out = before.where.explanation and before.where.explanation.reason is not Reason.ARRIVED
    has_gone_in = before.went_in or (before.where.last_zone is ZoneKind.ENTRY and not came_out)
    return gap_s <= NEXT_CAMERA_S and not has_gone_in


def _similarity(one: tuple[float, ...], other: tuple[float, ...]) -> tuple[float, bool]:
    """Return the similarity of two people's clothes, and whether both were seen in colour.

    Clothes that cannot be compared get a similarity of 1.
    """
    if not one or len(one) != len(other) or is_grey(one) != is_grey(other):
        return 1, False
    return sum(map(mul, one, other)), not is_grey(one)


def is_same_spot(one: Box, other: Box) -> bool:
    """Return whether two boxes of people stand within a step of each other."""
    return dist(one.feet, other.feet) <= SAME_SPOT * min(one.height, other.height)
