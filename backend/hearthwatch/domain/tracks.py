"""What is known of the people, animals and vehicles in view."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, BaseModel, ConfigDict, WithJsonSchema

from hearthwatch.domain.geometry import Box


class Label(StrEnum):
    """The class of a tracked object."""

    PERSON = "person"
    ANIMAL = "animal"
    CAR = "car"
    TRUCK = "truck"
    BUS = "bus"
    MOTORCYCLE = "motorcycle"
    BICYCLE = "bicycle"
    FLAMES = "flames"
    MOTION = "motion"
    REMOVED = "removed"
    DEPOSITED = "deposited"

    @cached_property
    def is_vehicle(self) -> bool:
        return self in (Label.CAR, Label.TRUCK, Label.BUS, Label.MOTORCYCLE, Label.BICYCLE)

    @cached_property
    def is_object(self) -> bool:
        """The detector named it. Flames, motion and things taken or left are found without it."""
        return self.is_vehicle or self in (Label.PERSON, Label.ANIMAL)


_OBJECTS = [label.value for label in Label if label.is_object]


def _only_objects(label: Label) -> Label:
    if not label.is_object:
        raise ValueError(f"must be one of {', '.join(_OBJECTS)}")
    return label


ObjectLabel = Annotated[
    Label, AfterValidator(_only_objects), WithJsonSchema({"type": "string", "enum": _OBJECTS})
]
"""A label that events can be filtered and counted by."""


class TrackMeasures(NamedTuple):
    """What the tracker measures of an object besides its box."""

    motionless: bool = False
    """It has never been seen to arrive or to move, and so may be a statue, a poster or a coat."""
    person_share: float = 0
    """The share of the detector's votes that said "person"."""
    agitation: float = 0
    """The share of the box's pixels that change from frame to frame."""
    aspect: float = 0
    """The box's width over its height, in pixels. 0 where it is not known."""
    unseen_s: float = 0
    """For how long the detector has not found it, so that the box rests on the foreground alone."""
    appeared: bool = False
    """The spot where it was first detected had been seen without it."""


NO_MEASURES = TrackMeasures()


class PastBox(NamedTuple):
    """Where a track was in an earlier frame, while it was still tentative or was hidden."""

    frame_number: int
    t_s: float
    box: Box


@dataclass(frozen=True, slots=True)
class TrackedObject:
    """One confirmed track in one frame."""

    track_id: int
    label: Label
    box: Box
    confidence: float
    first_seen_s: float
    """On the clock of `Frame.t_s`; earlier than the frame that confirmed the track."""
    detected: bool
    """The detector drew this box in this frame, and it was not carried along from an earlier one."""
    parked: bool = False
    """A vehicle that is scenery: it makes no event, but a person can be at it."""
    species: str | None = None
    appearance: tuple[float, ...] = ()
    """A short colour signature of unit length, compared by its dot product. Empty without colour."""
    measures: TrackMeasures = NO_MEASURES
    earlier: tuple[PastBox, ...] = ()
    """Given once, in the frame that confirms the track or finds it again."""


class Posture(StrEnum):
    """A body posture that pose estimation reports."""

    CROUCHING = "crouching"
    LYING = "lying"
    REACHING = "reaching"


class Attributes(BaseModel):
    """What enrichment found in a track's best crops. Text read in a scene is untrusted."""

    model_config = ConfigDict(frozen=True)

    plate: str | None = None
    lettering: tuple[str, ...] = ()
    postures: tuple[Posture, ...] = ()
    upper_colour: str | None = None
    lower_colour: str | None = None
    hi_vis: bool = False
    colour: str | None = None
    carrying: tuple[str, ...] = ()
    """Among `bag`, `knife` and `bat`."""
    species: str | None = None
