"""A family's home, in which the test moves the clock and people walk in made-up tracks."""

from datetime import UTC, datetime, timedelta
from itertools import count

import pytest

from hearthwatch.analysis.analyzer import BatchAnalyzer
from hearthwatch.domain.household import Member, Sensor
from hearthwatch.domain.tracks import TrackMeasures
from hearthwatch.store.repositories.events import get_event
from hearthwatch.store.repositories.household import add_entry
from hearthwatch.store.repositories.preferences import HOME
from tests.support.alerts import Family as House
from tests.support.visits import NIGHT, add_camera, update_of


class Family(House):
    _track_ids = count(1)

    async def camera(self, name, *zones):
        return await add_camera(self.container, name, *zones)

    async def add(self, kind, entry):
        async with self.container.database.write() as session:
            return await add_entry(session, kind, entry)

    async def member(self, name="Sam"):
        return await self.add("member", Member(name=name))

    async def sensor(self, kind, camera=None, **more):
        return await self.add(
            "sensor", Sensor(name="Back door", kind=kind, camera_id=camera and camera.id, **more)
        )

    def wait(self, seconds):
        self.clock.shift(timedelta(seconds=seconds))

    async def sees(self, camera, *subjects, appeared=True):
        """Plays a batch that begins now, moves the clock to its end, and gives the final event."""
        for subject in subjects:
            subject.track_id = subject.track_id or next(self._track_ids)
        update = update_of(camera, datetime.now(UTC), *subjects)
        update.detections[:] = [
            each._replace(measures=TrackMeasures(appeared=appeared)) for each in update.detections
        ]
        self.clock.move_to(update.batch.ended_at)
        await self.container.batch_writer().record(update)
        return await BatchAnalyzer(self.container.analyzer_dependencies()).analyze_batch(
            update.batch.id, camera.id
        )

    async def now_of(self, event):
        async with self.container.database.read() as session:
            return await get_event(session, event.id)

    async def mode(self):
        async with self.container.database.read() as session:
            return (await HOME.load(session)).mode_now(datetime.now(UTC))


@pytest.fixture
async def family(container, receiver, clock):
    """At 02:00, with one phone."""
    clock.move_to(NIGHT)
    family = Family(container, receiver, clock)
    await family.add_phone()
    return family
