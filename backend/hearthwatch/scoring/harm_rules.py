"""Turns findings of harm into evidence. They count even if a member, or nobody, was detected."""

from collections.abc import Sequence

from hearthwatch.domain.risk import Evidence
from hearthwatch.domain.text import listed
from hearthwatch.domain.threats import ANY_CRIME, THREATS
from hearthwatch.scoring.codes import Code
from hearthwatch.scoring.facts import Facts
from hearthwatch.scoring.findings import Finding

DOUBTS_NAMED = 2
# In log odds. A kind has a high threshold because ordinary scenes score high for it, as lamps do for fire.
NAMED_WITHIN = 2.0


def harms(facts: Facts) -> list[Finding]:
    """Return the findings of harm, confirmed or only possible.

    If everyone in view is a known member, acts that members do too, such as opening a car, are left out.
    """
    found = [finding for finding in facts.findings if finding.kind in THREATS]
    are_all_known = bool(facts.people) and all(person.is_known for person in facts.people)
    if not are_all_known or facts.maybe_person or facts.unexplained:
        return found
    # With any sign of violence, an unspecified crime may be an attack on the member, so it is kept.
    may_be_violence = any(
        THREATS[each.kind].is_crime and not THREATS[each.kind].members_may for each in found
    )
    return [
        each
        for each in found
        if not THREATS[each.kind].members_may or (each.kind == ANY_CRIME and may_be_violence)
    ]


def line_of(finding: Finding, points: int) -> Evidence:
    """Return a finding's evidence line."""
    threat = THREATS[finding.kind]
    return Evidence(threat.code, points, finding.text or threat.text, finding.picture)


def also_seen(chosen: Finding, confirmed: Sequence[Finding]) -> list[Evidence]:
    """Return zero-point lines for the other confirmed findings.

    A weaker finding that overlaps the chosen one in time describes the same act, and is left out.
    """
    others = (each for each in confirmed if each is not chosen and each.kind != ANY_CRIME)
    return [line_of(each, 0) for each in others if each.margin > chosen.margin or not _overlap(each, chosen)]


def unconfirmed(findings: Sequence[Finding]) -> Evidence | None:
    """Return one line for the signals that fall short of their threshold. It earns no night or away bonus."""
    if not findings:
        return None
    likely = [each for each in findings if _is_worth_naming(each)]
    named = [each for each in likely if each.kind != ANY_CRIME] or likely
    nouns = list(dict.fromkeys(THREATS[each.kind].noun for each in named))[:DOUBTS_NAMED]
    return Code.UNCONFIRMED.line(
        f"Possibly {listed(nouns) or 'something unusual'}, but nothing confirms it",
        picture=(named or findings)[0].picture,
    )


def _is_worth_naming(finding: Finding) -> bool:
    """Tell whether a finding is near its threshold, or has a signal that describes what was seen."""
    return finding.margin >= -NAMED_WITHIN or any(signal.text for signal in finding.signals)


def _overlap(one: Finding, other: Finding) -> bool:
    return one.start <= other.signals[0].end and other.start <= one.signals[0].end
