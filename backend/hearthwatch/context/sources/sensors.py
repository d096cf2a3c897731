"""Signals the door, doorbell, motion or smoke sensor that triggered a batch."""

from collections.abc import Iterator

from hearthwatch.context.sources.base import Observed, Reading
from hearthwatch.domain.occurrences import OccurrenceKind
from hearthwatch.domain.signals import CERTAIN, DOOR_OPENED, MOTION_SENSED, RING, SENSOR

NAME = SENSOR
_KINDS_AND_WORDS = {
    OccurrenceKind.DOOR: (DOOR_OPENED, "{} was opened"),
    OccurrenceKind.DOORBELL: (RING, "Someone rang at {}"),
    OccurrenceKind.MOTION: (MOTION_SENSED, "Movement at {}"),
    OccurrenceKind.SMOKE: ("smoke_alarm", "The smoke alarm {} has gone off"),
}


def read(observed: Observed) -> Iterator[Reading]:
    if sensed := observed.sensed:
        kind, words = _KINDS_AND_WORDS[sensed.kind]
        yield Reading(kind, sensed.at, sensed.at, CERTAIN, text=words.format(sensed.name), is_log_odds=True)
