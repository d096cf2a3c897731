"""Choosing the modes in which a camera is off, and what the page then says."""

import pytest

from tests.browser.visitor import IN_BROWSER

pytestmark = IN_BROWSER


@pytest.fixture
def house_settings(tmp_path):
    (tmp_path / "uploads").mkdir()
    return {"media_root": tmp_path}


async def test_a_camera_is_set_to_be_off_at_home(owner, house, receiver):
    await house.send("POST", "/api/channels", receiver.channel())
    for name in ("Hall", "Door"):
        await house.send("POST", "/api/cameras", {"name": name, "url": "uploads"})
    await owner.open("/cameras/1/settings")
    await owner.page.get_by_role("group", name="Off in these modes").get_by_text("Home", exact=True).click()
    await owner.press("Save")
    await owner.sees("This camera is off in this mode.")
    assert (await house.get("/api/cameras/1"))["off_in"] == ["home"]
    await owner.check_page()
    await owner.open("/")
    await owner.sees("All quiet", "1 camera watching. Hall is off in this mode.")
