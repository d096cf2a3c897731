from dataclasses import dataclass

import cv2
import numpy as np
import pytest

from hearthwatch.cameras.look_sampler import WHOLE_VIEW, LookSampler
from hearthwatch.cameras.look_stage import LookStage
from hearthwatch.domain.errors import ModelUnavailableError
from hearthwatch.domain.geometry import WHOLE_PICTURE, Box
from hearthwatch.domain.tracks import Label, TrackedObject, TrackMeasures
from tests.support.signals import ScriptedEmbedder, scores


@dataclass
class Drawn:
    t_s: float
    picture: np.ndarray
    width, height, is_still = 320, 240, False

    def bgr(self):
        return self.picture

    def grey(self, width):
        return cv2.resize(self.picture[..., 0], (width, width * 3 // 4), interpolation=cv2.INTER_AREA)


def frames(seconds, patch=None):
    """A grey view. `patch` is the brightness of a blob whose size keeps changing."""
    rng = np.random.default_rng(0)
    for number in range(seconds * 5):
        picture = np.full((240, 320, 3), 90, np.uint8)
        if patch:
            cv2.circle(picture, (80, 60), 10 + 12 * (number % 2) + int(rng.integers(4)), (patch,) * 3, -1)
        yield Drawn(number / 5, picture)


def person(agitation, track_id=1):
    measures = TrackMeasures(agitation=agitation, aspect=0.4)
    return TrackedObject(track_id, Label.PERSON, Box(0.6, 0.4, 0.7, 0.9), 0.9, 0, True, measures=measures)


def crops(some_frames, *objects, ignored=()):
    sampler = LookSampler()
    sampler.ignored = ignored
    return [crop for frame in some_frames if (crop := sampler.add(frame, objects))]


def test_the_livelier_the_subjects_the_more_often_they_are_looked_at():
    subjects = [(), (person(0),), (person(0.15),), (person(0.3), person(0.3, 2))]
    assert [len(crops(frames(12), *each)) for each in subjects] == [0, 6, 12, 20]


def test_a_view_that_never_stops_changing_is_looked_at_ever_less_often_but_never_given_up():
    times_s = [crop.t_s for crop in crops(frames(300, patch=160))]
    assert (times_s[:2], max(np.diff(times_s)), len(times_s) < 30) == ([1, 2], 30, True)


def test_a_white_hot_patch_gets_a_close_look_in_turn_with_the_whole_view():
    close, whole, *_ = crops(frames(4, patch=255))
    assert (whole.region, close.region.area < 0.3) == (WHOLE_VIEW, True)
    assert close.region.x1 < 0.25 < close.region.x2


def test_nothing_in_an_ignored_zone_is_looked_at():
    assert crops(frames(6, patch=255), ignored=[WHOLE_PICTURE]) == []


def test_a_threat_with_no_track_opens_an_event_and_an_ordinary_change_does_not():
    def untracked(embedder):
        stage = LookStage(embedder, waits=True)
        return {
            each.label
            for frame in frames(3, patch=160)
            for each in (stage.process(frame, []), stage.untracked(frame.t_s, []))[1]
        }

    assert (untracked(ScriptedEmbedder(fire_or_smoke=4)), untracked(ScriptedEmbedder())) == (
        {Label.MOTION},
        set(),
    )
    fox, crawler = ScriptedEmbedder(), ScriptedEmbedder(steals=4)
    fox.is_animal = crawler.is_animal = True
    assert (untracked(fox), untracked(crawler)) == ({Label.ANIMAL}, {Label.MOTION})


def seconds_held(stage, some_frames):
    return (
        sum(bool((stage.process(frame, []), stage.untracked(frame.t_s, []))[1]) for frame in some_frames) / 5
    )


def later(some_frames, by_s):
    return [Drawn(frame.t_s + by_s, frame.picture) for frame in some_frames]


@pytest.mark.parametrize("log_odds", [3, 9])
def test_what_only_the_image_model_sees_ends_when_the_picture_stops_changing(log_odds):
    stage = LookStage(ScriptedEmbedder(tampers_with_vehicle=log_odds), waits=True)
    assert seconds_held(stage, frames(5, patch=160)) > 3
    assert seconds_held(stage, later(frames(60), 5)) < 10


@pytest.mark.parametrize(
    ("after_s", "then", "is_held"),
    [
        (0, {"tampers_with_vehicle": 5.5}, False),
        (0, {"tampers_with_vehicle": 6.5}, True),  # It is an alarm by itself.
        (0, {"steals": 2.7}, False),
        (0, {"steals": 3.5}, True),
        (0, {"fire_or_smoke": 2.5}, True),
        (3600, {"tampers_with_vehicle": 5.5}, True),
    ],
)
def test_a_windy_view_that_always_looks_suspicious_makes_one_event_and_hides_no_other(after_s, then, is_held):
    embedder = ScriptedEmbedder(tampers_with_vehicle=5.8, steals=2.2)
    stage = LookStage(embedder, waits=True)
    assert 90 < seconds_held(stage, frames(200, patch=160)) < 100
    embedder.seen = scores(**then)
    assert bool(seconds_held(stage, later(frames(40, patch=160), 200 + after_s))) == is_held


def test_a_busy_model_holds_no_camera_up_and_gets_one_picture_at_a_time():
    embedder = ScriptedEmbedder()
    embedder.is_busy, stage = True, LookStage(embedder, waits=False)
    assert [crop for frame in frames(10) for crop in stage.process(frame, [person(0.15)])] == []
    assert len(embedder.asked) == 1


def test_a_look_that_fails_is_kept_without_scores():
    embedder = ScriptedEmbedder()
    embedder.error = ModelUnavailableError("broken")
    [crop] = LookStage(embedder, waits=True).process(next(frames(1)), [person(0.15)])
    assert (crop.scores, crop.embedding) == ({}, b"")
