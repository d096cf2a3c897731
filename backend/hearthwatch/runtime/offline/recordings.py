"""Keeps what the detector and the models made of a file, so that it can be scored again without them."""

import hashlib
import lzma
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from pydantic import BaseModel, ConfigDict, ValidationError

from hearthwatch.analysis.inputs import AnalysisInput
from hearthwatch.context.loader import BatchContext
from hearthwatch.context.scene import Enrichment, Scene
from hearthwatch.context.sources.weights import Weights
from hearthwatch.domain.batches import Batch, Detection, MediaItem
from hearthwatch.domain.errors import InputError
from hearthwatch.domain.events import Event
from hearthwatch.domain.looks import Look
from hearthwatch.domain.vision import WindowResult
from hearthwatch.runtime.offline.cases import EvaluationCase
from hearthwatch.runtime.offline.file_analysis import FileAnalysis, FileResult


class _Stored(BaseModel):
    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")


class RecordedWindow(_Stored):
    """A window with its picture, and with the vision model's answers if it was asked."""

    item: MediaItem
    jpeg: bytes = b""
    result: WindowResult | None = None


class RecordedBatch(_Stored):
    """All that the scorer reads of one batch."""

    batch: Batch
    detections: tuple[Detection, ...]
    context: BatchContext
    enrichment: Enrichment
    looks: tuple[Look, ...] = ()
    windows: tuple[RecordedWindow, ...] = ()

    def scene(self, weights: Weights, results: tuple[WindowResult, ...] = ()) -> Scene:
        return Scene(self.batch, self.detections, self.context, self.enrichment, results, self.looks, weights)


class Recording(_Stored):
    """The batches of one row of a table."""

    video_s: float
    has_image_model: bool
    batches: tuple[RecordedBatch, ...]

    def with_looks(self, change: Callable[[Look], Look]) -> "Recording":
        """Return a copy with each look changed, those that lead into a batch among them."""
        batches = [
            batch.model_copy(
                update={
                    "looks": tuple(map(change, batch.looks)),
                    "context": replace(
                        batch.context, lead_in_looks=tuple(map(change, batch.context.lead_in_looks))
                    ),
                }
            )
            for batch in self.batches
        ]
        return self.model_copy(update={"batches": tuple(batches)})


async def record(analysis: FileAnalysis, file: FileResult) -> Recording:
    """Gather what an analysis has stored about a file."""
    batches = [await _record_batch(analysis, await analysis.inputs_of(event), event) for event in file.events]
    return Recording(
        video_s=file.video_s,
        has_image_model=analysis.container.image.scorer is not None,
        batches=tuple(batches),
    )


async def _record_batch(analysis: FileAnalysis, inputs: AnalysisInput, event: Event) -> RecordedBatch:
    answered = {result.picture: result for result in inputs.windows if result.answers}
    windows = [
        RecordedWindow(
            item=item, jpeg=await analysis.container.media.get(item.key), result=answered.get(item.name)
        )
        for item in inputs.media
        if item.kind == "window"
    ]
    return RecordedBatch(
        batch=inputs.stored.batch,
        detections=tuple(inputs.detections.values()),
        context=inputs.context,
        enrichment=Enrichment({track.id: track.attributes for track in event.tracks}),
        looks=tuple(inputs.looks),
        windows=tuple(windows),
    )


class RecordingCache:
    """A folder with a file for each row. A row whose video, time or options have changed has none."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def load(self, case: EvaluationCase) -> Recording | None:
        """Return the row's recording, unless there is none that this release can read. Blocking."""
        try:
            return Recording.model_validate_json(lzma.decompress(self._path(case).read_bytes()))
        except (FileNotFoundError, lzma.LZMAError, EOFError, ValidationError):
            return None
        except OSError as error:
            raise InputError(f"{error.filename}: {error.strerror}") from None

    def save(self, case: EvaluationCase, recording: Recording) -> None:
        """Keep a row's recording. It holds pictures, so the folder is for its owner alone. Blocking."""
        try:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._path(case).write_bytes(lzma.compress(recording.model_dump_json().encode(), preset=0))
        except OSError as error:
            raise InputError(f"{error.filename}: {error.strerror}") from None

    def _path(self, case: EvaluationCase) -> Path:
        job = case.job
        with job.path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256")
        zones = [(zone.kind, zone.corners) for zone in job.zones]
        digest.update(repr((job.at, job.mode, zones, job.mounting.model_dump(), job.pans)).encode())
        return self._folder / f"{job.path.stem[:80]}-{digest.hexdigest()[:12]}.json.xz"
