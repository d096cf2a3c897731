"""Runs each part on the crops that can yield something, and keeps one part's fault from the others."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from hearthwatch.domain.errors import HearthwatchError, ModelMissingError
from hearthwatch.domain.tracks import Attributes, Label, Posture
from hearthwatch.perception.detection.base import Detector
from hearthwatch.perception.enrichment.carried_objects import carried_things
from hearthwatch.perception.enrichment.colours import Clothing, clothing_of, paint_of
from hearthwatch.perception.enrichment.crops import TrackCrop
from hearthwatch.perception.enrichment.face_matching import FaceEmbedding
from hearthwatch.perception.enrichment.faces import FaceEncoder
from hearthwatch.perception.enrichment.ocr import OcrEngine
from hearthwatch.perception.enrichment.plates import RecognisedText, read_writing, worth_reading
from hearthwatch.perception.enrichment.pose import NO_MODEL, PoseEstimator, read_postures, worth_posing

__all__ = ["EnrichmentResult", "TrackCrop", "TrackEnricher"]

log = logging.getLogger(__name__)

RETRY_AFTER_S = 30  # A part whose model is missing or broken rests this long; it may be downloading.

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class EnrichmentResult:
    """A track's attributes, and the faces found on it."""

    attributes: Attributes
    faces: tuple[FaceEmbedding, ...] = ()


class TrackEnricher:
    """Reads attributes from a track's crops.

    It blocks, and is safe to call from any thread. A model is loaded when a crop first needs it.
    """

    def __init__(
        self,
        detector: Detector,
        *,
        pose_model: Path | None,
        text_models: Callable[[], Sequence[Path]],
        cache_dir: Path | None = None,
        threads: int | None = None,
    ) -> None:
        self._detector = detector
        self._pose_model = pose_model
        self._text_models = text_models
        self._cache_dir = cache_dir
        self._threads = threads or 1  # The inputs are too small for more to pay.
        self._lock = threading.Lock()
        self._failures: dict[str, tuple[float, str]] = {}

    @property
    def problems(self) -> dict[str, str]:
        """Why `text`, `pose`, `colours`, `carried` or `faces` gives nothing at present."""
        problems = {part: reason for part, (_, reason) in self._failures.copy().items()}
        if self._pose_model is None or not self._pose_model.is_file():
            problems["pose"] = NO_MODEL
        return problems

    def enrich(
        self, label: Label, crops: Sequence[TrackCrop], *, faces: bool, heads: Sequence[TrackCrop] = ()
    ) -> EnrichmentResult:
        """Read a track. Its face is read from `heads`, or from `crops` if it has none."""
        crops = [crop for crop in crops if crop.bgr.size and min(crop.box.width, crop.box.height) > 0]
        with self._lock:
            if label is Label.PERSON:
                return EnrichmentResult(self._person(crops), self._faces(heads or crops) if faces else ())
            writing = self._writing(label, crops)
            has_bodywork = label in (Label.CAR, Label.TRUCK, Label.BUS)
            colour = self._run("colours", lambda: paint_of(crops), None) if has_bodywork else None
            return EnrichmentResult(
                Attributes(plate=writing.plate, lettering=writing.lettering, colour=colour)
            )

    def _person(self, crops: Sequence[TrackCrop]) -> Attributes:
        clothing = self._run("colours", lambda: clothing_of(crops), Clothing())
        carrying: tuple[str, ...] = self._run("carried", lambda: carried_things(self._detector, crops), ())
        return Attributes(
            lettering=self._writing(Label.PERSON, crops).lettering,
            postures=self._postures(crops),
            upper_colour=clothing.upper,
            lower_colour=clothing.lower,
            hi_vis=clothing.hi_vis,
            carrying=carrying,
        )

    def _writing(self, label: Label, crops: Sequence[TrackCrop]) -> RecognisedText:
        if not (legible := worth_reading(label, crops)):
            return RecognisedText()
        try:
            self._text_models()
        except ModelMissingError:  # Whoever provides the models reports this, and knows when they arrive.
            return RecognisedText()
        return self._run("text", lambda: read_writing(self._text_reader, label, legible), RecognisedText())

    def _postures(self, crops: Sequence[TrackCrop]) -> tuple[Posture, ...]:
        if self._pose_model is None or not (wide := worth_posing(crops)):
            return ()
        return self._run("pose", lambda: read_postures(self._pose_reader, wide, views=len(crops)), ())

    def _faces(self, crops: Sequence[TrackCrop]) -> tuple[FaceEmbedding, ...]:
        return self._run("faces", lambda: self._face_reader.read_track(crops), ())

    @cached_property
    def _text_reader(self) -> OcrEngine:
        return OcrEngine(self._text_models(), threads=self._threads, cache_dir=self._cache_dir)

    @cached_property
    def _pose_reader(self) -> PoseEstimator:
        return PoseEstimator(self._pose_model, threads=self._threads, cache_dir=self._cache_dir)

    @cached_property
    def _face_reader(self) -> FaceEncoder:
        return FaceEncoder()

    def _run(self, part: str, work: Callable[[], T], nothing: T) -> T:
        failure = self._failures.get(part)
        if failure and time.monotonic() < failure[0]:
            return nothing
        try:
            result = work()
        except HearthwatchError as error:
            self._failures[part] = time.monotonic() + RETRY_AFTER_S, str(error)
        except Exception as error:  # Perhaps only this crop's fault, so the next one is tried.
            if failure is None:
                log.exception("The closer look's part %r failed", part)
            self._failures[part] = 0, f"It failed with {type(error).__name__}; the log has the details"
        else:
            self._failures.pop(part, None)
            return result
        return nothing
