"""Follows one camera's condition from frame to frame."""

import math
from collections.abc import Sequence

from hearthwatch.domain.frames import Frame, Image
from hearthwatch.domain.geometry import Point
from hearthwatch.domain.states import CameraCondition
from hearthwatch.domain.tracks import TrackedObject
from hearthwatch.perception.tamper.config import CARD, TAMPER
from hearthwatch.perception.tamper.freeze import FreezeDetector
from hearthwatch.perception.tamper.pans import Pan, Patrol
from hearthwatch.perception.tamper.privacy_card import is_privacy_card
from hearthwatch.perception.tamper.view import ReferenceView, View

_WIDTH_PX = 192  # Motion is found at this width too, so the frame is scaled only once.


class TamperMonitor:
    """Reports when one camera is covered, blinded, turned away, out of focus, frozen or private."""

    def __init__(self, *, pans: bool = False, is_armed: bool = True) -> None:
        self.pans = pans
        """The camera turns by itself, so it is never turned away. Safe to set from any thread."""
        self.is_armed = is_armed
        """The household is out or asleep, so none of them makes the camera private. Safe from any thread."""
        self._flat_look: Image | None = None
        self._last_seeing: Frame | None = None
        self._condition = CameraCondition.OK
        self._usual: ReferenceView | None = None
        self._is_learning = True
        self._pan, self._patrol = Pan(), Patrol()
        self._followed_s = -math.inf
        self._freeze_detector = FreezeDetector()
        self._frozen = False
        self._segment: int | None = None
        self._next_look_s = 0.0
        self._doubt_since_s: float | None = None
        self._reported_at_s = 0.0

    @property
    def is_settled(self) -> bool:
        """Whether the camera is in order, and nothing suggests otherwise."""
        return self._condition is CameraCondition.OK and self._doubt_since_s is None and not self._frozen

    def process(
        self, frame: Frame, shift: Point | None = None, objects: Sequence[TrackedObject] = ()
    ) -> CameraCondition:
        """Return the condition. `shift` is how far the whole scene has just moved, in fractions of it."""
        if frame.is_still:
            return CameraCondition.OK
        if frame.segment != self._segment and self._condition is CameraCondition.OK:
            self._forget()  # The next file may show any place.
        self._segment = frame.segment
        if shift:
            self._follow_pan(frame, shift, objects)
        if frame.t_s >= self._next_look_s and not frame.is_smeared:
            self._next_look_s = frame.t_s + TAMPER.look_every_s - 0.01
            grey = frame.grey(_WIDTH_PX)
            view = View.of(grey)
            self._frozen = self._freeze_detector.is_frozen(grey, frame.t_s) and not view.is_faded
            seen = self._judge_card(frame, view) or self._judge(view, frame.t_s)
            if seen is CameraCondition.OK and self._patrol.is_away:
                seen = self._judge_patrol(view, frame.t_s)
            if not view.is_mostly_flat or (seen is CameraCondition.OK and not self._is_learning):
                self._last_seeing = frame
            self._settle(seen, view, frame.t_s)
        is_frozen = self._frozen and self._condition is CameraCondition.OK
        return CameraCondition.FROZEN if is_frozen else self._condition

    def _forget(self) -> None:
        self._usual, self._is_learning, self._patrol = None, True, Patrol()

    def _follow_pan(self, frame: Frame, shift: Point, objects: Sequence[TrackedObject]) -> None:
        """Carry the usual view along with a smooth pan, so that a cover is noticed wherever it points."""
        if not self._pan.goes_on_at(frame.t_s):
            self._pan = Pan(is_tracking=frame.t_s - self._followed_s <= TAMPER.max_stop_s)
        self._pan.add(frame.t_s, shift, objects)
        if self._pan.is_smooth and self._pan.follows_someone:
            self._followed_s = frame.t_s
        may_turn = self._condition is CameraCondition.OK or self._patrol.is_away
        if self._pan.is_smooth and self._usual and may_turn:
            self._patrol.leave(self._usual, frame.t_s)
            self._usual, self._is_learning = ReferenceView(View.of(frame.grey(_WIDTH_PX))), False

    def _judge_card(self, frame: Frame, view: View) -> CameraCondition | None:
        """Return what a privacy card means at present, or None if the picture is no such card."""
        if not view.is_mostly_flat:
            self._flat_look = None
            return None
        width_px = min(CARD.width_px, frame.width)
        look_before, self._flat_look = self._flat_look, frame.grey(width_px)
        last_view = self._last_seeing.grey(width_px) if self._last_seeing else None
        if not is_privacy_card(self._flat_look, look_before, last_view):
            return None
        if self._condition.is_tampering or self._condition is CameraCondition.PRIVATE:
            return self._condition
        # A card that was there from the start is nobody's doing now.
        return CameraCondition.BLANKED if self.is_armed and self._last_seeing else CameraCondition.PRIVATE

    def _judge(self, view: View, t_s: float) -> CameraCondition:
        usual = self._usual
        share = usual.share_in_place(view) if usual else None
        if usual is None or share is None or (self._is_learning and share < TAMPER.steady_view):
            self._usual = ReferenceView(view)
            return CameraCondition.OK
        seen = usual.judge(view, share)
        if seen is CameraCondition.OK:
            if share > TAMPER.lost_view:
                usual.learn(view)
                self._is_learning &= usual.looks < TAMPER.learning_looks
        elif self._condition is CameraCondition.OK and usual.last.is_faded:
            self._usual, self._is_learning = None, True
            return CameraCondition.OK
        elif seen is CameraCondition.TURNED_AWAY and (
            (self._patrol.is_away and self._pan.goes_on_at(t_s)) or self._patrol.is_home(view)
        ):
            # The pan's last step, or the dash back after following someone, was too blurred to measure.
            self._usual = ReferenceView(view)
            return CameraCondition.OK
        return seen

    def _judge_patrol(self, view: View, t_s: float) -> CameraCondition:
        is_reported = self._condition is CameraCondition.TURNED_AWAY
        if self.pans or self._patrol.knows(view):
            self._patrol.end_round(keep_stops=not is_reported)
        elif is_reported or self._patrol.is_overdue(t_s, self._pan.last_s):
            return CameraCondition.TURNED_AWAY
        elif self._pan.follows_someone and not self._pan.goes_on_at(t_s):
            self._patrol.end_round(keep_stops=False)
            self._patrol.followed_to = self._usual
        return CameraCondition.OK

    def _settle(self, seen: CameraCondition, view: View, t_s: float) -> None:
        if seen is self._condition:
            self._doubt_since_s = None
            if seen is CameraCondition.TURNED_AWAY and t_s - self._reported_at_s >= TAMPER.new_normal_after_s:
                self._condition = CameraCondition.OK
                self._forget()
            return
        if self._doubt_since_s is None:
            self._doubt_since_s = t_s
        needed_s = TAMPER.recover_after_s if seen is CameraCondition.OK else TAMPER.report_after_s
        if t_s - self._doubt_since_s >= needed_s - TAMPER.look_every_s / 2:
            if seen is CameraCondition.TURNED_AWAY and self.pans:
                seen, self._usual = CameraCondition.OK, ReferenceView(view)
            self._condition, self._reported_at_s, self._doubt_since_s = seen, t_s, None
