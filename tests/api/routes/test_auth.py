import re
from datetime import UTC, datetime, timedelta
from unittest.mock import AsyncMock

import httpx
import pytest
import time_machine

from hearthwatch.api.app import create_app
from hearthwatch.api.routes.inspections.ask import InspectionService
from hearthwatch.store.repositories.access import credentials
from tests.support.product import TOKEN, running
from tests.support.visits import NOON, add_camera, analysed

OPEN = {
    ("GET", "/api/health"),
    *(("POST", f"/api/{name}") for name in ("session", "replies", "presence/1/1")),
}
PASSWORD = "correct horse"


def routes_of(product):
    paths = create_app(product.service).openapi()["paths"]
    return [(method.upper(), re.sub(r"\{\w+\}", "1", path)) for path in paths for method in paths[path]]


def browser_for(product, **headers):
    return httpx.AsyncClient(base_url=product.url, headers={"Origin": product.url} | headers, trust_env=False)


async def new_link(product):
    async with product.container.database.write() as session:
        return {"link": (await credentials.issue(session, "link", ""))[1]}


async def test_every_route_is_closed_without_credentials(product):
    event = await analysed(product.container, await add_camera(product.container), NOON)
    routes = {*routes_of(product), ("GET", event.snapshot_url), ("GET", "/openapi.json")} - OPEN
    assert {("GET", "/api/feed"), ("GET", "/metrics"), ("DELETE", "/api/events/1")} < routes
    wrong = [{}, {"Authorization": "Bearer"}, {"Authorization": "Bearer no"}]
    for headers in (*wrong, {"Cookie": f"hearthwatch_session={TOKEN}"}):
        async with browser_for(product, **headers) as stranger:
            assert {route for route in routes if (await stranger.request(*route)).status_code != 401} == set()


async def test_health_tells_a_stranger_nothing_about_the_home(product, dead_url):
    await product.send("POST", "/api/cameras", {"name": "Nursery", "url": dead_url})
    async with browser_for(product) as stranger:
        reply = await stranger.get("/api/health")
    assert reply.json()["status"] == "degraded"
    assert "Nursery" not in reply.text
    assert "Nursery" in (await product.http.get("/api/health")).text


async def test_a_read_only_token_changes_nothing_and_can_be_revoked(product):
    issued = await product.send("POST", "/api/credentials", {"name": "Grafana", "read_only": True})
    assert issued["token"] not in (await product.http.get("/api/credentials")).text
    async with browser_for(product, Authorization=f"Bearer {issued['token']}") as dashboard:
        assert (await dashboard.get("/metrics")).status_code == 200
        changing = [route for route in set(routes_of(product)) - OPEN if route[0] != "GET"]
        assert {(await dashboard.request(*route)).status_code for route in changing} == {403}
        await product.send("DELETE", f"/api/credentials/{issued['id']}")
        assert (await dashboard.get("/metrics")).status_code == 401


async def test_a_link_works_once_and_signing_out_ends_the_session(product):
    link = await new_link(product)
    async with browser_for(product) as browser:
        cookie = (await browser.post("/api/session", json=link)).headers["Set-Cookie"]
        assert {"HttpOnly", "SameSite=strict"} <= set(cookie.split("; "))
        assert (await browser.get("/api/events")).status_code == 200
        assert (await browser.post("/api/session", json=link)).status_code == 401
        await browser.delete("/api/session")
        assert (await browser.get("/api/events", headers={"Cookie": cookie.split(";")[0]})).status_code == 401


async def test_a_password_is_hashed_signs_others_out_and_cannot_be_guessed_quickly(product):
    async with browser_for(product) as old, browser_for(product) as new:
        assert (await new.post("/api/session", json={"password": ""})).status_code == 401
        await old.post("/api/session", json=await new_link(product))
        await product.send("PUT", "/api/password", {"password": PASSWORD})
        assert (await old.get("/api/events")).status_code == 401
        assert (await new.post("/api/session", json={"password": PASSWORD})).status_code == 204
        guesses = [(await old.post("/api/session", json={"password": "guess"})).status_code for _ in range(7)]
        assert (guesses[0], guesses[-1]) == (401, 429)
    async with product.container.database.read() as session:
        assert (await credentials.PASSWORD.load(session)).argon2_hash.startswith("$argon2id$")


async def test_a_browser_needs_the_old_password_unless_it_has_just_come_by_a_link(product):
    await product.send("PUT", "/api/password", {"password": PASSWORD})
    token = (await product.send("POST", "/api/credentials", {"name": "Script"}))["token"]
    async with (
        browser_for(product) as browser,
        browser_for(product, Authorization=f"Bearer {token}") as script,
    ):

        async def change(client, **more):
            return (await client.put("/api/password", json={"password": PASSWORD} | more)).status_code

        assert await change(script) == 204
        await browser.post("/api/session", json=await new_link(product))
        assert await change(browser) == 204
        with time_machine.travel(datetime.now(UTC) + timedelta(minutes=16)):
            assert await change(browser) == 403
        await browser.post("/api/session", json={"password": PASSWORD})
        assert await change(browser, old_password="guess") == 403
        assert await change(browser, old_password=PASSWORD) == 204
        assert (await script.get("/api/events")).status_code == 200
        assert await change(browser, old_password=PASSWORD, revoke_tokens=True) == 204
        assert (await script.get("/api/events")).status_code == 401


async def test_the_apps_own_shutdown_runs(monkeypatch):
    monkeypatch.setattr(InspectionService, "aclose", closed := AsyncMock())
    async with running() as product:
        await product.events()
    closed.assert_awaited_once()


async def test_other_sites_and_other_host_names_are_refused(product):
    async with browser_for(product) as browser:
        await browser.post("/api/session", json=await new_link(product))

        async def switch(**headers):
            return (await browser.put("/api/mode", json={"mode": "away"}, headers=headers)).status_code

        assert await switch() == 200
        assert await switch(Origin="http://elsewhere.example") == await switch(Origin="null") == 403
        assert await switch(Host="rebound.example", Origin="http://rebound.example") == 400
        del browser.headers["Origin"]
        assert await switch() == 403
        policy = (await browser.get("/")).headers["Content-Security-Policy"]
    assert "default-src 'self'" in policy
    assert "unsafe" not in policy


@pytest.mark.parametrize("size", [2_000_000, None])
async def test_too_large_a_body_is_refused_whether_or_not_it_declares_its_length(product, size):
    async def chunks():
        for _ in range(20):
            yield b" " * 100_000

    headers = {"Content-Type": "application/json"} | ({"Content-Length": str(size)} if size else {})
    reply = await product.http.post("/api/cameras", content=chunks(), headers=headers)
    assert (reply.status_code, reply.json()["detail"]) == (413, "The request is larger than 1 MB")


async def test_only_routes_that_take_files_take_a_large_form(product):
    accepted, take_files = set(), set()
    for path, methods in create_app(product.service).openapi()["paths"].items():
        if "post" in methods:
            address = re.sub(r"\{\w+\}", "1", path)
            if any("form" in kind for kind in methods["post"].get("requestBody", {}).get("content", ())):
                take_files.add(path)
            if (await product.http.post(address, files={"other": bytes(1_000_001)})).status_code != 413:
                accepted.add(path)
    assert accepted == take_files


async def test_secrets_reach_no_reply_metric_audit_or_log_and_files_are_private(
    scripted_model, caplog, dead_url
):
    host = dead_url.removeprefix("http://")
    secret, scripted_model.api_key = "s3cr3t", "another"
    async with running(nemotron_url=scripted_model.url, nemotron_api_key=secret) as product:
        camera = {"name": "Door", "url": f"rtsp://admin:{secret}@{host}/?token={secret}"}
        texts = [
            (await product.http.post(path, json=body)).text
            for path, body in [
                ("/api/cameras", camera),
                ("/api/cameras", camera | {"name": ""}),
                ("/api/cameras", camera | {"url": f"ftp://admin:{secret}@{host}/"}),
                ("/api/cameras/preview", camera),
            ]
        ]
        await analysed(product.container, await add_camera(product.container), NOON)
        reading = [path for method, path in routes_of(product) if method == "GET" and path != "/api/feed"]
        texts += [(await product.http.get(path)).text for path in reading]
        data_dir = product.container.settings.data_dir
        assert [path for path in (data_dir, *data_dir.rglob("*")) if path.stat().st_mode & 0o077] == []
    assert "Door" in "".join(texts)
    assert [text for text in (*texts, caplog.text) if secret in text or TOKEN in text] == []
