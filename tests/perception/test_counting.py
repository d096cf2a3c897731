"""One person is one track, and two are two, on real footage. The numbers of people are model-labelled."""

from dataclasses import replace
from itertools import islice

import cv2
import pytest

from benchmarks.counting import times_by_person
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label
from hearthwatch.video.files import read_file
from hearthwatch.video.frames import SampledFrame, StillPixels
from tests.support.camera_tricks import changing_size, following, swaying
from tests.support.scenes import watch
from tests.support.shared import FOOTAGE, SHARED, needs_shared

pytestmark = needs_shared

FIGURE = Box(0.45, 0.08, 0.62, 0.9)


def clip(name):
    return read_file(next(SHARED.glob(f"*/{name}.*")))


@pytest.mark.parametrize(
    ("name", "people"),
    [
        ("courier_drops_parcels", 1),  # The first box stays on the parcels.
        ("charades_kitchen_table_resident_1", 1),  # His upper half gets a box of its own.
        ("charades_normanchia_04_resident_1", 1),  # Clothes hang beside her.
        ("man_lifts_dog_at_doorbell", 1),
        ("dog_nose_covers_doorbell", 1),
        ("lane_motorbike_mugging", 3),  # Two of them ride one motorbike.
        ("three_exercise_on_lawn", 3),
        ("yard_two_walkers", 2),
    ],
)
def test_people_are_counted(name, people):
    assert len(times_by_person(watch(clip(name)))) == people


@pytest.mark.parametrize("name", ["courier_doorbell_stone_arch", "door_tampering_ir_driveway"])
def test_one_person_stays_one_when_the_stream_changes_its_size(name):
    (times,) = times_by_person(watch(changing_size(clip(name))))
    assert times[-1] - times[0] > 10


def test_someone_whom_a_camera_turns_to_is_one_visitor_and_no_scenery():
    name = "parcel_theft_doorbell_masked"
    seen = watch(following(clip(name), watch(clip(name)), slack=0.12, speed=0.1))
    assert len(times_by_person(seen)) == 1
    assert not [one for _, one in seen if one.label is Label.PERSON][-1].measures.motionless


@pytest.fixture(scope="module")
def room():
    """The empty room, and the room with someone in it."""
    frames = islice(read_file(FOOTAGE / "people_one_by_one_dwell.mp4"), 0, 176, 175)
    return [cv2.resize(frame.bgr(), (480, 270)) for frame in frames]


@pytest.mark.parametrize("wind", [{"degrees": 10}, {"degrees": 10, "hangs": True, "calm_s": 20}])
def test_a_figure_in_the_wind_is_no_visitor_and_becomes_scenery(room, wind):
    seen = watch(swaying(room[1], FIGURE, 80, **wind))
    assert {(one.label, one.measures.motionless) for _, one in seen} == {(Label.PERSON, True)}
    assert 40 < seen[-1][0] < 70


@pytest.mark.parametrize("break_s", [0, 600], ids=["in view", "between two uploads"])
def test_someone_who_has_arrived_is_a_visitor_however_they_keep_to_their_spot(room, break_s):
    empty = [SampledFrame(StillPixels(room[0]), number / 5, number + 1) for number in range(30)]
    later = [
        replace(frame, t_s=frame.t_s + 6 + break_s, segment=int(break_s > 0))
        for frame in swaying(room[1], FIGURE, 60, degrees=10)
    ]
    last_s, last = watch([*empty, *later])[-1]
    assert (last_s, last.measures.motionless) == (later[-1].t_s, False)


def test_a_figure_in_the_wind_stays_scenery_in_later_uploads(room):
    uploads = (
        replace(frame, t_s=frame.t_s + 600 * number, segment=number)
        for number in range(3)
        for frame in swaying(room[1], FIGURE, 10, degrees=10)
    )
    seen = watch(uploads)
    assert {(t_s < 600, one.measures.motionless) for t_s, one in seen} == {(True, True)}
