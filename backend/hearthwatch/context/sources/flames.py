"""Signals a possible fire from orange or white flicker."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

from hearthwatch.context.sources.base import Observed, Reading
from hearthwatch.domain.tracks import Label
from hearthwatch.scoring.findings import POSSIBLE

NAME = "flames"
_flicker = partial(
    Reading, "fire_or_smoke", strength=POSSIBLE, text="Something flickers like a flame", is_log_odds=True
)


def read(observed: Observed) -> Iterator[Reading]:
    """Yield weak signals of fire. Sunsets and lamps flicker too, so a model has to confirm them."""
    for flames in observed.labelled(Label.FLAMES):
        start = max(flames.since, flames.detections[0].at)
        yield _flicker(start, flames.until, track_ids=(flames.track_id,))
    # A white-hot fire has no colour. Its glare stays in one place, unlike that of headlights.
    for before, after in pairwise(look for look in observed.looks if look.is_of_glare):
        if 2 * before.region.overlap(after.region) > max(before.region.area, after.region.area):
            yield _flicker(before.at, after.at)
