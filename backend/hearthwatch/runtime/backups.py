"""Makes and restores backups while the service runs, for the page."""

import asyncio
from datetime import UTC, datetime
from typing import IO

from hearthwatch.analysis.window_inspector import is_sample
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.batches import BatchState
from hearthwatch.domain.errors import ConflictError, InputError, StorageError
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.storage_factory import backup_contents
from hearthwatch.store.maintenance import backup
from hearthwatch.store.maintenance.retention import media_bytes
from hearthwatch.store.media.disk_space import DiskUsage, make_private_folder
from hearthwatch.store.repositories.batches import backlog
from hearthwatch.store.repositories.cameras import list_cameras, save_camera

SPARE_BYTES = 1_000_000_000  # Cameras go on recording while a backup is written.
SETTLE_TIMEOUT_S = 60


class BackupFile(FrozenModel):
    """A backup in the data folder."""

    name: str
    size_bytes: int
    made_at: datetime


class Backups:
    """Works on the data folder's `backups`, one backup or restore at a time."""

    def __init__(self, container: Container) -> None:
        self._container, self.folder = container, container.settings.data_dir / "backups"
        self._busy = asyncio.Lock()

    def files(self) -> list[BackupFile]:
        """List the backups, the newest first. Blocking."""
        stats = {file.name: file.stat() for file in self.folder.glob("*.zip")}
        found = (
            BackupFile(name=name, size_bytes=stat.st_size, made_at=datetime.fromtimestamp(stat.st_mtime, UTC))
            for name, stat in stats.items()
        )
        return sorted(found, key=lambda file: file.made_at, reverse=True)

    async def make(self, *, with_media: bool) -> None:
        self._refuse_if_busy()
        async with self._busy:
            await self._write("hearthwatch", with_media=with_media)

    async def restore(self, upload: IO[bytes], name: str, *, with_tokens: bool) -> backup.BackupStats:
        """Save what is here, and replace it with a backup's data. No camera but the sample may be set up."""
        container = self._container
        self._refuse_if_busy()
        async with self._busy:
            await backup.check_backup(upload, name)
            await self._stop_the_sample()
            await self._write("before-restore", with_media=True)
            before = await backup.media_keys(container.database)
            stats = await backup.restore_over(
                upload,
                name,
                self._contents(with_media=True),
                container.settings.data_dir,
                with_tokens=with_tokens,
            )
            await container.media.delete(set(before).difference(await backup.media_keys(container.database)))
        await container.address.refresh()
        return stats

    def _refuse_if_busy(self) -> None:
        if self._busy.locked():
            raise ConflictError("A backup or a restore is under way. Wait for it to end")

    def _contents(self, *, with_media: bool) -> backup.BackupContents:
        return backup_contents(self._container.settings, self._container.database, with_media=with_media)

    async def _write(self, title: str, *, with_media: bool) -> None:
        await asyncio.to_thread(make_private_folder, self.folder)
        async with self._container.database.read() as session:
            needed = await media_bytes(session) if with_media else 0
        free = (await asyncio.to_thread(DiskUsage.at, self.folder)).free_bytes
        if needed and needed + SPARE_BYTES > free:
            raise InputError(
                f"The pictures and clips take {needed / 1e9:.1f} GB, and {free / 1e9:.1f} GB are free. "
                "Leave them out, or run `hearthwatch backup` with a folder on another disk"
            )
        file = self.folder / f"{title}-{datetime.now().astimezone():%Y-%m-%d-%H%M%S}.zip"
        await backup.back_up(self._contents(with_media=with_media), file)

    async def _stop_the_sample(self) -> None:
        """Wait until nothing writes events, which would land among the restored ones."""
        container = self._container
        async with container.database.write() as session:
            for camera in await list_cameras(session):
                if not is_sample(camera):
                    raise ConflictError(
                        "A backup is restored into a Hearthwatch without cameras. Remove them first"
                    )
                await save_camera(session, camera.model_copy(update={"enabled": False}))
        for _ in range(SETTLE_TIMEOUT_S * 2):
            is_watching = any(report.cameras for report in await container.cluster_state.reports())
            async with container.database.read() as session:
                waiting = (await backlog(session)).keys() & {BatchState.OPEN, BatchState.CLOSED}
            if not is_watching and not waiting:
                return
            await asyncio.sleep(0.5)
        raise StorageError("Events are still being analysed. Try again in a minute")
