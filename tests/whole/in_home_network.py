"""Tests that probe the network or try the usual ports. test_home_network.py runs them in a namespace."""

import shutil
import subprocess
from itertools import islice

import cv2
import pytest
from playwright.async_api import expect

from hearthwatch.devices.stream_finder import FoundStreams, StreamFinder
from hearthwatch.video.files import read_file
from tests.browser.visitor import PHONE, Visitor, chromium
from tests.support.mediamtx import MediaMtx
from tests.support.namespace import CAMERA, PRINTER, SERVER, is_isolated
from tests.support.onvif import OnvifCamera, answering_probes
from tests.support.product import eventually, sample_video, served
from tests.video.making import write_video

assert is_isolated(), "Run test_home_network.py, which makes a network namespace for this file"

PASSWORD = "pa@ss#1"
SIZES = {"stream1": (1024, 768), "stream2": (640, 480)}
SCOPES = "onvif://www.onvif.org/name/Front%20door onvif://www.onvif.org/hardware/MC-1"


@pytest.fixture(scope="module")
def rtsp(tmp_path_factory):
    folder, options = tmp_path_factory.mktemp("camera"), {"bf": "0", "preset": "ultrafast", "crf": "25"}
    pictures = [frame.bgr() for frame in islice(read_file(sample_video(), fps=10), 80)]
    videos = {
        name: write_video(
            folder / f"{name}.mp4", [cv2.resize(each, size) for each in pictures], options=options
        )
        for name, size in SIZES.items()
    }
    with MediaMtx(folder, password=PASSWORD, host=CAMERA, port=554) as server, server.publishing(videos):
        yield server


@pytest.fixture
def camera(rtsp):
    streams = [("lens", rtsp.url(name, login=False), *size) for name, size in SIZES.items()]
    with (
        OnvifCamera(streams, password=PASSWORD, host=CAMERA, port=2020) as camera,
        answering_probes(
            CAMERA, f"http://{camera.address}/onvif/device_service", scopes=SCOPES
        ) as camera.probes,
        answering_probes(PRINTER, f"http://{PRINTER}/wsd", types="PrintDeviceType"),
    ):
        yield camera


def test_debians_onvif_tool_takes_the_mock_for_a_camera(camera, rtsp):
    if not shutil.which("onvif-util"):
        pytest.skip("needs onvif-tools")

    def ask(password):
        command = ["onvif-util", "-u", "admin", "-p", password, CAMERA]
        done = subprocess.run(command, input="get rtsp\nquit\n", capture_output=True, text=True, timeout=60)
        return done.stdout

    assert rtsp.url("stream1", login=False) in ask(PASSWORD)
    assert camera.rejected_logins == 0
    assert "rtsp://" not in ask("wrong")


async def test_a_host_and_a_password_are_enough_with_onvif_and_without(rtsp):
    both = [FoundStreams(url=rtsp.url("stream2", login=False), large_url=rtsp.url("stream1", login=False))]
    assert await StreamFinder().find(CAMERA, "admin", PASSWORD) == both
    with OnvifCamera([("lens", both[0].url, 640, 480)], password=PASSWORD, host=CAMERA, port=8000):
        assert await StreamFinder().find(CAMERA, "admin", PASSWORD) == [FoundStreams(url=both[0].url)]


async def set_up(owner, api, camera, ntfy):
    """Goes through the first run, and gives the topic."""
    await owner.page.goto(api.link)
    await owner.fill({"New password": "correct horse"})
    await owner.press("Set the password")
    await owner.press("Save")
    await owner.press("Away")

    await expect(owner.role("button", "Find cameras")).to_be_visible()
    assert camera.probes == []
    await owner.press("Find cameras")
    await owner.press(f"Choose {CAMERA}")
    await owner.misses(PRINTER)
    await expect(owner.field("Name")).to_have_value("Front door")
    await owner.fill({"Password": "wrong"})
    await owner.press("Add this camera")
    await owner.sees("rejected the user or password")
    await owner.check_page()
    await owner.fill({"Password": PASSWORD})
    await owner.press("Add this camera")

    await owner.sees("Draw a zone")
    await owner.follow("Skip this step")
    await owner.sees("Ask before the alarm?")
    await owner.follow("Skip this step")
    await owner.press("Continue")
    await owner.page.get_by_text("I run my own ntfy server").click()
    await owner.fill({"ntfy server": ntfy.url})
    await owner.press("Send alerts to my phone")
    topic = await owner.field("Topic").input_value()
    for step in ("I have subscribed", "I have done that", "Send the test", "Yes, it rang"):
        await owner.press(step)
    await owner.press("Finish")
    return topic


async def test_from_a_fresh_data_folder_to_live_video_and_an_alert_that_opens_its_event(camera, ntfy):
    with served("--host", SERVER) as api:
        async with chromium() as browser, Visitor.at(browser, api, PHONE) as owner:
            topic, page = await set_up(owner, api, camera, ntfy), owner.page
            [stored] = api.get("/api/cameras")
            assert stored["url"] == f"rtsp://admin:***@{CAMERA}:554/stream2"
            assert stored["large_url"] == f"rtsp://admin:***@{CAMERA}:554/stream1"
            assert camera.rejected_logins == 1

            await owner.follow("Cameras")
            await page.get_by_role("link", name="Front door").click()
            await owner.sees("Recent events")
            await owner.sees_video_move(640)
            await owner.press("Large stream")
            await owner.sees_video_move(1024)
            await owner.press("Boxes")
            await expect(owner.role("img", "Boxes").locator("rect").first).to_be_visible()
            await owner.check_page()

            await owner.follow("Zones and settings")
            await owner.press("Add a zone")
            await owner.field("Kind").select_option("indoor")
            await owner.press("Save zones")

            def alarms():
                return [each for each in ntfy.messages(topic) if "Critical" in each["title"]]

            alarm, *_ = await eventually(alarms, every_s=0.5)
            assert "Front door" in alarm["title"]
            await page.goto(alarm["click"])
            await owner.sees("Why it scored", "A stranger is indoors while nobody is home")

            api.send("PATCH", "/api/cameras/1", {"enabled": False})  # The event ends, and gets its clip.
            await page.get_by_role("button", name="A stranger is indoors while nobody is home").first.click()
            await owner.sees_video_move()
            assert owner.faults == []
        assert PASSWORD not in api.log_file.read_text()
        assert "Traceback" not in api.log_file.read_text()
