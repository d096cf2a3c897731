"""Listens on an MQTT broker for members' presence and for sensors."""

import asyncio
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress

import aiomqtt

from hearthwatch.alerts.channels.mqtt import MqttNotifier
from hearthwatch.domain.errors import DeliveryError, InputError, NotFoundError, StorageError
from hearthwatch.domain.household import Household, Member, Sensor
from hearthwatch.household.payloads import NoNews, read_presence, read_state
from hearthwatch.household.sensors import SensorService
from hearthwatch.household.service import HouseholdService
from hearthwatch.store.db.database import Database
from hearthwatch.store.repositories.household import load_household
from hearthwatch.store.repositories.occurrences import REPORTS
from hearthwatch.threads import start_task

REFRESH_S = 2.0
RECONNECT_S = 3.0
STORE_TRIES = 30  # A message is held for this many seconds while the database is away.

_Listeners = Mapping[str, list[tuple[int, Member | Sensor]]]


class BrokerInputs:
    """Follows the topics of the household's members and sensors. It reconnects."""

    def __init__(
        self, url: str, database: Database, household: HouseholdService, sensors: SensorService
    ) -> None:
        self._broker, self._database = MqttNotifier(url), database
        self._household, self._sensors = household, sensors
        self._by_topic: _Listeners = {}

    async def run(self) -> None:
        while True:
            with suppress(DeliveryError):  # The bridge to the same broker reports it to health.
                async with self._broker.connect() as client:
                    await self._listen(client)
            # A failure to disconnect hides the cancellation.
            if (task := asyncio.current_task()) and task.cancelling():
                return
            await asyncio.sleep(RECONNECT_S)

    async def _listen(self, client: aiomqtt.Client) -> None:
        # Reading has a task of its own, because a message can be lost when the wait for it is cancelled.
        self._by_topic, reading = {}, start_task(self._read(client))
        try:
            while not reading.done():
                with suppress(StorageError):
                    await self._follow_household(client)
                await asyncio.wait([reading], timeout=REFRESH_S)
            reading.result()
        finally:
            reading.cancel()

    async def _follow_household(self, client: aiomqtt.Client) -> None:
        async with self._database.read() as session:
            before, self._by_topic = self._by_topic, self._listeners(await load_household(session))
        if new := self._by_topic.keys() - before.keys():
            await client.subscribe([(topic, 1) for topic in new])
        if old := before.keys() - self._by_topic.keys():
            await client.unsubscribe(list(old))

    async def _read(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            for entry_id, entry in self._by_topic.get(message.topic.value, ()):
                await self._apply_patiently(entry_id, entry, message)

    def _listeners(self, household: Household) -> _Listeners:
        listeners = defaultdict[str, list[tuple[int, Member | Sensor]]](list)
        for kind, entries in (("member", household.members), ("sensor", household.sensors)):
            for entry_id, entry in entries.items():
                topics = {f"{self._broker.base}/{kind}/{entry_id}/set", entry.topic}
                if entry.topic.startswith("owntracks/"):  # It reports crossing a region under this.
                    topics.add(f"{entry.topic.removesuffix('/event')}/event")
                for topic in topics - {""}:
                    listeners[topic].append((entry_id, entry))
        return dict(listeners)

    async def _apply_patiently(self, entry_id: int, entry: Member | Sensor, message: aiomqtt.Message) -> None:
        for _ in range(STORE_TRIES):
            try:
                return await self._apply(entry_id, entry, message)
            except (NoNews, NotFoundError):
                return None
            except StorageError:
                await asyncio.sleep(1)
        return None

    async def _apply(self, entry_id: int, entry: Member | Sensor, message: aiomqtt.Message) -> None:
        payload = message.payload
        try:
            value = read_state(payload, entry.kind) if isinstance(entry, Sensor) else read_presence(payload)
        except InputError as error:
            return await self._note(entry_id, problem=f"Its last message could not be used: {error}")
        async with self._database.read() as session:
            is_repeated = (await REPORTS.load(session)).of(entry_id).from_broker == value
        # The broker sends a kept message again at every connection, and sensors repeat their state.
        if isinstance(entry, Member):
            if not (message.retain and is_repeated):
                await self._household.set_presence(entry_id, value, by_phone=True)
        elif not (message.retain if entry.kind == "doorbell" else is_repeated):
            await self._sensors.set_state(entry_id, bool(value))
        return await self._note(entry_id, from_broker=value, problem=None)

    async def _note(self, entry_id: int, **fields: object) -> None:
        async with self._database.write() as session:
            await REPORTS.change(session, lambda known: known.changed(entry_id, **fields))
