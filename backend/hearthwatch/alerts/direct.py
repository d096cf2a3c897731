"""Sends alarms directly while the database takes no writes, and records them in the outbox afterwards."""

import asyncio
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count

from sqlalchemy import event as orm_events
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.alerts import sender
from hearthwatch.domain.alerts import Alert, Channel
from hearthwatch.domain.errors import StorageError
from hearthwatch.domain.events import Event
from hearthwatch.domain.risk import Level
from hearthwatch.store.db.database import Database, acquire_write_lock
from hearthwatch.store.repositories import channels, outbox
from hearthwatch.threads import start_task

MAX_ALARMS = 200  # Past this, the oldest is forgotten, and its event alerts through the outbox as well.


@dataclass(eq=False)
class _Alarm:
    batch_id: str
    alert: Alert
    thresholds: Mapping[int, Level]
    tasks: list[asyncio.Task[None]] = field(default_factory=list)
    number: int = 0
    is_stored: asyncio.Event = field(default_factory=asyncio.Event)


class DirectDelivery:
    """Delivers alarms from memory until their events are stored, when the outbox takes over what is left."""

    def __init__(self, database: Database, page_url: Callable[[], str]) -> None:
        self._database, self._page_url = database, page_url
        self._alarms: deque[_Alarm] = deque()

    def start(
        self,
        batch_id: str,
        alert: Alert,
        jpeg: bytes | None,
        to: Sequence[Channel],
        thresholds: Mapping[int, Level],
    ) -> None:
        """Start sending the alarm of a batch whose event could not be stored."""
        if len(self._alarms) == MAX_ALARMS:
            for task in self._alarms.popleft().tasks:
                task.cancel()
        alarm = _Alarm(batch_id, alert, thresholds)
        alarm.tasks = [start_task(self._deliver(alarm, channel, jpeg)) for channel in to]
        self._alarms.append(alarm)

    async def store(self, session: AsyncSession, event: Event) -> bool:
        """Enter the event's alarms in the outbox, where the rules see them. Return whether it had any."""
        own = [
            each for each in self._alarms if each.batch_id == event.batch_id and not each.is_stored.is_set()
        ]
        for alarm in own:
            await self._store(session, alarm, event.id)
        return bool(own)

    def cancel(self) -> None:
        for alarm in self._alarms:
            for task in alarm.tasks:
                task.cancel()

    async def _store(self, session: AsyncSession, alarm: _Alarm, event_id: int) -> None:
        await acquire_write_lock(session)
        existing = set(await channels.enabled_channel_ids(session))
        thresholds = {number: level for number, level in alarm.thresholds.items() if number in existing}
        alert = alarm.alert.model_copy(update={"event_id": event_id})
        alarm.number = await outbox.add_alert(session, alert, thresholds, hold=sender.HOLD)
        orm_events.listen(session.sync_session, "after_commit", lambda _: alarm.is_stored.set(), once=True)

    async def _deliver(self, alarm: _Alarm, channel: Channel, jpeg: bytes | None) -> None:
        for attempts in count(1):
            if await sender.send(channel, alarm.alert, jpeg, self._page_url()) is None:
                break
            if backoff := sender.backoff_after(attempts):
                await asyncio.sleep(backoff.total_seconds())
            if backoff is None or alarm.is_stored.is_set():
                return
        del jpeg  # The outage may last for days.
        await alarm.is_stored.wait()
        with suppress(StorageError):  # Then the outbox sends it again, under the same id.
            async with self._database.write() as session:
                await outbox.mark_sent(
                    session, outbox.ClaimedDelivery(alarm.number, channel.id, alarm.alert, attempts)
                )
