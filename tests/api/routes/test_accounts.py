import asyncio
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta

import time_machine

from hearthwatch.api.routes.events import stream
from hearthwatch.domain.gaps import Gap
from hearthwatch.store.repositories.gaps import add_gaps
from tests.api.routes.test_auth import OPEN, PASSWORD, browser_for, routes_of
from tests.support.visits import add_camera, analysed, at_the_car

# A route that is not here must refuse a house-sitter. One that is here must hide the indoor camera.
FOR_SITTERS = {
    *(
        ("GET", f"/api/{name}")
        for name in ("session", "mode", "snoozes", "cameras", "live", "feed", "search")
    ),
    *(("GET", f"/api/{name}") for name in ("events", "events.csv", "events.json", "activity")),
    *(("GET", f"/api/{name}") for name in ("recap", "alerts", "standing", "gaps")),
    *(("PUT", f"/api/{name}") for name in ("password", "mode", "snoozes")),
    ("DELETE", "/api/session"),
}
OF_ONE_CAMERA = {
    *(("GET", f"/api/events/1{rest}") for rest in ("", "/media/1", "/tracks/1/picture")),
    ("PATCH", "/api/events/1"),
    ("GET", "/api/cameras/1/picture"),
}


def sitter_for(**span):
    return {
        "name": "Sitter",
        "role": "sitter",
        "expires_at": (datetime.now(UTC) + timedelta(**span)).isoformat(),
    }


@asynccontextmanager
async def signed_in(product, setup):
    account = await product.send("POST", "/api/accounts", setup)
    link = (await product.send("POST", f"/api/accounts/{account['id']}/link"))["link"]
    async with browser_for(product) as browser:
        (await browser.post("/api/session", json={"link": link.rpartition("/")[2]})).raise_for_status()
        yield browser


async def test_a_sitter_is_refused_on_every_route_that_is_not_meant_for_them(product):
    await analysed(
        product.container, await add_camera(product.container, "Nursery", "indoor"), datetime.now(UTC)
    )
    routes = {*routes_of(product), ("GET", "/openapi.json"), ("GET", "/api/events/01/audit")} - OPEN
    assert routes > FOR_SITTERS | OF_ONE_CAMERA
    async with signed_in(product, sitter_for(days=1)) as sitter:
        statuses = {route: (await sitter.request(*route)).status_code for route in routes - FOR_SITTERS}
        assert statuses == dict.fromkeys(statuses, 403) | dict.fromkeys(OF_ONE_CAMERA, 404)
        for path in (
            "live?camera=1",
            "live?camera=%2B1",
            "live?camera=1.0",
            "events/+1",
            "events/%D9%A1",
            "events/01",
        ):
            assert (await sitter.get(f"/api/{path}")).status_code in (403, 404), path
        assert (
            await sitter.put("/api/snoozes", json={"minutes": 5, "is_personal": False})
        ).status_code == 403
        assert (await sitter.put("/api/snoozes", json={"minutes": 5, "camera_id": 1})).status_code == 404


async def test_a_sitter_sees_nothing_of_an_indoor_camera(product, receiver, dead_url, monkeypatch):
    monkeypatch.setattr(stream, "PING_S", 0.5)
    container, now = product.container, datetime.now(UTC)
    inside, outside = await add_camera(container, "Nursery", "indoor"), await add_camera(container, "Drive")
    async with signed_in(product, sitter_for(days=1)) as sitter:
        await product.send("POST", "/api/channels", receiver.channel(name="Nursery phone"))
        await product.send("POST", "/api/channels", receiver.channel(account_id=1))
        await product.send("PUT", "/api/mode", {"mode": "away"})
        events = [
            await analysed(container, each, datetime.now(UTC), *at_the_car()) for each in (inside, outside)
        ]
        async with container.database.write() as session:
            span = {"since": now - timedelta(minutes=5), "until": now, "causes": ("offline",)}
            await add_gaps(session, [Gap(camera_id=each.id, camera="", **span) for each in (inside, outside)])
        await product.send("PATCH", "/api/cameras/1", {"url": dead_url, "enabled": True})
        await product.send("PUT", "/api/snooze", {"camera_id": inside.id, "minutes": 5})

        for path in (
            "cameras",
            "events",
            "events.csv",
            "events.json",
            "events?q=person",
            "recap",
            "alerts",
            "standing",
            "gaps",
        ):
            assert "Nursery" in (await product.http.get(f"/api/{path}")).text, path
            seen = (await sitter.get(f"/api/{path}")).text
            assert ("Drive" in seen, "Nursery" in seen, ".mp4" in seen and path == "cameras") == (
                True,
                False,
                False,
            ), path
        for path in ("health", "search?q=nursery", "events?camera_id=1", "snoozes"):
            telling = '"camera_id":1' if path == "snoozes" else "Nursery"
            assert telling in (await product.http.get(f"/api/{path}")).text, path
            assert telling not in (await sitter.get(f"/api/{path}")).text, path
        assert sum(sum(hour["counts"].values()) for hour in (await sitter.get("/api/activity")).json()) == 1
        assert [(await sitter.get(event.snapshot_url)).status_code for event in events] == [404, 200]

        async with asyncio.timeout(60), sitter.stream("GET", "/api/feed?after=0") as feed:
            heard = ""
            async for line in feed.aiter_lines():  # It ends once the sitter may see less.
                if "Drive" in line and "Drive" not in heard:
                    await product.send("PUT", "/api/cameras/2/zones", [{"name": "Hall", "kind": "indoor"}])
                heard += line
        assert ("Drive" in heard, "Nursery" in heard) == (True, False)
        assert (await sitter.get("/api/events")).json()["items"] == []

        smoke = await product.send("POST", "/api/sensors", {"name": "Loft", "kind": "smoke"})
        await product.send("PUT", f"/api/sensors/{smoke['id']}/state", {"on": True})
        assert [event["camera"] for event in (await sitter.get("/api/events")).json()["items"]] == ["Loft"]


async def test_a_sitters_sign_in_expires_and_can_be_extended(product):
    for wrong in (sitter_for(days=-1), {"name": "Sitter", "role": "sitter"}):
        assert (await product.http.post("/api/accounts", json=wrong)).status_code == 422
    async with signed_in(product, sitter_for(hours=1)) as sitter:
        await sitter.put("/api/password", json={"password": PASSWORD})
        with time_machine.travel(datetime.now(UTC) + timedelta(hours=2)):
            assert (await sitter.get("/api/events")).status_code == 401
            refused = await sitter.post("/api/session", json={"name": "Sitter", "password": PASSWORD})
            assert "expired" in refused.json()["detail"]
            await product.send("PUT", "/api/accounts/1", sitter_for(hours=1))
            assert (await sitter.get("/api/events")).status_code == 200
    refused = await product.http.post(
        "/api/channels", json={"name": "B", "url": "mqtt://127.0.0.1:9", "account_id": 1}
    )
    assert "whole house" in refused.json()["detail"]


async def test_an_adult_has_a_password_a_phone_and_a_snooze_of_their_own(product, receiver):
    await product.send("PUT", "/api/password", {"password": "the owner's own"})
    async with browser_for(product) as owner, signed_in(product, {"name": "Zoë"}) as adult:

        async def enter(**body):
            async with browser_for(product) as browser:
                await browser.post("/api/session", json=body)
                return (await browser.get("/api/session")).json().get("account", "refused")

        await owner.post("/api/session", json={"password": "the owner's own"})
        assert (await adult.put("/api/password", json={"password": PASSWORD})).status_code == 204
        assert (await owner.get("/api/session")).json()["account"] is None
        assert (await enter(name=" ZOË", password=PASSWORD))["name"] == "Zoë"
        assert await enter(password=PASSWORD) == "refused"
        assert await enter(name="Zoë", password="the owner's own") == "refused"
        assert await enter(name="Nobody", password="the owner's own") == "refused"
        assert (await product.http.post("/api/accounts", json={"name": "zoë"})).status_code == 409

        ways_to_own = [
            (method, path)
            for method, path in routes_of(product)
            if "backup" in path or "credentials" in path or ("accounts" in path and method != "GET")
        ]
        assert {(await adult.request(*route)).status_code for route in ways_to_own} == {403}
        assert (await adult.post("/api/channels", json=receiver.channel(account_id=1))).status_code == 201
        assert (await adult.post("/api/channels", json=receiver.channel(account_id=7))).status_code == 422

        await adult.put("/api/snoozes", json={"minutes": 5})
        await adult.put("/api/snooze", json={"minutes": 5})
        terms = [
            (each["is_personal"], each["account"], each["lets_critical_through"])
            for each in await product.get("/api/snoozes")
        ]
        assert terms == [(True, "Zoë", True), (False, None, False)]

        await product.send("DELETE", "/api/accounts/1")
        assert (await adult.get("/api/events")).status_code == 401
        assert (await product.get("/api/channels"), len(await product.get("/api/snoozes"))) == ([], 1)
