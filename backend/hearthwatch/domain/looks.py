"""Looks: the pictures that the image model has embedded, about one a second."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from hearthwatch.domain.geometry import Box

LOOK_PX = 224
EMBEDDING_SIZE = 768

Embeddings = NDArray[np.float32]
"""One vector of unit length, or a row of them for each picture or sentence."""


@dataclass(frozen=True, slots=True)
class Look:
    """One picture that the image model was given, and what it made of it."""

    at: datetime
    region: Box
    """The part of the frame, from 0 to 1."""
    track_ids: tuple[int, ...]
    """Empty for the whole view."""
    scores: Mapping[str, float]
    """How much better each threat's sentences fit than the ordinary ones. Empty if the model failed."""
    embedding: bytes = b""
    """As `packed` gives it."""

    @property
    def is_of_glare(self) -> bool:
        """Whether it is a crop round a flickering glare, and not round one of the tracker's tracks."""
        return not any(self.track_ids) and self.region.area < 1

    @property
    def vector(self) -> Embeddings:
        return np.frombuffer(self.embedding, "<f2").astype(np.float32)


@dataclass(frozen=True, slots=True)
class DismissedLook:
    """A look from an event that the owner has marked as a false alarm."""

    event_id: int
    look: Look


def packed(embedding: Embeddings) -> bytes:
    """Return an embedding as it is stored: in 16-bit floats."""
    return embedding.astype("<f2").tobytes()
