"""Corrects a backup's database before it is restored, where its rows would no longer be true."""

from collections.abc import Collection

from sqlalchemy import bindparam, delete, select, update
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.batches import media_key
from hearthwatch.store.maintenance.orphans import SHARDS
from hearthwatch.store.media.clips import unstored_clips
from hearthwatch.store.media.store import MediaStore
from hearthwatch.store.tables.access import ReplyKeyRow
from hearthwatch.store.tables.core import CredentialRow, MediaRow
from hearthwatch.store.tables.recording import ClipRow


async def drop_credentials(session: AsyncSession, *, keeps_tokens: bool) -> None:
    """Delete sessions, links, alerts' keys and tokens, any of which may have been revoked since."""
    await session.execute(delete(CredentialRow).where(*[CredentialRow.kind != "token"] * keeps_tokens))
    await session.execute(delete(ReplyKeyRow))


async def mark_missing_media(
    session: AsyncSession, media: MediaStore, unpacked: Collection[str], folder_id: str | None
) -> int:
    """Give a size of 0 to media that is in neither the backup, the store nor the recording. Count it."""
    present = {
        *unpacked,
        *(clip.item.key for clip in await unstored_clips(session, ClipRow.folder_id == folder_id)),
    }
    rows = (await session.execute(select(MediaRow.batch_id, MediaRow.name))).all()
    if any(media_key(*row) not in present for row in rows):
        for shard in SHARDS:
            present.update(await media.modified_times(shard))
    missing = [{"batch": row[0], "file": row[1]} for row in rows if media_key(*row) not in present]
    if missing:
        marking = update(MediaRow).where(
            MediaRow.batch_id == bindparam("batch"), MediaRow.name == bindparam("file")
        )
        await (await session.connection()).execute(marking.values(size_bytes=0), missing)
    return len(missing)
