"""Signals that the camera was covered, blinded, turned away or put out of focus."""

from collections.abc import Iterator
from datetime import timedelta

from hearthwatch.context.sources.base import Observed, Reading
from hearthwatch.domain.signals import CERTAIN
from hearthwatch.domain.states import CameraCondition

NAME = "tampering"
LEAD = timedelta(seconds=5)  # Its event begins once it has lasted this long.
_WORDS = {
    CameraCondition.COVERED: "covered",
    CameraCondition.BLINDED: "blinded by a light",
    CameraCondition.TURNED_AWAY: "turned away",
    CameraCondition.OUT_OF_FOCUS: "put out of focus",
    CameraCondition.BLANKED: "put into its privacy mode while the house was armed",
}


def read(observed: Observed) -> Iterator[Reading]:
    batch = observed.batch
    if batch.tampering:
        text = f"The camera was {_WORDS[batch.tampering]}"
        yield Reading(
            "tampering", batch.started_at - LEAD, batch.ended_at, CERTAIN, text=text, is_log_odds=True
        )
