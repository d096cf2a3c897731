import gzip
import re

import pytest
from playwright.async_api import expect

from tests.browser.visitor import AWKWARD, DESKTOP, IN_BROWSER
from tests.support.inspection import scene, write_video

pytestmark = IN_BROWSER
PASSWORD = "correct horse"


async def test_from_the_printed_link_to_a_test_alert_and_back_in_by_password(stranger, house, receiver):
    owner, page = stranger, stranger.page
    media = house.container.settings.media_root
    media.mkdir(parents=True, exist_ok=True)
    write_video(media / "porch.mp4", [scene(40)] * 3)
    link = await owner.link()
    await owner.open(f"/sign-in/{link}")
    await owner.fill({"New password": PASSWORD})
    assert link not in page.url
    await owner.press("Set the password")

    await expect(owner.field("Time zone")).to_have_value("Asia/Tokyo")  # The browser's own.
    await owner.field("Time zone").select_option("Europe/Berlin")
    await owner.press("Save")

    await owner.fill({"Name": AWKWARD, "Address": "nothing.mp4"})
    await owner.press("Preview")
    await expect(page.locator("form").get_by_role("alert")).to_contain_text("nothing.mp4")
    await owner.fill({"Address": "porch.mp4"})
    await owner.press("Preview")
    await expect(owner.role("img", "Preview")).to_have_js_property("naturalWidth", 320)
    await owner.field("Play the file again and again").check()
    await owner.check_page()
    await owner.press("Add this camera")

    await expect(owner.role("img", f"Live from {AWKWARD}")).to_have_js_property("naturalWidth", 320)
    await owner.press("Add a zone")
    await owner.press("Save zones")

    await owner.sees("Ask before the alarm?")
    await owner.check_page()
    await owner.press("Save")
    await owner.press("Continue")
    assert (await house.get("/api/home"))["entry_delay_s"] == 60
    await owner.press("Use another service")
    await owner.field("Webhook").check()
    await owner.fill({"Name": "Phone", "Address": receiver.url})
    await owner.press("Save")
    await expect(owner.field("Secret")).not_to_be_empty()
    await owner.press("I have copied it")
    await owner.press("Send a test")
    await owner.sees("A test alert was sent to Phone")
    await owner.press("Finish")
    await owner.sees("No events yet", "All quiet")

    assert [alert["kind"] for alert in receiver.alerts] == ["test"]
    assert (await house.get("/api/home"))["time_zone"] == "Europe/Berlin"
    (camera,) = await house.get("/api/cameras")
    assert (camera["name"], [zone["kind"] for zone in camera["zones"]]) == (AWKWARD, ["entry"])

    await owner.open("/system/settings")
    await owner.press("Sign out")
    await owner.sees("None yet, or forgotten?")
    await owner.open(f"/sign-in/{link}")
    await owner.sees("This link is used up")
    await owner.open("/household")
    await owner.fill({"Password": "wrong horse"})
    await owner.press("Sign in")
    await owner.sees("Wrong password")
    await owner.check_page()
    await owner.fill({"Password": PASSWORD})
    await owner.press("Sign in")
    await owner.sees("Expected visits")

    await house.send("POST", "/api/credentials", {"name": "Grafana"})
    await owner.open("/system/settings")
    await owner.sees("these keep their access: Grafana")
    await owner.fill({"Old password": "wrong horse", "New password": "another horse"})
    await owner.field("Revoke the tokens too").check()
    await owner.press("Set the password")
    await owner.sees("The old password is wrong")
    await owner.fill({"Old password": PASSWORD})
    await owner.press("Set the password")
    await owner.misses("Grafana")


@pytest.mark.parametrize("screen", [DESKTOP], ids=["desktop"])
async def test_the_script_is_small_and_everything_comes_from_here_the_api_docs_too(owner, house):
    requested = []
    owner.page.on("request", lambda request: requested.append(request.url))
    await owner.open("/")
    await owner.sees("No camera yet")
    scripts = [(await house.http.get(url)).content for url in requested if url.endswith(".js")]
    assert 0 < sum(len(gzip.compress(script)) for script in scripts) < 150_000

    await owner.page.goto("/docs")
    await owner.sees(re.compile(r"api\W*health"))  # Of this many routes, only the first are drawn.
    assert [url for url in requested if not url.startswith(house.url)] == []


async def test_signing_out_with_no_password_asks_first_and_says_how_to_get_back_in(owner):
    await owner.open("/system/settings")
    await owner.press("Sign out")
    await owner.sees("You have no password")
    await owner.check_page()
    await owner.press("Cancel")
    assert (await owner.page.request.get("/api/session")).ok
    await owner.press("Sign out")
    await owner.press("Sign out anyway")
    await owner.sees(".venv/bin/hearthwatch link", "docker compose exec app hearthwatch link")
    await owner.check_page()
