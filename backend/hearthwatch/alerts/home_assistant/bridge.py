"""Keeps the home's state on an MQTT broker, and takes commands from there."""

import asyncio
import json
import re
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import aiomqtt

from hearthwatch.alerts.channels.mqtt import MqttNotifier
from hearthwatch.alerts.home_assistant import discovery, state
from hearthwatch.alerts.home_assistant.sightings import NewSightings
from hearthwatch.alerts.replies.handler import HouseholdActions, ReplyHandler
from hearthwatch.alerts.thumbnail import small_snapshot
from hearthwatch.domain.alerts import Channel
from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.errors import DeliveryError, NotFoundError, StorageError
from hearthwatch.domain.events import Event
from hearthwatch.domain.health import Health
from hearthwatch.domain.home import Mode
from hearthwatch.domain.states import CameraCondition
from hearthwatch.store.db.database import Database, acquire_write_lock
from hearthwatch.store.media.store import MediaStore
from hearthwatch.store.repositories.cameras import get_camera, list_cameras, save_camera
from hearthwatch.store.repositories.preferences import HOME
from hearthwatch.store.repositories.timeline import events_lasting_until, latest_events

REFRESH_S = 1.0
RECONNECT_S = 3.0
RISK_LASTS = timedelta(minutes=2)

_UNKNOWN = b"None"  # Home Assistant's word. A blind camera must not say that all is clear.
_CAMERA_SWITCH = re.compile(r"/camera/([0-9]{1,18})/enabled/set")


@dataclass(frozen=True)
class HomeStateSource:
    """Where the bridge reads the home's state, and what carries out its commands."""

    database: Database
    media: MediaStore
    health: Callable[[], Awaitable[Health]]
    page_url: Callable[[], str]
    household: HouseholdActions
    replies: ReplyHandler


class HomeAssistantBridge:
    """Publishes discovery and state to one broker, and obeys its commands. It reconnects."""

    def __init__(self, channel: Channel, home: HomeStateSource) -> None:
        self.problem: str | None = None
        self._broker, self._with_picture, self._home = MqttNotifier(channel.url), channel.with_picture, home
        self._base = self._broker.base
        self._published: dict[str, bytes | str] = {}
        """The last payload, or snapshot address, by topic."""
        self._left_over: set[str] = set()
        self._sightings = NewSightings()

    async def run(self) -> None:
        gone = aiomqtt.Will(f"{self._base}/availability", b"offline", qos=1, retain=True)
        while True:
            try:
                async with self._broker.connect(gone) as client:
                    self.problem = None
                    try:
                        await self._serve(client)
                    finally:
                        await client.publish(gone.topic, gone.payload, qos=1, retain=True, timeout=1)
            except DeliveryError as error:
                self.problem = str(error)
            # A failure to publish `offline` hides the cancellation.
            if (task := asyncio.current_task()) and task.cancelling():
                return
            await asyncio.sleep(RECONNECT_S)

    async def _serve(self, client: aiomqtt.Client) -> None:
        self._published.clear()
        own_configs = f"{discovery.PREFIX}/+/{discovery.node_id(self._base)}/+/config"
        commands = (f"{self._base}/{name}" for name in ("mode/set", "camera/+/enabled/set", "reply"))
        topics = (*commands, f"{discovery.PREFIX}/status", own_configs)
        await client.subscribe([(topic, 1) for topic in topics])
        # It has a task of its own, because a time-out on the wait for a message can drop that message.
        listening = asyncio.create_task(self._listen(client))
        try:
            while not listening.done():
                await self._refresh(client)
                await asyncio.wait([listening], timeout=REFRESH_S)
            listening.result()
        finally:
            listening.cancel()
            await asyncio.gather(listening, return_exceptions=True)

    async def _listen(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            await self._on_message(message)

    async def _on_message(self, message: aiomqtt.Message) -> None:
        topic, word = message.topic.value, message.payload.decode(errors="replace").strip().lower()
        if topic.endswith("/config"):
            if message.retain:  # It may be of a camera that was removed while we were away.
                self._left_over.add(topic)
        elif topic.endswith("/status"):
            if word == "online":  # Home Assistant has restarted, and its broker may keep nothing.
                self._published.clear()
        elif not message.retain:  # A kept command would be obeyed at every start.
            with suppress(StorageError, NotFoundError):
                await asyncio.shield(self._obey(topic.removeprefix(self._base), word, message.payload))

    async def _obey(self, command: str, word: str, payload: bytes) -> None:
        if command == "/reply":
            await self._home.replies.handle_posted(payload)
        elif command == "/mode/set" and word in tuple(Mode):
            await self._home.household.set_mode(Mode(word))
        elif (switch := _CAMERA_SWITCH.fullmatch(command)) and word in ("on", "off"):
            async with self._home.database.write() as session:
                await acquire_write_lock(session)
                camera = await get_camera(session, int(switch[1]))
                await save_camera(session, camera.model_copy(update={"enabled": word == "on"}))

    async def _publish_sightings(self, client: aiomqtt.Client) -> None:
        with suppress(StorageError):
            async with self._home.database.read() as session:
                new = await self._sightings.load(session)
            for kind, event in new:
                payload = json.dumps({"event_type": kind} | state.describe(event, self._home.page_url()))
                await client.publish(f"{self._base}/camera/{event.camera_id}/sighting", payload, qos=1)

    async def _refresh(self, client: aiomqtt.Client) -> None:
        health = await self._home.health()
        wanted: dict[str, bytes | Event] = {}
        with suppress(StorageError):  # Then health alone is brought up to date.
            wanted = await self._state(health)
        whole = bool(wanted)
        wanted[f"{self._base}/health"] = health.model_dump_json(include={"status", "problems"}).encode()
        wanted[f"{self._base}/availability"] = b"online"
        for topic, content in wanted.items():
            mark = content.snapshot_url or "" if isinstance(content, Event) else content
            if self._published.get(topic) != mark:
                payload = (
                    await small_snapshot(self._home.media, content) if isinstance(content, Event) else content
                )
                await client.publish(topic, payload, qos=1, retain=True)
                self._published[topic] = mark
        if whole:
            await self._publish_sightings(client)
            gone = {*self._published, *self._left_over} - wanted.keys()
            self._left_over.clear()
            # Entities go first, or Home Assistant would log each emptied state as an error.
            for topic in sorted(gone, key=lambda topic: not topic.endswith("/config")):
                await client.publish(topic, b"", qos=1, retain=True)
                self._published.pop(topic, None)

    async def _state(self, health: Health) -> dict[str, bytes | Event]:
        """Return the payloads by topic. For a snapshot topic, the value is the event with the picture."""
        async with self._home.database.read() as session:
            cameras, home, now = await list_cameras(session), await HOME.load(session), datetime.now(UTC)
            latest, panel = await latest_events(session), await state.panel_state(session, home, now)
            recent = await events_lasting_until(session, now - state.OCCUPIED_FOR)
        wanted: dict[str, bytes | Event] = dict(
            discovery.configs(self._base, cameras, self._home.page_url(), with_picture=self._with_picture)
        )
        wanted[f"{self._base}/mode"] = home.mode_now(now).encode()
        wanted[f"{self._base}/panel"] = panel.encode()
        for camera in cameras:
            status = health.cameras.get(camera.id)
            condition = status.condition if status else CameraCondition.OFFLINE if camera.enabled else "off"
            own = self._camera_state(camera, latest.get(camera.id), condition)
            own |= _occupancy(camera, recent, is_watched=condition is CameraCondition.OK)
            wanted |= {f"{self._base}/camera/{camera.id}/{name}": content for name, content in own.items()}
        return wanted

    def _camera_state(self, camera: Camera, event: Event | None, condition: str) -> dict[str, bytes | Event]:
        risk = event.risk_score if event and datetime.now(UTC) - event.ended_at < RISK_LASTS else None
        quiet = b"0" if condition is CameraCondition.OK else _UNKNOWN
        own: dict[str, bytes | Event] = {
            "enabled": b"ON" if camera.enabled else b"OFF",
            "health": condition.encode(),
            "risk": quiet if risk is None else b"%d" % risk,
        }
        if event:
            own["event"] = json.dumps(state.describe(event, self._home.page_url())).encode()
            if event.snapshot and self._with_picture:
                own["snapshot"] = event
        return own


def _occupancy(camera: Camera, recent: Sequence[Event], *, is_watched: bool) -> dict[str, bytes]:
    occupied, empty = (
        state.occupied_zones(camera, recent, datetime.now(UTC)),
        b"OFF" if is_watched else _UNKNOWN,
    )
    zones = {
        f"zone/{discovery.zone_key(zone)}/occupancy": b"ON" if zone in occupied else empty
        for zone in state.zones_with_occupancy(camera)
    }
    return zones | {"occupancy": b"ON" if occupied else empty}
