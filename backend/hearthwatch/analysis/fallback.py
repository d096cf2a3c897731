"""Raises alarms while the database takes no writes, by the setup that was last read from it."""

from collections.abc import Collection, Sequence
from datetime import UTC, datetime

from hearthwatch.alerts import entry_delay
from hearthwatch.alerts.direct import DirectDelivery
from hearthwatch.alerts.reach import Setup, load_setup
from hearthwatch.alerts.rules import build_alarm, channel_thresholds, is_old
from hearthwatch.alerts.thumbnail import shrink
from hearthwatch.analysis.event_builder import build_draft
from hearthwatch.context.loader import ContextSource, context_without_history
from hearthwatch.context.scene import Scene
from hearthwatch.domain.alerts import SnoozeHistory
from hearthwatch.domain.batches import Batch, Detection
from hearthwatch.domain.events import Event
from hearthwatch.domain.looks import Look
from hearthwatch.domain.risk import Level
from hearthwatch.scoring.assess import assess
from hearthwatch.store.db.database import Database
from hearthwatch.store.repositories.outbox import SNOOZE_HISTORY

_NOT_STORED = "The database is away, so this event will reach the timeline later."


class FallbackAlarms:
    """Scores batches that cannot be stored on their own evidence, and has their alarms sent directly."""

    def __init__(self, database: Database, direct: DirectDelivery, off: Collection[ContextSource]) -> None:
        self._database, self._direct, self._off = database, direct, off
        self._setup: Setup | None = None
        self._snoozes = SnoozeHistory()

    async def refresh(self) -> None:
        """Read the setup. Call it every few seconds."""
        async with self._database.read() as session:
            self._setup, self._snoozes = await load_setup(session), await SNOOZE_HISTORY.load(session)

    async def raise_if_due(
        self,
        batch: Batch,
        detections: Sequence[Detection],
        looks: Sequence[Look],
        snapshot: bytes | None,
        *,
        stored: Event | None,
        alarmed_at: Level | None,
    ) -> Level | None:
        """Raise the batch's alarm if one is due, and return its level.

        `stored` is its event as last written, and `alarmed_at` the level that this has returned before.
        """
        setup = self._setup
        if setup is None or batch.camera_id not in setup.cameras:
            return None
        camera = setup.cameras[batch.camera_id]
        context = context_without_history(batch, camera, setup.home, setup.household, self._off)
        scene = Scene(batch, detections, context, looks=looks)
        draft = build_draft(scene, assess(scene.facts))
        audience = setup.audience(camera, datetime.now(UTC))
        thresholds = channel_thresholds(draft, setup.alerting, setup.home, audience)
        if alarmed_at:
            is_news = draft.risk_level.lowest_score > alarmed_at.lowest_score
        else:
            is_news = (
                not stored
                or draft.has_outgrown(stored)
                or any(self._snoozes.silenced(stored, setup.channels[number]) for number in thresholds)
                or entry_delay.applies_to(stored, setup.home)  # Its alarm may be waiting in the database.
            )
        if not thresholds or not is_news or is_old(draft):
            return None
        alert = build_alarm(draft, None, setup.home)
        self._direct.start(
            batch.id,
            alert.model_copy(update={"body": f"{alert.body}\n{_NOT_STORED}"}),
            await shrink(snapshot) if snapshot else None,
            [setup.channels[number] for number in thresholds],
            thresholds,
        )
        return draft.risk_level
