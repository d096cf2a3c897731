"""The rule of alerts, over seeded random nights.

They hold intruders, feedback, snoozes, restarts and outages; edits of zones, rules and channels; and models
that fail or lie. Through all of it:

- Every high event that the owner has not seen or snoozed is covered by an alert that names its camera, unless
  the owner has cut that camera off. The page warns exactly while one is cut off.
- The page never says "All quiet" over such an event, nor within a day of "More serious".
- Every alarm has its line in the recap.
- A model that gets to an event late sounds no alarm, and leaves the owner's answer as it is.

What the owner has seen, snoozed and set up is tracked here, apart from the product's own records.
"""

import os
import random
from contextlib import AsyncExitStack
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from itertools import count
from uuid import uuid4

import pytest
import time_machine
from sqlalchemy import event as sql_events

from hearthwatch.alerts import rules
from hearthwatch.alerts.rules import OLD_AFTER
from hearthwatch.analysis import llm_gateway, provisional, window_inspector
from hearthwatch.analysis.window_worker import WindowWorker
from hearthwatch.domain.errors import StorageError
from hearthwatch.domain.states import CameraCondition, Role
from tests.support.product import eventually, running
from tests.support.scripted_model import RUBBISH, Fault, ScriptedModel, seeing, verdict
from tests.support.visits import BLUE, NIGHT, RED, add_camera, at_the_car, update_of

STEPS = 60
LANGUAGE_MODELS = [verdict(70), verdict(0), verdict(100), "I cannot say", RUBBISH, Fault(400)]
VISION_MODELS = [seeing(), seeing("deliver", "parcel"), seeing("fighting", "crime"), "Perhaps", Fault(400)]
SHAPES = [[[0, 0], [1, 0], [1, 1], [0, 1]], [[0.3, 0.3], [0.9, 0.3], [0.9, 1], [0.3, 1]]]


@dataclass
class Visit:
    """One intruder, or one cover, at one camera. It may run through several batches."""

    camera: object
    alerts_before: int
    subject: object = None


@dataclass
class OpenBatch:
    started_at: datetime
    visits: list = field(default_factory=list)
    id: str = field(default_factory=lambda: uuid4().hex)


@dataclass
class Intent:
    """What the owner has set up for one camera: its one zone, and its rule for high events."""

    zone: dict
    is_drawn: bool = True
    only_in_zone: bool = False
    channel_id: int | None = None


class Night:
    def __init__(self, seed, receiver, clock, language, vision, **settings):
        self.language, self.vision, self.serious = language, vision, {}
        self.intents, self.channels, self.names = {}, {}, count()
        self.chance, self.receiver, self.clock, self.settings = random.Random(seed), receiver, clock, settings
        self.stack, self.track_ids = AsyncExitStack(), count(10)
        self.open, self.last_visit, self.unstored = {}, {}, None
        self.snoozed_until, self.people_in, self.seen = {}, {}, {}
        self.demanded = 0

    async def restart(self):
        await self.end_outage()
        await self.stack.aclose()
        self.product = await self.stack.enter_async_context(running([Role.API], **self.settings))
        self.writer, self.open, self.last_visit = self.product.container.batch_writer(), {}, {}

    async def set_up(self):
        await self.restart()
        self.cameras = [await add_camera(self.product.container, name) for name in ("Drive", "Yard", "Gate")]
        for camera in self.cameras:
            self.intents[camera.id] = Intent({"name": "Ground", "kind": "driveway", "corners": SHAPES[0]})
            await self._draw(camera.id)
        await self._add_channel()
        await self.edit_rules()

    async def edit_zone(self):
        """A zone gets another name, shape and kind, from the page or from a program that knows no ids."""
        if self.unstored is not None:
            return
        camera_id = self.chance.choice(self.cameras).id
        intent, kind = self.intents[camera_id], self.chance.choice(["yard", "driveway", "entry"])
        if not intent.is_drawn or self.chance.random() < 0.2:
            intent.is_drawn = not intent.is_drawn
        else:
            new = {"name": f"{kind} {next(self.names)}", "kind": kind, "corners": self.chance.choice(SHAPES)}
            intent.zone = new | ({"id": intent.zone["id"]} if self.chance.random() < 0.5 else {})
        await self._draw(camera_id)

    async def edit_rules(self):
        if self.unstored is not None:
            return
        sent = [{"on": "tampering"}]
        for camera_id, intent in self.intents.items():
            zones = [{}, {"zones": [intent.zone["name"]]}] + [
                {"zone_ids": [intent.zone["id"]]}
            ] * intent.is_drawn
            where, intent.channel_id = self.chance.choice(zones), self.chance.choice([None, *self.channels])
            intent.only_in_zone = bool(where)
            hours = self.chance.choice([None, {"start": "22:00", "end": "06:00", "days": []}])
            to = [intent.channel_id] if intent.channel_id else []
            sent.append({"camera_ids": [camera_id], "hours": hours, "channel_ids": to} | where)
        await self.product.send("PATCH", "/api/alerting", {"rules": sent})

    async def edit_channel(self):
        if self.unstored is not None:
            return
        if not any(self.channels.values()) or self.chance.random() < 0.3:
            await self._add_channel()
        elif self.chance.random() < 0.5:
            number = self.chance.choice(list(self.channels))
            self.channels[number] = not self.channels[number]
            await self.product.send("PATCH", f"/api/channels/{number}", {"enabled": self.channels[number]})
        else:
            del self.channels[number := self.chance.choice(list(self.channels))]
            await self.product.send("DELETE", f"/api/channels/{number}")
            for intent in self.intents.values():
                intent.channel_id = None if intent.channel_id == number else intent.channel_id

    async def heed_warnings(self):
        if self.unstored is not None:
            return
        for camera_id, intent in self.intents.items():
            intent.is_drawn = True
            await self._draw(camera_id)
        for number in self.channels:
            self.channels[number] = True
            await self.product.send("PATCH", f"/api/channels/{number}", {"enabled": True})
        if not self.channels:
            await self._add_channel()

    async def other_models(self):
        self.language.default = self.chance.choice(LANGUAGE_MODELS)
        self.vision.default = self.chance.choice(VISION_MODELS)

    async def late_review(self):
        """Minutes later, both models work, and find the worst in whatever they had missed."""
        if self.unstored is not None:
            return
        self._pass(timedelta(minutes=3))
        self.language.default, self.vision.default = verdict(100), seeing("fighting", "crime")
        before = {
            each["id"]: each for each in await self.product.events(limit=200) if each["status"] == "final"
        }
        last = {alert["id"] for alert in await self.product.get("/api/alerts", limit=500)}
        await WindowWorker(self.product.container.analyzer_dependencies(), "test").catch_up()
        for old in before.values():
            event = await self.product.service.analyzer.analyze_batch(old["batch_id"], old["camera_id"])
            assert (event.feedback, list(event.zones)) == (old["feedback"], old["zones"])
            if event.batch_id in self.seen:
                self.seen[event.batch_id] = event.risk_level, self.seen[event.batch_id][1]
        for alert in await self.product.get("/api/alerts", limit=500):
            if alert["id"] not in last and (event := before.get(alert["event_id"])):
                assert (alert["kind"] != "alarm", event["feedback"]) == (True, None)
        await eventually(self._outbox_is_empty, 30, 0.01)

    async def next_night(self):
        await self.end_outage()
        self._pass(timedelta(days=1))

    async def intruder(self):
        """A newcomer, who looks like an earlier one every other time."""
        camera, now = self.chance.choice(self.cameras), datetime.now(UTC)
        looks = self.chance.choice([RED, BLUE, ()])
        subject, _ = at_the_car(appearance=looks, track_id=next(self.track_ids), since=now)
        # Whoever joins an intruder is covered by that one's alarm, until the owner has answered it.
        answered = set().union(*(people for _, people in self.seen.values()))
        company = self.open[camera.id].visits if camera.id in self.open else []
        unanswered = [each.alerts_before for each in company if each.subject.track_id not in answered]
        before = min(unanswered, default=len(self.receiver.taken))
        await self._show(Visit(camera, before, subject))

    async def lingers(self):
        if self.last_visit:
            await self._show(self.chance.choice(list(self.last_visit.values())))

    async def cover(self):
        camera = self.chance.choice(self.cameras)
        visit = Visit(camera, len(self.receiver.taken))
        await self._write(update_of(camera, datetime.now(UTC), tampering=CameraCondition.COVERED), visit)

    async def feedback(self):
        if self.unstored is None and (events := (await self.product.events())[:3]):
            event, answer = (
                self.chance.choice(events),
                self.chance.choice(["right", "false_alarm"] * 3 + [None]),
            )
            await self.product.send(
                "PATCH", f"/api/events/{event['id']}", {"feedback": answer or "more_serious"}
            )
            batch_id = event["batch_id"]
            if answer:
                self.seen[batch_id] = event["risk_level"], set(self.people_in[batch_id])
                self.serious.pop(batch_id, None)
            else:
                self.serious[batch_id] = datetime.now(UTC)
                self.seen.pop(batch_id, None)

    async def snooze(self):
        if self.unstored is None:
            camera_id, minutes = self.chance.choice([None, 1, 2, 3]), self.chance.choice([0, 1, 2])
            await self.product.send("PUT", "/api/snooze", {"camera_id": camera_id, "minutes": minutes})
            self.snoozed_until[camera_id] = datetime.now(UTC) + timedelta(minutes=minutes)

    async def outage(self):
        if self.unstored is not None:
            return await self.end_outage()
        await self.product.container.fallback.refresh()
        await eventually(self._outbox_is_empty)
        self.unstored = {}
        return sql_events.listen(self.product.container.database.engine.sync_engine, "begin", self._refuse)

    async def end_outage(self):
        if self.unstored is not None:
            updates, self.unstored = self.unstored.values(), None
            for update in updates:
                await self._store(update)

    async def check_the_page(self):
        if self.unstored is not None:
            assert (await self.product.http.get("/api/health")).json()["status"] != "ok"
            return
        now, standing = datetime.now(UTC), await self.product.get("/api/standing")
        recap, events = await self.product.get("/api/recap"), await self.product.events(limit=200)
        unseen = sum(now - at < timedelta(hours=24) for at in self.serious.values())
        for event in events:
            is_alarm = event["risk_score"] >= 60 or event["batch_id"] in self.serious
            level, people = self.seen.get(event["batch_id"], (None, set()))
            is_seen = (
                level in (event["risk_level"], "critical") and people >= self.people_in[event["batch_id"]]
            )
            unseen += is_alarm and not is_seen and event["batch_id"] not in self.serious
            if is_alarm and event["feedback"] != "false_alarm" and event["started_at"] >= recap["since"]:
                line = f"{event['started_at'][11:16]}, {event['camera']}: {event['summary']}"
                assert any(each.startswith(line) for each in recap["sentences"])
                assert "worth a look" in recap["headline"]
        is_cut_off = not all(map(self._is_reachable, self.intents.values()))
        assert (standing["count"] >= unseen, bool(standing["warnings"])) == (True, is_cut_off), standing
        assert not (standing["is_quiet"] and (unseen or is_cut_off))

    def _is_reachable(self, intent):
        has_channel = self.channels[intent.channel_id] if intent.channel_id else any(self.channels.values())
        return has_channel and (intent.is_drawn or not intent.only_in_zone)

    def _pass(self, span):
        self.clock.shift(span)
        self.open, self.last_visit = {}, {}

    async def _draw(self, camera_id):
        intent = self.intents[camera_id]
        drawn = await self.product.send(
            "PUT", f"/api/cameras/{camera_id}/zones", [intent.zone] * intent.is_drawn
        )
        [intent.zone] = drawn or [intent.zone]

    async def _add_channel(self):
        added = await self.product.send("POST", "/api/channels", self.receiver.channel(with_picture=False))
        self.channels[added["id"]] = True

    def _refuse(self, _):
        if self.unstored is not None:
            raise ConnectionRefusedError

    async def _outbox_is_empty(self):
        alerts = await self.product.get("/api/alerts")
        return all(each["state"] != "pending" for alert in alerts for each in alert["deliveries"])

    async def _show(self, visit):
        camera, now = visit.camera, datetime.now(UTC)
        batch = self.open.setdefault(camera.id, OpenBatch(now))
        batch.visits.append(visit)
        self.last_visit[camera.id], closed = visit, self.chance.random() < 0.5
        car = replace(at_the_car()[1], track_id=1)
        update = update_of(camera, now, visit.subject, car, closed=closed, batch_id=batch.id, windows=1)
        if closed:
            del self.open[camera.id]
        await self._write(replace(update, batch=replace(update.batch, started_at=batch.started_at)), visit)

    async def _write(self, update, visit):
        batch, camera = update.batch, visit.camera
        self.clock.move_to(batch.ended_at)
        self.people_in.setdefault(batch.id, set()).add(visit.subject and visit.subject.track_id)
        if self.unstored is None:
            is_alarming = await self._store(update)
        else:
            with pytest.raises(StorageError):
                await self.writer.record(update)
            earlier = self.unstored.get(batch.id)
            self.unstored[batch.id] = update = earlier.merge(update) if earlier else update
            await self.writer.alert_without_database(update)
            is_alarming = True  # With no history to discount it, every one of these scenes is.
        is_snoozed = any(self.snoozed_until.get(key, NIGHT) > batch.ended_at for key in (None, camera.id))
        is_seen = self.seen.get(batch.id, (None, set()))[1] >= self.people_in[batch.id]

        def an_alarm_names_the_camera():
            alerts = self.receiver.alerts[visit.alerts_before :]
            return any(alert["kind"] == "alarm" and camera.name in alert["title"] for alert in alerts)

        is_wanted = (
            any(self.channels.values()) if batch.tampering else self._is_reachable(self.intents[camera.id])
        )
        if is_alarming and is_wanted and not is_snoozed and not is_seen:
            self.demanded += 1
            await eventually(an_alarm_names_the_camera, 30, 0.01)

    async def _store(self, update):
        """Return whether the evidence alone, or else the verdict, calls for an alarm."""
        await self.writer.record(update)
        await eventually(self._outbox_is_empty, 30, 0.01)
        [event] = [
            each for each in await self.product.events(limit=200) if each["batch_id"] == update.batch.id
        ]
        score = event["risk_score"]
        if update.closed:
            final = await self.product.service.analyzer.analyze_batch(update.batch.id, update.batch.camera_id)
            await eventually(self._outbox_is_empty, 30, 0.01)
            score = max(score, final.risk_score)
        return score >= 60 or event["tampering"]


@pytest.mark.parametrize("seed", range(int(os.environ.get("PROPERTY_SEEDS", 2))))
async def test_no_high_event_goes_untold(seed, receiver, valkey, monkeypatch):
    monkeypatch.setattr(rules, "OLD_AFTER", OLD_AFTER)
    # These run on a clock that the test does not move.
    monkeypatch.setattr(provisional, "CONTEXT_TTL_S", 0)
    monkeypatch.setattr(window_inspector, "COOLDOWN_S", 0)
    monkeypatch.setattr(llm_gateway, "COOLDOWN_S", 0)
    with (
        time_machine.travel(NIGHT) as clock,
        ScriptedModel(has_vision=False) as language,
        ScriptedModel() as vision,
    ):
        models = {"nemotron_url": language.url, "vllm_url": vision.url, "nemotron_max_retries": 0}
        night = Night(
            seed, receiver, clock, language, vision, redis_url=valkey.url, context_off="enrichment", **models
        )
        async with night.stack:
            await night.set_up()
            await night.other_models()
            steps = {night.intruder: 16, night.lingers: 6, night.cover: 2, night.feedback: 8}
            steps |= {night.snooze: 2, night.outage: 3, night.end_outage: 3, night.restart: 1}
            steps |= {night.edit_zone: 5, night.edit_rules: 3, night.edit_channel: 3, night.heed_warnings: 5}
            steps |= {night.other_models: 5, night.late_review: 2, night.next_night: 1}
            for step in night.chance.choices(list(steps), list(steps.values()), k=STEPS):
                await step()
                await night.check_the_page()
                clock.shift(night.chance.choice([1, 5, 20]))
    assert night.demanded >= STEPS // 20  # A night that is mostly snoozed or cut off would prove little.
