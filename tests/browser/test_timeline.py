import asyncio
import csv
import json
import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.async_api import expect

from hearthwatch.domain.gaps import Gap
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label
from hearthwatch.store.repositories.gaps import add_gaps
from tests.browser.cable import cable_to
from tests.browser.crowd import crowd
from tests.browser.visitor import AWKWARD, IN_BROWSER, PHONE
from tests.support.product import eventually
from tests.support.visits import NIGHT, NOON, RED, Subject, add_camera, analysed, at_the_car, record

pytestmark = IN_BROWSER
on_the_phone = pytest.mark.parametrize("screen", [PHONE], ids=["phone"])


async def test_an_event_arrives_live_turns_final_in_place_and_is_answered(owner, house):
    camera, cards = await add_camera(house.container, AWKWARD), owner.page.get_by_role("article")
    await owner.open("/")
    await owner.sees("No events yet", "No camera is watching")
    await owner.press("Away")
    await expect(owner.role("button", "Away")).to_have_attribute("aria-pressed", "true")
    assert await house.get("/api/mode") == {"mode": "away"}

    visit = (house.container, camera, datetime.now(UTC), *at_the_car(20))
    batch = await record(*visit, closed=False)
    await expect(cards).to_contain_text(["Provisional"])
    card = await cards.element_handle()
    event = await analysed(*visit, batch_id=batch.id)
    await owner.misses("Provisional")
    assert await card.evaluate("card => card.isConnected")
    await expect(cards).to_contain_text([f"High {event.risk_score}"])
    await expect(cards).to_contain_text([AWKWARD])
    await expect(cards.locator("img")).to_have_js_property("naturalWidth", 320)
    await owner.sees("High risk, just now")
    await owner.check_page()

    await owner.follow(event.summary)
    await owner.press("False alarm")
    await owner.press("Back")
    await expect(cards).to_contain_text(["False alarm"])
    await owner.misses("High risk, just now")


async def test_low_events_fold_away_and_filters_live_in_the_address_and_in_the_exports(owner, house, screen):
    await house.send("PATCH", "/api/home", {"time_zone": "America/New_York", "quiet_hours": None})
    door, drive = await add_camera(house.container, AWKWARD, "entry"), await add_camera(house.container)
    await analysed(house.container, drive, NIGHT, *at_the_car())  # Still Monday in New York.
    await analysed(house.container, drive, NOON, Subject(label=Label.ANIMAL))
    for hours in range(1, 6):
        last = await analysed(house.container, door, NOON + timedelta(hours=hours))
    await house.send("PATCH", f"/api/events/{last.id}", {"feedback": "right"})
    page, cards = owner.page, owner.page.get_by_role("article")
    await owner.open("/")
    await owner.sees("Tuesday, 13 January", "Monday, 12 January", "12:00", "3 low events")
    await expect(cards).to_have_count(4)
    await page.get_by_role("button", name="3 low events").click()
    await expect(cards).to_have_count(7)

    if screen is PHONE:
        await owner.press("Filters")
    for choose, left in (
        (lambda: owner.field("Medium").check(), 1),
        (lambda: owner.field("What").select_option("Animal"), 1),
        (lambda: owner.field("Zone").select_option("entry"), 5),
        (lambda: owner.field("Only unreviewed").click(), 6),
        (lambda: owner.fill({"To": "2026-01-12"}), 1),
        (lambda: owner.fill({"From": "2026-01-13"}), 6),
        (lambda: owner.fill({"Search": "park"}), 1),
    ):
        await choose()
        await owner.sees("1 filter on")
        await expect(cards).to_have_count(left)
        await owner.follow("Clear")
        await expect(cards).to_have_count(4)

    await owner.field("Camera").select_option(label=AWKWARD)
    await owner.check_page()
    rows = list(csv.DictReader((await owner.download("CSV")).read_text("utf-8-sig").splitlines()))
    assert [row["camera"] for row in rows] == [f"'{AWKWARD}"] * 5
    assert [event["camera"] for event in json.loads((await owner.download("JSON")).read_text())] == [
        AWKWARD
    ] * 5

    await owner.fill({"Search": "animal"})
    await owner.sees("No event matches")
    await page.reload()
    await expect(owner.field("Search")).to_have_value("animal")
    await owner.sees("No event matches")
    await analysed(house.container, drive, NOON + timedelta(days=1), Subject(label=Label.ANIMAL))
    await analysed(house.container, door, NOON + timedelta(days=2), Subject(label=Label.ANIMAL))
    await expect(cards).to_contain_text([AWKWARD])
    await expect(cards).to_have_count(1)


@on_the_phone
async def test_when_the_clocks_go_back_both_half_past_ones_are_told_apart(owner, house):
    await house.send("PATCH", "/api/home", {"time_zone": "Europe/London"})
    camera = await add_camera(house.container)
    for hour in range(3):
        await analysed(house.container, camera, datetime(2026, 10, 25, hour, 30, tzinfo=UTC))
    await owner.open("/")
    await expect(owner.page.locator("article time")).to_have_text(["02:30", "01:30 GMT", "01:30 BST"])


@on_the_phone
async def test_a_lost_connection_is_said_and_the_feed_catches_up(owner, house):
    before, during = await add_camera(house.container, "Before"), await add_camera(house.container, "During")
    deleted = await analysed(house.container, before, NIGHT)
    cards = owner.page.get_by_role("article")
    async with cable_to(house) as cable:
        async with owner.page.expect_response("**/api/feed"):
            await owner.page.goto(cable.url)
        await expect(cards).to_contain_text(["Before"])
        cable.pull()
        await owner.sees("What you see may be out of date", "Not everything is working")
        await analysed(house.container, during, NOON)
        await house.send("DELETE", f"/api/events/{deleted.id}")
        await expect(cards).to_contain_text(["Before"])

        cable.is_plugged = True
        await expect(cards).to_have_text([re.compile("During")])

        cable.pull()
        await owner.follow("Recap")
        await owner.sees("This could not be loaded", "Hearthwatch cannot be reached")
        await owner.check_page()
        cable.is_plugged = True
        await owner.sees("No events were recorded")


@on_the_phone
async def test_a_long_timeline_draws_only_what_is_near_and_keeps_its_place_behind_an_event(owner, house):
    newest = await analysed(house.container, await add_camera(house.container), NIGHT, *at_the_car())
    oldest_id = await crowd(house.container, [newest], 250)
    page, oldest = owner.page, owner.page.locator(f"article a[href='#/events/{oldest_id}']")
    await owner.open("/")

    async def rests_at_the_end():
        await page.evaluate("scrollTo(0, document.body.scrollHeight)")
        await asyncio.sleep(0.4)  # Rows take their true heights as they are drawn.
        return await oldest.evaluate_all("links => links[0]?.getBoundingClientRect().bottom < innerHeight")

    await eventually(rests_at_the_end)
    await expect(page.locator(f"article a[href='#/events/{newest.id}']")).to_have_count(0)
    assert await page.get_by_role("article").count() < 50
    await oldest.click()
    await owner.sees("Why it scored")
    await page.go_back()
    await expect(oldest).to_be_in_viewport()


@pytest.mark.parametrize("screen", [PHONE], ids=["phone"])
async def test_a_search_shows_how_it_was_read_and_a_thumbnail_the_whole_person(owner, house):
    camera, box = await add_camera(house.container), Box(0.62, 0.1, 0.98, 0.9)
    await analysed(house.container, camera, NOON, Subject(box=box))
    await analysed(house.container, camera, NIGHT, Subject(label=Label.CAR))
    await owner.open("/")
    await owner.fill({"Search": "people in the afternoon"})
    await expect(owner.role("status", "Read as")).to_contain_text("A personAfternoon, 12:00–18:00")
    await expect(owner.page.get_by_role("article")).to_contain_text(["Someone"])
    image = owner.page.locator("article img")
    await expect(image).to_have_attribute("style", re.compile("--shape"))
    picture, frame = await image.bounding_box(), await owner.page.locator("article .thumbnail").bounding_box()
    for start, size, edges in (("x", "width", (box.x1, box.x2)), ("y", "height", (box.y1, box.y2))):
        assert all(
            -1 <= picture[start] + edge * picture[size] - frame[start] <= frame[size] + 1 for edge in edges
        )


@on_the_phone
async def test_all_quiet_is_said_only_when_it_is_true_and_every_alarm_has_its_line(owner, house, receiver):
    terrace, drive = await add_camera(house.container, "Terrace"), await add_camera(house.container, AWKWARD)
    first = await analysed(house.container, terrace, NIGHT, *at_the_car(20, appearance=RED))
    second = await analysed(house.container, drive, NIGHT + timedelta(minutes=2), *at_the_car(appearance=RED))
    status, card = owner.page.locator(".timeline-top"), owner.page.get_by_role("article")

    async def as_if_watching(route):
        cameras = await (await route.fetch()).json()
        await route.fulfill(json=[each | {"status": {"condition": "ok"}} for each in cameras])

    await owner.page.route("**/api/cameras", as_if_watching)
    await owner.open("/")
    await expect(card).to_have_count(1)
    for event in (first, second):
        for part in (status, card):
            await expect(part.locator(f"a[href='#/events/{event.id}']")).to_be_visible()
    await owner.check_page()
    await card.locator(".alarm-lines a").click()
    await owner.press("More serious")
    await owner.press("Back")
    await owner.press("Mark old ones as seen")
    await owner.press("Mark as seen")
    await expect(status.get_by_role("link", name="risk")).to_have_count(0)
    await status.get_by_role("link", name="Marked more serious").click()
    await owner.press("That’s right")
    await owner.press("Back")
    await owner.sees("An alarm may not reach you", "No channel is set up")
    await house.send("POST", "/api/channels", receiver.channel())
    await owner.sees("All quiet")
    await owner.page.unroute_all(behavior="ignoreErrors")


@on_the_phone
async def test_a_gap_stands_among_the_events_and_in_the_recap(owner, house):
    drive, gate = await add_camera(house.container), await add_camera(house.container, "Gate")
    for at in (NIGHT, NOON):
        await analysed(house.container, drive, at)
    gaps = [
        Gap(camera_id=camera.id, camera="", since=since, until=since + timedelta(hours=1), causes=["offline"])
        for camera, since in ((gate, NIGHT + timedelta(hours=3)), (drive, NOON - timedelta(days=1)))
    ]
    async with house.container.database.write() as session:
        await add_gaps(session, gaps)
    rows = owner.page.locator(".day-rows > *")
    in_the_morning, the_day_before = "Gate was not watched from 05:00 to 06:00", "Driveway was not watched"
    for query, texts in [
        ("", ["12:00", in_the_morning, "02:00", the_day_before]),
        (f"?camera_id={gate.id}", [in_the_morning]),
        ("?last_day=2026-01-12", [the_day_before]),
        ("?level=low", ["12:00", "02:00"]),
    ]:
        await owner.open(f"/{query}")
        await expect(rows).to_have_text([re.compile(text) for text in texts])
    await owner.open("/recap?day=2026-01-13")
    await owner.sees("Nothing unusual was seen, but there were gaps", in_the_morning)
    await owner.open("/recap?day=2026-01-12")
    await owner.sees("No events were recorded", the_day_before)
