"""Alerts as a real ntfy server takes them."""

from datetime import UTC, datetime

import httpx
import pytest

from hearthwatch.alerts.channels.base import Message
from hearthwatch.alerts.channels.factory import create_notifier
from hearthwatch.domain.alerts import Alert, AlertKind, ChannelSetup
from hearthwatch.domain.errors import DeliveryError
from tests.support.product import eventually, running
from tests.support.scripted_model import ScriptedModel, verdict
from tests.support.servers import NtfyServer
from tests.support.visits import NIGHT, add_camera, analysed, at_the_car, record

NAME = "Zoë =1+1 <b>x</b>"
PASSWORD_HASH = "$2a$10$2UY6EZ5NrRDl//7RwYh7GO0maBvXQ2ZtcqR.0emkiZZLzBgThGBRi"  # `ntfy user hash` of pa@ss


@pytest.fixture
def lenient_model():
    with ScriptedModel(has_vision=False) as model:
        model.default = verdict(10)
        yield model


async def send(url, jpeg=None, **fields):
    usual = {"thread": "test", "kind": AlertKind.TEST, "title": "Title", "body": "Words"}
    alert = Alert(at=datetime.now(UTC), **usual | fields)
    notifier = await create_notifier(ChannelSetup(name="Phone", url=url))
    await notifier.send(Message(alert, "https://home.example/", jpeg))


async def test_an_alarm_arrives_with_its_picture_and_its_withdrawal_replaces_it(ntfy, lenient_model):
    async with running(nemotron_url=lenient_model.url, score_policy="llm") as product:
        await product.send("POST", "/api/channels", {"name": "Phone", "url": f"ntfy://{ntfy.host}/house"})
        camera = await add_camera(product.container, NAME)
        batch = await record(product.container, camera, NIGHT, *at_the_car(), closed=False)
        await eventually(lambda: ntfy.messages("house"))
        await analysed(product.container, camera, NIGHT, *at_the_car(), batch_id=batch.id)
        await eventually(lambda: len(ntfy.messages("house")) == 2)
    alarm, withdrawal = ntfy.messages("house")
    assert (alarm["title"], alarm["click"]) == (f"High risk: {NAME}", f"{product.url}/#/events/1")
    assert "parked car" in alarm["message"].splitlines()[1]
    assert (alarm["priority"], withdrawal["priority"]) == (4, 2)
    assert alarm["sequence_id"] == withdrawal["sequence_id"]
    async with httpx.AsyncClient(trust_env=False) as phone:
        assert (await phone.get(alarm["attachment"]["url"])).content.startswith(b"\xff\xd8")


async def test_whatever_leaves_the_house_unwatched_is_as_urgent_as_an_alarm(ntfy):
    expected = {"offline": 4, "fault": 4, "test": 4, "notice": 3, "online": 2, "recap": 2}
    for kind in expected:
        await send(f"ntfy://{ntfy.host}/house", kind=kind, title=kind)
    assert {message["title"]: message["priority"] for message in ntfy.messages("house")} == expected


async def test_every_thread_and_any_length_of_text_is_taken(ntfy):
    threads = ["notice-experiment:3", "notice-experiment:4", "x" * 65, "recap-2026-01-13"]
    for thread in threads:
        await send(f"ntfy://{ntfy.host}/house", thread=thread, body="Zoë " * 3000)
    messages = ntfy.messages("house")
    assert len({message["sequence_id"] for message in messages}) == len(threads)
    assert all(message["message"].startswith("Zoë Zoë") for message in messages)


async def test_a_server_with_logins_and_no_room_for_pictures_gets_the_words(tmp_path):
    token, user = "tk_" + "a" * 29, f"me:{PASSWORD_HASH}:admin"
    logins = "--auth-file", tmp_path / "users.db", "--auth-users", user, "--auth-tokens", f"me:{token}"
    with NtfyServer(tmp_path, *logins, "--auth-default-access", "deny-all") as ntfy:
        for login in ("me:pa%40ss", token):
            await send(f"ntfy://{login}@{ntfy.host}/house", jpeg=b"\xff\xd8\xff" * 9)
        with pytest.raises(DeliveryError, match="401"):
            await send(f"ntfy://me:wrong@{ntfy.host}/house")
        messages = ntfy.messages("house", ("me", "pa@ss"))
    assert [(message["message"], message.get("attachment")) for message in messages] == [("Words", None)] * 2
