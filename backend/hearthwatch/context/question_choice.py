"""Chooses whether a vision model is asked about a window, and what. Each question costs model time."""

from collections.abc import Mapping

from hearthwatch.context.scene import Scene
from hearthwatch.context.sources import vision_model
from hearthwatch.domain.batches import MediaItem
from hearthwatch.domain.risk import Level
from hearthwatch.domain.signals import COURIER, PARCEL
from hearthwatch.domain.threats import ANY_CRIME, THREATS
from hearthwatch.domain.vision import CLEAR, CONTROL, EMERGENCY, PERSON
from hearthwatch.domain.zones import ZoneKind
from hearthwatch.scoring.assess import assess
from hearthwatch.scoring.findings import Finding, combine
from hearthwatch.scoring.harm_rules import harms

IN_DOUBT_FROM = 0.5  # In log odds. From here on, the cheaper sources lean toward a threat.


def is_worth_asking(scene: Scene, window: MediaItem) -> bool:
    """Tell whether the vision model's answer on this window could change what the cheaper sources found."""
    start, end = window.at - vision_model.BEFORE, window.at + vision_model.AFTER
    if not any(look.scores and start <= look.at <= end for look in scene.observed.looks):
        return True
    if any(finding.is_confirmed for finding in harms(scene.facts)):
        return False
    matters = _circumstances(scene) and assess(scene.facts).level is not Level.LOW
    return bool(matters or _doubts(scene, window))


def first_questions(scene: Scene, window: MediaItem, *, is_measured: bool) -> list[str]:
    """List the questions to ask first. An uncalibrated model is usually large and slow, so it gets fewer."""
    is_indoors = any(person.zone is ZoneKind.INDOOR for person in scene.facts.people)
    general = vision_model.GENERAL if is_measured else (ANY_CRIME,)
    accidents = ["fire_or_smoke", *["fall"] * is_indoors]
    doubts = [finding.kind for finding in _doubts(scene, window)]
    return list(dict.fromkeys([*general, *accidents, *doubts, *_circumstances(scene)]))


def follow_up_questions(strengths: Mapping[str, float], *, is_measured: bool) -> list[str]:
    """List the questions to ask after a clear yes, whatever the zone."""
    clear = [THREATS[kind] for kind, strength in strengths.items() if kind in THREATS and strength >= CLEAR]
    is_crime = any(threat.is_crime for threat in clear)
    crimes = [kind for kind, threat in THREATS.items() if threat.is_crime] if is_crime else []
    if is_measured or not clear:
        return crimes
    return [CONTROL, *crimes, *[EMERGENCY] * any(not threat.is_crime for threat in clear)]


def _doubts(scene: Scene, window: MediaItem) -> list[Finding]:
    start, end = window.at - vision_model.BEFORE, window.at + vision_model.AFTER
    cheaper = [
        signal
        for signal in scene.signals
        if signal.source != vision_model.NAME and signal.start <= end and start <= signal.end
    ]
    return [each for each in combine(cheaper, scene.weights.thresholds) if each.log_odds >= IN_DOUBT_FROM]


def _circumstances(scene: Scene) -> list[str]:
    facts = scene.facts
    applies = {
        COURIER: not facts.quiet_hours
        and any(person.zone is not ZoneKind.INDOOR for person in facts.trespassers),
        PARCEL: facts.thing_left,
        PERSON: bool(facts.people) and all(person.doubtful for person in facts.people),
    }
    return [kind for kind, wanted in applies.items() if wanted]
