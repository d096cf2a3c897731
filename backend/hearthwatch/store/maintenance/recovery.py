"""Diagnoses a damaged SQLite database, and rebuilds it from a backup and from what can still be read."""

import asyncio
import shutil
from collections.abc import Sequence
from contextlib import aclosing, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from hearthwatch.domain.errors import InputError, StorageError
from hearthwatch.domain.home import Home
from hearthwatch.store.db.copy import checkpoint
from hearthwatch.store.db.database import Database
from hearthwatch.store.db.integrity import find_damage, salvage, stored_revision
from hearthwatch.store.db.migrate import known_revisions, migrate
from hearthwatch.store.maintenance import backup
from hearthwatch.store.maintenance.restoring import drop_credentials

_SIDE_FILES = ("", "-wal", "-shm")


@dataclass(frozen=True)
class Recovery:
    """What a database was rebuilt from, and what may be missing."""

    backup_made_at: datetime | None
    is_whole: bool
    """Every row of the damaged file could be read."""
    events: int
    set_aside: Path
    lost_credentials: bool = False

    def sentence(self, home: Home) -> str:
        if self.is_whole:
            loss = "Nothing was lost."
        elif self.backup_made_at:
            made_at = f"{home.local(self.backup_made_at):%a %d %b, %H:%M}"
            loss = f"Some events or changes since the backup of {made_at} may be missing."
        else:
            loss = "There was no backup, so what could not be read is lost. Check your cameras and alerts."
        loss += " Everyone must sign in again, and programs need new tokens." * self.lost_credentials
        return f"{loss} The damaged file is kept in {self.set_aside}."


def damage_marker(file: Path) -> Path:
    """Return the file that tells the next start to check the database however long that takes."""
    return file.with_name(f"{file.name}.damaged")


def backups_in(data_dir: Path) -> list[Path]:
    """List the data folder's backups, the newest first, without the state before a restore. Blocking."""
    files = (file for file in (data_dir / "backups").glob("*.zip") if "before-restore" not in file.name)
    return sorted(files, key=lambda file: file.stat().st_mtime, reverse=True)


def diagnose(file: Path, data_dir: Path, *, within_s: float | None = None) -> str | None:
    """Say what is wrong with the database, or return None if it is sound or is a new home's. Blocking."""
    if file.exists() and (
        damage := find_damage(file, within_s=None if damage_marker(file).exists() else within_s)
    ):
        return f"{file} is damaged: {damage}"
    if file.exists() and file.stat().st_size:
        return None
    has_pictures = next((data_dir / "media").glob("??/*/*"), None) is not None
    if has_pictures or backups_in(data_dir):
        beside = "pictures" if has_pictures else "backups"
        return (
            f"{file} is {'empty' if file.exists() else 'missing'}, though there are older {beside} beside it"
        )
    return None


async def recover(data: backup.BackupContents, backups: Sequence[Path]) -> Recovery:
    """Rebuild the database from the first of the backups that can be read, and from its own readable rows.

    Nothing else may have the database open. Raises InputError, and changes nothing, if both give nothing.
    """
    file = data.database.file
    assert file, "only SQLite is recovered"
    async with backup.scratch_folder(file.parent) as scratch:
        rebuilt, copy = scratch / "rebuilt.db", scratch / "damaged.db"
        await asyncio.to_thread(_move_or_copy, file, copy, is_move=False)
        revision = await asyncio.to_thread(stored_revision, copy)
        if revision is not None and revision not in await asyncio.to_thread(known_revisions):
            raise InputError(f"{file} was written by a newer Hearthwatch. Upgrade to recover it")
        made_at = await _unpack_first(backups, data, rebuilt, revision)
        async with aclosing(Database(rebuilt)) as database:
            await migrate(database, to=revision or "head")
        incomplete = await asyncio.to_thread(salvage, copy, rebuilt) if copy.exists() else ["cameras"]
        lost_credentials = "credentials" in incomplete or not copy.exists()
        async with aclosing(Database(rebuilt)) as database:
            await migrate(database)
            events = await backup.count_events(database)
            if lost_credentials:  # The backup's may have been revoked since.
                async with database.write() as session:
                    await drop_credentials(session, keeps_tokens=False)
        if made_at is None and "cameras" in incomplete:
            raise InputError(
                f"Nothing useful can be read from {file}, and there is no backup that can. Give one that "
                "you have downloaded, as in `hearthwatch recover FILE`, "
                f"or move {file.parent} away to begin afresh"
            )
        if damage := await asyncio.to_thread(find_damage, rebuilt):
            raise StorageError(f"The rebuilt database is damaged too: {damage}. The disk may be failing")
        set_aside = file.parent / f"damaged-{datetime.now(UTC):%Y-%m-%d-%H%M%S}"
        await asyncio.to_thread(_swap, file, rebuilt, set_aside)
    return Recovery(made_at, not incomplete, events, set_aside, lost_credentials)


async def _unpack_first(
    backups: Sequence[Path], data: backup.BackupContents, rebuilt: Path, revision: str | None
) -> datetime | None:
    """Unpack the first sound backup that is no newer than the revision. Return when it was made."""
    for candidate in backups:
        with suppress(InputError):
            manifest = await backup.unpack(candidate, rebuilt, data)
            is_usable = revision is None or manifest.revision <= revision
            if is_usable and await asyncio.to_thread(find_damage, rebuilt) is None:
                return manifest.made_at
        await asyncio.to_thread(rebuilt.unlink, missing_ok=True)
    return None


def _move_or_copy(file: Path, target: Path, *, is_move: bool) -> None:
    for suffix in _SIDE_FILES:
        with suppress(FileNotFoundError):
            (shutil.move if is_move else shutil.copyfile)(f"{file}{suffix}", f"{target}{suffix}")


def _swap(file: Path, rebuilt: Path, set_aside: Path) -> None:
    set_aside.mkdir(mode=0o700, exist_ok=True)
    checkpoint(rebuilt)
    rebuilt.chmod(0o600)
    _move_or_copy(file, set_aside / file.name, is_move=True)
    rebuilt.replace(file)
    damage_marker(file).unlink(missing_ok=True)
