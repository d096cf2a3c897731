"""Sends the alerts in the outbox. Each channel has its own task, so that a dead one holds up no other."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from sqlalchemy import event as orm_events
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.alerts import entry_delay, happenings, sender
from hearthwatch.alerts.direct import DirectDelivery
from hearthwatch.alerts.owner_questions import raise_for_answers
from hearthwatch.alerts.rules import raise_or_withdraw
from hearthwatch.alerts.telegram_chats import settle_chats
from hearthwatch.alerts.thumbnail import small_snapshot
from hearthwatch.domain.alerts import Alert, AlertKind, Channel
from hearthwatch.domain.errors import NotFoundError, StorageError
from hearthwatch.domain.events import Event, Feedback
from hearthwatch.metrics import Metrics
from hearthwatch.store.db.database import Database
from hearthwatch.store.media.store import MediaStore
from hearthwatch.store.repositories import channels, outbox
from hearthwatch.store.repositories.access import reply_keys
from hearthwatch.store.repositories.events import get_event
from hearthwatch.threads import start_task

POLL_S = 1.0  # Polling finds retries, and alerts that another process queued.
SNOOZE_RECHECK = timedelta(seconds=15)  # The owner may end a snooze early.
SETTLE_EVERY_S = 30  # Telegram may be out of reach at first, and a restored backup may bring a channel.

log = logging.getLogger(__name__)


class OutboxDispatcher:
    """Queues an event's alerts and delivers queued ones, with retries. Any number may run at once."""

    def __init__(
        self, database: Database, media: MediaStore, metrics: Metrics, page_url: Callable[[], str]
    ) -> None:
        self._database, self._media, self._metrics, self._page_url = database, media, metrics, page_url
        self.direct = DirectDelivery(database, page_url)
        self._wake = asyncio.Event()
        self._tasks: dict[int, asyncio.Task[None]] = {}

    async def queue_alerts(self, session: AsyncSession, event: Event) -> None:
        """Apply the alert rules to an event, inside the transaction that writes it.

        Sending starts as soon as that transaction commits.
        """
        if event.is_late and event.reviewed_at and event.feedback is not Feedback.OURS:
            return
        if await self.direct.store(session, event):
            event = event.model_copy(update={"is_reopened": False})  # That alarm has just gone out.
        alerting = await outbox.ALERTING.load(session)
        steps = (raise_or_withdraw, raise_for_answers, happenings.tell_of_event)
        if any([await step(session, event, alerting) for step in steps]):
            self._wake_after_commit(session)

    async def member_arrived(self, session: AsyncSession, name: str) -> None:
        """Queue the notice that a member is home, if a rule asks for it, in the caller's transaction."""
        if await happenings.tell_of_arrival(session, name):
            self._wake_after_commit(session)

    async def run(self) -> None:
        settling = start_task(self._settle_telegram_chats())
        try:
            while True:
                self._wake.clear()
                with suppress(StorageError):  # The health check reports it.
                    self._start_idle_channels(await self._channels_with_work())
                with suppress(TimeoutError):
                    async with asyncio.timeout(POLL_S):
                        await self._wake.wait()
        finally:
            self.direct.cancel()
            for task in (settling, *self._tasks.values()):
                task.cancel()
            await asyncio.gather(settling, *self._tasks.values(), return_exceptions=True)

    async def deliver_due(self) -> None:
        """Send whatever is due now, and return: one turn of `run`, for a caller that sets the clock."""
        for channel_id in await self._channels_with_work():
            await self._drain(channel_id)

    async def send_test(self, channel: Channel) -> str | None:
        """Send a test alert at once, at the priority of a high alarm. Return the reason if it fails."""
        title, body = "Hearthwatch test", f"An alarm will reach you like this, through {channel.name}."
        alert = Alert(thread="test", kind=AlertKind.TEST, at=datetime.now(UTC), title=title, body=body)
        problem = await sender.send(channel, alert, None, self._page_url())
        async with self._database.write() as session:
            await channels.record_attempt(session, channel.id, problem)
            if problem is None:
                await outbox.retry_now(session, channel.id)
        return problem

    def _wake_after_commit(self, session: AsyncSession) -> None:
        orm_events.listen(session.sync_session, "after_commit", lambda _: self._wake.set(), once=True)

    async def _settle_telegram_chats(self) -> None:
        while True:
            with suppress(StorageError):
                await settle_chats(self._database)
            await asyncio.sleep(SETTLE_EVERY_S)

    async def _channels_with_work(self) -> list[int]:
        """Queue what follows an entry delay that has ended, and return the channels with a delivery due."""
        async with self._database.read() as session:
            if not await entry_delay.has_ended(session):
                return await outbox.channels_with_work(session)
        async with self._database.write() as session:
            for event in await entry_delay.settle(session):
                await raise_or_withdraw(session, event, await outbox.ALERTING.load(session))
            return await outbox.channels_with_work(session)

    def _start_idle_channels(self, with_work: list[int]) -> None:
        self._tasks = {channel_id: task for channel_id, task in self._tasks.items() if not task.done()}
        for channel_id in with_work:
            if channel_id not in self._tasks:
                self._tasks[channel_id] = start_task(self._drain(channel_id))

    async def _drain(self, channel_id: int) -> None:
        # After either error, the delivery stays in the outbox or was deleted with its channel.
        with suppress(StorageError, NotFoundError):
            while await self._deliver_next(channel_id):
                pass

    async def _deliver_next(self, channel_id: int) -> bool:
        async with self._database.write() as session:
            if (due := await outbox.claim_next(session, channel_id, sender.HOLD)) is None:
                return False
            channel = await channels.get_channel(session, channel_id)
            if channel.account and channel not in await channels.audience(session, due.alert.camera_id):
                await outbox.mark_failed(session, due, f"{channel.account.name} may no longer see this", None)
                return True
            if await _hold_back_if_snoozed(session, due, channel):
                return True
            event = await get_event(session, due.alert.event_id) if due.alert.event_id else None
            key = await _issue_key(session, due.alert, channel)
        problem = await self._send(channel, due, event, key)
        async with self._database.write() as session:
            await channels.record_attempt(session, channel_id, problem)
            if problem:
                await outbox.mark_failed(session, due, problem, sender.backoff_after(due.attempts))
            else:
                await outbox.mark_sent(session, due)
        if problem and problem != channel.problem:
            log.warning("The channel %s takes no alerts: %s", channel.name, problem)
        self._count(due, event, problem)
        return True

    async def _send(
        self, channel: Channel, due: outbox.ClaimedDelivery, event: Event | None, key: str | None
    ) -> str | None:
        holding = start_task(self._keep_holding(due))
        try:
            jpeg = await small_snapshot(self._media, event) if event and channel.with_picture else None
            return await sender.send(channel, due.alert, jpeg, self._page_url(), key)
        finally:
            holding.cancel()

    async def _keep_holding(self, due: outbox.ClaimedDelivery) -> None:
        """Keep other dispatchers off a delivery for as long as its send takes."""
        while True:
            await asyncio.sleep(sender.HOLD.total_seconds() / 4)
            with suppress(StorageError):
                async with self._database.write() as session:
                    await outbox.extend_hold(session, due, sender.HOLD)

    def _count(self, due: outbox.ClaimedDelivery, event: Event | None, problem: str | None) -> None:
        failure = "retried" if due.attempts < sender.MAX_ATTEMPTS else "failed"
        self._metrics.deliveries.labels(failure if problem else "sent").inc()
        if event and not problem and due.alert.kind is AlertKind.ALARM:
            self._metrics.to_alert.observe((datetime.now(UTC) - event.started_at).total_seconds())


async def _hold_back_if_snoozed(session: AsyncSession, due: outbox.ClaimedDelivery, channel: Channel) -> bool:
    """Apply a snooze that began while the delivery was waiting. Return whether it must not be sent now."""
    alert, alerting = due.alert, await outbox.ALERTING.load(session)
    if not alert.is_snoozable or not alerting.is_snoozed(
        alert.camera_id, datetime.now(UTC), channel, alert.level
    ):
        return False
    if alert.kind is AlertKind.OFFLINE:  # It stays true until the camera's return replaces it.
        await outbox.postpone(session, due, SNOOZE_RECHECK)
    else:
        await outbox.mark_snoozed(session, due)
    return True


async def _issue_key(session: AsyncSession, alert: Alert, channel: Channel) -> str | None:
    """Make the key for an alert's buttons, if it has any. It is made only now, so that none is stored."""
    has_buttons = alert.kind in (AlertKind.ALARM, AlertKind.QUESTION) and channel.replies != "off"
    if not has_buttons or alert.event_id is None or alert.level is None:
        return None
    key = reply_keys.ReplyKey(event_id=alert.event_id, channel_id=channel.id, shown_level=alert.level)
    return await reply_keys.issue(session, key)
