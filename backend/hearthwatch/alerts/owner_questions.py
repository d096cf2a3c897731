"""Raises an alert when the answer to one of the owner's questions is yes."""

from datetime import UTC, datetime, timedelta
from hashlib import blake2s

from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.alerts.rules import date_of, is_old, past_for
from hearthwatch.domain.alerts import Alert, Alerting, AlertKind
from hearthwatch.domain.events import Event
from hearthwatch.domain.risk import Level
from hearthwatch.store.db.database import acquire_write_lock
from hearthwatch.store.repositories.channels import audience
from hearthwatch.store.repositories.outbox import add_alert, last_alert
from hearthwatch.store.repositories.preferences import HOME

AGAIN_AFTER = timedelta(minutes=10)  # A gate that stays open is in every event's picture.


async def raise_for_answers(session: AsyncSession, event: Event, alerting: Alerting) -> bool:
    """Queue an alert for each yes that asks for one, in the event's transaction. Return whether any was."""
    wanted, now = [each for each in event.answers if each.alert and each.is_yes], datetime.now(UTC)
    if not wanted:
        return False
    await acquire_write_lock(session)
    channels = await audience(session, event.camera_id)
    awake = [each for each in channels if not alerting.is_snoozed(event.camera_id, now, each)]
    if channels and not awake:
        return False
    queued, when = False, ""
    if is_old(event) or event.is_late or await past_for(session, event, awake):
        when = f" That was on {date_of(event, await HOME.load(session))}, and is not happening now."
    for answer in wanted:
        thread = f"question-{event.camera_id}-{blake2s(answer.text.encode(), digest_size=6).hexdigest()}"
        last = await last_alert(session, thread)
        # An event may be analysed again, also after later ones.
        if last and (abs(now - last.at) < AGAIN_AFTER or (last.event_id or 0) >= event.id):
            continue
        alert = Alert(
            thread=thread,
            kind=AlertKind.NOTICE,
            at=now,
            title=f"{answer.tag}: {event.camera}",
            body=f"You asked: {answer.text} The vision model says yes.{when}",
            camera_id=event.camera_id,
            camera=event.camera,
            event_id=event.id,
        )
        await add_alert(session, alert, {each.id: Level.LOW for each in awake})
        queued = True
    return queued
