"""Signals of orange flicker. Leaves before a sunset and a lamp behind someone flicker too."""

from collections.abc import Iterator

from hearthwatch.context.sources.base import Observed, Reading
from hearthwatch.domain.tracks import Label
from hearthwatch.scoring.findings import POSSIBLE

NAME = "flames"


def read(observed: Observed) -> Iterator[Reading]:
    """Flicker makes a fire possible, and it takes a model to confirm one."""
    for flames in observed.labelled(Label.FLAMES):
        start = max(flames.since, flames.detections[0].at)
        yield Reading("fire_or_smoke", start, flames.until, POSSIBLE, (flames.track_id,), is_log_odds=True)
