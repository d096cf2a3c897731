"""Segments in the database: events' clips, retention, backups, and what a crash or a restore leaves."""

import io
import sqlite3
from datetime import UTC, datetime, timedelta

import av
import pytest
import time_machine

from hearthwatch.domain.errors import StorageError
from hearthwatch.domain.recording import Stream
from hearthwatch.recording.clip_copies import ClipCopier
from hearthwatch.recording.folder import MARKER, RecordingFolder
from hearthwatch.recording.retention import RecordingRetention
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.storage_factory import backup_contents
from hearthwatch.store.maintenance import backup, retention
from hearthwatch.store.media import segments
from hearthwatch.store.repositories.events import change_event, get_event
from tests.support.product import eventually, running, settings_for
from tests.support.recorded import put_on_record, span
from tests.support.visits import NIGHT, Subject, add_camera, analysed, at_the_car
from tests.video.making import WIDTH, drawn, index_of, write_video

HOUR = timedelta(hours=1)
LONG_AGO = datetime.now(UTC).replace(hour=1, minute=0, second=0, microsecond=0) - timedelta(days=3)


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    """20 s, in which each picture tells its number."""
    return write_video(tmp_path_factory.mktemp("video") / "a.mp4", drawn(40), fps=2, options={"g": "2"})


def pictures_in(data):
    with av.open(io.BytesIO(data)) as container:
        return [frame.to_ndarray(format="bgr24") for frame in container.decode(video=0)]


async def hours_recorded(container, camera):
    """Also checks that the files are those of the rows."""
    found = await container.recordings.segments(camera.id, span(-60, 40 * 3600, LONG_AGO))
    folder = container.recordings.folder
    assert set(map(folder.final_path, found)) == set(folder.path.glob("[0-9o]*/**/*.mp4"))
    return [(each.span.since - LONG_AGO) // HOUR for each in found]


async def limit(container, **limits):
    async with container.database.write() as session:
        await retention.RETENTION.change(session, lambda old: old.model_copy(update=limits))


async def test_an_event_is_a_span_whose_clip_is_cut_when_asked_for_and_goes_with_it(product, video):
    camera = await add_camera(product.container, 'Side/"gate" é')
    event = await analysed(product.container, camera, NIGHT + timedelta(seconds=8), Subject(4))
    await put_on_record(product.container, camera, NIGHT, video, always=False)
    shown = await product.get(f"/api/events/{event.id}")
    assert shown["clip_started_at"] == "2026-01-13T02:00:05Z"
    assert not list(product.container.settings.data_dir.glob("media/**/*.mp4"))
    reply = await product.http.get(shown["clip_url"])
    assert [index_of(each) for each in pictures_in(reply.content)][:19] == list(range(10, 29))
    assert reply.headers["content-disposition"].endswith("Side%20gate%20%C3%A9%202026-01-13%2002.00.05.mp4")
    part = await product.http.get(shown["clip_url"], headers={"Range": "bytes=10-19"})
    assert (part.status_code, part.content) == (206, reply.content[10:20])

    await product.send("DELETE", f"/api/events/{event.id}")
    await eventually(lambda: not list(product.container.recordings.folder.path.glob("[0-9]*/*/*.mp4")))


async def test_the_large_stream_serves_only_where_it_has_all_of_a_clip(product, video, tmp_path):
    camera = await add_camera(product.container)
    large = [each.repeat(2, 0).repeat(2, 1) for each in drawn(20)]
    await put_on_record(
        product.container,
        camera,
        NIGHT,
        write_video(tmp_path / "large.mp4", large, fps=2),
        stream=Stream.LARGE,
    )
    await put_on_record(product.container, camera, NIGHT, video)

    async def width(until_s, **more):
        query = {"from": NIGHT.isoformat(), "to": span(0, until_s).until.isoformat()} | more
        reply = await product.http.get(f"/api/cameras/{camera.id}/recording.mp4", params=query)
        return pictures_in(reply.content)[0].shape[1] if reply.is_success else reply.status_code

    assert [await width(9), await width(15), await width(9, stream="small")] == [2 * WIDTH, WIDTH, WIDTH]
    assert [await width(0), await width(4000), await width(99, **{"from": "2026-01-13T02:01:00Z"})] == [
        422,
        422,
        404,
    ]


@pytest.mark.slow
async def test_quiet_hours_go_first_and_alarms_last(container_on_both, video):
    container = container_on_both
    camera = await add_camera(container)
    visits = {0: at_the_car(12), 1: (Subject(4),), 3: (Subject(4),)}
    events = {
        hour: await analysed(container, camera, LONG_AGO + hour * HOUR, *who) for hour, who in visits.items()
    }
    assert [each.risk_level for each in events.values()] == ["high", "low", "low"]
    for hour in range(5):
        await put_on_record(container, camera, LONG_AGO + hour * HOUR, video)
    async with container.database.write() as session:
        await change_event(session, events[3].id, kept=True)
        each_gb = await segments.recorded_bytes(session, container.recordings.folder.identify()) / 5e9
    sweeper, left = RecordingRetention(container.database, container.recordings.folder), []
    with time_machine.travel(datetime.now(UTC) + HOUR):
        for room in (4.5, 3.5, 0.5):
            await limit(container, recording_gb=room * each_gb)
            await sweeper.sweep()
            left.append(await hours_recorded(container, camera))
        await ClipCopier(container.recordings, container.media, copies_all=False).catch_up()
        await sweeper.sweep()
    assert [*left, await hours_recorded(container, camera)] == [[0, 1, 3, 4], [0, 1, 3], [0, 3], []]
    async with container.database.read() as session:
        assert [bool((await get_event(session, each.id)).clip) for each in events.values()] == [
            True,
            False,
            True,
        ]
    assert len(list(container.settings.data_dir.glob("media/*/*/clip.mp4"))) == 2


async def test_video_expires_by_days_unless_it_shows_an_event(container_on_both, video):
    container = container_on_both
    camera = await add_camera(container)
    await analysed(container, camera, LONG_AGO, Subject(4))
    for hour, always in ((0, False), (1, True), (2, False), (30, True)):
        await put_on_record(container, camera, LONG_AGO + hour * HOUR, video, always=always)
    sweeper = RecordingRetention(container.database, container.recordings.folder)
    await limit(container, recording_days=3)
    await sweeper.sweep()
    assert await hours_recorded(container, camera) == [0, 1, 2, 30], "an event may yet claim them"
    with time_machine.travel(LONG_AGO + timedelta(days=4, hours=1)):
        await sweeper.sweep()
        assert await hours_recorded(container, camera) == [0, 30]
    with time_machine.travel(LONG_AGO + timedelta(days=900)):
        await sweeper.sweep()
        assert await hours_recorded(container, camera) == [0, 30], "a clock that leaps is not believed"


async def test_files_and_rows_that_were_parted_are_brought_together(container, video):
    camera = await add_camera(container)
    for hour in range(3):
        await put_on_record(container, camera, LONG_AGO + hour * HOUR, video)
    first, second, _ = await container.recordings.segments(camera.id, span(0, 3 * 3600, LONG_AGO))
    container.recordings.folder.final_path(first).unlink()
    async with container.database.write() as session:
        await segments.remove_segments(session, [second.id])
    await container.segments.audit()
    await container.segments.tick()
    assert await hours_recorded(container, camera) == [1, 2]


@pytest.mark.parametrize("closes_late", [False, True])
async def test_a_backup_holds_the_clips_but_not_the_recording(
    closes_late, container, video, tmp_path, monkeypatch
):
    """SQLite empties its log only as the last connection closes, and one may still be closing."""
    lingering, count_events = [], backup.count_events

    async def count_and_linger(database):
        lingering.append(sqlite3.connect(database.file))
        lingering[-1].execute("SELECT count(*) FROM events").fetchall()
        return await count_events(database)

    if closes_late:
        monkeypatch.setattr(backup, "count_events", count_and_linger)
    camera = await add_camera(container)
    event = await analysed(container, camera, NIGHT + timedelta(seconds=8), Subject(4))
    await put_on_record(container, camera, NIGHT, video)
    await backup.back_up(
        backup_contents(container.settings, container.database, with_media=True), tmp_path / "a.zip"
    )
    monkeypatch.setattr(backup, "count_events", count_events)
    for connection in lingering:
        connection.close()
    async with Container(settings_for(data_dir=tmp_path / "new")) as new:
        await backup.restore(
            tmp_path / "a.zip", backup_contents(new.settings, new.database, with_media=True), tmp_path
        )
    async with running(data_dir=tmp_path / "new") as product:
        clip = await product.http.get((await product.get(f"/api/events/{event.id}"))["clip_url"])
        assert clip.is_success, clip.text
        assert index_of(pictures_in(clip.content)[0]) == 10
        day = {"from": NIGHT.isoformat(), "to": (NIGHT + HOUR).isoformat()}
        assert (await product.get(f"/api/cameras/{camera.id}/recording", **day))["recorded"] == []


def test_a_disk_that_is_not_mounted_is_not_taken_for_an_empty_one(tmp_path):
    (tmp_path / "data").mkdir()
    folder = RecordingFolder(tmp_path / "disk" / "video", tmp_path / "data")
    first = folder.identify()
    (tmp_path / "disk").rename(tmp_path / "unmounted")
    folder.path.mkdir(parents=True)
    with pytest.raises(StorageError, match="Mount its disk"):
        folder.identify()
    (folder.path / MARKER).touch()
    assert folder.identify() not in ("", first)
