"""Cameras that are off in a mode, or in their own privacy mode, in the running service."""

import os
import shutil
import time

import pytest

from tests.support.product import eventually, running
from tests.support.shared import FOOTAGE, SHARED, STILLS, needs_shared

pytestmark = needs_shared

INDOORS = [{"name": "Hall", "kind": "indoor"}]


@pytest.fixture
async def house(tmp_path, receiver):
    async with running(media_root=tmp_path) as house:
        await house.send("POST", "/api/channels", receiver.channel())
        yield house


async def becomes(house, condition):
    async def status():
        found = (await house.get("/api/cameras/1"))["status"]
        return found if found and found["condition"] == condition else None

    return await eventually(status)


async def frames_seen(house):
    lines = (await house.http.get("/metrics")).text.splitlines()
    return sum(float(line.split()[-1]) for line in lines if line.startswith("hearthwatch_frames_total"))


async def assert_no_fault(house, why):
    assert [each for each in (await house.get("/api/health"))["problems"] if each["part"] == "camera"] == []
    assert (await house.get("/api/self-test"))["cameras"][0]["why_not"].endswith(why)


async def test_a_camera_that_is_off_at_home_sees_only_while_away(house, receiver, tmp_path):
    shutil.copy(FOOTAGE / "hallway_person_mopping.mp4", tmp_path / "hall.mp4")
    camera = {"name": "Hall", "url": "hall.mp4", "loop": True, "zones": INDOORS, "off_in": ["home"]}
    assert (await house.send("POST", "/api/cameras", camera))["off_in"] == ["home"]
    await becomes(house, "off")
    await house.send("POST", "/api/self-test")  # The detector is ready now, so the camera could have begun.
    await assert_no_fault(house, "it is off in this mode")
    assert (await frames_seen(house), await house.events()) == (0, [])

    await house.send("PUT", "/api/mode", {"mode": "away"})
    await eventually(lambda: receiver.alerts)
    assert (await house.http.get("/api/cameras/1/picture")).status_code == 200

    await house.send("PUT", "/api/mode", {"mode": "home"})
    assert "is off in the mode home" in (await house.http.get("/api/cameras/1/picture")).text
    await becomes(house, "off")
    assert (await house.http.patch("/api/cameras/1", json={"off_in": ["never"]})).status_code == 422
    assert (await house.send("PATCH", "/api/cameras/1", {"note": "Stairs"}))["off_in"] == ["home"]
    await house.send("PATCH", "/api/cameras/1", {"off_in": []})
    await becomes(house, "ok")


async def test_what_a_camera_uploaded_while_it_was_off_is_never_read(house, tmp_path):
    (folder := tmp_path / "hall").mkdir()
    await house.send("POST", "/api/cameras", {"name": "Hall", "url": "hall", "off_in": ["home"]})
    await becomes(house, "off")
    at_home = shutil.copy(STILLS / "snapshots/livingroom_person.jpg", folder / "a.jpg")
    os.utime(at_home, (time.time() - 5,) * 2)
    await house.send("PUT", "/api/mode", {"mode": "away"})
    await becomes(house, "ok")
    shutil.copy(STILLS / "snapshots/door_fisheye_ir_person.jpg", folder / "b.jpg")
    (event,) = await eventually(house.events)
    assert (event["mode"], await frames_seen(house)) == ("away", 1)


async def test_a_private_camera_is_no_fault_until_the_house_is_armed(house, tmp_path):
    shutil.copy(SHARED / "cases/privacy_card.mp4", tmp_path / "hall.mp4")
    await house.send("POST", "/api/cameras", {"name": "Hall", "url": "hall.mp4", "loop": True})
    await becomes(house, "private")
    await house.send("PUT", "/api/mode", {"mode": "away"})
    assert "still in its privacy mode" in (await becomes(house, "offline"))["problem"]
    assert await house.events() == []
