"""Scores recordings with the production scorer, and asks the models only for what a recording lacks."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from hearthwatch.analysis.event_builder import build_draft
from hearthwatch.context.question_choice import is_worth_asking
from hearthwatch.context.scene import Scene
from hearthwatch.context.sources.weights import Weights
from hearthwatch.domain.looks import Look
from hearthwatch.inspection.sentences import SentenceScorer
from hearthwatch.runtime.offline.cases import EvaluationCase
from hearthwatch.runtime.offline.evaluation import EvaluationResult
from hearthwatch.runtime.offline.file_analysis import FileAnalysis
from hearthwatch.runtime.offline.recordings import (
    RecordedBatch,
    RecordedWindow,
    Recording,
    RecordingCache,
    record,
)
from hearthwatch.scoring.assess import assess


class Replayed(NamedTuple):
    """A batch's scene with the answers that production would have, and the windows that lack theirs."""

    scene: Scene
    unanswered: list[RecordedWindow]


def replay_batch(batch: RecordedBatch, weights: Weights) -> Replayed:
    """Rebuild a scene. An answer is used only if, with these weights, its question would have been asked."""
    scene, unanswered = batch.scene(weights), []
    for window in batch.windows:
        if is_worth_asking(scene, window.item):
            if window.result:
                scene = batch.scene(weights, (*scene.windows, window.result))
            else:
                unanswered.append(window)
    return Replayed(scene, unanswered)


def replay(case: EvaluationCase, recording: Recording, weights: Weights) -> EvaluationResult:
    """Score a row's recording on its evidence. No language model is asked."""
    replayed = [replay_batch(batch, weights) for batch in recording.batches]
    events = [build_draft(each.scene, assess(each.scene.facts)) for each in replayed]
    return EvaluationResult(
        case, events, recording.video_s, unanswered=sum(len(each.unanswered) for each in replayed)
    )


def without_models(recording: Recording) -> Recording:
    """Return a recording as it would be with no image or vision model."""
    batches = (
        batch.model_copy(
            update={"looks": (), "windows": (), "context": replace(batch.context, lead_in_looks=())}
        )
        for batch in recording.batches
        # The tracker counts from 1, so a batch with no such track was opened by the image model.
        if batch.batch.tampering or any(seen.track_id and not seen.parked for seen in batch.detections)
    )
    return recording.model_copy(update={"batches": tuple(batches)})


def rescored(recording: Recording, scorer: SentenceScorer) -> Recording:
    """Return a recording whose embeddings have been scored again."""

    def change(look: Look) -> Look:
        return replace(look, scores=scorer.scores(look.vector)) if look.embedding else look

    return recording.with_looks(change)


class Recorder:
    """Fills a cache with the recordings of a table's rows, and brings them up to date."""

    def __init__(self, analysis: FileAnalysis, cache: RecordingCache, on_row: Callable[[], object]) -> None:
        self._analysis, self._cache, self._on_row = analysis, cache, on_row

    async def recordings(self, cases: Sequence[EvaluationCase], weights: Weights) -> AsyncIterator[Recording]:
        """Yield each row's recording, scored with today's sentences. Raises MediaError for a damaged file."""
        scorer = self._analysis.container.image.scorer
        for case in cases:
            recording = await asyncio.to_thread(self._cache.load, case)
            # One that was made with no image model is no use once there is one.
            if recording is None or (scorer and not recording.has_image_model):
                file = await self._analysis.analyze(case.job)
                if file.damage:
                    raise file.damage
                recording = await record(self._analysis, file)
                await asyncio.to_thread(self._cache.save, case, recording)
            yield await self.answered(case, rescored(recording, scorer) if scorer else recording, weights)
            self._on_row()

    async def answered(self, case: EvaluationCase, recording: Recording, weights: Weights) -> Recording:
        """Ask the vision model about the windows that these weights leave in doubt, and keep its answers."""
        container, is_changed = self._analysis.container, False
        for batch in recording.batches if container.windows.judges() else ():
            while (replayed := replay_batch(batch, weights)).unanswered:
                window, is_changed = replayed.unanswered[0], True
                questions, _ = await container.windows.live_questions(container.router.live_version)
                await container.media.put(window.item.key, window.jpeg)
                window.result = await container.windows.ask(replayed.scene, window.item, questions)
        if is_changed:
            await asyncio.to_thread(self._cache.save, case, recording)
        return recording
