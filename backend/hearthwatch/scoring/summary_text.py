"""Writes an event's summary and reasoning from its evidence, for when no language model has."""

from hearthwatch.domain.belonging import Reason
from hearthwatch.domain.risk import Evidence
from hearthwatch.domain.text import duration, listed
from hearthwatch.domain.threats import THREATS
from hearthwatch.domain.zones import ZoneKind, privacy
from hearthwatch.scoring import behaviour_rules
from hearthwatch.scoring.assess import Assessment
from hearthwatch.scoring.codes import Code
from hearthwatch.scoring.facts import Facts
from hearthwatch.scoring.presence_rules import PLACES

_THREATS_BY_CODE = {threat.code: threat for threat in THREATS.values()}


def summary(facts: Facts, result: Assessment) -> str:
    """Return one sentence that says what happened."""
    harm = next((line for line in result.evidence if line.code in _THREATS_BY_CODE), None)
    intruder = behaviour_rules.intruder(facts)
    if (
        harm
        and not _THREATS_BY_CODE[harm.code].is_act
        and (result.floor <= _THREATS_BY_CODE[harm.code].floor)
    ):
        return harm.text
    if intruder and result.floor:
        return intruder.text
    if harm and not facts.people:
        return f"Something moved, and the pictures suggest {_THREATS_BY_CODE[harm.code].noun}"
    if not facts.people:
        return _without_people(facts, result)
    if any(line.code == str(Code.NOBODY_THERE) and line.points for line in result.evidence):
        return "Probably nobody"
    deed = harm or max(behaviour_rules.conduct(facts), key=lambda line: line.points, default=None)
    # The house is not empty if everyone in view is known to live there, whatever the mode still says.
    is_empty = facts.away and not all(person.is_known for person in facts.people)
    when = " at night" * facts.quiet_hours + " with nobody home" * is_empty
    several = facts.unknown_together if facts.strangers and facts.unknown_together > 1 else 0
    if deed:
        return f"{f'One of {several} people' if several else _who(facts)} {_lower(deed)}{when}"
    if delivery := next((line for line in result.evidence if line.code == str(Code.DELIVERY)), None):
        return f"{_who(facts)} {_lower(delivery)}{when}"
    if several:
        return f"{several} people {_visit(facts, 'were')}{when}"
    return f"{_who(facts)} {_visit(facts, 'was')}{when}"


def reasoning(result: Assessment) -> str:
    """Return sentences that say what raised and lowered the score."""
    raising = [_lower(line) for line in result.evidence if line.points > 0]
    lowering = [_lower(line) for line in result.evidence if line.points < 0]
    sentences = [f"The risk is {result.level}, {result.score} of 100."]
    if raising:
        sentences.append(f"It comes from this: {'; '.join(raising)}.")
    if lowering:
        sentences.append(f"It is held down by this: {'; '.join(lowering)}.")
    return " ".join(sentences)


def _lower(line: Evidence) -> str:
    return line.text[0].lower() + line.text[1:]


def _who(facts: Facts) -> str:
    if all(person.is_known for person in facts.people):
        return "A member of the household"
    if not facts.unknown:
        is_routine = any(
            each.explanation and each.explanation.reason is Reason.ROUTINE for each in facts.people
        )
        return "Someone" if is_routine else "Someone who seems to live here"
    return "Someone" if facts.strangers else "An expected visitor"


def _visit(facts: Facts, was: str) -> str:
    zone = max((person.zone for person in facts.people), key=privacy)
    if zone is ZoneKind.PUBLIC:
        return "passed on the street"
    dwell_s = max(person.dwell_s for person in facts.people)
    how_long = f" for {duration(dwell_s)}" if dwell_s >= 1 else ""
    return f"{was} {PLACES[zone] if zone else 'in view'}{how_long}"


def _without_people(facts: Facts, result: Assessment) -> str:
    subjects = {str(code) for code in (Code.ANIMAL, Code.PET, Code.PASSING_TRAFFIC, Code.UNEXPLAINED_MOTION)}
    subjects |= {str(code) for code in (Code.DOORBELL, Code.DOOR_OPENED, Code.MOTION_SENSED)}
    subjects |= {str(Code.KNOWN_VEHICLE if any(v.known for v in facts.vehicles) else Code.VEHICLE)}
    lines = [line for line in result.evidence if line.code in subjects]
    doubt = next((line.text for line in result.evidence if line.code == str(Code.UNCONFIRMED)), "Movement")
    return listed([line.text for line in lines[:1]] + [_lower(line) for line in lines[1:]]) or doubt
