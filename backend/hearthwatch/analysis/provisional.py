"""Scores a batch while it is still open, on the evidence so far, so that an alarm waits for no model."""

import time
from collections.abc import Collection, Sequence

from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.alerts.dispatcher import OutboxDispatcher
from hearthwatch.analysis.event_builder import build_draft
from hearthwatch.context.loader import BatchContext, ContextSource, load_context, main_label
from hearthwatch.context.scene import Scene
from hearthwatch.domain.batches import Batch, Detection
from hearthwatch.domain.events import Event, EventDraft
from hearthwatch.domain.looks import Look
from hearthwatch.scoring.assess import assess
from hearthwatch.store.repositories.events import save_event
from hearthwatch.store.repositories.looks import load_looks
from hearthwatch.store.repositories.windows import load_results

CONTEXT_TTL_S = 3.0


class ProvisionalScorer:
    """Keeps the provisional event of one camera's open batch up to date."""

    def __init__(self, off: Collection[ContextSource], alerts: OutboxDispatcher) -> None:
        self._off, self._alerts = off, alerts
        self._cached: tuple[object, float, BatchContext] | None = None

    async def score(
        self,
        session: AsyncSession,
        batch: Batch,
        detections: Sequence[Detection],
        *,
        logs_change: bool = True,
    ) -> Event:
        """Save the provisional event and queue its alerts in the caller's transaction."""
        cached, looks = self._cached, await load_looks(session, batch.id)
        scene = await self._scene(session, batch, detections, looks)
        result = assess(scene.facts)
        if result.level.is_alarming and self._cached is cached and not batch.file_start:
            self._cached = None  # A member may have arrived, or the owner answered, a moment ago.
            scene = await self._scene(session, batch, detections, looks)
            result = assess(scene.facts)
        event = await save_event(
            session, build_draft(scene, result), list(scene.histories.values()), logs_change=logs_change
        )
        if not batch.file_start:
            await self._alerts.queue_alerts(session, event)
        return event

    async def draft(
        self, session: AsyncSession, batch: Batch, detections: Sequence[Detection], looks: Sequence[Look]
    ) -> EventDraft:
        """Score the batch without saving anything."""
        scene = await self._scene(session, batch, detections, looks)
        return build_draft(scene, assess(scene.facts))

    async def _scene(
        self, session: AsyncSession, batch: Batch, detections: Sequence[Detection], looks: Sequence[Look]
    ) -> Scene:
        context = await self._context(session, batch, detections)
        return Scene(batch, detections, context, windows=await load_results(session, batch.id), looks=looks)

    async def _context(
        self, session: AsyncSession, batch: Batch, detections: Sequence[Detection]
    ) -> BatchContext:
        label, now = main_label(detections), time.time()
        if (
            not self._cached
            or self._cached[0] != (batch.id, label)
            or abs(now - self._cached[1]) > CONTEXT_TTL_S
        ):
            self._cached = (batch.id, label), now, await load_context(session, batch, label, self._off)
        return self._cached[2]
