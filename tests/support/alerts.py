"""A home whose events the test scores itself, and whose alerts it delivers step by step."""

from datetime import UTC, datetime, timedelta

import pytest
import time_machine

from hearthwatch.domain.alerts import ChannelSetup
from hearthwatch.domain.events import EventDraft, TrackHistory
from hearthwatch.domain.risk import Level
from hearthwatch.store.repositories import channels, events, outbox
from hearthwatch.store.repositories.preferences import HOME
from hearthwatch.store.tables.core import BatchRow
from tests.support.visits import NOON, standing_at


class Family:
    def __init__(self, container, receiver, clock=None):
        self.container, self.receiver, self.clock = container, receiver, clock
        self._heard = 0

    async def add_phone(self, name="Phone", **more):
        setup = ChannelSetup(name=name, url=f"{self.receiver.url}/{name}", with_picture=False, **more)
        async with self.container.database.write() as session:
            return await channels.add_channel(session, setup)

    async def set_home(self, **changes):
        async with self.container.database.write() as session:
            await HOME.change(session, lambda old: old.model_copy(update=changes))

    async def set_rules(self, *rules):
        async with self.container.database.write() as session:
            await outbox.ALERTING.change(session, lambda old: old.model_copy(update={"rules": rules}))

    async def see(self, camera, score, *, since=None, **fields):
        """Writes a new event of one person, whose track began at `since`."""
        now = datetime.now(UTC)
        batch = {"camera_id": camera.id, "started_at": now, "ended_at": now}
        async with self.container.database.write() as session:
            number = (await events.change_range(session))[1]
            session.add(BatchRow(id=f"b{number}", state="done", revision=1, touched_at=now, **batch))
        words = {"summary": "Someone came.", "reasoning": "", "evidence": (), "status": "provisional"}
        draft = EventDraft(
            batch_id=f"b{number}", camera=camera.name, risk_score=0, risk_level="low", **batch, **words
        )
        return await self.rescore(draft, score, since=since, **fields)

    async def rescore(self, event, score, *, since=None, is_late=False, **fields):
        draft = EventDraft(**dict(event) | {"risk_score": score, "risk_level": Level.of(score)} | fields)
        since = since or event.started_at
        trace = TrackHistory(
            **{"camera_id": event.camera_id, "camera": event.camera, "track_id": 1, "label": "person"},
            **{"since": since, "first_seen": since, "until": event.ended_at, "box": standing_at(0.5)},
        )
        async with self.container.database.write() as session:
            event = await events.save_event(session, draft, [trace])
            await self.container.dispatcher.queue_alerts(
                session, event.model_copy(update={"is_late": is_late})
            )
        return event

    async def answer(self, event, feedback):
        """Stores the feedback, and scores nothing again."""
        async with self.container.database.write() as session:
            await events.change_event(session, event.id, feedback=feedback, reviewed_at=datetime.now(UTC))

    async def heard(self, after_s=0):
        """Lets time pass, delivers what is due, and gives the requests that are new."""
        if after_s:
            self.clock.shift(timedelta(seconds=after_s))
        await self.container.dispatcher.deliver_due()
        new, self._heard = self.receiver.taken[self._heard :], len(self.receiver.taken)
        return new

    async def titles(self, after_s=0):
        return [request.alert["title"] for request in await self.heard(after_s)]

    async def phones(self, after_s=0):
        return [request.path.rpartition("/")[2] for request in await self.heard(after_s)]


@pytest.fixture
def clock():
    with time_machine.travel(NOON, tick=False) as clock:
        yield clock


@pytest.fixture
async def family(container, receiver, clock):
    """With one phone, and a clock that stands still until the test moves it."""
    family = Family(container, receiver, clock)
    await family.add_phone()
    return family
