"""Runs the scoring rules in order, and applies discounts, floors and the ceiling."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hearthwatch.domain.exam import Grade
from hearthwatch.domain.risk import Evidence, Level, ScorePolicy
from hearthwatch.domain.signals import NOBODY
from hearthwatch.domain.threats import ANY_CRIME, THREATS
from hearthwatch.domain.zones import ZoneKind
from hearthwatch.scoring import behaviour_rules, harm_rules, history_rules, presence_rules
from hearthwatch.scoring.codes import Code
from hearthwatch.scoring.facts import Facts
from hearthwatch.scoring.findings import Finding

ALARM = Level.HIGH.lowest_score
RESTING_SCORE = 10  # However familiar, a stranger never scores under a member.
MODEL_MAY_LOWER = 15
MODEL_MAY_RAISE = 25
FIXED_FALLBACK_SCORE = 50
_WAITING = {str(Code.LINGERING), str(Code.WAITS_AT_NIGHT)}
_STAYS = {str(code) for code in (Code.LINGERING, Code.ROUND_THE_HOUSE, Code.RETURNING)}


@dataclass(frozen=True)
class Assessment:
    """Evidence lines whose points add up to the score, and the floor that the score may not go under."""

    evidence: tuple[Evidence, ...]
    floor: int = 0

    @property
    def score(self) -> int:
        return sum(line.points for line in self.evidence)

    @property
    def level(self) -> Level:
        return Level.of(self.score)

    def plus(self, *lines: Evidence | None) -> "Assessment":
        return replace(self, evidence=(*self.evidence, *filter(None, lines)))

    def moved_to(self, score: int, code: Code, text: str) -> "Assessment":
        return self.plus(code.line(text, score - self.score))


def assess(facts: Facts) -> Assessment:
    """Score a batch's facts, before the language model adjusts the score.

    One act often gives findings of several kinds, so only the one that gives the highest score has points.
    """
    found = harm_rules.harms(facts)
    confirmed = [finding for finding in found if finding.is_confirmed]
    results = [_with_harm(facts, finding, confirmed) for finding in sorted(confirmed, key=_is_unnamed)]
    return max(results, key=lambda each: (each.score, each.floor)) if results else _without_harm(facts, found)


def _is_unnamed(finding: Finding) -> bool:
    return finding.kind == ANY_CRIME


def _presence(facts: Facts, *, is_suspicious: bool) -> Assessment:
    """Add up who was there, how they behaved, and what makes suspicious behaviour worse."""
    return Assessment(()).plus(
        *presence_rules.members(facts),
        *(rule(facts) for rule in presence_rules.RULES),
        *behaviour_rules.conduct(facts),
        *(behaviour_rules.aggravations(facts) if is_suspicious else ()),
        history_rules.unusual_hour(facts, with_conduct=is_suspicious),
    )


def _without_harm(facts: Facts, doubts: Sequence[Finding]) -> Assessment:
    is_suspicious = bool(behaviour_rules.conduct(facts))
    result = _presence(facts, is_suspicious=is_suspicious)
    if facts.people and facts.finding(NOBODY):
        if not doubts and all(person.doubtful for person in facts.people):
            return result.moved_to(
                0, Code.NOBODY_THERE, "The detector was unsure, and the pictures show nobody"
            )
        result = result.plus(
            Code.NOBODY_THERE.line("The vision model saw nobody, but other evidence is firm")
        )
    for discount in (
        history_rules.false_alarms(facts, result.evidence),
        history_rules.looks_familiar(facts),
        history_rules.usual_hour(facts, with_conduct=is_suspicious),
        history_rules.known_vehicle(facts, with_conduct=is_suspicious),
    ):
        result = _discounted(result, discount, RESTING_SCORE if facts.people else 0)
    result = _under_alarm_by_day(result, facts)
    if doubt := harm_rules.unconfirmed(doubts):
        doubt = replace(doubt, points=max(min(doubt.points, ALARM - 1 - result.score), 0))
    return _capped(_floored(result.plus(doubt), behaviour_rules.intruder(facts)))


def _under_alarm_by_day(result: Assessment, facts: Facts) -> Assessment:
    """Cap the score under high by day while someone is home, if the only suspicious thing is a stay."""
    conduct = behaviour_rules.conduct(facts)
    stay = sum(line.points for line in conduct if line.code in _STAYS)
    is_more = any(line.code not in _STAYS and line.code != str(Code.AT_PARKED_VEHICLE) for line in conduct)
    if not facts.is_daytime_at_home or not stay or is_more:
        return result
    text = "By day, with someone home, a stay alone is no alarm"
    return result.moved_to(min(result.score, ALARM - 1), Code.DAYTIME_STAY, text)


def rests_on_coming_in(facts: Facts) -> bool:
    """Tell whether the event could be just a member who comes home to an armed house."""
    if any(finding.is_confirmed for finding in harm_rules.harms(facts)):
        return False
    conduct = {line.code for line in behaviour_rules.conduct(facts)}
    if behaviour_rules.intruder(facts):
        return not conduct
    is_at_door = all(person.zone is ZoneKind.ENTRY for person in facts.trespassers)
    return facts.away and is_at_door and bool(conduct) and conduct <= _WAITING


def _with_harm(facts: Facts, finding: Finding, confirmed: Sequence[Finding]) -> Assessment:
    """Score one confirmed finding as high or more, whoever is in view.

    Only the owner's false alarms of the same kind can lower it, and only if the threat has no floor.
    """
    threat = THREATS[finding.kind]
    result = _presence(facts, is_suspicious=threat.is_crime or bool(behaviour_rules.conduct(facts)))
    if threat.floor:
        result = _floored(result, harm_rules.line_of(finding, threat.floor))
    else:
        line = harm_rules.line_of(finding, max(threat.points, ALARM - result.score))
        result = _discounted(result.plus(line), history_rules.false_alarms(facts, [line]), RESTING_SCORE)
    familiar = history_rules.looks_familiar(facts)  # The image model has discounted it already.
    result = result.plus(*harm_rules.also_seen(finding, confirmed), familiar and replace(familiar, points=0))
    return _capped(_floored(result, behaviour_rules.intruder(facts)))


def _floored(result: Assessment, floor: Evidence | None) -> Assessment:
    """Lift the score to the floor line's points, and record that nothing may take it lower."""
    if floor is None:
        return result
    raised = result.plus(replace(floor, points=max(floor.points - result.score, 0)))
    return replace(raised, floor=max(result.floor, floor.points))


def _discounted(result: Assessment, discount: Evidence | None, lowest: int) -> Assessment:
    if discount is None:
        return result
    return result.plus(replace(discount, points=max(discount.points, min(lowest - result.score, 0))))


def _capped(result: Assessment) -> Assessment:
    critical = Level.CRITICAL.lowest_score
    if result.floor < critical <= result.score:
        return result.moved_to(critical - 1, Code.CEILING, "No break-in, weapon or violence was confirmed")
    return result.moved_to(100, Code.CEILING, "The scale ends at 100") if result.score > 100 else result


def with_model(
    result: Assessment, model_score: int, policy: ScorePolicy, grade: Grade, *, may_lower: bool = True
) -> Assessment:
    """Move the score toward the language model's, as far as the policy and the model's grade allow.

    Pass `may_lower=False` when writing in the scene has tried to instruct the model.
    """
    if policy is ScorePolicy.EVIDENCE:
        return result
    score = model_score if may_lower else max(model_score, result.score)
    text = f"The language model scored this {model_score}"
    if policy is ScorePolicy.BOUNDED:
        score = min(max(score, result.score - MODEL_MAY_LOWER, result.floor), result.score + MODEL_MAY_RAISE)
        if any(line.code == str(Code.DAYTIME_STAY) for line in result.evidence):
            score = min(score, ALARM - 1)
        if grade is Grade.FAILED:
            score, text = result.score, f"{text}, but it has failed its exam"
        elif grade is Grade.UNEXAMINED and (score >= ALARM) != result.level.is_alarming:
            score = ALARM if result.level.is_alarming else ALARM - 1
            text = f"{text}, but cannot decide an alarm before its exam"
    return result.moved_to(score, Code.LANGUAGE_MODEL, text)


def with_fixed_fallback(result: Assessment) -> Assessment:
    """Move the score to the fixed value for events that no model has reviewed."""
    score = max(FIXED_FALLBACK_SCORE, result.floor)
    return result.moved_to(score, Code.FIXED_FALLBACK, "A fixed score, because no model has reviewed this")
