"""Has the live language model sit the whole exam at once, with no server running."""

import asyncio
from collections.abc import AsyncIterator

from hearthwatch.analysis.exam.examiner import ask, score_of
from hearthwatch.analysis.exam.questions import QUESTIONS, Question
from hearthwatch.domain.errors import ModelMissingError
from hearthwatch.runtime.config.settings import Settings
from hearthwatch.runtime.container import Container


async def sit_exam(settings: Settings) -> AsyncIterator[tuple[Question, int | None]]:
    """Yield each question with the model's score. Earlier marks stand until the last has been answered."""
    async with Container(settings.model_copy(update={"redis_url": None})) as container:
        await container.models.start_embedded()
        await container.models.embedded_ready()
        await container.router.refresh()
        if (reviewer := container.models.language.reviewer) is None:
            why = container.models.absence("language").problem or "none is set up"
            raise ModelMissingError(
                f"There is no language model to examine: {why}. To measure the vision model, name a table"
            )
        scores = {}
        for question in QUESTIONS:
            model, review = await ask(reviewer, question, container.router.live_version)
            scores[question.name] = score_of(review)
            yield question, scores[question.name]
        await asyncio.to_thread(container.router.exams.save, model, scores)
