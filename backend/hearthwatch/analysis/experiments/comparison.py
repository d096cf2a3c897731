"""Compares the two sides of an experiment, and says whether one is better."""

from collections.abc import Sequence
from statistics import fmean

from pydantic import Field

from hearthwatch.analysis.experiments.confidence_intervals import Rate, difference, rate
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.events import Event
from hearthwatch.domain.experiments import Answer, Experiment, Kind, Progress, Side
from hearthwatch.domain.risk import Level
from hearthwatch.domain.text import counted
from hearthwatch.store.db.database import Database
from hearthwatch.store.repositories import trials as trials_store
from hearthwatch.store.repositories.events import events_by_id
from hearthwatch.store.repositories.experiments import get_experiment
from hearthwatch.store.repositories.trials import Trial

MAX_TRIALS = 2000
MAX_DISAGREEMENTS = 10
# With fewer, the intervals are so wide that only a side that is nearly always wrong could lose.
MIN_HARMLESS, MIN_THREATS = 20, 5
ALARM = Level.HIGH.lowest_score


class Figures(FrozenModel):
    """The statistics of one side of an experiment."""

    events: int
    levels: dict[Level, Rate]
    mean_score: float | None
    median_latency_s: float | None
    p95_latency_s: float | None
    mean_prompt_tokens: float | None
    mean_completion_tokens: float | None
    unusable: Rate
    false_alarms: Rate = Field(description="High or critical, among events that the owner calls harmless.")
    misses: Rate = Field(description="Low or medium, among events that the owner calls threats.")


class Disagreement(FrozenModel):
    """An event that the two sides scored differently."""

    event: Event
    control: Answer
    candidate: Answer


class Comparison(FrozenModel):
    """Both sides of an experiment, with the winner if there is one."""

    experiment: Experiment
    progress: Progress
    control: Figures
    candidate: Figures
    usual_shares: dict[Level, float]
    agreement: Rate = Field(description="The same level, among events with a usable reply from both sides.")
    disagreements: list[Disagreement]
    winner: Side | None
    conclusion: str
    caveats: list[str]


async def compare(database: Database, experiment_id: int) -> Comparison:
    """Compare an experiment's two sides over its finished trials."""
    async with database.read() as session:
        experiment = await get_experiment(session, experiment_id)
        progress = (await trials_store.load_progress(session, [experiment_id]))[experiment_id]
        trials = await trials_store.finished_trials(session, experiment_id, limit=MAX_TRIALS)
        pairs = [trial for trial in trials if _has_two_verdicts(trial)]
        widest = sorted((t for t in pairs if any(_gap(t))), key=_gap, reverse=True)[:MAX_DISAGREEMENTS]
        events = {event.id: event for event in await events_by_id(session, [t.event_id for t in widest])}
    is_ab = experiment.kind is Kind.AB
    control = compute_figures(trials, "control")
    candidate = compute_figures(trials, "candidate", has_stand_in=is_ab)
    winner, conclusion = judge(control, candidate)
    return Comparison(
        experiment=experiment,
        progress=progress,
        control=control,
        candidate=candidate,
        usual_shares={level: level.usual_share for level in Level},
        agreement=rate(sum(len({a.level for a in t.answers.values()}) == 1 for t in pairs), len(pairs)),
        disagreements=[
            Disagreement(
                event=events[t.event_id], control=t.answers["control"], candidate=t.answers["candidate"]
            )
            for t in widest
            if t.event_id in events
        ],
        winner=winner,
        conclusion=conclusion,
        caveats=[
            *_on_unusable("control", control),
            *_on_unusable("candidate", candidate, has_stand_in=is_ab),
            *_caveats(trials, progress),
        ],
    )


def compute_figures(trials: Sequence[Trial], side: Side, *, has_stand_in: bool = False) -> Figures:
    """Compute one side's statistics.

    An event with an unusable reply keeps its evidence score, and counts with that. With `has_stand_in`, the
    other side decided such an event, so it is left out of this side's scores.
    """
    own = [(trial.answers[side], trial.is_threat) for trial in trials if side in trial.answers]
    answers = [answer for answer, _ in own]
    decided = [(answer, is_threat) for answer, is_threat in own if answer.is_usable or not has_stand_in]
    harmless = [answer.score for answer, is_threat in decided if is_threat is False]
    threats = [answer.score for answer, is_threat in decided if is_threat]
    latencies = sorted(answer.latency_s for answer in answers if answer.latency_s is not None)
    return Figures(
        events=len(answers),
        levels={level: rate(sum(a.level is level for a, _ in decided), len(decided)) for level in Level},
        mean_score=_mean([answer.score for answer, _ in decided]),
        median_latency_s=latencies[len(latencies) // 2] if latencies else None,
        p95_latency_s=latencies[int(len(latencies) * 0.95)] if latencies else None,
        mean_prompt_tokens=_mean([answer.prompt_tokens for answer in answers]),
        mean_completion_tokens=_mean([answer.completion_tokens for answer in answers]),
        unusable=rate(sum(not answer.is_usable for answer in answers), len(answers)),
        false_alarms=rate(sum(score >= ALARM for score in harmless), len(harmless)),
        misses=rate(sum(score < ALARM for score in threats), len(threats)),
    )


def judge(control: Figures, candidate: Figures) -> tuple[Side | None, str]:
    harmless = min(control.false_alarms.total, candidate.false_alarms.total)
    threats = min(control.misses.total, candidate.misses.total)
    if harmless < MIN_HARMLESS or threats < MIN_THREATS:
        return None, (
            f"Too few labels to name a winner. Each side needs feedback on {MIN_HARMLESS} harmless events "
            f"and {MIN_THREATS} threats; so far there are {harmless} and {threats}."
        )
    contests: tuple[tuple[Side, Figures, Figures], ...] = (
        ("candidate", candidate, control),
        ("control", control, candidate),
    )
    for side, own, other in contests:
        if gains := _gains(own, other):
            return side, f"The {side} is better: it has fewer {' and fewer '.join(gains)}."
    return None, "No winner: the differences may be chance, or each side is better at something else."


def _gains(own: Figures, other: Figures) -> list[str]:
    """Name the errors that `own` clearly makes less often, unless it misses more or is clearly worse."""
    errors = {"false alarms": (own.false_alarms, other.false_alarms), "misses": (own.misses, other.misses)}
    clearly_worse = any(
        difference(*pair)[0] > 0 for pair in (*errors.values(), (own.unusable, other.unusable))
    )
    if clearly_worse or (own.misses.share or 0) > (other.misses.share or 0):
        return []
    return [name for name, pair in errors.items() if difference(*pair)[1] < 0]


def _has_two_verdicts(trial: Trial) -> bool:
    return sum(answer.is_usable for answer in trial.answers.values()) == 2


def _gap(trial: Trial) -> tuple[int, int]:
    """Return the difference in the event's score, then in the models' own, which the policy may hide."""
    one, other = trial.answers.values()
    return abs(one.score - other.score), abs((one.model_score or 0) - (other.model_score or 0))


def _mean(values: Sequence[int | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def _on_unusable(side: Side, figures: Figures, *, has_stand_in: bool = False) -> list[str]:
    if not figures.unusable.count:
        return []
    what = f"The {side} gave no usable reply for {counted(figures.unusable.count, 'event')}"
    if has_stand_in:
        return [f"{what}, which the control decided. Levels, false alarms and misses leave such events out."]
    return [f"{what}. Such events count with the score of their evidence alone."]


def _caveats(trials: Sequence[Trial], progress: Progress) -> list[str]:
    wordings = {
        (side, answer.prompt_hash) for t in trials for side, answer in t.answers.items() if answer.prompt_hash
    }
    caveats = [
        f"The {side}'s prompt was edited during the experiment, so its figures mix several texts."
        for side in ("control", "candidate")
        if sum(side == each for each, _ in wordings) > 1
    ]
    if progress.done > len(trials):
        caveats.append(f"Only the newest {len(trials)} of {progress.done} events are compared.")
    return caveats
