"""Keeps an event open for something that the image model has noticed and the detector has not."""

import math
from collections.abc import Mapping

from hearthwatch.cameras.look_sampler import MARGIN, WHOLE_VIEW, Crop
from hearthwatch.context.sources.image_model import possible_threats
from hearthwatch.context.sources.weights import shipped_weights
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label, TrackedObject
from hearthwatch.perception.boxes import grown
from hearthwatch.scoring.findings import POSSIBLE, UNFITTED_THRESHOLD

TRACK_ID = 0  # The tracker counts from 1.
HOLD_S = 4.0  # The object lasts for this long after the last look that showed it.
# Some views always look a little like a threat, such as parked cars at night.
USUAL_AFTER_S, USUAL_FOR_S = 90.0, 3600.0
ABOVE_USUAL = 1.0  # In log odds.


class UntrackedObject:
    """A possible threat, or an animal, since the detector knows no fox or badger.

    It ends when the picture stops changing. If it outlasts a batch, its scores are taken as usual for the
    view, and only a higher score, or one that is an alarm by itself, brings it back.
    """

    def __init__(self) -> None:
        self._since_s = self._seen_s = self._usual_until_s = -math.inf
        self._box, self._label = WHOLE_VIEW, Label.MOTION
        self._highest: dict[str, float] = {}
        self._usual: Mapping[str, float] = {}

    def at(self, t_s: float) -> TrackedObject | None:
        """Return the object, if it is there at this time."""
        if t_s - self._seen_s > HOLD_S:
            return None
        return TrackedObject(TRACK_ID, self._label, self._box, 0.5, self._since_s, t_s == self._seen_s)

    def update(self, crop: Crop, scores: Mapping[str, float], *, is_animal: bool, t_s: float) -> None:
        """Take in a look that shows no tracked subject."""
        seen = possible_threats(scores) | ({Label.ANIMAL.value: POSSIBLE} if is_animal else {})
        unusual = {kind for kind, log_odds in seen.items() if self._is_unusual(kind, log_odds, t_s)}
        if not unusual or crop.unchanged_s > HOLD_S:
            return
        if self.at(t_s) is None:
            self._since_s, self._box, self._label = crop.t_s, _without_margin(crop.region), Label.ANIMAL
            self._highest = {}
        if unusual != {Label.ANIMAL.value}:
            self._label = Label.MOTION
        self._seen_s = t_s
        self._highest |= {kind: max(value, self._highest.get(kind, 0)) for kind, value in seen.items()}
        if t_s - self._since_s >= USUAL_AFTER_S:
            self._usual, self._usual_until_s = dict(self._highest), t_s + USUAL_FOR_S

    def _is_unusual(self, kind: str, log_odds: float, t_s: float) -> bool:
        if t_s > self._usual_until_s or kind not in self._usual:
            return True
        alarm = shipped_weights().thresholds.get(kind, UNFITTED_THRESHOLD)
        return log_odds >= min(self._usual[kind] + ABOVE_USUAL, alarm)


def _without_margin(region: Box) -> Box:
    """Return the box whose crops show this region again, so that later looks and windows stay on a glare."""
    inset = 0 if region == WHOLE_VIEW else (1 - 1 / MARGIN) / 2
    return grown(region, -inset * region.width, -inset * region.height)
