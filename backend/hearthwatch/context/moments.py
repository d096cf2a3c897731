"""Finds the moment at which each line of evidence can be seen."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from hearthwatch.context import stays
from hearthwatch.context.scene import Scene
from hearthwatch.context.trajectories import Step, Trajectory, seconds_of, steps_at
from hearthwatch.domain.risk import Evidence
from hearthwatch.domain.threats import THREATS
from hearthwatch.domain.tracks import Label
from hearthwatch.domain.zones import Zone, ZoneKind
from hearthwatch.scoring.behaviour_rules import DOOR_AT_NIGHT_S
from hearthwatch.scoring.codes import Code
from hearthwatch.scoring.facts import Person

SAME_STAY = timedelta(seconds=2)  # A step aside, or a missed detection, does not begin a new stay.

_Finder = Callable[[], datetime | None]


def with_moments(evidence: Iterable[Evidence], scene: Scene) -> tuple[Evidence, ...]:
    """Give each line the time at which what it says begins. Circumstances, such as the hour, have none."""
    acts = {THREATS[each.kind].code: each.start for each in scene.facts.findings if each.kind in THREATS}
    pictures = {each.picture: each.start for each in reversed(scene.facts.findings) if each.picture}
    finders = {
        str(code): finder
        for codes, finder in (_of_people(scene) | _of_others(scene)).items()
        for code in codes
    }

    def timed(line: Evidence) -> Evidence:
        at = acts.get(line.code) or pictures.get(line.picture or "") or finders.get(line.code, lambda: None)()
        if at is None:
            return line
        return replace(line, at_s=round((at - scene.batch.started_at).total_seconds(), 1))

    return tuple(map(timed, evidence))


def _of_people(scene: Scene) -> dict[tuple[Code, ...], _Finder]:
    facts = scene.facts
    people = list(zip(scene.people, facts.people, strict=True))
    strangers = [trajectory for trajectory, person in people if not person.belongs]
    active = [pair for pair in people if pair[1] in facts.active_strangers]
    trespassers = [pair for pair in active if pair[1] in facts.trespassers]
    armed = [person.armed_at_night for _, person in trespassers]

    def most(measure: Callable[[Person], float]) -> list[Trajectory]:
        return [trajectory for trajectory, _ in sorted(active, key=lambda pair: -measure(pair[1]))[:1]]

    def at_vehicle(steps: Callable[[Trajectory, Trajectory], list[Step]]) -> datetime | None:
        return _longest_stay(steps(each, vehicle) for each, _ in active for vehicle in scene.parked_vehicles)

    def entered(is_meant: Callable[[Zone], bool]) -> datetime | None:
        steps = (step for each, _ in trespassers for step in stays.steps_in(each, is_meant))
        return min((step.start for step in steps), default=None)

    def waited() -> datetime | None:
        at_door = [each for each, person in trespassers if person.at_door_s >= DOOR_AT_NIGHT_S]
        return _longest_stay(
            stays.steps_in(each, lambda zone: zone.kind is ZoneKind.ENTRY) for each in at_door
        ) or _longest_stay(stays.steps_on_the_spot(each) for each, _ in trespassers)

    return {
        (Code.PERSON, Code.EXPECTED_VISIT): lambda: _first_seen(strangers),
        (Code.AFTER_TAMPERING,): lambda: _first_seen(each for each, _ in trespassers),
        (Code.MEMBER,): lambda: _first_seen(each for each, person in people if person.recognised),
        (Code.COMPANY,): lambda: _together(strangers, facts.unknown_together),
        (Code.PRIVATE_ZONE,): lambda: entered(lambda zone: zone.kind is facts.innermost_zone),
        (Code.ARMED_ZONE,): lambda: entered(lambda zone: zone in armed),
        (Code.INTRUDER_INDOORS,): lambda: entered(
            lambda zone: zone.kind is ZoneKind.INDOOR and (facts.away or zone in armed)
        ),
        (Code.WAITS_AT_NIGHT,): waited,
        (Code.RETURNING,): lambda: _first_seen(most(lambda person: person.visits)),
        (Code.LINGERING,): lambda: _first_seen(most(lambda person: person.dwell_s - person.at_own_vehicle_s)),
        (Code.AT_PARKED_VEHICLE,): lambda: at_vehicle(steps_at),
        (Code.LOW_AT_VEHICLE,): lambda: at_vehicle(stays.steps_low_at),
    }


def _of_others(scene: Scene) -> dict[tuple[Code, ...], _Finder]:
    vehicles = [trajectory for trajectory in scene.trajectories if trajectory.label.is_vehicle]
    known = {match.track_id for match in scene.matches}

    def first_of(label: Label) -> datetime | None:
        return _first_seen(each for each in scene.trajectories if each.label is label)

    return {
        (Code.ANIMAL, Code.PET): lambda: first_of(Label.ANIMAL),
        (Code.PASSING_TRAFFIC,): lambda: _first_seen(vehicles),
        (Code.VEHICLE,): lambda: _first_seen(each for each in vehicles if each.zone is not ZoneKind.PUBLIC),
        (Code.KNOWN_VEHICLE,): lambda: _first_seen(each for each in vehicles if each.track_id in known),
        (Code.UNEXPLAINED_MOTION,): lambda: first_of(Label.MOTION),
        (Code.DELIVERY,): lambda: first_of(Label.DEPOSITED),
    }


def _first_seen(trajectories: Iterable[Trajectory]) -> datetime | None:
    return min(
        (seen.at for each in trajectories for seen in each.detections if not seen.parked), default=None
    )


def _together(people: Sequence[Trajectory], count: int) -> datetime | None:
    """Return the first time at which this many people who move are in view."""
    spans = [(each.detections[0].at, each.until) for each in people if not each.last.measures.motionless]
    return min(
        (at for at, _ in spans if sum(start <= at <= end for start, end in spans) >= count), default=None
    )


def _longest_stay(candidates: Iterable[list[Step]]) -> datetime | None:
    """Take the steps that add up to the most time, and return when their longest unbroken run began."""
    runs: list[list[Step]] = []
    for step in max(candidates, key=seconds_of, default=[]):
        if not runs or step.start - runs[-1][-1].end > SAME_STAY:
            runs.append([])
        runs[-1].append(step)
    return max(runs, key=seconds_of)[0].start if runs else None
