"""Checks the database and backs it up, once a day and soon after its set-up has changed."""

import asyncio
import time
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from hearthwatch.alerts.reach import Setup, load_setup
from hearthwatch.domain.errors import HearthwatchError
from hearthwatch.runtime.container import Container
from hearthwatch.store.maintenance import backup
from hearthwatch.store.maintenance.recovery import damage_marker, diagnose
from hearthwatch.store.media.disk_space import DiskUsage, make_private_folder
from hearthwatch.threads import in_daemon_thread

EVERY_S = 24 * 3600.0
KEPT = 3
AGAIN_AFTER_FAILING_S = 900.0
MAX_SHARE_OF_TIME = 0.01  # However often the set-up changes, a large database is not copied all day long.


class DailyBackup:
    """Keeps the last few daily backups in the data folder. They hold no pictures or clips."""

    def __init__(self, container: Container) -> None:
        self._container, self._folder = container, container.settings.data_dir / "backups"
        self._saved_setup: object = None
        self._not_before_s = 0.0
        self.problem: str | None = None
        self.damage: str | None = None

    async def make_if_due(self) -> None:
        """Call it every half minute or so."""
        if self.damage or time.monotonic() < self._not_before_s:
            return
        database = self._container.database
        if database.seems_damaged and await self._find_damage():
            return
        async with database.read() as session:
            setup = _owners_part(await load_setup(session))
        age_s = await asyncio.to_thread(self._age_s)
        if age_s is None and not any(setup[:2]):
            return  # With no camera and no channel, there is nothing to lose yet.
        if age_s is not None and 0 <= age_s < EVERY_S and setup == self._saved_setup:
            return
        started_s = time.monotonic()
        try:
            if not await self._find_damage():
                await self._make()
            self._saved_setup, self.problem = setup, None
            pause_s = (time.monotonic() - started_s) / MAX_SHARE_OF_TIME
        except (HearthwatchError, OSError) as error:
            self.problem, pause_s = f"The daily backup could not be made. {error}", AGAIN_AFTER_FAILING_S
        self._not_before_s = time.monotonic() + min(pause_s, EVERY_S)

    async def _find_damage(self) -> bool:
        """Check an SQLite database in full, so that no sound backup gives way to a damaged one."""
        database, data_dir = self._container.database, self._container.settings.data_dir
        database.seems_damaged = False
        if (file := database.file) and (damage := await in_daemon_thread(partial(diagnose, file, data_dir))):
            await asyncio.to_thread(damage_marker(file).touch)
            self.damage = f"{damage}. Hearthwatch repairs it from its last backup when it is restarted"
        return self.damage is not None

    async def _make(self) -> None:
        database, data_dir = self._container.database, self._container.settings.data_dir
        await asyncio.to_thread(self._check_room, database.file)
        file = self._folder / f"daily-{datetime.now(UTC):%Y-%m-%d}.zip"
        await backup.back_up(backup.BackupContents(database, prompts=data_dir / "prompts"), file)
        for old in (await asyncio.to_thread(self._files))[KEPT:]:
            await asyncio.to_thread(old.unlink, missing_ok=True)

    def _check_room(self, file: Path | None) -> None:
        make_private_folder(self._folder)
        disk = DiskUsage.at(self._folder)
        # The database is copied first, and the copy is then packed.
        if 2 * (file.stat().st_size if file else 0) + disk.reserve_bytes > disk.free_bytes:
            raise HearthwatchError("The disk has no room for it")

    def _files(self) -> list[Path]:
        return sorted(self._folder.glob("daily-*.zip"), key=lambda file: file.stat().st_mtime, reverse=True)

    def _age_s(self) -> float | None:
        return next((time.time() - file.stat().st_mtime for file in self._files()), None)


def _owners_part(setup: Setup) -> tuple[object, ...]:
    """Return what the owner has set up, without what changes by itself or several times a day."""
    channels = [(each.url, each.enabled) for each in setup.channels.values()]
    return setup.cameras, channels, setup.alerting.rules, setup.household
