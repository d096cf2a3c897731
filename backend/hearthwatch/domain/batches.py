"""Batches, their detections and their media."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Literal, NamedTuple

from hearthwatch.domain.geometry import Box
from hearthwatch.domain.home import Mode
from hearthwatch.domain.states import CameraCondition
from hearthwatch.domain.tracks import NO_MEASURES, Label, TrackMeasures


class BatchState(StrEnum):
    """The stage that a batch has reached on its way to a final event."""

    OPEN = "open"
    CLOSED = "closed"
    AWAITING_MODEL = "awaiting_model"
    DONE = "done"
    SET_ASIDE = "set_aside"


@dataclass(frozen=True, slots=True)
class Batch:
    """A stretch of activity on one camera, which becomes one event."""

    id: str
    camera_id: int
    started_at: datetime
    ended_at: datetime
    tampering: CameraCondition | None = None
    file_start: datetime | None = None
    """For a file that is analysed by itself: the time of its first frame."""
    mode: Mode | None = None
    """Overrides the household's mode."""


class Detection(NamedTuple):
    """One track at one moment; a batch holds about one a second for each."""

    track_id: int
    track_since: datetime
    at: datetime
    label: Label
    box: Box
    confidence: float
    parked: bool = False
    species: str | None = None
    appearance: tuple[float, ...] = ()
    measures: TrackMeasures = NO_MEASURES


MediaKind = Literal["snapshot", "scene", "crop", "head", "window", "clip"]


@dataclass(frozen=True, slots=True)
class MediaItem:
    """A stored image or the clip of a batch."""

    batch_id: str
    name: str
    kind: MediaKind
    at: datetime
    boxes: tuple[tuple[int, Box], ...] = ()
    """Track ids, and where each is in this picture."""

    @property
    def key(self) -> str:
        return media_key(self.batch_id, self.name)


def media_key(batch_id: str, name: str) -> str:
    """Return the path of a batch's file within the media store."""
    return f"{batch_id[:2]}/{batch_id}/{name}"
