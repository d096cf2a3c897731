"""Describes a scene to the language model in plain sentences, without the household's names."""

from collections.abc import Iterator, Mapping

from hearthwatch.context.scene import Scene
from hearthwatch.context.trajectories import Trajectory
from hearthwatch.domain.briefing import Briefing
from hearthwatch.domain.home import Mode
from hearthwatch.domain.household import Match
from hearthwatch.domain.states import CameraCondition
from hearthwatch.domain.text import duration, listed
from hearthwatch.domain.tracks import Attributes, Label
from hearthwatch.scoring.assess import Assessment
from hearthwatch.scoring.history_rules import compared_with_usual

_MODES = {
    Mode.HOME: "The household is at home.",
    Mode.NIGHT: "The household is at home and asleep.",
    Mode.AWAY: "Nobody is home.",
}


def build_briefing(scene: Scene, result: Assessment, faults: Mapping[str, CameraCondition]) -> Briefing:
    """Build the language model's briefing. `faults` holds the faulty cameras by name."""
    context, facts = scene.context, scene.facts
    ranked = sorted(scene.trajectories, key=lambda m: (m.parked, list(Label).index(m.label), -m.seconds))
    named = [(f"{trajectory.label.capitalize()} {trajectory.track_id}", trajectory) for trajectory in ranked]
    note = [f"The owner says of this camera: {context.camera.note}"] if context.camera.note else []
    return Briefing(
        camera=context.camera.name,
        local_time=f"{context.local_time:%A %Y-%m-%d %H:%M}",
        situation=(
            _MODES[context.mode],
            "These are its quiet hours." if facts.quiet_hours else "These are its waking hours.",
        ),
        activity=tuple(_activity(name, trajectory, scene) for name, trajectory in named),
        evidence=result.evidence,
        zone=(*note, *(f"{name}: {way}" for name, m in named if not m.parked and (way := m.itinerary()))),
        baseline=(compared_with_usual(context.usual),) if context.usual else (),
        other_cameras=tuple(
            f"{name} {scene.reid_matches[m.track_id]}"
            for name, m in named
            if m.track_id in scene.reid_matches
        ),
        camera_health=tuple(_health(scene, faults)),
        household=tuple(dict.fromkeys(map(_describe_match, scene.matches))),
        feedback=tuple(
            f"The owner marked {count} events of the kind {kind} at this camera as false alarms"
            for kind, count in context.false_alarms.items()
            if any(line.code == kind for line in result.evidence)
        ),
        enrichment=tuple(
            f"{name}: {details}"
            for name, m in named
            if (details := "; ".join(_details(scene.attributes[m.track_id])))
        ),
        caption=scene.enrichment.caption,
    )


def _activity(name: str, trajectory: Trajectory, scene: Scene) -> str:
    if trajectory.parked:
        return f"{name}: parked"
    history = scene.histories[trajectory.track_id]
    confidence = max(detection.confidence for detection in trajectory.detections)
    at_vehicle = (
        f", {duration(history.at_vehicle_s)} of it at a parked vehicle" if history.at_vehicle_s >= 1 else ""
    )
    return f"{name}: in view for {duration(history.dwell_s)}{at_vehicle} (detector {confidence:.0%} sure)"


def _health(scene: Scene, faults: Mapping[str, CameraCondition]) -> Iterator[str]:
    if scene.batch.tampering:
        yield f"This camera is {scene.batch.tampering.replace('_', ' ')}"
    if scene.facts.tampered_before:
        camera, ago_s = scene.facts.tampered_before
        yield f"The camera {camera} was tampered with {duration(ago_s)} earlier"
    for camera, condition in faults.items():
        if camera != scene.context.camera.name:
            yield f"The camera {camera} is {condition.replace('_', ' ')}"


def _describe_match(match: Match) -> str:
    return {
        "member": f"Person {match.track_id} is a member of the household, recognised by face",
        "vehicle": f"Vehicle {match.track_id} {'has' if match.certain else 'likely has'} a household plate",
        "pet": f"Animal {match.track_id} is of the same species as the household's pet",
        "visit": "The household expects a visit at this time",
    }[match.kind]


def _details(seen: Attributes) -> Iterator[str]:
    clothes = {"top": seen.upper_colour, "trousers": seen.lower_colour}
    if (
        worn := [f"{colour} {piece}" for piece, colour in clothes.items() if colour]
        + ["hi-vis"] * seen.hi_vis
    ):
        yield f"wears {listed(worn)}"
    if seen.colour:
        yield seen.colour
    yield from seen.postures
    if seen.carrying:
        yield f"carries {listed([f'a {thing}' for thing in seen.carrying])}"
    if seen.plate:
        yield f'plate reads "{seen.plate}"'
    for text in seen.lettering:
        yield 'lettering, which anyone could have written, reads "{}"'.format(text.replace('"', "'"))
