"""The channels by which alerts leave."""

from collections.abc import Sequence
from datetime import UTC, datetime

from sqlalchemy import delete, select, update
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.alerts import MAX_CHANNELS, Channel, ChannelSetup
from hearthwatch.domain.errors import NotFoundError, TooLargeError
from hearthwatch.domain.rule_edits import without_channel, without_snoozes_of
from hearthwatch.store.db.database import acquire_write_lock
from hearthwatch.store.repositories.access.accounts import list_accounts
from hearthwatch.store.repositories.cameras import get_camera
from hearthwatch.store.repositories.outbox import ALERTING, keep_deliveries
from hearthwatch.store.tables.alerts import ChannelRow


async def list_channels(session: AsyncSession) -> list[Channel]:
    """Return all notification channels."""
    query = select(ChannelRow).order_by(ChannelRow.id).execution_options(populate_existing=True)
    return await _with_accounts(session, (await session.scalars(query)).all())


async def audience(session: AsyncSession, camera_id: int | None = None) -> list[Channel]:
    """Return the enabled channels that may hear of a camera, or with None of the whole house."""
    channels, camera, now = await list_channels(session), None, datetime.now(UTC)
    if camera_id is not None and any(channel.account for channel in channels):
        camera = await get_camera(session, camera_id, or_unlisted=True)
    return [channel for channel in channels if channel.takes(camera, now)]


async def enabled_channel_ids(session: AsyncSession) -> list[int]:
    """Return the ids of the channels that are switched on."""
    return list(await session.scalars(select(ChannelRow.id).where(ChannelRow.enabled)))


async def get_channel(session: AsyncSession, channel_id: int) -> Channel:
    """Return a channel. Raises NotFoundError."""
    row = await session.get(ChannelRow, channel_id, populate_existing=True)
    if row is None:
        raise NotFoundError(f"There is no channel {channel_id}")
    return (await _with_accounts(session, [row]))[0]


async def add_channel(session: AsyncSession, setup: ChannelSetup, recipient: str | None = None) -> Channel:
    """Store a new channel. Raises TooLargeError if there are too many."""
    if len(await list_channels(session)) >= MAX_CHANNELS:
        raise TooLargeError(f"There can be {MAX_CHANNELS} channels at most")
    row = ChannelRow(setup=setup.model_dump(exclude={"enabled"}), enabled=setup.enabled, recipient=recipient)
    session.add(row)
    await session.flush()
    return await get_channel(session, row.id)


async def save_channel(
    session: AsyncSession, channel_id: int, setup: ChannelSetup, recipient: str | None = None
) -> Channel:
    """Replace a channel's setup. What was known about its address is dropped if that has changed."""
    before = await get_channel(session, channel_id)
    columns: dict[str, object] = {"setup": setup.model_dump(exclude={"enabled"}), "enabled": setup.enabled}
    if (setup.url, setup.secret) != (before.url, before.secret):
        columns |= {"problem": None, "recipient": recipient, "confirmed_at": None}
    await session.execute(update(ChannelRow).where(ChannelRow.id == channel_id).values(columns))
    return await get_channel(session, channel_id)


async def replace_address(session: AsyncSession, read: Channel, url: str, recipient: str | None) -> bool:
    """Give a channel a new address, unless that has changed since it was read. Return whether it took."""
    await acquire_write_lock(session)
    stored = next((each for each in await list_channels(session) if each.id == read.id), None)
    if stored is None or stored.url != read.url:
        return False
    await save_channel(session, read.id, ChannelSetup.model_validate(dict(stored) | {"url": url}), recipient)
    return True


async def set_confirmed(session: AsyncSession, channel_id: int, has_rung: bool) -> Channel:
    """Record whether the owner heard a test ring. Raises NotFoundError."""
    at = datetime.now(UTC) if has_rung else None
    await session.execute(update(ChannelRow).where(ChannelRow.id == channel_id).values(confirmed_at=at))
    return await get_channel(session, channel_id)


async def remove_channel(session: AsyncSession, channel_id: int) -> None:
    """Delete a channel, and take it out of the rules. Its deliveries stay on record. Raises NotFoundError."""
    await keep_deliveries(session, channel_id, (await get_channel(session, channel_id)).name)
    await ALERTING.change(session, lambda alerting: without_channel(alerting, channel_id))
    await session.execute(delete(ChannelRow).where(ChannelRow.id == channel_id))


async def remove_channels_of(session: AsyncSession, account_id: int) -> None:
    """Delete an account's channels, and its snoozes with them."""
    for channel in await list_channels(session):
        if channel.account_id == account_id:
            await remove_channel(session, channel.id)
    await ALERTING.change(session, lambda alerting: without_snoozes_of(alerting, account_id))


async def record_attempt(session: AsyncSession, channel_id: int, problem: str | None) -> None:
    """Record a delivery attempt's problem, or with None its success."""
    columns = {"problem": problem} | ({} if problem else {"last_sent_at": datetime.now(UTC)})
    await session.execute(update(ChannelRow).where(ChannelRow.id == channel_id).values(columns))


async def _with_accounts(session: AsyncSession, rows: Sequence[ChannelRow]) -> list[Channel]:
    accounts = await list_accounts(session) if any(row.setup.get("account_id") for row in rows) else {}
    columns = ("id", "enabled", "problem", "last_sent_at", "recipient", "confirmed_at")
    return [
        Channel(
            **row.setup,
            **{name: getattr(row, name) for name in columns},
            account=accounts.get(row.setup.get("account_id") or 0),
        )
        for row in rows
    ]
