"""A live camera's pipeline under faults, fed with made-up tracks."""

import asyncio
import queue
import sqlite3
import threading
from contextlib import asynccontextmanager, closing
from dataclasses import dataclass, field, replace
from datetime import timedelta
from types import SimpleNamespace

import numpy as np
import pytest

from hearthwatch.cameras import enlarging, pipeline
from hearthwatch.cameras.batcher import Batcher
from hearthwatch.cameras.pipeline import CameraPipeline
from hearthwatch.domain.batches import BatchState
from hearthwatch.domain.errors import ModelUnavailableError
from hearthwatch.domain.states import CameraCondition
from hearthwatch.domain.tracks import Label, TrackedObject
from hearthwatch.store.media.index import load_media_items
from hearthwatch.store.repositories.batches import find_batch
from hearthwatch.store.repositories.events import load_events
from hearthwatch.video.frames import SampledFrame, StillPixels
from hearthwatch.video.images import decode_image
from tests.support.product import eventually, running
from tests.support.visits import CAR, NIGHT, add_camera, at_the_car, standing_at, update_of

PIXELS = StillPixels(np.zeros((90, 160, 3), np.uint8))


@dataclass
class Scripted:
    """Stands in for a camera's source, perception and tamper monitor."""

    queued: queue.Queue = field(default_factory=queue.Queue)
    t_s: int = 0
    first_seen_s: dict = field(default_factory=dict)
    failures: pipeline.FrameFailures = field(default_factory=pipeline.FrameFailures)
    camera_shift = None
    is_quiet = False

    def show(self, seconds, *people, condition=CameraCondition.OK, error=None):
        for _ in range(seconds):
            self.t_s += 1
            self.queued.put((self.t_s, people, condition, error))

    def frames(self):
        for t_s, *shown in iter(self.queued.get, None):
            self.people, self.condition, self.error = shown
            yield SampledFrame(PIXELS, t_s, t_s, captured_at=NIGHT + timedelta(seconds=t_s))

    def process(self, frame):
        if self.error:
            raise self.error
        since = {n: self.first_seen_s.setdefault(n, frame.t_s) for n in self.people}
        people = [TrackedObject(n, Label.PERSON, standing_at(0.52), 0.9, since[n], True) for n in since]
        return [*people, TrackedObject(99, Label.CAR, CAR, 0.9, 0, True, parked=True)]


@asynccontextmanager
async def watched(container, enlarge=None):
    camera, script = await add_camera(container), Scripted()
    await container.fallback.refresh()
    tamper = SimpleNamespace(process=lambda *_: script.condition)
    batcher = Batcher(camera.id, enlarge=enlarge)
    script.pipeline = CameraPipeline(
        script.frames(), script, tamper, batcher, container.batch_writer(), lambda *_: None, script.failures
    )
    task = asyncio.create_task(script.pipeline.run(live=True))
    try:
        yield script
        script.queued.put(None)
        await asyncio.wait_for(task, 90)
    finally:
        task.cancel()


@asynccontextmanager
async def stopped(postgres, _):
    await asyncio.to_thread(postgres.server.stop)
    try:
        yield
    finally:
        await asyncio.to_thread(postgres.server.start)


@asynccontextmanager
async def read_only(postgres, _):
    async def switch(value):
        for statement in (
            f"ALTER SYSTEM SET default_transaction_read_only = {value}",
            "SELECT pg_reload_conf()",
        ):
            await asyncio.to_thread(postgres.server.psql, statement)

    await switch("on")
    try:
        yield
    finally:
        await switch("off")


@asynccontextmanager
async def locked(_, database):
    with closing(sqlite3.connect(database.file, timeout=60, check_same_thread=False)) as other:
        await asyncio.to_thread(other.execute, "BEGIN IMMEDIATE")
        yield


@pytest.mark.parametrize("fault", [stopped, read_only, locked])
async def test_an_alarm_leaves_once_while_the_database_takes_nothing(fault, postgres, receiver, monkeypatch):
    monkeypatch.setattr(pipeline, "RETRY_S", 0.1)
    monkeypatch.setattr(pipeline, "STALLED_AFTER_S", 0.5)
    async with running(database_url=None if fault is locked else postgres()) as product:
        await product.send("POST", "/api/channels", receiver.channel())

        async def health_names_the_database():
            problems = (await product.http.get("/api/health")).json()["problems"]
            return "database" in {problem["part"] for problem in problems}

        async with watched(product.container) as camera, fault(postgres, product.container.database):
            camera.show(14, 1)
            await eventually(lambda: receiver.alerts)
            if fault is not locked:  # There, the cameras' own status tells first.
                await eventually(health_names_the_database)
            assert camera.pipeline.write_error
            camera.show(3, 1)

        async def on_record_as_sent():
            alerts = await product.get("/api/alerts")
            return all(alert["deliveries"][0]["state"] == "sent" for alert in alerts) and alerts

        [stored], [event] = await eventually(on_record_as_sent), await product.events()

        async def health_has_recovered():
            return not await health_names_the_database()

        await eventually(health_has_recovered)
    [sent] = receiver.alerts
    assert (sent["title"], sent["id"], event["id"]) == (
        "High risk: Driveway",
        stored["id"],
        stored["event_id"],
    )
    assert sent["picture"]
    assert event["tracks"][0]["last_seen_s"] == 16


async def test_a_second_stall_right_after_an_outage_repeats_no_alarm(product, receiver):
    await product.send("POST", "/api/channels", receiver.channel())
    camera, writer = await add_camera(product.container), product.container.batch_writer()
    await product.container.fallback.refresh()
    whole = update_of(camera, NIGHT, *at_the_car(), closed=False)
    start, rest = (replace(whole, detections=part) for part in (whole.detections[:2], whole.detections[2:]))
    await writer.alert_without_database(whole)
    await writer.record(start)
    await writer.alert_without_database(rest)
    await writer.record(rest)
    assert len(await product.get("/api/alerts")) == 1


async def test_a_long_outage_keeps_the_camera_going_and_its_alarms(product, receiver, monkeypatch):
    monkeypatch.setattr(pipeline, "STALLED_AFTER_S", 0.1)
    monkeypatch.setattr(pipeline, "MAX_WAITING_BATCHES", 3)
    monkeypatch.setattr(pipeline, "MAX_BACKLOG", 10)
    await product.send("POST", "/api/channels", receiver.channel())
    async with watched(product.container) as camera, locked(None, product.container.database):
        for person, seconds in enumerate([1, 14, 1, 1, 1, 1, 1, 14], 1):
            camera.show(seconds, person)
            camera.show(11)
        await eventually(lambda: len(receiver.alerts) == 2, 40)
    kept = {min(track["id"] for track in event["tracks"]) for event in await product.events()}
    assert {1, 2, 8} <= kept <= {1, 2, 7, 8}


@pytest.mark.parametrize(("second_cover_s", "events"), [(3, 1), (20, 2)])
async def test_a_lasting_cover_counts_even_just_after_a_brief_one(product, second_cover_s, events):
    async with watched(product.container) as camera:
        for seconds in (3, second_cover_s):
            camera.show(seconds, condition=CameraCondition.COVERED)
            camera.show(20)
    assert [event["tampering"] for event in await product.events()] == ["covered"] * events


async def test_an_error_costs_its_own_frame_unless_it_lasts(product):
    async with watched(product.container) as camera:
        camera.show(2, 1)
        camera.show(2, error=OverflowError())
        camera.show(2, 1)
    [event] = await product.events()
    assert event["tracks"][0]["last_seen_s"] == 5
    await product.send("DELETE", "/api/cameras/1")
    with pytest.raises(OverflowError):
        async with watched(product.container) as camera:
            camera.show(pipeline.MAX_FAILED_FRAMES, error=OverflowError())


async def test_an_error_that_hits_only_frames_with_someone_in_them_is_named(container):
    async with watched(container) as camera:
        camera.show(2, error=OverflowError())
        camera.show(20)
        await eventually(camera.queued.empty)
        assert camera.failures.problem is None
        camera.show(1, error=OverflowError())
        camera.show(20)
    assert "Pictures cannot be processed (OverflowError)" in camera.failures.problem


async def test_a_detector_that_is_down_is_no_fault_of_a_live_camera(product):
    async with watched(product.container) as camera:
        camera.show(5 * pipeline.MAX_FAILED_FRAMES, error=ModelUnavailableError("down"))
        camera.show(2, 1)
    assert (len(await product.events()), camera.failures.problem) == (1, None)


async def test_a_deleted_open_event_returns_only_if_someone_else_comes(product, receiver):
    await product.send("POST", "/api/channels", receiver.channel())
    camera, writer = await add_camera(product.container), product.container.batch_writer()

    async def after(*subjects):
        await writer.record(update_of(camera, NIGHT, *subjects, closed=False, batch_id="one"))
        return await product.events(), await product.get("/api/alerts")

    [event], _ = await after(*at_the_car())
    await product.send("DELETE", f"/api/events/{event['id']}")
    assert await after(*at_the_car(14)) == ([], [])
    assert not list(product.container.settings.data_dir.glob("media/**/*.jpg"))
    [event], [alarm] = await after(*at_the_car(14, track_id=7))
    assert (alarm["event_id"], len(event["tracks"])) == (event["id"], 3)


ENLARGED = ("crop", "head", "window")


@pytest.mark.parametrize("outcome", ["in time", "too late", "fails"])
async def test_no_event_waits_for_the_large_stream_and_a_batch_closes_with_its_images(
    outcome, container, monkeypatch
):
    """The small stream is black, and the large one white."""
    monkeypatch.setattr(enlarging, "TIMEOUT_S", 0.2 if outcome == "too late" else 600)
    may_decode = threading.Event()

    def enlarge(frames, _):
        def decode():
            may_decode.wait()
            assert outcome != "fails"
            return [np.full((400, 200, 3), 255, np.uint8)] * len(frames)

        return decode

    async def two_events():
        async with container.database.read() as session:
            events = await load_events(session)
        return events if len(events) == 2 else None

    async def state_and_images(event):
        async with container.database.read() as session:
            stored = await find_batch(session, event.batch_id)
            items = [i for i in await load_media_items(session, event.batch_id) if i.kind in ENLARGED]
        items = [each for each in items if each.kind != "head"] + [i for i in items if i.kind == "head"][:1]
        images = [(i.kind, decode_image(await container.media.get(i.key), i.name).min() > 200) for i in items]
        return stored.state, set(images)

    async with watched(container, enlarge=enlarge) as script:
        script.show(6, 1)
        script.show(11)
        script.show(1, 2)
        _, first = await eventually(two_events)
        if outcome != "too late":
            assert await state_and_images(first) == (BatchState.OPEN, set())
            may_decode.set()
    may_decode.set()
    is_large = outcome == "in time"
    assert await state_and_images(first) == (BatchState.CLOSED, {(kind, is_large) for kind in ENLARGED})
