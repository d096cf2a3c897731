"""Finds the moment at which each line of evidence can be seen."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from hearthwatch.context.scene import Scene
from hearthwatch.context.trajectories import Trajectory, most_at_once, seconds_at
from hearthwatch.domain.risk import Evidence
from hearthwatch.domain.threats import THREATS
from hearthwatch.domain.tracks import Label
from hearthwatch.domain.zones import ZoneKind
from hearthwatch.scoring.codes import Code


def with_moments(evidence: Iterable[Evidence], scene: Scene) -> tuple[Evidence, ...]:
    """Give each line the time at which what it says begins. Circumstances, such as the hour, have none."""
    acts = {THREATS[each.kind].code: each.start for each in scene.facts.findings if each.kind in THREATS}
    pictures = {each.picture: each.start for each in reversed(scene.facts.findings) if each.picture}
    finders = _finders(scene)

    def timed(line: Evidence) -> Evidence:
        at = acts.get(line.code) or pictures.get(line.picture or "") or finders.get(line.code, lambda: None)()
        if at is None:
            return line
        return replace(line, at_s=round((at - scene.batch.started_at).total_seconds(), 1))

    return tuple(map(timed, evidence))


def _finders(scene: Scene) -> dict[str, Callable[[], datetime | None]]:
    people = list(zip(scene.people, scene.facts.people, strict=True))
    strangers = [trajectory for trajectory, person in people if not person.belongs]
    moving = [trajectory for trajectory in scene.trajectories if not trajectory.parked]
    vehicles = [trajectory for trajectory in scene.trajectories if trajectory.label.is_vehicle]

    def first_of(*labels: Label) -> datetime | None:
        return _first_seen(each for each in moving if each.label in labels)

    def at_vehicle() -> datetime | None:
        stayer, _ = max(people, key=lambda pair: (not pair[1].belongs, pair[1].at_vehicle_s))
        parked = [each for each in vehicles if each.detections[0].parked]
        return _first_true([stayer], lambda seen: any(seconds_at(seen[0], each) for each in parked))

    by_codes: dict[tuple[Code, ...], Callable[[], datetime | None]] = {
        (Code.PERSON, Code.EXPECTED_VISIT, Code.RETURNING, Code.AFTER_TAMPERING): lambda: _first_seen(
            strangers
        ),
        (Code.MEMBER,): lambda: _first_seen(each for each, person in people if person.recognised),
        (Code.COMPANY,): lambda: _first_true(
            strangers, lambda seen: most_at_once(seen) >= scene.facts.together
        ),
        (Code.ANIMAL, Code.PET): lambda: first_of(Label.ANIMAL),
        (Code.VEHICLE, Code.PASSING_TRAFFIC, Code.KNOWN_VEHICLE): lambda: _first_seen(vehicles),
        (Code.UNEXPLAINED_MOTION,): lambda: first_of(Label.MOTION),
        (Code.DELIVERY,): lambda: first_of(Label.DEPOSITED),
        (Code.PRIVATE_ZONE,): lambda: _entered(strangers, scene.facts.innermost_zone),
        (Code.ARMED_ZONE,): lambda: _first_seen(strangers),
        (Code.INTRUDER_INDOORS,): lambda: _entered(strangers, ZoneKind.INDOOR),
        (Code.WAITS_AT_NIGHT,): lambda: _entered(strangers, ZoneKind.ENTRY) or _first_seen(strangers),
        (Code.LINGERING,): lambda: _first_seen(sorted(strangers, key=lambda each: each.seconds)[-1:]),
        (Code.AT_PARKED_VEHICLE, Code.LOW_AT_VEHICLE): at_vehicle,
    }
    return {str(code): finder for codes, finder in by_codes.items() for code in codes}


def _first_seen(trajectories: Iterable[Trajectory]) -> datetime | None:
    return min(
        (seen.at for each in trajectories for seen in each.detections if not seen.parked), default=None
    )


def _entered(people: Sequence[Trajectory], kind: ZoneKind | None) -> datetime | None:
    times = []
    for person in people:
        at = person.detections[0].at
        for stay in person.stays:
            if stay.zone and stay.zone.kind is kind:
                times.append(at)
            at += timedelta(seconds=stay.seconds)
    return min(times, default=None)


def _first_true(people: Sequence[Trajectory], holds: Callable[[list[Trajectory]], bool]) -> datetime | None:
    """Find the first time by which a rule's own test holds of what had been seen until then."""

    def holds_by(at: datetime) -> bool:
        cut = (replace(each, detections=tuple(d for d in each.detections if d.at <= at)) for each in people)
        return holds([each for each in cut if each.detections])

    times = sorted({seen.at for each in people for seen in each.detections})
    index = bisect_left(times, True, key=holds_by)
    return times[index] if index < len(times) else None
