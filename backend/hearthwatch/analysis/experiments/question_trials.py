"""Scores a stored event again with the questions and sentences of another prompt version."""

from collections.abc import Awaitable, Callable, Collection, Sequence
from dataclasses import dataclass, replace

from hearthwatch.analysis.inputs import load_input
from hearthwatch.analysis.window_inspector import WindowInspector
from hearthwatch.context.loader import ContextSource
from hearthwatch.context.prompt_context import build_briefing
from hearthwatch.context.question_choice import is_worth_asking
from hearthwatch.context.scene import Enrichment
from hearthwatch.domain.audit import Audit
from hearthwatch.domain.errors import NotFoundError
from hearthwatch.domain.experiments import Experiment
from hearthwatch.domain.looks import Look
from hearthwatch.inspection.sentences import Sentences
from hearthwatch.scoring.assess import assess
from hearthwatch.store.db.database import Database
from hearthwatch.store.repositories.events import get_event


@dataclass(frozen=True)
class QuestionTrials:
    """Asks about an event's stored windows again, for shadows and replays. It writes nothing."""

    database: Database
    inspector: WindowInspector
    sentences: Callable[[int], Awaitable[Sentences]]
    rescore_looks: Callable[[Sequence[Look], int], Awaitable[Sequence[Look]]]
    off: Collection[ContextSource]

    async def differ(self, experiment: Experiment) -> bool:
        """Return whether the two sides differ in their questions or sentences. Raises PromptError."""
        control, candidate = [
            (await self.inspector.questions(setup.version), await self.sentences(setup.version))
            for setup in (experiment.control, experiment.candidate)
        ]
        return control != candidate

    async def audit_with(self, version: int, event_id: int, audit: Audit) -> Audit:
        """Return the audit as this version's questions would have made it.

        Raises ModelError, and NotFoundError if the event or its pictures are gone.
        """
        questions = await self.inspector.questions(version)
        async with self.database.read() as session:
            event = await get_event(session, event_id)
        inputs = await load_input(self.database, event.batch_id, event.camera_id, (), self.off)
        inputs = replace(inputs, looks=await self.rescore_looks(inputs.looks, version))
        enrichment = Enrichment(
            {track.id: track.attributes for track in event.tracks},
            {each.track_id: each.id for each in event.matches if each.kind == "member" and each.track_id},
            event.caption,
        )
        items, results = {item.name: item for item in inputs.media}, []
        unasked = inputs.scene(enrichment, ())
        for result in audit.windows:
            item = items.get(result.picture)
            is_reworded = any(
                questions.get(each.observation, each.question) != each.question for each in result.answers
            )
            if item and (is_reworded or (not result.is_needed and is_worth_asking(unasked, item))):
                results.append(await self.inspector.ask(unasked, item, questions))
            elif is_reworded:
                raise NotFoundError(f"The pictures of event {event_id} are no longer kept")
            else:
                results.append(result)
        scene = inputs.scene(enrichment, results)
        assessed = assess(scene.facts)
        briefing = build_briefing(scene, assessed, {})
        return audit.model_copy(
            update={"briefing": briefing, "evidence_score": assessed.score, "floor": assessed.floor}
        )
