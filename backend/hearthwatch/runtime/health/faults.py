"""Tells the owner's phone of faults in Hearthwatch itself, and of their end."""

import asyncio
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from hearthwatch.alerts import sender
from hearthwatch.alerts.system_notices import notify, notify_all
from hearthwatch.domain.alerts import Alert, AlertKind, Channel
from hearthwatch.domain.errors import StorageError
from hearthwatch.domain.health import Problem
from hearthwatch.store.db.database import Database, acquire_write_lock
from hearthwatch.store.repositories.channels import audience
from hearthwatch.store.repositories.outbox import last_alert

OVER_AFTER_S = 20.0  # A part that comes and goes makes one alert.
LASTING_S = 600.0
REMIND_EVERY = timedelta(days=1)
DATABASE_TIMEOUT_S = 5
_OWN_ALERTS = ("camera", "disk")


class _Urgent(NamedTuple):
    after_s: float
    title: str
    title_when_over: str


URGENT = {
    # A restart that mends the detector takes a second or two, and is not worth waking anybody for.
    "detector": _Urgent(3, "Hearthwatch cannot see anyone", "The detector works again"),
    "self-test": _Urgent(0, "Hearthwatch has failed its self-test", "The self-test passes again"),
    "damage": _Urgent(0, "Hearthwatch's database is damaged", "The database is sound again"),
    "database": _Urgent(60, "Hearthwatch cannot store events", "Events are stored again"),
}


class FaultAlerts:
    """Raises an urgent alert for a fault that leaves the house unprotected, and a notice for any other.

    Any number may run, since the outbox records what was sent.
    """

    def __init__(self, database: Database, page_url: Callable[[], str]) -> None:
        self._database, self._page_url = database, page_url
        self._channels: list[Channel] = []
        self._since: dict[str, tuple[bool, float]] = {}
        self._told: dict[str, bool] = {}
        self._told_directly: set[str] = set()
        self._lasting_since: dict[str, float] = {}

    def has_told(self, part: str) -> bool:
        """Return whether the owner knows of a present fault in this part."""
        return self._told.get(part, False)

    async def check_urgent(self, faults: Mapping[str, str], *, complete: bool) -> None:
        """Alert on the faults in `URGENT`. Unless the list is `complete`, none is taken to be over."""
        now = time.monotonic()
        for part, urgent in URGENT.items():
            is_faulty = part in faults
            was_faulty, since = self._since.get(part, (None, now))
            self._since[part] = is_faulty, (since := since if was_faulty == is_faulty else now)
            has_lasted = now - since >= (urgent.after_s if is_faulty else OVER_AFTER_S)
            if has_lasted and self._told.get(part) != is_faulty and (is_faulty or complete):
                await self._tell(part, faults.get(part))

    async def check_lasting(self, problems: Sequence[Problem]) -> None:
        """Send a quiet notice, once a day, of each other problem that has stood for ten minutes."""
        now = time.monotonic()
        wanted = {each.part: each.message for each in problems if each.part not in (*URGENT, *_OWN_ALERTS)}
        self._lasting_since = {part: self._lasting_since.get(part, now) for part in wanted}
        async with self._database.read() as session:
            self._channels = await audience(session)
        for part, message in wanted.items():
            if now - self._lasting_since[part] >= LASTING_S:
                async with self._database.write() as session:
                    await notify(
                        session,
                        f"lasting-{part}",
                        "Hearthwatch has a fault",
                        message,
                        again_after=REMIND_EVERY,
                    )

    async def _tell(self, part: str, message: str | None) -> None:
        urgent = URGENT[part]
        alert = Alert(
            thread=f"fault-{part}",
            kind=AlertKind.FAULT if message else AlertKind.NOTICE,
            at=datetime.now(UTC),
            title=urgent.title if message else urgent.title_when_over,
            body=message or "The fault is over.",
        )
        try:
            async with asyncio.timeout(DATABASE_TIMEOUT_S), self._database.write() as session:
                await acquire_write_lock(session)
                last = await last_alert(session, alert.thread)
                is_known = part in self._told_directly or (last is not None and last.kind is AlertKind.FAULT)
                if is_known != bool(message):
                    await notify_all(session, alert)
        except (StorageError, TimeoutError):
            if not message or not await self._send_directly(alert):
                return
            self._told_directly.add(part)
        if not message:
            self._told_directly.discard(part)
        self._told[part] = bool(message)

    async def _send_directly(self, alert: Alert) -> bool:
        """Send past the outbox, by the channels that were last read. Return whether any took it."""
        with suppress(StorageError, TimeoutError):
            async with asyncio.timeout(DATABASE_TIMEOUT_S), self._database.read() as session:
                self._channels = await audience(session)
        sends = (sender.send(channel, alert, None, self._page_url()) for channel in self._channels)
        if None in await asyncio.gather(*sends):
            return True
        await asyncio.sleep(OVER_AFTER_S)  # This spaces out the next try.
        return False
