"""Telegram's chat, Pushover's priorities and the servers of mail providers."""

import pytest

from hearthwatch.alerts.channels import apprise
from hearthwatch.alerts.telegram_chats import settle_chats
from hearthwatch.domain.alerts import ChannelSetup
from hearthwatch.domain.errors import InputError
from hearthwatch.store.repositories import channels
from tests.alerts.channels.test_ntfy import send
from tests.support.product import eventually, running
from tests.support.push_services import BOT_TOKEN, OWNER, STRANGER

NO_CHAT = {"name": "Telegram", "url": f"tgram://{BOT_TOKEN}/"}


async def chats_of_a_test(product, services):
    services.sent.clear()
    await product.send("POST", "/api/channels/1/test")
    return {int(message["chat_id"]) for message in services.sent}


async def store_as_an_earlier_release_did(container):
    async with container.database.write() as session:
        await channels.add_channel(session, ChannelSetup(**NO_CHAT))


async def test_the_chat_is_found_once_and_named(push_services, product):
    push_services.writers = [OWNER, OWNER]
    assert (await product.send("POST", "/api/channels", NO_CHAT))["recipient"] == "Home Owner (@owner)"
    push_services.writers = [STRANGER]
    renamed = await product.send("PATCH", "/api/channels/1", {"name": "Bot"})
    assert await chats_of_a_test(product, push_services) == {OWNER["id"]}
    assert (push_services.searches, renamed["recipient"]) == (1, "Home Owner (@owner)")
    assert (await product.send("PATCH", "/api/channels/1", NO_CHAT))["recipient"] == "HomeOwner (chat 66)"


async def test_a_chat_that_is_not_certain_is_refused(push_services, product):
    for writers, search_status, url, status, cause in [
        ([], 200, NO_CHAT["url"], 422, "Send it a message"),
        ([OWNER, STRANGER], 200, NO_CHAT["url"], 422, "11 for Home Owner (@owner) and 66 for HomeOwner"),
        ([OWNER], 200, "tgram://1:wrong", 422, "does not know this bot token"),
        ([OWNER], 200, f"tgram://{BOT_TOKEN}/my%21chat", 422, "chat ID is a number"),
        ([OWNER], 409, NO_CHAT["url"], 422, "Another program reads"),
        ([OWNER], 502, NO_CHAT["url"], 503, "answered 502"),
    ]:
        push_services.writers, push_services.search_status = writers, search_status
        reply = await product.http.post("/api/channels", json=NO_CHAT | {"url": url})
        assert (reply.status_code, cause in reply.json()["detail"]) == (status, True), reply.text
        assert BOT_TOKEN not in reply.text
    assert await product.get("/api/channels") == []


async def test_a_stored_channel_gets_its_chat_at_the_start_and_says_whose_it_is(push_services, container):
    await store_as_an_earlier_release_did(container)
    push_services.writers, push_services.search_status = [OWNER], 502
    await settle_chats(container.database)
    push_services.search_status = 200
    async with running() as product:
        await eventually(lambda: push_services.sent)
        assert "Home Owner (@owner)" in push_services.sent[0]["text"].replace("&nbsp;", " ")
        push_services.writers = [STRANGER]
        assert await chats_of_a_test(product, push_services) == {OWNER["id"]}


async def test_a_stored_channel_whose_chat_is_not_found_never_writes_to_a_stranger(push_services, product):
    await store_as_an_earlier_release_did(product.container)
    await settle_chats(product.container.database)
    push_services.writers = [STRANGER]
    await settle_chats(product.container.database)
    await product.send("PATCH", "/api/channels/1", {"name": "Bot"})
    [problem] = [each for each in (await product.get("/api/health"))["problems"] if each["part"] == "alerts"]
    assert "No chat is chosen" in problem["message"]
    assert await chats_of_a_test(product, push_services) == set()

    push_services.writers = [OWNER]
    mended = await product.send("POST", "/api/channels/1/chat")
    assert (mended["recipient"], mended["problem"], mended["lacks_chat"]) == (
        "Home Owner (@owner)",
        None,
        False,
    )
    assert await chats_of_a_test(product, push_services) == {OWNER["id"]}


async def test_pushover_gets_each_alerts_priority_unless_the_address_sets_one(push_services):
    alerts = [
        {"kind": "alarm", "level": "critical"},
        {"kind": "alarm", "level": "high"},
        {"kind": "offline"},
        {"kind": "fault"},
        {"kind": "test"},
        {"kind": "alarm", "level": "medium"},
        {"kind": "notice"},
    ]
    for fields in alerts:
        await send("pover://user@token", **fields)
    await send("pover://user@token?priority=normal", **alerts[0])
    assert [message["priority"] for message in push_services.sent] == ["2", "1", "1", "1", "1", "0", "0", "0"]
    assert (push_services.sent[0]["retry"], push_services.sent[0]["expire"]) == ("60", "3600")


async def test_gotify_gets_it_too(receiver):
    for level in ("critical", "high", "medium"):
        await send(f"gotify://{receiver.host}/token", kind="alarm", level=level)
    assert [message["priority"] for message in receiver.alerts] == [10, 8, 5]


@pytest.mark.parametrize(
    ("url", "server", "port", "login"),
    [
        (
            "mailtos://me%40icloud.com:pw@icloud.com?from=me%40icloud.com",
            "smtp.mail.me.com",
            587,
            "me@icloud.com",
        ),
        ("mailto://me:pw@AOL.com", "smtp.aol.com", 465, "me@aol.com"),
        ("mailtos://me:pw@yahoo.co.uk", "smtp.mail.yahoo.com", 465, "me@yahoo.co.uk"),
        ("mailtos://me:pw@gmail.com", "smtp.gmail.com", 587, "me@gmail.com"),
        ("mailtos://me:pw@web.de:25?smtp=relay.example", "relay.example", 25, "me"),
    ],
)
def test_a_large_providers_mail_server_is_known(url, server, port, login):
    plugin = apprise.parse(url)
    assert (plugin.smtp_host, plugin.port, plugin.user.lower(), plugin.secure) == (server, port, login, True)


async def test_a_confirmed_ring_is_kept_until_the_address_changes(product, ntfy):
    await product.send("POST", "/api/channels", {"name": "Phone", "url": f"ntfy://{ntfy.host}/house"})
    assert (await product.send("PUT", "/api/channels/1/confirmation", {"has_rung": True}))["confirmed_at"]
    assert (await product.send("PATCH", "/api/channels/1", {"name": "Mine"}))["confirmed_at"]
    moved = await product.send("PATCH", "/api/channels/1", {"url": f"ntfy://{ntfy.host}/other"})
    assert moved["confirmed_at"] is None


@pytest.mark.parametrize(
    ("url", "advice"), [("tgram://half-a-token/1", "copied whole"), ("hello", "address is not understood")]
)
def test_wrong_details_are_told_apart_from_an_unknown_address(url, advice):
    with pytest.raises(InputError, match=advice):
        apprise.parse(url)
