"""Rebuilds a damaged SQLite database: by itself as the server starts, or for `hearthwatch recover`."""

import asyncio
from collections.abc import Callable, Sequence
from pathlib import Path

from hearthwatch.alerts.system_notices import notify
from hearthwatch.domain.errors import DamagedDatabaseError, InputError
from hearthwatch.domain.text import counted
from hearthwatch.runtime.config.settings import Settings
from hearthwatch.runtime.storage_factory import (
    create_database,
    create_media_store,
    lock_data_folder,
    open_database,
)
from hearthwatch.store.maintenance.backup import BackupContents, check_backup
from hearthwatch.store.maintenance.recovery import backups_in, damage_marker, diagnose, recover
from hearthwatch.store.repositories.preferences import HOME

CHECK_AT_START_S = 3  # The cameras wait no longer for a large database. The daily backup checks all of it.


async def repair_if_damaged(settings: Settings, say: Callable[[str], None]) -> None:
    """Check the database, and rebuild it if it is damaged and there is a backup. Hold the folder's lock."""
    if (file := create_database(settings).file) is None:
        return
    damage = await asyncio.to_thread(diagnose, file, settings.data_dir, within_s=CHECK_AT_START_S)
    if damage is None:
        await asyncio.to_thread(damage_marker(file).unlink, missing_ok=True)
    elif backups := await asyncio.to_thread(backups_in, settings.data_dir):
        say(await _repair(settings, damage, backups))
    else:
        raise DamagedDatabaseError(
            f"{damage}, and the data folder holds no backup. `hearthwatch recover` saves what can be read, "
            "and takes a backup that you have downloaded"
        )


async def repair_on_request(settings: Settings, backup: Path | None) -> str:
    """Rebuild the database if it is damaged, from this backup or the newest. Return what was done."""
    if (file := create_database(settings).file) is None:
        raise InputError(
            "Only SQLite is recovered. For PostgreSQL, `hearthwatch restore` into an empty database"
        )
    if backup:
        await check_backup(backup, str(backup))
    lock = lock_data_folder(settings)
    try:
        if (damage := await asyncio.to_thread(diagnose, file, settings.data_dir)) is None:
            return f"No damage was found in {file}, so nothing was changed."
        backups = [backup] if backup else await asyncio.to_thread(backups_in, settings.data_dir)
        return await _repair(settings, damage, backups)
    finally:
        lock.release()


async def _repair(settings: Settings, damage: str, backups: Sequence[Path]) -> str:
    # The prompts on disk are at least as new as a backup's, so they are left alone.
    recovery = await recover(BackupContents(create_database(settings), create_media_store(settings)), backups)
    async with open_database(settings) as database, database.write() as session:
        outcome = recovery.sentence(await HOME.load(session))
        text = f"{damage}. It has been rebuilt, with {counted(recovery.events, 'event')}. {outcome}"
        await notify(session, "repair", "Hearthwatch has repaired its database", text)
    return text
