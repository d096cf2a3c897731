"""Sends quiet notices of everyday happenings: a caller, a parcel, a vehicle, a ring, a member, a visit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from hashlib import blake2s

from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.alerts.rules import is_old
from hearthwatch.domain.alerts import (
    ARRIVAL_THREADS,
    HAPPENINGS,
    Alert,
    Alerting,
    AlertKind,
    Channel,
    Rule,
    Trigger,
)
from hearthwatch.domain.belonging import Reason
from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.events import Event
from hearthwatch.domain.home import Home
from hearthwatch.domain.risk import Level
from hearthwatch.domain.tracks import Label
from hearthwatch.domain.zones import ZoneKind, zone_at
from hearthwatch.store.db.database import acquire_write_lock
from hearthwatch.store.repositories import channels, outbox
from hearthwatch.store.repositories.cameras import get_camera
from hearthwatch.store.repositories.household import load_household
from hearthwatch.store.repositories.preferences import HOME

AGAIN_AFTER = timedelta(minutes=5)  # One caller or one car can make several events in a row.
ARRIVAL_AGAIN_AFTER = timedelta(minutes=30)  # A phone may report long before or after the face is seen.
_BEFORE_ARRIVAL = timedelta(seconds=5)  # The arrival itself may just have switched the mode.


@dataclass(frozen=True)
class _Happening:
    trigger: Trigger
    thread: str
    title: str
    again_after: timedelta = AGAIN_AFTER


async def tell_of_event(session: AsyncSession, event: Event, alerting: Alerting) -> bool:
    """Queue a notice for each happening in the event that a rule names. Return whether any was queued."""
    if event.is_late or is_old(event):
        return False
    queued = await _tell_of_visits(session, event, alerting)
    rules = [rule for rule in alerting.rules if rule.on in HAPPENINGS and rule.covers_camera(event.camera_id)]
    if not rules:
        return queued
    home, camera = await HOME.load(session), await get_camera(session, event.camera_id, or_unlisted=True)
    in_force = [rule for rule in rules if rule.is_in_force(event.mode, home.local(event.ended_at))]
    for happening in _happenings_in(event, camera):
        if own := [rule for rule in in_force if rule.on == happening.trigger]:
            await acquire_write_lock(session)  # No channel is deleted between reading and using it.
            alert = _notice(event, happening.thread, happening.title, home)
            # Who is home concerns the whole house, and so is not for a house-sitter.
            seen_by = None if happening.trigger == "member_home" else event.camera_id
            to = _reached_by(own, await channels.audience(session, seen_by))
            queued |= await _queue(session, alert, to, alerting, alert.at - happening.again_after)
    return queued


async def tell_of_arrival(session: AsyncSession, name: str) -> bool:
    """Queue the notice that a member is home, if a rule asks for it. Return whether it was queued."""
    alerting, home, now = await outbox.ALERTING.load(session), await HOME.load(session), datetime.now(UTC)
    modes, local = {home.mode_at(now - _BEFORE_ARRIVAL), home.mode_now(now)}, home.local(now)
    rules = [
        rule
        for rule in alerting.rules
        if rule.on == "member_home" and any(rule.is_in_force(mode, local) for mode in modes)
    ]
    arrival, body = _arrival(name), f"Arrived at {local:%H:%M}."
    alert = Alert(thread=arrival.thread, kind=AlertKind.NOTICE, at=now, title=arrival.title, body=body)
    to = _reached_by(rules, await channels.audience(session))
    return await _queue(session, alert, to, alerting, now - arrival.again_after)


def _arrival(name: str) -> _Happening:
    thread = f"{ARRIVAL_THREADS}{blake2s(name.encode(), digest_size=6).hexdigest()}"
    return _Happening("member_home", thread, f"{name} is home", ARRIVAL_AGAIN_AFTER)


def _happenings_in(event: Event, camera: Camera) -> Iterator[_Happening]:
    codes, at_door = {line.code for line in event.evidence}, _people_at_door(event, camera)
    if "doorbell" in codes:
        yield _Happening("ring", f"ring-{camera.id}", "The doorbell rang", again_after=timedelta())
    if event.parcel_left:
        yield _Happening("parcel", f"parcel-{camera.id}", "A parcel was left")
    if event.risk_level.is_alarming:  # Friendly words about the same people would play the alarm down.
        return
    members = [match for match in event.matches if match.kind == "member"]
    if codes.isdisjoint((Reason.CAME_OUT, Reason.WAS_INDOORS)):  # A member who leaves shows their face too.
        yield from (_arrival(match.name) for match in members if match.certain and match.track_id in at_door)
    if at_door - {match.track_id for match in members} and codes & {"person", "expected_visit"}:
        yield _Happening("at_door", f"door-{camera.id}", "Someone is at the door")
    if "vehicle" in codes:
        name = next((match.name for match in event.matches if match.kind == "vehicle"), "A vehicle")
        yield _Happening("vehicle", f"vehicle-{camera.id}", f"{name} is at the house")


def _people_at_door(event: Event, camera: Camera) -> set[int]:
    return {
        track.id
        for track in event.tracks
        if track.label is Label.PERSON
        and any((zone := zone_at(camera.zones, feet)) and zone.kind is ZoneKind.ENTRY for feet in track.path)
    }


async def _tell_of_visits(session: AsyncSession, event: Event, alerting: Alerting) -> bool:
    """Queue a notice for each expected visit that this event matches, once for each day of the visit."""
    if not any(line.code == "expected_visit" and line.points for line in event.evidence):
        return False
    await acquire_write_lock(session)
    home, visits, queued = await HOME.load(session), (await load_household(session)).visits, False
    for match in event.matches:
        if match.kind != "visit" or match.id not in visits:
            continue
        starts = (visits[match.id].hours.began(home.local(at)) for at in (event.started_at, event.ended_at))
        if began := next(filter(None, starts), None):
            thread = f"visit-{match.id}-{began:%Y-%m-%d}"
            alert = _notice(event, thread, f"Expected visit: {match.name}", home)
            queued |= await _queue(
                session, alert, await channels.audience(session, event.camera_id), alerting
            )
    return queued


def _notice(event: Event, thread: str, title: str, home: Home) -> Alert:
    body = f"{event.camera}, {home.local(event.started_at):%H:%M}. {event.summary}"
    return Alert.about(event, thread, AlertKind.NOTICE, title, body)


def _reached_by(rules: Sequence[Rule], audience: Sequence[Channel]) -> list[Channel]:
    return [channel for channel in audience if any(rule.reaches(channel.id) for rule in rules)]


async def _queue(
    session: AsyncSession,
    alert: Alert,
    to: Sequence[Channel],
    alerting: Alerting,
    unless_since: datetime | None = None,
) -> bool:
    """Queue the notice, unless it would repeat an earlier one in its thread.

    An earlier one blocks it if it was about this event or a later one, or was raised after `unless_since`.
    Without `unless_since`, any earlier one blocks it.
    """
    awake = [channel.id for channel in to if not alerting.is_snoozed(alert.camera_id, alert.at, channel)]
    if not awake:
        return False
    await acquire_write_lock(session)
    if last := await outbox.last_alert(session, alert.thread):
        # An event is written many times, also after later ones.
        is_told = alert.event_id is not None and (last.event_id or 0) >= alert.event_id
        if is_told or unless_since is None or unless_since < last.at <= alert.at:
            return False
    await outbox.add_alert(session, alert, dict.fromkeys(awake, Level.LOW))
    return True
