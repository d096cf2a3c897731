"""Signals from the image model's looks, lessened where a look resembles one of the owner's false alarms."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np
from numpy.typing import NDArray

from hearthwatch.context.sources.base import Observed, Reading
from hearthwatch.context.sources.weights import shipped_weights
from hearthwatch.domain.looks import DismissedLook, Look
from hearthwatch.domain.threats import ANY_CRIME, THREATS
from hearthwatch.scoring.findings import POSSIBLE

NAME = "image_model"
SPAN = timedelta(seconds=2.1)  # Looks are averaged over this long, because a single one can be a fluke.
ALIKE = 0.9  # The cosine of two embeddings.
MOST_LESSENED = 3.0  # On the scale of the scores.
EVENTS_SHOWN = 3


def read(observed: Observed) -> Iterator[Reading]:
    seen = []
    for look, alikes in zip(observed.looks, _look_alikes(observed), strict=True):
        if look.scores:
            seen.append(replace(look, scores=_lessened(look, alikes)))
        else:
            yield Reading(ANY_CRIME, look.at - SPAN, look.at, None, look.track_ids)
    kinds = [kind for kind in THREATS if seen and all(kind in look.scores for look in seen)]
    means = running_mean(seen) @ np.array([[look.scores[kind] for kind in kinds] for look in seen])
    for look, row in zip(seen, means.tolist() if seen else [], strict=True):
        yield from (
            Reading(kind, look.at - SPAN, look.at, mean, look.track_ids)
            for kind, mean in zip(kinds, row, strict=True)
        )


def running_mean(looks: Sequence[Look]) -> NDArray[np.float64]:
    """Return a matrix that averages each look with recent ones of the same sort.

    The sorts are looks at a tracked subject, at glare, and at the whole view.
    """
    times_s = np.array([look.at.timestamp() for look in looks])
    sorts = np.array([0 if look.track_ids else 1 + (look.region.area < 1) for look in looks])
    ages_s = times_s[:, None] - times_s
    counts = (ages_s >= 0) & (ages_s <= SPAN.total_seconds()) & (sorts[:, None] == sorts)
    return np.asarray(counts / counts.sum(axis=1, keepdims=True))


def possible_threats(scores: Mapping[str, float]) -> dict[str, float]:
    """Return the log odds of each kind of threat that one look makes possible."""
    weights = shipped_weights()
    log_odds = {kind: weights.calibrated(NAME, kind, score) or 0 for kind, score in scores.items()}
    return {kind: value for kind, value in log_odds.items() if value >= POSSIBLE}


def similar_false_alarms(observed: Observed) -> tuple[int, ...]:
    """Return the dismissed events that most of this batch's looks resemble, the newest first."""
    alikes = [{each.event_id for each in like} for like in _look_alikes(observed)]
    ids = sorted(set().union(*alikes), reverse=True)
    return tuple(each for each in ids if 2 * sum(each in its for its in alikes) > len(alikes))[:EVENTS_SHOWN]


def _look_alikes(observed: Observed) -> list[list[DismissedLook]]:
    """Return, for each look, the dismissed looks that resemble it."""
    dismissed = observed.dismissed
    if not dismissed:
        return [[] for _ in observed.looks]
    examples = np.array([each.look.vector for each in dismissed])
    return [
        [dismissed[index] for index in np.flatnonzero(examples @ look.vector >= ALIKE).tolist()]
        if look.embedding
        else []
        for look in observed.looks
    ]


def _lessened(look: Look, alikes: Sequence[DismissedLook]) -> Mapping[str, float]:
    """Lower each threat's score by as much as a similar dismissed look scored too high, up to a limit.

    Each kind is treated alone: a dismissed look with a low score for "fight" leaves that score as it is.
    """
    if not alikes:
        return look.scores
    return {kind: score - min(_excess(kind, alikes), MOST_LESSENED) for kind, score in look.scores.items()}


def _excess(kind: str, alikes: Sequence[DismissedLook]) -> float:
    usual = shipped_weights().strength_at(NAME, kind, POSSIBLE)
    return max([0, *(each.look.scores[kind] - usual for each in alikes if kind in each.look.scores)])
