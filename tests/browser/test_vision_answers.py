"""The vision model's answers on the page, which is served under a sub-path here."""

import re

import pytest
from playwright.async_api import expect

from tests.analysis.test_looks import analysed as looked_at
from tests.browser.visitor import AWKWARD, IN_BROWSER, PHONE
from tests.support.scripted_model import seeing
from tests.support.signals import looks
from tests.support.visits import NOON, Subject, add_camera, analysed

pytestmark = IN_BROWSER


@pytest.fixture
def house_settings(scripted_model):
    scripted_model.default = seeing("fighting", "crime")
    return {"public_url": "https://home.example/hearthwatch/", "vllm_url": scripted_model.url}


@pytest.mark.parametrize("screen", [PHONE], ids=["phone"])
async def test_under_a_sub_path_an_answer_shows_its_window_and_nothing_is_asked_outside(stranger, house):
    owner, page, requested, base = stranger, stranger.page, [], f"{house.url}/hearthwatch/"
    camera = await add_camera(house.container, "Yard", "yard")
    page.on("request", lambda request: requested.append(request.url))
    await page.goto(f"/hearthwatch#/sign-in/{await owner.link()}")
    await owner.sees("No events yet")

    event = await analysed(house.container, camera, NOON, Subject(way=(0.3, 0.3)), windows=1)
    await owner.follow(event.summary)  # It came by the feed.
    await owner.sees("has not been measured")
    await page.get_by_role("button", name=re.compile("Show the pictures")).first.click()
    await expect(page.get_by_role("img", name="Four frames")).to_have_js_property("naturalWidth", 320)
    await owner.press("Close")
    await page.get_by_text("What the models were asked").click()
    await expect(page.get_by_role("row", name="Are people fighting?")).to_contain_text("Clearly yes")
    await owner.check_page()
    assert (await owner.download("Picture")).read_bytes().startswith(b"\xff\xd8")

    devtools = await page.context.new_cdp_session(page)
    manifest = await devtools.send("Page.getAppManifest")
    assert (manifest["errors"], manifest["manifest"]["startUrl"]) == ([], base)
    errors = (await devtools.send("Page.getInstallabilityErrors"))["installabilityErrors"]
    assert {error["errorId"] for error in errors} <= {"in-incognito"}
    assert [url for url in requested[1:] if not url.startswith(base)] == []


@pytest.mark.parametrize("screen", [PHONE], ids=["phone"])
async def test_a_question_of_my_own_is_tried_saved_and_shown_on_the_next_event(owner, house):
    camera = await add_camera(house.container)
    await analysed(house.container, camera, NOON)
    await owner.page.goto(f"/hearthwatch/#/cameras/{camera.id}/settings")
    await owner.press("Add a question")
    await owner.fill({"Question": "Are the cats fighting?", "Tag for a yes": AWKWARD})
    await owner.press("Try it on past events")
    await owner.sees("Yes · 99 %")
    await owner.check_page()
    await owner.press("Save")
    await owner.sees(f"Tags “{AWKWARD}”")
    event = await analysed(house.container, camera, NOON.replace(hour=15))
    await owner.page.goto(f"/hearthwatch/#/events/{event.id}")
    await owner.sees(AWKWARD, "Are the cats fighting? Yes")


async def test_an_event_that_looks_like_a_false_alarm_shows_that_ones_picture(owner, house):
    camera, later = await add_camera(house.container), NOON.replace(hour=15)
    first = await looked_at(house.container, camera, NOON, looks(NOON))
    await house.send("PATCH", f"/api/events/{first.id}", {"feedback": "false_alarm"})
    second = await looked_at(house.container, camera, later, looks(later))
    await owner.page.goto(f"/hearthwatch/#/events/{second.id}")
    await owner.sees("It looks like an event that you marked as a false alarm")
    link = owner.page.get_by_role("link", name=re.compile("The false alarm of"))
    await expect(link.locator("img")).to_be_visible()
    await owner.check_page()
    await link.click()
    await expect(owner.page).to_have_url(re.compile(f"/events/{first.id}$"))
