"""Re-identifies a person, by time and appearance, in a later batch or on another camera."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import dist
from operator import mul
from typing import Literal

from hearthwatch.context.trajectories import Trajectory
from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.events import TrackHistory
from hearthwatch.domain.text import duration
from hearthwatch.domain.tracks import Label
from hearthwatch.domain.zones import ZoneKind
from hearthwatch.perception.appearance import is_grey

MIN_SIMILARITY = 0.97  # About one stranger in 25 has colours this similar too, hence "probably".
REMEMBER_S = 30 * 60
BY_TIME_ALONE_S = 5 * 60  # Infrared shows no colours, but at night few people come by.
NEW_VISIT_AFTER_S = 60
# With no colours to go by, a stay carries on only where a track broke off and another began on the spot.
BROKEN_TRACK_S = 10
BROKEN_TRACK_DISTANCE = 0.15
SPLIT_OVERLAP_S = 2  # A track that has lost its person runs on this long beside the one that has found them.
ROUTE_STEPS_KEPT = 8


@dataclass(frozen=True)
class ReidMatch:
    """An earlier track that is taken to be the same person, and how certainly."""

    history: TrackHistory
    certainty: Literal["certainly", "probably", "possibly"]
    gap_s: float
    similarity: float | None = None
    was_away: bool = True
    """Nobody who could be this person was in view shortly before, so a long gap is a real absence."""

    def __str__(self) -> str:
        if self.certainty == "certainly":
            return "was already in view in the last event"
        when = f"{duration(self.gap_s)} ago" if self.gap_s >= 1 else "just now"
        basis = "by time alone" if self.similarity is None else f"clothes {self.similarity:.0%} alike"
        return f"is {self.certainty} the same person as at {self.history.camera} {when} ({basis})"


def same_track(trajectory: Trajectory, camera_id: int, history: TrackHistory) -> bool:
    """Return whether both are one track. Ids restart with a camera, so the start time must agree too."""
    same_start = abs((history.since - trajectory.since).total_seconds()) < 0.5
    return history.camera_id == camera_id and history.track_id == trajectory.track_id and same_start


def best_match(person: Trajectory, camera_id: int, histories: Iterable[TrackHistory]) -> ReidMatch | None:
    """Return the most certain match among earlier tracks, and the latest among equals."""
    people = [history for history in histories if history.label is Label.PERSON]
    matches = filter(None, (_match(person, camera_id, history) for history in people))
    surest = ("certainly", "probably", "possibly")
    best = min(
        matches,
        key=lambda match: (surest.index(match.certainty), -match.history.until.timestamp()),
        default=None,
    )
    if best and (
        person.last.measures.motionless or any(_may_be_a_piece(each, person, camera_id) for each in people)
    ):
        return replace(best, was_away=False)
    return best


def _may_be_a_piece(history: TrackHistory, person: Trajectory, camera_id: int) -> bool:
    """Return whether the earlier track may be the same person, seen in another light or posture."""
    gap_s = (person.since - history.until).total_seconds()
    is_stranger_here = history.camera_id == camera_id and history.member_id is None and not history.in_public
    return is_stranger_here and history.since < person.since and -SPLIT_OVERLAP_S <= gap_s < NEW_VISIT_AFTER_S


def _match(person: Trajectory, camera_id: int, history: TrackHistory) -> ReidMatch | None:
    if same_track(person, camera_id, history):
        return ReidMatch(history, "certainly", 0)
    gap_s = (person.since - history.until).total_seconds()
    side_by_side = history.camera_id == camera_id and gap_s <= 0
    if side_by_side or history.since > person.since or gap_s > REMEMBER_S:
        return None
    if not person.appearance or len(person.appearance) != len(history.appearance):
        return _by_time(camera_id, history, gap_s)
    similarity = sum(map(mul, person.appearance, history.appearance))
    if similarity < MIN_SIMILARITY:
        return None
    if is_grey(person.appearance) or is_grey(history.appearance):  # Greys tell people apart, but match many.
        return _by_time(camera_id, history, gap_s)
    return ReidMatch(history, "probably", max(gap_s, 0), similarity)


def _by_time(camera_id: int, history: TrackHistory, gap_s: float) -> ReidMatch | None:
    # A recent passer-by on another camera proves nothing, because a street always has one.
    passed_elsewhere = history.in_public and history.camera_id != camera_id
    is_recent = gap_s <= BY_TIME_ALONE_S and not passed_elsewhere
    return ReidMatch(history, "possibly", max(gap_s, 0)) if is_recent else None


def build_track_history(
    trajectory: Trajectory,
    camera: Camera,
    match: ReidMatch | None,
    *,
    at_vehicle_s: float = 0,
    member_id: int | None = None,
) -> TrackHistory:
    """Build a track's history, continuing that of the track that it was matched to."""
    # Only the grounds count: anyone passes along the street again, and residents go from room to room.
    on_grounds = trajectory.zone not in (ZoneKind.PUBLIC, ZoneKind.INDOOR)
    own = TrackHistory(
        camera_id=camera.id,
        camera=camera.name,
        track_id=trajectory.track_id,
        label=trajectory.label,
        since=trajectory.since,
        until=trajectory.until,
        box=trajectory.last.box,
        appearance=tuple(round(value, 3) for value in trajectory.appearance),
        member_id=member_id,
        in_public=trajectory.zone is ZoneKind.PUBLIC,
        first_seen=trajectory.since,
        dwell_s=trajectory.seconds,
        at_vehicle_s=at_vehicle_s,
        route=(camera.name,) if on_grounds else (),
    )
    if match is None:
        return own
    before = match.history
    if match.gap_s >= NEW_VISIT_AFTER_S:
        came_again = on_grounds and bool(before.route) and match.was_away
        return own.model_copy(update={"visits": before.visits + came_again})
    steps = () if before.route[-1:] == own.route else own.route
    carried = {"first_seen": before.first_seen, "visits": before.visits}
    carried |= {"route": (before.route + steps)[-ROUTE_STEPS_KEPT:]}
    if _dwell_continues(trajectory, camera.id, match):
        unseen_s = max(match.gap_s - BROKEN_TRACK_S, 0)
        carried["dwell_s"] = before.dwell_s + (trajectory.until - before.until).total_seconds() - unseen_s
        carried["at_vehicle_s"] = before.at_vehicle_s + at_vehicle_s
    if match.certainty == "certainly":
        carried["member_id"] = member_id or before.member_id
    return own.model_copy(update=carried)


def _dwell_continues(person: Trajectory, camera_id: int, match: ReidMatch) -> bool:
    same_camera = match.history.camera_id == camera_id
    return same_camera and (match.certainty != "possibly" or resumes_track(person, camera_id, match))


def resumes_track(person: Trajectory, camera_id: int, match: ReidMatch) -> bool:
    """Return whether the person's track began on the spot where the matched one had just broken off."""
    on_the_spot = dist(match.history.box.feet, person.detections[0].box.feet) <= BROKEN_TRACK_DISTANCE
    return match.history.camera_id == camera_id and on_the_spot and match.gap_s <= BROKEN_TRACK_S
