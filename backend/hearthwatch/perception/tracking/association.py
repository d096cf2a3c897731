"""Decides which detection continues which track."""

import math
from collections.abc import Sequence

import lap
import numpy as np

from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label
from hearthwatch.perception.appearance import cosine_distance
from hearthwatch.perception.boxes import around, centre, distance, iou, is_upright, share_inside, span
from hearthwatch.perception.tracking.config import ASSOCIATION
from hearthwatch.perception.tracking.detections import DetectedObject
from hearthwatch.perception.tracking.track import Track


def assign(
    tracks: Sequence[Track], detections: Sequence[DetectedObject], t_s: float
) -> list[tuple[Track, DetectedObject]]:
    """Pair tracks with detections at the least total cost, and then the rest by place alone."""
    if not tracks or not detections:
        return []
    costs = np.array([[_cost(track, detection, t_s) for detection in detections] for track in tracks])
    _, chosen, _ = lap.lapjv(
        np.minimum(costs, 10 * ASSOCIATION.max_cost), extend_cost=True, cost_limit=ASSOCIATION.max_cost
    )
    pairs = [(track, detections[at]) for track, at in zip(tracks, chosen, strict=True) if at >= 0]
    for at, detection in enumerate(detections):
        if at not in chosen and (track := _only_track_at(detection, tracks)) and track not in dict(pairs):
            pairs.append((track, detection))
    return pairs


def _only_track_at(detection: DetectedObject, tracks: Sequence[Track]) -> Track | None:
    """Finds the one moving track in this place. A fall changes size, shape and colours, all at once."""
    if detection.label.is_vehicle or detection.truncated or is_upright(detection.box):
        return None
    near = [
        track
        for track in tracks
        if not (track.parked or track.has_left or track.label.is_vehicle)
        and _square(track).overlap(detection.box)
    ]
    if len(near) != 1 or not near[0].in_view or share_inside(detection.box, _square(near[0])) < 0.5:
        return None
    return near[0] if 0.4 < span(detection.box) / span(near[0].box) < 2.5 else None


def _square(track: Track) -> Box:
    return around(centre(track.box), 1.2 * span(track.box), 1.2 * span(track.box))


def reidentify_lost(track: Track, lost: Sequence[Track]) -> Track | None:
    """Finds the lost track, if any, whose object this newly confirmed one most likely is."""
    costs = {earlier: _return_cost(track, earlier) for earlier in lost}
    return min((earlier for earlier in lost if costs[earlier] < 1), key=costs.__getitem__, default=None)


def reidentify_cut_off(track: Track, lost: Sequence[Track]) -> Track | None:
    """Finds, among those who were in view when the camera dropped out, the one most like this person.

    It is for infrared, where someone's brightness changes more with their distance than between two people.
    """
    people = [each for each in lost if each.was_cut_off and each.label is Label.PERSON]
    if track.label is not Label.PERSON:  # Someone bent over is called a dog, but is far larger than one.
        people = [each for each in people if span(track.box) > 0.75 * span(each.hit_box)]
    return min(people, key=lambda earlier: _return_cost(track, earlier), default=None)


def _return_cost(track: Track, earlier: Track) -> float:
    gap_s = track.first_seen_s - earlier.hit_s
    may_be_one_kind = earlier.label is track.label or abs(earlier.person_share - track.person_share) < 0.6
    if gap_s < -1.0 or track.label.is_vehicle or earlier.label.is_vehicle or not may_be_one_kind:
        return math.inf
    if earlier.id in track.seen_beside:
        return math.inf
    # A pan or a new stream changes the exposure, and the edge that someone was lost at is no way out.
    was_lost_by_camera = earlier.view_has_changed and gap_s <= ASSOCIATION.resume_s
    came_in = track.began_at_edge and gap_s - earlier.unwatched_s > ASSOCIATION.resume_s
    reach = min(0.7 + max(gap_s, 0.0), ASSOCIATION.return_reach)
    if earlier.has_left and gap_s > ASSOCIATION.return_gaps_s[-1]:
        reach = ASSOCIATION.leaver_reach
    size_px = max(span(earlier.hit_box), span(track.first_box))
    away = distance(earlier.hit_box, track.first_box) / size_px / reach
    colour = cosine_distance(track.signature, earlier.signature)
    if (earlier.has_left or came_in) and not was_lost_by_camera:
        return max(away, colour / _allowed_colour(gap_s, ASSOCIATION.leaver_colour_distance))
    # Nobody vanishes in mid-picture: the nearer to that place someone turns up, the less the colours count.
    return max(away, colour / _allowed_colour(gap_s, ASSOCIATION.colour_distance) * min(0.5 + away, 1.0))


def _allowed_colour(gap_s: float, in_the_end: float) -> float:
    return float(
        np.interp(gap_s, ASSOCIATION.return_gaps_s, (ASSOCIATION.prompt_colour_distance, in_the_end))
    )


def _tempered(term: float) -> float:
    """People start and turn suddenly far more often than a bell curve has it."""
    return term if term < 1 else 1 + math.log(term)


def _cost(track: Track, detection: DetectedObject, t_s: float) -> float:
    if track.label.is_vehicle != detection.label.is_vehicle or track.has_left:
        return math.inf
    if not track.in_view and t_s - track.hit_s > ASSOCIATION.resume_s:
        return math.inf
    size_px = max(span(track.box), span(detection.box))
    away = distance(track.box, detection.box) / size_px
    std = math.hypot(
        min(track.kalman.position_std_px / size_px, ASSOCIATION.max_position_std), ASSOCIATION.box_jitter
    )
    if away > max(std * ASSOCIATION.sigmas * ASSOCIATION.max_cost, 1.0):
        return math.inf
    overlap = iou(track.box, detection.box)
    if track.parked:
        return ASSOCIATION.max_cost * (1 - overlap) / 0.75
    if detection.truncated:
        return 0.8 * ASSOCIATION.max_cost if track.in_view and overlap > 0.35 else math.inf
    # Someone who crouches is called a dog, but only where that someone is.
    changes_kind = track.label is not detection.label and not track.label.is_vehicle
    if (changes_kind or detection.confidence < ASSOCIATION.weak_confidence) and overlap < 0.25:
        return math.inf
    cost = (
        _tempered(away / std / ASSOCIATION.sigmas)
        + math.log(std / ASSOCIATION.box_jitter) * ASSOCIATION.uncertainty_cost
        + abs(math.log(span(detection.box) / span(track.box))) / math.log(ASSOCIATION.size_ratio)
        + cosine_distance(track.signature, detection.signature) / ASSOCIATION.colour_distance
        + ASSOCIATION.tentative_cost * (changes_kind or not track.confirmed)
    )
    nested = max(share_inside(track.box, detection.box), share_inside(detection.box, track.box))
    if track.in_view and nested > 0.7 and overlap > 0.25:
        # Bending, turning or stepping from behind something changes size and colours, but not the place.
        return min(cost, ASSOCIATION.max_cost - 0.5 / (1 + cost))
    return cost
