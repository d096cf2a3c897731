import cv2
import numpy as np
import pytest

from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label
from hearthwatch.perception.enrichment.enricher import TrackCrop, TrackEnricher
from hearthwatch.perception.enrichment.ocr import TextLine
from hearthwatch.perception.enrichment.plates import RecognisedText, interpret
from tests.perception.enrichment.cropping import Finds, crops_found, figure
from tests.support.product import text_models
from tests.support.shared import STILLS, needs_shared


def line(text, confidence=0.95, y=0.7, height=0.06):
    return TextLine(text, confidence, y, height)


@pytest.mark.parametrize(
    ("lines", "writing"),
    [
        ([line("AB-10 123")], RecognisedText("AB10123")),
        ([line("1B1:9839")], RecognisedText("1B19839")),
        ([line("MÜ·AB 12")], RecognisedText("MUAB12")),
        ([line("12-345-67")], RecognisedText("1234567")),
        ([line("12-34-AB")], RecognisedText("1234AB")),
        ([line("SUN 123")], RecognisedText("SUN123")),
        ([line("AB10123", confidence=0.6)], RecognisedText()),
        ([line("XC90", y=0.4, height=0.03), line("AB10123")], RecognisedText("AB10123")),
        ([line("Acme Parcels", height=0.1), line("AB10123")], RecognisedText("AB10123", ("Acme Parcels",))),
        ([line("Open 24h")], RecognisedText(lettering=("Open 24h",))),
        ([line("555-0134", y=0.3)], RecognisedText()),
        ([line("0800 555 0134")], RecognisedText()),
    ],
)
def test_what_is_a_plate_and_what_is_lettering(lines, writing):
    assert interpret([lines], has_plate=True) == writing


@pytest.mark.parametrize(
    "text",
    [
        "2026-01-13",
        "01/13/2026 Tue",
        "13.01.26",
        "23:07:15",
        "11:07 PM",
        "2026",
        "CAM 2",
        "Camera 01",
        "CH01",
        "Thu 23",
    ],
)
def test_a_cameras_own_overlay_is_neither(text):
    assert interpret([[line(text)]], has_plate=True) == RecognisedText()


def test_views_vote_and_people_have_no_plates():
    views = [[line("AB10128", 0.96)], [line("AB10123", 0.9)], [line("AB10123", 0.9)]]
    assert interpret(views, has_plate=True).plate == "AB10123"
    assert interpret(views, has_plate=False).plate is None


def test_a_drawn_van_and_jacket_are_read():
    van = np.full((450, 600, 3), (170, 80, 30), np.uint8)
    cv2.putText(van, "ACME PARCELS", (150, 170), 0, 1.3, (255, 255, 255), 3)
    cv2.rectangle(van, (215, 290), (385, 335), (240, 240, 240), -1)
    cv2.putText(van, "KT57 XRW", (225, 323), 0, 1, (0, 0, 0), 2)
    cv2.putText(van, "2026-01-13 23:07:15", (330, 362), 0, 0.8, (255, 255, 255), 2)
    guard = figure(upper=(20, 20, 20), height_px=400)
    cv2.putText(guard.bgr, "SECURITY", (62, 220), 0, 0.8, (255, 255, 255), 2)
    look = TrackEnricher(Finds(), text_models=text_models, pose_model=None)

    seen = look.enrich(Label.TRUCK, [TrackCrop(van, Box(1 / 6, 1 / 6, 5 / 6, 5 / 6))], faces=False).attributes
    assert (seen.plate, seen.lettering, seen.colour) == ("KT57XRW", ("ACME PARCELS",), "blue")
    assert look.enrich(Label.PERSON, [guard], faces=False).attributes.lettering == ("SECURITY",)


@needs_shared
def test_at_least_eight_of_ten_real_plates(look, yolo):
    right = 0
    for path in sorted((STILLS / "plates").glob("*.jpg")):
        nearest = crops_found(yolo, cv2.imread(str(path)), ("car", "truck", "bus"))[:1]
        plate = look.enrich(Label.CAR, nearest, faces=False).attributes.plate
        right += plate == path.with_suffix(".txt").read_text().split()[-1]
    assert right >= 8
