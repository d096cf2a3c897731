import asyncio
import base64
import hmac
import logging
import time
from datetime import timedelta

import pytest

from hearthwatch.alerts import dispatcher, sender
from tests.support.product import eventually, running
from tests.support.receiver import Receiver
from tests.support.scripted_model import Reply, verdict
from tests.support.visits import NIGHT, add_camera, at_the_car, record

NAME = "=1+1 <b>x</b>"
JPEG = b"\xff\xd8"


@pytest.fixture
async def product(monkeypatch):
    monkeypatch.setattr(dispatcher, "POLL_S", 0.05)
    async with running(public_url="https://home.example") as product:
        yield product


async def prowl(product, days_later=0):
    camera = await add_camera(product.container, f"{NAME}{' ' * bool(days_later)}{days_later or ''}")
    await record(product.container, camera, NIGHT + timedelta(days=days_later), *at_the_car(), closed=False)


async def test_a_webhook_is_signed_and_carries_picture_reason_and_link(product, receiver):
    made = await product.send("POST", "/api/channels", receiver.channel())
    await prowl(product)
    [request] = await eventually(lambda: receiver.taken)
    [alert] = receiver.alerts
    assert (alert["camera"], alert["level"], alert["title"]) == (NAME, "high", f"High risk: {NAME}")
    assert alert["link"] == f"https://home.example/#/events/{alert['event_id']}"
    assert "parked car" in alert["body"]
    assert base64.b64decode(alert["picture"]).startswith(JPEG)

    signed = (
        f"{request.headers['webhook-id']}.{request.headers['webhook-timestamp']}.".encode() + request.body
    )
    key = base64.b64decode(made["secret"].removeprefix("whsec_"))
    assert (
        request.headers["webhook-signature"]
        == f"v1,{base64.b64encode(hmac.digest(key, signed, 'sha256')).decode()}"
    )

    async def shown_as_sent():
        [record] = await product.get("/api/alerts", event_id=alert["event_id"])
        return record["deliveries"][0]["state"] == "sent"

    await eventually(shown_as_sent)


async def test_a_failed_alert_is_tried_again_and_the_fault_is_shown(product, receiver):
    receiver.status = 503
    await product.send("POST", "/api/channels", receiver.channel(with_picture=False))
    await prowl(product)

    async def named_in_health():
        return [
            one["message"]
            for one in (await product.get("/api/health"))["problems"]
            if one["part"] == "alerts"
        ]

    assert await eventually(named_in_health) == [
        "Alerts do not get through to Phone: 127.0.0.1 answered 503 Service Unavailable"
    ]
    [delivery] = (await product.get("/api/alerts"))[0]["deliveries"]
    assert (delivery["state"], delivery["problem"]) == (
        "pending",
        "127.0.0.1 answered 503 Service Unavailable",
    )
    receiver.status = 200
    [alert] = await eventually(lambda: receiver.alerts)
    assert alert["picture"] is None
    assert {request.headers["webhook-id"] for request in receiver.tried} == {alert["id"]}


def test_pauses_grow_and_tries_end():
    pauses = [sender.backoff_after(attempts) for attempts in range(1, sender.MAX_ATTEMPTS + 1)]
    assert [pause.total_seconds() for pause in pauses[:10]] == [2, 4, 8, 16, 32, 64, 128, 256, 300, 300]
    assert pauses[-1] is None


async def test_dead_channels_hold_up_no_other(product, receiver):
    with Receiver() as silent:
        silent.hangs = True
        for number in range(8):
            url = f"json://{silent.host}/?rto=600" if number else silent.url
            await product.send("POST", "/api/channels", {"name": f"Dead {number}", "url": url})
        await product.send("POST", "/api/channels", receiver.channel())
        await prowl(product)
        await eventually(lambda: len(silent.tried) == 8)
        await prowl(product, days_later=1)
        await eventually(lambda: len(receiver.alerts) == 2)
        deliveries = [one for alert in await product.get("/api/alerts") for one in alert["deliveries"]]
    assert not any(one["problem"] for one in deliveries), "none had timed out by then"


async def test_apprise_gets_text_and_picture(product, receiver):
    await product.send("POST", "/api/channels", receiver.channel(url=f"json://{receiver.host}/?format=html"))
    await prowl(product)
    [sent] = await eventually(lambda: receiver.alerts)
    assert "<b>" not in sent["message"]
    assert "https://home.example/#/events/1" in sent["message"]
    assert base64.b64decode(sent["attachments"][0]["base64"]).startswith(JPEG)


async def test_a_slow_send_is_made_once_though_another_dispatcher_looks_on(product, receiver, monkeypatch):
    monkeypatch.setattr(sender, "HOLD", timedelta(seconds=3))
    receiver.status = lambda _: time.sleep(4.5) or 200  # Past the hold, and Apprise's own time-out.
    container = product.container
    other = dispatcher.OutboxDispatcher(container.database, container.media, container.metrics, str)
    looking_on = asyncio.create_task(other.run())
    await product.send("POST", "/api/channels", receiver.channel(url=f"json://{receiver.host}"))
    await prowl(product)

    async def settled():
        [delivery] = (await product.get("/api/alerts"))[0]["deliveries"]
        return (delivery["state"] == "sent" or delivery["problem"]) and delivery

    delivery = await eventually(settled)
    looking_on.cancel()
    assert (delivery["state"], delivery["attempts"], len(receiver.tried)) == ("sent", 1, 1)


async def test_a_test_alert_says_why_it_failed_and_no_secret_comes_back(product, receiver, dead_url, caplog):
    receiver.status = 401
    dead = dead_url.removeprefix("http://")
    said = []
    for url, cause in [
        (f"http://me:s3cret@{receiver.host}/s3cret?key=s3cret", "401"),
        (f"{dead_url}/s3cret", "cannot be reached"),
        (f"ntfy://{receiver.host}/s3cret", "401"),
        (f"gotify://{receiver.host}/s3cret", "401"),
        (f"json://me:s3cret@{dead}/s3cret", "onnection"),
        (f"mqtt://me:s3cret@{dead}", "refused"),
    ]:
        channel = await product.send(
            "POST", "/api/channels", {"name": "Phone", "url": url, "secret": "s3cret"}
        )
        result = await product.send("POST", f"/api/channels/{channel['id']}/test")
        assert not result["sent"]
        assert cause in result["problem"], url
        said += [channel, result]
    said += [await product.get("/api/channels"), await product.get("/api/health")]
    said += [line.getMessage() for line in caplog.records if logging.getLogger(line.name).propagate]
    assert "s3cret" not in str(said)

    receiver.status = 200
    result = await product.send("POST", "/api/channels/1/test")
    assert result == {"sent": True, "problem": None, "reply_problem": None}


async def test_an_address_that_cannot_work_is_refused(product):
    for url in (
        "",
        "my phone",
        "nosuch://x",
        "http://",
        "https://host:99999",
        "mqtt://host/a/#",
        "tgram://x",
    ):
        reply = await product.http.post("/api/channels", json={"name": "Phone", "url": url})
        assert reply.status_code == 422, url
    assert await product.get("/api/channels") == []


async def test_snooze_and_rules_over_http(product):
    camera = await add_camera(product.container)
    snoozed = await product.send("PUT", "/api/snooze", {"camera_id": camera.id, "minutes": 30})
    changed = await product.send("PATCH", "/api/alerting", {"recap_at": "20:00"})
    assert changed == snoozed | {"recap_at": "20:00:00"}
    assert [rule["on"] for rule in changed["rules"]] == ["risk", "tampering", "offline"]
    assert (await product.send("PUT", "/api/snooze", {"camera_id": camera.id, "minutes": 0}))["snoozes"] == []


async def test_a_phone_that_was_away_hears_of_the_alarm_before_its_withdrawal(
    scripted_model, receiver, database_url
):
    receiver.status = 503
    scripted_model.default = lambda request: Reply("A car") if request.pictures else verdict(10)
    async with running(
        nemotron_url=scripted_model.url, score_policy="llm", database_url=database_url
    ) as product:
        await product.send("POST", "/api/channels", receiver.channel(with_picture=False))
        await record(product.container, await add_camera(product.container), NIGHT, *at_the_car())

        async def withdrawn_while_the_alarm_waits():
            alerts = await product.get("/api/alerts")
            return len(alerts) == 2 and alerts[1]["deliveries"][0]["problem"]

        await eventually(withdrawn_while_the_alarm_waits)
        receiver.status = 200
        await eventually(lambda: len(receiver.alerts) == 2)
    assert [alert["title"] for alert in receiver.alerts] == [
        "High risk: Driveway",
        "Alert withdrawn: Driveway",
    ]
