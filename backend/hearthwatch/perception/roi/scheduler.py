"""Decides when the detector is worth calling, and on which pixels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label
from hearthwatch.perception.boxes import distance, grown, share_inside, span
from hearthwatch.perception.detection.mosaic import Region
from hearthwatch.perception.motion.frame_state import FrameState
from hearthwatch.perception.motion.unexplained import MovingRegion, UnexplainedMotion
from hearthwatch.perception.roi.config import REGIONS, SCHEDULE
from hearthwatch.perception.roi.own_motion import OwnMotionMap
from hearthwatch.perception.roi.regions import motion_region, search_region, track_region
from hearthwatch.perception.tracking.config import CONFIRMATION, LIFETIME
from hearthwatch.perception.tracking.track import Track

# Scans take these sizes in turn, since the detector often finds at one size what it misses at another.
_SCAN_AREAS_PX = (640 * 384, 512 * 288)
_MAX_SEARCHES = 2  # In one pass.


@dataclass(frozen=True, slots=True)
class DetectionPlan:
    """One detector pass: either regions of interest, or a scan of the full frame at `scan_px`."""

    regions: Sequence[Region] = ()
    blobs: Sequence[Box] = ()
    scan_px: tuple[int, int] | None = None
    urgent: bool = False


class DetectionScheduler:
    """Spends little on what is clearly seen, and more and more on motion that nothing explains."""

    def __init__(self, bounds: Box, own_motion: OwnMotionMap, *, mosaics: bool) -> None:
        self.unexplained = UnexplainedMotion()
        self._bounds, self._own_motion = bounds, own_motion
        self._pace = 1.0 if mosaics else SCHEDULE.full_frame_pace
        self._next_round_s = self._scanned_s = -math.inf
        self._scan_gap_s = SCHEDULE.first_scan_gap_s
        self._scans = 0
        self._scene_is_new = self._owes_scan = False

    def plan(self, tracks: Sequence[Track], now: FrameState) -> DetectionPlan | None:
        """Returns the pass that this frame needs, if any."""
        active = [track for track in tracks if track.active]
        self._scene_is_new |= now.motion.was_reset
        if now.frame.is_still or self._owes_scan or self._wants_scan(active, now):
            return self._scan(now.t_s, urgent=not active)
        due = [
            each for each in active if now.t_s - each.checked_s >= _gap_s(each, active, now.t_s) * self._pace
        ]
        if now.t_s < self._next_round_s:
            arrivals = [track for track in due if _may_be_arriving(track)]
            return (
                DetectionPlan([track_region(track) for track in arrivals], urgent=True) if arrivals else None
            )
        due += [track for track in tracks if track.parked and _may_be_leaving(track, active, now)]
        return self._plan_round(tracks, due, now)

    def record_result(self, plan: DetectionPlan, tracks: Sequence[Track], t_s: float) -> None:
        """Learns from what a pass has found, once the tracker has taken it in."""
        found = [track for track in tracks if track.hit_s == t_s and track.active]
        if plan.scan_px:
            # People who stand still or walk behind others show only in a scan.
            newcomers = any(
                track.first_seen_s == t_s
                and track.label is Label.PERSON
                and track.confidence >= CONFIRMATION.clear_confidence
                for track in found
            )
            if self._scans > 1:
                self._scan_gap_s = min(self._scan_gap_s * (1.5 if newcomers else 3), SCHEDULE.max_scan_gap_s)
        for blob in plan.blobs:
            if not any(share_inside(blob, track.box) > 0.5 for track in found):
                self._own_motion.record_empty_result(blob, t_s)

    def record_failure(self, plan: DetectionPlan) -> None:
        """Notes that a pass could not run. A scan is made up for, since only it finds what stands still."""
        self._owes_scan |= plan.scan_px is not None

    def _plan_round(
        self, tracks: Sequence[Track], due: Sequence[Track], now: FrameState
    ) -> DetectionPlan | None:
        active = [track for track in tracks if track.active]
        blobs = now.motion.blobs([track.box for track in active if track.confirmed])
        blobs = sorted(blobs, key=lambda blob: -blob.area)
        foreign = [blob for blob in blobs if not self._own_motion.is_own(blob, now.t_s)]
        moving = self.unexplained.update(foreign, now)
        blobs = [
            blob
            for blob in blobs
            if not any(share_inside(blob, grown(each.box, each.box.width / 4, 0)) > 0.6 for each in active)
            and self._own_motion.is_due(blob, now.t_s)
        ][: REGIONS.max_blobs]
        if not due and not blobs:
            return None
        lasting = next(
            (region for region in moving if self._needs_search(region, blobs, active, now.t_s)), None
        )
        hard = sorted(
            (each for each in due if _is_hard_to_see(each, active)), key=lambda track: -track.box.area
        )[:_MAX_SEARCHES]
        regions = [
            search_region(each.box, each.weak_passes - 2) if each in hard else track_region(each)
            for each in due
        ]
        if lasting:
            lasting.searches += 1
            if lasting.searches == 3 and now.t_s - self._scanned_s >= SCHEDULE.still_gap_s:
                return self._scan(now.t_s, urgent=not active)
            regions.append(search_region(lasting.box, lasting.searches - 1))
        regions += [
            motion_region(b, tracks, self._bounds) for b in blobs if not (lasting and b in lasting.blobs)
        ]
        earned_s = min(sum(region.area_px for region in regions) / SCHEDULE.budget_px_s, SCHEDULE.easy_gap_s)
        self._next_round_s = now.t_s + max(SCHEDULE.gap_s * self._pace, earned_s)
        return DetectionPlan(regions, blobs, urgent=not all(track.confirmed for track in due) or not active)

    def _needs_search(
        self, region: MovingRegion, due: Sequence[Box], active: Sequence[Track], t_s: float
    ) -> bool:
        """Motion beside a track is its shadow or its arm, which the ordinary region shows well enough."""
        has_lasted = t_s - region.first_seen_s >= SCHEDULE.search_after_s
        is_large = span(region.blobs[0]) >= SCHEDULE.search_size * self._bounds.height
        is_apart = not any(track_region(track).box.overlap(region.box) for track in active)
        return has_lasted and is_large and is_apart and region.blobs[0] in due

    def _wants_scan(self, active: Sequence[Track], now: FrameState) -> bool:
        since_s = now.t_s - self._scanned_s
        if not self._scans or (self._scene_is_new and since_s >= SCHEDULE.reset_scan_gap_s):
            return True
        if now.camera_shift:  # Motion detection is blind while the camera turns.
            return since_s >= 2 * SCHEDULE.first_scan_gap_s
        someone_is_there = any(track.confirmed and track.label is Label.PERSON for track in active)
        return someone_is_there and since_s >= self._scan_gap_s

    def _scan(self, t_s: float, *, urgent: bool) -> DetectionPlan:
        area_px = _SCAN_AREAS_PX[self._scans % len(_SCAN_AREAS_PX)]
        scale = min(math.sqrt(area_px / self._bounds.area), REGIONS.max_zoom)
        self._scans, self._scanned_s, self._scene_is_new = self._scans + 1, t_s, False
        self._owes_scan = False
        size_px = round(self._bounds.width * scale), round(self._bounds.height * scale)
        return DetectionPlan(scan_px=size_px, urgent=urgent)


def _is_hard_to_see(track: Track, active: Sequence[Track]) -> bool:
    """Tells whether something shows in the foreground that the detector keeps failing to name."""
    is_hidden = any(
        other.confirmed and not other.weak_passes and other.box.overlap(track.box) for other in active
    )
    return (
        track.weak_passes >= 2
        and not is_hidden
        and track.located
        and track.has_moved
        and not track.label.is_vehicle
    )


def _may_be_arriving(track: Track) -> bool:
    return not track.confirmed and not track.label.is_vehicle and not track.weak_passes


def _gap_s(track: Track, active: Sequence[Track], t_s: float) -> float:
    if not track.confirmed:
        if track.label.is_vehicle and t_s - track.changed_s > SCHEDULE.gap_s:
            return SCHEDULE.still_gap_s
        return SCHEDULE.tentative_gap_s if track.hits < 5 else SCHEDULE.gap_s
    if track.misses:
        return SCHEDULE.gap_s if track.misses < 6 else SCHEDULE.easy_gap_s
    size_px = span(track.box)
    near = grown(track.box, size_px / 4, 0)
    if any(other is not track and near.overlap(other.box) for other in active):
        return SCHEDULE.gap_s
    pace_px = max(distance(track.box, track.hit_box), track.kalman.speed_px_s)
    is_calm = pace_px < SCHEDULE.still_speed * size_px and track.agitation < 5 * LIFETIME.changing_share
    if is_calm or (track.changed_s <= track.checked_s and track.followed):
        return SCHEDULE.still_gap_s
    is_easy = track.followed and track.hits > 3 and track.confidence > CONFIRMATION.clear_confidence
    return SCHEDULE.easy_gap_s if is_easy else SCHEDULE.gap_s


def _may_be_leaving(parked: Track, active: Sequence[Track], now: FrameState) -> bool:
    """A parked object costs nothing for as long as its place looks the same."""
    attended = any(track.box.overlap(parked.box) for track in active)
    is_changing = parked.changed_s > parked.checked_s
    gap_s = SCHEDULE.gap_s if parked.departures or (is_changing and not attended) else SCHEDULE.still_gap_s
    return now.t_s - parked.checked_s >= gap_s and not parked.anchor.looks_the_same(now)
