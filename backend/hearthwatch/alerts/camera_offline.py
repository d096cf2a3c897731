"""Alerts the owner when a camera goes offline or keeps dropping out, and when it returns."""

import time
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from typing import Literal

from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.alerts import Alert, AlertKind
from hearthwatch.domain.cameras import Camera, CameraStatus
from hearthwatch.domain.gaps import shared_gaps
from hearthwatch.domain.risk import Level
from hearthwatch.domain.states import CameraCondition
from hearthwatch.store.db.database import Database, acquire_write_lock
from hearthwatch.store.repositories.cameras import list_cameras
from hearthwatch.store.repositories.channels import audience
from hearthwatch.store.repositories.gaps import gaps_between
from hearthwatch.store.repositories.outbox import ALERTING, add_alert, last_alert, last_alerts_in_thread
from hearthwatch.store.repositories.preferences import HOME

# Longer than a hiccup of the Wi-Fi, and than it takes one worker to stand in for another.
OUT_AFTER_S = 30.0
BACK_AFTER_S = 60.0  # A camera that comes and goes makes one alert.
GAPS_TOLD = 3

_NOT_MEANT_TO_SEE = (CameraCondition.OFF, CameraCondition.PRIVATE)
_UNWATCHED = "Nothing is watching it. The System page says why."

_State = Literal["offline", "unreliable", "back"]
_LASTING_S: dict[_State, float] = {"offline": OUT_AFTER_S, "unreliable": 0, "back": BACK_AFTER_S}


class OfflineMonitor:
    """Raises offline and online alerts. Any number may run, since the outbox records what was sent."""

    def __init__(self, database: Database, clock: Callable[[], float] = time.monotonic) -> None:
        self._database, self._clock = database, clock
        self._since: dict[int, tuple[_State, float]] = {}
        self._notified: dict[int, _State] = {}

    async def check(self, statuses: Mapping[int, CameraStatus], *, complete: bool) -> None:
        """Alert on lasting changes. If `complete`, a camera with no status counts as unwatched."""
        async with self._database.read() as session:
            cameras = [camera for camera in await list_cameras(session) if camera.enabled]
        before, self._since, now = self._since, {}, self._clock()
        for camera in cameras:
            if camera.id not in statuses and not complete:
                continue
            if (status := statuses.get(camera.id)) and status.condition in _NOT_MEANT_TO_SEE:
                continue
            if status and _awaits_key_frame(status):
                continue
            state, why = _state_of(status)
            earlier, since = before.get(camera.id, (None, now))
            self._since[camera.id] = state, (since := since if earlier == state else now)
            if now - since >= _LASTING_S[state] and self._notified.get(camera.id) != state:
                async with self._database.write() as session:
                    if await _notify(session, camera, state, why):
                        self._notified[camera.id] = state


def _awaits_key_frame(status: CameraStatus) -> bool:
    """Tell whether a camera is connected and explains its delay. Within a minute it is watched or offline."""
    return status.condition is CameraCondition.CONNECTING and bool(status.problem) and not status.lost_share


def _state_of(status: CameraStatus | None) -> tuple[_State, str]:
    """Return what there is to tell about a camera, and the alert's body."""
    if status is None:
        return "offline", _UNWATCHED
    if status.lost_share is not None:
        return "unreliable", (
            f"It keeps dropping out, and {status.lost_share:.0%} of the last minutes were not watched. "
            "Check its Wi-Fi or cable, and its power."
        )
    if status.condition is CameraCondition.FROZEN:
        return "offline", "Its picture has frozen."
    if status.condition in (CameraCondition.OFFLINE, CameraCondition.CONNECTING):
        return "offline", status.problem or "It sends no picture."
    return "back", "It is being watched again."


def _has_told(alert: Alert | None, state: _State) -> bool:
    """Tell whether this alert already reported the state. "Unreliable" does not cover going offline."""
    if alert is None or alert.kind is not AlertKind.OFFLINE:
        return False
    return state != "offline" or not alert.title.endswith(" is unreliable")


async def _notify(session: AsyncSession, camera: Camera, state: _State, body: str) -> bool:
    """Queue the alert. Return False if a snooze or a rule's hours mean that a channel must be told later."""
    await acquire_write_lock(session)
    thread, now = f"camera-{camera.id}", datetime.now(UTC)
    last = await last_alert(session, thread)
    is_on_record = _has_told(last, state)
    notified = {
        to
        for to, last in (await last_alerts_in_thread(session, thread)).items()
        if _has_told(last.alert, state)
    }
    channels = {channel.id: channel for channel in await audience(session, camera.id)}
    channel_ids = set(channels)
    title = f"{camera.name} is {state}"
    if state == "back":
        kind, to = AlertKind.ONLINE, notified & channel_ids
        has_change = is_on_record
        gaps = [
            gap
            for gap in await gaps_between(session, last.at if last else now, None, now)
            if gap.camera_id == camera.id
        ]
        body = " ".join(
            [body, *(gap.text for gap in shared_gaps(gaps[:GAPS_TOLD], await HOME.load(session), now))]
        )
    else:
        alerting, home = await ALERTING.load(session), await HOME.load(session)
        rules = [
            rule
            for rule in alerting.rules
            if rule.on == "offline" and rule.applies(camera.id, home.mode_now(now), home.local(now))
        ]
        kind = AlertKind.OFFLINE
        to = {
            channel_id
            for channel_id in channel_ids - notified
            if any(rule.reaches(channel_id) for rule in rules)
            and not alerting.is_snoozed(camera.id, now, channels[channel_id])
        }
        has_change = bool(to) or not is_on_record
    if has_change:
        alert = Alert(
            thread=thread, kind=kind, at=now, title=title, body=body, camera_id=camera.id, camera=camera.name
        )
        await add_alert(session, alert, dict.fromkeys(to, Level.LOW))
    return state == "back" or channel_ids <= notified | to
