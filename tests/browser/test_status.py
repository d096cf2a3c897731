"""What the page says of whether the house is watched."""

import pytest

from hearthwatch.runtime import systemd
from tests.browser.visitor import AWKWARD, IN_BROWSER
from tests.support.receiver import Receiver

pytestmark = IN_BROWSER


@pytest.fixture
def house_settings(tmp_path, monkeypatch):
    (tmp_path / "uploads").mkdir()
    monkeypatch.setattr(systemd, "is_in_container", lambda: False)
    monkeypatch.setattr(systemd, "SYSTEM_UNITS", tmp_path)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    return {"media_root": tmp_path}


async def test_the_self_test_says_who_is_reached_and_the_heartbeat_is_set_up(owner, house, receiver):
    await house.send("POST", "/api/cameras", {"name": AWKWARD, "url": "uploads"})
    await owner.open("/system")
    await owner.sees("would reach nobody: no channel is set up", "hearthwatch service install")
    await house.send("POST", "/api/channels", receiver.channel())
    await owner.press("Test now")
    await owner.sees("passed, with a score of", "An alarm now would reach Phone")
    with Receiver() as outside:
        await owner.fill({"Heartbeat address": outside.url})
        await owner.press("Save the address")
        await owner.sees("127.0.0.1 was last called at")
        assert outside.taken
        await owner.check_page()
        await owner.press("Remove it")
        await owner.misses("was last called at")
