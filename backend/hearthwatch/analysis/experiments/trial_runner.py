"""Shadows and replays: both ask again about an event that is already final, when nothing else needs doing.

Their work waits in the database, so it outlasts a restart, and it writes to no event.
"""

import asyncio
from collections.abc import Awaitable, Callable

from hearthwatch.analysis.experiments.manager import ITSELF, end
from hearthwatch.analysis.experiments.metrics import count_answer, count_shadow
from hearthwatch.analysis.experiments.question_trials import QuestionTrials
from hearthwatch.analysis.experiments.router import ExperimentRouter
from hearthwatch.analysis.experiments.trial_scoring import evidence_answer
from hearthwatch.domain.audit import Audit
from hearthwatch.domain.errors import ModelError, ModelMissingError, NotFoundError, PromptError
from hearthwatch.domain.experiments import Answer, Experiment, Kind, Setup, Side, State
from hearthwatch.llm.reviewer import Review
from hearthwatch.store.db.database import acquire_write_lock
from hearthwatch.store.repositories import experiments as store
from hearthwatch.store.repositories import trials
from hearthwatch.store.repositories.events import load_audits


class TrialRunner:
    """Works off the waiting trials of shadows and replays, and yields to live analyses."""

    def __init__(
        self, router: ExperimentRouter, questions: QuestionTrials, may_work: Callable[[], Awaitable[bool]]
    ) -> None:
        """Create a runner. `may_work` is polled before and during each request."""
        self._router, self._questions, self._may_work = router, questions, may_work

    async def catch_up(self) -> None:
        """Run trials until none waits, or a live analysis needs the model."""
        while await self.step():
            pass

    async def step(self) -> bool:
        """Get one answer, for a shadow before a replay. Return whether there was progress."""
        await self._router.refresh()
        for experiment in (self._router.plan.on_new_events, self._router.plan.replay):
            if experiment and experiment.kind is not Kind.AB and await self._advance(experiment):
                return True
        return False

    async def _advance(self, experiment: Experiment) -> bool:
        async with self._router.database.read() as session:
            trial = await trials.next_waiting(session, experiment.id)
            audits = await load_audits(session, trial.event_id) if trial else []
        if trial is None:
            if experiment.kind is Kind.REPLAY:
                await self._finish(experiment)
            return False
        if not audits:
            return await self._drop(experiment, trial.event_id)
        side: Side = "candidate" if "control" in trial.answers else "control"
        try:
            answer = await self._router.unless_preempted(
                self._answer(experiment, side, trial.event_id, audits[0]), self._may_work
            )
        except NotFoundError:
            return await self._drop(experiment, trial.event_id)
        except (ModelError, PromptError) as error:
            await self._record_problem(experiment, f"Waiting for the {side}. {error}")
            return False
        if answer is None:
            return False
        answers = {**trial.answers, side: answer}
        async with self._router.database.write() as session:
            await trials.add_answers(session, experiment.id, trial.event_id, answers, done=len(answers) == 2)
        await self._record_problem(experiment, None)
        count_answer(self._router.metrics, experiment.kind, side, answers[side])
        if experiment.kind is Kind.SHADOW:
            count_shadow(self._router.metrics, answers["control"], answers["candidate"])
        return True

    async def _drop(self, experiment: Experiment, event_id: int) -> bool:
        async with self._router.database.write() as session:
            await trials.drop_trial(session, experiment.id, event_id)
        return True

    async def _answer(self, experiment: Experiment, side: Side, event_id: int, audit: Audit) -> Answer:
        setup = experiment.setup_of(side)
        if await self._questions.differ(experiment):
            audit = await self._questions.audit_with(setup.version, event_id, audit)
            if await self._router.reviewers.of(setup) is None:
                return evidence_answer(audit, setup.version)
        return await self._router.answer_of(await self._review(setup, audit), audit)

    async def _review(self, setup: Setup, audit: Audit) -> Review:
        """Ask the setup. An error that would hit every event is raised, and not counted as a reply."""
        reviewer = await self._router.reviewers.of(setup)
        if reviewer is None:
            raise ModelMissingError("No language model is set up")
        review = await reviewer.review(audit.briefing, setup.version)
        if review.completion is None:
            await asyncio.to_thread(self._router.reviewers.prompts.version, setup.version)
            await reviewer.client.probe()
        return review

    async def _finish(self, experiment: Experiment) -> None:
        async with self._router.database.write() as session:
            await acquire_write_lock(session)
            if (await store.get_experiment(session, experiment.id)).state is State.RUNNING:
                text = f"Finished the replay of {experiment.candidate.title}"
                await end(session, experiment, State.FINISHED, ITSELF, text)

    async def _record_problem(self, experiment: Experiment, problem: str | None) -> None:
        if problem != experiment.problem:
            async with self._router.database.write() as session:
                await acquire_write_lock(session)
                if (await store.get_experiment(session, experiment.id)).state is State.RUNNING:
                    await store.change_experiment(session, experiment.id, problem=problem)
