"""Sign-ins for the others, an alert's buttons, and rules for everyday happenings."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from playwright.async_api import expect

from tests.browser.visitor import AWKWARD, IN_BROWSER, PHONE, Visitor
from tests.support.product import eventually
from tests.support.visits import NIGHT, add_camera, analysed, at_the_car

pytestmark = [IN_BROWSER, pytest.mark.parametrize("screen", [PHONE], ids=["phone"])]


async def test_a_house_sitter_is_invited_and_is_offered_nothing_that_would_be_refused(
    owner, house, browser, screen
):
    zone = ZoneInfo("Asia/Kathmandu")
    await house.send("PATCH", "/api/home", {"time_zone": zone.key})
    for name, kind in (("Nursery", "indoor"), ("Drive", "driveway")):
        event = await analysed(
            house.container, await add_camera(house.container, name, kind), NIGHT, *at_the_car()
        )
    last_day = datetime.now(UTC).date() + timedelta(days=3)
    await owner.open("/system/settings")
    await owner.press("Add a sign-in")
    await owner.field("A house-sitter").check()
    await owner.fill({"Name": AWKWARD, "Last day": str(last_day)})
    await owner.sees("They see Drive, with past events")
    await owner.check_page()
    await owner.press("Save")
    link = await owner.field("Secret").input_value()
    [account] = await house.get("/api/accounts")
    ends = datetime.fromisoformat(account["expires_at"]).astimezone(zone)
    assert f"{ends:%F %R}" == f"{last_day + timedelta(days=1)} 00:00"

    async with Visitor.at(browser, house, screen) as sitter:
        refused = []
        sitter.page.on("response", lambda reply: reply.status == 403 and refused.append(reply.url))
        await sitter.page.goto(link)
        await sitter.fill({"New password": "correct horse"})
        await sitter.press("Set the password")
        await sitter.sees("Your sign-in ends")
        await expect(sitter.page.get_by_text("Set", exact=True)).to_be_visible()
        await sitter.check_page()
        await sitter.press("Sign out")
        await sitter.fill({"Name": AWKWARD, "Password": "correct horse"})
        await sitter.press("Sign in")
        await sitter.press("Snooze")
        await sitter.press("Snooze")
        await sitter.sees("Your alerts are snoozed until", "except critical alarms")
        await sitter.press("Away")
        for route, content in {
            "/": event.summary,
            f"/events/{event.id}": "Why it scored",
            "/cameras": "Drive",
            "/cameras/2": "Recent events",
            "/recap?day=2026-01-13": "07:45, Drive",
            "/events/1": "This event is gone",
            "/cameras/2/settings": "There is no such page",
            "/system": "There is no such page",
        }.items():
            await sitter.open(route)
            await sitter.sees(content)
            await sitter.check_page()
            for hidden in ("Delete", "Zones and settings", "Add a camera", "Finish setting up"):
                await expect(sitter.role("link", hidden).or_(sitter.role("button", hidden))).to_have_count(0)
            await sitter.misses("Nursery")
        assert (refused, sitter.faults) == ([], [])
    assert await house.get("/api/mode") == {"mode": "away"}
    await owner.press("Close")
    await owner.sees(f"{AWKWARD}’s alerts are snoozed")


async def test_an_alerts_link_answers_only_on_a_tap_and_only_once(stranger, house, receiver):
    await house.send("POST", "/api/channels", receiver.channel(url=f"json://{receiver.host}"))
    await house.send("PUT", "/api/mode", {"mode": "away"})
    await analysed(house.container, await add_camera(house.container), NIGHT, *at_the_car())
    [sent] = await eventually(lambda: receiver.alerts)
    await stranger.page.goto(sent["message"].split()[-1])
    await stranger.sees("Is it you?")
    await stranger.check_page()
    assert await house.get("/api/mode") == {"mode": "away"}
    await stranger.press("We’re home")
    await stranger.sees("The mode is now home")
    assert (await house.events())[0]["feedback"] == "ours"
    await stranger.page.reload()
    await stranger.press("It’s us")
    await stranger.sees("answered already")


async def test_a_rule_names_a_happening_and_an_older_one_shows_that_it_holds_at_night(owner, house):
    await house.send("PATCH", "/api/alerting", {"rules": [{"modes": ["away"]}]})
    await owner.open("/system/alerts")
    await owner.sees("when night or away")
    await owner.press("Change rule 1")
    await owner.field("Night").uncheck()
    await owner.press("Save")
    await owner.sees("when away")
    await owner.press("Add a rule")
    await owner.field("A ring").check()
    await owner.check_page()
    await owner.press("Save")
    await owner.sees("2. A ring")
    rules = (await house.get("/api/alerting"))["rules"]
    assert [(rule["on"], rule["modes"], rule["exact_modes"]) for rule in rules] == [
        ("risk", ["away"], True),
        ("ring", [], True),
    ]
