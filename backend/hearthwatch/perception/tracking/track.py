"""One object, followed through time."""

import math
from collections import defaultdict, deque

from hearthwatch.domain.geometry import Box, Point
from hearthwatch.domain.tracks import Label
from hearthwatch.perception.appearance import unit
from hearthwatch.perception.boxes import around, centre, distance, hull, is_upright, shifted, span
from hearthwatch.perception.tracking.config import COMPANY, CONFIRMATION, LIFETIME
from hearthwatch.perception.tracking.detections import DetectedObject
from hearthwatch.perception.tracking.kalman import KalmanFilter
from hearthwatch.perception.tracking.stationary import StationaryAnchor

# How far one detection moves the smoothed box. A walker's box swells with each stride, and the body does not.
_WIDTH_GAIN, _HEIGHT_GAIN, _FAST_GAIN, _SLOW_GAIN = 0.3, 0.5, 0.7, 0.15
_PARTIAL_HEIGHT = 0.8  # A box that is suddenly shorter than this shows a part, or a new posture.
_MAX_UNREPORTED_FRAMES = 50


class Track:
    """The state of one object: its box, its label votes, and the evidence that it is real."""

    def __init__(self, detection: DetectedObject, anchor: StationaryAnchor, t_s: float) -> None:
        self.id: int | None = None
        """Given when the track is confirmed."""
        self.box = self.first_box = self.hit_box = detection.box
        self.kalman = KalmanFilter(centre(detection.box), span(detection.box))
        self.anchor = anchor
        self.label = self.detected_label = detection.label
        """What the votes say that it is, and what the latest detection said."""
        self.confidence = self.best_confidence = self.smoothed_confidence = detection.confidence
        self.signature = detection.signature
        self.first_seen_s = self.hit_s = self.checked_s = t_s
        self.changed_s = -math.inf
        """When pixels last changed inside the box."""
        self.hits = 0
        self.hits_apart = 0
        """Those of its hits, while tentative, that cannot have been a part of a better known object."""
        self.seen_beside: set[int] = set()
        """The ids of the tracks that were found in the same pass as it, while it was tentative."""
        self.is_at_heel = False
        self.fair_hit_s = -math.inf
        self.clear_hits_s: deque[float] = deque(maxlen=2)
        self.misses = 0
        """Detector passes in a row that did not find it."""
        self.weak_passes = 0
        """Passes since it was last clearly seen that found it faintly or not at all."""
        self.evidence = self.peak_evidence = 0.0
        self.verified = False
        self.followed = False
        """Optical flow has held on to it ever since it was last found."""
        self.in_view = True
        self.located = True
        """The detector or the foreground shows where it is in this frame."""
        self.is_framed = False
        """The camera is turning to follow it."""
        self.began_at_edge = False
        self.has_left = False
        """It went out of view at the frame's edge."""
        self.unwatched_s = 0.0
        """For how much of the time since it was last found the camera was not looking."""
        self.was_cut_off = False
        """It was in view when the camera stopped looking, and has not been found since."""
        self.view_has_changed = False
        """The camera has turned, or its stream has begun anew, since it was last found."""
        self.panned_px = 0.0
        self.has_appeared = False
        """It was foreground when it was first detected."""
        self.has_moved = False
        """It was seen to appear or to stir, which a statue or a poster never does."""
        self.is_rooted = True
        """It was not seen to arrive and has never left its spot, like a coat or a scarecrow in the wind."""
        self.came_in_a_break = False
        """It is there after a reconnection or in a new upload, and was not there before."""
        self.fill = 0.0
        """How much of the box was foreground when it was last found."""
        self.agitation = 0.0
        self.departures = 0
        """How often in a row a vehicle was found away from its anchor."""
        self.parked = False
        self.unreported: deque[tuple[int, float, Box]] = deque(maxlen=_MAX_UNREPORTED_FRAMES)
        """Frame number, time and box for the frames in which it was tentative or hidden."""
        self._label_votes: defaultdict[Label, float] = defaultdict(float)
        self._species_votes: defaultdict[str, float] = defaultdict(float)
        self._count(detection)

    @property
    def confirmed(self) -> bool:
        return self.id is not None

    @property
    def active(self) -> bool:
        return self.in_view and not self.parked

    @property
    def travel(self) -> float:
        """How far it was last found from where it began, in its own size."""
        return distance(self.hit_box, self.first_box) / span(self.hit_box)

    @property
    def species(self) -> str | None:
        votes = self._species_votes
        return max(votes, key=votes.__getitem__) if self.label is Label.ANIMAL else None

    @property
    def person_share(self) -> float:
        """The share of the label votes that say "person"."""
        return self._label_votes.get(Label.PERSON, 0.0) / sum(self._label_votes.values())

    def predict(self, elapsed_s: float, shift: Point | None) -> None:
        """Moves the box on. `shift` is how far the object was seen to move, if it was."""
        self.followed &= shift is not None
        self.kalman.predict(elapsed_s, span(self.box), shift)
        self.box = around(self.kalman.position, self.box.width, self.box.height)

    def drift_to(self, foreground: Box, *, alone: bool) -> None:
        """Moves the box toward its foreground. If `alone` and undetected, it takes on that shape too."""
        self.kalman.update(centre(foreground), span(self.box), quality=0.3)
        width, height = self.box.width, self.box.height
        is_to_scale = 1 / 3 < foreground.area / self.hit_box.area < 3
        if alone and self.misses and is_to_scale and not self.label.is_vehicle:
            width += (foreground.width - width) * _WIDTH_GAIN
            height += (foreground.height - height) * _WIDTH_GAIN
        self.box = around(self.kalman.position, width, height)

    def pan(self, shift: Point) -> None:
        """Moves every remembered box with the scene, when the camera turns."""
        self.box, self.first_box, self.hit_box = (
            shifted(box, *shift) for box in (self.box, self.first_box, self.hit_box)
        )
        self.kalman.translate(shift)
        self.panned_px += math.hypot(*shift)
        self.view_has_changed |= self.in_view

    def rescale(self, x_factor: float, y_factor: float) -> None:
        """Moves every remembered box into frames of another size."""
        self.box, self.first_box, self.hit_box, self.anchor.box = (
            Box(box.x1 * x_factor, box.y1 * y_factor, box.x2 * x_factor, box.y2 * y_factor)
            for box in (self.box, self.first_box, self.hit_box, self.anchor.box)
        )
        self.kalman = KalmanFilter(centre(self.box), span(self.box))

    def park(self, box: Box) -> None:
        """Makes the object scenery, which costs no detector time until its pixels change."""
        self.box, self.parked, self.departures, self.in_view, self.has_left = box, True, 0, True, False
        self.kalman = KalmanFilter(centre(box), span(box))

    def interrupt(self, break_s: float) -> None:
        """Loses sight of the object, because the camera has sent nothing for this long."""
        self.was_cut_off |= self.in_view
        self.view_has_changed |= self.in_view
        self.in_view = self.located = self.followed = False
        self.unwatched_s += break_s
        self.kalman = KalmanFilter(centre(self.box), span(self.box))
        self.unreported.clear()

    def inherit_identity(self, earlier: "Track") -> None:
        """Takes the id and the history of a lost track that turns out to be the same object."""
        self.id, self.first_seen_s = earlier.id, earlier.first_seen_s
        self.has_moved |= earlier.has_moved
        has_stayed = distance(self.box, earlier.first_box) < CONFIRMATION.spot * span(self.box)
        self.is_rooted, self.came_in_a_break = earlier.is_rooted and has_stayed, earlier.came_in_a_break
        reported_until_s = earlier.unreported[0][1] if earlier.unreported else math.inf
        while self.unreported and self.unreported[0][1] < reported_until_s:
            self.unreported.popleft()
        for label, votes in earlier._label_votes.items():
            self._label_votes[label] += votes
        self._species_votes.update(earlier._species_votes)
        self._elect_label()

    def hit(self, detection: DetectedObject, t_s: float, *, alone: bool) -> None:
        """Updates the track with its detection. `alone` says that nobody else is in the box."""
        found = hull([detection.box, self.box]) if detection.truncated else detection.box
        quality = min(detection.confidence / CONFIRMATION.clear_confidence, 1.0)
        width, height = self._size_after(found, t_s, quality**2 * (1.0 if alone else 0.5))
        x, y = centre(found)
        if found.height < _PARTIAL_HEIGHT * height:
            head_is_seen = abs(found.y1 - self.box.y1) < abs(found.y2 - self.box.y2)
            y = found.y1 + height / 2 if head_is_seen else found.y2 - height / 2
        self.kalman.update((x, y), span(self.box), quality)
        if self.confirmed and t_s - self.hit_s > 1.5 * LIFETIME.hidden_s:
            self.unreported.clear()  # After so long, a straight line says little of where it went.
        predicted, self.box = self.box, around(self.kalman.position, width, height)
        self._correct_unreported(predicted, t_s)
        if alone and not detection.truncated:
            gain = max(_SLOW_GAIN, 1 / (self.hits + 1))
            self.signature = unit(self.signature + (detection.signature - self.signature) * gain)
        self.hit_box, self.hit_s, self.checked_s = self.box, t_s, t_s
        self.confidence, self.misses, self.followed, self.in_view = detection.confidence, 0, True, True
        self.unwatched_s, self.was_cut_off, self.view_has_changed = 0.0, False, False
        self._count(detection)

    def miss(self, t_s: float) -> None:
        """Records a detector pass that covered the box and did not find the object."""
        self.checked_s = t_s
        self.misses += 1
        self.weak_passes += 1
        self.smoothed_confidence /= 2
        self.evidence *= CONFIRMATION.evidence_kept_at_miss

    def _correct_unreported(self, predicted: Box, t_s: float) -> None:
        """Spreads the error of the prediction over the frames since the last detection."""
        dx, dy = (found - guess for found, guess in zip(centre(self.box), centre(predicted), strict=True))
        for index, (number, at_s, box) in enumerate(list(self.unreported)):
            if at_s > self.hit_s:
                share = (at_s - self.hit_s) / (t_s - self.hit_s)
                self.unreported[index] = number, at_s, shifted(box, dx * share, dy * share)

    def _size_after(self, found: Box, t_s: float, trust: float) -> tuple[float, float]:
        is_shorter = found.height < _PARTIAL_HEIGHT * self.box.height
        # Someone half hidden is only shorter. Someone who bends or falls is wider too.
        new_posture = is_shorter and found.width > min(self.box.width / _PARTIAL_HEIGHT, found.height)
        gains = (_SLOW_GAIN, _SLOW_GAIN) if is_shorter else (_WIDTH_GAIN, _HEIGHT_GAIN)
        if new_posture or self.hits < 3 or self.label.is_vehicle or t_s - self.hit_s > 1.5:
            gains, trust = (_FAST_GAIN, _FAST_GAIN), math.sqrt(trust) if new_posture else trust
        return (
            self.box.width + (found.width - self.box.width) * gains[0] * trust,
            self.box.height + (found.height - self.box.height) * gains[1] * trust,
        )

    def _count(self, detection: DetectedObject) -> None:
        weight = detection.confidence / (2 if detection.truncated else 1)
        self.smoothed_confidence = (self.smoothed_confidence + detection.confidence) / 2
        self.best_confidence = max(self.best_confidence, weight)
        self.verified |= detection.verified
        self.hits += not detection.truncated
        self.evidence += max(weight - CONFIRMATION.noise_confidence, 0.0)
        self.peak_evidence = max(self.peak_evidence, self.evidence)
        if detection.confidence >= CONFIRMATION.fair_confidence:
            self.fair_hit_s = self.hit_s
        if detection.confidence >= CONFIRMATION.clear_confidence and not detection.truncated:
            self.clear_hits_s.append(self.hit_s)
        if detection.confidence < CONFIRMATION.fair_confidence:
            self.weak_passes += 1
        elif detection.confidence >= CONFIRMATION.clear_confidence and not detection.rotated:
            self.weak_passes = 0
        # One sure detection outvotes several faint ones.
        # Hardly any animal is seen taller than it is long, and most people are.
        votes = weight**2
        if detection.label is Label.ANIMAL:
            votes *= COMPANY.heel_animal_votes if self.is_at_heel else 0.5 if is_upright(detection.box) else 1
        self._label_votes[detection.label] += votes
        self.detected_label = detection.label
        if detection.label is Label.ANIMAL:
            self._species_votes[detection.class_name] += weight
        self._elect_label()

    def _elect_label(self) -> None:
        commonest = max(self._label_votes, key=self._label_votes.__getitem__)
        self.label = Label.PERSON if self.person_share >= CONFIRMATION.person_share else commonest
