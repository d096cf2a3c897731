"""Applies retention by age, level and size, and makes room as the disk fills."""

import asyncio
import time
from datetime import UTC, datetime, timedelta

from hearthwatch.alerts.system_notices import notify
from hearthwatch.domain.retention import Retention
from hearthwatch.domain.risk import Level
from hearthwatch.runtime.container import Container
from hearthwatch.store.maintenance import retention
from hearthwatch.store.maintenance.orphans import SHARDS, delete_orphans
from hearthwatch.store.media.disk_space import DiskUsage, hold_or_release_reserve
from hearthwatch.store.repositories.looks import trim_looks

SWEEP_EVERY_S = 600
SHORT_SWEEP_EVERY_S = 10
# Whatever filled the disk must not cost the evidence of last night's break-in.
SERIOUS_MEDIA_SPARED = timedelta(days=7)
WARN_EVERY = timedelta(days=1)


class RetentionWorker:
    """Deletes expired events and media, and frees space when the disk runs short."""

    def __init__(self, container: Container) -> None:
        self._container = container
        self._swept_s: float | None = None
        self._orphans_due_s = 0.0

    async def tick(self) -> None:
        """Check the disk, and sweep if a sweep is due. Call it every few seconds."""
        data_dir, gauge = self._container.settings.data_dir, self._container.metrics.storage_bytes
        await asyncio.to_thread(hold_or_release_reserve, data_dir)
        disk = await asyncio.to_thread(DiskUsage.at, data_dir)
        gauge.labels("free").set(disk.free_bytes)
        gauge.labels("total").set(disk.total_bytes)
        pause_s = SHORT_SWEEP_EVERY_S if disk.bytes_to_free else SWEEP_EVERY_S
        if self._swept_s is None or time.monotonic() - self._swept_s >= pause_s:
            await self.sweep(disk)
            self._swept_s = time.monotonic()
        if time.monotonic() >= self._orphans_due_s:
            self._orphans_due_s = time.monotonic() + SWEEP_EVERY_S
            # One shard at a time, chosen by the clock so that restarts skip none for ever.
            shard = SHARDS[int(time.time() // SWEEP_EVERY_S) % len(SHARDS)]
            await delete_orphans(self._container.database, self._container.media, shard, datetime.now(UTC))

    async def sweep(self, disk: DiskUsage) -> None:
        database, now = self._container.database, datetime.now(UTC)
        made_room = (
            0 if self._container.settings.media_bucket else await self._make_room(disk.bytes_to_free, now)
        )
        async with database.write() as session:
            limits = await retention.RETENTION.load(session)
            is_trusted = await retention.is_clock_trusted(session, now)
            if made_room or disk.is_low:
                await notify(session, "disk", *_warning(disk, made_room), again_after=WARN_EVERY)
        if is_trusted:
            await self._expire(limits, now)
        while True:
            async with database.write(low_priority=True) as session:
                if not await trim_looks(session):
                    break
        async with database.read() as session:
            media_bytes = await retention.media_bytes(session)
        if limits.media_gb:
            media_bytes -= await self._make_room(media_bytes - round(limits.media_gb * 1e9), now)
        self._container.metrics.storage_bytes.labels("media").set(media_bytes)

    async def _expire(self, limits: Retention, now: datetime) -> None:
        database, oldest = self._container.database, now - timedelta(days=limits.event_days)
        for level in Level:
            await self._drop_media(level, now - timedelta(days=getattr(limits.media_days, level)))
        while True:
            async with database.read() as session:
                old = await retention.events_before(session, oldest)
            if not old:
                break
            await retention.discard(database, self._container.media, old, whole=True)
        async with database.write() as session:
            await retention.trim_records(session, oldest)

    async def _make_room(self, wanted_bytes: int, now: datetime) -> int:
        """Delete the oldest media of the lowest level first. Return the bytes freed."""
        freed = 0
        for level in Level:
            before = now - SERIOUS_MEDIA_SPARED if level in (Level.HIGH, Level.CRITICAL) else None
            freed += await self._drop_media(level, before, wanted_bytes - freed)
        return freed

    async def _drop_media(self, level: Level, before: datetime | None, enough_bytes: int = 2**63) -> int:
        freed = 0
        while freed < enough_bytes:
            async with self._container.database.read() as session:
                candidates = await retention.media_before(session, level, before)
            chosen = []
            for old in candidates:
                if freed < enough_bytes:
                    chosen.append(old)
                    freed += old.size_bytes
            if not chosen:
                break
            await retention.discard(self._container.database, self._container.media, chosen)
        return freed


def _warning(disk: DiskUsage, made_room: int) -> tuple[str, str]:
    body = f"{disk.free_bytes / 1e6:,.0f} MB is free. "
    if made_room >= disk.bytes_to_free:
        return (
            "The disk is filling",
            f"{body}The oldest low-risk pictures and clips are going early, to make room.",
        )
    return "The disk is nearly full", f"{body}Make room soon, or new events will have no picture or clip."
