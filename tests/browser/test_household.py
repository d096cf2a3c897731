"""The household's page, and the way from "It's us" to a routine."""

from datetime import UTC, datetime, time, timedelta

from tests.browser.visitor import AWKWARD, IN_BROWSER
from tests.support.visits import Subject, add_camera, analysed

pytestmark = IN_BROWSER


async def test_two_answers_lead_to_a_routine_that_can_be_changed_and_removed(owner, house):
    camera = await add_camera(house.container, "Terrace", "yard")
    tonight = datetime.combine(datetime.now(UTC), time(23, 10), UTC)
    for days in (3, 2):
        event = await analysed(house.container, camera, tonight - timedelta(days=days), Subject(70))
        await owner.open(f"/events/{event.id}")
        await owner.press("It’s us")
        await owner.sees("You said that it is you")
    sentence = "No alarm for people who only stay at Terrace from 22:00 to 01:00 while someone is home."
    await owner.sees(sentence)
    await owner.check_page()
    await owner.open("/household")
    await owner.press("Agree")
    await owner.press("Change Terrace")
    await owner.fill({"Until": "00:30"})
    await owner.press("Save")
    await owner.sees("from 22:00 to 00:30")
    await owner.press("Remove Terrace")
    await owner.press("Remove")
    await owner.sees("After the second")
    await owner.misses("Make this a routine?")


async def test_presence_a_sensor_and_the_modes_are_set_on_the_page(owner, house):
    hall = await add_camera(house.container, "Hall", "indoor")
    await add_camera(house.container, "Garden", "yard")
    await house.send("POST", "/api/household/members", {"name": AWKWARD})
    await owner.open("/household")
    await owner.press("Add a sensor")
    await owner.fill({"Name": "Back door", "MQTT topic": "zigbee2mqtt/#"})
    await owner.press("Save")
    await owner.sees("without # or +")
    await owner.fill({"MQTT topic": "zigbee2mqtt/Back door"})
    await owner.check_page()
    await owner.press("Save")
    await owner.sees("Not heard from yet")

    await owner.press(f"Where is {AWKWARD}?")
    await owner.press("Out")
    await owner.press("Make a private address")
    await owner.sees("shown this once")
    await owner.check_page()
    await owner.press("Close")
    assert (await house.get("/api/mode"))["mode"] == "away"

    await owner.field("60 s").check()
    await owner.field("Garden: yard").check()
    await owner.press("Save modes")
    await owner.sees_saved()
    await owner.press("Night")
    await owner.check_page()
    home = await house.get("/api/home")
    assert (home["mode"], home["entry_delay_s"], home["night_zone_ids"][0]) == ("night", 60, hall.zones[0].id)
    assert len(home["night_zone_ids"]) == 2
