from datetime import timedelta

import pytest
from playwright.async_api import expect

from tests.browser.visitor import AWKWARD, IN_BROWSER
from tests.support.experiments import by_version, visits
from tests.support.scripted_model import verdict
from tests.support.visits import NOON, add_camera, analysed

pytestmark = IN_BROWSER


@pytest.fixture
def house_settings(scripted_model):
    scripted_model.default = by_version(verdict(10, "A neighbour passes"), verdict(90, AWKWARD))
    return {"nemotron_url": scripted_model.url}


async def test_from_a_new_prompt_through_a_replay_and_an_ab_test_to_live_and_back(owner, house):
    camera = await add_camera(house.container, AWKWARD)
    await visits(house.container, camera, 2)
    await owner.open("/experiments")
    await owner.sees("Nothing has been tried yet")

    await owner.press("Open v2_calibrated")
    template = await owner.field("User prompt").input_value()
    await owner.fill({"Name of the new version": "mine", "User prompt": "{{ nonsense }}"})
    await owner.press("Save as a new version")
    await expect(owner.page.get_by_role("alert")).to_contain_text("nonsense")
    await owner.fill({"User prompt": f"{template}\nBe brief."})
    await owner.press("Save as a new version")
    await owner.sees("Added the prompt v3_mine")

    await owner.press("New")
    await owner.press("Start")
    await owner.sees("Finished", "Too few labels", "A neighbour passes", AWKWARD, "(34–100%)")
    await owner.page.locator(".disagreements img").first.scroll_into_view_if_needed()
    await expect(owner.page.locator(".disagreements img").first).not_to_have_js_property("naturalWidth", 0)
    await owner.check_page()

    await owner.follow("All experiments")
    await owner.press("New")
    await owner.page.get_by_text("A/B test", exact=True).click()
    await owner.press("Start")
    await owner.sees("Experiment 2")
    await owner.fill({"Share, %": "50"})
    async with owner.page.expect_response(lambda reply: reply.request.method == "PATCH"):
        await owner.press("Set share")
    await owner.press("Stop")
    await owner.press("Promote")
    await owner.press("Make it live")
    await owner.sees("Promoted")
    assert (await analysed(house.container, camera, NOON + timedelta(days=5))).prompt_version == 3

    await owner.follow("All experiments")
    await owner.sees("Changed the share from 10 % to 50 %", "by the page")
    await owner.check_page()
    await owner.press("Roll back")
    await owner.press("Roll back")
    await owner.sees("Went back from version 3 to version 1", "Rolled back")
    await owner.misses("Promoted")


async def test_a_replay_shows_as_finished_soon_when_the_list_learnt_it_first(owner, house):
    await visits(house.container, await add_camera(house.container, "Drive"), 1)
    await owner.open("/experiments")
    await owner.press("New")
    await owner.press("Start")
    await owner.sees("Finished")

    async def still_running(route):
        comparison = await (await route.fetch()).json()
        comparison["experiment"]["state"] = "running"
        await route.fulfill(json=comparison)

    await owner.page.route("**/api/experiments/1", still_running)
    await owner.page.reload()
    replay = owner.page.get_by_role("region", name="Replay")
    await expect(replay).to_contain_text("Running")
    await owner.page.unroute_all(behavior="wait")
    await expect(replay).to_contain_text("Finished", timeout=20_000)
