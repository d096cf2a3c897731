"""Cameras that turn, made by sliding a window over real footage."""

from functools import cache
from itertools import groupby, islice

import cv2
import numpy as np
import pytest

from hearthwatch.domain.geometry import Box
from hearthwatch.domain.states import CameraCondition
from hearthwatch.domain.tracks import Label, TrackedObject
from hearthwatch.perception.motion.camera_motion import CameraMotionEstimator
from hearthwatch.perception.tamper.monitor import TamperMonitor
from hearthwatch.video.files import read_file
from hearthwatch.video.frames import SampledFrame, StillPixels
from tests.support.scenes import FPS, NIGHT, window
from tests.support.shared import FOOTAGE, needs_shared

pytestmark = needs_shared

OK, COVERED, TURNED_AWAY = CameraCondition.OK, CameraCondition.COVERED, CameraCondition.TURNED_AWAY
DAY = "delivery_driveway_day.avi"

# Each way lists a time in seconds and the window's place then, from 0 at the left to 1 at the right.
TWO_VIEWS = [(0, 0), (20, 0), (22, 1), (42, 1), (44, 0), (64, 0), (66, 1), (105, 1)]
SWEEP = [(0, 0), (4, 0), *((4 + 8 * turn, turn % 2) for turn in range(1, 18))]
KNOCK = [(0, 0), (8, 0), (8.3, 0.5), (8.5, 0.45), (8.7, 0.5), (16, 0.5)]
FOR_GOOD = [(0, 0), (8, 0), (14, 1), (42, 1)]
CREEP = [(0, 0), (8, 0), (108, 0.3), (115, 0.3)]
IN_STEPS = [
    (0, 0),
    (8, 0),
    *((9 + 4 * n + wait, (n + 1) / 12) for n in range(6) for wait in (0, 3)),
    (60, 0.5),
]


@cache
def scene(name):
    return cv2.resize(next(islice(read_file(FOOTAGE / name), 2, None)).bgr(), (384, 216))


def changes(name, way, *, pans=False, covered_s=np.inf, objects=lambda place: ()):
    """Each condition that the camera goes through, with the second at which it began."""
    monitor, estimator, seen = TamperMonitor(pans=pans), None, []
    for number, t_s in enumerate(np.arange(0, way[-1][0], 1 / FPS).tolist()):
        place = np.interp(t_s, *zip(*way, strict=True))
        frame = SampledFrame(StillPixels(window(scene(name), place) * (t_s < covered_s)), t_s, number)
        estimator = estimator or CameraMotionEstimator(frame.grey(192), t_s)
        shift = estimator.shift(frame.grey(192), t_s)
        shift = shift and (shift[0] / frame.width, shift[1] / frame.height)
        seen.append((monitor.process(frame, shift, objects(place)), t_s))
    return {condition: next(run)[1] for condition, run in groupby(seen, lambda each: each[0])}


def person(x, width=0.1):
    return [TrackedObject(1, Label.PERSON, Box(x - width / 2, 0.1, x + width / 2, 0.9), 0.9, 0, True)]


@pytest.mark.parametrize("name", [DAY, NIGHT])
@pytest.mark.parametrize("way", [TWO_VIEWS, SWEEP], ids=["two views", "sweep"])
def test_a_smooth_pan_that_returns_is_no_tampering(name, way):
    assert changes(name, way) == {OK: 0}


@pytest.mark.parametrize(
    ("name", "way", "by_s"),
    [
        (name, way, by_s)
        for name in (DAY, NIGHT)
        for way, by_s in ((KNOCK, 15), (FOR_GOOD, 40), (IN_STEPS, 60))
    ]
    + [(DAY, CREEP, 115)],
)
def test_a_camera_that_is_turned_for_good_alarms_unless_it_is_said_to_pan(name, way, by_s):
    assert 8 < changes(name, way)[TURNED_AWAY] <= by_s
    assert changes(name, way, pans=True) == {OK: 0}


@pytest.mark.parametrize("pans", [False, True])
@pytest.mark.parametrize("covered_s", [6, 11, 14.5, 20], ids=["before", "during", "just after", "after"])
def test_a_cover_alarms_wherever_the_camera_points(pans, covered_s):
    seen = changes(DAY, [*FOR_GOOD[:-1], (28, 1)], pans=pans, covered_s=covered_s)
    assert seen == {OK: 0, COVERED: pytest.approx(covered_s + 5, abs=1)}


@pytest.mark.parametrize(
    ("objects", "alarms"),
    [
        (lambda place: person(0.55), False),
        (lambda place: person(0.5 - place) if place < 0.5 else (), True),
        (lambda place: person(0.5, width=0.6), True),
    ],
    ids=["followed", "a bystander", "at the lens"],
)
def test_a_pan_need_not_return_if_it_follows_someone(objects, alarms):
    assert (TURNED_AWAY in changes(DAY, FOR_GOOD, objects=objects)) is alarms


BURST = [(0, 0), (8, 0), (8.2, 0.15), (8.4, 0.22), (8.6, 0.26), (8.8, 0.28), (50, 0.28)]


@pytest.mark.parametrize(
    ("objects", "alarms"),
    [
        (lambda place: person(0.8 - place), False),
        (lambda place: person(0.45 - place), True),
        (lambda _: (), True),
    ],
    ids=["centred", "turned from", "nobody"],
)
def test_a_short_quick_turn_is_no_knock_if_it_centres_someone(objects, alarms):
    assert (TURNED_AWAY in changes(DAY, BURST, objects=objects)) is alarms


@pytest.mark.parametrize(("back_to", "alarms"), [(0, False), (0.45, True)])
def test_a_camera_that_has_followed_someone_may_dash_back_but_not_elsewhere(back_to, alarms):
    way = [*FOR_GOOD[:-1], (30, 1), (30.2, back_to), (70, back_to)]
    seen = changes(DAY, way, objects=lambda place: person(0.55) if place != back_to else ())
    assert (TURNED_AWAY in seen) is alarms
