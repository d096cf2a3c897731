"""Runs the cases of a table through the pipeline, and counts hits and false alarms."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from statistics import fmean

from hearthwatch.analysis.experiments.confidence_intervals import Rate, rate
from hearthwatch.analysis.inputs import AnalysisInput
from hearthwatch.context.scene import Scene
from hearthwatch.domain.events import EventDraft
from hearthwatch.domain.tracks import Label
from hearthwatch.domain.vision import WindowResult
from hearthwatch.runtime.offline.cases import ALARM, EvaluationCase
from hearthwatch.runtime.offline.file_analysis import FileAnalysis, FileResult
from hearthwatch.scoring.assess import assess


@dataclass(frozen=True)
class Picture:
    """An event's snapshot, or one of its windows with what the vision model said about it."""

    jpeg: bytes
    answers: WindowResult | None


@dataclass(frozen=True)
class EvaluationResult:
    """What a case gave, and how that differs from its expectation."""

    case: EvaluationCase
    events: Sequence[EventDraft]
    video_s: float = 0
    alarm_s: float | None = None
    """From the start of the first event to the first alarm, had the file been a live camera."""
    pictures: Sequence[Picture] = ()
    """Those of the worst event. They are kept only where the result differs."""
    unanswered: int = 0
    """In a replay, the windows that the vision model would have been asked about, but has not been."""

    @property
    def people(self) -> int:
        return len({each.id for event in self.events for each in event.tracks if each.label is Label.PERSON})

    @property
    def worst(self) -> EventDraft | None:
        return max(self.events, key=lambda event: event.risk_score, default=None)

    @property
    def top_score(self) -> int | None:
        return self.worst.risk_score if self.worst else None

    @property
    def alarmed(self) -> bool:
        return (self.top_score or 0) >= ALARM

    @property
    def differences(self) -> list[str]:
        case, found = self.case, []
        if case.people is not None and self.people not in case.people:
            found.append(f"{self.people} people, expected {_span(case.people)}")
        # No event is as quiet as a score of 0.
        holds = not self.events if case.top_score is None else (self.top_score or 0) in case.top_score
        if not holds:
            got = "no event" if self.top_score is None else f"score {self.top_score}"
            found.append(f"{got}, expected {_span(case.top_score) if case.top_score else 'no event'}")
        return found


@dataclass(frozen=True)
class EvaluationSummary:
    """The figures of a whole table."""

    hits: Rate
    false_alarms: Rate
    harmless_s: float
    """The length of the harmless files."""
    hits_by_kind: dict[str, Rate]
    auc: float | None
    """How often a threat outscores a harmless file. Ties count half."""
    alarms_s: list[float]
    """The seconds to the alarm of each hit, the shortest first."""

    @property
    def false_alarms_per_hour(self) -> float | None:
        return 3600 * self.false_alarms.count / self.harmless_s if self.harmless_s else None


def summarise(results: Sequence[EvaluationResult]) -> EvaluationSummary:
    """Count hits and false alarms. A row whose range spans the alarm's threshold is neither."""
    threats = [each for each in results if each.case.is_threat]
    harmless = [each for each in results if each.case.is_harmless]
    kinds = sorted({each.case.kind for each in threats} - {""})
    margins = [(threat.top_score or 0) - (other.top_score or 0) for threat in threats for other in harmless]
    return EvaluationSummary(
        hits=_alarm_rate(threats),
        false_alarms=_alarm_rate(harmless),
        harmless_s=sum(each.video_s for each in harmless),
        hits_by_kind={
            kind: _alarm_rate([each for each in threats if each.case.kind == kind]) for kind in kinds
        },
        auc=fmean((margin > 0) + (margin == 0) / 2 for margin in margins) if margins else None,
        alarms_s=sorted(each.alarm_s for each in threats if each.alarm_s is not None),
    )


async def evaluate_case(analysis: FileAnalysis, case: EvaluationCase) -> EvaluationResult:
    """Analyse a case's file. Raises MediaError if it is damaged."""
    file = await analysis.analyze(case.job)
    if file.damage:
        raise file.damage
    result = EvaluationResult(case, file.events, file.video_s)
    if alarm := next((event for event in file.events if event.risk_score >= ALARM), None):
        after_s = _seconds_to_alarm(await analysis.inputs_of(alarm), file)
        waited_s = (alarm.started_at - file.events[0].started_at).total_seconds()
        result = replace(result, alarm_s=round(waited_s + after_s, 1))
    if result.differences and file.events:
        inputs = await analysis.inputs_of(max(file.events, key=lambda event: event.risk_score))
        answers = {window.picture: window for window in inputs.windows}
        pictures = [
            Picture(await analysis.container.media.get(item.key), answers.get(item.name))
            for item in inputs.media
            if item.kind in ("snapshot", "window")
        ]
        result = replace(result, pictures=pictures)
    return result


def _seconds_to_alarm(inputs: AnalysisInput, file: FileResult) -> float:
    """Score a batch second by second, with only what a live camera would have known by then."""
    batch = inputs.stored.batch
    answered = list(_answer_times(inputs, file))
    last_s = max([(batch.ended_at - batch.started_at).total_seconds(), *(at_s for at_s, _ in answered)])
    for now_s in sorted({*range(math.ceil(last_s) + 1), *(at_s for at_s, _ in answered)}):
        now = batch.started_at + timedelta(seconds=now_s)
        detections = [seen for seen in inputs.detections.values() if seen.at <= now]
        windows = [window for at_s, window in answered if at_s <= now_s]
        looks = [look for look in inputs.looks if look.at <= now]
        so_far = replace(batch, ended_at=min(now, batch.ended_at))
        scene = Scene(so_far, detections, inputs.context, None, windows, looks)
        if assess(scene.facts).score >= ALARM:
            return now_s
    return last_s  # It took enrichment or the language model, which come after the last frame.


def _answer_times(inputs: AnalysisInput, file: FileResult) -> Iterator[tuple[float, WindowResult]]:
    """Yield each window with the second of its batch at which the model would have finished with it."""
    batch, free_s = inputs.stored.batch, 0.0
    began_s = (batch.started_at - (batch.file_start or batch.started_at)).total_seconds()
    keys = {item.name: item.key for item in inputs.media}
    for window in sorted(inputs.windows, key=lambda window: window.at):
        cut_s = file.windows_cut_s.get(keys.get(window.picture, ""), file.video_s) - began_s
        free_s = max(free_s, cut_s) + window.latency_s
        yield free_s, window


def _alarm_rate(results: Sequence[EvaluationResult]) -> Rate:
    return rate(sum(each.alarmed for each in results), len(results))


def _span(values: range) -> str:
    return f"{values.start}-{values[-1]}"
