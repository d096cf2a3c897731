"""Routes each batch to the live setup or to an A/B test's treatment, and records the trial."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.alerts.system_notices import notify
from hearthwatch.analysis.exam.results import ExamResults
from hearthwatch.analysis.experiments.manager import ITSELF, ExperimentManager, end
from hearthwatch.analysis.experiments.metrics import count_answer, count_plan
from hearthwatch.analysis.experiments.reviewer_pool import ReviewerPool
from hearthwatch.analysis.experiments.trial_scoring import build_answer, evidence_answer
from hearthwatch.analysis.llm_gateway import LlmGateway
from hearthwatch.domain.audit import Audit
from hearthwatch.domain.briefing import Briefing
from hearthwatch.domain.errors import ModelUnavailableError, PromptError
from hearthwatch.domain.exam import Grade
from hearthwatch.domain.experiments import ABTestConfig, Answer, Experiment, Kind, Setup, Side, Split, State
from hearthwatch.domain.risk import ScorePolicy
from hearthwatch.llm.reviewer import Review
from hearthwatch.metrics import Metrics
from hearthwatch.store.db.database import Database, acquire_write_lock
from hearthwatch.store.repositories import experiments as store
from hearthwatch.store.repositories import trials

# A treatment is switched off at this many failures among its latest batches.
MAX_FAILURES, LATEST = 5, 10
MAX_WAITING_SHADOWS = 20
POLL_S = 0.25
SHIPPED_VERSION = 1  # It always renders: a broken edit of it is passed over.

T = TypeVar("T")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RoutedReview:
    """The review that decides a batch, with the experiment that it belongs to."""

    review: Review
    experiment: Experiment | None
    failed_treatment: Review | None = None
    is_treatment: bool = False

    @property
    def reviews(self) -> list[Review]:
        return [*filter(None, [self.failed_treatment]), self.review]


@dataclass(frozen=True)
class _PendingSplit:
    """An A/B test that a program has set, and that is not stored yet."""

    split: Split | None


class ExperimentRouter:
    """Chooses the prompt and model for each batch, by the experiments that are running."""

    def __init__(
        self,
        database: Database,
        language: LlmGateway,
        reviewers: ReviewerPool,
        metrics: Metrics,
        policy: ScorePolicy,
        exams: ExamResults,
    ) -> None:
        self.exams = exams
        self.database, self.reviewers, self.metrics, self.policy = database, reviewers, metrics, policy
        self.plan = store.ActiveExperiments()
        """The experiments in force at the last `refresh`."""
        self.problem: str | None = None
        self.analysing = asyncio.Event()
        """Set while this process works on a batch. Shadows and replays make way for it."""
        self._language = language
        self._analyses = 0
        self._unsaved: _PendingSplit | None = None
        self._refreshing = asyncio.Lock()

    def toggles(self, actor: str) -> ExperimentManager:
        return ExperimentManager(self.database, self.reviewers, actor)

    def set_ab_test(self, config: ABTestConfig | None) -> None:
        """Set the A/B test: for this process at once, and for all after the next `refresh`."""
        if config is None or not config.enabled:
            self._unsaved = _PendingSplit(None)
            return
        control = self.reviewers.prompts.version(config.control_version).number
        treatment = self.reviewers.prompts.version(config.treatment_version).number
        self._unsaved = _PendingSplit(Split(control=control, treatment=treatment, share=config.traffic_split))

    async def refresh(self) -> None:
        """Store a pending A/B test, and load the changes that any process has made."""
        async with self._refreshing:
            if pending := self._unsaved:
                await self.toggles("a Python program").follow(pending.split)
            async with self.database.read() as session:
                plan = await store.load_active_experiments(session)
            self.problem = await self._prompt_error(plan.live.version)
            promoted = not plan.live.has_model_of(Setup())
            self._language.switch_to(await self.reviewers.of(plan.live, patient=True) if promoted else None)
            self.plan = plan
            if self._unsaved is pending:
                self._unsaved = None
        count_plan(self.metrics, plan, self.live_version)

    @property
    def live_version(self) -> int:
        return SHIPPED_VERSION if self.problem else self.plan.live.version

    def version_for(self, batch_id: str) -> tuple[int, bool]:
        """Return the batch's prompt version, and whether that is the treatment."""
        source = self._unsaved or self.plan.on_new_events
        split = source.split if source else None
        if split and split.treats(batch_id):
            return split.treatment, True
        if split and split.control != self.plan.live.version:
            return split.control, False
        return self.live_version, False

    @contextmanager
    def pause_background_trials(self) -> Iterator[None]:
        self._analyses += 1
        self.analysing.set()
        try:
            yield
        finally:
            self._analyses -= 1
            if not self._analyses:
                self.analysing.clear()

    async def unless_preempted(
        self, asking: Coroutine[Any, Any, T], may_work: Callable[[], Awaitable[bool]]
    ) -> T | None:
        """Await an answer, or cancel it and return None as soon as a live event needs the model."""
        if self.analysing.is_set() or not await may_work():
            asking.close()
            return None
        request, needed = asyncio.create_task(asking), asyncio.create_task(self.analysing.wait())
        try:
            while True:
                await asyncio.wait((request, needed), timeout=POLL_S, return_when=asyncio.FIRST_COMPLETED)
                if request.done():
                    return request.result()
                if needed.done() or not await may_work():
                    return None
        finally:
            request.cancel()
            needed.cancel()
            await asyncio.gather(request, needed, return_exceptions=True)

    async def grade_of(self, review: Review | None) -> Grade:
        """Return how the model that gave this review has done in the exam."""
        if review is None or review.completion is None:
            return Grade.UNEXAMINED
        return (await asyncio.to_thread(self.exams.marks, review.completion.model)).grade

    async def answer_of(self, review: Review, audit: Audit) -> Answer:
        """Give a review the score that its event would have had with it."""
        return build_answer(review, audit, self.policy, await self.grade_of(review))

    async def review(self, batch_id: str, briefing: Briefing) -> RoutedReview:
        """Review a batch. If the treatment fails, the live setup steps in."""
        language, experiment = self._language, self.plan.on_new_events
        version, is_treatment = self.version_for(batch_id)
        if experiment is None or not is_treatment:
            return RoutedReview(await language.review(briefing, version), experiment)
        is_elsewhere = not experiment.candidate.has_model_of(self.plan.live)
        other = await self.reviewers.of(experiment.candidate) if is_elsewhere else None
        treatment = await (other or language).review(briefing, version)
        if treatment.verdict:
            return RoutedReview(treatment, experiment, is_treatment=True)
        if language.status.problem and not await language.probe():
            return RoutedReview(treatment, None)  # An outage is not the treatment's fault.
        return RoutedReview(await language.review(briefing, self.live_version), experiment, treatment)

    async def record(self, session: AsyncSession, event_id: int, routed: RoutedReview, audit: Audit) -> None:
        """Record the review as a trial, in the transaction that writes the event."""
        if routed.experiment is None or isinstance(routed.review.failure, ModelUnavailableError):
            return
        # A stand-in is no part of the control arm, whose events must be drawn by the hash alone.
        side: Side = "candidate" if routed.is_treatment or routed.failed_treatment else "control"
        answer = await self.answer_of(routed.failed_treatment or routed.review, audit)
        await self._save_trial(session, routed.experiment.id, event_id, side, answer)

    async def record_unreviewed(
        self, session: AsyncSession, event_id: int, batch_id: str, audit: Audit
    ) -> None:
        """Record the trial of a home without a language model, where only the questions can differ."""
        if experiment := self.plan.on_new_events:
            version, is_treatment = self.version_for(batch_id)
            side: Side = "candidate" if is_treatment else "control"
            await self._save_trial(session, experiment.id, event_id, side, evidence_answer(audit, version))

    async def _save_trial(
        self, session: AsyncSession, experiment_id: int, event_id: int, side: Side, answer: Answer
    ) -> None:
        await acquire_write_lock(session)
        experiment = await store.get_experiment(session, experiment_id)
        if experiment.state is not State.RUNNING:
            return
        is_ab = experiment.kind is Kind.AB
        await trials.save_trial(session, experiment.id, event_id, {side: answer}, done=is_ab)
        count_answer(self.metrics, experiment.kind, side, answer)
        if not is_ab:
            dropped = await trials.drop_waiting(session, experiment.id, keep=MAX_WAITING_SHADOWS)
            self.metrics.shadow_results.labels("dropped").inc(dropped)
        elif side == "candidate" and answer.failure:
            await self._switch_off_if_hopeless(session, experiment)

    async def _prompt_error(self, version: int) -> str | None:
        if version != SHIPPED_VERSION:
            try:
                await asyncio.to_thread(self.reviewers.prompts.version, version)
            except PromptError as error:
                return f"Version {SHIPPED_VERSION} stands in for the live prompt: {error}"
        return None

    async def _switch_off_if_hopeless(self, session: AsyncSession, experiment: Experiment) -> None:
        latest = await trials.candidate_answers(session, experiment.id, limit=LATEST)
        failures = [answer.failure for answer in latest if answer.failure]
        if len(failures) < MAX_FAILURES:
            return
        text = (
            f"Switched off the A/B test of {experiment.candidate.title}, which failed on "
            f"{len(failures)} of its last {len(latest)} batches: {failures[0]}"
        )
        await end(session, experiment, State.SWITCHED_OFF, ITSELF, text)
        await notify(session, f"experiment:{experiment.id}", "An A/B test was switched off", text)
        self.metrics.treatments_switched_off.inc()
        log.warning("%s", text)
