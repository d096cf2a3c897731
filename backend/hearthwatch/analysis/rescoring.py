"""Scores recent events again, on their evidence, when it turns out who was in them."""

from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from hearthwatch.alerts.dispatcher import OutboxDispatcher
from hearthwatch.analysis.event_builder import build_draft
from hearthwatch.analysis.inputs import load_input
from hearthwatch.context.loader import ContextSource
from hearthwatch.context.scene import Enrichment
from hearthwatch.domain.belonging import Reason
from hearthwatch.domain.errors import NotFoundError
from hearthwatch.domain.events import Event, EventDraft
from hearthwatch.scoring.assess import assess
from hearthwatch.scoring.codes import Code
from hearthwatch.store.db.database import Database
from hearthwatch.store.repositories import batches, events
from hearthwatch.store.tables.core import EventRow

RECENT = timedelta(minutes=12)  # An arrival can bear on no event that began earlier.
MAX_EVENTS = 30
TRIES = 3
_ON_BELONGING = {*Reason, str(Code.PERSON), str(Code.DOOR_OPENED), str(Code.MOTION_SENSED)}
_FROM_MODELS = {"status", "caveats", "answers"}


class Rescorer:
    """Rewrites an event only if who belongs in it has changed. It asks no model, so it takes milliseconds."""

    def __init__(self, database: Database, alerts: OutboxDispatcher, off: Collection[ContextSource]) -> None:
        self._database, self._alerts, self._off = database, alerts, off

    async def rescore_recent(self, *, only_arrivals: bool = False) -> None:
        """Score the last minutes' events again in order, or only those that an arrival explains."""
        async with self._database.read() as session:
            recent = await events.load_events(session, EventRow.started_at >= datetime.now(UTC) - RECENT)
        codes = {Reason.ARRIVED} if only_arrivals else _ON_BELONGING
        wanted = [event for event in recent if any(line.code in codes for line in event.evidence)]
        for event in reversed(wanted[:MAX_EVENTS]):
            await self.rescore(event)

    async def rescore(self, event: Event) -> None:
        """Score one event again, and raise, cancel or withdraw its alarm."""
        with suppress(NotFoundError):  # The owner has deleted it.
            for _ in range(TRIES):
                if await self._try(event.batch_id, event.camera_id):
                    return

    async def _try(self, batch_id: str, camera_id: int) -> bool:
        """Return False if the batch's camera or an analyzer has written it meanwhile."""
        inputs = await load_input(self._database, batch_id, camera_id, (), self._off)
        if (before := inputs.event) is None or inputs.stored.batch.file_start:
            return True
        members = {
            each.track_id: each.id for each in before.matches if each.kind == "member" and each.track_id
        }
        attributes = {track.id: track.attributes for track in before.tracks}
        scene = inputs.scene(Enrichment(attributes, members, before.caption))
        draft = build_draft(scene, assess(scene.facts))
        if _who_belongs(draft) == _who_belongs(before):
            return True
        draft = draft.model_copy(update={name: getattr(before, name) for name in _FROM_MODELS})
        async with self._database.write() as session:
            if not await batches.compare_and_set_state(session, inputs.stored, inputs.stored.state):
                return False
            event = await events.save_event(session, draft, list(scene.histories.values()), may_reopen=False)
            await self._alerts.queue_alerts(session, event)
        return True


def _who_belongs(event: EventDraft) -> set[tuple[str, str]]:
    return {(line.code, line.text) for line in event.evidence if line.code in _ON_BELONGING}
