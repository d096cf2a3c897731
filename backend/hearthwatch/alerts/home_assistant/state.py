"""Works out what Home Assistant shows: the alarm panel, occupancy, and who is in an event."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.alerts import entry_delay
from hearthwatch.domain.alerts import AlertKind
from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.events import Event, Feedback
from hearthwatch.domain.home import Home
from hearthwatch.domain.tracks import Label
from hearthwatch.domain.zones import Zone, ZoneKind, zone_at
from hearthwatch.store.repositories import outbox
from hearthwatch.store.repositories.events import events_by_id

TRIGGERED_FOR = timedelta(minutes=5)  # A siren that follows the panel must stop by itself.
OCCUPIED_FOR = timedelta(seconds=10)  # This bridges a short hiding, and the cut between two batches.

_EVENT_FIELDS = {"id", "camera", "started_at", "status", "risk_score", "risk_level", "summary", "zones"}


async def panel_state(session: AsyncSession, home: Home, now: datetime) -> str:
    """Return the alarm panel's state. Home mode still raises alarms, so the panel is never disarmed."""
    if await _is_triggered(session, home, now):
        return "triggered"
    return "pending" if await entry_delay.is_pending(session) else f"armed_{home.mode_now(now)}"


async def _is_triggered(session: AsyncSession, home: Home, now: datetime) -> bool:
    """Tell whether a recent alarm has been neither withdrawn, nor dismissed, nor followed by a switch."""
    alarms = [
        alert
        for alert in await outbox.alerts_between(
            session, AlertKind.ALARM, now - TRIGGERED_FOR, now + TRIGGERED_FOR
        )
        if alert.is_loud_alarm and not any(switch.at > alert.at for switch in home.switches)
    ]
    if not alarms:
        return False
    events = await events_by_id(session, [alert.event_id or 0 for alert in alarms])
    standing = {
        event.id
        for event in events
        if event.feedback is not Feedback.FALSE_ALARM
        and (event.feedback is not Feedback.OURS or event.risk_level.is_alarming)
    }
    for alert in alarms:
        last = await outbox.last_alert(session, alert.thread) if alert.event_id in standing else None
        if last and last.id == alert.id:
            return True
    return False


def occupied_zones(camera: Camera, recent: Iterable[Event], now: datetime) -> list[Zone | None]:
    """Return the zone of each person whom the camera sees now, or None for one who is in no zone."""
    return [
        zone_at(camera.zones, track.path[-1]) if track.path else None
        for event in recent
        if event.camera_id == camera.id
        for track in event.tracks
        if track.label is Label.PERSON
        and now - event.started_at - timedelta(seconds=track.last_seen_s) < OCCUPIED_FOR
    ]


def zones_with_occupancy(camera: Camera) -> list[Zone]:
    """Return the zones that get a sensor."""
    return [zone for zone in camera.zones if zone.id and zone.kind is not ZoneKind.IGNORE]


def describe(event: Event, page_url: str) -> dict[str, object]:
    """Return an event's attributes, with its labels and the members who were recognised in it."""
    return event.model_dump(mode="json", include=_EVENT_FIELDS) | {
        "labels": sorted({track.label for track in event.tracks if not track.parked}),
        "members": sorted({match.name for match in event.matches if match.kind == "member"}),
        "link": f"{page_url}/#/events/{event.id}",
    }
