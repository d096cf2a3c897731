"""Has the image model look at one camera's frames, without ever holding a live camera up."""

import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from hearthwatch.cameras.look_sampler import Crop, LookSampler
from hearthwatch.cameras.untracked import TRACK_ID, UntrackedObject
from hearthwatch.domain.frames import Frame, Image
from hearthwatch.domain.looks import Embeddings, packed
from hearthwatch.domain.tracks import TrackedObject
from hearthwatch.inspection.sentences import SentenceScorer

GIVE_UP_S = 60.0


class Embedder(Protocol):
    """The image model, as a camera sees it."""

    @property
    def scorer(self) -> SentenceScorer | None: ...

    def submit(self, bgr: Image) -> Future[Embeddings]: ...


class ScoredCrop(NamedTuple):
    """A crop that has come back from the image model. If the model failed, it has no scores."""

    crop: Crop
    scores: Mapping[str, float]
    embedding: bytes
    shows_an_animal: bool = False


@dataclass(frozen=True)
class _Pending:
    crop: Crop
    result: Future[Embeddings]
    deadline_s: float


class LookStage:
    """Keeps one crop with the model at a time, so that a busy model looks less often but never late."""

    def __init__(self, embedder: Embedder, *, waits: bool) -> None:
        """With `waits`, each answer is awaited, as suits a file or an upload, whose frames can wait."""
        self.sampler = LookSampler()
        self._embedder, self._waits = embedder, waits
        self._pending: _Pending | None = None
        self._untracked = UntrackedObject()

    def process(self, frame: Frame, objects: Sequence[TrackedObject]) -> list[ScoredCrop]:
        """Offer a frame, and return the crops that are finished."""
        finished = self._collect(waits=False)
        if self._pending is None and self._embedder.scorer:
            moving = [each for each in (*objects, *self.untracked(frame.t_s, objects)) if not each.parked]
            if crop := self.sampler.add(frame, moving):
                self._pending = _Pending(crop, self._embedder.submit(crop.bgr), time.monotonic() + GIVE_UP_S)
                finished += self._collect(waits=self._waits or frame.is_still)
        for look in finished:
            if set(look.crop.track_ids) <= {TRACK_ID}:
                self._untracked.update(look.crop, look.scores, is_animal=look.shows_an_animal, t_s=frame.t_s)
        return finished

    def finish(self) -> list[ScoredCrop]:
        """Wait for the crop that is still with the model, now that the source has ended."""
        return self._collect(waits=True)

    def untracked(self, t_s: float, objects: Sequence[TrackedObject]) -> list[TrackedObject]:
        """Return an object for what only the image model has noticed, so that it makes an event."""
        noticed = self._untracked.at(t_s)
        return [noticed] if noticed and all(each.parked for each in objects) else []

    def _collect(self, *, waits: bool) -> list[ScoredCrop]:
        if (pending := self._pending) is None:
            return []
        if waits:
            wait([pending.result], pending.deadline_s - time.monotonic())
        if not pending.result.done() and time.monotonic() < pending.deadline_s:
            return []
        self._pending, scorer = None, self._embedder.scorer
        pending.result.cancel()
        if (
            pending.result.cancelled()
            or not pending.result.done()
            or pending.result.exception()
            or not scorer
        ):
            return [ScoredCrop(pending.crop, {}, b"")]
        embedding = pending.result.result()
        scores, is_animal = scorer.scores(embedding), scorer.shows_an_animal(embedding)
        return [ScoredCrop(pending.crop, scores, packed(embedding), is_animal)]
