"""Presence and sensors from outside: over HTTP, and through a real broker."""

import aiomqtt
import httpx

from tests.support.product import eventually, running, sample_video


async def members(product):
    return (await product.get("/api/household"))["members"]


async def test_a_private_address_reports_for_one_member_until_it_is_revoked(product):
    sam = (await product.send("POST", "/api/household/members", {"name": "Sam"}))["id"]
    await product.send("PUT", "/api/mode", {"mode": "away"})
    path = f"/api/household/members/{sam}/address"
    address = (await product.send("POST", path))["home"]
    secret = address.split("/")[-2]
    async with httpx.AsyncClient(base_url=product.url, trust_env=False) as phone:
        assert (await phone.get(f"/api/presence/{secret}/home")).status_code == 401, "a link preview"
        assert (await phone.post(f"/api/presence/{secret}x/home")).status_code == 404
        assert (await product.get("/api/mode"))["mode"] == "away"
        assert (await phone.post(f"/api/presence/{secret}/home")).status_code == 200
        assert (await product.get("/api/mode"))["mode"] == "home"
        assert [each["presence"] for each in await members(product)] == ["home"]
        assert secret not in str(await members(product))
        await product.send("DELETE", path)
        assert (await phone.post(f"/api/presence/{secret}/out")).status_code == 404


async def test_a_press_makes_an_event_with_a_picture():
    async with running(media_root=sample_video().parent) as product:
        whole = [{"name": "All", "kind": "ignore"}]
        camera = await product.send(
            "POST", "/api/cameras", {"name": "Door", "url": sample_video().name, "loop": True, "zones": whole}
        )
        bell = await product.send(
            "POST", "/api/sensors", {"name": "Bell", "kind": "doorbell", "camera_id": camera["id"]}
        )

        async def has_picture():
            return (await product.http.get(f"/api/cameras/{camera['id']}/picture")).is_success

        await eventually(has_picture)
        await product.send("PUT", f"/api/sensors/{bell['id']}/state", {"on": True})
        (event,) = await eventually(lambda: product.events(status="final"))
        assert (event["summary"], event["camera"]) == ("Someone rang at Bell", "Door")
        assert (await product.http.get(event["snapshot_url"])).content.startswith(b"\xff\xd8")


async def test_owntracks_and_a_door_contact_over_a_real_broker(product, mosquitto):
    await product.send("POST", "/api/household/members", {"name": "Sam", "topic": "owntracks/sam/phone"})
    await product.send(
        "POST", "/api/sensors", {"name": "Back door", "kind": "door", "topic": "zigbee2mqtt/Back door"}
    )
    await product.send("PATCH", "/api/home", {"quiet_hours": None})

    async def mode_is(mode):
        return (await product.get("/api/mode"))["mode"] == mode

    async def sensor_has(name):
        return (await product.get("/api/sensors"))[0][name] is not None

    async with aiomqtt.Client("127.0.0.1", mosquitto.port, username="home", password="pa@ss") as client:
        await client.publish("owntracks/sam/phone", b'{"_type": "location", "lat": 1}', qos=1, retain=True)
        await client.publish("zigbee2mqtt/Back door", b'{"contact": true}', qos=1, retain=True)
        await product.send("POST", "/api/channels", {"name": "Broker", "url": mosquitto.url})
        await eventually(lambda: mode_is("away"))
        await eventually(lambda: sensor_has("on"))
        for payload in (b'{"contact": false}', b'{"contact": false}', b"garbage"):
            await client.publish("zigbee2mqtt/Back door", payload, qos=1)
        await eventually(lambda: sensor_has("problem"))
        assert [each["risk_score"] for each in await product.events()] == [70]
        entered = b'{"_type": "transition", "event": "enter", "desc": "home"}'
        await client.publish("owntracks/sam/phone/event", entered, qos=1)
        await eventually(lambda: mode_is("home"))
