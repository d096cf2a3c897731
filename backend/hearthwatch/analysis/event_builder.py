"""Builds an event from a scene and its score."""

from hearthwatch.context.moments import with_moments
from hearthwatch.context.scene import Scene
from hearthwatch.context.trajectories import Trajectory
from hearthwatch.domain.events import EventDraft, Track
from hearthwatch.scoring import summary_text
from hearthwatch.scoring.assess import Assessment, rests_on_coming_in


def build_draft(scene: Scene, result: Assessment) -> EventDraft:
    """Build a provisional draft, worded without a model. The analyzer makes it final."""
    batch = scene.batch
    moving = (trajectory for trajectory in scene.trajectories if not trajectory.parked)
    zones = [dwell.zone for trajectory in moving for dwell in trajectory.stays if dwell.zone]
    return EventDraft(
        batch_id=batch.id,
        camera_id=batch.camera_id,
        camera=scene.context.camera.name,
        incident_id=scene.incident_id,
        started_at=batch.started_at,
        ended_at=batch.ended_at,
        status="provisional",
        risk_score=result.score,
        risk_level=result.level,
        summary=summary_text.summary(scene.facts, result),
        reasoning=summary_text.reasoning(result),
        evidence=with_moments(result.evidence, scene),
        signals=tuple(signal for finding in scene.facts.findings for signal in finding.signals),
        tracks=tuple(
            _track(scene, trajectory) for trajectory in scene.trajectories if trajectory.label.is_object
        ),
        zones=tuple(dict.fromkeys(zone.name for zone in zones)),
        zone_ids=tuple(dict.fromkeys(zone.id for zone in zones if zone.id)),
        matches=scene.matches,
        mode=scene.context.mode,
        may_wait=result.level.is_alarming and rests_on_coming_in(scene.facts),
        tampering=batch.tampering,
        parcel_left=scene.facts.thing_left,
        caption=scene.enrichment.caption,
    )


def _track(scene: Scene, trajectory: Trajectory) -> Track:
    origin = scene.batch.file_start or scene.batch.started_at
    first_seen = max(trajectory.since, scene.batch.started_at)
    last_seen = scene.batch.ended_at if trajectory.last.parked else trajectory.until
    feet = (detection.box.feet for detection in trajectory.detections if not detection.parked)
    return Track(
        id=trajectory.track_id,
        label=trajectory.label,
        first_seen_s=round((first_seen - origin).total_seconds(), 2),
        last_seen_s=round((last_seen - origin).total_seconds(), 2),
        parked=trajectory.parked,
        attributes=scene.attributes[trajectory.track_id],
        path=tuple((round(x, 3), round(y, 3)) for x, y in feet),
    )
