"""Decides which events raise an alert, and which verdicts withdraw one.

An alarm *covers* its own event, and other events at that camera that share a track with it. A covered event
alarms again only if its level rises. Incidents are not used for this, because they group people by
appearance, and a second intruder in similar clothes must still raise an alarm.
"""

from collections.abc import Collection, Iterable, Mapping
from datetime import UTC, datetime, timedelta

from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.alerts import entry_delay
from hearthwatch.domain.alerts import Alert, Alerting, AlertKind, Channel, Rule
from hearthwatch.domain.belonging import Reason
from hearthwatch.domain.events import Event, EventDraft, Feedback
from hearthwatch.domain.home import Home
from hearthwatch.domain.risk import Level
from hearthwatch.store.db.database import acquire_write_lock
from hearthwatch.store.repositories import outbox
from hearthwatch.store.repositories.channels import audience
from hearthwatch.store.repositories.outbox import SNOOZE_HISTORY, LastAlert, add_alert
from hearthwatch.store.repositories.preferences import HOME
from hearthwatch.store.repositories.recent_events import EventTracks, load_event_tracks

REASONS_SHOWN = 3
COVERS_FOR = timedelta(minutes=30)  # Someone who is still there after this long is worth a reminder.
OLD_AFTER = timedelta(hours=1)  # Longer than the models lag behind on a slow machine.
BACKLOG_TOLD_FOR = timedelta(minutes=10)


async def raise_or_withdraw(session: AsyncSession, event: Event, alerting: Alerting) -> bool:
    """Queue the event's alarm, notice or withdrawal in its transaction. Return whether one was queued."""
    may_raise = any(_matches(rule, event) for rule in alerting.rules)
    may_withdraw = event.status == "final" or _is_explained(event)
    if not may_raise and not may_withdraw:
        return False
    await acquire_write_lock(session)
    threads = await _covering_threads(session, event)
    if not may_raise and not threads:
        return False
    home, channels = await HOME.load(session), await audience(session, event.camera_id)
    notified = {thread: await outbox.last_alerts_in_thread(session, thread) for thread in threads}
    to_raise = {
        channel_id: threshold
        for channel_id, threshold in channel_thresholds(event, alerting, home, channels).items()
        if event.is_reopened
        or all(_is_new_or_escalated(event, last.get(channel_id)) for last in notified.values())
    }
    queued = False
    if to_raise and not (event.is_late and event.reviewed_at):
        queued = await _raise(
            session, event, home, to_raise, notified, await past_for(session, event, channels)
        )
    if may_withdraw:
        channel_ids = {channel.id for channel in channels}
        for thread, highest in threads.items():
            standing = {number: last for number, last in notified[thread].items() if number in channel_ids}
            queued |= await _withdraw(session, event, thread, standing, highest)
    return queued


def _is_explained(event: Event) -> bool:
    """Return whether someone was identified, so that a low score can be trusted before it is final."""
    has_arrived = any(line.code == Reason.ARRIVED for line in event.evidence)
    is_member = any(match.kind == "member" for match in event.matches)
    return event.feedback is Feedback.OURS or has_arrived or is_member


async def _raise(
    session: AsyncSession,
    event: Event,
    home: Home,
    thresholds: Mapping[int, Level],
    notified: dict[str, dict[int, LastAlert]],
    past: Collection[int],
) -> bool:
    """Queue the alarm or the entry delay's question, and a dated notice on the channels in `past`."""
    has_sounded = any(last.alert.is_loud_alarm for each in notified.values() for last in each.values())
    may_wait = entry_delay.applies_to(event, home) and not has_sounded
    if may_wait and await entry_delay.is_waived(session, event, home):
        return False
    dated = {number: level for number, level in thresholds.items() if number in past}
    is_told = bool(dated) and await _tell_of_the_past(session, event, home, dated)
    if not (thresholds := {number: level for number, level in thresholds.items() if number not in past}):
        return is_told
    if may_wait and await entry_delay.hold(session, event, home, thresholds):
        return True
    await add_alert(session, build_alarm(event, next(reversed(notified), None), home), thresholds)
    if home.entry_delay_s and event.risk_level.is_alarming:
        await entry_delay.cut_short(session, event.camera_id)
    return True


def channel_thresholds(
    event: EventDraft, alerting: Alerting, home: Home, channels: Iterable[Channel]
) -> dict[int, Level]:
    """Return the channels that want this event now, each with the lowest level that it wants."""
    local, now = home.local(event.ended_at), datetime.now(UTC)
    awake = [
        each.id for each in channels if not alerting.is_snoozed(event.camera_id, now, each, event.risk_level)
    ]
    rules = [
        rule
        for rule in alerting.rules
        if _matches(rule, event)
        and rule.is_in_force(event.mode, local)
        and (event.is_from_sensor or rule.covers_camera(event.camera_id))
    ]
    return {number: threshold for number in awake if (threshold := _threshold(rules, number))}


def is_old(event: EventDraft) -> bool:
    """Return whether the event ended too long ago to sound an alarm for."""
    return datetime.now(UTC) - event.ended_at > OLD_AFTER


async def past_for(session: AsyncSession, event: Event, channels: Iterable[Channel]) -> set[int]:
    """Return the channels that get a dated notice instead of an alarm.

    That is all of them if the event is old or was reviewed late, and otherwise those that were snoozed then.
    """
    history, is_past = await SNOOZE_HISTORY.load(session), is_old(event) or event.is_late
    return {channel.id for channel in channels if is_past or history.silenced(event, channel)}


def date_of(event: Event, home: Home) -> str:
    return f"{home.local(event.started_at):%a %d %b %Y, %H:%M}"


async def _covering_threads(session: AsyncSession, event: Event) -> dict[str, int]:
    """Return the threads whose alarms cover the event, each with the highest score among all it covers."""
    at = event.started_at
    alarms = await outbox.alarms_at_camera(session, event.camera_id, at - COVERS_FOR, at + COVERS_FOR)
    if not alarms:
        return {}
    nearby = await load_event_tracks(session, event.camera_id, at - 2 * COVERS_FOR, at + 2 * COVERS_FOR)
    covered: dict[str, set[int]] = {}
    for thread, event_id in alarms:
        if alarmed := nearby.get(event_id):
            covered.setdefault(thread, set()).update(_covered_by(alarmed, nearby.values()))
    return {
        thread: max(nearby[event_id].risk_score for event_id in event_ids)
        for thread, event_ids in covered.items()
        if event.id in event_ids
    }


def _covered_by(alarmed: EventTracks, nearby: Collection[EventTracks]) -> set[int]:
    answered = [each for each in nearby if each.is_answered]
    return {other.id for other in nearby if other is alarmed or _runs_on(alarmed, other, answered)}


def _runs_on(alarmed: EventTracks, other: EventTracks, answered: Iterable[EventTracks]) -> bool:
    """Return whether an alarmed event's track continues in the other event.

    Dismissing one person does not suppress the alarm for another person who joins them.
    """
    if not (shared := other.tracks_shared_with(alarmed)):
        return False
    unanswered = set(other.starts).difference(*map(other.tracks_shared_with, answered))
    return not unanswered or bool(unanswered & shared)


async def _tell_of_the_past(
    session: AsyncSession, event: Event, home: Home, thresholds: Mapping[int, Level]
) -> bool:
    """Queue a dated notice, unless the event or the backlog that it is part of has had one."""
    thread, now = f"found-{event.camera_id}", datetime.now(UTC)
    own = await outbox.recent_alerts(session, event_id=event.id, limit=10)
    if any(alert.thread == thread and alert.level is event.risk_level for alert in own):
        return False
    told = await outbox.last_alerts_in_thread(session, thread)
    untold = {
        channel_id: threshold
        for channel_id, threshold in thresholds.items()
        if (last := told.get(channel_id)) is None
        or abs(now - last.alert.at) > BACKLOG_TOLD_FOR
        or _is_new_or_escalated(event, last)
    }
    if untold:
        body = (
            f"{date_of(event, home)}: {event.summary}\n"
            f"{event.risk_level.capitalize()} risk, score {event.risk_score}. This is not happening now. "
            "The timeline has any others from that time."
        )
        title = f"Found earlier: {event.camera}"
        await add_alert(session, Alert.about(event, thread, AlertKind.NOTICE, title, body), untold)
    return bool(untold)


async def _withdraw(
    session: AsyncSession, event: Event, thread: str, notified: Mapping[int, LastAlert], highest: int
) -> bool:
    # A quiet last minute does not undo what the same person did before it.
    unmet = {
        channel_id: last.threshold
        for channel_id, last in notified.items()
        if last.alert.kind is AlertKind.ALARM and highest < last.threshold.lowest_score
    }
    if unmet:
        title = f"Alert withdrawn: {event.camera}"
        cause = "Someone answered “It’s us”, so" if event.feedback is Feedback.OURS else "On a closer look"
        body = f"{cause} this is {event.risk_level} risk ({event.risk_score}). {event.summary}"
        await add_alert(session, Alert.about(event, thread, AlertKind.WITHDRAWN, title, body), unmet)
    return bool(unmet)


def _matches(rule: Rule, event: EventDraft) -> bool:
    if rule.on == "tampering":
        return event.tampering is not None
    return rule.on == "risk" and event.risk_score >= rule.min_level.lowest_score and _is_in_zone(rule, event)


def _is_in_zone(rule: Rule, event: EventDraft) -> bool:
    if event.is_from_sensor:
        return True
    if rule.zone_ids and event.zone_ids:
        return not set(rule.zone_ids).isdisjoint(event.zone_ids)
    return not rule.zones or any(map(rule.names_zone, event.zones))


def _threshold(rules: list[Rule], channel_id: int) -> Level | None:
    """Return the lowest level that the rules send to this channel, if any."""
    levels = [
        rule.min_level if rule.on == "risk" else Level.LOW for rule in rules if rule.reaches(channel_id)
    ]
    return min(levels, key=lambda level: level.lowest_score, default=None)


def _is_new_or_escalated(event: Event, last: LastAlert | None) -> bool:
    if last is None or last.alert.kind in (AlertKind.WITHDRAWN, AlertKind.QUESTION):
        return True
    return event.risk_level.lowest_score > (last.alert.risk_score or 0)


def build_alarm(event: EventDraft, thread: str | None, home: Home) -> Alert:
    """Word the alarm for an event, which need not be stored yet. Without a thread it starts one."""
    title = f"{event.risk_level.capitalize()} risk: {event.camera}"
    if event.tampering:
        title = f"{event.camera} is {event.tampering.replace('_', ' ')}"
    weightiest = sorted((line for line in event.evidence if line.points > 0), key=lambda line: -line.points)
    reasons = "; ".join(line.text for line in weightiest[:REASONS_SHOWN])
    body = f"{event.summary}\n{home.local(event.started_at):%a %H:%M}, score {event.risk_score}. {reasons}"
    topic = "tampering" if event.tampering else "incident"
    thread = thread or f"{topic}-{event.id if isinstance(event, Event) else event.batch_id}"
    return Alert.about(event, thread, AlertKind.ALARM, title, body.strip())
