"""The scenes of a family's day, on real footage. Long stays are made of looped clips."""

from datetime import UTC, datetime, timedelta

import pytest

from hearthwatch.analysis.analyzer import BatchAnalyzer
from hearthwatch.cameras.batcher import Batcher
from hearthwatch.cameras.pipeline import CameraPipeline
from hearthwatch.domain.home import Mode
from hearthwatch.perception.pipeline import PerceptionPipeline
from hearthwatch.perception.tamper.monitor import TamperMonitor
from hearthwatch.store.repositories.events import load_events
from hearthwatch.store.tables.core import EventRow
from hearthwatch.video.files import read_file
from tests.support.scenes import yolo
from tests.support.shared import SHARED, needs_shared

pytestmark = needs_shared
DAY = datetime(2026, 1, 13, tzinfo=UTC)


class Live:
    """A file's frame, as if a camera had sent it."""

    def __init__(self, frame, t_s, start):
        self._frame, self.t_s, self.captured_at = frame, t_s, start + timedelta(seconds=t_s)

    def __getattr__(self, name):
        return getattr(self._frame, name)


async def watch(family, camera, name, seconds=0, *, from_s=0):
    """Plays a clip once, or to and fro for some seconds, and gives the camera's final events."""
    container, start = family.container, datetime.now(UTC)
    frames = list(read_file(SHARED / name))
    loop = [each for each in frames if each.t_s >= from_s]
    while len(frames) < seconds * 5:
        loop.reverse()
        frames += loop[1:]
    live = [Live(frame, place / 5, start) for place, frame in enumerate(frames[: seconds * 5 or None])]
    family.wait(len(live) / 5)
    parts = PerceptionPipeline(yolo()), TamperMonitor(), Batcher(camera.id, lambda *_: None)
    await CameraPipeline(live, *parts, container.batch_writer(), lambda *_: None).run(live=False)
    async with container.database.read() as session:
        events = await load_events(session, EventRow.camera_id == camera.id)
    analyzer = BatchAnalyzer(container.analyzer_dependencies())
    return [await analyzer.analyze_batch(each.batch_id, camera.id) for each in reversed(events)]


def top(events):
    return max(event.risk_score for event in events)


async def test_three_people_on_the_lawn_by_day_are_one_low_card(family):
    family.clock.move_to(DAY + timedelta(hours=11, minutes=20))
    events = await watch(family, await family.camera("Lawn", "yard"), "clips/three_exercise_on_lawn.mp4", 200)
    assert len(events) >= 3
    assert top(events) < 30
    assert len({event.incident_id for event in events}) == 1


async def test_a_long_stay_at_the_door_at_night_alarms_until_a_phone_arrives(family):
    family.clock.move_to(DAY + timedelta(hours=23, minutes=49))
    door, sam = await family.camera("Door", "entry"), await family.member()
    events = await watch(family, door, "clips/woman_at_door_infrared.mp4", 70, from_s=6)
    assert top(events) >= 60
    await family.container.household.set_presence(sam, True)
    assert top([await family.now_of(each) for each in events]) < 30


async def test_someone_who_steps_out_and_sits_down_is_low(family):
    family.clock.move_to(DAY + timedelta(hours=23, minutes=55))
    terrace = await family.camera("Terrace", "yard")
    await family.container.sensors.set_state(await family.sensor("door", terrace), True)
    events = await watch(family, terrace, "clips/sits_on_chair.mp4", 120, from_s=6)
    assert events[-1].ended_at - events[0].started_at > timedelta(seconds=100)
    assert top(events) < 30


@pytest.mark.parametrize(("who", "alarms"), [("driver", False), ("walker", True)])
async def test_at_the_boot(family, who, alarms):
    family.clock.move_to(DAY + timedelta(hours=23, minutes=7))
    events = await watch(family, await family.camera("Drive", "driveway"), f"cases/{who}_at_the_boot.mp4")
    assert (top(events) >= 60) == alarms


async def test_a_home_invasion_is_critical_in_night_mode(family):
    family.clock.move_to(DAY + timedelta(hours=3))
    hall = await family.camera("Hall", "indoor")
    await family.container.household.set_mode(Mode.NIGHT)
    assert top(await watch(family, hall, "clips/hallway_home_invasion_fight.mp4")) >= 85
