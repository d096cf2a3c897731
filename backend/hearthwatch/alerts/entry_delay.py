"""Holds back the alarm for someone who walks in while the house is armed, and first asks "Is this you?".

The house has one delay at a time, which every camera shares. It is stored, so it outlasts a restart.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Literal

from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.alerts import Alert, AlertKind
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.events import Event, Feedback
from hearthwatch.domain.home import Home, Mode
from hearthwatch.domain.risk import Level
from hearthwatch.store.db.database import acquire_write_lock
from hearthwatch.store.repositories import outbox
from hearthwatch.store.repositories.channels import enabled_channel_ids
from hearthwatch.store.repositories.events import events_by_id
from hearthwatch.store.repositories.preferences import HOME, Preference

SPENT_FOR = timedelta(minutes=30)  # An intruder gets no second delay by moving on to the next room.

_WAIVING = (Feedback.OURS, Feedback.FALSE_ALARM)
_LONG_AGO = datetime(1970, 1, 1, tzinfo=UTC)


class EntryDelay(FrozenModel):
    """The latest entry delay, with the events whose alarms it has held back."""

    state: Literal["waiting", "sounded", "called_off"] = "called_off"
    thread: str = ""
    since: datetime = _LONG_AGO
    until: datetime = _LONG_AGO
    event_ids: tuple[int, ...] = ()


_ENTRY_DELAY = Preference("entry_delay", EntryDelay)


@dataclass(frozen=True)
class _Entry:
    """A delay with its events and the home as they are now."""

    delay: EntryDelay
    events: Sequence[Event]
    home: Home

    @property
    def alarming(self) -> list[Event]:
        return [event for event in self.events if event.risk_level.is_alarming]

    @property
    def is_answered(self) -> bool:
        return any(event.feedback in _WAIVING for event in self.events)

    @property
    def is_disarmed(self) -> bool:
        since = min((event.started_at for event in self.events), default=self.delay.since)
        return any(since <= at for at in _switches_to_home(self.home))

    @property
    def still_stands(self) -> bool:
        return bool(self.alarming) and not self.is_answered and not self.is_disarmed

    def has_ended(self, now: datetime) -> bool:
        """Return whether there is nothing more to wait for. A clock that is set back ends the wait."""
        has_feedback = any(event.feedback for event in self.events)
        return has_feedback or self.is_disarmed or not self.delay.since <= now < self.delay.until


def applies_to(event: Event, home: Home) -> bool:
    """Return whether the event's alarm should wait for the entry delay."""
    return bool(home.entry_delay_s) and event.may_wait and event.risk_level.is_alarming


async def is_waived(session: AsyncSession, event: Event, home: Home) -> bool:
    """Return whether the household has answered or disarmed in time, so that the event needs no alarm."""
    entry = await _load(session, await _ENTRY_DELAY.load(session))
    delay, deadline = entry.delay, event.ended_at + timedelta(seconds=home.entry_delay_s)
    is_part = event.id in delay.event_ids or delay.since <= event.started_at < delay.until
    if is_part:
        deadline = max(deadline, delay.until)
    is_disarmed = any(event.started_at <= at <= deadline for at in _switches_to_home(home))
    return is_disarmed or event.feedback in _WAIVING or (is_part and entry.is_answered)


async def hold(session: AsyncSession, event: Event, home: Home, thresholds: Mapping[int, Level]) -> bool:
    """Add the event to the running delay, or start a delay and ask "Is this you?".

    Return False if a recent delay ended in an alarm, so that this one must not wait.
    """
    await acquire_write_lock(session)
    delay, now = await _ENTRY_DELAY.load(session), datetime.now(UTC)
    if delay.state == "waiting":
        if event.id not in delay.event_ids:
            await _change(session, event_ids=(*delay.event_ids, event.id))
        return True
    is_recent = delay.state == "sounded" and now < delay.until + SPENT_FOR
    if is_recent and (await _load(session, delay)).still_stands:
        return False
    # The alarm will have this thread too, and so replace the question on the phone.
    thread, until = f"incident-{event.id}", now + timedelta(seconds=home.entry_delay_s)
    await _change(session, state="waiting", thread=thread, since=now, until=until, event_ids=(event.id,))
    body = f"{event.camera}: {event.summary}\nThe alarm follows in {home.entry_delay_s} s unless you answer."
    question = Alert.about(event, thread, AlertKind.QUESTION, "Is this you?", body)
    await outbox.add_alert(session, question, thresholds)
    return True


async def cut_short(session: AsyncSession, camera_id: int) -> None:
    """End the delay early if it holds an event of this camera, where another alarm has just been raised."""
    entry = await _waiting(session)
    if entry and any(event.camera_id == camera_id for event in entry.events):
        await _change(session, until=min(entry.delay.until, datetime.now(UTC)))


async def is_pending(session: AsyncSession) -> bool:
    """Return whether an alarm is waiting for an answer."""
    entry = await _waiting(session)
    return entry is not None and entry.still_stands


async def has_ended(session: AsyncSession) -> bool:
    """Return whether `settle` has work to do. It only reads."""
    entry = await _waiting(session)
    return entry is not None and entry.has_ended(datetime.now(UTC))


async def settle(session: AsyncSession) -> list[Event]:
    """Close a delay that has ended. Return the events whose alarms are now due, the oldest first."""
    await acquire_write_lock(session)
    entry = await _waiting(session)
    if entry is None or not entry.has_ended(datetime.now(UTC)):
        return []
    if entry.still_stands:
        await _change(session, state="sounded")
        return entry.alarming[::-1]
    await _change(session, state="called_off")
    await _take_back_question(session, entry)
    return []


async def _take_back_question(session: AsyncSession, entry: _Entry) -> None:
    enabled = await enabled_channel_ids(session)
    asked = {
        channel_id: last
        for channel_id, last in (await outbox.last_alerts_in_thread(session, entry.delay.thread)).items()
        if last.alert.kind is AlertKind.QUESTION and channel_id in enabled
    }
    about = {last.alert.event_id for last in asked.values()}
    if event := next((event for event in entry.events if event.id in about), None):
        body = "The mode was switched to home." if entry.is_disarmed else event.summary
        body = "Someone has answered that all is well." if entry.is_answered else body
        alert = Alert.about(event, entry.delay.thread, AlertKind.WITHDRAWN, f"No alarm: {event.camera}", body)
        await outbox.add_alert(session, alert, {number: last.threshold for number, last in asked.items()})


def _switches_to_home(home: Home) -> list[datetime]:
    """Return when the mode was switched to home. The end of a schedule does not count."""
    return [switch.at for switch in home.switches if switch.mode is Mode.HOME]


async def _waiting(session: AsyncSession) -> _Entry | None:
    delay = await _ENTRY_DELAY.load(session)
    return await _load(session, delay) if delay.state == "waiting" else None


async def _load(session: AsyncSession, delay: EntryDelay) -> _Entry:
    return _Entry(delay, await events_by_id(session, delay.event_ids), await HOME.load(session))


async def _change(session: AsyncSession, **fields: object) -> None:
    await _ENTRY_DELAY.change(session, lambda delay: delay.model_copy(update=fields))
