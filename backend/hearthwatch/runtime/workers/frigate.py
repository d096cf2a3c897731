"""Follows Frigate's camera switches, and writes our scores into the descriptions of its events."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta

from sqlalchemy import or_

from hearthwatch.devices.frigate import FrigateClient, FrigateEvent, parse_frigate_address
from hearthwatch.domain.cameras import Camera, FrigateLink
from hearthwatch.domain.errors import LoginError, SourceError
from hearthwatch.domain.events import Event
from hearthwatch.domain.tracks import Label
from hearthwatch.runtime.container import Container
from hearthwatch.store.db.database import acquire_write_lock
from hearthwatch.store.repositories.cameras import list_cameras, save_camera
from hearthwatch.store.repositories.events import load_events
from hearthwatch.store.repositories.preferences import FRIGATE
from hearthwatch.store.tables.core import EventRow

SYNC_EVERY_S = 10
PREFIX = "Hearthwatch: "
# Frigate's event may end, and ours be analysed again, this long after they began.
SETTLING = timedelta(minutes=15)
MAX_CATCH_UP = timedelta(hours=6)
LONG_S = 120  # Ours have ended by then, and a car has parked or left.
CLOCK_SKEW_S = 3
LOGIN_RETRY = timedelta(minutes=10)  # Frigate limits failed logins too.

Span = tuple[float, float]

_VEHICLES = ("car", "truck", "bus", "motorcycle", "bicycle")
_ANIMALS = ("dog", "cat", "bird", "horse", "sheep", "cow", "bear", "deer", "fox", "raccoon", "squirrel")


class FrigateSync:
    """Compares Frigate's state with ours, and changes what differs. It keeps no queue that could be lost."""

    def __init__(self, container: Container, worker: str) -> None:
        self._container, self._worker = container, worker
        self._link = FrigateLink()
        self._client: FrigateClient | None = None
        self._written_until = datetime.now(UTC) - MAX_CATCH_UP
        self._follow_at = self._write_at = datetime.now(UTC)
        self._write_problem: str | None = None
        self.problem: str | None = None

    async def sync(self) -> None:
        now = datetime.now(UTC)
        async with self._container.database.read() as session:
            stored = await FRIGATE.load(session)
            cameras = [each for each in await list_cameras(session) if each.frigate_camera]
        link = stored.model_copy(update={"off_in_frigate": {}})
        if link != self._link:
            await self.stop()
            self._link, self._follow_at, self._write_at = link, now, now
            self.problem = self._write_problem = None
        if not link.url or now < self._follow_at:
            return
        if not cameras or not await self._container.cluster_state.acquire_lease("frigate", self._worker):
            self.problem = None
            return
        client = self._client = self._client or FrigateClient(
            parse_frigate_address(link.url, link.user, link.password)
        )
        try:
            switches = await client.switches()
        except SourceError as error:
            scores = ", and scores are not reaching it" if link.write_descriptions else ""
            self.problem = f"Cameras do not follow their switches in Frigate{scores}. {error}"
            self._follow_at = _retry_at(error, now)
            return
        if _after_switches(cameras, stored.off_in_frigate, switches) != ([], stored.off_in_frigate):
            await self._follow(switches)
        if link.write_descriptions and now >= self._write_at:
            try:
                await self._write(client, cameras, now)
            except SourceError as error:
                self._write_problem = f"Scores are not reaching Frigate. {error}"
                self._write_at = _retry_at(error, now)
            else:
                self._written_until, self._write_problem = now, None
        self.problem = self._write_problem

    async def stop(self) -> None:
        if self._client:
            await self._client.aclose()
        self._client = None

    async def _follow(self, switches: Mapping[str, bool]) -> None:
        """Read everything again under the lock, so that no edit made meanwhile is overwritten."""
        async with self._container.database.write() as session:
            await acquire_write_lock(session)
            link = await FRIGATE.load(session)
            if link.url != self._link.url:
                return
            changed, off = _after_switches(await list_cameras(session), link.off_in_frigate, switches)
            for camera in changed:
                await save_camera(session, camera)
            await FRIGATE.change(session, lambda old: old.model_copy(update={"off_in_frigate": off}))

    async def _write(self, client: FrigateClient, cameras: Sequence[Camera], now: datetime) -> None:
        since = max(self._written_until, now - MAX_CATCH_UP) - SETTLING
        names = {each.id: each.frigate_camera or "" for each in cameras}
        listed = await client.events(sorted(set(names.values())), since, SETTLING / 2)
        spans = {each.id: _spans_of(each, now.timestamp()) for each in listed}
        if not any(spans.values()):
            return
        # The recent spans are asked for as one, since there may be hundreds.
        since_s = since.timestamp()
        earlier = {span for each in spans.values() for span in each if span[0] < since_s}
        periods = [
            EventRow.started_at.between(_time_at(from_s - LONG_S), _time_at(until_s + CLOCK_SKEW_S))
            for from_s, until_s in [(since_s, now.timestamp()), *earlier]
        ]
        async with self._container.database.read() as session:
            events = await load_events(session, EventRow.camera_id.in_(names), or_(*periods))
        for theirs in listed:
            ours = [event for event in events if names[event.camera_id] == theirs.camera]
            if description := _new_description(theirs, spans[theirs.id], ours):
                await client.describe(theirs.id, description)


def _retry_at(error: SourceError, now: datetime) -> datetime:
    return now + LOGIN_RETRY if isinstance(error, LoginError) else now


def _time_at(unix_s: float) -> datetime:
    return datetime.fromtimestamp(unix_s, UTC)


def _after_switches(
    cameras: Sequence[Camera], off_before: Mapping[int, bool], switches: Mapping[str, bool]
) -> tuple[list[Camera], dict[int, bool]]:
    """Return the cameras whose switch changes, and the new `FrigateLink.off_in_frigate`.

    A camera is switched off at the moment when Frigate's goes off, and on again only if it was switched off
    in this way. So what the owner chooses here stands.
    """
    changed, off = [], {}
    for camera in cameras:
        was_on = camera.id not in off_before
        is_held_off = off_before.get(camera.id, False) and not camera.enabled
        if switches.get(camera.frigate_camera or "", was_on):
            enabled = camera.enabled or is_held_off
        elif was_on:
            enabled, off[camera.id] = False, camera.enabled
        else:
            enabled, off[camera.id] = camera.enabled, is_held_off
        if enabled != camera.enabled:
            changed.append(camera.model_copy(update={"enabled": enabled}))
    return changed, off


def _spans_of(theirs: FrigateEvent, now_s: float) -> list[Span]:
    """Return the times in which our events can be about the same object."""
    start_s, end_s = theirs.start_time, theirs.end_time
    if end_s is None and now_s - start_s < LONG_S:
        return []  # It will soon end, and Frigate rewrites it until then.
    if theirs.label not in _VEHICLES:
        return [(max(start_s, (end_s or now_s) - MAX_CATCH_UP.total_seconds()), end_s or now_s)]
    # What passes a parked car has nothing to do with it, so only its arrival and its leaving count.
    if end_s is None:
        return [(start_s, start_s + LONG_S)]
    return [(start_s, min(start_s + LONG_S, end_s)), (max(end_s - LONG_S, start_s), end_s)]


def _new_description(theirs: FrigateEvent, spans: Sequence[Span], ours: Sequence[Event]) -> str | None:
    """Return the description with our line on top, or None if there is nothing to change."""
    matching = [
        event
        for event in ours
        if any(
            event.started_at.timestamp() - CLOCK_SKEW_S <= until_s
            and event.ended_at.timestamp() + CLOCK_SKEW_S >= from_s
            for from_s, until_s in spans
        )
        and any(not track.parked and _is_same_kind(track.label, theirs.label) for track in event.tracks)
    ]
    if not matching:
        return None
    worst = max(matching, key=lambda event: (event.risk_score, event.id))
    line = f"{PREFIX}{worst.risk_score} of 100, {worst.risk_level}. {' '.join(worst.summary.split())}"
    others = [each for each in theirs.description.splitlines() if not each.startswith(PREFIX)]
    description = "\n".join([line, *others]).strip()
    return None if description == theirs.description.strip() else description


def _is_same_kind(ours: Label, theirs: str) -> bool:
    if ours.is_vehicle:
        return theirs in _VEHICLES
    return theirs in _ANIMALS if ours is Label.ANIMAL else theirs == ours
