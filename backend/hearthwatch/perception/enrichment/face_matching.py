"""Pools the views of one face, and tells whose it is."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

FaceEmbedding = tuple[float, ...]
"""The 128 numbers of one picture. Those pooled from several are their mean, followed by their spread."""

DIMENSIONS = 128
# dlib suggests 0.6, at which some strangers pass. A member who is missed costs less than a stranger let in.
SAME_PERSON_DISTANCE = 0.55
CLEAR_MARGIN = 0.04  # Between the nearest member and the next: relatives look alike.
CLEAR_VIEW = 0.5  # Of the finder's score. A weaker view alone may lie near anybody's face.
MIN_POOLED, MAX_POOLED = 2, 6


class FaceView(NamedTuple):
    """A face in one frame, and how plainly the finder saw it."""

    embedding: FaceEmbedding
    score: float


def faces_of_track(views: Sequence[FaceView]) -> tuple[FaceEmbedding, ...]:
    """Pool a track's best views into one face. A single view counts only if it is clear."""
    best = sorted(views, key=lambda view: -view.score)[:MAX_POOLED]
    clear = [view for view in best if view.score >= CLEAR_VIEW]
    if len(best) < MIN_POOLED:
        return tuple(view.embedding for view in clear)
    # Weak views only blur a face that is seen clearly more than once.
    embeddings = np.array([view.embedding for view in (clear if len(clear) > 1 else best)])
    return ((*embeddings.mean(axis=0).tolist(), math.sqrt(embeddings.var(axis=0).sum())),)


def distance(first: FaceEmbedding, second: FaceEmbedding) -> float:
    """Return the root mean square distance between the views of one face and those of the other.

    The means alone would not do: those of blurred views all lie near the average face.
    """
    apart = math.dist(first[:DIMENSIONS], second[:DIMENSIONS])
    return math.hypot(apart, *first[DIMENSIONS:], *second[DIMENSIONS:])


def identify(face: FaceEmbedding, enrolled: Mapping[int, Sequence[FaceEmbedding]]) -> int | None:
    """Return the member whose face it is. A weak match, or one that fits two members, is nobody's."""
    nearest = sorted(
        (min(distance(face, known) for known in faces), member) for member, faces in enrolled.items() if faces
    )
    if not nearest or nearest[0][0] > SAME_PERSON_DISTANCE:
        return None
    if len(nearest) > 1 and nearest[1][0] - nearest[0][0] < CLEAR_MARGIN:
        return None
    return nearest[0][1]
