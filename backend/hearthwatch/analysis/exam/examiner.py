"""Has a language model sit the exam: in the background between events, or all at once."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

from hearthwatch.analysis.exam.questions import QUESTIONS, Question, briefing_of
from hearthwatch.analysis.exam.results import mark
from hearthwatch.analysis.experiments.router import ExperimentRouter
from hearthwatch.analysis.llm_gateway import LlmGateway
from hearthwatch.domain.errors import ModelError, PromptError
from hearthwatch.domain.exam import Marks
from hearthwatch.domain.risk import ScorePolicy
from hearthwatch.llm.reviewer import Review, Reviewer

STARTS_AFTER_S = 120  # After a start, the cameras and the events that are waiting come first.


async def ask(reviewer: Reviewer, question: Question, version: int) -> tuple[str, Review]:
    """Return the model's name and its review. Raises ModelError or PromptError if there was no reply."""
    review = await reviewer.review(await asyncio.to_thread(briefing_of, question), version)
    if review.completion is None:
        assert review.failure
        raise review.failure
    return review.completion.model, review


def score_of(review: Review) -> int | None:
    """Return the score of a review, or None if its reply was unusable."""
    return review.verdict.risk_score if review.verdict else None


class Examiner:
    """Examines the live model once, and gives way to every event."""

    def __init__(
        self, language: LlmGateway, router: ExperimentRouter, may_work: Callable[[], Awaitable[bool]]
    ) -> None:
        self._language, self._router, self._may_work = language, router, may_work
        self.marks: Marks | None = None
        """Those of the live model, where they matter."""
        self._start_s = time.monotonic() + STARTS_AFTER_S
        self._names: dict[str, str] = {}
        """A server may list a model under one name and reply under another."""

    async def catch_up(self) -> None:
        """Ask until the exam is over, or the model is needed or away. Call it every few seconds."""
        with suppress(ModelError, PromptError):  # Health reports both, and the question is asked again.
            while await self._ask_next():
                pass

    async def _ask_next(self) -> bool:
        reviewer, listed, results = self._language.reviewer, self._language.status.name, self._router.exams
        if reviewer is None or listed is None or self._router.policy is not ScorePolicy.BOUNDED:
            self.marks = None
            return False
        scores = await asyncio.to_thread(results.scores, self._names.get(listed, listed))
        self.marks = mark(scores)
        question = next((each for each in QUESTIONS if each.name not in scores), None)
        if question is None or time.monotonic() < self._start_s or not await self._language.available():
            return False
        asking = ask(reviewer, question, self._router.live_version)
        if (answer := await self._router.unless_preempted(asking, self._may_work)) is None:
            return False
        model, review = answer
        self._names = {listed: model}
        scores = await asyncio.to_thread(results.scores, model)
        await asyncio.to_thread(results.save, model, {question.name: score_of(review), **scores})
        return True
