"""Why someone whose face is not known is taken to be one of the household."""

from datetime import datetime
from enum import StrEnum

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.zones import ZoneKind


class Reason(StrEnum):
    """The kinds of explanation. Each is an evidence code too."""

    ARRIVED = "arrived"
    CAME_OUT = "came_out"
    WAS_INDOORS = "was_indoors"
    CAME_BY_CAR = "came_by_car"
    OURS = "ours"
    ROUTINE = "routine"


class Explanation(FrozenModel):
    """One sign of belonging. It covers one person, and cancels their presence but never harm."""

    reason: Reason
    text: str
    key: str = ""
    """What it rests on, such as one opening of a door. Two people in view cannot share a key."""
    since: datetime | None = None
    """When the person whom it covers was first seen."""


class Whereabouts(FrozenModel):
    """Where a person's track began and went, by which a later track can take over its explanation."""

    first_box: Box
    is_from_outside: bool
    """It began at the picture's edge or on the street, and not at a marked door."""
    was_seen_to_appear: bool = False
    """The camera had been watching when it began."""
    zone: ZoneKind | None
    """The most private kind of zone that it was in."""
    last_zone: ZoneKind | None
    explanation: Explanation | None = None
    had_company: bool = False
    """Someone else has been in view with them on the property, at some time in this stay."""
    own_vehicle: Box | None = None
    """Where the vehicle stands that the person came in."""
    at_own_vehicle_s: float = 0
