"""Signals of orange or white flicker. Leaves before a sunset and a lamp behind someone flicker too."""

from collections.abc import Iterator
from itertools import pairwise

from hearthwatch.context.sources.base import Observed, Reading
from hearthwatch.domain.tracks import Label
from hearthwatch.scoring.findings import POSSIBLE

NAME = "flames"


def read(observed: Observed) -> Iterator[Reading]:
    """Flicker makes a fire possible, and it takes a model to confirm one."""
    for flames in observed.labelled(Label.FLAMES):
        start = max(flames.since, flames.detections[0].at)
        yield Reading("fire_or_smoke", start, flames.until, POSSIBLE, (flames.track_id,), is_log_odds=True)
    # A white-hot fire has no colour. Its glare stays in one place, unlike that of headlights.
    for before, after in pairwise(look for look in observed.looks if look.is_of_glare):
        if 2 * before.region.overlap(after.region) > max(before.region.area, after.region.area):
            yield Reading("fire_or_smoke", before.at, after.at, POSSIBLE, is_log_odds=True)
