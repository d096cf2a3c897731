"""The rules of tracking, on drawn scenes: patterned blocks, which the detector knows by their colour."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from hearthwatch.domain.errors import ModelUnavailableError
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label
from hearthwatch.perception.pipeline import PerceptionPipeline
from hearthwatch.video.frames import SampledFrame, StillPixels
from tests.support.scenes import detections, watch

WIDTH, HEIGHT = 480, 270
BLUE, GREEN, RED = range(3)
RANDOM = np.random.default_rng(1)
GROUND = cv2.resize(RANDOM.integers(150, 200, (27, 48), np.uint8), (WIDTH, HEIGHT))
PATTERN = cv2.resize(RANDOM.integers(90, 255, (16, 24), np.uint8), (144, 96))


class ColourDetector:
    reads_mosaics = True

    def __init__(self, names=None, confidence=0.85):
        self.names = names or {BLUE: "car", GREEN: "person", RED: "person"}
        self.confidence = confidence
        self.urgencies = []

    def detect(self, bgr, *, urgent, **_):
        self.urgencies.append(urgent)
        rows = []
        for channel, name in self.names.items():
            mask = bgr[..., channel].astype(int) - np.delete(bgr, channel, axis=2).max(axis=2) > 45
            _, _, patches, _ = cv2.connectedComponentsWithStats(mask.astype(np.uint8))
            rows += [
                ((x, y, x + w, y + h), self.confidence, name) for x, y, w, h, area in patches[1:] if area > 60
            ]
        return detections(rows)


def draw(blocks):
    """A block is its colour and its left side. Blue ones are as wide as a car."""
    picture = cv2.cvtColor(GROUND, cv2.COLOR_GRAY2BGR)
    for channel, x in blocks:
        width, height, top = (130, 60, 60) if channel == BLUE else (28, 80, 130 + 8 * channel)
        columns = np.arange(width)[(np.arange(width) + round(x) >= 0) & (np.arange(width) + round(x) < WIDTH)]
        picture[top : top + height, columns + round(x)] = 10
        picture[top : top + height, columns + round(x), channel] = PATTERN[:height, columns]
    return picture


def film(blocks_at, seconds, *, step_s=0.2, segment=0, from_s=0.0):
    for number, t_s in enumerate(np.arange(0, seconds, step_s).round(3).tolist(), 1):
        yield SampledFrame(StillPixels(draw(blocks_at(t_s))), from_s + t_s, number, segment)


def walker(t_s):
    return [(RED, -28 + 60 * (t_s - 1))]


def ids(tracked_objects):
    return {sighting.track_id for _, sighting in tracked_objects}


def test_a_walker_is_confirmed_within_a_second_followed_and_let_go():
    detector = ColourDetector()
    tracked_objects = watch(film(walker, 14), detector)
    confirmed_s, first = tracked_objects[0]
    assert ids(tracked_objects) == {1}
    assert first.first_seen_s < confirmed_s <= first.first_seen_s + 1
    assert 9 <= tracked_objects[-1][0] <= 10.2
    for t_s, sighting in tracked_objects[3:-3]:
        assert sighting.box.x1 * WIDTH == pytest.approx(walker(t_s)[0][1], abs=8)
    assert {sighting.detected for _, sighting in tracked_objects} == {True, False}
    assert np.linalg.norm(first.appearance) == pytest.approx(1, abs=1e-3)
    assert detector.urgencies[1]
    assert detector.urgencies.count(False) > detector.urgencies.count(True)


@pytest.mark.parametrize("step_s", [1.0, 2.0])
def test_a_walker_stays_one_person_when_frames_are_dropped(step_s):
    assert ids(watch(film(walker, 10, step_s=step_s), ColourDetector())) == {1}


def test_two_who_cross_keep_their_ids_and_look_unlike():
    tracked_objects = watch(film(lambda t_s: [(GREEN, 480 - 55 * t_s), *walker(t_s)], 8), ColourDetector())
    early = sorted((one for t_s, one in tracked_objects if t_s == 3), key=lambda one: one.box.x1)
    late = sorted((one for t_s, one in tracked_objects if t_s == 7), key=lambda one: -one.box.x1)
    assert ids(tracked_objects) == {1, 2}
    assert [one.track_id for one in early] == [one.track_id for one in late]
    assert np.dot(early[0].appearance, late[1].appearance) < 0.5
    assert np.dot(early[0].appearance, late[0].appearance) > 0.9


def test_someone_who_stands_still_is_kept_and_seldom_looked_at():
    detector = ColourDetector()
    tracked_objects = watch(film(lambda t_s: walker(min(t_s, 4)), 64), detector)
    assert ids(tracked_objects) == {1}
    assert not any(one.measures.motionless for _, one in tracked_objects)
    assert len([t_s for t_s, _ in tracked_objects if t_s >= 4]) == 300
    assert len(detector.urgencies) < 40


def test_someone_who_hides_for_a_while_is_the_same_person():
    tracked_objects = watch(
        film(lambda t_s: walker(t_s) if t_s < 4 else [] if t_s < 11 else walker(t_s - 7), 14),
        ColourDetector(),
    )
    assert ids(tracked_objects) == {1}
    assert not [t_s for t_s, _ in tracked_objects if 7 < t_s < 11]
    assert tracked_objects[-1][0] > 13
    assert tracked_objects[-1][1].first_seen_s < 2


def test_a_few_wrong_labels_are_outvoted():
    detector = ColourDetector()

    def crouching_now_and_then(t_s):
        detector.names[RED] = "dog" if 5 < t_s < 6.5 else "person"
        return walker(t_s)

    tracked_objects = watch(film(crouching_now_and_then, 9), detector)
    assert {(one.track_id, one.label, one.species) for _, one in tracked_objects} == {(1, Label.PERSON, None)}


def test_an_animal_has_a_species():
    tracked_objects = watch(film(walker, 5), ColourDetector({RED: "cat"}))
    assert {(one.label, one.species) for _, one in tracked_objects} == {(Label.ANIMAL, "cat")}


def test_a_car_arrives_parks_and_drives_off():
    def car(t_s):
        return [(BLUE, np.interp(t_s, (1, 5, 30, 34), (-130, 180, 180, 490)))]

    tracked_objects = watch(film(car, 45), ColourDetector())
    parked = {t_s: sighting.parked for t_s, sighting in tracked_objects}
    assert ids(tracked_objects) == {1}
    assert [parked[t_s] for t_s in (4, 6, 14, 29, 32)] == [False, False, True, True, False]
    assert max(parked) < 36


def test_a_car_that_was_always_there_is_scenery_and_costs_one_call():
    detector = ColourDetector()
    tracked_objects = watch(film(lambda _: [(BLUE, 100)], 30), detector)
    assert all(sighting.parked for _, sighting in tracked_objects)
    assert len(tracked_objects) > 140
    assert len(detector.urgencies) == 1


def test_a_parked_car_that_vanishes_between_two_frames_is_forgotten():
    tracked_objects = watch(film(lambda t_s: [(BLUE, 100)] * (t_s < 5), 30), ColourDetector())
    assert 5 <= tracked_objects[-1][0] < 20


@pytest.mark.parametrize(
    ("seen_s", "break_s", "colour", "loops", "later_id"),
    [
        (5, 0, RED, False, 1),
        (5, 25, RED, False, 1),
        (5, 25, GREEN, False, 2),
        (11, 25, RED, False, 2),
        (5, 120, RED, False, 2),
        (5, 0, RED, True, 2),
    ],
    ids=["next file", "reconnection", "someone else", "had left", "long ago", "a loop"],
)
def test_only_someone_who_may_have_stayed_keeps_their_id_across_a_break(
    seen_s, break_s, colour, loops, later_id
):
    later = film(lambda t_s: [(colour, 212 + 60 * t_s)], 3, segment=1, from_s=seen_s + break_s)
    perception = PerceptionPipeline(ColourDetector(), loops=loops)
    seen = {
        (frame.segment, one.track_id)
        for frame in [*film(walker, seen_s), *later]
        for one in perception.process(frame)
    }
    assert seen == {(0, 1), (1, later_id)}


def test_someone_whom_the_detector_misses_and_who_holds_still_is_no_parcel():
    detector, perception_seen = ColourDetector(), []
    perception = PerceptionPipeline(detector)
    for frame in film(lambda t_s: walker(min(t_s, 4) + max(t_s - 11, 0)), 13):
        detector.names = {BLUE: "car"} if 3.5 < frame.t_s < 11 else {RED: "person"}
        perception_seen += [(frame.t_s, one) for one in perception.process(frame)]
    assert ids(perception_seen) == {1}
    assert len([t_s for t_s, _ in perception_seen if 4 <= t_s < 11]) == 35


def test_a_scan_that_the_detector_missed_is_made_up_for():
    class Starting(ColourDetector):
        calls = 0

        def detect(self, bgr, **options):
            self.calls += 1
            if self.calls == 1:
                raise ModelUnavailableError("not yet")
            return super().detect(bgr, **options)

    perception, frames = PerceptionPipeline(Starting()), film(lambda _: [(BLUE, 100)], 8)
    with pytest.raises(ModelUnavailableError):
        perception.process(next(frames))
    assert [perception.process(frame) for frame in frames][-1][0].label is Label.CAR


def test_a_picture_on_which_alone_the_detector_fails_is_not_retried_for_ever():
    class Choking(ColourDetector):
        calls = 0

        def detect(self, *_, **__):
            self.calls += 1  # Other cameras are being answered.
            raise ModelUnavailableError("not this one")

    perception = PerceptionPipeline(Choking())
    perception.wait_to_retry = lambda: True
    with pytest.raises(ModelUnavailableError):
        perception.process(next(film(walker, 1)))


def stills(blocks_at, times_s):
    for number, t_s in enumerate(times_s, 1):
        yield SampledFrame(StillPixels(draw(blocks_at(t_s))), t_s, number, segment=number, is_still=True)


def test_everything_in_a_first_still_counts_at_once():
    tracked_objects = watch(stills(lambda _: [(BLUE, 100), (RED, 300)], [0.0]), ColourDetector())
    assert {(one.label, one.parked, one.measures.motionless) for _, one in tracked_objects} == {
        (Label.CAR, False, False),
        (Label.PERSON, False, False),
    }


@pytest.mark.parametrize("gap_s", [1.0, 300.0])
def test_a_cameras_stills_share_a_past(gap_s):
    def scene(t_s):
        return [(BLUE, 100), *[(RED, 300 + 20 * t_s / gap_s)] * (t_s >= 2 * gap_s)]

    tracked_objects = watch(stills(scene, [gap_s * step for step in range(5)]), ColourDetector())
    later = [one for t_s, one in tracked_objects if t_s >= 2 * gap_s]
    assert [one.parked for one in later if one.label is Label.CAR] == [True] * 3
    assert [one.measures.motionless for one in later if one.label is Label.PERSON] == [False] * 3


def test_in_stills_under_a_new_light_a_statue_stays_scenery_and_a_visitor_counts():
    def relit(frame):
        return replace(frame, pixels=StillPixels(frame.bgr() // 2)) if frame.t_s > 9000 else frame

    frames = stills(lambda t_s: [(GREEN, 100), *[(RED, 300)] * (t_s > 9000)], [0, 10_000])
    later = [one for t_s, one in watch(map(relit, frames), ColourDetector()) if t_s]
    assert [round(one.box.x1 * WIDTH) for one in later] == [300]


def test_someone_in_a_still_hours_later_is_a_new_visitor_even_on_the_same_spot():
    frames = stills(lambda t_s: [(RED, 300)] * (t_s > 0), [0, 5, 10_000])
    assert [(one.track_id, one.first_seen_s) for _, one in watch(frames, ColourDetector())] == [
        (1, 5),
        (2, 10_000),
    ]


def test_a_confirmed_track_counts_from_its_first_sighting():
    confirmed_s, first = watch(film(walker, 4), ColourDetector())[0]
    # In the very first frame, the walker is only a sliver at the frame's side.
    assert (first.first_seen_s, first.earlier[0].t_s) == pytest.approx((1.2, 1.4))
    assert first.earlier[-1].t_s == pytest.approx(confirmed_s - 0.2)


def test_a_statue_is_motionless_and_soon_scenery_until_it_walks():
    tracked_objects = watch(film(lambda t_s: [(RED, 200 + 40 * max(t_s - 40, 0))], 44), ColourDetector())
    assert all(one.measures.motionless for t_s, one in tracked_objects if t_s < 40)
    assert not [t_s for t_s, _ in tracked_objects if 16 < t_s < 40]
    walking = tracked_objects[-1][1]
    assert (walking.measures.motionless, round(walking.first_seen_s / 5)) == (False, 8)


def test_a_marked_spot_starts_no_track_and_hides_nobody_who_walks_there():
    perception = PerceptionPipeline(ColourDetector())
    perception.ignore([], [Box(200 / WIDTH, 146 / HEIGHT, 228 / WIDTH, 226 / HEIGHT)])
    assert not any(perception.process(frame) for frame in film(lambda _: [(RED, 200)], 5))
    arriving = film(lambda t_s: [(RED, min(60 * t_s - 28, 200))], 10, segment=1, from_s=5)
    assert [len(perception.process(frame)) for frame in arriving][-20:] == [1] * 20


def test_something_large_that_the_detector_cannot_name_is_reported_as_motion():
    tracked_objects = watch(film(walker, 8), ColourDetector({BLUE: "car"}))
    assert {(one.track_id, one.label) for _, one in tracked_objects} == {(1, Label.MOTION)}
    assert tracked_objects[0][0] < 5


def test_weak_detections_on_something_that_moves_add_up_to_a_person():
    detector = ColourDetector(confidence=0.37)
    assert Label.PERSON in {one.label for _, one in watch(film(walker, 5), detector)}
    assert watch(film(lambda _: [(RED, 200)], 10), detector) == []


def test_a_parked_car_is_remembered_when_infrared_hides_it_from_the_detector():
    def infrared(frames):
        for frame in frames:
            grey = cv2.cvtColor(255 - frame.bgr()[..., 0], cv2.COLOR_GRAY2BGR)
            yield frame if frame.t_s < 5 else SampledFrame(StillPixels(grey), frame.t_s, frame.number)

    last_s, car = watch(infrared(film(lambda _: [(BLUE, 100)], 60)), ColourDetector())[-1]
    assert (last_s, car.label, car.parked) == (59.8, Label.CAR, True)


def test_an_ignore_zone_holds_from_the_next_frame_and_can_be_lifted():
    perception = PerceptionPipeline(ColourDetector())
    seen = {}
    for frame in film(lambda t_s: [(BLUE, 10), *walker(t_s)], 9):
        perception.ignore([((0, 0), (0.7, 0), (0.7, 1), (0, 1))] if 3 <= frame.t_s < 8 else [])
        seen[frame.t_s] = {sighting.label for sighting in perception.process(frame)}
    both = {Label.CAR, Label.PERSON}
    assert [seen[t_s] for t_s in (2.8, 3, 5, 7.8, 8.8)] == [both, set(), set(), {Label.PERSON}, both]


@pytest.mark.parametrize("size_px", [(1, 1), (8, 400), (2000, 6), (33, 17)])
def test_noise_of_any_shape_is_nobody(size_px):
    greys = np.random.default_rng(0).integers(0, 255, (12, *size_px[::-1], 1), np.uint8)
    frames = [
        SampledFrame(StillPixels(grey.repeat(3, axis=2)), at / 5, at + 1) for at, grey in enumerate(greys)
    ]
    assert watch(frames, ColourDetector()) == []


def test_a_camera_is_quiet_beside_a_parked_car_but_not_from_the_first_glimpse_of_a_walker():
    perception, quiet, confirmed = PerceptionPipeline(ColourDetector()), {}, []
    for frame in film(lambda t_s: [(BLUE, 10), *(walker(t_s - 8) if t_s >= 8 else [])], 12):
        if any(sighting.label is Label.PERSON for sighting in perception.process(frame)):
            confirmed.append(frame.t_s)
        quiet[frame.t_s] = perception.is_quiet
    assert quiet[7.8]
    assert not any(is_quiet for t_s, is_quiet in quiet.items() if t_s >= confirmed[0] - 0.3)


@pytest.mark.parametrize("step_s", [0.2, 0.5, 2.0])
@pytest.mark.parametrize("unnoticed_frames", [0, 1])
def test_someone_who_steps_before_a_plain_wall_and_stands_does_not_become_scenery(step_s, unnoticed_frames):
    """The background begins to learn them, and on a wall even that faint trace is all the detail there is."""

    def frame(number, t_s):
        picture = np.full((HEIGHT, WIDTH, 3), 180, np.uint8)
        if t_s >= 20:
            picture[130:210, 200:228] = draw([(RED, 200)])[146:226, 200:228]
            picture[130:160, 200:228] //= 1 + number % 2  # They move an arm.
        return SampledFrame(StillPixels(picture), t_s, number + 1)

    detector, seen = ColourDetector(), []
    names, perception = detector.names, PerceptionPipeline(detector)
    for number, t_s in enumerate(np.arange(0, 30, step_s).round(3).tolist()):
        detector.names = {BLUE: "car"} if t_s < 20 + (unnoticed_frames - 0.5) * step_s else names
        seen += [t_s for _ in perception.process(frame(number, t_s))]
    assert seen
    assert seen[0] <= 20 + unnoticed_frames * step_s + max(
        2, 2 * step_s
    )  # On the spot, it takes three looks.


def test_someone_whom_the_picture_began_with_is_forgotten_during_a_calm_and_seen_on_their_return():
    def returning(t_s):
        return [(RED, 200 + round(t_s * 5) % 2)] if t_s < 3 or t_s >= 40 else []

    detector, seen = ColourDetector(), []
    perception = PerceptionPipeline(detector)
    for frame in film(returning, 44):
        seen += [frame.t_s for _ in perception.process(frame) if frame.t_s >= 40]
    assert seen
    assert seen[0] <= 42
