"""Searching by pictures. The image model's replies are made up, since only the page is tested."""

from datetime import UTC, datetime

import pytest
from playwright.async_api import expect

from tests.browser.visitor import IN_BROWSER, PHONE
from tests.support.visits import add_camera, analysed

pytestmark = [IN_BROWSER, pytest.mark.parametrize("screen", [PHONE], ids=["phone"])]


async def one_match(house, name):
    """Its picture is gone."""
    event = await analysed(house.container, await add_camera(house.container, name), datetime.now(UTC))
    shown = await house.get(f"/api/events/{event.id}")
    match = {"event": shown, "look_id": event.id, "at": shown["started_at"], "picture_url": "/api/gone"}
    return {"items": [match], "is_guess": False}


async def test_the_timeline_does_not_deny_the_pictures_that_it_has_found(owner, house):
    found, health = await one_match(house, "Porch"), await house.get("/api/health")
    health["models"]["image"] = health["models"]["detector"] | {"state": "warm"}

    async def pictures(route):
        await route.fulfill(json=found if "nearest=true" in route.request.url else found | {"items": []})

    await owner.page.route("**/api/health", lambda route: route.fulfill(json=health))
    await owner.page.route("**/api/search/pictures?*", pictures)
    await owner.open("/?q=a+horse")
    await owner.sees("No picture looks like", "No event matches")
    await owner.press("Show the nearest")
    await expect(owner.page.get_by_role("img", name="Its picture is gone")).to_be_visible()
    await owner.misses("No event matches")
    await owner.check_page()


async def test_a_photos_matches_lead_on_to_their_own_and_back(owner, house):
    like = {"POST": await one_match(house, "Porch"), "GET": await one_match(house, "Garden")}
    await owner.page.route(
        "**/api/search/similar*", lambda route: route.fulfill(json=like[route.request.method])
    )
    await owner.open("/similar?look_id=1")
    await owner.sees("Garden")
    photo = {"name": "bike.jpg", "mimeType": "image/jpeg", "buffer": b"a photo"}
    await owner.page.locator("input[type=file]").set_input_files(photo)
    matches = owner.page.locator(".matches")
    await expect(matches).to_contain_text("Porch")
    await owner.follow("More like this")
    await expect(matches).to_contain_text("Garden")
    await owner.press("Back")
    await expect(matches).to_contain_text("Porch")
