"""Stores one camera's batches, has them scored provisionally, and queues them once they close."""

import asyncio
import logging
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime

from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.analysis.fallback import FallbackAlarms
from hearthwatch.analysis.provisional import ProvisionalScorer
from hearthwatch.cameras.batcher import BatchUpdate
from hearthwatch.cameras.snapshot_selector import EncodedImage
from hearthwatch.coordination.batch_queue import BatchQueue
from hearthwatch.domain.batches import BatchState, Detection, MediaItem
from hearthwatch.domain.errors import StorageError
from hearthwatch.domain.events import Event
from hearthwatch.domain.looks import Look
from hearthwatch.domain.risk import Level
from hearthwatch.metrics import Metrics
from hearthwatch.store.db.database import Database
from hearthwatch.store.media.index import index_media
from hearthwatch.store.media.store import MediaStore
from hearthwatch.store.repositories.batches import add_detections, save_batch, update_batch
from hearthwatch.store.repositories.events import log_committed_change
from hearthwatch.store.repositories.looks import add_looks

MEDIA_TIMEOUT_S = 5  # A slow bucket may cost an image, but must not hold up an alarm.


log = logging.getLogger(__name__)


@dataclass
class _OpenBatch:
    detections: list[Detection] = field(default_factory=list)
    looks: tuple[Look, ...] = ()
    event: Event | None = None
    snapshot: bytes | None = None
    alarmed_at: Level | None = None


class BatchWriter:
    """Writes one camera's batch updates to the media store, the database and the queue."""

    def __init__(
        self,
        database: Database,
        media: MediaStore,
        batch_queue: BatchQueue,
        metrics: Metrics,
        scorer: ProvisionalScorer,
        fallback: FallbackAlarms,
    ) -> None:
        self._database, self._media, self._batch_queue, self._metrics = database, media, batch_queue, metrics
        self._scorer, self._fallback = scorer, fallback
        self._open: dict[str, _OpenBatch] = {}
        self.media_problem: str | None = None

    async def record(self, update: BatchUpdate) -> None:
        """Store an update with its provisional event, and enqueue the batch if it has closed.

        Raises StorageError if the database is unavailable. The same update may then be passed again.
        """
        batch = update.batch
        known = self._open.setdefault(batch.id, _OpenBatch())
        is_new, detections = known.event is None, known.detections + update.detections
        images = await self._store_images(update.images)
        # On PostgreSQL the change is logged after the commit, so that cameras write side by side.
        logs_at_once = self._database.is_sqlite
        async with self._database.write(low_priority=not is_new) as session:
            new_detections = await self._save_batch(session, update, known)
            if new_detections is None:
                event, unused = None, [item for item, _ in images]
            else:
                detection_ids = await add_detections(session, batch.id, new_detections)
                is_whole = new_detections is not update.detections
                await add_looks(session, batch.id, known.looks + update.looks if is_whole else update.looks)
                unused = await index_media(session, images)
                event = await self._scorer.score(session, batch, detections, logs_change=logs_at_once)
        known.detections, known.looks, known.event = (
            detections,
            known.looks + update.looks,
            event or known.event,
        )
        known.snapshot = update.snapshot or known.snapshot
        # A direct alarm may be about a later update, which can still stall.
        if event and known.alarmed_at and event.risk_score >= known.alarmed_at.lowest_score:
            known.alarmed_at = None
        if update.closed:
            self.forget(batch.id)
        if is_new and not batch.file_start:
            self._metrics.to_provisional.observe((datetime.now(UTC) - batch.started_at).total_seconds())
        if event and not logs_at_once:
            with suppress(StorageError):  # The next write, or else the final event, reaches the live feed.
                await log_committed_change(self._database, event.id)
        if event:
            with suppress(StorageError):  # Without Redis, the worker finds the batch in the database.
                if detection_ids:  # A batch that closes late must not displace the camera's open one.
                    await self._batch_queue.extend(batch.camera_id, batch.id, detection_ids)
                if update.closed:
                    await self._batch_queue.enqueue(batch.camera_id, batch.id, event.risk_score)
        if unused:
            with suppress(StorageError):
                await self._media.delete(item.key for item in unused)

    async def alert_without_database(self, update: BatchUpdate) -> None:
        """Raise the alarm, if one is due, for all that a batch has gained since it was last stored."""
        known = self._open.setdefault(update.batch.id, _OpenBatch())
        level = await self._fallback.raise_if_due(
            update.batch,
            known.detections + update.detections,
            known.looks + update.looks,
            update.snapshot or known.snapshot,
            stored=known.event,
            alarmed_at=known.alarmed_at,
        )
        known.alarmed_at = level or known.alarmed_at

    def has_alarmed(self, batch_id: str) -> bool:
        """Return whether the batch raised an alarm while it could not be stored."""
        return batch_id in self._open and self._open[batch_id].alarmed_at is not None

    def forget(self, batch_id: str) -> None:
        self._open.pop(batch_id, None)

    async def _save_batch(
        self, session: AsyncSession, update: BatchUpdate, known: _OpenBatch
    ) -> list[Detection] | None:
        """Write the batch's row, and return the detections that it lacks, or None if it stays deleted."""
        batch, state = update.batch, BatchState.CLOSED if update.closed else BatchState.OPEN
        if known.event and await update_batch(session, batch, state):
            return update.detections
        detections = known.detections + update.detections
        # The owner has deleted the event, which covers only what it showed then.
        if known.event:
            draft = await self._scorer.draft(session, batch, detections, known.looks + update.looks)
            if not draft.has_outgrown(known.event):
                return None
        await save_batch(session, batch, state)
        return detections

    async def _store_images(self, images: list[EncodedImage]) -> list[tuple[MediaItem, int]]:
        stored = []
        try:
            for image in images:
                await asyncio.wait_for(self._media.put(image.item.key, image.jpeg), MEDIA_TIMEOUT_S)
                stored.append((image.item, len(image.jpeg)))
                self.media_problem = None
        except (StorageError, TimeoutError) as error:
            self._record_media_error(error)
        return stored

    def _record_media_error(self, error: Exception) -> None:
        problem = f"A picture could not be kept. {str(error) or 'The media store does not answer'}"
        if problem != self.media_problem:
            log.warning("%s", problem)
        self.media_problem = problem
        self._metrics.errors.labels("media").inc()
