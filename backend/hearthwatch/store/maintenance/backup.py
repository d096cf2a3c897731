"""A backup is a ZIP file: a manifest, the database as SQLite whatever its make, media and prompts."""

import asyncio
import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import aclosing, asynccontextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath
from typing import IO

from pydantic import ValidationError
from sqlalchemy import func, select

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.batches import media_key
from hearthwatch.domain.errors import InputError, MediaError, NotFoundError, StorageError
from hearthwatch.store.db.copy import checkpoint, copy_rows, copy_sqlite_file
from hearthwatch.store.db.database import Database
from hearthwatch.store.db.migrate import current_revision, known_revisions, migrate
from hearthwatch.store.maintenance.restoring import drop_credentials, mark_missing_media
from hearthwatch.store.media.clips import Clip, mark_stored, remove_clips, unstored_clips
from hearthwatch.store.media.disk_space import make_private_folder
from hearthwatch.store.media.store import MediaStore
from hearthwatch.store.tables.core import CameraRow, EventRow, MediaRow

FORMAT = 1
COPIES_KEPT = 2
_MANIFEST, _DATABASE = "manifest.json", "hearthwatch.db"

OnFile = Callable[[int, int], None]
"""Called with how many media files are done, and of how many."""


class Manifest(FrozenModel):
    format: int
    revision: str
    made_at: datetime


@dataclass(frozen=True)
class BackupContents:
    """The database, media and prompts that a backup is made from or restored to."""

    database: Database
    media: MediaStore | None = None
    prompts: Path | None = None
    cut: Callable[[Clip], Awaitable[Path]] | None = None
    """Cuts a clip that exists only as a span of the recording, which no backup holds."""
    recordings_id: Callable[[], str] | None = None
    """Returns the id of the recordings folder. It blocks, and raises StorageError."""


@dataclass(frozen=True)
class BackupStats:
    """How many events and media files were copied, and how many files were missing."""

    events: int
    files: int
    files_gone: int = 0


async def back_up(data: BackupContents, file: Path, on_file: OnFile = lambda *_: None) -> BackupStats:
    """Write a backup. The file appears only once it is complete."""
    revision = await current_revision(data.database)
    if revision not in (known := await asyncio.to_thread(known_revisions)):
        raise InputError(
            "There is no data here yet" if revision is None else "A newer Hearthwatch wrote this data"
        )
    async with scratch_folder(file.parent) as scratch:
        (scratch / "archive").touch(mode=0o600)
        with zipfile.ZipFile(scratch / "archive", "w", strict_timestamps=False) as archive:
            manifest = Manifest(format=FORMAT, revision=revision, made_at=datetime.now(UTC))
            archive.writestr(_MANIFEST, manifest.model_dump_json())
            async with aclosing(Database(scratch / _DATABASE)) as copy:
                if source := data.database.file:
                    await asyncio.to_thread(copy_sqlite_file, source, scratch / _DATABASE)
                else:
                    await migrate(copy, to=revision)
                    await copy_rows(data.database, copy)
                has_spans = data.media and revision == known[0]
                cut = await _pack_clips(archive, data.cut, copy) if data.cut and has_spans else set()
                events, keys = await count_events(copy), await media_keys(copy) if data.media else []
            await asyncio.to_thread(_pack_files, archive, scratch / _DATABASE, data.prompts)
            stored = [key for key in keys if key not in cut]
            gone = await _pack_media(archive, data.media, stored, on_file) if data.media else 0
        await asyncio.to_thread(_sync_and_rename, scratch / "archive", file)
    return BackupStats(events, len(keys) - gone, gone)


async def restore(
    file: Path,
    data: BackupContents,
    work_folder: Path,
    on_file: OnFile = lambda *_: None,
    *,
    with_tokens: bool = False,
) -> BackupStats:
    """Restore into a database with no camera. Rows go in last and at once, so a failure can be retried."""
    await check_backup(file, str(file))
    await migrate(data.database)
    async with data.database.read() as session:
        if await session.scalar(select(CameraRow.id).limit(1)):
            raise InputError("This database is in use. Restore into a new data folder or database")
    return await restore_over(file, str(file), data, work_folder, on_file, with_tokens=with_tokens)


async def check_backup(file: Path | IO[bytes], name: str) -> None:
    """Raise InputError unless the file is a backup that this release can read."""
    async with _opened(file, name):
        pass


async def restore_over(
    file: Path | IO[bytes],
    name: str,
    data: BackupContents,
    work_folder: Path,
    on_file: OnFile = lambda *_: None,
    *,
    with_tokens: bool = False,
) -> BackupStats:
    """Replace every row of a migrated database with the backup's, and add its media and prompts.

    Everyone is signed out.
    """
    async with _opened(file, name) as archive, scratch_folder(work_folder) as scratch:
        await asyncio.to_thread(archive.extract, _DATABASE, scratch)
        async with aclosing(Database(scratch / _DATABASE)) as copy:
            await migrate(copy)
            files = await _unpack_files(archive, data, on_file)
            async with copy.write() as session:
                await drop_credentials(session, keeps_tokens=with_tokens)
                missing = (
                    await mark_missing_media(session, data.media, files, await _recordings_id(data))
                    if data.media
                    else 0
                )
            await copy_rows(copy, data.database)
    return BackupStats(await count_events(data.database), len(files), missing)


async def _recordings_id(data: BackupContents) -> str | None:
    with suppress(StorageError):
        return await asyncio.to_thread(data.recordings_id) if data.recordings_id else None
    return None


async def unpack(file: Path, database_file: Path, data: BackupContents) -> Manifest:
    """Write a backup's database to a file as it is, and add its media and prompts to those of `data`."""
    async with _opened(file, str(file)) as archive:
        extracted = await asyncio.to_thread(archive.extract, _DATABASE, database_file.parent)
        await asyncio.to_thread(os.replace, extracted, database_file)
        await _unpack_files(archive, data, lambda *_: None)
        return Manifest.model_validate_json(archive.read(_MANIFEST))


@asynccontextmanager
async def _opened(file: Path | IO[bytes], name: str) -> AsyncIterator[zipfile.ZipFile]:
    try:
        with await asyncio.to_thread(zipfile.ZipFile, file) as archive:
            await _check_manifest(archive, name)
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValidationError):
        raise InputError(f"{name} is damaged, or is not a Hearthwatch backup") from None
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}") from None


async def copy_before_migration(database: Database, folder: Path, revision: str) -> None:
    """Back up the database alone, since a migration touches no media, and prune old copies."""
    await asyncio.to_thread(folder.mkdir, mode=0o700, exist_ok=True)
    await back_up(BackupContents(database), folder / f"before-upgrade-from-{revision}.zip")
    await asyncio.to_thread(_drop_old_copies, folder)


def _drop_old_copies(folder: Path) -> None:
    for old in sorted(folder.glob("before-upgrade-from-*.zip"))[:-COPIES_KEPT]:
        old.unlink(missing_ok=True)


@asynccontextmanager
async def scratch_folder(parent: Path) -> AsyncIterator[Path]:
    """Make a hidden folder for the length of the block. An OSError inside becomes a StorageError."""
    try:
        folder = await asyncio.to_thread(tempfile.mkdtemp, prefix=".backup-", dir=parent)
        try:
            yield Path(folder)
        finally:
            await asyncio.to_thread(shutil.rmtree, folder, ignore_errors=True)
    except OSError as error:
        raise StorageError(f"Cannot write in {parent}: {error.strerror}") from None


async def _check_manifest(archive: zipfile.ZipFile, name: str) -> None:
    manifest = Manifest.model_validate_json(archive.read(_MANIFEST))
    if manifest.format > FORMAT or manifest.revision not in await asyncio.to_thread(known_revisions):
        raise InputError(f"{name}: was made by a newer Hearthwatch. Upgrade to restore it")


async def count_events(database: Database) -> int:
    async with database.read() as session:
        return await session.scalar(select(func.count(EventRow.id))) or 0


async def media_keys(database: Database) -> list[str]:
    """Return the key of every media file that the database knows."""
    async with database.read() as session:
        return [media_key(*row) for row in await session.execute(select(MediaRow.batch_id, MediaRow.name))]


def _sync_and_rename(archive: Path, file: Path) -> None:
    with archive.open("rb") as stream:
        os.fsync(stream.fileno())  # Or a power cut could leave an empty file in place of the earlier backup.
    archive.replace(file)


def _pack_files(archive: zipfile.ZipFile, database_file: Path, prompts: Path | None) -> None:
    checkpoint(database_file)
    archive.write(database_file, _DATABASE, zipfile.ZIP_DEFLATED, compresslevel=1)
    if prompts:
        for path in filter(Path.is_file, prompts.rglob("*")):
            archive.write(path, f"prompts/{path.relative_to(prompts).as_posix()}")


async def _pack_clips(
    archive: zipfile.ZipFile, cut: Callable[[Clip], Awaitable[Path]], copy: Database
) -> set[str]:
    """Add the clips that are spans of the recording as files, and say so in the copy. Return their keys."""
    async with copy.read() as session:
        clips = await unstored_clips(session)
    packed = set()
    for clip in clips:
        async with copy.write() as session:
            try:
                await asyncio.to_thread(archive.write, await cut(clip), name := f"media/{clip.item.key}")
                await mark_stored(session, clip, archive.getinfo(name).file_size)
                packed.add(clip.item.key)
            except (NotFoundError, MediaError):
                await remove_clips(session, [clip])
    return packed


async def _pack_media(archive: zipfile.ZipFile, media: MediaStore, keys: list[str], on_file: OnFile) -> int:
    """Add the media files. Return how many were deleted since the database was copied."""
    gone = 0
    for done, key in enumerate(keys, 1):
        try:
            await asyncio.to_thread(archive.writestr, f"media/{key}", await media.get(key))
        except NotFoundError:
            gone += 1
        on_file(done, len(keys))
    return gone


async def _unpack_files(archive: zipfile.ZipFile, data: BackupContents, on_file: OnFile) -> list[str]:
    """Restore prompts and media. Return the keys of the media files."""
    paths = [PurePosixPath(entry.filename) for entry in archive.infolist() if not entry.is_dir()]
    if any(".." in path.parts for path in paths):
        raise zipfile.BadZipFile
    for path in paths:
        if data.prompts and path.is_relative_to("prompts"):
            content = await asyncio.to_thread(archive.read, str(path))
            await asyncio.to_thread(_write_private, data.prompts / path.relative_to("prompts"), content)
    keys = [str(path.relative_to("media")) for path in paths if path.is_relative_to("media")]
    if data.media:
        for done, key in enumerate(keys, 1):
            await data.media.put(key, await asyncio.to_thread(archive.read, f"media/{key}"))
            on_file(done, len(keys))
    return keys


def _write_private(path: Path, content: bytes) -> None:
    make_private_folder(path.parent)
    path.touch(mode=0o600)
    path.write_bytes(content)
