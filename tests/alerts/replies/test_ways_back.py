"""A tap reaches the house: from a real ntfy, straight or by its reply topic, and from a link."""

import logging
import re

import httpx
import pytest

from hearthwatch.alerts.replies import ntfy_listener
from tests.alerts.channels.test_ntfy import PASSWORD_HASH
from tests.support.product import eventually
from tests.support.servers import NtfyServer
from tests.support.visits import NIGHT, add_camera, at_the_car, record


@pytest.fixture(autouse=True)
def _quickly(monkeypatch):
    monkeypatch.setattr(ntfy_listener, "RECONNECT_S", 0.2)


async def prowl(product, name="Driveway"):
    await record(
        product.container, await add_camera(product.container, name), NIGHT, *at_the_car(), closed=False
    )


async def tap(message, label):
    """Does what the app does, with no sign-in."""
    [action] = [each for each in message["actions"] if each["label"] == label]
    async with httpx.AsyncClient(trust_env=False) as phone:
        return await phone.request(
            action["method"], action["url"], headers=action["headers"], content=action["body"]
        )


async def answered(product, event_id):
    async def is_ours():
        return (await product.get(f"/api/events/{event_id}"))["feedback"] == "ours"

    await eventually(is_ours)


async def test_one_tap_on_ntfy_or_a_link_answers_and_the_key_is_kept_nowhere(product, ntfy, receiver, caplog):
    caplog.set_level(logging.INFO)
    await product.send("POST", "/api/channels", {"name": "Phone", "url": f"ntfy://{ntfy.host}/house"})
    await product.send("POST", "/api/channels", receiver.channel(url=f"json://{receiver.host}"))
    await product.send("PUT", "/api/mode", {"mode": "away"})
    await prowl(product)
    [alarm], [text] = (
        await eventually(lambda: ntfy.messages("house")),
        await eventually(lambda: receiver.alerts),
    )
    assert [action["label"] for action in alarm["actions"]] == ["It's us", "We're home", "Snooze 1 h"]

    link, key = re.search(r"(\S+/#/reply/(\S+))", text["message"]).groups()
    async with httpx.AsyncClient(base_url=product.url, trust_env=False) as preview:
        await preview.get(link.partition("#")[0])
        assert (await preview.get("/api/replies", params={"key": "-", "action": "home"})).status_code == 401
        assert await product.get("/api/mode") == {"mode": "away"}
        assert (await preview.post("/api/replies", json={"key": key, "action": "snooze"})).status_code == 200

    assert [(await tap(alarm, "We're home")).status_code for _ in range(2)] == [200, 404]
    await answered(product, 1)
    assert await product.get("/api/mode") == {"mode": "home"}
    stored = b"".join(path.read_bytes() for path in product.container.settings.data_dir.glob("*.db*"))
    assert b"Driveway" in stored
    for secret in (key, re.search(r'"key": "(.*?)"', alarm["actions"][0]["body"])[1]):
        assert secret not in caplog.text + str(await product.get("/api/alerts"))
        assert secret.encode() not in stored


async def test_a_reply_topic_needs_no_way_into_the_house_and_gives_away_no_login(product, tmp_path):
    logins = "--auth-file", tmp_path / "users.db", "--auth-users", f"me:{PASSWORD_HASH}:admin"
    rights = "--auth-default-access", "deny-all", "--auth-access", "*:house-reply:write-only"
    with NtfyServer(tmp_path, *logins, *rights) as ntfy:
        setup = {"name": "Phone", "url": f"ntfy://me:pa%40ss@{ntfy.host}/other", "replies": "topic"}
        await product.send("POST", "/api/channels", setup)
        assert "everyone write" in (await product.send("POST", "/api/channels/1/test"))["reply_problem"]
        await product.send("PATCH", "/api/channels/1", {"url": f"ntfy://me:pa%40ss@{ntfy.host}/house"})
        assert (await product.send("POST", "/api/channels/1/test"))["reply_problem"] is None

        async def alarm_for(name):
            await prowl(product, name)
            return await eventually(
                lambda: next(
                    (each for each in ntfy.messages("house", ("me", "pa@ss")) if name in each["title"]), None
                )
            )

        first, second = await alarm_for("Driveway"), await alarm_for("Garage")
        assert {action["url"] for action in first["actions"]} == {f"{ntfy.url}/house-reply"}
        assert "pa@ss" not in str(first)
        assert "Authorization" not in str(first)
        for junk in ("hello", '{"key": "guess", "action": "home"}', "[]"):
            await tap({"actions": [first["actions"][0] | {"body": junk}]}, "It's us")
        await tap(first, "It's us")
        await answered(product, 1)

        async def problems():
            return [
                each for each in (await product.get("/api/health"))["problems"] if each["part"] == "replies"
            ]

        ntfy.stop()
        await eventually(problems)
        ntfy.start()
        await tap(second, "It's us")
        await answered(product, 2)
        assert await problems() == []
    refused = await product.http.post("/api/channels", json=setup | {"url": product.url})
    assert refused.json()["detail"] == "Only ntfy has a reply topic"
