"""Made-up signals and looks, and an image model that sees what a test tells it to."""

from concurrent.futures import Future
from datetime import timedelta

import numpy as np

from hearthwatch.context.sources.weights import shipped_weights
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.looks import Look, packed
from hearthwatch.domain.signals import CERTAIN, Signal, probability_of
from hearthwatch.domain.threats import THREATS
from hearthwatch.scoring.findings import POSSIBLE, weigh
from tests.support.visits import NOON

SURE = CERTAIN - 1


def signal(kind, log_odds, source="one", from_s=0, seconds=2):
    start = NOON + timedelta(seconds=from_s)
    probability = None if log_odds is None else probability_of(log_odds)
    return Signal(source, kind, 1, start, start + timedelta(seconds=seconds), probability)


def found(*signals):
    return weigh(signals, shipped_weights().thresholds)


def saw(*kinds, sure=False):
    """Findings that are confirmed if `sure`, and else only possible, which does for a circumstance."""
    return found(*(signal(kind, SURE if sure else POSSIBLE + 0.1) for kind in kinds))


def score_for(kind, log_odds):
    """The image model's score that the shipped calibration turns into these log odds."""
    neutral, slope = shipped_weights().calibrations["image_model"][kind]
    return neutral + log_odds / slope


def scores(**log_odds):
    return {
        kind: score_for(kind, log_odds.get(kind, -4))
        for kind in THREATS
        if kind in shipped_weights().calibrations["image_model"]
    }


def direction(seed):
    vector = np.random.default_rng(seed).normal(size=768).astype(np.float32)
    return vector / np.linalg.norm(vector)


def looks(at, seconds=4, *, scene=0, **log_odds):
    """A look each second at track 1. Looks of one `scene` have the same embedding."""
    return tuple(
        Look(
            at + timedelta(seconds=second),
            Box(0, 0, 0.5, 1),
            (1,),
            scores(**log_odds),
            packed(direction(scene)),
        )
        for second in range(seconds)
    )


class ScriptedEmbedder:
    """Answers at once with `seen`, unless `is_busy` or `error` is set."""

    def __init__(self, **log_odds):
        self.scorer, self.seen, self.asked = self, scores(**log_odds), []
        self.is_busy, self.is_animal, self.error = False, False, None

    def scores(self, _):
        return self.seen

    def shows_an_animal(self, _):
        return self.is_animal

    def submit(self, bgr):
        self.asked.append(result := Future())
        if self.error:
            result.set_exception(self.error)
        elif not self.is_busy:
            result.set_result(direction(0))
        return result
