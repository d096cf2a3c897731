from datetime import UTC, datetime, timedelta

import pytest
import time_machine

from hearthwatch.domain.errors import NotFoundError
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.workers.retention import RetentionWorker
from hearthwatch.store.maintenance import orphans, retention
from hearthwatch.store.media.disk_space import DiskUsage
from hearthwatch.store.media.index import load_media_items
from hearthwatch.store.repositories import events
from tests.alerts.test_rules import alerts, with_channels
from tests.support.product import settings_for
from tests.support.visits import add_camera, analysed

ROOMY = DiskUsage(free_bytes=10**11, total_bytes=10**12)


async def aged(container, camera, days, level, **columns):
    with time_machine.travel(datetime.now(UTC) - timedelta(days=days)):
        event = await analysed(container, camera, datetime.now(UTC))
    async with container.database.write() as session:
        return await events.change_event(session, event.id, risk_level=level, **columns)


async def what_is_left(container, made):
    left = []
    async with container.database.read() as session:
        for event in made:
            still = await events.event_of_batch(session, event.batch_id)
            files = [
                await container.media.get(item.key)
                for item in await load_media_items(session, event.batch_id)
            ]
            left.append("nothing" if still is None else "all" if files else "words")
    return left


async def test_by_age_and_level(container_on_both):
    container = container_on_both
    camera = await add_camera(container)
    table = [
        (13, "low", {}, "all"),
        (15, "low", {}, "words"),
        (15, "medium", {}, "all"),
        (31, "medium", {}, "words"),
        (100, "high", {}, "all"),
        (100, "low", {"feedback": "more_serious"}, "all"),
        (366, "critical", {}, "nothing"),
        (900, "low", {"kept": True}, "all"),
    ]
    made = [await aged(container, camera, days, level, **columns) for days, level, columns, _ in table]
    old_footage = await analysed(container, camera, datetime.now(UTC) - timedelta(days=900))
    await RetentionWorker(container).sweep(ROOMY)
    assert await what_is_left(container, [*made, old_footage]) == [*(row[-1] for row in table), "all"]
    assert len(list(container.media.folder.rglob("*.jpg"))) == 6


async def test_by_size_the_oldest_low_risk_media_goes_first(bucket):
    async with Container(settings_for(media_bucket=bucket)) as container:
        camera = await add_camera(container)
        order = [(12, "high"), (11, "medium"), (3, "low"), (2, "low"), (1, "high")]
        made = [await aged(container, camera, days, level) for days, level in order]
        async with container.database.read() as session:
            each = await retention.media_bytes(session) / len(made)
            [first_to_go] = await load_media_items(session, made[2].batch_id)
        kept = []
        for room_for in (4.5, 3.5, 2.5, 0.1):
            async with container.database.write() as session:
                limit = {"media_gb": each * room_for / 1e9}
                await retention.RETENTION.change(
                    session, lambda old, limit=limit: old.model_copy(update=limit)
                )
            await RetentionWorker(container).sweep(ROOMY)
            kept.append([int(left == "all") for left in await what_is_left(container, made)])
        assert kept == [[1, 1, 0, 1, 1], [1, 1, 0, 0, 1], [1, 0, 0, 0, 1], [0, 0, 0, 0, 1]]
        with pytest.raises(NotFoundError):
            await container.media.get(first_to_go.key)


async def test_a_filling_disk_is_told_once(container):
    await with_channels(container, rules=())
    camera = await add_camera(container)
    made = [await aged(container, camera, days, "low") for days in (3, 2, 1)]
    for _ in range(2):
        await RetentionWorker(container).sweep(DiskUsage(free_bytes=2 * 10**9 - 1, total_bytes=10**12))
    assert await what_is_left(container, made) == ["words", "words", "all"]
    assert [alert.title for alert in await alerts(container)] == ["The disk is filling"]


async def test_a_clock_that_leaps_ahead_deletes_nothing_until_it_has_held_for_a_day(container):
    made = [await aged(container, await add_camera(container), 1, "high")]
    left = []
    for days in (0, 4000, 4000.9, 0, 4000, 4001.1):
        with time_machine.travel(datetime.now(UTC) + timedelta(days=days)):
            await RetentionWorker(container).sweep(ROOMY)
        left += await what_is_left(container, made)
    assert left == ["all"] * 5 + ["nothing"]


async def test_limits_change_one_at_a_time(product):
    await product.send("PATCH", "/api/retention", {"media_days": {"low": 3}, "media_gb": 50})
    await product.send("PATCH", "/api/retention", {"media_days": {"high": 400}})
    assert (await product.get("/api/storage"))["retention"] == {
        "media_days": {"low": 3, "medium": 30, "high": 400, "critical": 365},
        "event_days": 365,
        "media_gb": 50,
        "recording_days": 7,
        "recording_gb": None,
    }


@pytest.mark.parametrize("in_bucket", [False, True])
async def test_orphans_go_unless_they_are_young_or_seem_to_be_someone_elses(in_bucket, request, monkeypatch):
    settings = settings_for(media_bucket=request.getfixturevalue("bucket") if in_bucket else None)
    async with Container(settings) as container:
        media, now, shard = container.media, datetime.now(UTC), "a"
        strays = {f"aa/{'a' * 32}/snapshot.jpg", f"ab/ab{'0' * 30}/.partial"}
        for key in (*strays, "albums/2026/holiday.jpg"):
            await media.put(key, b"picture")

        async def strays_left(days_later):
            await orphans.delete_orphans(container.database, media, shard, now + timedelta(days=days_later))
            return strays & set(await media.modified_times(shard))

        assert await strays_left(2) == strays, "a new database knows nothing of them"
        with time_machine.travel(now - timedelta(minutes=5)):
            event = await analysed(container, await add_camera(container), now, batch_id="a" * 32)
        assert await strays_left(0) == strays
        with monkeypatch.context() as patch:
            patch.setattr(orphans, "MAX_PLAUSIBLE", 1)
            assert await strays_left(2) == strays
        assert await strays_left(2) == set()
        assert await what_is_left(container, [event]) == ["all"]
        assert await media.get("albums/2026/holiday.jpg")
