from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hearthwatch.domain.belonging import Explanation, Reason
from hearthwatch.domain.exam import Grade
from hearthwatch.domain.risk import ScorePolicy
from hearthwatch.domain.signals import COURIER, NOBODY, PARCEL, probability_of
from hearthwatch.domain.states import CameraCondition
from hearthwatch.domain.threats import THREATS
from hearthwatch.domain.tracks import Label, Posture
from hearthwatch.domain.zones import ZoneKind, privacy
from hearthwatch.scoring import summary_text
from hearthwatch.scoring.assess import assess, with_model
from hearthwatch.scoring.codes import Code
from hearthwatch.scoring.facts import BaselineRate, Facts, MovingVehicle, Person
from hearthwatch.scoring.harm_rules import harms
from tests.support.signals import SURE, found, signal

pytestmark = pytest.mark.slow

ZONES = [None, *(kind for kind in ZoneKind if kind is not ZoneKind.IGNORE)]


def some(elements, most):
    return st.lists(elements, max_size=most).map(tuple)


def seldom(elements, otherwise):
    return st.one_of(st.just(otherwise), st.just(otherwise), elements)


PEOPLE = st.builds(
    Person,
    dwell_s=st.sampled_from([0, 20, 59, 60, 179, 180, 900]),
    zone=st.sampled_from(ZONES),
    at_vehicle_s=st.sampled_from([0, 0, 4, 9]),
    recognised=seldom(st.booleans(), False),
    doubtful=st.booleans(),
    postures=seldom(some(st.sampled_from(Posture), 2), ()),
    carrying=seldom(some(st.sampled_from(["bag", "knife", "bat"]), 1), ()),
    route=seldom(some(st.sampled_from("abc"), 5), ()),
    around_s=st.sampled_from([0, 90]),
    visits=st.sampled_from([1, 1, 2, 3]),
)
# Half are of three kinds, so that they often meet.
KINDS = st.sampled_from(["fight", "crime", "steals"]) | st.sampled_from([*THREATS, COURIER, NOBODY, PARCEL])
SIGNALS = some(
    st.builds(
        signal, KINDS, st.none() | st.floats(-6, 9), st.sampled_from("abc"), st.sampled_from([0, 1, 9])
    ),
    5,
)
FACTS = st.builds(
    Facts,
    people=some(PEOPLE, 3),
    together=st.integers(1, 3),
    is_group=st.booleans(),
    vehicles=some(st.builds(MovingVehicle, zone=st.sampled_from(ZONES), known=st.booleans()), 2),
    animals=st.integers(0, 1),
    pet=st.booleans(),
    quiet_hours=st.booleans(),
    away=st.booleans(),
    expected_people=st.sampled_from([0, 0, 1, 2]),
    usual=st.none()
    | st.builds(BaselineRate, st.just(Label.PERSON), st.sampled_from([0.05, 1, 4]), st.integers(1, 5)),
    tampering=seldom(st.sampled_from([None, CameraCondition.COVERED]), None),
    tampered_before=seldom(st.just(("Porch", 30)), None),
    findings=SIGNALS.map(lambda signals: found(*signals)),
    maybe_person=seldom(st.booleans(), False),
    similar_false_alarms=seldom(some(st.integers(1, 9), 3), ()),
    false_alarms=st.dictionaries(
        st.sampled_from(["person", "lingering", "at_parked_vehicle", "steals", "suspicious"]),
        st.integers(0, 6),
    ),
)
many = settings(max_examples=400)


def score(facts):
    return assess(facts).score


def with_each_person_changed(facts, change):
    for index, person in enumerate(facts.people):
        yield replace(facts, people=(*facts.people[:index], change(person), *facts.people[index + 1 :]))


@many
@given(FACTS, st.integers(0, 100), st.sampled_from(ScorePolicy), st.sampled_from(Grade))
def test_lines_are_known_codes_that_add_up_to_a_score_on_the_scale(facts, model_score, policy, grade):
    before = assess(facts)
    after = with_model(before, model_score, policy, grade)
    for result in (before, after):
        assert 0 <= sum(line.points for line in result.evidence) <= 100
        assert {line.code for line in result.evidence} <= {
            *map(str, Code),
            *(each.code for each in THREATS.values()),
        }
    assert before.score >= before.floor
    if policy is ScorePolicy.BOUNDED:
        assert max(before.score - 15, before.floor) <= after.score <= before.score + 25
        assert grade is Grade.PASSED or after.level.is_alarming == before.level.is_alarming
        assert grade is not Grade.FAILED or after.score == before.score
    assert summary_text.summary(facts, before)


@many
@given(FACTS)
def test_night_away_a_longer_stay_or_a_more_private_zone_never_lowers(facts):
    worse = [replace(facts, quiet_hours=True), replace(facts, away=True)]
    worse += with_each_person_changed(facts, lambda person: replace(person, dwell_s=person.dwell_s + 121))
    # With the household at home, whoever stays indoors is not lingering.
    for zone in (zone for zone in ZONES if facts.away or zone is not ZoneKind.INDOOR):
        worse += with_each_person_changed(
            facts, lambda p, zone=zone: replace(p, zone=max(p.zone, zone, key=privacy))
        )
    assert min(map(score, worse)) >= score(facts)


@many
@given(FACTS)
def test_recognising_a_member_never_raises(facts):
    for known in with_each_person_changed(facts, lambda person: replace(person, recognised=True)):
        assert score(known) <= score(facts)


@many
@given(FACTS, SIGNALS, st.floats(0, 9))
def test_a_stronger_signal_of_harm_never_lowers_a_score(facts, signals, more):
    before = score(replace(facts, findings=found(*signals)))
    for index, one in enumerate(signals):
        if one.kind in THREATS:
            stronger = replace(one, probability=probability_of(one.log_odds + more))
            assert (
                score(replace(facts, findings=found(*signals[:index], stronger, *signals[index + 1 :])))
                >= before
            )


@many
@given(FACTS, SIGNALS, st.sampled_from(list(THREATS.values())))
def test_harm_raises_an_alarm_whoever_is_in_view(facts, others, threat):
    """A member's own business, and a kind that the owner has dismissed at this camera, are the exceptions."""
    dismissed = {code: count for code, count in facts.false_alarms.items() if code != threat.code}
    findings = found(*others, signal(threat.kind, SURE + 1, "sure", from_s=30))
    facts = replace(facts, findings=findings, false_alarms=dismissed)
    if not (threat.members_may and facts.people and not facts.unknown):
        assert score(facts) >= max(60, threat.floor)


@many
@given(FACTS, st.sampled_from([each for each in Reason if each is not Reason.OURS]))
def test_belonging_never_raises_a_score_and_never_cancels_harm(facts, reason):
    sign = Explanation(reason=reason, text="Belongs")
    facts = replace(facts, false_alarms={})
    explained = replace(facts, people=tuple(replace(each, explanation=sign) for each in facts.people))
    assert score(explained) <= max(score(facts), 5)
    if any(each.is_confirmed for each in harms(facts)):
        assert score(explained) >= 60


@many
@given(FACTS, st.integers(0, 100))
def test_by_day_at_home_a_stay_alone_never_alarms(facts, model_score):
    stayers = tuple(replace(each, postures=(), carrying=()) for each in facts.people)
    facts = replace(facts, people=stayers, quiet_hours=False, away=False, findings=(), tampered_before=None)
    result = assess(facts)
    assert result.score < 60
    if any(line.code == "lingering" for line in result.evidence):
        assert with_model(result, model_score, ScorePolicy.BOUNDED, Grade.PASSED).score < 60
