"""Adds cameras by what owners type: a recorder, a host's name, a path without a scheme, a folder, Frigate."""

import re

import pytest
from playwright.async_api import expect

from hearthwatch.devices import stream_finder
from tests.browser.visitor import IN_BROWSER, PHONE
from tests.support.frigate import MockFrigate
from tests.support.mediamtx import MediaMtx
from tests.support.onvif import OnvifCamera
from tests.support.product import eventually
from tests.video.making import drawn, write_video

pytestmark = [IN_BROWSER, pytest.mark.parametrize("screen", [PHONE], ids=["phone"])]
LOGIN = {"User": "admin", "Password": "sesame"}


@pytest.fixture
def rtsp(tmp_path, monkeypatch):
    video = write_video(tmp_path / "a.mp4", drawn(4), options={"bf": "0", "g": "2"})
    with (
        MediaMtx(tmp_path, password="sesame") as server,
        server.publishing({"stream1": video, "door": video}),
    ):
        monkeypatch.setattr(stream_finder, "ONVIF_PORTS", ())
        monkeypatch.setattr(stream_finder, "RTSP_PORTS", (server.port,))
        yield server


async def stored(house, count):
    async def cameras():
        found = await house.get("/api/cameras")
        return len(found) == count and {each["name"]: each["url"] for each in found}

    return await eventually(cameras, 20)


async def test_a_recorders_channels_keep_their_numbers_and_a_dead_one_is_named(owner, house, rtsp):
    streams = [(name, rtsp.url(name, login=False), 640, 360) for name in ("unplugged", "stream1", "door")]
    with OnvifCamera(streams, password="sesame", services=("tr2",)) as recorder:
        await owner.open("/cameras/new")
        await owner.fill({"Name": "Yard", "Address": recorder.address, **LOGIN})
        await owner.press("Add this camera")
        await owner.sees("No video comes from channel 1.")
    await owner.check_page()
    await owner.field("Channel").select_option("all")
    await owner.press("Add this camera")
    assert list(await stored(house, 2)) == ["Yard 2", "Yard 3"]


async def test_a_name_or_a_path_with_no_scheme_finds_the_camera_or_the_folder(owner, house, rtsp):
    (house.container.settings.media_root / "gate").mkdir(parents=True)
    typed = {"Name": "localhost", "Path": f"127.0.0.1:{rtsp.port}/door", "Folder": "gate"}
    for count, (name, address) in enumerate(typed.items(), 1):
        await owner.open("/cameras/new")
        await owner.fill({"Name": name, "Address": address, **LOGIN})
        await owner.press("Add this camera")
        urls = await stored(house, count)
        await owner.misses("Add this camera")
    assert urls == {
        "Name": f"rtsp://admin:***@localhost:{rtsp.port}/stream1",
        "Path": f"rtsp://admin:***@127.0.0.1:{rtsp.port}/door",
        "Folder": "gate",
    }


async def test_frigates_import_asks_for_the_login_of_its_restreams(owner, rtsp):
    hidden = {"listen": f":{rtsp.port}", "username": "admin", "password": "{FRIGATE_RTSP_PASSWORD}"}
    config = {"go2rtc": {"rtsp": hidden}, "cameras": {"door": {}, "hall": {"enabled": False}}}
    with MockFrigate(config, ["door", "hall"]) as frigate:
        await owner.open("/cameras/frigate")
        await owner.fill({"Frigate’s address": frigate.url})
        await owner.press("Import cameras")
        await owner.sees("nothing was imported")
        await owner.field("Its restreams have a login").check()
        await owner.fill({"Restream user": "admin", "Restream password": "sesame"})
        await owner.press("Import cameras")
        await owner.sees("Added 2 cameras", "Switched off in Frigate, and so not watched here: Hall.")
    await owner.check_page()


async def test_a_wrong_password_is_named_at_its_field_until_the_login_is_changed(owner, house, rtsp):
    await owner.open("/cameras/new")
    await owner.fill({"Name": "Door", "Address": rtsp.url("door", login=False)})
    for wrong, mended in (("Password", "sesame"), ("User", "admin")):
        await owner.fill(LOGIN | {wrong: "wrong"})
        await owner.press("Add this camera")
        await expect(owner.field("Password")).to_have_accessible_description(re.compile("rejected the user"))
        await owner.sees("Save it anyway")
        await owner.fill({wrong: mended})
        await owner.misses("rejected the user")
    await owner.press("Add this camera")
    await stored(house, 1)
