"""From the image model's looks to an alarm. The looks are made up, and tests/models runs the real model."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from hearthwatch.analysis.analyzer import BatchAnalyzer
from hearthwatch.context import feedback
from hearthwatch.context.sources.weights import shipped_weights
from hearthwatch.domain.events import Feedback
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label
from hearthwatch.store.repositories import looks as stored_looks
from tests.analysis.test_windows import BRAWL, PAIR, event_of, home_with
from tests.support.scripted_model import seeing
from tests.support.signals import looks
from tests.support.visits import NOON, Subject, add_camera, update_of

FIGHT_FROM = shipped_weights().thresholds["fight"]


async def recorded(container, camera, at, seen, *subjects, **options):
    update = replace(update_of(camera, at, *(subjects or PAIR), **options), looks=seen)
    await container.batch_writer().record(update)
    return update.batch


async def analysed(container, camera, at, seen, *subjects, **options):
    batch = await recorded(container, camera, at, seen, *subjects, **options)
    return await BatchAnalyzer(container.analyzer_dependencies()).analyze_batch(batch.id, camera.id)


async def test_the_image_model_alone_raises_an_alarm_while_the_batch_is_open(container_on_both):
    camera, now = await add_camera(container_on_both), datetime.now(UTC)
    seen = looks(now, 2) + looks(now + timedelta(seconds=5), 3, fight=FIGHT_FROM + 1)
    event = await event_of(
        container_on_both, await recorded(container_on_both, camera, now, seen, closed=False)
    )
    assert (event.status, event.risk_score, event.summary) == ("provisional", 85, "The pictures show a fight")
    assert [(each.source, each.kind) for each in event.signals] == [("image_model", "fight")]
    assert 2 < event.evidence[-1].at_s < 6


async def test_a_look_that_failed_is_said_and_is_not_a_no(container):
    failed = tuple(replace(look, scores={}, embedding=b"") for look in looks(NOON, 2))
    event = await analysed(container, await add_camera(container), NOON, failed)
    assert "The image model failed on 2 of this event's 2 pictures" in event.caveats


@pytest.mark.parametrize(("fire", "level"), [(None, "low"), (-3, "low"), (5, "critical")])
async def test_flicker_is_a_fire_only_if_a_model_agrees(container, fire, level):
    seen = () if fire is None else looks(NOON, 8, fire_or_smoke=fire)
    flames = Subject(label=Label.FLAMES, box=Box(0.4, 0.4, 0.6, 0.6))
    event = await analysed(container, await add_camera(container), NOON, seen, flames)
    assert event.risk_level == level


@pytest.mark.parametrize(("log_odds", "is_asked"), [(-3, False), (1.5, True), (FIGHT_FROM + 1, False)])
async def test_a_measured_vision_model_is_asked_only_in_doubt(scripted_model, log_odds, is_asked):
    scripted_model.default = seeing()
    async with home_with(scripted_model) as (container, camera):
        container.windows.calibration = lambda _: {"any question": (0, 1)}
        await analysed(container, camera, NOON.replace(hour=9), (), windows=1)  # It learns the model's name.
        scripted_model.requests.clear()
        event = await analysed(container, camera, NOON, looks(NOON, fight=log_odds), windows=1)
    assert any("fighting" in request.text for request in scripted_model.requests) is is_asked
    assert not any("has not looked" in caveat for caveat in event.caveats)


@pytest.mark.slow
async def test_an_unmeasured_model_sees_every_event_until_it_has_learnt_what_is_ordinary(scripted_model):
    scripted_model.default = seeing()
    async with home_with(scripted_model) as (container, camera):
        asked = []
        for day in range(17):
            scripted_model.requests.clear()
            at = NOON + timedelta(days=day)
            await analysed(container, camera, at, looks(at), windows=1)
            asked.append(any("crime" in request.text for request in scripted_model.requests))
        assert asked == [True] * 15 + [False] * 2
        scripted_model.default, at = BRAWL, NOON + timedelta(days=30)
        assert (await analysed(container, camera, at, looks(at, fight=1), windows=1)).risk_score == 85


async def test_a_camera_learns_from_a_false_alarm_within_a_bound_and_can_forget(container):
    camera, days = await add_camera(container), iter(range(99))

    async def event(scene, log_odds=FIGHT_FROM + 0.5):
        at = NOON + timedelta(days=next(days))
        return await analysed(container, camera, at, looks(at, scene=scene, fight=log_odds))

    wrestling_children = await event(1)
    async with container.database.write() as session:
        await feedback.give_feedback(session, wrestling_children.id, Feedback.FALSE_ALARM)
    again = await event(1)
    [line] = [line for line in again.evidence if line.code == "looks_familiar"]
    assert (wrestling_children.risk_score, again.risk_level, line.similar_events) == (
        85,
        "low",
        (wrestling_children.id,),
    )
    assert [(await event(2)).risk_score, (await event(1, 11)).risk_score] == [85, 85]
    async with container.database.write() as session:
        await feedback.forget_false_alarms(session, camera.id)
    assert (await event(1)).risk_score == 85

    quiet_moment = await event(1, 1.5)
    async with container.database.write() as session:
        await feedback.give_feedback(session, quiet_moment.id, Feedback.FALSE_ALARM)
    assert (await event(1)).risk_score == 85, "it never seemed a fight, and so excuses none"


async def test_a_cut_between_batches_hides_no_fall(container):
    camera, writer = await add_camera(container), container.batch_writer()
    for after_s, box, aspect in ((0, Box(0.4, 0.2, 0.6, 0.9), 0.3), (4, Box(0.2, 0.7, 0.9, 0.9), 3)):
        update = update_of(camera, NOON + timedelta(seconds=after_s), Subject(3, box=box, since=NOON))
        detections = [
            seen._replace(measures=seen.measures._replace(aspect=aspect)) for seen in update.detections
        ]
        await writer.record(replace(update, detections=detections))
    assert (await event_of(container, update.batch)).summary == "Someone fell and has stayed down"


async def test_old_looks_go_past_the_bound_but_a_false_alarms_stay(container_on_both, monkeypatch):
    camera, events = await add_camera(container_on_both), []
    for day in range(3):
        at = NOON + timedelta(days=day)
        events.append(await analysed(container_on_both, camera, at, looks(at)))
    monkeypatch.setattr(stored_looks, "MAX_LOOKS", 4)
    async with container_on_both.database.write() as session:
        await feedback.give_feedback(session, events[0].id, Feedback.FALSE_ALARM)
        await stored_looks.trim_looks(session)
        assert [len(await stored_looks.load_looks(session, each.batch_id)) for each in events] == [4, 0, 4]
