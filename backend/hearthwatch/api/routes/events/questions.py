"""Tries one of the owner's questions on a past event."""

from fastapi import APIRouter
from pydantic import Field

from hearthwatch.api.dependencies import ContainerDep, PathId
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.text import Name
from hearthwatch.domain.zones import Region
from hearthwatch.store.media.index import load_media_items
from hearthwatch.store.repositories.events import get_event

AFTER_LIVE_EVENTS = -1  # A priority below every score.

router = APIRouter(prefix="/api/events", tags=["events"])


class TrialQuestion(FrozenModel):
    text: Name = Field(examples=["Is the gate open?"])
    region: Region | None = None


class TrialAnswer(FrozenModel):
    probability: float = Field(description="Of yes. Compare it between events: alone it says little.")


@router.post("/{event_id}/question")
async def try_question(event_id: PathId, question: TrialQuestion, container: ContainerDep) -> TrialAnswer:
    """Asks a yes-or-no question about an event's picture, as a camera's `questions` are. Stores nothing."""
    async with container.database.read() as session:
        media = await load_media_items(session, (await get_event(session, event_id)).batch_id)
    (probability,) = await container.windows.ask_own(
        media, [question.text], question.region, priority=AFTER_LIVE_EVENTS
    )
    return TrialAnswer(probability=probability)
