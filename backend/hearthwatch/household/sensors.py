"""Takes sensors' reports, and makes an event of a ring, of smoke, and of an armed door or motion."""

import asyncio
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from uuid import uuid4

from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.analysis.provisional import ProvisionalScorer
from hearthwatch.coordination.cluster_state import ClusterState
from hearthwatch.domain.batches import Batch, BatchState, MediaItem
from hearthwatch.domain.cameras import CameraSetup
from hearthwatch.domain.errors import NotFoundError, StorageError
from hearthwatch.domain.home import Mode
from hearthwatch.domain.household import Sensor
from hearthwatch.domain.occurrences import OccurrenceKind
from hearthwatch.store.db.database import Database, acquire_write_lock
from hearthwatch.store.media.index import index_media
from hearthwatch.store.media.store import MediaStore
from hearthwatch.store.repositories import cameras
from hearthwatch.store.repositories.batches import save_batch
from hearthwatch.store.repositories.household import load_household
from hearthwatch.store.repositories.occurrences import REPORTS, add_occurrence, load_occurrences
from hearthwatch.store.repositories.preferences import HOME

PICTURE_WAIT_S = 2.5  # Cameras are asked for a picture once a second.
# A sensor that goes on again within this time makes no second event.
_PAUSES_S = {"doorbell": 10, "door": 10, "smoke": 60, "motion": 300}


class SensorService:
    """Stores what sensors report. Its events then go the way of any other."""

    def __init__(
        self, database: Database, media: MediaStore, cluster_state: ClusterState, scorer: ProvisionalScorer
    ) -> None:
        self._database, self._media, self._cluster_state, self._scorer = (
            database,
            media,
            cluster_state,
            scorer,
        )

    async def set_state(self, sensor_id: int, is_on: bool) -> None:
        """Record a state. Each "on" counts, since some senders never say "off". Raises NotFoundError."""
        now = datetime.now(UTC)
        async with self._database.write() as session:
            if (sensor := (await load_household(session)).sensors.get(sensor_id)) is None:
                raise NotFoundError(f"There is no sensor {sensor_id}")
            await REPORTS.change(session, lambda known: known.changed(sensor_id, is_on=is_on, at=now))
            if not is_on:
                return
            if not _makes_event(sensor, (await HOME.load(session)).mode_now(now)):
                if sensor.kind == "door":  # It explains whoever comes out.
                    await add_occurrence(session, now, OccurrenceKind.DOOR, sensor_id, sensor.name)
                return
        await self._make_event(sensor_id, sensor, now)

    async def _make_event(self, sensor_id: int, sensor: Sensor, now: datetime) -> None:
        batch_id = uuid4().hex
        picture = await self._store_picture(
            sensor, MediaItem(batch_id, "snapshot-sensor.jpg", "snapshot", now)
        )
        async with self._database.write() as session:
            await acquire_write_lock(session)
            pause = timedelta(seconds=_PAUSES_S[sensor.kind])
            recent = await load_occurrences(session, now - pause, now + pause)
            if not any(each.entry_id == sensor_id and each.batch_id for each in recent):
                batch = Batch(batch_id, await _camera_of(session, sensor), now, now)
                await save_batch(session, batch, BatchState.CLOSED)
                await add_occurrence(
                    session, now, OccurrenceKind(sensor.kind), sensor_id, sensor.name, batch_id
                )
                await index_media(session, picture)
                await self._scorer.score(session, batch, ())
                return
        with suppress(StorageError):
            await self._media.delete(item.key for item, _ in picture)

    async def _store_picture(self, sensor: Sensor, item: MediaItem) -> list[tuple[MediaItem, int]]:
        """Store what the sensor's camera sees now. No picture is worth holding up an alarm for."""
        if sensor.camera_id is not None:
            with suppress(StorageError, TimeoutError):
                async with asyncio.timeout(PICTURE_WAIT_S):
                    while (jpeg := await self._cluster_state.picture(sensor.camera_id)) is None:
                        await asyncio.sleep(0.1)
                    await self._media.put(item.key, jpeg)
                    return [(item, len(jpeg))]
        return []


def _makes_event(sensor: Sensor, mode: Mode) -> bool:
    is_armed = mode is Mode.AWAY or (mode is Mode.NIGHT and sensor.armed_at_night)
    return is_armed or sensor.kind in ("doorbell", "smoke")


async def _camera_of(session: AsyncSession, sensor: Sensor) -> int:
    """Return the camera that a sensor's event is filed under: its own, or an unlisted one of its name."""
    if sensor.camera_id is not None:
        return sensor.camera_id
    found = await cameras.find_camera_id(session, sensor.name)
    if found is not None and found not in await cameras.camera_names(session):
        return found
    return (await cameras.add_camera(session, CameraSetup(name=sensor.name, url=""), listed=False)).id
