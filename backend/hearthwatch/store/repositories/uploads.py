"""The files that each camera has read. A key stands for one state of a file, or for its bytes."""

from collections.abc import Collection
from datetime import UTC, datetime
from hashlib import sha256

from sqlalchemy import delete, or_, select
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.store.db.database import upsert
from hearthwatch.store.tables.core import UploadRow

AT_A_TIME = 500


def digest_of(key: str) -> str:
    """Return the form in which a key is stored."""
    return sha256(key.encode(errors="surrogateescape")).hexdigest()[:32]


async def is_read(session: AsyncSession, camera_id: int, key: str) -> bool:
    """Return whether the camera has read this file to its end."""
    return bool(await read_among(session, camera_id, [key]))


async def read_among(session: AsyncSession, camera_id: int, keys: Collection[str]) -> set[str]:
    """Return those of up to `AT_A_TIME` keys whose files the camera has read to their end."""
    by_digest = {digest_of(key): key for key in keys}
    rows = await session.execute(
        select(UploadRow.digest, UploadRow.interruptions).where(
            UploadRow.camera_id == camera_id, UploadRow.digest.in_(by_digest)
        )
    )
    return {by_digest[digest] for digest, interruptions in rows if not interruptions}


async def begin_reading(session: AsyncSession, camera_id: int, key: str) -> int:
    """Count a reading as interrupted until `mark_read`. Return how many were interrupted before it."""
    row = await session.get(UploadRow, (camera_id, digest_of(key)))
    earlier = (row.interruptions or 0) if row else 0
    await _save(session, camera_id, key, earlier + 1)
    return earlier


async def mark_read(session: AsyncSession, camera_id: int, keys: Collection[str]) -> None:
    """Record that the camera has read these files."""
    for key in keys:
        await _save(session, camera_id, key, 0)


async def marked_before(session: AsyncSession, camera_id: int, moment: datetime) -> set[str]:
    """Return the digests of the camera's keys that were noted before a moment."""
    is_old = or_(UploadRow.marked_at.is_(None), UploadRow.marked_at < moment)
    return set(
        await session.scalars(select(UploadRow.digest).where(UploadRow.camera_id == camera_id, is_old))
    )


async def forget(session: AsyncSession, camera_id: int, digests: Collection[str]) -> None:
    """Delete some of a camera's keys."""
    await session.execute(
        delete(UploadRow).where(UploadRow.camera_id == camera_id, UploadRow.digest.in_(digests))
    )


async def _save(session: AsyncSession, camera_id: int, key: str, interruptions: int) -> None:
    state = {"interruptions": interruptions, "marked_at": datetime.now(UTC)}
    insert = upsert(session, UploadRow).values(camera_id=camera_id, digest=digest_of(key), **state)
    await session.execute(insert.on_conflict_do_update(index_elements=["camera_id", "digest"], set_=state))
