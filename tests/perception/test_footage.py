"""The fast path on real footage. The numbers of people are model-labelled."""

from dataclasses import replace
from itertools import product, takewhile

import cv2
import pytest

from benchmarks.mot import add_boxes, judge, read_mot
from hearthwatch.domain.geometry import WHOLE_PICTURE
from hearthwatch.domain.tracks import Label
from hearthwatch.perception.pipeline import PerceptionPipeline
from hearthwatch.video.files import read_file
from hearthwatch.video.frames import SampledFrame, StillPixels
from tests.support.rounding import has_bf16, yolo_in
from tests.support.scenes import NIGHT, YARD, watch, yolo
from tests.support.shared import FOOTAGE, SHARED, STILLS, needs_shared

pytestmark = needs_shared


def people(tracked_objects):
    return {sighting.track_id for _, sighting in tracked_objects if sighting.label is Label.PERSON}


def mirrored_larger_and_later(frames):
    for frame in frames:
        if frame.t_s > 0.5:
            picture = cv2.resize(cv2.flip(frame.bgr(), 1), None, fx=1.5, fy=1.5)
            yield SampledFrame(StillPixels(picture), frame.t_s, frame.number)


@pytest.mark.parametrize(
    ("name", "fewest", "most"),
    [
        ("delivery_ring_doorbell_day.avi", 1, 2),
        ("delivery_driveway_day.avi", 1, 4),
        ("hallway_person_mopping.mp4", 1, 3),
        ("people_one_by_one_dwell.mp4", 6, 7),
        ("waving_tree_then_person.mp4", 1, 1),
        ("motorway_traffic.mp4", 0, 0),
        ("fi127.mp4", 2, 4),
    ],
)
def test_people_are_counted(name, fewest, most):
    tracked_objects = watch(read_file(FOOTAGE / name))
    assert any(not sighting.parked for _, sighting in tracked_objects)
    assert fewest <= len(people(tracked_objects)) <= most


def test_someone_who_comes_slowly_into_view_before_shelves_is_not_taken_for_scenery():
    seen = watch(read_file(SHARED / "clips" / "shopper_browses_aisle.mp4"))
    first_s = min(t_s for t_s, sighting in seen if sighting.label is Label.PERSON)
    assert (len(people(seen)), first_s < 13) == (1, True)  # He rounds the corner at about 11 s.


@pytest.mark.parametrize("name", ["waving_tree.mp4", "hallway_light_on.mp4"])
def test_an_empty_scene_is_nothing_and_seldom_looked_at(name):
    perception = PerceptionPipeline(yolo())
    seen = [perception.process(frame) for frame in read_file(FOOTAGE / name)]
    assert not any(not sighting.parked for tracked_objects in seen for sighting in tracked_objects)
    assert perception.detector_calls < len(seen) / 3


AT_A_VEHICLE = {NIGHT: (Label.CAR, 7, 11, False), YARD: (Label.MOTORCYCLE, 10, 30, True)}


@pytest.mark.parametrize(
    ("precision", "name", "change"),
    [
        *product(("int8", "f32", "bf16"), AT_A_VEHICLE, (iter, mirrored_larger_and_later)),
        # With these roundings the detector finds nobody for 7 s, while the prowler peers into the car.
        *product((1, 3, 9), [NIGHT], [iter]),
    ],
)
def test_one_person_is_followed_at_a_parked_vehicle(precision, name, change):
    vehicle, from_s, to_s, in_colour = AT_A_VEHICLE[name]
    tracked_objects = watch(change(read_file(FOOTAGE / name)), yolo_in(precision))
    assert 1 <= len(people(tracked_objects)) <= 4
    assert all(sighting.parked for _, sighting in tracked_objects if sighting.label.is_vehicle)
    assert {bool(sighting.appearance) for _, sighting in tracked_objects} == {in_colour}
    # A half-hidden motorbike passes for a bicycle at first, until the votes add up.
    right_kind = {sighting.track_id for _, sighting in tracked_objects if sighting.label is vehicle}
    at_it = []
    for t_s in range(from_s, to_s + 1):
        now = [sighting for at_s, sighting in tracked_objects if t_s <= at_s < t_s + 0.19]
        vehicles = [sighting.box for sighting in now if sighting.track_id in right_kind]
        near = [one for one in now if any(one.box.overlap(box) > one.box.area / 3 for box in vehicles)]
        at_it.append({one.track_id for one in near if one.label is Label.PERSON})
    assert set.intersection(*at_it)


@pytest.mark.parametrize("step", [0, 30, 155], ids=["replayed", "paused", "running on"])
def test_people_keep_their_ids_on_a_camera_that_is_up_6_s_and_down_25_s(step):
    clip = list(read_file(FOOTAGE / NIGHT))
    seen = watch(
        replace(clip[(turn * step + number) % len(clip)], t_s=31 * turn + number / 5, segment=turn)
        for turn in range(5)
        for number in range(30)
    )
    first, *later = (people(each for each in seen if each[0] // 31 == turn) for turn in range(5))
    assert len(list(filter(None, later))) >= 2
    assert all(first & each for each in later if each)


def test_a_track_that_has_drifted_onto_a_fire_does_not_hide_it():
    frames = takewhile(lambda frame: frame.t_s < 30, read_file(SHARED / "clips/garage_car_lift_fire.mp4"))
    burning_s = [t_s for t_s, one in watch(frames, yolo_in(1)) if one.label is Label.FLAMES]
    assert len(burning_s) >= 25


def test_nothing_is_seen_where_everything_is_ignored():
    perception = PerceptionPipeline(yolo())
    perception.ignore([WHOLE_PICTURE])
    assert not any(perception.process(frame) for frame in read_file(FOOTAGE / NIGHT))
    assert perception.detector_calls == 1


@pytest.mark.parametrize(
    ("name", "persons", "animals"),
    [
        ("door_fisheye_empty.jpg", 0, 0),
        ("door_fisheye_ir_person.jpg", 1, 0),
        ("false_person_spider.jpg", 0, 0),
        ("lawn_person_dog_4k.jpg", 1, 1),
        ("livingroom_person.jpg", 1, 0),
        ("wildlife_cougar.jpg", 0, 1),
    ],
)
def test_a_still_counts_at_once(name, persons, animals):
    tracked_objects = [sighting for _, sighting in watch(read_file(STILLS / "snapshots" / name))]
    labels = [sighting.label for sighting in tracked_objects]
    assert (labels.count(Label.PERSON), labels.count(Label.ANIMAL)) == (persons, animals)
    assert all(sighting.detected and not sighting.parked for sighting in tracked_objects)


@pytest.mark.parametrize("first", ["door_fisheye_empty.jpg", "livingroom_person.jpg", "wildlife_cougar.jpg"])
@pytest.mark.parametrize("later", ["door_fisheye_ir_person.jpg", "lawn_person_dog_4k.jpg"])
def test_someone_in_a_still_of_another_view_hours_later_counts_at_once(first, later):
    def still(name, t_s):
        picture = cv2.resize(cv2.imread(str(STILLS / "snapshots" / name)), (1280, 720))
        return SampledFrame(StillPixels(picture), t_s, 1, is_still=True)

    seen = watch([still(first, 0), still(first, 2), still(later, 10_000)])
    assert [one.first_seen_s for t_s, one in seen if t_s > 2 and one.label is Label.PERSON] == [10_000]


@pytest.mark.parametrize("precision", ["int8", "f32", "bf16"])
def test_a_crowd_is_tracked(precision):
    perception = PerceptionPipeline(yolo_in(precision))
    found = {}
    for frame in read_file(FOOTAGE / "pets09.avi"):
        for tracked in perception.process(frame):
            if tracked.label is Label.PERSON:
                add_boxes(found, frame, tracked)
    quality = judge(read_mot(FOOTAGE / "pets09_gt.txt"), found, range(1, 796, 2))
    assert quality.recall >= 0.88
    assert quality.precision >= 0.90
    # One swap in a crowd moves this by a few points, and the simulated rounding gives 0.78.
    assert quality.idf1 >= (0.78 if precision != "bf16" or has_bf16() else 0.76)
