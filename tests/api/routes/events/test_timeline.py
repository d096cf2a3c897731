import codecs
import csv
import io
import json
from datetime import UTC, datetime, timedelta

from hearthwatch.domain.batches import MediaItem
from hearthwatch.store.media.index import index_media
from hearthwatch.video.images import decode_image
from tests.support.product import eventually
from tests.support.visits import NIGHT, NOON, add_camera, analysed, at_the_car, record

AWKWARD = "=1+1 <b>x</b>"


async def messages(reply):
    """Of the live feed, as its kind, id and data."""
    fields = {}
    async for line in reply.aiter_lines():
        if line:
            name, _, value = line.partition(": ")
            fields[name] = value
        elif fields["event"] != "ping":
            yield fields["event"], fields["id"], json.loads(fields["data"])


async def test_the_feed_shows_an_event_turn_final_and_catches_up_after_a_gap(product):
    camera = await add_camera(product.container)
    async with product.http.stream("GET", "/api/feed") as reply:
        feed = messages(reply)
        assert (await anext(feed))[0] == "reset"
        batch = await record(product.container, camera, NOON, closed=False)
        _, position, event = await anext(feed)
        assert event["status"] == "provisional"
    await product.service.analyzer.analyze_batch(batch.id, camera.id)
    async with product.http.stream("GET", "/api/feed", headers={"Last-Event-ID": position}) as reply:
        feed = messages(reply)
        assert (await anext(feed))[0] == "resumed"
        assert (await anext(feed))[2].items() >= {"id": event["id"], "status": "final"}.items()
        await product.send("DELETE", f"/api/events/{event['id']}")
        assert (await anext(feed))[::2] == ("deleted", {"id": event["id"]})
    assert list((product.container.settings.data_dir / "media").rglob("*.jpg")) == []


async def test_exports_follow_the_filter_and_keep_a_name_as_text(product):
    camera = await add_camera(product.container, AWKWARD, "driveway")
    await analysed(product.container, camera, NIGHT, *at_the_car())
    await analysed(product.container, camera, NOON)
    exported = (await product.http.get("/api/events.csv?level=high")).content
    assert exported.startswith(codecs.BOM_UTF8)
    (row,) = csv.DictReader(io.StringIO(exported.decode("utf-8-sig")))
    assert (row["camera"], row["risk_score"], row["labels"]) == (f"'{AWKWARD}", "71", "person")
    assert await product.get("/api/events.json") == await product.events()
    assert [event["camera"] for event in await product.events()] == [AWKWARD] * 2


async def test_pictures_come_in_sizes_and_clips_in_ranges(product):
    container, clip = product.container, bytes(range(100))
    event = await analysed(container, await add_camera(container), NOON)
    small = await product.http.get(event.snapshot_url, params={"size": 64})
    assert decode_image(small.content, "small").shape == (36, 64, 3)
    item = MediaItem(event.batch_id, "clip.mp4", "clip", NOON)
    await container.media.put(item.key, clip)
    async with container.database.write() as session:
        await index_media(session, [(item, len(clip))])
    url = (await product.get(f"/api/events/{event.id}"))["clip_url"]
    for wanted, status, content in [
        ("", 200, clip),
        ("bytes=10-19", 206, clip[10:20]),
        ("bytes=90-", 206, clip[90:]),
        ("bytes=-5", 206, clip[-5:]),
        ("bytes=100-", 416, b""),
    ]:
        reply = await product.http.get(url, headers={"Range": wanted})
        assert (reply.status_code, reply.content) == (status, content)
    assert (
        await product.http.get(f"/api/events/{event.id}/media/..%2F..%2Fhearthwatch.db")
    ).status_code == 404


async def test_when_the_clocks_go_back_both_half_past_ones_are_kept_in_order(product):
    await product.send("PATCH", "/api/home", {"time_zone": "America/New_York"})
    camera, first = await add_camera(product.container), datetime(2026, 11, 1, 5, 30, tzinfo=UTC)
    for moment in (first + timedelta(hours=1), first):
        await analysed(product.container, camera, moment)
    events = await product.events()
    assert [event["started_at"] for event in events] == ["2026-11-01T06:30:00Z", "2026-11-01T05:30:00Z"]
    assert all("quiet_hours" in [line["code"] for line in event["evidence"]] for event in events)
    hours = await product.get("/api/activity", day="2026-11-01")
    assert [hour["counts"]["low"] for hour in hours] == [0, 1, 1] + [0] * 22


async def test_context_is_set_over_http_and_changes_the_next_score(product):
    camera, cleaner = await add_camera(product.container), {"start": "09:00", "end": "13:00", "days": [1]}
    await product.send("PUT", f"/api/cameras/{camera.id}/zones", [{"name": "Path", "kind": "entry"}])
    assert (await analysed(product.container, camera, NOON)).zones == ("Path",)
    visit = await product.send("POST", "/api/household/visits", {"name": "Cleaner", "hours": cleaner})
    expected = await analysed(product.container, camera, NOON + timedelta(days=7))
    assert [match.name for match in expected.matches] == ["Cleaner"]
    await product.send("DELETE", f"/api/household/visits/{visit['id']}")
    await product.send("PUT", "/api/mode", {"mode": "away"})
    away = await analysed(product.container, camera, datetime.now(UTC))
    assert (away.mode, away.matches) == ("away", ())


async def test_metrics_count_events(product):
    await record(product.container, await add_camera(product.container, "Door"), NOON)

    async def counted():
        return (
            'hearthwatch_events_total{camera="Door",level="low"} 1.0'
            in (await product.http.get("/metrics")).text
        )

    await eventually(counted)
