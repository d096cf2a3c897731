"""In the colours that the journeys do not use: a light phone and a dark desktop."""

from datetime import UTC, datetime

import pytest

from tests.browser.visitor import AWKWARD, DESKTOP, IN_BROWSER, PHONE
from tests.support.visits import add_camera, analysed, at_the_car

pytestmark = IN_BROWSER
SCREENS = {"phone": PHONE | {"color_scheme": "light"}, "desktop": DESKTOP | {"color_scheme": "dark"}}

# Radio buttons of a group take one stop between them; the arrow keys reach the rest.
_NOTE_THE_UNVISITED = """() => {
    const controls = [...document.querySelectorAll("a, button, input, select, textarea, summary")];
    window.unvisited = new Set(controls.filter(control => control.checkVisibility() && !control.disabled
        && (control.type !== "radio" || control.checked)));
    addEventListener("focusin", event => unvisited.delete(event.target));
    unvisited.delete(document.activeElement);
    return unvisited.size;
}"""
_UNVISITED = "[...unvisited].filter(control => control.isConnected).map(control => control.outerHTML)"
_MORE_STOPS = 12  # A date or a time has one for each of its parts, and the walk leaves the page once.


@pytest.fixture
def house_settings(scripted_model, dead_url):
    return {"vllm_url": scripted_model.url, "nemotron_url": dead_url, "nemotron_max_retries": 0}


@pytest.mark.parametrize("screen", SCREENS.values(), ids=SCREENS)
async def test_every_page_says_what_is_down_passes_axe_and_yields_to_the_tab_key(owner, house):
    camera = await add_camera(house.container, f"{AWKWARD} {'W' * 60}", "entry")
    event = await analysed(house.container, camera, datetime.now(UTC), *at_the_car())
    for route, content in {
        "/": event.summary,
        f"/events/{event.id}": "Why it scored",
        "/cameras": "Switched off",
        f"/cameras/{camera.id}": "Recent events",
        f"/cameras/{camera.id}/settings": "Still learning",
        "/playback": "records only its events",
        "/similar": "Use a photo",
        "/household": "Expected visits",
        "/ask": "Keep asking",
        "/recap": "Send me the recap",
        "/system": "Days to keep events",
        "/system/alerts": "None so far",
        "/system/advanced": "To analyse",
        "/system/settings": "This browser",
    }.items():
        await owner.open(route)
        await owner.sees(content, "The language model is down")
        await owner.check_page()
        for _ in range(await owner.page.evaluate(_NOTE_THE_UNVISITED) + _MORE_STOPS):
            await owner.page.keyboard.press("Tab")
        assert await owner.page.evaluate(_UNVISITED) == [], route
