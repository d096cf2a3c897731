"""The reference scenes, and the edges of each rule."""

import pytest

from hearthwatch.domain.exam import Grade
from hearthwatch.domain.risk import ScorePolicy
from hearthwatch.domain.states import CameraCondition
from hearthwatch.domain.tracks import Label, Posture
from hearthwatch.domain.zones import ZoneKind
from hearthwatch.scoring import summary_text
from hearthwatch.scoring.assess import assess, with_fixed_fallback, with_model
from hearthwatch.scoring.facts import BaselineRate, Facts, MovingVehicle, Person
from tests.support.signals import saw

STREET, YARD, DOOR, INDOOR = ZoneKind.PUBLIC, ZoneKind.YARD, ZoneKind.ENTRY, ZoneKind.INDOOR
MEMBER = Person(10, DOOR, recognised=True)
VISITOR = Person(25, DOOR)
AT_CAR = Person(15, at_vehicle_s=9)
RARE = BaselineRate(Label.PERSON, 0.05, 1)


def one(person, **facts):
    return Facts((person,), **facts)


SCENES = {
    "a pet": (Facts(animals=1, pet=True, quiet_hours=True, away=True), 0, 10),
    "a fox at night": (Facts(animals=1, quiet_hours=True, away=True, usual=RARE), 0, 10),
    "passing traffic": (Facts(vehicles=(MovingVehicle(zone=STREET),) * 9, quiet_hours=True), 0, 10),
    "a member arrives": (one(MEMBER), 5, 15),
    "a member arrives at an empty house at night": (one(MEMBER, quiet_hours=True, away=True), 5, 15),
    "the household's car arrives": (one(VISITOR, vehicles=(MovingVehicle(known=True),)), 5, 15),
    "a resident who never enrolled": (one(Person(10)), 5, 15),
    "two of them come home at an unheard-of hour": (
        Facts((VISITOR, VISITOR), together=2, quiet_hours=True, usual=RARE),
        *(0, 29),
    ),
    "a resident passes every camera on the way in": (
        one(Person(9, DOOR, route=("street", "drive", "door"), around_s=35), quiet_hours=True),
        *(0, 29),
    ),
    "a courier": (one(Person(25, DOOR, hi_vis=True, postures=(Posture.CROUCHING,))), 15, 25),
    "a courier at an empty house": (one(VISITOR, away=True), 15, 29),
    "a slow courier leaves a parcel at an empty house": (
        one(Person(100, DOOR), away=True, thing_left=True, findings=saw("carries_parcel")),
        *(15, 29),
    ),
    "a passer-by at night": (one(Person(8, STREET), quiet_hours=True, away=True), 0, 35),
    "the cleaner, with nobody home": (one(Person(900, INDOOR), away=True, expected_people=1), 0, 15),
    "a stranger lingers": (one(Person(75, YARD)), 45, 60),
    "a stranger lingers for long": (one(Person(400, DOOR)), 45, 60),
    "someone at a car by day": (one(AT_CAR), 30, 59),
    "squeezing past a car at night": (one(Person(9, at_vehicle_s=3), quiet_hours=True), 0, 29),
    "a stranger at a parked car at night": (one(AT_CAR, quiet_hours=True), 60, 84),
    "the same, beside a member": (Facts((MEMBER, AT_CAR), quiet_hours=True), 60, 84),
    "the same, as the household's car pulls in": (
        one(AT_CAR, quiet_hours=True, vehicles=(MovingVehicle(known=True),)),
        *(68, 68),
    ),
    "the same, in a courier's uniform": (
        one(AT_CAR, quiet_hours=True, findings=saw("courier_uniform")),
        60,
        84,
    ),
    "trying door handles": (one(VISITOR, findings=saw("tries_door_or_car", sure=True)), 70, 85),
    "a parcel thief in a vest": (
        one(VISITOR, findings=saw("takes_parcel", "courier_uniform", sure=True)),
        60,
        84,
    ),
    "round the house at night": (
        one(Person(9, YARD, route=("front", "side", "back"), around_s=80), quiet_hours=True),
        *(60, 84),
    ),
    "the third visit of the night": (one(Person(9, YARD, visits=3), quiet_hours=True), 60, 84),
    "a covered camera": (
        Facts(tampering=CameraCondition.COVERED, findings=saw("tampering", sure=True)),
        60,
        84,
    ),
    "a stranger after tampering": (one(VISITOR, tampered_before=("Porch", 60)), 60, 84),
    "a weapon that was seen once": (one(VISITOR, findings=saw("weapon")), 19, 29),
    "the same at a car by day": (
        one(Person(15, YARD, at_vehicle_s=9), away=False, findings=saw("weapon")),
        51,
        51,
    ),
    "the same at night": (
        one(Person(9, DOOR), quiet_hours=True, findings=saw("weapon", "fight", "steals")),
        27,
        59,
    ),
    "a stranger waits at the door at night": (one(Person(25, DOOR, at_door_s=25), quiet_hours=True), 60, 84),
    "a resident comes home late and goes in": (one(Person(25, DOOR, at_door_s=9), quiet_hours=True), 0, 29),
    "someone sits indoors all evening": (
        one(Person(4000, INDOOR, on_the_spot_s=4000), quiet_hours=True),
        0,
        29,
    ),
    "a statue at night": (one(Person(100, DOOR, at_door_s=100, motionless=True), quiet_hours=True), 0, 29),
    "a coat indoors with nobody home": (one(Person(9, INDOOR, motionless=True), away=True), 0, 29),
    "a fall with no model": (one(Person(9, INDOOR), findings=saw("fell", sure=True)), 60, 84),
    "flicker alone": (Facts(findings=saw("fire_or_smoke")), 1, 29),
    "a fire with nobody there": (Facts(findings=saw("fire_or_smoke", sure=True)), 85, 100),
    "a parcel theft during an expected visit": (
        one(VISITOR, expected_people=1, findings=saw("takes_parcel", sure=True)),
        60,
        84,
    ),
    "a thief who crawls, and is taken for an animal": (
        Facts(animals=1, maybe_person=True, quiet_hours=True, away=True, findings=saw("steals", sure=True)),
        60,
        84,
    ),
    "a member in a fight whose attacker is not tracked": (
        one(MEMBER, findings=saw("fight", sure=True)),
        85,
        100,
    ),
    "the same, where only a crime is sure": (
        one(MEMBER, findings=saw("crime", sure=True) + saw("fight")),
        60,
        84,
    ),
    "a member carries a parcel off": (one(MEMBER, findings=saw("takes_parcel", "crime", sure=True)), 5, 15),
    "a clear fall of a weak detection, which a model takes for nobody": (
        one(Person(5, INDOOR, doubtful=True), findings=saw("fell", "nobody_there", sure=True)),
        60,
        84,
    ),
    "unexplained motion in the yard at night": (Facts(unexplained=(YARD,), quiet_hours=True), 1, 29),
    "a member with a bat": (one(Person(recognised=True, carrying=("bat",))), 30, 59),
    "a member falls": (one(MEMBER, findings=saw("fall", sure=True)), 60, 84),
    "a stranger indoors with nobody home": (one(Person(3, INDOOR), away=True), 85, 100),
    "the cleaner brings someone": (
        Facts((Person(9, INDOOR),) * 2, together=2, away=True, expected_people=1),
        *(85, 100),
    ),
    "a break-in": (one(VISITOR, findings=saw("forces_entry", sure=True)), 85, 100),
    "members fight": (Facts((MEMBER, MEMBER), findings=saw("fight", sure=True)), 85, 100),
    "an expected visitor with a weapon": (
        one(VISITOR, expected_people=1, findings=saw("weapon", sure=True)),
        85,
        100,
    ),
    "a doubtful shape, and nobody there": (
        one(Person(5, INDOOR, doubtful=True), away=True, findings=saw("nobody_there")),
        *(0, 0),
    ),
    "a firm detection, whatever the model says": (
        one(AT_CAR, quiet_hours=True, findings=saw("nobody_there")),
        68,
        68,
    ),
}


@pytest.mark.parametrize("scene", SCENES)
def test_scene_scores_in_its_range(scene):
    facts, lowest, highest = SCENES[scene]
    assert lowest <= assess(facts).score <= highest


@pytest.mark.parametrize(
    ("scene", "summary"),
    [
        ("a pet", "Probably your pet"),
        ("passing traffic", "Traffic passed on the street"),
        ("a member arrives", "A member of the household was at the door for 10 s"),
        (
            "a member arrives at an empty house at night",
            "A member of the household was at the door for 10 s at night",
        ),
        ("two of them come home at an unheard-of hour", "2 people were at the door for 25 s at night"),
        ("a slow courier leaves a parcel at an empty house", "Someone left a parcel with nobody home"),
        ("a stranger at a parked car at night", "Someone stayed 9 s at a parked car at night"),
        ("a covered camera", "The camera was tampered with"),
        ("a weapon that was seen once", "Someone was at the door for 25 s"),
        ("a break-in", "The pictures show someone forcing a way in"),
        ("a doubtful shape, and nobody there", "Probably nobody"),
    ],
)
def test_summary_is_a_plain_sentence(scene, summary):
    facts = SCENES[scene][0]
    assert summary_text.summary(facts, assess(facts)) == summary


@pytest.mark.parametrize(("count", "score"), [(0, 68), (1, 68), (2, 63), (3, 58), (4, 53), (50, 53)])
def test_false_alarms_lower_their_kind_by_a_bounded_amount(count, score):
    assert assess(one(AT_CAR, quiet_hours=True, false_alarms={"at_parked_vehicle": count})).score == score


def test_false_alarms_leave_other_kinds_and_floors_alone():
    dismissed = {"lingering": 9, "intruder_indoors": 9}
    assert assess(one(AT_CAR, quiet_hours=True, false_alarms=dismissed)).score == 68
    assert assess(one(Person(70, INDOOR), away=True, false_alarms=dismissed | {"person": 9})).score == 85


@pytest.mark.parametrize(
    ("scene", "policy", "model", "score"),
    [
        ("a fox at night", "bounded", 100, 30),
        ("a stranger at a parked car at night", "bounded", 0, 53),
        ("a stranger at a parked car at night", "bounded", 75, 75),
        ("a break-in", "bounded", 0, 85),
        ("a break-in", "llm", 10, 10),
        ("a fox at night", "evidence", 100, 5),
    ],
)
def test_score_policies(scene, policy, model, score):
    assert with_model(assess(SCENES[scene][0]), model, ScorePolicy(policy), Grade.PASSED).score == score


@pytest.mark.parametrize("policy", ScorePolicy)
def test_a_model_that_was_talked_to_cannot_lower(policy):
    assert (
        with_model(assess(one(AT_CAR, quiet_hours=True)), 0, policy, Grade.PASSED, may_lower=False).score
        == 68
    )


@pytest.mark.parametrize(("scene", "score"), [("a pet", 50), ("trying door handles", 50), ("a break-in", 85)])
def test_fixed_fallback_is_fifty_but_keeps_a_floor(scene, score):
    assert with_fixed_fallback(assess(SCENES[scene][0])).score == score


def test_baseline_is_told_as_a_ratio():
    lines = assess(one(Person(70), usual=BaselineRate(Label.PERSON, 1.25, 4))).evidence
    assert ("unusual_hour", 10, "3.2 times the usual for this hour") in [
        (e.code, e.points, e.text) for e in lines
    ]
