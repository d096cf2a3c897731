"""The keys that the buttons on an alert carry. Each serves once, and only its digest is kept."""

import secrets
from datetime import UTC, datetime, timedelta

from sqlalchemy import ColumnElement, delete, insert, select
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.risk import Level
from hearthwatch.store.repositories.access.credentials import digest_of
from hearthwatch.store.tables.access import ReplyKeyRow

# A key can disarm the house, so an alert that stays in a mailbox or on a lock screen must lose that power.
LIFETIME = timedelta(hours=1)


class ReplyKey(FrozenModel):
    """What a key was issued for."""

    event_id: int
    channel_id: int
    shown_level: Level


async def issue(session: AsyncSession, key: ReplyKey) -> str:
    """Store a new key and return its secret. Expired keys are deleted on the way."""
    secret = secrets.token_urlsafe(24)
    await session.execute(delete(ReplyKeyRow).where(~_unexpired()))
    row = {"digest": digest_of(secret), "issued_at": datetime.now(UTC), **dict(key)}
    await session.execute(insert(ReplyKeyRow).values(row))
    return secret


async def is_valid(session: AsyncSession, secret: str) -> bool:
    """Return whether a key is unused and unexpired. It only reads."""
    return await session.scalar(select(ReplyKeyRow.digest).where(*_matching(secret))) is not None


async def consume(session: AsyncSession, secret: str) -> ReplyKey | None:
    """Delete a key, and return what it was issued for if it was valid."""
    columns = ReplyKeyRow.event_id, ReplyKeyRow.channel_id, ReplyKeyRow.shown_level
    gone = await session.execute(delete(ReplyKeyRow).where(*_matching(secret)).returning(*columns))
    return next(map(ReplyKey.model_validate, gone), None)


async def channels_awaiting_reply(session: AsyncSession) -> set[int]:
    """Return the ids of the channels that have a valid key out."""
    return set(await session.scalars(select(ReplyKeyRow.channel_id).where(_unexpired())))


def _matching(secret: str) -> tuple[ColumnElement[bool], ...]:
    return ReplyKeyRow.digest == digest_of(secret), _unexpired()


def _unexpired() -> ColumnElement[bool]:
    """A key from far in the future was issued before the clock went back, and must not last for longer."""
    now = datetime.now(UTC)
    return ReplyKeyRow.issued_at.between(now - LIFETIME, now + LIFETIME)
