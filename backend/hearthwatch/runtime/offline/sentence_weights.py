"""Fits how much each sentence's similarity adds to one kind's score, by logistic regression."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from hearthwatch.context.sources.image_model import running_mean
from hearthwatch.domain.looks import Look
from hearthwatch.inspection.sentences import SentenceScorer

# A weight's prior standard deviation. A larger one learns a data set's cameras sooner than its acts.
PRIOR_SD = 0.05
SCORE_SLOPE = 0.8  # The log odds that a unit of the unweighted score is worth. The fit only corrects that.
GROUP_DAMPING = 0.3  # A group of n clips counts as n to the power of 0.7, since its clips are alike.
ROUNDS, NEWTON_STEPS = 3, 6

Floats = NDArray[np.float64]
Example = tuple[Iterable[Sequence[Look]], bool, int]
"""A clip's looks by batch, whether it shows the kind, and the number of clips in its group."""


def fit_sentence_weights(kind: str, examples: Iterable[Example], scorer: SentenceScorer) -> dict[str, float]:
    """Return each sentence's weight. A clip is judged by its highest look, which is found anew each round."""
    rows = [(_features(batches, kind, scorer), is_shown, size) for batches, is_shown, size in examples]
    rows = [row for row in rows if len(row[0])]
    labels = np.array([is_shown for _, is_shown, _ in rows], float)
    importance = np.array([size**-GROUP_DAMPING for _, _, size in rows])
    weights = np.zeros(len(scorer.texts))
    for _ in range(ROUNDS):
        highest = np.array([looks[(looks[:, 0] + looks[:, 1:] @ weights).argmax()] for looks, _, _ in rows])
        weights = _logistic(highest[:, 1:], SCORE_SLOPE * highest[:, 0], labels, importance) / SCORE_SLOPE
    return {text: round(float(weight), 3) for text, weight in zip(scorer.texts, weights, strict=True)}


def _features(batches: Iterable[Sequence[Look]], kind: str, scorer: SentenceScorer) -> Floats:
    """Return a row for each look: its unweighted score, and then its similarity to each sentence."""
    blocks = [np.zeros((0, 1 + len(scorer.texts)))]
    for looks in filter(None, ([look for look in looks if look.embedding] for looks in batches)):
        logits = scorer.logits(np.array([look.vector for look in looks]))
        own = np.column_stack([scorer.contrast(logits, kind), logits - logits.mean(axis=1, keepdims=True)])
        blocks.append(running_mean(looks) @ own)
    return np.vstack(blocks)


def _logistic(features: Floats, offsets: Floats, labels: Floats, importance: Floats) -> Floats:
    """Fit with a normal prior on the weights and none on the intercept, by Newton's method."""
    design = np.column_stack([features - features.mean(axis=0), np.ones(len(features))])
    penalty = np.diag([PRIOR_SD**-2] * features.shape[1] + [1e-2])
    weights = np.zeros(design.shape[1])
    for _ in range(NEWTON_STEPS):
        chance = (1 + np.tanh((offsets - offsets.mean() + design @ weights) / 2)) / 2
        gradient = design.T @ (importance * (chance - labels)) + penalty @ weights
        curvature = (design.T * (importance * chance * (1 - chance))) @ design + penalty
        weights -= np.linalg.solve(curvature, gradient)
    return weights[:-1]
