"""Carries out a tap on one of an alert's buttons, whichever way it came."""

from datetime import UTC, datetime, timedelta
from typing import Protocol

from pydantic import ValidationError
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.alerts import (
    SNOOZE_THREADS,
    Alert,
    AlertKind,
    Channel,
    Reply,
    ReplyAction,
    SnoozeTerms,
)
from hearthwatch.domain.errors import ConflictError, NotFoundError
from hearthwatch.domain.events import Event, Feedback
from hearthwatch.domain.home import Mode
from hearthwatch.domain.risk import Level
from hearthwatch.store.db.database import Database
from hearthwatch.store.repositories import channels, outbox
from hearthwatch.store.repositories.access import reply_keys
from hearthwatch.store.repositories.events import get_event
from hearthwatch.store.repositories.preferences import HOME

SNOOZE_FOR = timedelta(hours=1)

_INVALID = "This alert has been answered already, or is over an hour old. Sign in to answer it"


class HouseholdActions(Protocol):
    """Switches the mode and takes feedback, with all that follows from either."""

    async def set_mode(self, mode: Mode) -> object: ...

    async def give_feedback(self, event_id: int, answer: Feedback | None, /) -> object: ...


class ReplyHandler:
    """Checks a reply's key, uses it up, and does what the button says."""

    def __init__(self, database: Database, household: HouseholdActions) -> None:
        self._database, self._household = database, household

    async def handle(self, reply: Reply) -> str:
        """Return a sentence on what was done. Raises NotFoundError for a bad key, and ConflictError."""
        secret = reply.key.get_secret_value()
        async with self._database.read() as session:  # Anyone may send keys, and must take no lock by that.
            if not await reply_keys.is_valid(session, secret):
                raise NotFoundError(_INVALID)
        async with self._database.write() as session:
            if (key := await reply_keys.consume(session, secret)) is None:
                raise NotFoundError(_INVALID)
            event = await get_event(session, key.event_id)
            audience = {each.id: each for each in await channels.audience(session, event.camera_id)}
            if key.channel_id not in audience or audience[key.channel_id].replies == "off":
                raise NotFoundError("This channel can no longer answer alerts")
            if reply.action is ReplyAction.SNOOZE:
                return await _snooze(session, event, audience[key.channel_id])
        # While an event waits, its rise sends no new alert, so the question is all that can be answered.
        if event.risk_level.lowest_score > key.shown_level.lowest_score and not event.may_wait:
            raise ConflictError(f"This event has since become {event.risk_level} risk. Look at it again")
        if reply.action is ReplyAction.HOME:
            await self._household.set_mode(Mode.HOME)
        await self._household.give_feedback(event.id, Feedback.OURS)
        return "The mode is now home." if reply.action is ReplyAction.HOME else "Noted: it was you."

    async def handle_posted(self, text: str | bytes) -> None:
        """Handle a reply from an ntfy or MQTT topic. A topic cannot be answered, so errors are dropped."""
        try:
            await self.handle(Reply.model_validate_json(text))
        except (ValidationError, NotFoundError, ConflictError):
            return


async def _snooze(session: AsyncSession, event: Event, channel: Channel) -> str:
    """Snooze the event's camera for whoever owns the channel, and tell them so."""
    now = datetime.now(UTC)
    terms = SnoozeTerms(is_personal=True, account_id=channel.account_id, lets_critical_through=True)
    await outbox.snooze(session, event.camera_id, now, SNOOZE_FOR, terms)
    until = (await HOME.load(session)).local(now + SNOOZE_FOR)
    body = f"Your alerts from {event.camera} are snoozed until {until:%H:%M}. Critical alarms still come."
    notice = Alert.about(
        event, f"{SNOOZE_THREADS}{channel.id}", AlertKind.NOTICE, f"Snoozed: {event.camera}", body
    )
    await outbox.add_alert(session, notice, {channel.id: Level.LOW})
    return body
