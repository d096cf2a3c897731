"""Opens the database and the media store that the settings name."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfoNotFoundError

import filelock
import tzlocal

from hearthwatch.domain.errors import DamagedDatabaseError, SettingsError
from hearthwatch.domain.home import Home
from hearthwatch.recording.folder import RecordingFolder
from hearthwatch.recording.library import RecordingLibrary
from hearthwatch.runtime.config.settings import Settings, secret_value
from hearthwatch.store.db.database import Database
from hearthwatch.store.db.migrate import migrate
from hearthwatch.store.maintenance.backup import BackupContents, copy_before_migration
from hearthwatch.store.maintenance.recovery import diagnose
from hearthwatch.store.media.clips import Clip
from hearthwatch.store.media.store import LocalMediaStore, MediaStore
from hearthwatch.store.repositories.preferences import HOME


def create_database(settings: Settings) -> Database:
    """Create the configured database, by default SQLite in the data folder, without connecting."""
    return Database(secret_value(settings.database_url) or settings.data_dir / "hearthwatch.db")


def create_media_store(settings: Settings) -> MediaStore:
    """Create the S3 media store if a bucket is set, or else the local one."""
    if settings.media_bucket is None:
        return LocalMediaStore(settings.data_dir / "media")
    try:
        from hearthwatch.store.media.s3 import S3MediaStore
    except ImportError:
        raise SettingsError(
            "HEARTHWATCH_MEDIA_BUCKET needs the extra `aws`: scripts/install --with aws"
        ) from None
    return S3MediaStore(settings.media_bucket, settings.aws_region)


def create_library(settings: Settings, database: Database) -> RecordingLibrary:
    """Create the reader of the configured recordings folder."""
    return RecordingLibrary(database, RecordingFolder(settings.recordings_dir, settings.data_dir))


def backup_contents(settings: Settings, database: Database, *, with_media: bool) -> BackupContents:
    """Return what a backup of this installation is made from or restored to."""
    library = create_library(settings, database)

    async def cut(clip: Clip) -> Path:
        return (await library.cut_clip(clip)).path

    media = create_media_store(settings) if with_media else None
    return BackupContents(database, media, settings.data_dir / "prompts", cut, library.folder.identify)


def first_time_zone(settings: Settings) -> str:
    try:
        return Home(time_zone=settings.time_zone or tzlocal.get_localzone_name() or "UTC").time_zone
    except (ZoneInfoNotFoundError, ValueError):
        return "UTC"


async def prepare(settings: Settings, database: Database) -> None:
    """Create the data folder, migrate the database after backing it up, and store the first defaults."""
    await refuse_if_damaged(settings, database, within_s=0)
    await asyncio.to_thread(make_private, settings.data_dir, database.file)
    await migrate(database, before=partial(copy_before_migration, database, settings.data_dir / "backups"))
    async with database.write() as session:
        await HOME.set_default(session, Home(time_zone=first_time_zone(settings)))


async def refuse_if_damaged(settings: Settings, database: Database, *, within_s: float | None) -> None:
    """Raise DamagedDatabaseError if a check of about that length finds the SQLite file damaged or lost."""
    file = database.file
    if file and (damage := await asyncio.to_thread(diagnose, file, settings.data_dir, within_s=within_s)):
        raise DamagedDatabaseError(f"{damage}. Stop Hearthwatch, and run `hearthwatch recover`")


@asynccontextmanager
async def open_database(settings: Settings) -> AsyncIterator[Database]:
    """Open and prepare the database alone, for commands that need nothing else."""
    database = create_database(settings)
    try:
        await prepare(settings, database)
        yield database
    finally:
        await database.aclose()


def make_private(data_dir: Path, database_file: Path | None = None) -> None:
    """Create the data folder and the SQLite file for the owner alone. Side files inherit the mode."""
    try:
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        if database_file and not database_file.exists():
            database_file.touch(mode=0o600)
    except OSError as error:
        raise SettingsError(f"{error.filename} cannot be used for data: {error.strerror}") from None


def lock_data_folder(settings: Settings, *, wait_s: float = 2) -> filelock.BaseFileLock:
    """Keep a second server out, which would watch every camera again. A crash frees the lock."""
    make_private(settings.data_dir)
    lock = filelock.FileLock(settings.data_dir / "serve.lock", mode=0o600)
    try:
        lock.acquire(timeout=wait_s)
    except filelock.Timeout:
        raise SettingsError(f"Hearthwatch is already running on {settings.data_dir}") from None
    return lock


def is_data_folder_locked(settings: Settings) -> bool:
    """Return whether a server is running on the data folder."""
    try:
        lock_data_folder(settings, wait_s=0).release()
    except SettingsError:
        return True
    return False
