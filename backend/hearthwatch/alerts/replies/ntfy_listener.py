"""Listens on ntfy's reply topics, so that a button works from anywhere with no port open to the house."""

import asyncio
from contextlib import aclosing, suppress

from hearthwatch.alerts.channels.factory import create_notifier
from hearthwatch.alerts.channels.ntfy import Ntfy
from hearthwatch.alerts.replies.handler import ReplyHandler
from hearthwatch.domain.errors import HearthwatchError, StorageError
from hearthwatch.store.db.database import Database
from hearthwatch.store.repositories.access import reply_keys
from hearthwatch.store.repositories.channels import get_channel, list_channels
from hearthwatch.threads import start_task

POLL_S = 1.0
# ntfy.sh allows one request in 5 s on average, and failed subscriptions must leave most of those to alarms.
RECONNECT_S = 20.0


class NtfyReplyListener:
    """Subscribes to a channel's reply topic while its alerts can be answered. Several may run at once."""

    def __init__(self, database: Database, handler: ReplyHandler) -> None:
        self._database, self._handler = database, handler
        self._tasks: dict[tuple[int, str], asyncio.Task[None]] = {}
        """By channel id and address."""
        self._problems: dict[int, str] = {}

    @property
    def problem(self) -> str | None:
        return next(iter(self._problems.values()), None)

    async def run(self) -> None:
        try:
            while True:
                with suppress(StorageError):  # The health check reports it.
                    await self._reconcile()
                await asyncio.sleep(POLL_S)
        finally:
            for task in self._tasks.values():
                task.cancel()
            await asyncio.gather(*self._tasks.values(), return_exceptions=True)

    async def _reconcile(self) -> None:
        async with self._database.read() as session:
            awaiting = await reply_keys.channels_awaiting_reply(session)
            channels = await list_channels(session) if awaiting else []
        wanted = {(each.id, each.url) for each in channels if each.id in awaiting and each.replies == "topic"}
        for key, task in list(self._tasks.items()):
            if task.done():
                del self._tasks[key]
            elif key not in wanted:
                task.cancel()
        for key in wanted - self._tasks.keys():
            self._tasks[key] = start_task(self._listen(key[0]))

    async def _listen(self, channel_id: int) -> None:
        try:
            while True:
                try:
                    await self._subscribe(channel_id)
                except HearthwatchError as error:
                    self._problems[channel_id] = f"The buttons of an alert on ntfy are not heard: {error}"
                await asyncio.sleep(RECONNECT_S)
        finally:
            self._problems.pop(channel_id, None)

    async def _subscribe(self, channel_id: int) -> None:
        async with self._database.read() as session:
            channel = await get_channel(session, channel_id)
        notifier = await create_notifier(channel)
        assert isinstance(notifier, Ntfy)
        # Taps from before the subscription are read too. A used key does nothing the second time.
        async with aclosing(notifier.replies(reply_keys.LIFETIME)) as replies:
            async for text in replies:
                self._problems.pop(channel_id, None)
                if text:
                    # Using up the last key ends this subscription, and must not end the action with it.
                    await asyncio.shield(self._handler.handle_posted(text))
