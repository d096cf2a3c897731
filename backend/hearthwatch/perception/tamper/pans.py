"""Tells the turns of a motorised camera from a camera that is knocked or turned away."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from hearthwatch.domain.geometry import Point
from hearthwatch.domain.tracks import Label, TrackedObject
from hearthwatch.perception.boxes import centre
from hearthwatch.perception.tamper.config import TAMPER
from hearthwatch.perception.tamper.view import ReferenceView, View


@dataclass(frozen=True)
class _Framing:
    """From which point of a pan a person has been kept within which distance of the centre."""

    from_way: float
    max_offset: float


class Pan:
    """One unbroken turn of the camera."""

    def __init__(self, *, is_tracking: bool = False) -> None:
        """`is_tracking` says that the camera has just been following someone, and so has a motor."""
        self.last_s = -math.inf
        self.is_smooth = False
        self._is_tracking, self._steps = is_tracking, 0
        self._net: Point = (0.0, 0.0)
        self._way = self._longest_step = self._followed_way = 0.0
        self._framings: dict[int, _Framing] = {}

    @property
    def follows_someone(self) -> bool:
        return self._followed_way >= TAMPER.followed_share * self._way > 0

    def goes_on_at(self, t_s: float) -> bool:
        return t_s - self.last_s <= TAMPER.pan_gap_s

    def add(self, t_s: float, shift: Point, objects: Sequence[TrackedObject]) -> None:
        """Take in one step of the turn, with what was in view after it."""
        step = math.hypot(*shift)
        self.last_s, self._way = t_s, self._way + step
        self._net = self._net[0] + shift[0], self._net[1] + shift[1]
        self._longest_step = max(self._longest_step, step)
        self.is_smooth |= self._longest_step <= TAMPER.max_step_share * math.hypot(*self._net)
        self._steps += 1
        for person in filter(_can_be_followed, objects):
            x, y = centre(person.box)
            offset = math.dist((x, y), (0.5, 0.5))
            offset_before = math.dist((x - self._net[0], y - self._net[1]), (0.5, 0.5))
            framing = self._framings.get(person.track_id)
            if framing is None or offset > framing.max_offset:
                max_offset = max(offset + TAMPER.framing_slack, TAMPER.framed_offset)
                framing = self._framings[person.track_id] = _Framing(self._way - step, max_offset)
            # A statue is framed for a while too. Someone who was there from the start counts once they move.
            if not person.measures.motionless:
                self._is_tracking |= offset <= min(offset_before, TAMPER.framed_offset)
                self._followed_way = max(self._followed_way, self._way - framing.from_way)
        self.is_smooth |= self._is_tracking and self._steps >= TAMPER.min_motor_steps


def _can_be_followed(seen: TrackedObject) -> bool:
    return seen.label is Label.PERSON and seen.box.area <= TAMPER.max_followed_area


class Patrol:
    """The views that a camera is known to rest on, and how long it has been away from them."""

    def __init__(self) -> None:
        self._known: deque[ReferenceView] = deque(maxlen=TAMPER.known_views)
        self._stops: deque[ReferenceView] = deque(maxlen=TAMPER.known_views - 1)
        self._left_s: float | None = None
        self.followed_to: ReferenceView | None = None
        """The view on which the camera came to rest when it last followed someone."""

    @property
    def is_away(self) -> bool:
        return self._left_s is not None

    def leave(self, view: ReferenceView, t_s: float) -> None:
        """Note that the camera has panned on from this view."""
        if self.is_away:
            if view.looks > TAMPER.learning_looks:
                self._stops.append(view)
            return
        self._left_s = t_s
        # Without the wait, a camera could be turned away in small steps, each near the one before.
        if not self._known or view.looks >= TAMPER.memory_looks:
            self._known.append(view)

    def knows(self, view: View) -> bool:
        return any(known.is_near(view) for known in (*self._known, self.followed_to) if known)

    def is_home(self, view: View) -> bool:
        """Return whether a camera that has followed someone is back on a view that it rested on before."""
        return self.followed_to is not None and any(known.is_near(view) for known in self._known)

    def end_round(self, *, keep_stops: bool) -> None:
        """Note that the camera is where it may be. Stops that are kept become known views."""
        if keep_stops:
            self._known.extend(self._stops)
        self._stops.clear()
        self._left_s = None

    def is_overdue(self, t_s: float, stopped_s: float) -> bool:
        """Return whether the camera, which last turned at `stopped_s`, should be back by now."""
        if self._left_s is None:
            return False
        reported_s = t_s + TAMPER.report_after_s
        return reported_s - stopped_s > TAMPER.max_stop_s or reported_s - self._left_s > TAMPER.max_round_s
