"""Moves tracks between moving and parked. A parked track is scenery: a car on the drive, a statue, a coat."""

import math

from hearthwatch.perception.boxes import centre, iou, span
from hearthwatch.perception.motion.frame_state import FrameState
from hearthwatch.perception.tracking.config import CONFIRMATION, LIFETIME
from hearthwatch.perception.tracking.detections import DetectedObject
from hearthwatch.perception.tracking.stationary import StationaryAnchor
from hearthwatch.perception.tracking.track import Track


def check_for_movement(track: Track, detection: DetectedObject, now: FrameState, *, alone: bool) -> None:
    """After a hit, decides whether the object has moved, and ends its parking if it has."""
    pixels_changed = now.t_s - track.changed_s < 1.0
    if track.label.is_vehicle:
        _check_vehicle(track, detection, now, pixels_changed=pixels_changed)
        return
    if track.is_rooted and (pixels_changed or now.camera_shift) and _has_left_its_spot(track):
        track.is_rooted = False
        track.has_moved = True
        _wake(track, now)
    elif not track.has_moved:
        # Someone who passes in front of a statue changes its outline too.
        reshaped = alone and not track.anchor.looks_the_same(now)
        track.has_moved = pixels_changed and reshaped
        if track.has_moved:
            track.is_rooted &= not (track.came_in_a_break or now.frame.is_still)
            _wake(track, now)


def park_if_standing(track: Track, now: FrameState) -> None:
    """Parks a vehicle that has stopped, and a person or animal that has never left its spot."""
    if not track.label.is_vehicle:
        needed_s = LIFETIME.swaying_s if track.has_moved else LIFETIME.scenery_s
        if track.confirmed and track.is_rooted and now.t_s - track.first_seen_s >= needed_s:
            track.park(track.box)
        return
    anchor = track.anchor
    if now.t_s - anchor.since_s < (LIFETIME.parking_s if track.has_moved else LIFETIME.standing_vehicle_s):
        return
    if anchor.looks_the_same(now):
        track.park(anchor.box)
    elif track.hit_s == now.t_s:
        if iou(track.box, anchor.box) > 0.8:  # It rolled a little further, or someone stands before it.
            track.park(track.box)
        track.anchor = StationaryAnchor(track.box, now)


def _has_left_its_spot(track: Track) -> bool:
    """Tells whether the figure has stepped aside, come nearer or gone further, or has bent down or risen.

    The bottom of its box tells nothing, since the detector draws the legs at one time and not at another.
    """
    first, last = track.first_box, track.hit_box
    is_faint = track.confidence < CONFIRMATION.clear_confidence  # Then it is drawn differently each time.
    reach = CONFIRMATION.spot * (2 if is_faint else 1)
    shift_px = max(abs(centre(last)[0] - centre(first)[0]), abs(last.y1 - first.y1))
    shift_px -= CONFIRMATION.pan_error * track.panned_px
    growths = math.log(last.width / first.width), math.log(last.height / first.height)
    return shift_px >= reach * max(span(first), span(last)) or max(min(growths), -max(growths)) >= 1.5 * reach


def _wake(track: Track, now: FrameState) -> None:
    if track.parked:
        track.parked, track.first_seen_s = False, now.t_s


def _check_vehicle(track: Track, detection: DetectedObject, now: FrameState, *, pixels_changed: bool) -> None:
    if pixels_changed and track.anchor.is_left_for(detection.box, now):
        track.departures += 1
        track.has_moved = True
        track.parked &= track.departures < 2
        if not track.parked:
            track.anchor = StationaryAnchor(detection.box, now)
    elif track.parked:
        # Dusk and snow change its looks, and a clearer detection has the better box.
        clearer = detection.confidence >= track.best_confidence or iou(detection.box, track.anchor.box) > 0.85
        if clearer and not pixels_changed:
            track.anchor = StationaryAnchor(detection.box, now)
        track.park(track.anchor.box)
