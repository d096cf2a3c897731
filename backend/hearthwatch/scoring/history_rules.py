"""Rules on what has been learnt: the usual activity, the household's vehicles, and false alarms."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from hearthwatch.domain.risk import Evidence
from hearthwatch.domain.threats import THREATS
from hearthwatch.domain.tracks import Label
from hearthwatch.scoring.codes import Code
from hearthwatch.scoring.facts import BaselineRate, Facts

UNUSUAL_RATIO = 3
RARE_PER_HOUR = 0.1  # Under this, a ratio is a large number that means nothing.
COMMON_PER_HOUR = 0.5  # On most days.
COMMON_RATIO = 2
POINTS_PER_FALSE_ALARM = 5
MAX_PER_KIND = 15

# Lines that say what happened. The hour, the place, a floor and the model's opinion are not kinds of event.
_PRESENCE = (Code.PERSON, Code.ANIMAL, Code.VEHICLE, Code.LINGERING, Code.WAITS_AT_NIGHT, Code.LYING)
_BEHAVIOUR = (Code.AT_PARKED_VEHICLE, Code.ROUND_THE_HOUSE, Code.RETURNING, Code.AFTER_TAMPERING)
_KINDS = {*map(str, _PRESENCE + _BEHAVIOUR), *(each.code for each in THREATS.values() if not each.floor)}
_FLOORS = {each.code for each in THREATS.values() if each.floor}


def kind_of(evidence: Iterable[Evidence]) -> str | None:
    """Return the code that a false alarm counts against: the activity that earned the most points."""
    occurrences = _KINDS | _FLOORS | {str(Code.UNEXPLAINED_MOTION)}
    lines = (line for line in evidence if line.code in occurrences and line.points > 0)
    weightiest = max(lines, key=lambda line: line.points, default=None)
    return weightiest.code if weightiest else None


def false_alarm_discount(false_alarms: int) -> int:
    """Return the points to take off. The first false alarm may be a slip, and counts nothing."""
    return min(max(false_alarms - 1, 0) * POINTS_PER_FALSE_ALARM, MAX_PER_KIND)


def compared_with_usual(usual: BaselineRate) -> str:
    """Describe how this hour's activity compares with the baseline."""
    if usual.per_hour < RARE_PER_HOUR:
        article = "an" if usual.label is Label.ANIMAL else "a"
        return f"This camera hardly ever sees {article} {usual.label} at this hour"
    return f"{usual.ratio:.1f} times the usual for this hour"


def unusual_hour(facts: Facts, *, with_conduct: bool) -> Evidence | None:
    if facts.usual is None or facts.usual.ratio < UNUSUAL_RATIO:
        return None
    counts = with_conduct and facts.strangers
    return Code.UNUSUAL_HOUR.line(compared_with_usual(facts.usual), None if counts else 0)


def usual_hour(facts: Facts, *, with_conduct: bool) -> Evidence | None:
    usual = facts.usual
    if with_conduct or usual is None or usual.per_hour < COMMON_PER_HOUR or usual.ratio > COMMON_RATIO:
        return None
    return Code.USUAL_HOUR.line("Usual for this hour")


def known_vehicle(facts: Facts, *, with_conduct: bool) -> Evidence | None:
    if not any(vehicle.known for vehicle in facts.vehicles):
        return None
    alone = all(vehicle.known for vehicle in facts.vehicles) and not with_conduct
    return Code.KNOWN_VEHICLE.line("One of the household's vehicles", None if alone else 0)


def looks_familiar(facts: Facts) -> Evidence | None:
    if not (count := len(facts.similar_false_alarms)):
        return None
    what = (
        "an event that you marked as a false alarm" if count == 1 else f"{count} false alarms that you marked"
    )
    points = max(-POINTS_PER_FALSE_ALARM * count, Code.LOOKS_FAMILIAR.points)
    line = Code.LOOKS_FAMILIAR.line(f"It looks like {what}, so it counts for less", points)
    return replace(line, similar_events=facts.similar_false_alarms)


def false_alarms(facts: Facts, lines: Sequence[Evidence]) -> Evidence | None:
    dismissed = [(line, facts.false_alarms.get(line.code, 0)) for line in lines if line.code in _KINDS]
    # A dismissed stranger still counts as much as a member, or recognising someone would raise a score.
    kept = {str(Code.PERSON): Code.MEMBER.points}
    points = sum(
        min(line.points - kept.get(line.code, 0), false_alarm_discount(count)) for line, count in dismissed
    )
    if not points:
        return None
    most = max(count for _, count in dismissed)
    text = f"You marked {most} events like this at this camera as false alarms"
    return Code.FALSE_ALARMS.line(text, max(-points, Code.FALSE_ALARMS.points))
