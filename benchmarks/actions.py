"""The models' cost, what each of them adds, and what a camera learns, on the shared clips' recordings."""

import argparse
import asyncio
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import cv2

from benchmarks.pipeline import weights
from hearthwatch.context.sources.weights import shipped_weights
from hearthwatch.domain.frames import Image
from hearthwatch.domain.looks import LOOK_PX, DismissedLook
from hearthwatch.domain.zones import ZoneKind
from hearthwatch.inspection.text_eraser import TextEraser
from hearthwatch.runtime.config.loader import load_settings
from hearthwatch.runtime.offline.cases import EvaluationCase, read_table
from hearthwatch.runtime.offline.evaluation import EvaluationResult, evaluate_case
from hearthwatch.runtime.offline.file_analysis import FileAnalysis, open_file_analysis
from hearthwatch.runtime.offline.fitting import Clip
from hearthwatch.runtime.offline.recordings import Recording, RecordingCache
from hearthwatch.runtime.offline.replay import Recorder, replay, replay_batch, without_models
from hearthwatch.video.files import read_file
from tests.support.scenes import write_clip
from tests.support.shared import POSE, SHARED

TIMED = 12
QUESTIONS_FOR_EVERY_WINDOW = 7  # With no image model: the four general ones, fire, a fall and a courier.


def grey(picture: Image, _: float) -> Image:
    return cv2.cvtColor(cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)


def shrunken(picture: Image, _: float) -> Image:
    """As if it had been filmed 240 pixels across."""
    scale = 240 / max(picture.shape)
    return cv2.resize(
        cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA), picture.shape[1::-1]
    )


def captioned(picture: Image, t_s: float) -> Image:
    """With a recorder's clock and a news programme's banner."""
    picture, (height, width) = picture.copy(), picture.shape[:2]
    picture[height * 88 // 100 :] = (30, 30, 170)
    for text, y in ((f"13-01-2026 14:07:{t_s % 60:02.0f}  CAM 04", 0.07), ("CAUGHT ON CAMERA", 0.97)):
        cv2.putText(picture, text, (width // 30, round(height * y)), 0, width / 900, (255, 255, 255), 2)
    return picture


def copy_of(case: EvaluationCase, change: Callable[[Image, float], Image], folder: Path) -> EvaluationCase:
    path = write_clip(
        folder / case.job.path.name, [frame.bgr() for frame in read_file(case.job.path)], change
    )
    return replace(case, job=replace(case.job, path=path))


def with_batches(recording: Recording, change: Callable) -> Recording:
    batches = tuple(batch.model_copy(update=change(batch)) for batch in recording.batches)
    return recording.model_copy(update={"batches": batches})


def judged(clips: Sequence[Clip], change: Callable[[Clip], Recording]) -> list[EvaluationResult]:
    return [replay(clip.case, change(clip), shipped_weights()) for clip in clips]


def show(title: str, results: Sequence[EvaluationResult]) -> None:
    threats = [each.alarmed for each in results if each.case.is_threat]
    harmless = [each.top_score or 0 for each in results if each.case.is_harmless]
    print(
        f"{title}: {sum(threats)} of {len(threats)} threats; of {len(harmless)} harmless clips, "
        f"{sum(score >= 60 for score in harmless)} alarms, and {sum(harmless)} points in all",
        flush=True,
    )


def show_learning(clips: Sequence[Clip]) -> None:
    """Mark each camera's highest harmless clip as a false alarm, and judge that camera's other clips."""
    marked = {}
    harmless = [clip for clip in clips if clip.case.is_harmless and clip.recording.batches]
    results = judged(harmless, lambda clip: clip.recording)
    for clip, _ in sorted(zip(harmless, results, strict=True), key=lambda pair: pair[1].top_score):
        marked[clip.group] = clip
    others = [clip for clip in clips if clip.group in marked and marked[clip.group] is not clip]

    def having_learnt(clip: Clip) -> Recording:
        batches = marked[clip.group].recording.batches
        dismissed = tuple(
            DismissedLook(1, look) for batch in batches for look in batch.looks if look.embedding
        )
        return with_batches(
            clip.recording, lambda batch: {"context": replace(batch.context, dismissed=dismissed)}
        )

    show("Before any false alarm is marked", judged(others, lambda clip: clip.recording))
    show("With one marked at each camera", judged(others, having_learnt))


async def show_cost(analysis: FileAnalysis, clips: Sequence[Clip]) -> None:
    """Time a look, a window and a question, and count each for the events of the clips that are not brief."""
    batches = [batch for clip in clips if clip.case.part != "brief" for batch in clip.recording.batches]
    windows, container = [window for batch in batches for window in batch.windows], analysis.container
    model, questions = container.windows.model(), ["Is it raining?", "Is there a dog?", "Is it night?"]
    picture = cv2.resize(next(read_file(clips[0].case.job.path)).bgr(), (LOOK_PX, LOOK_PX))
    eraser = TextEraser(container.perception.text_models, container.settings.cache_dir)
    await model.ask(eraser.erase(windows[-1].jpeg, ""), questions[:1])
    await asyncio.wrap_future(container.image.submit(picture))
    look_s = window_s = question_s = 0.0
    for window in windows[:TIMED]:
        started = time.monotonic()
        await asyncio.wrap_future(container.image.submit(picture))
        look_s += (time.monotonic() - started) / TIMED
        started, jpeg = time.monotonic(), eraser.erase(window.jpeg, "")
        await model.ask(jpeg, questions[:1])
        window_s += (time.monotonic() - started) / TIMED
        question_s += (await model.ask(jpeg, questions[1:])).latency_s / 2 / TIMED
    asked = [each for batch in batches for each in replay_batch(batch, shipped_weights()).scene.windows]
    looks = sum(len(batch.looks) for batch in batches)
    gated_s = sum(window_s + (len(each.answers) - 1) * question_s for each in asked)
    every_s = len(windows) * (window_s + (QUESTIONS_FOR_EVERY_WINDOW - 1) * question_s)
    print(
        f"{looks} looks of {look_s:.2f} s; {len(asked)} of {len(windows)} windows of {window_s:.1f} s asked"
    )
    print(f"Model time, against asking about every window: {(looks * look_s + gated_s) / every_s:.2f}")


async def show_copies(analysis: FileAnalysis, cases: Sequence[EvaluationCase], scratch: Path) -> None:
    harmless = [case for case in cases if case.is_harmless and case.people and case.people.stop > 1]
    late = [
        replace(case, job=replace(case.job, at=case.job.at.replace(hour=23, minute=30)))
        for case in harmless
        if case.job.zones[0].kind is not ZoneKind.PUBLIC
    ]
    show("Harmless people on the property at 23:30", [await evaluate_case(analysis, case) for case in late])
    for change in (grey, shrunken, captioned):
        copies = [await evaluate_case(analysis, copy_of(case, change, scratch)) for case in harmless]
        show(f"Harmless people, {change.__name__}", copies)


async def main(cache: Path, scratch: Path | None) -> None:
    first, more = (read_table(SHARED / table / "labels.tsv") for table in ("clips", "more_clips"))
    settings = load_settings(detector=weights(), pose_model=POSE, threads=1, embedded_models="installed")
    async with open_file_analysis(settings) as analysis:
        cases, recorder = [*first, *more], Recorder(analysis, RecordingCache(cache), lambda: None)
        clips = list(map(Clip, cases, [each async for each in recorder.recordings(cases, shipped_weights())]))
        show("Both models", judged(clips, lambda clip: clip.recording))
        show(
            "The image model",
            judged(clips, lambda clip: with_batches(clip.recording, lambda _: {"windows": ()})),
        )
        show("No model", judged(clips, lambda clip: without_models(clip.recording)))
        show("No model, on `clips`", judged(clips[: len(first)], lambda clip: without_models(clip.recording)))
        show_learning(clips[len(first) :])
        await show_cost(analysis, clips)
        if scratch:
            await show_copies(analysis, first, scratch)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=Path, help="the folder that `hearthwatch fit` has filled")
    parser.add_argument(
        "--copies", action="store_true", help="also judge harmless clips that have been changed"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(main(options.cache, Path(folder) if options.copies else None))
