from datetime import UTC, datetime, time, timedelta

import pytest

from hearthwatch.alerts import rules
from hearthwatch.alerts.reach import unreachable_rules
from hearthwatch.domain.alerts import HAPPENINGS, Rule
from hearthwatch.domain.events import Track
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.home import Hours, Mode
from hearthwatch.domain.household import ExpectedVisit, Match
from hearthwatch.domain.risk import Evidence
from hearthwatch.domain.tracks import Label
from hearthwatch.store.repositories import outbox
from hearthwatch.store.repositories.household import add_entry
from tests.support.visits import NIGHT, Subject, add_camera, analysed

DOOR, STREET = "entry=0,0,0.4,0,0.4,1,0,1", "public=0.7,0,1,0,1,1,0.7,1"
RING = {"evidence": (Evidence("doorbell", 0, "The doorbell rang"),)}
FACE = {
    "tracks": (Track(id=1, label="person", first_seen_s=0, last_seen_s=1, path=((0.2, 0.8),)),),
    "matches": (Match(kind="member", id=1, name="Member", track_id=1),),
}


@pytest.fixture
async def porch(family):
    await family.set_rules(Rule(), *(Rule(on=happening) for happening in HAPPENINGS))
    return await add_camera(family.container, "Porch", DOOR, STREET)


async def visit(family, camera, *subjects):
    await analysed(family.container, camera, datetime.now(UTC), *subjects)
    return await family.titles()


async def arrive(family, name="Member"):
    async with family.container.database.write() as session:
        await family.container.dispatcher.member_arrived(session, name)
    return await family.titles()


async def test_each_happening_is_told_once_and_quietly(family, porch):
    parcel = Subject(0, Label.DEPOSITED, box=Box(0.2, 0.7, 0.3, 0.8), after_s=8)
    table = [
        ([Subject()], ["Someone is at the door"]),
        ([Subject(), parcel], ["A parcel was left", "Someone is at the door"]),
        ([Subject(label=Label.CAR, way=(0.65, 0.45))], ["A vehicle is at the house"]),
        ([Subject(label=Label.CAR, way=(0.75, 0.95))], []),
        ([Subject(way=(0.45, 0.65))], []),
        ([Subject(label=Label.ANIMAL), Subject(way=(0.45, 0.65))], []),
    ]
    for subjects, expected in table:
        await family.titles(3600)
        assert await visit(family, porch, *subjects) == expected, subjects
    assert {(alert["kind"], alert["urgency"]) for alert in family.receiver.alerts} == {("notice", "normal")}


async def test_a_caller_who_stays_is_one_notice_but_every_ring_is_told(family, porch):
    assert await visit(family, porch, Subject()) == ["Someone is at the door"]
    await family.titles(60)
    assert await visit(family, porch, Subject()) == []
    for _ in range(2):
        await family.rescore(await family.see(porch, 15, **RING), 15, status="final")
        assert await family.titles(10) == ["The doorbell rang"]


async def test_no_friendly_notice_without_a_rule_in_a_snooze_of_the_past_or_beside_an_alarm(
    family, porch, monkeypatch
):
    await analysed(family.container, porch, NIGHT, Subject(70))
    assert await family.titles() == ["High risk: Porch"]
    monkeypatch.setattr(rules, "OLD_AFTER", timedelta(hours=1))
    await analysed(family.container, porch, NIGHT + timedelta(hours=8))
    async with family.container.database.write() as session:
        await outbox.snooze(session, porch.id, datetime.now(UTC), timedelta(minutes=1))
    await family.see(porch, 15, **RING)
    assert await family.titles(120) == []
    await family.set_rules(Rule(on="ring", modes=("away",)), Rule(on="ring", camera_ids=(porch.id + 1,)))
    await family.see(porch, 15, **RING)
    assert await family.titles() + await arrive(family) == []


async def test_a_member_is_home_once_whether_by_phone_or_by_face(family, porch):
    await family.see(porch, 5, **FACE)
    assert await family.titles() == ["Member is home"]
    await family.titles(300)
    assert await arrive(family) == []
    assert await arrive(family, "=1+1 <b>") == ["=1+1 <b> is home"]
    await family.titles(7200)
    assert await arrive(family) == ["Member is home"]
    await family.see(porch, 5, **FACE)
    assert await family.titles(7200) == []
    await family.see(await add_camera(family.container, "Lawn", "yard"), 5, **FACE)
    await family.see(porch, 5, **FACE, evidence=(Evidence("came_out", 5, "Came out of the house"),))
    assert await family.titles() == []


async def test_a_rule_for_away_tells_of_the_arrival_that_ends_it(family):
    await family.set_rules(Rule(on="member_home", modes=("away",)))
    await family.container.household.set_mode(Mode.AWAY)
    await family.titles(3600)
    await family.container.household.set_mode(Mode.HOME)
    assert await arrive(family) == ["Member is home"]
    await family.titles(3600)
    assert await arrive(family, "Second") == []


async def test_an_expected_visit_is_told_once_each_time_that_it_is_used(family):
    hall = await add_camera(family.container, "Hall", "indoor")
    async with family.container.database.write() as session:
        await add_entry(
            session, "visit", ExpectedVisit(name="Cleaner", hours=Hours(start=time(9), end=time(15)))
        )
    assert await visit(family, hall, Subject(label=Label.ANIMAL)) == []
    assert await visit(family, hall, Subject()) == ["Expected visit: Cleaner"]
    await family.titles(7200)
    assert await visit(family, hall, Subject()) == []
    await family.titles(22 * 3600)
    assert await visit(family, hall, Subject()) == ["Expected visit: Cleaner"]


async def test_a_rule_for_the_door_says_so_if_no_camera_sees_one(family):
    await add_camera(family.container, "Lawn", "yard")
    await family.set_rules(Rule(), Rule(on="at_door"), Rule(on="vehicle"))
    async with family.container.database.read() as session:
        assert await unreachable_rules(session) == [
            "Rule 2 (someone at the door) never applies: none of its cameras has an entry zone"
        ]
