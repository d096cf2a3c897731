"""The state that perception keeps for one unbroken run of frames."""

from collections.abc import Callable, Iterator, Sequence

from hearthwatch.domain.frames import Frame, Image
from hearthwatch.domain.geometry import Box, Polygon
from hearthwatch.perception.motion.background import MotionDetector, StaticSceneCheck
from hearthwatch.perception.motion.camera_motion import CameraMotionEstimator
from hearthwatch.perception.motion.config import BACKGROUND
from hearthwatch.perception.motion.flames import FlameDetector
from hearthwatch.perception.motion.frame_state import FrameState
from hearthwatch.perception.motion.scene_changes import SceneChangeDetector
from hearthwatch.perception.roi.own_motion import OwnMotionMap
from hearthwatch.perception.roi.scheduler import DetectionScheduler
from hearthwatch.perception.tracking.track import Track
from hearthwatch.perception.tracking.tracker import Tracker

_MAX_SKIP_S = 4.0  # Even a static scene is processed this often, for the background to follow the daylight.
_STATIC_AFTER_S = 3.0


class Segment:
    """The background, tracks and schedule of frames that follow from each other.

    A camera's stills are one segment too, for as long as they show the same view. A new segment
    keeps what the `earlier` one has learnt: the scenery, the camera's own motion, and who was there.
    """

    def __init__(
        self,
        frame: Frame,
        ids: Iterator[int],
        earlier: "Segment | None",
        *,
        mosaics: bool,
        keeps_people: bool,
    ) -> None:
        self._key = _key(frame)
        self._bounds: Box = Box(0, 0, frame.width, frame.height)
        known = earlier._hand_over(frame) if earlier else None
        if known and not keeps_people:
            known = [each for each in known if each.parked or each.is_rooted]
        self._own_motion: OwnMotionMap = (
            earlier._own_motion if earlier and earlier._bounds == self._bounds else OwnMotionMap(self._bounds)
        )
        self.tracker: Tracker = Tracker(ids, frame.t_s, known)
        self.scheduler = DetectionScheduler(self._bounds, self._own_motion, mosaics=mosaics)
        self.scene_changes = SceneChangeDetector()
        self.flames = FlameDetector()
        self._motion_detector = MotionDetector(_small(frame), frame.width)
        self._camera_motion = CameraMotionEstimator(_small(frame), frame.t_s)
        self._ignored: Sequence[Polygon] = ()
        self._last: FrameState | None = None
        self._static_check: StaticSceneCheck | None = None
        self._static_s = 0.0
        self._static_since_s: float | None = None

    def continues_with(self, frame: Frame) -> bool:
        return self._key == _key(frame)

    def can_skip_frame(self, frame: Frame, ignored: Sequence[Polygon]) -> bool:
        """Tells whether nothing is going on, and this frame would change nothing."""
        last = self._last
        if last is None or frame.is_still or ignored != self._ignored or not self._is_idle(last):
            self._static_since_s = None
            return False
        if not self._check_against(last).passes(_thumbnail(frame)):
            self._static_since_s = None
            return False
        if self._static_since_s is None:
            self._static_since_s = frame.t_s
        self._static_s = frame.t_s - last.t_s
        return self._static_s < _MAX_SKIP_S

    def static_check(self, t_s: float) -> Callable[[Frame], bool] | None:
        """Returns a test for later frames, if the scene has been static for a while."""
        last, since_s = self._last, self._static_since_s
        if last is None or since_s is None or t_s - since_s < _STATIC_AFTER_S or not self._is_idle(last):
            return None
        check = self._check_against(last)
        return lambda frame: (frame.width, frame.height) == self._key[1:] and check.passes(_thumbnail(frame))

    def _is_idle(self, last: FrameState) -> bool:
        return not any(track.active or track.hit_s == last.t_s for track in self.tracker.tracks)

    def _check_against(self, last: FrameState) -> StaticSceneCheck:
        self._static_check = self._static_check or self._motion_detector.static_check(_thumbnail(last.frame))
        return self._static_check

    def advance(self, frame: Frame, ignored: Sequence[Polygon]) -> FrameState | None:
        """Finds the frame's motion, and moves the tracks on to it.

        Returns None for a still of another view. It needs a new segment: where nothing can be seen to arrive,
        whoever it shows would pass for scenery.
        """
        if ignored != self._ignored:
            self._ignored = ignored
            self._motion_detector.ignore(ignored)
        grey, occupied = _small(frame), [track.box for track in self.tracker.tracks if track.active]
        elapsed_s = frame.t_s - self._last.t_s if self._last else 0.0
        shift = self._camera_motion.shift(grey, frame.t_s)
        motion = self._motion_detector.find(grey, elapsed_s, occupied, self._static_s, reset=bool(shift))
        if self._last and frame.is_still and motion.was_reset:
            return None
        now = FrameState(
            frame, frame.t_s, motion, shift and (shift[0] / motion.scale, shift[1] / motion.scale)
        )
        if self._last:
            self.tracker.predict(self._last, now)
        self._last, self._static_check, self._static_s = now, None, 0.0
        return now

    def _hand_over(self, first: Frame) -> list[Track] | None:
        """Returns the tracks that outlast this segment, in the pixels of the next one's first frame."""
        factors = first.width / self._bounds.width, first.height / self._bounds.height
        is_resized = factors != (1, 1)
        # A stream changes its size with the bandwidth. A still of another size shows another view.
        if self._last is None or (is_resized and (first.is_still or self._last.frame.is_still)):
            return None
        known = self.tracker.hand_over(self._last.t_s, first)
        for track in known if is_resized else ():
            track.rescale(*factors)
        return known


def _key(frame: Frame) -> tuple[int | None, int, int]:
    return None if frame.is_still else frame.segment, frame.width, frame.height


def _small(frame: Frame) -> Image:
    return frame.grey(min(BACKGROUND.width_px, frame.width))


def _thumbnail(frame: Frame) -> Image:
    return frame.grey(min(BACKGROUND.thumbnail_width_px, frame.width))
