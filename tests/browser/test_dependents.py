"""The page says what depends on a change before it is made, and what reaches nobody afterwards."""

import pytest

from tests.browser.visitor import AWKWARD, IN_BROWSER, PHONE
from tests.support.visits import add_camera

pytestmark = [IN_BROWSER, pytest.mark.parametrize("screen", [PHONE], ids=["phone"])]


async def test_a_rule_follows_its_zone_and_says_when_it_reaches_nobody(owner, house, receiver):
    camera = await add_camera(house.container, AWKWARD)
    await house.send("PUT", f"/api/cameras/{camera.id}/zones", [{"name": "Entry", "kind": "entry"}])
    await house.send("POST", "/api/channels", receiver.channel())
    await owner.open("/system/alerts")
    await owner.press("Change rule 1")
    await owner.field(f"Entry ({AWKWARD})").check()
    await owner.field("Phone").check()
    await owner.press("Save")
    await owner.sees(f"in Entry ({AWKWARD}) · to Phone")

    await owner.open(f"/cameras/{camera.id}/settings")
    await owner.press("Entry")
    await owner.field("Kind").select_option("Driveway")
    await owner.press("Save zones")
    await owner.sees("refers to the zone Entry, and will follow it as Driveway")
    await owner.check_page()
    assert (await house.get("/api/alerting"))["rules"][0]["zones"] == ["Entry"]
    await owner.press("Go ahead")
    await owner.misses("Not saved yet")
    await owner.press("Remove")
    await owner.sees("never applies: none of its cameras has the zone Driveway")
    await owner.press("Cancel")

    await owner.open("/system/alerts")
    await owner.sees(f"in Driveway ({AWKWARD})")
    await owner.press("Remove Phone")
    await owner.sees("sends only to Phone, and will send to every channel", "Phone is the only channel")
    await owner.press("Cancel")
    await owner.press("Change Phone")
    await owner.field("Use this channel").uncheck()
    await owner.press("Save")
    await owner.sees("After this, every channel is switched off")
    await owner.press("Go ahead")
    await owner.sees("It reaches nobody: Phone is switched off")
    await owner.check_page()


async def test_a_visit_whose_camera_is_gone_says_so_and_can_be_mended(owner, house):
    camera = await add_camera(house.container)
    visit = {"name": "Cleaner", "hours": {"start": "09:00", "end": "11:00", "days": [0]}}
    await house.send("POST", "/api/household/visits", visit | {"camera_ids": [camera.id]})
    await house.send("DELETE", f"/api/cameras/{camera.id}")
    await owner.open("/household")
    await owner.sees("It never applies: its camera has been removed")
    await owner.press("Change Cleaner")
    await owner.field("(removed)").click()
    await owner.field("Mon").uncheck()
    await owner.press("Save")
    await owner.sees("Choose at least one day for the visit")
    await owner.field("Tue").check()
    await owner.press("Save")
    await owner.misses("never applies")
