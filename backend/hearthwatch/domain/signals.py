"""Signals: everything that is noticed about an act, in one form, whoever noticed it."""

import math
from dataclasses import dataclass
from datetime import datetime

from hearthwatch.domain.zones import ZoneKind

# These kinds are circumstances, and no threats.
COURIER, PARCEL, NOBODY = "courier_uniform", "carries_parcel", "nobody_there"
RING, DOOR_OPENED, MOTION_SENSED = "doorbell", "door_opened", "motion_sensed"

SENSOR = "sensor"  # The name of the one source that is no camera.

CERTAIN = 12.0  # In log odds. It passes any threshold, whatever the other sources say.


@dataclass(frozen=True, slots=True)
class Signal:
    """What one source says of one kind of act, during one stretch of a camera's time."""

    source: str
    kind: str
    camera_id: int
    start: datetime
    end: datetime
    probability: float | None
    """As if the act were as likely as not beforehand, so that 0.5 says nothing. None if the source failed."""
    track_ids: tuple[int, ...] = ()
    zone: ZoneKind | None = None
    picture: str | None = None
    """The name of the window, among the event's media, on which it rests."""
    text: str | None = None
    """The evidence line, where the source can say more than the threat table does."""

    @property
    def log_odds(self) -> float:
        """The weight of the signal. One that is unknown weighs nothing, for or against."""
        if self.probability is None:
            return 0.0
        probability = min(max(self.probability, probability_of(-CERTAIN)), probability_of(CERTAIN))
        return math.log(probability / (1 - probability))


def probability_of(log_odds: float) -> float:
    """Turn log odds into a probability."""
    return (1 + math.tanh(log_odds / 2)) / 2
