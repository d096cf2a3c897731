"""A phone and a desktop change the same things, and nothing is lost or done twice."""

import re

import pytest
import pytest_asyncio
from playwright.async_api import expect

from hearthwatch.domain.tracks import Label
from hearthwatch.store.repositories import cameras
from tests.browser.visitor import DESKTOP, IN_BROWSER, PHONE, Visitor
from tests.store.maintenance.test_retention import aged
from tests.support.rtsp import RtspServer
from tests.support.visits import NIGHT, NOON, Subject, add_camera, analysed, at_the_car
from tests.video.making import drawn, write_video

pytestmark = [IN_BROWSER, pytest.mark.parametrize("screen", [PHONE], ids=["phone"])]
SAVED = re.compile("^Saved$")


@pytest_asyncio.fixture(loop_scope="module")
async def other(browser, house, screen):
    async with Visitor.at(browser, house, DESKTOP) as visitor:
        await visitor.sign_in()
        yield visitor
    assert visitor.faults == []


async def stored(house):
    async with house.container.database.read() as session:
        return await cameras.get_camera(session, 1)


async def test_a_form_sends_only_its_own_changes_and_shows_those_of_others(owner, other, house):
    await house.send("POST", "/api/cameras", {"name": "Door", "url": "rtsp://127.0.0.1:9/a"})
    for each in (owner, other):
        await each.open("/cameras/1/settings")
    await owner.fill({"What it shows": "The step"})
    await other.fill({"Name": "Porch"})
    await other.field("Watch this camera").uncheck()
    await other.press("Save")
    await other.sees(SAVED)
    await other.misses("Changed on another device")
    await expect(owner.field("Name")).to_have_value("Porch")
    await owner.sees("Changed on another device")
    await owner.check_page()
    await owner.press("Save")
    await owner.sees(SAVED)
    camera = await stored(house)
    assert (camera.name, camera.enabled, camera.note) == ("Porch", False, "The step")

    await owner.field("Watch this camera").check()
    await owner.follow("Timeline")
    await owner.sees("and did not save")
    await owner.check_page()
    await owner.follow("the settings of Porch")
    await expect(owner.field("Watch this camera")).to_be_checked()


async def test_zones_outlast_another_devices_zones_a_reload_and_a_rotation(owner, other, house):
    await add_camera(house.container)
    await house.send("PUT", "/api/cameras/1/zones", [{"name": "Lawn", "kind": "yard"}])
    for each, name in ((owner, "Grass"), (other, "Garden")):
        await each.open("/cameras/1/settings")
        await each.press("Lawn")
        await each.fill({"Zone name": name})
    await owner.press("Add a zone")
    await other.press("Save zones")
    await other.misses("Not saved yet")
    await owner.page.reload()
    await owner.sees("Another device has changed these too", "Garden", "Grass")
    await owner.field("Rotation").select_option("90")
    await owner.press("Save")
    await owner.sees(SAVED)
    await owner.press("Save zones")
    await owner.misses("Not saved yet")
    zones = {zone.name: zone for zone in (await stored(house)).zones}
    assert (set(zones), zones["Entry"].corners[0]) == ({"Garden", "Grass", "Entry"}, (0.65, 0.25))


async def test_a_rule_is_edited_while_another_device_removes_an_earlier_one_and_then_it(owner, other, house):
    async def triggers():
        return [(rule["on"], rule["modes"]) for rule in (await house.get("/api/alerting"))["rules"]]

    async def remove_first(warning):
        await other.press("Remove rule 1")
        await other.sees(warning)
        await other.press("Remove")
        await expect(other.page.get_by_role("dialog")).to_have_count(0)

    for each in (owner, other):
        await each.open("/system/alerts")
    await owner.press("Change rule 2")
    await owner.field("Away").check()
    await remove_first("no rule for risky events")
    await owner.press("Save")
    await owner.sees("when away")
    assert await triggers() == [("tampering", ["away"]), ("offline", [])]

    await owner.press("Change rule 1")
    await owner.field("Night").check()
    await other.sees("when away")
    await remove_first("will send no alert")
    await owner.sees("Saving adds yours as a new one")
    await owner.press("Save")
    await owner.sees("when night or away")
    assert await triggers() == [("offline", []), ("tampering", ["away", "night"])]


async def test_an_address_is_tried_and_keeps_its_password(owner, house, tmp_path):
    video = write_video(tmp_path / "door.mp4", drawn(30))
    with RtspServer({"one": video, "two": video}, user="admin", password="p@ss") as server:
        await house.send("POST", "/api/cameras", {"name": "Door", "url": server.url("one")})
        await owner.open("/cameras/1/settings")
        await expect(owner.field("User")).to_have_value("admin")
        await owner.fill({"Address": server.url("three", login=False)})
        await owner.press("Save")
        await expect(owner.field("Address")).to_have_accessible_description(re.compile("no such path"))
        await expect(owner.page.locator("form").get_by_role("alert")).to_have_count(1)
        await owner.check_page()
        await owner.fill(
            {"Address": server.url("two", login=False), "Large stream": server.url("one", login=False)}
        )
        await owner.misses("no such path")
        await owner.press("Save")
        await owner.sees(SAVED)
        camera = await stored(house)
        assert (camera.url, camera.large_url) == (server.url("two"), server.url("one"))

    await owner.fill({"Address": "rtsp://127.0.0.2:9/two"})
    await owner.press("Save")
    await owner.sees("This is another device")
    await expect(owner.field("Password")).to_have_attribute("aria-invalid", "true")


async def test_an_error_stands_beside_its_field_until_it_is_mended(owner, house):
    await add_camera(house.container, "Door", "yard")
    await owner.open("/cameras/1/settings")
    await owner.press("yard")
    await owner.fill({"Zone name": " "})
    await owner.press("Add a zone")
    await owner.press("Save zones")
    await expect(owner.field("Zone name")).to_have_accessible_description("This cannot be empty")
    await owner.check_page()
    await owner.fill({"Zone name": "Lawn"})
    await owner.misses("cannot be empty")


async def double_tap(button):
    """The page times the taps, because a busy machine can deliver a driver's taps a second apart."""
    await button.evaluate(
        "it => { it.click(); return new Promise(on => setTimeout(() => on(it.click()), 200)) }"
    )


async def test_a_double_tap_counts_once(owner, house):
    cat = Subject(label=Label.ANIMAL, species="cat")
    event = await analysed(house.container, await add_camera(house.container), NOON, cat)
    await owner.open(f"/events/{event.id}")
    await double_tap(owner.role("button", "False alarm"))
    await owner.press("This is someone I know")
    await owner.fill({"Name": "Tom"})
    await double_tap(owner.role("button", "Add to the household"))
    await owner.sees("Added")
    await owner.field("Name").press("Enter")
    await owner.press("Close")
    assert (await house.get(f"/api/events/{event.id}"))["feedback"] == "false_alarm"
    assert len((await house.get("/api/household"))["pets"]) == 1


async def test_feedback_and_keeping_show_at_once_on_the_other_device(owner, other, house):
    event = await analysed(house.container, await add_camera(house.container), NIGHT, *at_the_car())
    await owner.open("/?unreviewed=true")
    await expect(owner.page.get_by_role("article")).to_have_count(1)
    await other.open(f"/events/{event.id}")
    await other.press("That’s right")
    await expect(owner.page.get_by_role("article")).to_have_count(0)
    await owner.open("/cameras/1")
    await other.press("Keep for ever")
    await owner.sees("Reviewed", "Kept")
    await owner.open("/recap?day=2026-01-13")
    await owner.sees("Reviewed", "Kept")
    await other.press("Delete")
    await other.sees("You chose to keep this event for ever")


async def test_shorter_retention_says_what_will_go_before_it_saves(owner, house):
    await aged(house.container, await add_camera(house.container), 10, "low", feedback="more_serious")
    await owner.open("/system")
    await owner.fill({"Days to keep events": "7"})
    await owner.press("Save")
    await owner.sees("1 event, including 1 marked “More serious”, will be deleted")
    assert (await house.get("/api/storage"))["retention"]["event_days"] == 365


async def test_the_set_up_goes_on_after_the_password_on_any_device(owner, other, house):
    await owner.open("/welcome")
    await owner.fill({"New password": "long enough"})
    await owner.press("Set the password")
    await owner.sees("Choose the time zone")
    await owner.follow("Skip this step")
    await other.sign_in()
    await other.open("/")
    await other.sees("Still to set up: a camera, a zone")
    await other.follow("Finish setting up")
    await other.sees("Add a camera")
    await owner.open("/")
    await owner.press("No, thanks")
    await owner.misses("Finish setting up")
    assert (await house.get("/api/first-run"))["left"] == []
