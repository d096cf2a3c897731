from datetime import UTC, datetime, timedelta

import pytest
import time_machine

from hearthwatch.coordination.cluster_state import WorkerStatus
from hearthwatch.domain.cameras import CameraSetup, CameraStatus
from hearthwatch.domain.errors import StorageError
from hearthwatch.domain.gaps import shared_gaps
from hearthwatch.domain.health import ModelStatus
from hearthwatch.domain.home import Home
from hearthwatch.runtime.health.gaps import GapRecorder
from hearthwatch.store.repositories import cameras
from hearthwatch.store.repositories.gaps import gaps_between
from hearthwatch.store.repositories.outbox import alerts_between

START = datetime(2026, 1, 13, 2, tzinfo=UTC)


class House:
    def __init__(self, database, clock):
        self.database, self.clock, self.recorder = database, clock, GapRecorder(database)

    async def runs(self, seconds, *conditions, detector="warm", lost_share=None):
        statuses = {
            n: CameraStatus(condition=each, since=START, lost_share=lost_share)
            for n, each in enumerate(conditions, 1)
            if each
        }
        models = {"detector": ModelStatus(state=detector)}
        for _ in range(seconds // 10):
            await self.recorder.check(
                [WorkerStatus(worker="", roles=["camera"], cameras=statuses, models=models)]
            )
            self.clock.shift(10)

    def stops(self, seconds):
        self.clock.shift(seconds)
        self.recorder = GapRecorder(self.database)

    async def switch(self, camera_id, *, on):
        async with self.database.write() as session:
            camera = await cameras.get_camera(session, camera_id)
            await cameras.save_camera(session, camera.model_copy(update={"enabled": on}))

    async def gaps(self):
        now = datetime.now(UTC)
        async with self.database.read() as session:
            return [
                gap.text for gap in shared_gaps(await gaps_between(session, None, None, now), Home(), now)
            ]

    async def notices(self):
        async with self.database.read() as session:
            return [
                each.body for each in await alerts_between(session, "notice", START, START + timedelta(9))
            ]


@pytest.fixture
async def house(container_on_both):
    async with container_on_both.database.write() as session:
        for name in ("Door", "Drive"):
            await cameras.add_camera(session, CameraSetup(name=name, url="rtsp://camera.invalid/"))
    with time_machine.travel(START, tick=False) as clock:
        house = House(container_on_both.database, clock)
        await house.runs(10, "ok", "ok")
        yield house


async def test_after_a_power_cut_one_notice_says_from_when_to_when(house):
    house.stops(3590)
    await house.runs(10, None, None, detector="warming")
    await house.runs(10, "ok", "connecting")
    assert not house.recorder.is_house_watched
    await house.runs(60, "ok", "ok")
    told = ["Door and Drive were not watched from 02:00 to 03:00: Hearthwatch was not running."]
    assert (await house.gaps(), await house.notices(), house.recorder.is_house_watched) == (told, told, True)


async def test_a_quick_restart_and_a_short_drop_are_no_gaps(house):
    house.stops(40)
    await house.runs(10, "ok", "ok")
    await house.runs(40, "ok", "offline")
    assert house.recorder.is_house_watched
    await house.runs(10, "ok", "ok")
    assert (await house.gaps(), await house.notices()) == ([], [])


async def test_a_camera_that_nothing_starts_is_not_blamed_on_a_stop(house):
    await house.runs(110, "ok", None)
    await house.runs(10, "ok", "ok")
    assert await house.gaps() == ["Drive was not watched from 02:00 to 02:02: watching was slow to start."]


async def test_a_camera_that_stays_away_after_the_start_holds_no_notice_back(house):
    house.stops(86_400)
    await house.runs(120, "ok", "offline")
    first = "Door was not watched from Tue 13 Jan, 02:00 to Wed 14 Jan, 02:00: Hearthwatch was not running."
    causes = "Hearthwatch was not running, and then there was no picture"
    assert await house.gaps() == [first, f"Drive has not been watched since Tue 13 Jan, 02:00: {causes}."]
    assert (await house.notices(), house.recorder.is_house_watched) == ([first], False)


async def test_cameras_that_send_pictures_to_a_dead_detector_are_not_watched(house):
    await house.runs(20, "ok", "ok", detector="down")
    assert not house.recorder.is_house_watched
    await house.runs(100, "ok", "ok", detector="down")
    await house.runs(10, "ok", "ok")
    assert await house.notices() == [
        "Door and Drive were not watched from 02:00 to 02:02: the detector did not work."
    ]


async def test_a_camera_that_was_switched_off_has_a_gap_but_is_no_fault(house):
    await house.switch(2, on=False)
    await house.runs(120, "ok", None)
    assert house.recorder.is_house_watched
    await house.switch(2, on=True)
    await house.runs(10, "ok", "ok")
    gap = "Drive was not watched from 02:00 to 02:02: watching was switched off."
    assert (await house.gaps(), await house.notices()) == ([gap], [])


async def test_an_outage_of_the_database_neither_makes_a_gap_nor_loses_one(house, monkeypatch):
    def away(*_, **__):
        raise StorageError("away")

    with monkeypatch.context() as patch:
        patch.setattr(house.database, "read", away)
        patch.setattr(house.database, "write", away)
        await house.runs(120, "ok", "covered")
        await house.runs(120, "ok", "ok")
        assert house.recorder.problem == "away"
    await house.runs(10, "ok", "ok")
    assert await house.gaps() == [
        "Drive was not watched from 02:00 to 02:02: the view was blocked or changed."
    ]


async def test_a_camera_that_keeps_dropping_out_is_not_watched_though_no_drop_lasts_a_minute(house):
    for _ in range(3):
        await house.runs(30, "offline", "offline", lost_share=0.8)
        await house.runs(10, "ok", "ok", lost_share=0.8)
    assert not house.recorder.is_house_watched
    assert "the picture kept dropping out" in (await house.gaps())[0]


@pytest.mark.parametrize("other", ["ok", "off"])
async def test_a_camera_that_is_off_in_this_mode_makes_no_gap_and_holds_back_no_heartbeat(house, other):
    await house.runs(200, "off", other)
    assert house.recorder.is_house_watched
    await house.runs(20, "connecting", "ok")
    await house.runs(30, "ok", "ok")
    assert (await house.gaps(), await house.notices()) == ([], [])


async def test_a_camera_that_does_not_come_on_with_the_mode_makes_a_gap_from_then(house):
    await house.runs(300, "off", "ok")
    await house.runs(120, "offline", "ok")
    assert not house.recorder.is_house_watched
    assert await house.gaps() == ["Door has not been watched since 02:05: there was no picture."]


async def test_a_privacy_mode_is_on_record_but_sends_no_notice_and_holds_back_no_heartbeat(house):
    await house.runs(170, "private", "private")
    assert house.recorder.is_house_watched
    await house.runs(40, "ok", "ok")
    assert await house.gaps() == [
        "Door and Drive were not watched from 02:00 to 02:03: the privacy mode was on."
    ]
    assert await house.notices() == []
