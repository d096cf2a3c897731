import asyncio
import json
import re
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta

import aiomqtt
import pytest

from hearthwatch.alerts.home_assistant import bridge, state
from hearthwatch.domain.events import Track
from hearthwatch.domain.household import Match
from tests.support.alerts import Family
from tests.support.product import eventually
from tests.support.visits import NOON, add_camera, at_the_car, record

NAMES = ["Kid's Room", "cam.1", "a/b", "a_b", "=1+1 <b>x</b>", "#"]


@pytest.fixture(autouse=True)
def _quickly(monkeypatch):
    monkeypatch.setattr(bridge, "REFRESH_S", 0.1)
    monkeypatch.setattr(bridge, "RECONNECT_S", 0.1)


@asynccontextmanager
async def listening(mosquitto):
    """Gives a client, and the last payload of each topic."""
    heard = {}

    async def listen():
        async for message in client.messages:
            heard[message.topic.value] = message.payload
            if message.topic.value.endswith("/sighting"):
                heard["sightings"] = [*heard.get("sightings", ()), json.loads(message.payload)]

    async with aiomqtt.Client("127.0.0.1", mosquitto.port, username="home", password="pa@ss") as client:
        await client.subscribe("#")
        task = asyncio.create_task(listen())
        yield client, heard
        task.cancel()


def configs(heard):
    return {topic: json.loads(text) for topic, text in heard.items() if topic.endswith("/config") and text}


async def test_discovery_state_alerts_and_the_switch(product, mosquitto):
    cameras = [await add_camera(product.container, name) for name in NAMES]
    async with listening(mosquitto) as (client, heard):
        await client.publish("hearthwatch/mode/set", "away", retain=True)
        await product.send("POST", "/api/channels", {"name": "Home Assistant", "url": mosquitto.url})
        await eventually(lambda: heard.get("hearthwatch/availability") == b"online")
        found = configs(heard)
        assert len({config["unique_id"] for config in found.values()}) == len(found) == 3 + 7 * len(NAMES)
        assert all(
            re.fullmatch(r"homeassistant/\w+/[\w-]+/[\w-]+/config", topic, re.ASCII) for topic in found
        )
        assert {config["device"]["name"] for config in found.values()} == {"Hearthwatch", *NAMES}

        switch = found["homeassistant/switch/hearthwatch/away/config"]
        assert heard[switch["state_topic"]] == b"home", "a kept command is not obeyed"
        await client.publish(switch["command_topic"], switch["payload_on"])
        await eventually(lambda: heard[switch["state_topic"]] == b"away")
        assert await product.get("/api/mode") == {"mode": "away"}

        own = {config["name"]: config for config in found.values() if config["device"]["name"] == "a/b"}
        assert heard[own["Risk"]["state_topic"]] == b"None", "a camera that is off does not report calm"
        await record(product.container, cameras[2], datetime.now(UTC), *at_the_car(), closed=False)
        await eventually(lambda: own["Snapshot"]["image_topic"] in heard and "hearthwatch/alert" in heard)
        [event] = await product.events()
        assert int(heard[own["Risk"]["state_topic"]]) == event["risk_score"]
        assert json.loads(heard[own["Last event"]["state_topic"]])["summary"] == event["summary"]
        assert heard[own["Snapshot"]["image_topic"]].startswith(b"\xff\xd8")
        assert json.loads(heard["hearthwatch/alert"])["camera"] == "a/b"

        await product.send("DELETE", f"/api/cameras/{cameras[2].id}")
        await eventually(lambda: len(configs(heard)) == len(found) - 7)
        await product.send("DELETE", "/api/channels/1")
        await eventually(lambda: heard["hearthwatch/availability"] == b"offline")


async def test_discovery_survives_a_restart_of_home_assistant_and_of_the_broker(product, mosquitto):
    await add_camera(product.container)
    async with listening(mosquitto) as (client, heard):
        await client.publish(
            "homeassistant/sensor/hearthwatch/camera_9_risk/config", '{"name": "Gone"}', retain=True
        )
        await product.send("POST", "/api/channels", {"name": "Home Assistant", "url": mosquitto.url})
        await eventually(lambda: len(configs(heard)) == 10 and "hearthwatch/availability" in heard)
        expected = configs(heard)
    async with listening(mosquitto) as (client, heard):
        await eventually(lambda: configs(heard) == expected)  # The broker has kept them.
        heard.clear()
        await client.publish("homeassistant/status", "online")
        await eventually(lambda: configs(heard) == expected)

    async def named_in_health():
        return any(problem["part"] == "mqtt" for problem in (await product.get("/api/health"))["problems"])

    mosquitto.stop()
    await eventually(named_in_health)
    mosquitto.start()
    async with listening(mosquitto) as (client, heard):
        await eventually(lambda: configs(heard) == expected)


async def test_the_panel_follows_the_mode_the_entry_delay_and_the_answers(product, mosquitto):
    family, hall = Family(product.container, None), await add_camera(product.container, "Hall", "indoor")
    await family.set_home(entry_delay_s=300)
    async with listening(mosquitto) as (client, heard):
        await product.send("POST", "/api/channels", {"name": "Home Assistant", "url": mosquitto.url})
        await eventually(lambda: heard.get("hearthwatch/panel") == b"armed_home")
        panel = configs(heard)["homeassistant/alarm_control_panel/hearthwatch/panel/config"]

        async def shows(word):
            await eventually(lambda: heard[panel["state_topic"]] == word.encode())

        for mode in ("night", "away"):
            await client.publish(panel["command_topic"], panel[f"payload_arm_{mode}"])
            await shows(f"armed_{mode}")
        event = await family.see(hall, 85, may_wait=True)
        await shows("pending")
        await eventually(lambda: "hearthwatch/alert" in heard)
        snooze = json.loads(heard["hearthwatch/alert"])["buttons"][-1]
        await client.publish("hearthwatch/reply", json.dumps(snooze["body"]))
        await eventually(lambda: product.get("/api/snoozes"))

        await family.rescore(event, 90, may_wait=False)
        await shows("triggered")
        await family.rescore(event, 10, may_wait=False, status="final")
        await shows("armed_away")
        event = await family.see(hall, 90)
        await shows("triggered")
        await family.answer(event, "false_alarm")
        await shows("armed_away")
        await family.see(hall, 90, since=NOON)
        await shows("triggered")
        await client.publish(panel["command_topic"], panel["payload_disarm"])
        await shows("armed_home")


async def test_occupancy_sightings_and_a_switch_for_each_camera(product, mosquitto, monkeypatch):
    monkeypatch.setattr(state, "OCCUPIED_FOR", timedelta(minutes=2))
    family = Family(product.container, None)
    camera = await add_camera(
        product.container, "Porch", "entry=0,0,0.5,0,0.5,1,0,1", "yard", "ignore=0,0,1,0,1,0.1"
    )
    span = {"first_seen_s": 0, "last_seen_s": 0}
    person = Track(id=1, label="person", path=((0.8, 0.8), (0.2, 0.8)), **span)
    await family.see(camera, 5, tracks=(Track(id=1, label="animal", **span),))
    async with listening(mosquitto) as (client, heard):
        await product.send("POST", "/api/channels", {"name": "Home Assistant", "url": mosquitto.url})
        await eventually(lambda: heard.get("hearthwatch/availability") == b"online")
        own = {config["name"]: config for config in configs(heard).values()}

        def occupancy():
            return {name: heard[own[name]["state_topic"]] for name in own if "ccupancy" in name}

        assert set(occupancy().values()) == {b"None"}, "a camera that is off does not report an empty porch"
        event = await family.see(camera, 15, tracks=(person, Track(id=2, label="car", parked=True, **span)))
        expected = {"Occupancy": b"ON", "entry occupancy": b"ON", "yard occupancy": b"None"}
        await eventually(lambda: occupancy() == expected and "sightings" in heard)
        event = await family.rescore(event, 5, matches=(Match(kind="member", id=1, name="Zoë", track_id=1),))
        await eventually(lambda: len(heard["sightings"]) == 2)
        await family.rescore(event, 5, status="final")
        monkeypatch.setattr(state, "OCCUPIED_FOR", timedelta())
        await eventually(lambda: set(occupancy().values()) == {b"None"})

        await client.publish("hearthwatch/camera/9/enabled/set", "ON")
        await client.publish(own["Watching"]["command_topic"], "ON")
        await eventually(lambda: heard[own["Watching"]["state_topic"]] == b"ON")
        assert (await product.get("/api/cameras/1"))["enabled"]
    assert [(each["event_type"], each["labels"], each["members"]) for each in heard["sightings"]] == [
        ("person", ["person"], []),
        ("member", ["person"], ["Zoë"]),
    ]
