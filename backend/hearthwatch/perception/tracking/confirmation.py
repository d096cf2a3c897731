"""Decides when a detection starts a track, and when a track is believed."""

from collections.abc import Sequence

from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label
from hearthwatch.perception.boxes import iou, is_near_edge, is_upright, share_inside, span
from hearthwatch.perception.motion.frame_state import FrameState
from hearthwatch.perception.tracking.config import CONFIRMATION, LIFETIME
from hearthwatch.perception.tracking.detections import DetectedObject
from hearthwatch.perception.tracking.track import Track


def can_start_track(detection: DetectedObject, tracks: Sequence[Track], now: FrameState) -> bool:
    """Tells whether a detection that continues no track is worth following."""
    box, is_vehicle = detection.box, detection.label.is_vehicle
    if span(box) < min(CONFIRMATION.min_size * now.bounds.height, CONFIRMATION.min_size_px):
        return False
    is_far = span(box) < CONFIRMATION.far_size * now.bounds.height
    if is_far and not is_vehicle and _is_behind_action(box, tracks):
        return False
    is_weak = detection.confidence < CONFIRMATION.start_confidence
    if is_weak and not is_vehicle and now.motion.changing_share(box) <= LIFETIME.changing_share:
        return False
    others = (track for track in tracks if track.in_view and track.label.is_vehicle == is_vehicle)
    return not any(_is_part_of(detection, track, now.t_s) for track in others)


def _is_behind_action(box: Box, tracks: Sequence[Track]) -> bool:
    people = (each for each in tracks if each.confirmed and each.active and each.label is Label.PERSON)
    return any(each.has_moved and span(each.box) > 1.5 * span(box) for each in people)


def _is_part_of(detection: DetectedObject, known: Track, t_s: float) -> bool:
    """Tells whether the box shows a part of a known object, or that object together with something else."""
    nested = max(share_inside(detection.box, known.box), share_inside(known.box, detection.box))
    if detection.truncated or detection.confidence < CONFIRMATION.start_confidence:
        return nested > CONFIRMATION.nested_share / 2
    if nested <= CONFIRMATION.nested_share:
        return False
    # Where the detector clearly draws both boxes at once, one person is behind the other.
    is_apart = iou(detection.box, known.box) <= (0.45 if known.hit_s == t_s else 0.3)
    return detection.confidence < CONFIRMATION.clear_confidence or not is_apart


def is_confirmed(track: Track, now: FrameState, segment_began_s: float) -> bool:
    """Tells whether a tentative track has gathered enough evidence."""
    if track.verified:
        return True
    if track.label.is_vehicle:
        is_driving = track.departures >= 2 and track.evidence >= CONFIRMATION.evidence
        # A faint "car" that was not always there and has not driven there is a parcel or a bin.
        needed = CONFIRMATION.clear_confidence if track.has_appeared else CONFIRMATION.start_confidence
        return is_driving or (track.parked and track.best_confidence >= needed)
    if now.t_s - track.first_seen_s < _min_age_s(track, now, segment_began_s):
        return False
    if now.camera_shift and not track.has_moved:  # A pan hides whether it moves, and it would be scenery.
        return False
    if _is_faint_but_lasting(track, now):
        return True
    if track.hit_s < now.t_s or track.hits < 2 or track.evidence < CONFIRMATION.evidence:
        return False
    if track.detected_label is not track.label:
        return False
    if track.has_moved:
        return track.best_confidence >= CONFIRMATION.fair_confidence
    return track.best_confidence >= CONFIRMATION.sure_confidence


def _min_age_s(track: Track, now: FrameState, segment_began_s: float) -> float:
    """An insect on the lens is a squat "person" that comes out of nowhere, and is soon gone."""
    if track.first_seen_s == segment_began_s:
        return CONFIRMATION.min_age_s
    if not (
        is_upright(track.box) or is_upright(track.first_box) or is_near_edge(track.first_box, now.bounds, 0.1)
    ):
        return CONFIRMATION.squat_age_s
    return CONFIRMATION.min_age_s if track.began_at_edge and track.has_moved else CONFIRMATION.appeared_age_s


def _is_faint_but_lasting(track: Track, now: FrameState) -> bool:
    """In the dark or in a struggle, the detector names a person only now and then, and weakly."""
    return (
        track.has_moved
        and track.located
        and track.hits >= 2
        and track.peak_evidence >= CONFIRMATION.faint_evidence
        and track.best_confidence >= CONFIRMATION.fair_confidence
        and now.t_s - track.first_seen_s >= CONFIRMATION.faint_age_s
        and track.agitation > LIFETIME.changing_share
    )
