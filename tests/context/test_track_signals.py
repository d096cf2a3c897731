"""Actions that are read from boxes alone."""

from datetime import timedelta

import pytest

from hearthwatch.context import stays
from hearthwatch.context.sources import tracks
from hearthwatch.context.sources.base import Observed
from hearthwatch.context.trajectories import build_trajectories
from hearthwatch.domain.batches import Detection
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label, TrackMeasures
from hearthwatch.domain.zones import Zone
from tests.support.visits import NOON, standing_at

UP, FLOOR = Box(0.4, 0.2, 0.6, 0.9), Box(0.2, 0.7, 0.9, 0.9)
BED, SEATED, BENT = Box(0.2, 0.52, 0.9, 0.7), Box(0.4, 0.42, 0.7, 0.9), Box(0.3, 0.45, 0.7, 0.9)
HUDDLED, END_ON = Box(0.4, 0.6, 0.7, 0.9), Box(0.4, 0.7, 0.67, 0.95)
POSSIBLE, CLEAR = {"fall"}, {"fall", "fell"}


def track(boxes, track_id=1, label=Label.PERSON, from_s=0, **measures):
    for second, box in enumerate(boxes, from_s):
        at, measured = (
            NOON + timedelta(seconds=second),
            TrackMeasures(aspect=box.width / box.height, **measures),
        )
        yield Detection(track_id, NOON, at, label, box, 0.9, measures=measured)


def trajectories(*tracks):
    return build_trajectories([seen for each in tracks for seen in each], [Zone.parse("entry")])


def readings(*some_tracks):
    return list(tracks.read(Observed(None, trajectories(*some_tracks))))


def kinds(*some_tracks):
    return {reading.kind for reading in readings(*some_tracks) if reading.strength > 0}


@pytest.mark.parametrize(
    ("boxes", "fall"),
    [
        ([UP, UP, BENT, FLOOR, FLOOR], CLEAR),
        ([UP, FLOOR, FLOOR._replace(y1=0.6, x2=0.5), UP], POSSIBLE),
        ([UP, UP, FLOOR], set()),
        ([UP, HUDDLED, HUDDLED], set()),
        ([UP, END_ON, END_ON], CLEAR),
        ([UP, BENT, END_ON, END_ON], set()),
        ([UP, SEATED, SEATED, SEATED], set()),
        ([UP, BENT, BENT, UP], set()),
        ([UP, SEATED, BED, BED, BED], set()),
        ([UP, *[BENT] * 5, FLOOR, FLOOR], set()),
        ([FLOOR] * 5, set()),
    ],
    ids=[
        "falls",
        "gets up",
        "walks out under the camera",
        "huddles",
        "falls end on",
        "squats",
        "sits",
        "bends",
        "goes to bed",
        "lies down slowly",
        "was lying",
    ],
)
def test_a_fall_is_upright_then_down_and_staying_down(boxes, fall):
    assert kinds(track(boxes)) == fall


def test_someone_who_was_never_upright_counts_against_a_fall():
    assert [(each.kind, each.strength) for each in readings(track([FLOOR] * 5))] == [("fall", -2)]


def test_a_box_on_the_floor_in_which_nobody_is_detected_is_no_clear_fall():
    assert kinds(track([UP]), track([FLOOR] * 3, from_s=1, unseen_s=5)) == POSSIBLE


@pytest.mark.parametrize(
    ("box", "label", "seconds"),
    [(HUDDLED, Label.CAR, 11), (UP, Label.CAR, 0), (HUDDLED, Label.MOTORCYCLE, 0)],
)
def test_crouching_counts_at_a_car(box, label, seconds):
    parked = (seen._replace(parked=True) for seen in track([Box(0.1, 0.4, 0.6, 0.9)], 2, label))
    assert stays.seconds_low_at(*trajectories(track([box] * 12), parked)) == seconds


@pytest.mark.parametrize(
    ("way", "is_theft"),
    [((0.9, 0.6, 0.3, 0.6, 0.9), True), ((0.9, 0.6, 0.3, 0.3), False), ((0.3, 0.3, 0.6, 0.9), False)],
    ids=["comes and goes", "takes it indoors", "comes out for it"],
)
def test_a_thing_is_carried_off_only_by_someone_who_comes_and_goes(way, is_theft):
    gone = track([Box(0.25, 0.7, 0.35, 0.8)], 2, Label.REMOVED, from_s=7)
    assert ("takes_parcel" in kinds(track(map(standing_at, way)), gone)) is is_theft


def test_a_courier_who_picks_a_parcel_up_and_leaves_one_is_no_thief():
    gone, left = (
        track([Box(0.25, 0.7, 0.35, 0.8)], n, label, from_s=7)
        for n, label in ((2, Label.REMOVED), (3, Label.DEPOSITED))
    )
    assert kinds(track(map(standing_at, (0.9, 0.6, 0.3, 0.6, 0.9))), gone, left) == set()
