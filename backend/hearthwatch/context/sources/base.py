"""The interface of a signal source: its input, `Observed`, and its output, `Reading`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, Protocol

from hearthwatch.context.trajectories import Trajectory
from hearthwatch.domain.batches import Batch
from hearthwatch.domain.looks import DismissedLook, Look
from hearthwatch.domain.occurrences import Occurrence
from hearthwatch.domain.tracks import Label
from hearthwatch.domain.vision import WindowResult


@dataclass(frozen=True)
class Observed:
    """All that was recorded of a batch, with the last seconds of the one that it continues."""

    batch: Batch
    trajectories: Sequence[Trajectory]
    looks: Sequence[Look] = ()
    windows: Sequence[WindowResult] = ()
    dismissed: Sequence[DismissedLook] = ()
    sensed: Occurrence | None = None
    """The sensor report that triggered this batch, if one did."""

    def labelled(self, label: Label) -> list[Trajectory]:
        return [each for each in self.trajectories if each.label is label]


class Reading(NamedTuple):
    """A signal before its source's calibration has turned its strength into a probability."""

    kind: str
    start: datetime
    end: datetime
    strength: float | None
    """On the source's own scale, or None if the source failed."""
    track_ids: tuple[int, ...] = ()
    picture: str | None = None
    text: str | None = None
    is_log_odds: bool = False
    """The strength is in log odds already, so that nothing is fitted for it."""


class Source(Protocol):
    """A module that reads acts from what was recorded. It does no I/O."""

    NAME: str

    def read(self, observed: Observed) -> Iterable[Reading]: ...
