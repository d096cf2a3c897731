from datetime import time

import pytest

from hearthwatch.alerts.dispatcher import OutboxDispatcher
from hearthwatch.domain.alerts import Rule
from hearthwatch.domain.events import Track
from hearthwatch.domain.home import Hours, Mode
from hearthwatch.domain.household import Match
from hearthwatch.domain.risk import Evidence
from tests.support.alerts import Family
from tests.support.product import eventually
from tests.support.visits import NIGHT, add_camera, at_the_car, update_of

QUESTION, ALARM, CALLED_OFF = "Is this you?", "Critical risk: Hall", "No alarm: Hall"


@pytest.fixture
async def hall(family):
    await family.set_home(entry_delay_s=30)
    return await add_camera(family.container, "Hall", "indoor")


async def walk_in(family, camera):
    event = await family.see(camera, 85, may_wait=True, mode="away")
    assert await family.titles() == [QUESTION]
    return event


async def test_the_alarm_follows_a_quiet_question_even_across_a_restart(container_on_both, receiver, clock):
    container, family = container_on_both, Family(container_on_both, receiver, clock)
    await family.add_phone()
    await family.set_home(entry_delay_s=30)
    event = await walk_in(family, await add_camera(container, "Hall"))
    await family.rescore(event, 85, status="final")
    container.dispatcher = OutboxDispatcher(container.database, container.media, container.metrics, str)
    assert await family.titles(29) == []
    assert await family.titles(1) == [ALARM]
    question, alarm = receiver.alerts
    assert (question["urgency"], alarm["urgency"]) == ("normal", "critical")
    assert question["thread"] == alarm["thread"]
    assert await family.titles(60) == []


async def test_nothing_waits_without_a_delay_or_for_harm(family, hall):
    await family.see(hall, 85)
    assert await family.titles() == [ALARM]
    await family.set_home(entry_delay_s=0)
    await family.see(await add_camera(family.container, "Stairs"), 85, may_wait=True)
    assert await family.titles() == ["Critical risk: Stairs"]


async def test_the_next_camera_neither_asks_again_nor_restarts_the_clock(family, hall):
    await walk_in(family, hall)
    await family.titles(20)
    await family.see(await add_camera(family.container, "Stairs"), 85, may_wait=True)
    assert await family.titles(9) == []
    assert await family.titles(1) == [ALARM, "Critical risk: Stairs"]
    await family.titles(60)
    await family.see(await add_camera(family.container, "Landing"), 85, may_wait=True)
    assert await family.titles() == ["Critical risk: Landing"]
    await family.titles(3600)
    await walk_in(family, hall)


@pytest.mark.parametrize("in_next_batch", [False, True])
async def test_harm_ends_the_wait_with_one_alarm(family, hall, in_next_batch):
    event = await walk_in(family, hall)
    await family.titles(5)
    await (
        family.see(hall, 90, since=event.started_at)
        if in_next_batch
        else family.rescore(event, 90, may_wait=False)
    )
    assert await family.titles() == [ALARM]
    assert await family.titles(60) == []


async def test_a_lower_score_calls_it_off_but_a_dip_restarts_no_clock(family, hall):
    event = await walk_in(family, hall)
    await family.rescore(event, 5, may_wait=False)
    assert await family.titles(30) == [CALLED_OFF]

    event = await walk_in(family, hall)
    await family.rescore(event, 5, may_wait=False)
    await family.titles(20)
    await family.rescore(event, 85)
    assert await family.titles(10) == [ALARM]


async def test_an_arrival_that_explains_one_event_leaves_the_other_waiting(family, hall):
    event = await walk_in(family, hall)
    await family.see(await add_camera(family.container, "Back room"), 85, may_wait=True)
    await family.rescore(event, 5, may_wait=False)
    assert await family.titles(30) == ["Critical risk: Back room"]


@pytest.mark.parametrize("how", ["ours", "false_alarm", "mode"])
async def test_an_answer_or_home_mode_calls_off_every_camera_but_not_harm(family, hall, how):
    event = await walk_in(family, hall)
    second = await family.see(await add_camera(family.container, "Stairs"), 85, may_wait=True)
    await family.titles(10)
    await (family.container.household.set_mode(Mode.HOME) if how == "mode" else family.answer(event, how))
    assert await family.titles() == [CALLED_OFF]
    await family.titles(60)
    for each in (event, second):
        await family.rescore(each, 85, status="final")
    assert await family.titles(60) == []
    await family.rescore(second, 90, may_wait=False)
    assert await family.titles() == ["Critical risk: Stairs"]


async def test_neither_a_schedule_that_ends_nor_a_clock_that_is_set_back_hides_the_alarm(family, hall):
    await family.set_home(away_schedule=(Hours(start=time(8), end=time(12, 0, 10)),))
    await walk_in(family, hall)
    assert await family.titles(30) == [ALARM]
    await family.titles(7200)
    await walk_in(family, hall)
    assert await family.titles(-600) == [ALARM]


async def test_a_question_that_got_nowhere_gives_way_to_the_alarm(family, hall):
    family.receiver.status = 503
    await family.see(hall, 85, may_wait=True)
    await family.titles()
    family.receiver.status = 200
    assert await family.titles(30) == [ALARM]


@pytest.mark.parametrize(
    ("feedback", "changes"),
    [
        ("ours", {}),
        ("ours", {"status": "final", "is_late": True}),
        (None, {"status": "final"}),
        (None, {"evidence": (Evidence("arrived", 5, "A member came home"),)}),
        (None, {"matches": (Match(kind="member", id=1, name="Member"),)}),
    ],
)
async def test_an_alarm_that_was_sent_is_withdrawn_once_it_is_explained(family, hall, feedback, changes):
    event = await walk_in(family, hall)
    assert await family.titles(30) == [ALARM]
    await family.rescore(event, 5, may_wait=False)
    assert await family.titles() == [], "a provisional score may dip"
    if feedback:
        await family.answer(event, feedback)
    await family.rescore(event, 5, may_wait=False, **changes)
    assert await family.titles(1) == ["Alert withdrawn: Hall"]
    await walk_in(family, hall)


async def test_without_the_database_a_waiting_alarm_goes_at_once(family, hall):
    person = Track(id=1, label="person", first_seen_s=0, last_seen_s=1)
    stored = await family.see(hall, 85, may_wait=True, tracks=(person,))
    update, fallback = (
        update_of(await add_camera(family.container), NIGHT, *at_the_car()),
        family.container.fallback,
    )
    await fallback.refresh()
    assert await fallback.raise_if_due(
        update.batch, update.detections, (), None, stored=stored, alarmed_at=None
    )
    await eventually(lambda: [alert["kind"] for alert in family.receiver.alerts] == ["alarm"])


@pytest.mark.parametrize(
    ("rule", "modes"),
    [
        ({"modes": ["home"]}, "home night"),
        ({"modes": ["away"]}, "night away"),
        ({"modes": ["night"]}, "night"),
        ({"modes": ["away"], "exact_modes": True}, "away"),
        ({"modes": ["home", "night", "away"]}, "home night away"),
    ],
)
def test_a_rule_for_home_or_away_also_applies_at_night_unless_it_is_exact(rule, modes):
    assert [mode for mode in Mode if Rule(**rule).applies(1, mode, NIGHT)] == modes.split()
