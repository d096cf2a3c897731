"""Measures what the vision model says of harmless scenes, which is the yardstick for all its answers."""

from collections.abc import Sequence
from typing import NamedTuple

from hearthwatch.domain.errors import ModelMissingError, ModelRefusedError
from hearthwatch.domain.tracks import Label
from hearthwatch.domain.vision import CONTROL, EMERGENCY
from hearthwatch.runtime.models.vision import NO_MODEL
from hearthwatch.runtime.offline.cases import EvaluationCase
from hearthwatch.runtime.offline.file_analysis import FileAnalysis


class Measurement(NamedTuple):
    """A model's log odds for one window, by the question's text."""

    model: str
    log_odds: dict[str, float]


async def questions_in_use(analysis: FileAnalysis) -> list[str]:
    """List the questions of every prompt version, so that an experiment's are measured too."""
    container = analysis.container
    versions = [
        await container.windows.questions(each.number) for each in container.models.prompts.versions()
    ]
    return list(
        dict.fromkeys(
            text
            for questions in versions
            for key, text in questions.items()
            if key not in (CONTROL, EMERGENCY)
        )
    )


async def measure(
    analysis: FileAnalysis, case: EvaluationCase, questions: Sequence[str]
) -> Measurement | None:
    """Ask every question about a file's first window with a person in it, if it has one."""
    container = analysis.container
    if not (judges := container.windows.judges()):
        raise ModelMissingError(NO_MODEL)
    file = await analysis.analyze(case.job, use_models=False)
    if file.damage:
        raise file.damage
    for event in file.events:
        people = {track.id for track in event.tracks if track.label is Label.PERSON}
        for item in (await analysis.inputs_of(event)).media:
            if item.kind == "window" and people & dict(item.boxes).keys():
                reply = await judges[-1].model.ask(await container.windows.picture(item), questions)
                if not reply.has_probabilities:
                    raise ModelRefusedError(
                        f"{reply.model} gives no probabilities, so it cannot be calibrated"
                    )
                name = judges[-1].calibration_name(reply.model)
                return Measurement(name, dict(zip(questions, reply.log_odds, strict=True)))
    return None
