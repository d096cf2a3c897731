"""The morning after: from a missing parcel to an exported ZIP."""

import re
import zipfile
from datetime import UTC, datetime, timedelta

import pytest
from playwright.async_api import expect

from tests.browser.visitor import AWKWARD, IN_BROWSER, PHONE
from tests.support.doorsteps import TAKEN, by_day, record_minutes
from tests.support.product import eventually
from tests.support.recorded import put_on_record
from tests.support.shared import needs_shared
from tests.support.visits import add_camera, analysed
from tests.video.making import drawn, write_video

pytestmark = IN_BROWSER
NIGHT = datetime.now(UTC).replace(hour=2, minute=0, second=0, microsecond=0) - timedelta(days=1)
_PLAYING = "() => [...document.querySelectorAll('video:not([hidden])')].map(video => video.currentTime)"


async def drag(owner, control, start, end):
    await control.scroll_into_view_if_needed()
    box = await control.bounding_box()
    points = [(box["x"] + x * box["width"], box["y"] + y * box["height"]) for x, y in (start, end)]
    await owner.page.mouse.move(*points[0])
    await owner.page.mouse.down()
    await owner.page.mouse.move(*points[1], steps=4)
    await owner.page.mouse.up()


@needs_shared
@pytest.mark.parametrize("screen", [PHONE], ids=["phone"])
async def test_from_a_missing_parcel_to_an_exported_zip(owner, house, tmp_path):
    camera = await add_camera(house.container, "Front door")
    minutes = [(what, by_day) for what in [*["before"] * 10, "change", *["after"] * 9]]
    await record_minutes(house.container, camera, NIGHT, TAKEN, minutes, tmp_path)
    await owner.open("/")
    await owner.follow("Playback")
    await owner.sees("Nothing is recorded at this time")
    await owner.fill({"Go to": f"{NIGHT:%Y-%m-%d}T02:18"})
    await expect(owner.page.get_by_alt_text("Recorded by Front door")).to_be_visible()
    await owner.press("When did this change?")
    await drag(
        owner, owner.page.get_by_label("The spot to search"), TAKEN.parcel[:2], (TAKEN.parcel.x2, 0.99)
    )
    await owner.press("Find the changes")
    await owner.sees("Yesterday, 02:10:2", "Before", "After")
    await owner.check_page()

    await owner.press("Watch")
    await owner.sees_video_move(640)
    await (
        owner.page.get_by_role("region", name="When did this change?")
        .get_by_role("button", name="Export")
        .click()
    )
    await owner.check_page()
    start = await owner.field("From").input_value()
    await owner.fill({"From": f"{NIGHT:%Y-%m-%d}T05:00"})
    await owner.press("Download the ZIP")
    await expect(owner.field("To")).to_have_accessible_description("The end must lie after the start")
    await owner.fill({"From": start})
    await owner.misses("The end must lie after the start")
    async with owner.page.expect_download() as started:
        await owner.press("Download the ZIP")
    download = await started.value
    assert download.suggested_filename == f"Hearthwatch {NIGHT:%Y-%m-%d} 02.09.00.zip"
    names = zipfile.ZipFile(await download.path()).namelist()
    assert names == [f"Front door {NIGHT:%Y-%m-%d} 02.09.00.mp4", "index.html", "SHA256SUMS"]


async def test_an_event_opens_in_the_player_where_cameras_play_in_step_and_gaps_are_skipped(
    owner, house, tmp_path
):
    video = write_video(tmp_path / "a.mp4", drawn(200), fps=5)
    door, drive = [await add_camera(house.container, name) for name in ("Door", AWKWARD)]
    for camera in (door, drive):
        await put_on_record(house.container, camera, NIGHT, video)
    await put_on_record(house.container, door, NIGHT + timedelta(hours=3), video)
    event = await analysed(house.container, door, NIGHT + timedelta(seconds=25))
    await owner.open(f"/events/{event.id}")
    async with owner.page.expect_download() as started:
        await owner.follow("Picture")
    assert (await started.value).suggested_filename == f"Door {NIGHT:%Y-%m-%d} 02.00.25.jpg"
    await owner.follow("Before and after")
    await owner.sees("02:00:25", "This event")
    await owner.field(AWKWARD).check()
    await owner.press("Play")
    await owner.sees("02:00:32")  # The second piece of video.
    first, second = await owner.page.evaluate(_PLAYING)
    assert first == pytest.approx(second, abs=0.8)
    await owner.check_page()

    await owner.field("16×").check()
    await owner.sees("05:00:", "Nothing is recorded at this time")
    await expect(owner.role("button", "Play")).to_be_visible()
    await owner.field("Day").check()
    async with owner.page.expect_response(lambda reply: "recording.jpg" in reply.url and reply.ok):
        await owner.field("Time").fill(f"{2 * 3600 + 10}")
    await drag(owner, owner.field("Time"), (0.1, 0.5), (0.52, 0.5))
    await expect(owner.field("Time")).to_have_attribute("aria-valuetext", re.compile("^12:"))


async def test_a_camera_is_offered_recording_and_gets_a_mask(owner, house):
    house.container.settings.media_root.mkdir(parents=True)
    write_video(house.container.settings.media_root / "a.mp4", drawn())
    await owner.open("/cameras/new")
    await owner.fill({"Name": "Door", "Address": "a.mp4"})
    await owner.sees("It takes about 5.4 GB a day", "will fit")
    await owner.field("Record round the clock").check()
    await owner.field("Play the file again and again").check()
    await owner.press("Add this camera")
    await owner.press("Add a mask")
    await owner.field("Corner 1").press("ArrowLeft")
    await owner.check_page()
    await owner.press("Save masks")

    async def masks():
        return (await house.get("/api/cameras/1"))["masks"]

    assert (await eventually(masks))[0][0] == [0.53, 0.1]
    assert (await house.get("/api/cameras/1"))["record"] == "always"
