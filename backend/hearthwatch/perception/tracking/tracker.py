"""The life of tracks: started by a detection, confirmed by evidence, kept through gaps, and ended."""

from collections.abc import Iterator, Sequence

from hearthwatch.domain.frames import Frame
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label
from hearthwatch.perception.appearance import has_true_colour
from hearthwatch.perception.boxes import clipped, grown, iou, is_near_edge, share_inside, span
from hearthwatch.perception.motion import optical_flow
from hearthwatch.perception.motion.frame_state import FrameState
from hearthwatch.perception.tracking.association import assign, reidentify_cut_off, reidentify_lost
from hearthwatch.perception.tracking.config import CONFIRMATION, LIFETIME
from hearthwatch.perception.tracking.confirmation import can_start_track, is_confirmed
from hearthwatch.perception.tracking.detections import DetectedObject, DetectionPass
from hearthwatch.perception.tracking.duplicates import is_at_heel, is_distinct, note_company, superseded_by
from hearthwatch.perception.tracking.parking import check_for_movement, park_if_standing
from hearthwatch.perception.tracking.stationary import StationaryAnchor
from hearthwatch.perception.tracking.track import Track

_MAX_FLOW_GAP_S = 0.7  # Across more than this, a walker's picture has changed too much for optical flow.


class Tracker:
    """Follows the objects of one unbroken run of frames. Call `predict`, `update` and `update_states`."""

    def __init__(self, ids: Iterator[int], began_s: float, known: Sequence[Track] | None = None) -> None:
        """`known` is what the tracker before a reconnection, or of the last upload, has handed over."""
        self.tracks: list[Track] = list(known or ())
        self._knows_the_view = known is not None
        self._ids = ids
        self._began_s = began_s

    def hand_over(self, ended_s: float, first: Frame) -> list[Track]:
        """Returns the scenery, and the people who may still be there, for the run of frames after a break."""
        break_s, known = first.t_s - ended_s, []
        for track in self.tracks:
            has_stood = not track.has_moved and first.t_s - track.first_seen_s >= LIFETIME.scenery_s
            has_swayed = track.is_rooted and not track.label.is_vehicle and break_s > LIFETIME.break_s
            if track.confirmed and track.active and (has_stood if first.is_still else has_swayed):
                track.park(track.box)  # Its outline will tell whether it is the same thing.
            if track.parked:
                track.changed_s = first.t_s  # It may have left while the camera was not looking.
                known.append(track)
            elif _may_have_stayed(track, break_s):
                track.interrupt(break_s)
                known.append(track)
        return known

    def predict(self, before: FrameState, now: FrameState) -> None:
        """Moves each box to where its object should be now."""
        elapsed_s = now.t_s - before.t_s
        self._forget_if_stale(elapsed_s)
        if now.motion.was_reset:
            self._follow_scene(now)
        blind = now.motion.was_reset or elapsed_s > _MAX_FLOW_GAP_S
        flowing = []
        for track in self.tracks:
            changing_share = now.motion.changing_share(track.box)
            track.agitation += (changing_share - track.agitation) / 3
            if changing_share > LIFETIME.changing_share:
                track.changed_s = now.t_s
            if track.parked:
                continue
            track.is_framed = _is_framed(track, now)
            if track.is_framed and track.misses and now.camera_shift:
                track.predict(elapsed_s, (-now.camera_shift[0], -now.camera_shift[1]))
            elif blind or not track.in_view or self._is_occluded(track):
                track.predict(elapsed_s, None)
            elif track.changed_s == now.t_s:
                flowing.append(track)
            else:
                stands = not track.misses or self._foreground_near(track, now)
                track.predict(elapsed_s, (0.0, 0.0) if stands else None)
        if flowing:
            guesses = [track.kalman.shift_in(elapsed_s) for track in flowing]
            shifts = optical_flow.shifts(before, now, [track.box for track in flowing], guesses)
            for track, shift in zip(flowing, shifts, strict=True):
                track.predict(elapsed_s, shift)
        for track in self.tracks:
            adrift = track.active and track.has_moved and (track.misses or not track.followed)
            if adrift and not self._is_occluded(track) and (blob := self._foreground_near(track, now)):
                track.drift_to(blob, alone=track.confirmed and self._is_alone(track))

    def update(self, result: DetectionPass, now: FrameState, false_spots: Sequence[Box] = ()) -> None:
        """Takes in a detector pass. No track starts on a spot that the owner has marked as no person."""
        self.tracks = [  # Whoever has walked onto a spot began elsewhere, and stays.
            track
            for track in self.tracks
            if not (_is_on(track.first_box, false_spots) and _is_on(track.box, false_spots))
        ]
        detections = [found for found in result.objects if not (found.truncated and found.label.is_vehicle)]
        pairs = assign(self.tracks, detections, now.t_s)
        for track, detection in pairs:
            alone = not any(other is not detection and _crowds(other, detection) for other in detections)
            track.is_at_heel = is_at_heel(detection.box, [each for each in self.tracks if each is not track])
            track.hit(detection, now.t_s, alone=alone)
            track.fill = now.motion.foreground_share(track.box)
            check_for_movement(track, detection, now, alone=alone and not self._is_passed(track))
        for track in self.tracks:
            if track.hit_s == now.t_s and not track.confirmed:
                note_company(track, self.tracks)
            if track.hit_s < now.t_s and result.covers(clipped(track.box, now.bounds)):
                track.miss(now.t_s)
        taken = {id(detection) for _, detection in pairs}
        for detection in detections:
            is_marked = _is_on(detection.box, false_spots)
            if id(detection) not in taken and not is_marked and can_start_track(detection, self.tracks, now):
                self._start(detection, now)

    def update_states(self, now: FrameState) -> None:
        """Confirms, parks, hides and ends tracks."""
        for track in list(self.tracks):
            if not track.parked:
                park_if_standing(track, now)
            if not track.confirmed and is_confirmed(track, now, self._began_s):
                if earlier := superseded_by(track, self.tracks):
                    self._continue(earlier, track)
                elif is_distinct(track, self.tracks):
                    self._confirm(track, now)
            if track.in_view and not self._is_in_view(track, now):
                track.in_view = False
                track.has_left = any(is_near_edge(box, now.bounds, 0.1) for box in (track.box, track.hit_box))
        self.tracks = [track for track in self.tracks if not self._is_over(track, now)]
        for track in self.tracks:
            track.located = track.in_view and self._is_located(track, now)
            # Someone who is only just stepping over the frame's side has no box worth reporting.
            is_whole = track.box.x1 > 1 and track.box.x2 < now.bounds.x2 - 1 and self._is_inside(track, now)
            if is_whole and not (track.confirmed and track.located) and not track.parked:
                track.unreported.append((now.frame.number, now.t_s, track.box))

    def visible_tracks(self) -> list[Track]:
        """Lists the confirmed tracks whose place is known, without statues and the like."""
        return [
            track
            for track in self.tracks
            if track.confirmed and track.located and (track.label.is_vehicle or not track.parked)
        ]

    def _forget_if_stale(self, elapsed_s: float) -> None:
        if elapsed_s > LIFETIME.stale_s:
            self.tracks = [track for track in self.tracks if track.parked or not track.has_moved]

    def _follow_scene(self, now: FrameState) -> None:
        """Learns anew what standing objects look like, after the camera or the light has changed."""
        for track in self.tracks:
            if now.camera_shift:
                track.pan(now.camera_shift)
            if track.parked or not track.has_moved:
                since_s = track.anchor.since_s
                track.anchor = StationaryAnchor(track.box, now)
                track.anchor.since_s = since_s
        # Someone whom the pan has left behind may catch up with it.
        self.tracks = [
            track
            for track in self.tracks
            if track.box.overlap(now.bounds)
            or (track.confirmed and not track.parked and not track.label.is_vehicle)
        ]

    def _foreground_near(self, track: Track, now: FrameState) -> Box | None:
        """Finds the object in the foreground that nobody else accounts for."""
        others = [
            other.box for other in self.tracks if other.active and other.confirmed and other is not track
        ]
        surroundings = grown(track.box, span(track.box) / 4, span(track.box) / 10)
        area_px, blob = now.motion.foreground_in(surroundings, others)
        return blob if area_px >= track.box.area * max(track.fill * 0.4, LIFETIME.min_fill) else None

    def _start(self, detection: DetectedObject, now: FrameState) -> None:
        if len(self.tracks) >= LIFETIME.max_tracks:  # A full car park must not hide the next person.
            spare = [track for track in self.tracks if track.label.is_vehicle or not track.active]
            if detection.label.is_vehicle or not spare:
                return
            self.tracks.remove(min(spare, key=lambda track: track.box.area))
        box = detection.box
        track = Track(detection, StationaryAnchor(box, now), now.t_s)
        track.began_at_edge = is_near_edge(box, now.bounds, 0.7)
        if now.motion.changing_share(box) > LIFETIME.changing_share:
            track.changed_s = now.t_s
        is_foreground = now.motion.foreground_share(box) >= LIFETIME.min_fill
        track.has_appeared = is_foreground and not now.motion.is_scenery(box) and not self._is_passed(track)
        track.has_moved = track.has_appeared and not detection.label.is_vehicle
        fill = now.motion.foreground_share(box)
        has_come_in = now.frame.is_still or fill >= CONFIRMATION.arrival_fill
        track.is_rooted = not (track.has_appeared and has_come_in)
        track.came_in_a_break = self._knows_the_view and now.t_s - self._began_s < LIFETIME.tentative_s
        track.is_at_heel = is_at_heel(box, self.tracks)
        note_company(track, self.tracks)
        self.tracks.append(track)

    def _confirm(self, track: Track, now: FrameState) -> None:
        lost = [other for other in self.tracks if other.confirmed and (other.misses or not other.in_view)]
        lost = [other for other in lost if not other.parked]
        is_early = track.first_seen_s - self._began_s < LIFETIME.tentative_s
        earlier = reidentify_lost(track, lost)
        if (
            earlier is None
            and is_early
            and lost
            and not track.label.is_vehicle
            and not has_true_colour(now.frame.bgr())
        ):
            earlier = reidentify_cut_off(track, lost)
        if earlier:
            self._continue(earlier, track)
            return
        track.id = next(self._ids)
        in_company = any(other.confirmed and other.active and other.has_moved for other in self.tracks)
        # Before a hedge or shelves, the outline is mostly the background's, and hides that someone moves.
        is_arriving = track.fill >= CONFIRMATION.arrival_fill and track.agitation > LIFETIME.changing_share
        if not (track.has_moved or track.parked or is_early or in_company or is_arriving):
            track.park(track.box)  # A change of light has only revealed what stood there all along.

    def _continue(self, earlier: Track, track: Track) -> None:
        track.inherit_identity(earlier)
        self.tracks.remove(earlier)

    def _is_passed(self, track: Track) -> bool:
        """Tells whether something else moves across the box."""
        return any(
            other is not track
            and other.active
            and other.has_moved
            and share_inside(track.box, other.box) > 0.2
            for other in self.tracks
        )

    def _is_alone(self, track: Track) -> bool:
        near = grown(track.box, span(track.box) / 2, 0)
        moving = (other for other in self.tracks if other.confirmed and other.active and other.has_moved)
        return not any(other is not track and near.overlap(other.box) for other in moving)

    def _is_occluded(self, track: Track) -> bool:
        """Of two that overlap, the one whose feet are lower in the frame is in front."""
        feet_y = track.box.y2 - track.box.height / 20
        return any(
            (track.misses > 0 or other.box.y2 > feet_y)
            and share_inside(track.box, other.box) > LIFETIME.occluded_share
            for other in self.tracks
            if other.active and other is not track and other.confirmed
        )

    def _is_inside(self, track: Track, now: FrameState) -> bool:
        return track.hit_s == now.t_s or share_inside(track.box, now.bounds) >= 0.75

    def _is_located(self, track: Track, now: FrameState) -> bool:
        if not track.misses or track.label.is_vehicle or track.is_framed:
            return True
        if not track.has_moved:
            return track.anchor.looks_the_same(now)
        return not self._is_occluded(track) and self._foreground_near(track, now) is not None

    def _is_in_view(self, track: Track, now: FrameState) -> bool:
        unseen_s = now.t_s - track.hit_s
        if track.parked or not unseen_s:
            return True
        # The box of someone who falls sinks below the frame's edge while they are still in view.
        sinks = track.box.x1 > 0 and track.box.x2 < now.bounds.x2 and self._foreground_near(track, now)
        if not self._is_inside(track, now) and not sinks:
            return False
        if not track.misses:
            return True
        if track.is_framed:
            return unseen_s <= LIFETIME.framed_s
        if self._is_occluded(track):
            return unseen_s <= LIFETIME.occluded_s
        if self._foreground_near(track, now):
            return unseen_s <= LIFETIME.unrecognised_s and not _is_left_behind(track, now)
        if (track.label.is_vehicle or not track.has_moved) and track.anchor.looks_the_same(now):
            return True
        return unseen_s <= LIFETIME.hidden_s

    def _is_over(self, track: Track, now: FrameState) -> bool:
        if track.parked:
            return self._is_gone(track, now)
        unseen_s = now.t_s - track.hit_s
        if track.confirmed:
            memory_s = LIFETIME.remember_leaver_s if track.has_left else LIFETIME.remember_s
            return not track.in_view and unseen_s - track.unwatched_s > memory_s
        if not track.in_view or unseen_s > LIFETIME.tentative_s:
            return True
        if track.label.is_vehicle:
            return track.misses >= 2 and not track.anchor.looks_the_same(now)
        is_hopeless = now.t_s - track.first_seen_s > LIFETIME.scenery_s
        return is_hopeless or (not track.has_moved and track.weak_passes >= 3)

    def _is_gone(self, track: Track, now: FrameState) -> bool:
        """Tells whether a parked object has left. It cannot have, unless something moved where it stood."""
        if not track.misses:
            return False
        if track.changed_s < track.anchor.since_s:
            track.anchor, track.misses = StationaryAnchor(track.box, now), 0
        elif self._is_occluded(track) or track.anchor.looks_the_same(now):
            track.misses = 0
        return track.misses >= LIFETIME.gone_misses


def _may_have_stayed(track: Track, break_s: float) -> bool:
    is_visitor = track.confirmed and not track.label.is_vehicle and not track.has_left
    return is_visitor and break_s <= LIFETIME.break_s and track.unwatched_s <= LIFETIME.break_s


def _is_left_behind(track: Track, now: FrameState) -> bool:
    """Tells whether the box holds only a parcel: foreground that keeps still and fails every search view.

    Someone who peers into a car keeps still too, but is as large as before, and so is given longer.
    """
    area_px, _ = now.motion.foreground_in(grown(track.box, span(track.box) / 4, span(track.box) / 10), ())
    is_whole = area_px >= LIFETIME.body_share * track.fill * track.hit_box.area
    still_s = now.t_s - track.changed_s
    return track.misses > LIFETIME.search_misses and still_s > (
        LIFETIME.holding_still_s if is_whole else LIFETIME.occluded_s
    )


def _is_on(box: Box, spots: Sequence[Box]) -> bool:
    return any(iou(box, spot) > 0.6 for spot in spots)


def _is_framed(track: Track, now: FrameState) -> bool:
    """Tells whether the camera turns the way that this person walks, and so seems to follow them."""
    if not (now.camera_shift and track.confirmed and track.in_view and track.has_moved):
        return False
    (walk_x, walk_y), (scene_x, scene_y) = track.kalman.shift_in(1.0), now.camera_shift
    return track.label is Label.PERSON and walk_x * scene_x + walk_y * scene_y < 0


def _crowds(other: DetectedObject, detection: DetectedObject) -> bool:
    same_kind = other.label.is_vehicle == detection.label.is_vehicle
    return same_kind and share_inside(detection.box, other.box) > 0.2
