"""Frigate itself cannot run here, so these hold only as far as its mock is right."""

from datetime import UTC, datetime, timedelta

import pytest

from hearthwatch.devices.frigate import parse_frigate_address
from hearthwatch.domain.states import Role
from hearthwatch.runtime.workers.frigate import FrigateWriter
from hearthwatch.store.repositories.cameras import get_camera
from tests.support.frigate import MockFrigate
from tests.support.product import running
from tests.support.visits import Subject, analysed, at_the_car


def camera(*inputs, **more):
    return {"ffmpeg": {"inputs": [{"path": path, "roles": roles} for path, *roles in inputs]}, **more}


CONFIG = {
    "go2rtc": {"rtsp": {"listen": ":8555", "username": "cam", "password": "p@ss"}},
    "cameras": {
        "front_door": camera(
            ("rtsp://127.0.0.1:8554/door_hd?video&audio", "record"),
            ("rtsp://127.0.0.1:8554/door_lo", "detect"),
            detect={"width": 1280, "height": 720},
            zones={
                "front_steps": {"coordinates": "0.033,0.306,0.324,0.138,1.002,0.985"},
                "street": {"coordinates": ["0,0", "1280,0", "640,360"]},
                "broadway_lawn": {"coordinates": "0,0,1,0,1,1", "friendly_name": "Broadway lawn"},
                "line": {"coordinates": "0,0,1,1"},
            },
        ),
        "garden": camera(
            ("rtsp://*:*@192.0.2.11/live", "detect", "record"), friendly_name="Jardín", enabled=False
        ),
        "shed": camera(("rtsp://*:*@192.0.2.12/live", "detect")),
    },
}


@pytest.fixture
def frigate():
    with MockFrigate(CONFIG, ["door_hd", "door_lo", "garden", "garden_sub"], password="sesame") as frigate:
        yield frigate


@pytest.fixture
async def api(valkey):
    """Without the camera role, so that nothing connects to the restreams."""
    async with running([Role.API], redis_url=valkey.url) as api:
        yield api


def login(frigate, user="admin", password="sesame"):
    return {"url": f"{frigate.url}/review#cameras", "user": user, "password": password}


async def test_cameras_and_zones_are_imported_once_and_no_password_comes_back(api, frigate):
    for body, reason in (
        (login(frigate, "", ""), "asks for a user and password"),
        (login(frigate, password="wrong"), "rejected the user or password"),
        ({"url": api.url}, "asks for a user and password"),
        (login(frigate) | {"url": "rtsp://127.0.0.1"}, "that of its web page"),
    ):
        assert reason in (await api.http.put("/api/frigate", json=body)).json()["detail"]
    assert (await api.get("/api/frigate"))["url"] == ""

    imported = await api.send("PUT", "/api/frigate", login(frigate))
    assert imported["added"] == [1, 2]
    assert [note[:24] for note in imported["notes"]] == [
        "The zone Line of Front d",
        "Shed has no restream. Ad",
    ]
    door, garden = await api.get("/api/cameras")
    restreams = "rtsp://cam:***@127.0.0.1:8555"
    assert (door["name"], door["url"], door["large_url"]) == (
        "Front door",
        f"{restreams}/door_lo",
        f"{restreams}/door_hd",
    )
    assert (garden["url"], garden["large_url"]) == (f"{restreams}/garden_sub", f"{restreams}/garden")
    assert (garden["name"], garden["enabled"]) == ("Jardín", False)
    assert len({zone.pop("id") for zone in door["zones"]}) == 3
    assert not any(zone.pop("is_door") for zone in door["zones"])
    assert door["zones"] == [
        {"name": "Front steps", "kind": "entry", "corners": [[0.033, 0.306], [0.324, 0.138], [1, 0.985]]},
        {"name": "Street", "kind": "public", "corners": [[0, 0], [1, 0], [0.5, 0.5]]},
        {"name": "Broadway lawn", "kind": "yard", "corners": [[0, 0], [1, 0], [1, 1]]},
    ]
    assert (await api.send("PUT", "/api/frigate", login(frigate)))["added"] == []
    assert await api.get("/api/frigate") == {"url": frigate.url, "user": "admin", "write_descriptions": True}

    await api.send("PATCH", "/api/cameras/1", door | {"name": "Door"})
    await api.send("DELETE", "/api/cameras/2")
    async with api.container.database.read() as session:
        assert (await get_camera(session, 1)).large_url == "rtsp://cam:p%40ss@127.0.0.1:8555/door_hd"
        assert (await get_camera(session, 2, or_unlisted=True)).large_url is None


async def test_the_worst_matching_score_is_written_once_and_survives_an_outage(api, frigate):
    await api.send("PUT", "/api/frigate", login(frigate, "viewer"))
    async with api.container.database.read() as session:
        door = await get_camera(session, 1)
    began = datetime.now(UTC) - timedelta(minutes=5)
    await analysed(api.container, door, began, Subject())
    worst = await analysed(api.container, door, began + timedelta(seconds=30), *at_the_car())

    def theirs(name, from_s, until_s, label="person", camera="front_door", description=None):
        times = {
            "start_time": began.timestamp() + from_s,
            "end_time": until_s and began.timestamp() + until_s,
        }
        return {"id": name, "camera": camera, "label": label, "data": {"description": description}, **times}

    frigate.events = [
        theirs("both", 1, 40, description="Hearthwatch: old\nA man in a coat."),
        theirs("parked", 1, 40, "car"),
        theirs("elsewhere", 1, 40, camera="garden"),
        theirs("later", 60, 70),
        theirs("unfinished", 31, None),
    ]
    writer = FrigateWriter(api.container, "test")
    await writer.write()
    assert "only an admin" in writer.problem

    await api.send("PUT", "/api/frigate", login(frigate))
    frigate.is_down = True
    await writer.write()
    assert "error 502" in writer.problem
    frigate.is_down = False
    await writer.write()
    await writer.write()
    line = f"Hearthwatch: {worst.risk_score} of 100, {worst.risk_level}. {worst.summary}"
    assert (frigate.writes, writer.problem) == (["both"], None)
    assert frigate.events[0]["data"]["description"] == f"{line}\nA man in a coat."

    frigate.events[-1]["end_time"] = began.timestamp() + 45
    frigate.sessions.clear()  # A day has passed.
    await writer.write()
    assert frigate.events[-1]["data"]["description"] == line

    frigate.events.append(theirs("unwanted", 1, 40))
    await api.send("PATCH", "/api/frigate", {"write_descriptions": False})
    await writer.write()
    assert frigate.writes == ["both", "unfinished"]


@pytest.mark.parametrize(
    ("typed", "user", "url"),
    [
        ("192.0.2.20", "", "http://192.0.2.20:5000"),
        (" 192.0.2.20/ ", "admin", "https://192.0.2.20:8971"),
        ("nvr.test:8971", "", "https://nvr.test:8971"),
        ("HTTP://nvr.test:5001/api/", "admin", "http://nvr.test:5001"),
        ("https://home.test/frigate/explore?labels=person", "", "https://home.test/frigate"),
        ("http://api", "", "http://api"),
    ],
)
def test_the_address_is_taken_as_owners_type_it(typed, user, url):
    assert parse_frigate_address(typed, user, "sesame").without_login == url
