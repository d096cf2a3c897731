"""Changing or removing something loses nothing, and leaves the past true."""

from datetime import UTC, datetime

import pytest

from hearthwatch.store.repositories import cameras
from tests.store.maintenance.test_retention import aged
from tests.support.product import eventually, running
from tests.support.visits import NIGHT, NOON, add_camera, analysed, at_the_car

DOOR = {"name": "Door", "enabled": False, "url": "rtsp://admin:sesame@127.0.0.1:9/small"}


@pytest.fixture
async def home(database_url):
    async with running(database_url=database_url) as product:
        yield product


async def test_a_password_outlasts_a_new_path_and_serves_the_large_stream(product):
    shown = (await product.send("POST", "/api/cameras", DOOR))["url"]
    change = {"url": shown.replace("small", "sub"), "large_url": shown.replace("small", "main")}
    await product.send("PATCH", "/api/cameras/1", change)
    moved = await product.http.patch("/api/cameras/1", json={"url": shown.replace("127.0.0.1", "127.0.0.2")})
    assert (moved.status_code, moved.json()["fields"][0]["path"]) == (422, ["password"])
    async with product.container.database.read() as session:
        camera = await cameras.get_camera(session, 1)
    assert (camera.url, camera.large_url) == tuple(
        DOOR["url"].replace("small", each) for each in ("sub", "main")
    )


@pytest.mark.parametrize(
    ("path", "field", "first"),
    [("/api/cameras/1", "zones", [{"name": "Step", "kind": "entry"}]), ("/api/alerting", "rules", [{}])],
)
async def test_a_list_that_has_changed_since_it_was_read_is_not_overwritten(path, field, first, product):
    await product.send("POST", "/api/cameras", DOOR)
    was = {field: (await product.get(path))[field]}
    saved = await product.send("PATCH", path, {field: first, "was": was})
    assert (await product.http.patch(path, json={field: [], "was": was})).status_code == 409
    assert (await product.get(path))[field] == saved[field]
    await product.send("PATCH", path, {field: [], "was": {field: saved[field]}})


@pytest.mark.parametrize(
    ("change", "path", "message"),
    [
        ({"zones": [{"name": " ", "kind": "yard"}]}, ["zones", 0, "name"], "This cannot be empty"),
        ({"note": "x" * 2001}, ["note"], "Use at most 2000 characters"),
        ({"name": "a\0"}, ["name"], "This holds a control character"),
        ({"aspect": "wide"}, ["aspect"], "Give the picture's width and height, such as 16:9"),
        ({"name": "Driveway"}, ["name"], "There is already a camera called Driveway"),
        ({"large_url": "main"}, ["large_url"], "This address must begin with rtsp://, rtmp:// or http://"),
    ],
)
async def test_a_refusal_names_its_field_in_an_owners_words(change, path, message, product):
    await product.send("POST", "/api/cameras", DOOR)
    await add_camera(product.container)
    reply = await product.http.patch("/api/cameras/1", json=change)
    assert reply.json()["fields"] == [{"path": path, "message": message}]


async def test_a_date_out_of_range_is_named_so(product):
    reply = await product.http.get("/api/recap?day=0653-08-27")
    assert reply.json()["fields"] == [{"path": ["day"], "message": "This date is too early"}]


async def test_old_events_bear_todays_names_and_are_found_by_both(home):
    camera = await add_camera(home.container, "Front door")
    visit = {"name": "Cleaner", "hours": {"start": "09:00", "end": "17:00"}}
    visit_id = (await home.send("POST", "/api/household/visits", visit))["id"]
    old = await analysed(home.container, camera, NOON)
    await home.send("PATCH", f"/api/cameras/{camera.id}", {"name": "Porch cam"})
    await home.send("PUT", f"/api/household/visits/{visit_id}", visit | {"name": "Gardener"})
    new = await analysed(home.container, camera, NIGHT)
    event = await home.get(f"/api/events/{old.id}")
    assert (event["camera"], event["matches"][0]["name"]) == ("Porch cam", "Gardener")
    found = [
        [each["id"] for each in await home.events(q=q)]
        for q in ("front door", "porch cam", "cleaner", "gardener")
    ]
    assert found == [[old.id, new.id]] * 2 + [[old.id]] * 2


async def test_a_removed_channels_deliveries_stay_on_record(home, receiver):
    channel = await home.send("POST", "/api/channels", receiver.channel())
    await analysed(home.container, await add_camera(home.container), NIGHT, *at_the_car())
    await home.container.dispatcher.deliver_due()
    await eventually(lambda: receiver.alerts)
    await home.send("DELETE", f"/api/channels/{channel['id']}")
    [delivery] = (await home.get("/api/alerts"))[-1]["deliveries"]
    assert (delivery["channel"], delivery["state"]) == ("Phone (removed)", "sent")


async def test_the_steps_of_the_set_up_stay_on_offer_until_done_or_declined(product, receiver):
    await product.send("PUT", "/api/password", {"password": "long enough"})
    await product.send("POST", "/api/channels", receiver.channel())
    await product.send("POST", "/api/first-run/settled", {"steps": ["time", "zone"]})
    assert (await product.get("/api/first-run"))["left"] == ["camera", "entry", "phone"]


async def test_new_limits_say_first_what_they_would_delete(home):
    camera = await add_camera(home.container)
    for days, level, marks in [
        (10, "low", {"feedback": "more_serious"}),
        (10, "high", {}),
        (10, "high", {"kept": True}),
        (5, "low", {}),
        (1, "low", {}),
    ]:
        await aged(home.container, camera, days, level, **marks)

    async def told(**limits):
        return (await home.send("POST", "/api/impact", {"retention": limits}))["sentences"]

    assert await told(event_days=7, media_days={"low": 3}) == [
        "2 events, including 1 alarm and 1 marked “More serious”, will be deleted for good, with all "
        "pictures and clips.",
        "1 event will lose all pictures and clips.",
        "Pictures and clips go with their event, so none will be kept for over 7 days.",
    ]
    assert await told(event_days=400, recording_days=2) == []
    assert "of pictures and clips will go" in (await told(media_gb=1e-9))[0]


async def test_the_recap_says_what_was_dismissed(product):
    event = await analysed(product.container, await add_camera(product.container), datetime.now(UTC))
    await product.send("PATCH", f"/api/events/{event.id}", {"feedback": "false_alarm"})
    assert (
        "You marked 1 event as a false alarm or as your own."
        in (await product.get("/api/recap"))["sentences"]
    )
