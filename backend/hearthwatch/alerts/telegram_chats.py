"""Gives a chat to the Telegram channels that an earlier release stored without one."""

from hearthwatch.alerts.channels import telegram
from hearthwatch.alerts.system_notices import notify
from hearthwatch.domain.alerts import Channel
from hearthwatch.domain.errors import DeliveryError, InputError
from hearthwatch.store.db.database import Database
from hearthwatch.store.repositories import channels, outbox


async def settle_chats(database: Database) -> None:
    """Look for each missing chat once. Where none is found, the channel fails until it is mended."""
    async with database.read() as session:
        stored = await channels.list_channels(session)
    for channel in stored:
        if await telegram.asks_for_search(channel.url):
            await _search_once(database, channel)
        elif channel.problem != telegram.NO_CHAT and await telegram.lacks_chat(channel.url):
            async with database.write() as session:
                await channels.record_attempt(session, channel.id, telegram.NO_CHAT)


async def _search_once(database: Database, channel: Channel) -> None:
    url, recipient = telegram.without_search(channel.url), None
    try:
        if channel.enabled:
            found = await telegram.find_chat(channel.url)
            url, recipient = found.url, found.recipient
    except InputError:
        pass  # A later search could find a stranger, so there is none.
    except DeliveryError as error:
        async with database.write() as session:
            await channels.record_attempt(session, channel.id, f"Its chat cannot be found: {error}")
        return
    async with database.write() as session:
        if not await channels.replace_address(session, channel, url, recipient):
            return
        if recipient is None:
            await channels.record_attempt(session, channel.id, telegram.NO_CHAT)
            return
        await outbox.retry_now(session, channel.id)
        body = f"{channel.name} now always writes to {recipient}. If that is not you, change the channel."
        await notify(session, f"telegram-{channel.id}", "The Telegram chat is settled", body)
