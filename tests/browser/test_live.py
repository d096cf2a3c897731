from datetime import timedelta

import cv2
import numpy as np
import pytest
from playwright.async_api import expect

from hearthwatch.domain.batches import MediaItem
from hearthwatch.store.media.index import index_media
from hearthwatch.video.images import encode_jpeg
from tests.browser.visitor import AWKWARD, IN_BROWSER, PHONE
from tests.support.frigate import MockFrigate
from tests.support.product import eventually
from tests.support.visits import NIGHT, Subject, add_camera, analysed
from tests.video.making import WIDTH, drawn, write_video

pytestmark = [IN_BROWSER, pytest.mark.parametrize("screen", [PHONE], ids=["phone"])]


async def add_file(house, name, file, pictures, *, codec="libx264", **options):
    media = house.container.settings.media_root
    media.mkdir(parents=True, exist_ok=True)
    write_video(media / file, pictures, codec=codec)
    await house.send("POST", "/api/cameras", {"name": name, "url": file, "loop": True, **options})


async def test_a_backlog_of_uploads_shows_its_progress(owner, house):
    (folder := house.container.settings.media_root / "gate").mkdir(parents=True)
    jpeg = encode_jpeg(drawn(1)[0])
    for number in range(5016):
        (folder / f"{number}.jpg").write_bytes(jpeg[:-2] + str(number).encode() + jpeg[-2:])
    await house.send("POST", "/api/cameras", {"name": "Gate", "url": "gate"})
    await eventually(lambda: any(each.backlog for each in house.service.report().cameras.values()))
    for route in ("/cameras/1", "/cameras"):
        await owner.open(route)
        await owner.sees("of 5,000 older uploads read")
        await owner.check_page()


async def test_the_grid_shares_one_request_and_falls_back_to_pictures(owner, house):
    """The turned camera has B-frames, and a white corner at the top left that belongs at the top right."""
    pictures, page, requests = drawn(20), owner.page, []
    for picture in pictures:
        picture[:72, :64] = 255
    await add_file(house, AWKWARD, "turned.mp4", pictures, rotate=90)
    await add_file(house, "Old", "old.avi", drawn(20), codec="mpeg4")
    await add_file(house, "New", "new.mp4", drawn(20), codec="libx265")
    await page.add_init_script(
        "const {isTypeSupported} = MediaSource;"
        "MediaSource.isTypeSupported = (type) => !type.includes('hvc1') && isTypeSupported(type)"
    )
    page.on("request", lambda request: "/api/live" in request.url and requests.append(request.url))
    await owner.open("/cameras")
    await owner.sees_video_move(WIDTH)
    for name in ("Old", "New"):
        await expect(owner.role("img", f"Live from {name}")).to_have_js_property("naturalWidth", WIDTH)
    assert {url.partition("?")[2] for url in requests} == {"camera=1&camera=2&camera=3&large=false"}
    await owner.check_page()

    await owner.open("/cameras/1")
    await owner.sees("This camera has no events yet")
    await owner.press("Full screen")
    await page.wait_for_function("() => document.fullscreenElement")
    await owner.sees_video_move(WIDTH)
    shot = cv2.imdecode(
        np.frombuffer(await page.locator(".live-frame").screenshot(), np.uint8), cv2.IMREAD_GRAYSCALE
    )
    height, width = shot.shape
    assert height / width == pytest.approx(16 / 9, abs=0.02)
    assert shot[height // 6, width * 2 // 3] > 230 > shot[height // 6, width // 4]
    await owner.press("Leave full screen")
    await house.send("PATCH", "/api/cameras/1", {"enabled": False})
    await owner.sees("This camera is switched off")

    await owner.open("/cameras/3")
    await owner.sees("one picture a second")
    await owner.check_page()


async def test_a_tap_on_a_line_of_evidence_goes_to_its_moment(owner, house, tmp_path):
    camera = await add_camera(house.container, "Door", "entry=0.5,0,1,0,1,1,0.5,1")
    event = await analysed(house.container, camera, NIGHT, Subject(10, way=(0.15, 0.75)))
    clip = write_video(tmp_path / "clip.mp4", drawn(30), fps=2)
    item = MediaItem(event.batch_id, "clip.mp4", "clip", NIGHT - timedelta(seconds=3))
    await house.container.media.put(item.key, clip)
    async with house.container.database.write() as session:
        await index_media(session, [(item, clip.stat().st_size)])
    page = owner.page
    await page.add_init_script("HTMLMediaElement.prototype.play = async () => {}")  # So that it stays there.
    await owner.open(f"/events/{event.id}")

    await owner.press("Stood at the door 0:09")
    await expect(page.locator("video")).to_have_js_property("currentTime", 8)
    await expect(owner.role("button", "0:09: Stood at the door")).to_be_visible()
    await owner.press("0:03: Someone who was not recognised")
    await expect(page.locator("video")).to_have_js_property("currentTime", 2)
    await expect(page.get_by_role("button", name="During quiet hours")).to_have_count(0)
    await owner.check_page()


async def test_cameras_are_imported_from_frigate(owner, house):
    cameras = {"front_door": {"enabled": False}, "shed": {}}
    with MockFrigate({"cameras": cameras}, ["front_door"], password="sesame") as frigate:
        await owner.open("/cameras/new")
        await owner.follow("Import from Frigate")
        await owner.fill({"Frigate’s address": frigate.url, "User": "admin", "Password": "sesame"})
        await owner.press("Import cameras")
        await owner.sees("Added 1 camera", "Shed has no restream", "Frigate is connected")
    await owner.check_page()
    await owner.press("Forget this login")
    await owner.sees("Connect Frigate")
    assert [camera["name"] for camera in await house.get("/api/cameras")] == ["Front door"]
