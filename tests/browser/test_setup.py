"""Cameras, household, recap and system."""

from datetime import UTC, datetime, timedelta

import pytest
from playwright.async_api import expect

from hearthwatch.context import baseline
from hearthwatch.domain.home import Home
from tests.browser.visitor import AWKWARD, IN_BROWSER, PHONE
from tests.support.product import eventually
from tests.support.visits import NIGHT, NOON, add_camera, analysed, at_the_car

pytestmark = IN_BROWSER


async def drag(page, handle, to, *, by_touch):
    await handle.scroll_into_view_if_needed()
    grip, picture = await handle.bounding_box(), await page.locator(".corners").bounding_box()
    start = {"x": grip["x"] + grip["width"] / 2, "y": grip["y"] + grip["height"] / 2}
    end = {"x": picture["x"] + to[0] * picture["width"], "y": picture["y"] + to[1] * picture["height"]}
    if by_touch:
        screen = await page.context.new_cdp_session(page)
        for kind, points in (("touchStart", [start]), ("touchMove", [end]), ("touchEnd", [])):
            await screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    else:
        await page.mouse.move(**start)
        await page.mouse.down()
        await page.mouse.move(**end)
        await page.mouse.up()


async def test_a_zone_is_drawn_by_hand_and_by_keys_and_the_week_is_shown(owner, house, screen):
    camera = await add_camera(house.container, AWKWARD)
    async with house.container.database.write() as session:
        for days_ago in range(14, 0, -1):
            at = datetime.now(UTC).replace(hour=9) - timedelta(days=days_ago)
            await baseline.record_watched_hour(session, camera.id, Home(), at)
    await owner.open("/cameras")
    await owner.sees("Switched off")
    await owner.page.get_by_role("link", name=AWKWARD).click()
    await owner.follow("Zones and settings")
    await owner.press("Add a zone")
    await owner.field("Kind").select_option("Driveway")
    await drag(owner.page, owner.role("button", "Corner 1"), (0.1, 0.2), by_touch=screen is PHONE)
    await owner.press("Add a corner after 2")
    await owner.role("button", "Corner 3").press("ArrowRight")
    await owner.role("button", "Corner 5").press("Delete")
    await owner.check_page()
    await owner.page.reload()  # What is not saved yet stays.
    await owner.sees("Not saved yet")
    await owner.press("Save zones")
    await owner.misses("Not saved yet")

    (zone,) = await house.get(f"/api/cameras/{camera.id}/zones")
    assert (zone["name"], zone["kind"]) == ("Driveway", "driveway")
    drawn = [(0.1, 0.2), (0.75, 0.35), (0.77, 0.6), (0.75, 0.85)]
    assert zone["corners"] == [pytest.approx(corner, abs=0.01) for corner in drawn]
    await expect(owner.role("cell", "Mon 9:00, 0.0 an hour")).to_be_visible()
    await expect(owner.role("cell", "Mon 10:00, not known yet")).to_be_visible()

    await owner.press("Remove")
    await owner.press("Remove")
    await owner.sees("No camera yet")


async def test_the_household_is_added_to_changed_and_removed_from(owner, house):
    await owner.open("/household")
    for kind, fields in {
        "member": {"Name": AWKWARD},
        "vehicle": {"Name": "Van", "Plate": "AB12 CDE"},
        "pet": {"Name": "Cat"},
        "visit": {"Name": "Cleaner", "Until": "11:30", "People": "2"},
    }.items():
        await owner.press(f"Add a {kind}")
        await owner.fill(fields)
        await owner.press("Save")
        await expect(owner.role("button", f"Change {fields['Name']}")).to_be_visible()
    await owner.press("Change Cleaner")
    await owner.field("Thu").check()
    await owner.field("Being inside while armed").check()
    await owner.check_page()
    await owner.press("Save")
    await owner.sees(AWKWARD, "AB12 CDE", "Mon, Thu, 09:00–11:30 · 2 people", "excuses a stay, being inside")
    await owner.press("Remove Cat")
    await owner.press("Remove")
    await owner.sees("A pet is known by its species")
    stored = await house.get("/api/household")
    refused = await house.http.post("/api/household/pets", json={"name": "Rex", "species": "Labrador"})
    assert "'cat', 'dog'" in refused.json()["detail"]
    assert (stored["pets"], stored["visits"][0]["hours"]["days"]) == ([], [0, 3])


async def test_the_recap_tells_a_day_and_is_ordered_for_an_hour(owner, house):
    camera = await add_camera(house.container, AWKWARD)
    event = await analysed(house.container, camera, NIGHT, *at_the_car())
    await analysed(house.container, camera, NOON)
    await owner.open("/recap?day=2026-01-12")
    await owner.sees("No events were recorded")
    await owner.press("The day after")
    await owner.sees("1 incident worth a look", f"02:00, {AWKWARD}: {event.summary}")
    await owner.field("Send me the recap").check()
    await owner.fill({"At": "19:30"})
    await owner.press("Save")
    await owner.sees_saved()
    assert (await house.get("/api/alerting"))["recap_at"] == "19:30:00"
    await owner.follow("1 high")
    await expect(owner.page.get_by_role("article")).to_have_count(1)


async def test_rules_snoozes_deliveries_retention_and_tokens(owner, house, receiver):
    camera = await add_camera(house.container, AWKWARD)
    await house.send("POST", "/api/channels", receiver.channel())
    await owner.open("/system")
    await owner.sees("Language model", "Not set up", "Pictures and clips")
    await owner.fill({"Low": "3"})
    await owner.press("Save")
    await owner.sees_saved()
    assert (await house.get("/api/storage"))["retention"]["media_days"]["low"] == 3

    await owner.follow("Alerts")
    await owner.press("Change rule 1")
    await owner.field("Low").check()
    await owner.field(AWKWARD).check()
    await owner.check_page()
    await owner.press("Save")
    await owner.sees("Low events and above")
    event = await analysed(house.container, camera, datetime.now(UTC))
    await eventually(lambda: receiver.alerts)
    await owner.open(f"/events/{event.id}")
    await expect(owner.role("region", "Alerts")).to_contain_text("Sent Phone")

    await owner.press("Snooze")
    await owner.press("Snooze")
    await owner.open("/system/settings")
    await owner.sees(f"Alerts from {AWKWARD} are snoozed until")
    await owner.press("Resume")
    await owner.misses("snoozed")
    assert (await house.get("/api/alerting"))["snoozes"] == []

    await owner.press("Make a token")
    await owner.fill({"Name": "Prometheus"})
    await owner.press("Make it")
    bearer = {"Authorization": f"Bearer {await owner.field('Secret').input_value()}"}
    assert (await house.http.get("/metrics", headers=bearer)).status_code == 200
    await owner.press("Close")
    await owner.press("Revoke Prometheus")
    await owner.press("Revoke")
    await owner.misses("Prometheus")
    assert (await house.http.get("/metrics", headers=bearer)).status_code == 401
