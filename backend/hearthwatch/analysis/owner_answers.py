"""Puts the owner's own questions to the vision model. They tag an event, and never change its score."""

from hearthwatch.analysis.inputs import AnalysisInput
from hearthwatch.analysis.window_inspector import WindowInspector
from hearthwatch.domain.errors import HearthwatchError
from hearthwatch.domain.owner_questions import OwnerAnswer


async def answer_owner_questions(
    inspector: WindowInspector, inputs: AnalysisInput, *, priority: int, use_models: bool
) -> tuple[tuple[OwnerAnswer, ...], list[str]]:
    """Return the answers about an event's picture, and a caveat if any is missing.

    What an earlier analysis of the event has asked is not asked again.
    """
    questions, caveats = inputs.context.camera.questions, []
    known = {each.text: each.probability for each in inputs.event.answers} if inputs.event else {}
    if new := [each for each in questions if each.text not in known]:
        why = None if use_models else "riskier events came first"
        try:
            for region in dict.fromkeys(each.region for each in new) if use_models else ():
                texts = [each.text for each in new if each.region == region]
                known |= zip(
                    texts,
                    await inspector.ask_own(inputs.media, texts, region, priority=priority),
                    strict=True,
                )
        except HearthwatchError as error:
            why = str(error)
        if why:
            caveats.append(f"Your questions were not asked: {why}")
    answers = (
        OwnerAnswer(**dict(each), probability=known[each.text]) for each in questions if each.text in known
    )
    return tuple(answers), caveats
