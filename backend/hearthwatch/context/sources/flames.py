"""Signals a possible fire from orange or white flicker."""

from collections.abc import Iterator
from itertools import pairwise

from hearthwatch.context.sources.base import Observed, Reading
from hearthwatch.domain.tracks import Label
from hearthwatch.scoring.findings import POSSIBLE

NAME = "flames"


def read(observed: Observed) -> Iterator[Reading]:
    """Yield weak signals of fire. Sunsets and lamps flicker too, so a model has to confirm them."""
    for flames in observed.labelled(Label.FLAMES):
        start = max(flames.since, flames.detections[0].at)
        yield Reading("fire_or_smoke", start, flames.until, POSSIBLE, (flames.track_id,), is_log_odds=True)
    # A white-hot fire has no colour. Its glare stays in one place, unlike that of headlights.
    for before, after in pairwise(look for look in observed.looks if look.is_of_glare):
        if 2 * before.region.overlap(after.region) > max(before.region.area, after.region.area):
            yield Reading("fire_or_smoke", before.at, after.at, POSSIBLE, is_log_odds=True)
