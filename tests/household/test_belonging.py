"""Belonging cancels presence and never harm, and one explanation covers one person."""

from dataclasses import replace
from datetime import UTC, datetime, time

import pytest

from hearthwatch.domain.events import Feedback
from hearthwatch.domain.home import Hours, Mode
from hearthwatch.domain.household import ExpectedVisit, Vehicle
from hearthwatch.domain.tracks import Attributes, Label
from tests.support.visits import BLUE, CAR, NOON, RED, Subject, at_the_car

DOOR = "door=0.6,0.3,0.8,0.3,0.8,0.85,0.6,0.85"


def stays(seconds=70, at=0.5, **more):
    return Subject(seconds, way=(at, at), **more)


def walks_up(seconds=70, **more):
    return Subject(seconds, way=(0.06, 0.4), **more)


def codes(event):
    return {line.code for line in event.evidence}


@pytest.mark.parametrize(("phone_first_s", "is_explained"), [(0, True), (9 * 60, True), (11 * 60, False)])
async def test_an_arrival_explains_someone_for_some_minutes(family, phone_first_s, is_explained):
    door, sam = await family.camera("Door", "entry"), await family.member()
    await family.container.household.set_presence(sam, True)
    family.wait(phone_first_s)
    event = await family.sees(door, walks_up())
    assert (event.risk_score, "arrived" in codes(event)) == ((5, True) if is_explained else (76, False))
    assert "Sam" not in event.model_dump_json(include={"evidence", "summary", "reasoning"})


@pytest.mark.parametrize(("late_s", "score"), [(30, 5), (5 * 60, 76)])
async def test_an_arrival_may_come_a_little_after_the_camera_saw_them(family, late_s, score):
    door, sam = await family.camera("Door", "entry"), await family.member()
    event = await family.sees(door, walks_up())
    assert await family.titles() == ["High risk: Door"]
    family.wait(late_s)
    await family.container.household.set_presence(sam, True)
    assert (await family.now_of(event)).risk_score == score
    assert await family.titles() == ["Alert withdrawn: Door"] * (score == 5)


@pytest.mark.parametrize("behind_s", [2, 15, 40])
async def test_a_stranger_who_follows_a_member_still_counts(family, behind_s):
    door, sam = await family.camera("Door", "entry"), await family.member()
    await family.container.household.set_presence(sam, True)
    event = await family.sees(door, walks_up(12), walks_up(45, after_s=behind_s))
    assert event.risk_level == "high"
    assert {"arrived", "person"} <= codes(event)


async def test_a_stranger_who_came_first_loses_the_arrival_when_the_member_comes(family):
    door, sam = await family.camera("Door", "entry"), await family.member()
    await family.container.household.set_presence(sam, True)
    stranger = await family.sees(door, walks_up(40))
    family.wait(30)
    assert (await family.sees(door, walks_up(8))).risk_score == 5
    assert (await family.now_of(stranger)).risk_level == "high"
    assert await family.titles() == ["High risk: Door"]


async def test_an_arrival_does_not_explain_someone_in_the_yard_or_at_the_car(family):
    yard, drive = await family.camera("Terrace", "yard"), await family.camera("Drive", "driveway")
    await family.container.household.set_presence(await family.member(), True)
    assert (await family.sees(yard, walks_up())).risk_level == "high"
    family.wait(60)
    assert (await family.sees(drive, *at_the_car())).risk_level == "high"


@pytest.mark.parametrize("since", ["leaving again", "arming"])
async def test_an_arrival_ends_on(family, since):
    hall, sam, household = (
        await family.camera("Hall", "indoor"),
        await family.member(),
        family.container.household,
    )
    await family.member("Kim")
    await household.set_mode(Mode.NIGHT)
    family.wait(1)
    await household.set_presence(sam, True)
    family.wait(1)
    await (household.set_mode(Mode.NIGHT) if since == "arming" else household.set_presence(sam, False))
    assert (await family.sees(hall, walks_up(5))).risk_level == "critical"


@pytest.mark.slow
async def test_someone_who_steps_out_belongs_across_batches_hidings_and_a_reconnection(family):
    terrace = await family.camera("Terrace", "yard")
    await family.container.sensors.set_state(await family.sensor("door", terrace), True)
    family.wait(2)
    first = stays(89, since=datetime.now(UTC))
    events = [await family.sees(terrace, first)]
    for gap_s, subject in [(1, first), (4, stays(89)), (60, stays(89, 0.55))] + [
        (3, stays(89)) for _ in range(25)
    ]:
        family.wait(gap_s)
        events.append(await family.sees(terrace, replace(subject)))
    assert {(each.risk_score, each.incident_id) for each in events} == {(5, events[0].id)}
    assert events[-1].evidence[0].text == "Came out when Back door was opened"


async def test_one_opening_explains_one_person_and_is_not_handed_to_a_newcomer(family):
    terrace = await family.camera("Terrace", "yard")
    await family.container.sensors.set_state(await family.sensor("door", terrace), True)
    assert (await family.sees(terrace, stays(), stays(at=0.2, after_s=8))).risk_level == "high"
    family.wait(5)
    assert (await family.sees(terrace, walks_up())).risk_level == "high"


@pytest.mark.parametrize("why", ["opened from outside", "away", "another camera's door", "everyone is out"])
async def test_an_opening_explains_nobody(family, why):
    door, other = await family.camera("Door", "entry"), await family.camera("Terrace", "yard")
    contact = await family.sensor("door", other if why == "another camera's door" else door)
    if why == "away":
        await family.container.household.set_mode(Mode.AWAY)
    elif why == "everyone is out":
        await family.set_home(follows_presence=False)
        await family.container.household.set_presence(await family.member(), False)
    elif why == "opened from outside":
        await family.sees(door, walks_up(10))
    await family.container.sensors.set_state(contact, True)
    family.wait(12)
    assert (await family.sees(door, walks_up())).risk_level == "high"


@pytest.mark.parametrize(
    ("at", "appeared", "lost_before", "score"),
    [(0.7, True, False, 5), (0.3, True, False, 76), (0.7, False, False, 76), (0.7, True, True, 76)],
    ids=["in the door", "beside it", "there from the start", "a stranger whom the tracker had lost"],
)
async def test_someone_who_appears_in_a_marked_door_has_come_out(family, at, appeared, lost_before, score):
    terrace = await family.camera("Terrace", "yard", DOOR)
    if lost_before:
        await family.sees(terrace, walks_up(8))
        family.wait(30)
    assert (await family.sees(terrace, stays(at=at), appeared=appeared)).risk_score == score


@pytest.mark.parametrize(
    ("outside", "score"), [(stays(), 5), (walks_up(), 76)], ids=["at the door", "from the gate"]
)
async def test_someone_from_an_indoor_camera_belongs_outside(family, outside, score):
    hall, door = await family.camera("Hall", "indoor"), await family.camera("Door", "entry")
    assert "person" in codes(await family.sees(hall, walks_up(6))), "being indoors proves nothing by itself"
    family.wait(3)
    assert (await family.sees(door, replace(outside))).risk_score == score


async def test_other_clothes_do_not_take_an_explanation_over(family):
    terrace = await family.camera("Terrace", "yard")
    await family.container.sensors.set_state(await family.sensor("door", terrace), True)
    await family.sees(terrace, stays(30, appearance=RED))
    family.wait(40)
    assert (await family.sees(terrace, stays(appearance=BLUE))).risk_level == "high"
    family.wait(200)
    assert (await family.sees(terrace, walks_up(appearance=RED))).risk_score == 5


def pulls_in():
    return Subject(3, Label.CAR, box=CAR)


@pytest.mark.parametrize(
    ("person", "level"),
    [(stays(80, 0.52, after_s=6), "low"), (Subject(80, way=(0.06, 0.52), after_s=6), "high")],
)
async def test_anyone_may_stand_at_the_car_that_they_came_in(family, person, level):
    drive = await family.camera("Drive", "driveway")
    assert (await family.sees(drive, pulls_in(), replace(person))).risk_level == level


@pytest.mark.parametrize(("plate", "score"), [("AB12 CDE", 5), ("XY99 ZZZ", 76)])
async def test_someone_who_gets_out_of_a_known_car_belongs(family, monkeypatch, plate, score):
    drive, door = await family.camera("Drive", "driveway"), await family.camera("Door", "entry")
    await family.add("vehicle", Vehicle(name="Ours", plate="AB12CDE"))
    monkeypatch.setattr("hearthwatch.context.scene.Scene._attributes", lambda *_: Attributes(plate=plate))
    await family.sees(drive, pulls_in(), Subject(5, way=(0.52, 0.94), after_s=6))
    family.wait(3)
    assert (await family.sees(door, walks_up())).risk_score == score


async def test_its_us_covers_those_people_from_then_on_and_can_be_taken_back(family):
    terrace, household = await family.camera("Terrace", "yard"), family.container.household
    event = await family.sees(terrace, stays())
    assert (await household.give_feedback(event.id, Feedback.OURS)).risk_score == 5
    family.wait(2)
    later = await family.sees(terrace, stays())
    assert later.risk_score == 5
    assert (await household.give_feedback(event.id, None)).risk_score == 76
    family.wait(2)
    await household.give_feedback(event.id, Feedback.OURS)
    assert (await family.sees(terrace, stays(), walks_up(after_s=5))).risk_level == "high"


@pytest.mark.parametrize(
    ("excuses", "subjects", "zone", "level"),
    [
        ((), lambda: [stays()], "entry", "low"),
        ((), at_the_car, "driveway", "high"),
        (("vehicle",), at_the_car, "driveway", "low"),
        (("vehicle",), lambda: [stays()], "indoor", "critical"),
        (("indoors",), lambda: [stays()], "indoor", "low"),
    ],
)
async def test_an_expected_visit_excuses_only_what_it_says(family, excuses, subjects, zone, level):
    family.clock.move_to(NOON)
    camera, hours = await family.camera("Camera", zone), Hours(start=time(11), end=time(13))
    await family.container.household.set_mode(Mode.AWAY)
    await family.add(
        "visit", ExpectedVisit(name="Cleaner", hours=hours, camera_ids=(camera.id,), excuses=excuses)
    )
    assert (await family.sees(camera, *subjects())).risk_level == level


async def test_a_second_person_who_appears_at_the_same_door_has_come_out_too(family):
    terrace = await family.camera("Terrace", "yard")
    await family.container.sensors.set_state(await family.sensor("door", terrace), True)
    event = await family.sees(terrace, Subject(70, way=(0.7, 0.2)), Subject(70, way=(0.7, 0.4), after_s=4))
    assert event.risk_score == 5


async def test_a_stranger_does_not_inherit_the_stay_of_a_member_in_like_clothes(family):
    terrace = await family.camera("Terrace", "yard")
    await family.container.sensors.set_state(await family.sensor("door", terrace), True)
    member, again = stays(65, appearance=RED), stays(15, after_s=67, appearance=RED)
    event = await family.sees(terrace, member, again, walks_up(10, after_s=70, appearance=RED))
    assert "person" in codes(event)
    assert event.risk_level == "low"
