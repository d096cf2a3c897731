"""A camera's own privacy card, and the covers that must not pass for one."""

import cv2
import numpy as np
import pytest

from hearthwatch.domain.states import CameraCondition
from hearthwatch.perception.tamper.monitor import TamperMonitor
from hearthwatch.video.files import read_file
from tests.perception.test_tamper import TAMPERING, during, frames_of, glow, noisy, phases
from tests.support.shared import SHARED, needs_shared

OK, PRIVATE, BLANKED = CameraCondition.OK, CameraCondition.PRIVATE, CameraCondition.BLANKED


def written(picture, ink=255):
    return cv2.putText(picture.copy(), "Privacy mode", (95, 95), 0, 0.6, (ink,) * 3, 1, cv2.LINE_AA)


def card(picture):
    return written(picture * 0)


def conditions(frames, *, is_armed=False):
    monitor = TamperMonitor(is_armed=is_armed)
    return phases([monitor.process(frame) for frame in frames])


@needs_shared
@pytest.mark.parametrize(("is_armed", "condition"), [(False, PRIVATE), (True, BLANKED)])
def test_an_encoded_card_is_private_at_home_and_tampering_otherwise(is_armed, condition):
    assert conditions(read_file(SHARED / "cases/privacy_card.mp4"), is_armed=is_armed) == [OK, condition]


@pytest.mark.parametrize("change", [card, lambda p: written(p * 0 + 230, 40)], ids=["black", "pale"])
def test_a_card_ends_when_the_view_is_back(change):
    assert conditions(frames_of(during("drawn", change))) == [OK, PRIVATE, OK]


def test_a_card_that_was_there_from_the_start_is_no_tampering_even_when_armed():
    assert conditions(frames_of(during("drawn", card, from_s=0)), is_armed=True) == [OK, PRIVATE, OK]


def test_a_reconnection_does_not_excuse_a_card_when_armed():
    frames = frames_of(during("drawn", card), lambda t: int(t >= 10))
    assert conditions(frames, is_armed=True) == [OK, BLANKED, OK]


COVERS = {name: change for name, (change, _) in TAMPERING.items()} | {
    "a printed card": lambda p: noisy(written(np.uint8(glow(p * 0, 150, 110)), 20)),
    "a printed card, with the noise encoded away": lambda p: written(np.uint8(glow(p * 0, 150, 110)), 20),
    "a screen at the lens": lambda p: cv2.GaussianBlur(card(p), (0, 0), 2),
    "a chink of light": lambda p: cv2.circle(p * 0, (150, 80), 6, (255,) * 3, -1),
}


@pytest.mark.parametrize("name", COVERS)
def test_no_cover_is_taken_for_a_card(name):
    before, seen, *_ = conditions(frames_of(during("drawn", lambda picture: np.uint8(COVERS[name](picture)))))
    assert (before, seen.is_tampering) == (OK, True)


def test_a_caption_in_the_middle_does_not_make_a_cover_a_card():
    assert conditions(frames_of(map(written, during("drawn", np.zeros_like))))[1].is_tampering


@pytest.mark.parametrize("order", [(card, np.zeros_like), (np.zeros_like, card)], ids=["after", "before"])
def test_a_card_hides_no_cover_that_comes_before_or_after_it(order):
    pictures = during("drawn", order[0], until_s=20)[:20] + during("drawn", order[1], until_s=40)[20:]
    assert conditions(frames_of(pictures))[-1] is CameraCondition.COVERED
