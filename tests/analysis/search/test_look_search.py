"""With the real image model, on events that were stored before there was one."""

from datetime import UTC, datetime, timedelta

from hearthwatch.analysis.search import backfill
from hearthwatch.analysis.search.backfill import PictureBackfill
from hearthwatch.models.catalogue import ModelCache, default_folder
from hearthwatch.runtime.offline.file_analysis import FileJob, open_file_analysis
from hearthwatch.store.repositories.looks import load_looks
from hearthwatch.video.images import decode_image
from tests.support.product import running, settings_for
from tests.support.shared import SHARED, needs_shared

CLIPS = ("fox_by_ivy_ir", "courier_drops_parcels", "man_lifts_dog_at_doorbell", "dog_nose_covers_doorbell")
AT = datetime(2026, 1, 13, 2, tzinfo=UTC)


@needs_shared
async def test_old_events_are_found_by_their_looks_and_nothing_that_was_never_there(monkeypatch):
    ModelCache(default_folder()).pull("siglip2-base")
    async with open_file_analysis(settings_for(), save=True) as analysis:
        for day, name in enumerate(CLIPS):
            await analysis.analyze(
                FileJob(SHARED / "clips" / f"{name}.mp4", AT + timedelta(days=day, hours=4 * day))
            )
    monkeypatch.setattr(backfill, "WORK_FOR_S", 600)
    async with running(embedded_models="installed") as product:
        container = product.container
        await PictureBackfill(container.database, container.media, container.image).work()

        async def found(path, **query):
            return [
                each["event"]["camera"]
                for each in (await product.get(f"/api/search/{path}", **query))["items"]
            ]

        assert (await found("pictures", q="a courier in a hi-vis vest"))[0] == CLIPS[1]
        assert (await found("pictures", q="a man with a dog"))[0] == CLIPS[2]
        assert await found("pictures", q="a man with a dog on 15 January 2026") == [CLIPS[2]]
        assert await found("pictures", q="a man with a dog on 14 January 2026") == []
        assert await found("pictures", q="a man with a dog", camera_id=3) == [CLIPS[2]]
        assert await found("pictures", q="a man with a dog", to_time="11:00") == [CLIPS[2]]
        assert [await found("pictures", q=q) for q in ("a tractor", "a snowman", "last night")] == [[]] * 3

        assert len(await found("pictures", q="a tractor", nearest=True)) == 3

        [match] = (await product.get("/api/search/pictures", q="a man with a dog", camera_id=3))["items"]
        picture = (await product.http.get(match["picture_url"])).content
        assert min(decode_image(picture, "match").shape[:2]) > 100
        like = await product.get("/api/search/similar", event_id=match["event"]["id"])
        assert (like["items"][0]["event"]["camera"], like["is_guess"]) == (CLIPS[3], True)
        assert (await found("similar", look_id=match["look_id"]))[0] == CLIPS[3]
        assert (await found("similar", recorded_by=3, recorded_at=match["at"]))[0] in CLIPS[2:]
        uploaded = await product.http.post("/api/search/similar", files={"picture": picture})
        assert uploaded.json()["items"][0]["event"]["camera"] == CLIPS[2]
        async with container.database.read() as session:
            assert await load_looks(session, match["event"]["batch_id"]) == [], "no score may rest on them"


@needs_shared
async def test_a_fox_that_the_detector_misses_is_a_quiet_event_and_is_found():
    ModelCache(default_folder()).pull("siglip2-base")
    async with open_file_analysis(settings_for(embedded_models="installed"), save=True) as analysis:
        for name in ("fox_under_fence_ir", "rain_in_yard"):
            await analysis.analyze(FileJob(SHARED / "clips" / f"{name}.mp4", AT))
    async with running(embedded_models="installed") as product:
        [event] = (await product.get("/api/events"))["items"]
        [match] = (await product.get("/api/search/pictures", q="a fox"))["items"]
        assert (await product.get("/api/search/pictures", q="a horse"))["items"] == []
    assert (event["risk_level"], match["event"]["id"]) == ("low", event["id"])
    assert "animal" in event["summary"]


async def test_without_the_image_model_it_says_what_is_missing(product):
    reply = await product.http.get("/api/search/pictures?q=a+fox")
    assert (reply.status_code, "models pull siglip2-base" in reply.json()["detail"]) == (503, True)
