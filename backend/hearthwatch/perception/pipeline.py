"""One camera's fast path: motion, then the detector where it is needed, then tracks."""

import itertools
from collections.abc import Callable, Sequence

from hearthwatch.domain.errors import ModelUnavailableError
from hearthwatch.domain.frames import Frame
from hearthwatch.domain.geometry import Box, Point, Polygon, contains
from hearthwatch.domain.tracks import Label, PastBox, TrackedObject, TrackMeasures
from hearthwatch.perception.appearance import has_true_colour, two_band_histogram
from hearthwatch.perception.boxes import clipped, grown, span
from hearthwatch.perception.detection.base import Detector
from hearthwatch.perception.motion.frame_state import FrameState
from hearthwatch.perception.roi.scheduler import DetectionPlan
from hearthwatch.perception.segment import Segment
from hearthwatch.perception.still_images import detect_in_still
from hearthwatch.perception.tracking.config import CONFIRMATION, LIFETIME
from hearthwatch.perception.tracking.detections import DetectionPass, detect_full_frame, detect_regions
from hearthwatch.perception.tracking.track import Track
from hearthwatch.threads import CpuSemaphore

MAX_OWN_FAILURES = 10  # Then a picture is given up, so that it does not block those behind it for ever.


class PerceptionPipeline:
    """Turns one camera's frames into tracked objects. It blocks while the detector is busy."""

    def __init__(
        self,
        detector: Detector,
        first_track_id: int = 1,
        cores: CpuSemaphore | None = None,
        *,
        loops: bool = False,
    ) -> None:
        """`loops` says that the source is a file that starts again, so that nobody stays across segments."""
        self._loops = loops
        self.wait_to_retry: Callable[[], bool] = lambda: False
        """Called while the detector is down. It pauses, and returns whether to try the same frame again."""
        self.detector_calls = 0
        self.is_quiet = False
        """Nobody is in view, not even tentatively."""
        self.static_check: Callable[[Frame], bool] | None = None
        """Set while nothing at all has changed for a while."""
        self.camera_shift: Point | None = None
        """How far the scene moved into the latest frame, in fractions of it, if the camera turned."""
        self._is_urgent = False
        self._cores = cores or CpuSemaphore()
        self._detector = detector
        self._ids = itertools.count(first_track_id)
        self.ignored: tuple[Polygon, ...] = ()
        self._false_spots: tuple[Box, ...] = ()
        self._segment: Segment | None = None
        self._in_colour = False
        self._parked: list[TrackedObject] = []

    def ignore(self, polygons: Sequence[Polygon], false_spots: Sequence[Box] = ()) -> None:
        """Masks the polygons, and starts no track in the false spots. Safe from any thread."""
        self.ignored, self._false_spots = tuple(polygons), tuple(false_spots)

    def process(self, frame: Frame) -> list[TrackedObject]:
        """Returns the confirmed tracks that are in view in this frame, and any unexplained motion."""
        ignored, self.camera_shift = self.ignored, None
        with self._cores.acquire(urgent=self._is_urgent):
            if self._segment is None or not self._segment.continues_with(frame):
                self._segment = self._next_segment(frame)
            if self._segment.can_skip_frame(frame, ignored):
                self.is_quiet, self.static_check = True, self._segment.static_check(frame.t_s)
                return list(self._parked)
            self.static_check = self._segment.static_check(frame.t_s)
            if (now := self._segment.advance(frame, ignored)) is None:
                self._segment = self._next_segment(frame)
                now = self._segment.advance(frame, ignored)
                assert now, "a segment's first frame is its background"
            objects = self._process(self._segment, now, ignored)
            self.static_check = self._segment.static_check(frame.t_s)
        objects = [each for each in objects if not any(contains(zone, each.box.feet) for zone in ignored)]
        self._parked = [each for each in objects if each.parked]
        return objects

    def _next_segment(self, frame: Frame) -> Segment:
        mosaics = self._detector.reads_mosaics
        return Segment(frame, self._ids, self._segment, mosaics=mosaics, keeps_people=not self._loops)

    def _process(self, segment: Segment, now: FrameState, ignored: Sequence[Polygon]) -> list[TrackedObject]:
        tracker = segment.tracker
        if now.camera_shift:
            self.camera_shift = (
                now.camera_shift[0] / now.bounds.width,
                now.camera_shift[1] / now.bounds.height,
            )
        if plan := segment.scheduler.plan(tracker.tracks, now):
            result = self._detect_when_possible(segment, plan, now)
            wanted = [
                found
                for found in result.objects
                if not any(contains(zone, _fractions(found.box, now).feet) for zone in ignored)
            ]
            spots = [_pixels(spot, now) for spot in self._false_spots]
            tracker.update(DetectionPass(wanted, result.covered), now, spots)
            segment.scheduler.record_result(plan, tracker.tracks, now.t_s)
        tracker.update_states(now)
        active = [track for track in tracker.tracks if track.active]
        self.is_quiet = not active and not any(each.solid_s for each in segment.scheduler.unexplained.regions)
        self._is_urgent = bool(active) and not any(track.confirmed for track in active)
        tracked = [self._tracked_object(track, now) for track in tracker.visible_tracks()]
        tracked += self._scene_change(segment, active, now)
        return tracked + (self._flames(segment, now) or self._unexplained(segment, now))

    def _detect_when_possible(self, segment: Segment, plan: DetectionPlan, now: FrameState) -> DetectionPass:
        own_failures, calls = 0, None
        while True:
            try:
                return self._detect(plan, now)
            except ModelUnavailableError:
                # A detector that has answered other calls meanwhile may be failing on this very picture.
                own_failures += calls not in (None, self._detector.calls)
                calls = self._detector.calls
                with self._cores.released():
                    if own_failures == MAX_OWN_FAILURES or not self.wait_to_retry():
                        segment.scheduler.record_failure(plan)
                        raise

    def _detect(self, plan: DetectionPlan, now: FrameState) -> DetectionPass:
        self.detector_calls += 1
        bgr = now.frame.bgr()
        self._in_colour = has_true_colour(bgr)
        with self._cores.released():
            if now.frame.is_still:
                result, further_calls = detect_in_still(self._detector, bgr, now.motion)
                self.detector_calls += further_calls
                return result
            if plan.regions and self._detector.reads_mosaics:
                return detect_regions(self._detector, bgr, plan.regions, now.motion, urgent=plan.urgent)
            return detect_full_frame(self._detector, bgr, plan.scan_px, now.motion, urgent=plan.urgent)

    def _scene_change(
        self, segment: Segment, active: Sequence[Track], now: FrameState
    ) -> list[TrackedObject]:
        people = [
            track
            for track in active
            if track.label is Label.PERSON and track.confirmed and track.hit_s == now.t_s
        ]
        is_empty = not any(track.located and not track.label.is_vehicle for track in active)
        change = segment.scene_changes.update(now, [track.box for track in people], is_empty=is_empty)
        if change is None:
            return []
        return [TrackedObject(next(self._ids), change[0], _fractions(change[1], now), 0.5, now.t_s, False)]

    def _flames(self, segment: Segment, now: FrameState) -> list[TrackedObject]:
        flames = segment.flames
        # A track that the detector keeps missing may have drifted onto the fire, and must not hide it.
        seen = (each for each in segment.tracker.tracks if each.weak_passes <= LIFETIME.search_misses)
        flames.update(now, [track.box for track in seen if track.confirmed and track.active])
        if flames.box is None:
            return []
        flames.id = flames.id or next(self._ids)
        return [
            TrackedObject(flames.id, Label.FLAMES, _fractions(flames.box, now), 0.5, flames.since_s, True)
        ]

    def _unexplained(self, segment: Segment, now: FrameState) -> list[TrackedObject]:
        """Reports large motion that nothing accounts for, unless a person is making an event anyway."""
        active = [track for track in segment.tracker.tracks if track.active]
        known = [each for each in active if each.confirmed or each.confidence >= CONFIRMATION.sure_confidence]
        if any(track.label is Label.PERSON and track.confirmed for track in known):
            return []
        nearby = [grown(track.box, span(track.box) / 2, span(track.box) / 2) for track in known]
        objects = []
        for region in segment.scheduler.unexplained.regions:
            if any(region.box.overlap(box) for box in nearby):
                region.solid_s = 0.0  # It is a shadow, a tail or the light of headlamps.
            elif region.is_worth_reporting and now.t_s - region.last_seen_s < 1.0:
                region.id = region.id or next(self._ids)
                box, is_fresh = _fractions(region.box, now), region.last_seen_s == now.t_s
                objects.append(
                    TrackedObject(region.id, Label.MOTION, box, 0.5, region.first_seen_s, is_fresh)
                )
        return objects

    def _tracked_object(self, track: Track, now: FrameState) -> TrackedObject:
        assert track.id is not None
        earlier = tuple(PastBox(number, t_s, _fractions(box, now)) for number, t_s, box in track.unreported)
        track.unreported.clear()
        is_motionless = not track.has_moved if track.label.is_vehicle else track.is_rooted
        is_first_still = now.frame.is_still and track.first_seen_s == now.t_s
        return TrackedObject(
            track_id=track.id,
            label=track.label,
            box=_fractions(track.box, now),
            confidence=track.confidence,
            first_seen_s=track.first_seen_s,
            detected=track.hit_s == now.t_s,
            parked=track.parked,
            species=track.species,
            appearance=two_band_histogram(track.signature) if self._in_colour else (),
            measures=TrackMeasures(
                motionless=is_motionless and not is_first_still,
                person_share=round(track.person_share, 2),
                agitation=round(track.agitation, 2),
                aspect=round(track.box.width / track.box.height, 2),
                unseen_s=round(now.t_s - track.hit_s, 1),
                appeared=track.has_appeared,
            ),
            earlier=() if track.parked else earlier,
        )


def _fractions(box: Box, now: FrameState) -> Box:
    x1, y1, x2, y2 = clipped(box, now.bounds)
    _, _, width, height = now.bounds
    return Box(x1 / width, y1 / height, x2 / width, y2 / height)


def _pixels(box: Box, now: FrameState) -> Box:
    _, _, width, height = now.bounds
    return Box(box.x1 * width, box.y1 * height, box.x2 * width, box.y2 * height)
