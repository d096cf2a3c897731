"""Plays the family's days through the production code, answers alerts as an owner would, and counts."""

import heapq
import itertools
import random
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime, time, timedelta
from functools import partial

import time_machine

from hearthwatch.analysis.analyzer import BatchAnalyzer
from hearthwatch.domain.events import Feedback
from hearthwatch.domain.home import Hours, Mode
from hearthwatch.domain.household import ExpectedVisit, Member, Sensor
from hearthwatch.household import routines
from hearthwatch.store.repositories.events import get_event
from hearthwatch.store.repositories.household import add_entry
from tests.support.alerts import Family as House
from tests.support.family.cameras import Cameras
from tests.support.family.story import MEMBERS, ZONES, Story
from tests.support.visits import add_camera

FIRST_DAY = datetime(2026, 1, 5, tzinfo=UTC)
ENTRY_DELAY_S = 60
ANSWERS_IN_TIME = 0.8  # The share of questions. Otherwise, and for an alarm, the answer takes minutes.
LEARNING_DAYS = 14
MONTH_DAYS = 365 / 12


@dataclass
class Tally:
    days: int = 0
    false_alarms: Counter = field(default_factory=Counter)
    """By the scene's name. Each alarm that is delivered counts, also one that is withdrawn later."""
    questions: int = 0
    planted: Counter = field(default_factory=Counter)
    missed: Counter = field(default_factory=Counter)

    @property
    def false_alarms_a_month(self):
        return self.false_alarms.total() / self.days * MONTH_DAYS


class Simulation:
    """With `has_presence`, each member has a phone, the terrace door a contact, and routines are declined.

    With cameras alone, the owner sets the mode by hand and agrees to routines, and 14 days are left out.
    """

    def __init__(self, container, receiver, *, seed, has_presence):
        self.container, self.has_presence, self.house = container, has_presence, House(container, receiver)
        self.story, self.owner, self.seed = Story(random.Random(seed)), random.Random(seed), seed
        self.tally, self._due, self._order, self._standing = Tally(), [], itertools.count(), {}

    async def run(self, days):
        with time_machine.travel(FIRST_DAY + timedelta(days=days[0]), tick=False) as clock:
            await self._set_up()
            threats = []
            for number in days:
                self._is_counted = self.has_presence or number - days[0] >= LEARNING_DAYS
                self.tally.days += self._is_counted
                scenes = list(self.story.day(number))
                scenes += self.story.threats(scenes, number)
                threats += [each for each in scenes if each.is_threat and self._is_counted]
                midnight = FIRST_DAY + timedelta(days=number)
                self._plan(scenes, midnight)
                while self._due and self._due[0][0] < midnight + timedelta(hours=30):
                    at, _, act = heapq.heappop(self._due)
                    clock.move_to(at)
                    await act()
                    for request in await self.house.heard():
                        await self._hear(request.alert, at)
        alarmed = [scene for scenes in self._standing.values() for scene in scenes]
        self.tally.planted.update(each.name for each in threats)
        self.tally.missed.update(each.name for each in threats if not any(each is one for one in alarmed))
        return self.tally

    async def _set_up(self):
        container = self.container
        cameras = {name: await add_camera(container, name, *zones) for name, zones in ZONES.items()}
        self.cameras = Cameras(random.Random(self.seed), cameras)
        self.writers = {camera.id: container.batch_writer() for camera in cameras.values()}
        self.analyzer = BatchAnalyzer(container.analyzer_dependencies())
        await self.house.add_phone()
        await self.house.set_home(entry_delay_s=ENTRY_DELAY_S)
        passed = tuple(cameras[name].id for name in ("Drive", "Door", "Hall"))
        cleaner = ExpectedVisit(
            name="Cleaner",
            hours=Hours(start=time(9), end=time(12), days=(1,)),
            camera_ids=passed,
            excuses=("indoors",),
        )
        async with container.database.write() as session:
            await add_entry(session, "visit", cleaner)
            if self.has_presence:
                self.members = {
                    name: await add_entry(session, "member", Member(name=name)) for name in MEMBERS
                }
                contact = Sensor(name="Terrace door", kind="door", camera_id=cameras["Terrace"].id)
                self.contact = await add_entry(session, "sensor", contact)

    def _at(self, at, act, *arguments, **more):
        heapq.heappush(self._due, (at, next(self._order), partial(act, *arguments, **more)))

    def _plan(self, scenes, midnight):
        for at, update in self.cameras.updates(scenes, midnight):
            self._at(at, self._record, update)
        household = self.container.household
        for seconds, what, whom in (act for scene in scenes for act in scene.acts):
            at = midnight + timedelta(seconds=seconds)
            if what == "mode" and not self.has_presence:
                self._at(at, household.set_mode, Mode(whom))
            elif what == "opened" and self.has_presence:
                self._at(at, self.container.sensors.set_state, self.contact, True)
            elif what in ("home", "out") and self.has_presence:
                self._at(at, household.set_presence, self.members[whom], what == "home", by_phone=True)

    async def _record(self, update):
        await self.writers[update.batch.camera_id].record(update)
        if update.closed:
            await self.analyzer.analyze_batch(update.batch.id, update.batch.camera_id)

    async def _hear(self, alert, at):
        if alert["kind"] == "withdrawn":
            self._standing.pop(alert["thread"], None)
        if alert["kind"] == "notice" and not self.has_presence:
            self._at(at + timedelta(minutes=1), self._agree)
        if alert["kind"] not in ("alarm", "question"):
            return
        async with self.container.database.read() as session:
            event = await get_event(session, alert["event_id"])
        scenes = [self.cameras.scene_of[track.id] for track in event.tracks if not track.parked]
        threats, is_question = [each for each in scenes if each.is_threat], alert["kind"] == "question"
        if is_question:
            self._at(at + timedelta(seconds=ENTRY_DELAY_S), self.container.dispatcher.deliver_due)
            self.tally.questions += self._is_counted and not threats
        elif threats:
            self._standing[alert["thread"]] = threats
        elif self._is_counted:
            self.tally.false_alarms[scenes[0].name if scenes else "a sensor"] += 1
        if not threats:
            is_in_time = is_question and self.owner.random() < ANSWERS_IN_TIME
            delay = timedelta(seconds=self.owner.uniform(*((10, 50) if is_in_time else (70, 240))))
            self._at(at + delay, self._answer, event)

    async def _answer(self, event):
        if event.mode is Mode.AWAY:
            await self.container.household.set_mode(Mode.HOME)
        else:
            await self.container.household.give_feedback(event.id, Feedback.OURS)

    async def _agree(self):
        async with self.container.database.write() as session:
            while offers := await routines.load_offers(session):
                await routines.accept(session, offers[0].id)
