"""Frigate itself cannot run here, so these hold only as far as its mock is right."""

import socket
from datetime import UTC, datetime, timedelta

import pytest

from hearthwatch.devices import frigate as frigate_api
from hearthwatch.devices.frigate import parse_frigate_address
from hearthwatch.domain.states import Role
from hearthwatch.domain.tracks import Label
from hearthwatch.runtime import service
from hearthwatch.runtime.workers.frigate import FrigateSync
from hearthwatch.store.repositories.cameras import get_camera
from tests.support.frigate import MockFrigate
from tests.support.mediamtx import MediaMtx
from tests.support.product import eventually, running
from tests.support.visits import Subject, analysed, at_the_car
from tests.video.making import drawn, write_video


def camera(*inputs, **more):
    return {"ffmpeg": {"inputs": [{"path": path, "roles": roles} for path, *roles in inputs]}, **more}


CONFIG = {
    "go2rtc": {"rtsp": {"username": "admin", "password": "p@ss"}},
    "cameras": {
        "front_door": camera(
            ("rtsp://127.0.0.1:8554/door_hd?video&audio", "record"),
            ("rtsp://127.0.0.1:8554/door_lo", "detect"),
            detect={"width": 1280, "height": 720},
            zones={
                "front_steps": {"coordinates": "0.033,0.306,0.324,0.138,1.002,0.985"},
                "street": {"coordinates": ["0,0", "1280,0", "640,360"]},
                "broadway_lawn": {"coordinates": "0,0,1,0,1,1", "friendly_name": "Broadway lawn"},
                "old_path": {"coordinates": "0,0,1,0,1,1", "enabled": False},
                "line": {"coordinates": "0,0,1,1"},
            },
        ),
        "garden": camera(
            ("rtsp://*:*@192.0.2.11/live", "detect", "record"), friendly_name="Jardín", enabled=False
        ),
        "shed": camera(("rtsp://*:*@192.0.2.12/live", "detect")),
    },
}


@pytest.fixture(scope="module")
def go2rtc(tmp_path_factory):
    """MediaMTX stands in for it."""
    folder = tmp_path_factory.mktemp("restreams")
    video = write_video(folder / "a.mp4", drawn(4), options={"bf": "0", "g": "2"})
    names = ("door_lo", "garden_sub", "porch_2", "gate_1")
    with MediaMtx(folder, password="p@ss") as server, server.publishing(dict.fromkeys(names, video)):
        yield server


@pytest.fixture
def frigate(go2rtc):
    with MockFrigate(CONFIG, ["door_hd", "door_lo", "garden", "garden_sub"], password="sesame") as frigate:
        frigate.config["go2rtc"]["rtsp"]["listen"] = f":{go2rtc.port}"
        yield frigate


@pytest.fixture
async def api(valkey):
    """Without the camera role, so that nothing connects to the restreams."""
    async with running([Role.API], redis_url=valkey.url) as api:
        yield api


def login(frigate, user="admin", password="sesame"):
    return {"url": f"{frigate.url}/review#cameras", "user": user, "password": password}


async def test_cameras_and_zones_are_imported_once_and_no_password_comes_back(api, frigate, go2rtc):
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
        "The zone Old path of Fro",
        "The zone Line of Front d",
        "Shed has no restream. Ad",
    ]
    door, garden = await api.get("/api/cameras")
    restreams = f"rtsp://admin:***@127.0.0.1:{go2rtc.port}"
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
    assert await api.get("/api/frigate") == {
        "url": frigate.url,
        "user": "admin",
        "write_descriptions": True,
        "switched_off": [2],
    }

    await api.send("PATCH", "/api/cameras/1", door | {"name": "Door"})
    await api.send("DELETE", "/api/cameras/2")
    async with api.container.database.read() as session:
        assert (await get_camera(session, 1)).large_url == go2rtc.url("door_hd")
        assert (await get_camera(session, 2, or_unlisted=True)).large_url is None


async def test_the_worst_matching_score_is_written_once_and_survives_an_outage(api, frigate):
    await api.send("PUT", "/api/frigate", login(frigate, "viewer"))
    async with api.container.database.read() as session:
        door = await get_camera(session, 1)
    began = datetime.now(UTC) - timedelta(minutes=1)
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
    writer = FrigateSync(api.container, "test")
    await writer.sync()
    assert "only an admin" in writer.problem

    await api.send("PUT", "/api/frigate", login(frigate))
    frigate.is_down = True
    await writer.sync()
    assert "error 502" in writer.problem
    frigate.is_down = False
    await writer.sync()
    await writer.sync()
    line = f"Hearthwatch: {worst.risk_score} of 100, {worst.risk_level}. {worst.summary}"
    assert (frigate.writes, writer.problem) == (["both"], None)
    assert frigate.events[0]["data"]["description"] == f"{line}\nA man in a coat."

    frigate.events[-1]["end_time"] = began.timestamp() + 45
    frigate.sessions.clear()  # A day has passed.
    await writer.sync()
    assert frigate.events[-1]["data"]["description"] == line

    frigate.events.append(theirs("unwanted", 1, 40))
    await api.send("PATCH", "/api/frigate", {"write_descriptions": False})
    await writer.sync()
    assert frigate.writes == ["both", "unfinished"]


async def test_long_events_get_their_score_and_a_parked_car_only_that_of_its_arrival(api, frigate):
    await api.send("PUT", "/api/frigate", login(frigate))
    async with api.container.database.read() as session:
        door = await get_camera(session, 1)
    writer, now = FrigateSync(api.container, "test"), datetime.now(UTC)
    await writer.sync()
    began, car = now - timedelta(minutes=40), Subject(label=Label.CAR)
    arrival = await analysed(api.container, door, began, car)
    worst = await analysed(api.container, door, began + timedelta(minutes=10), car, *at_the_car())
    assert worst.risk_score > arrival.risk_score
    start = {"camera": "front_door", "start_time": began.timestamp()}
    frigate.events = [
        start | {"id": "gardener", "label": "person", "end_time": now.timestamp(), "data": {}},
        start | {"id": "parked", "label": "car", "end_time": None, "data": {}},
    ]
    await writer.sync()
    await writer.sync()
    assert sorted(frigate.writes) == ["gardener", "parked"]
    frigate.events[1]["data"] = {}  # Frigate stores an event anew while it lasts.
    await writer.sync()
    for theirs, ours in zip(frigate.events, (worst, arrival), strict=True):
        assert theirs["data"]["description"].startswith(f"Hearthwatch: {ours.risk_score} of 100")


async def test_the_wizards_restreams_are_paired_by_their_inputs_roles(api, frigate):
    def made_by_the_wizard(key, *roles):
        inputs = [(f"rtsp://*:*@192.0.2.11/{role}", role) for role in roles]
        return camera(*inputs, live={"streams": {f"Stream {n}": f"{key}_{n}" for n in (1, 2)}})

    frigate.config["cameras"] = {
        "porch": made_by_the_wizard("porch", "record", "detect"),
        "gate": made_by_the_wizard("gate", "detect", "record"),
    }
    frigate.restreams = ["porch_1", "porch_2", "gate_1", "gate_2"]
    await api.send("PUT", "/api/frigate", login(frigate))
    pairs = [(each["url"], each["large_url"] or "") for each in await api.get("/api/cameras")]
    assert [url.rpartition("/")[2] for pair in pairs for url in pair] == [
        "porch_2",
        "porch_1",
        "gate_1",
        "gate_2",
    ]


async def test_a_camera_is_off_here_while_it_is_off_in_frigate(frigate, valkey, monkeypatch):
    async def are_on():
        return [each["enabled"] for each in await api.get("/api/cameras")]

    async def after(door, garden):
        for key, is_on in (("front_door", door), ("garden", garden)):
            frigate.config["cameras"][key]["enabled"] = is_on
        asked = frigate.config_reads
        await eventually(lambda: frigate.config_reads > asked + 1, 10)
        return await are_on()

    monkeypatch.setattr(service, "SYNC_EVERY_S", 0.05)
    async with running([Role.API, Role.ANALYZER], redis_url=valkey.url) as api:
        await api.send("PUT", "/api/frigate", login(frigate, "viewer") | {"write_descriptions": False})
        assert await after(door=False, garden=True) == [False, True]
        await api.send("PUT", "/api/frigate", login(frigate, "viewer"))
        assert (await api.get("/api/frigate"))["switched_off"] == [1]

        frigate.is_down = True
        await eventually(lambda: "error 502" in str(api.service.report()), 10)
        assert await are_on() == [False, True]
        frigate.is_down = False

        # What the owner chooses here stands.
        await api.send("PATCH", "/api/cameras/1", {"enabled": True})
        await api.send("PATCH", "/api/cameras/2", {"enabled": False})
        assert await after(door=False, garden=False) == [True, False]
        assert await after(door=True, garden=True) == [True, False]
        assert await after(door=False, garden=True) == [False, False]
        assert await after(door=True, garden=True) == [True, False]


async def test_an_import_fails_with_the_cause_if_no_restream_can_be_watched(api, frigate, go2rtc):
    async def refusal(**more):
        reply = await api.http.put("/api/frigate", json=login(frigate) | more)
        assert (await api.get("/api/cameras"), (await api.get("/api/frigate"))["url"]) == ([], "")
        return reply.json()["detail"]

    rtsp, before = frigate.config["go2rtc"]["rtsp"], go2rtc.rejected_logins
    frigate.config["cameras"]["dead"] = camera(("rtsp://127.0.0.1:8554/dead", "detect"))
    frigate.restreams.append("dead")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        rtsp["listen"] = f":{closed.getsockname()[1]}"
        assert f"Open port {closed.getsockname()[1]}" in await refusal()
    rtsp |= {"listen": f":{go2rtc.port}", "password": "{FRIGATE_RTSP_PASSWORD}"}
    assert "restreams have a login" in await refusal()
    assert "restreams have a login" in await refusal(restream_user="admin", restream_password="wrong")
    assert go2rtc.rejected_logins == before + 1

    own_login = {"restream_user": "admin", "restream_password": "p@ss"}
    imported = await api.send("PUT", "/api/frigate", login(frigate) | own_login)
    assert imported["added"] == [1, 2, 3]
    assert [note[:30] for note in imported["notes"] if "offline" in note] == [
        "Dead was added, but is offline"
    ]


async def test_a_bare_host_is_found_with_tls_off_or_port_5000_closed(api, frigate, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setattr(frigate_api, "OPEN_PORT", closed.getsockname()[1])
        monkeypatch.setattr(frigate_api, "LOGIN_PORT", frigate.server_port)
        reply = await api.http.put("/api/frigate", json={"url": "127.0.0.1"})
        assert "asks for a user and password" in reply.json()["detail"]
        await api.send("PUT", "/api/frigate", login(frigate) | {"url": "127.0.0.1"})
    assert (await api.get("/api/frigate"))["url"] == frigate.url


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
