"""Plates and lettering, from the lines of text on a subject."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from hearthwatch.domain.frames import Image
from hearthwatch.domain.plates import DIGITS_ONLY, LONGEST, SHORTEST, plate_characters
from hearthwatch.domain.tracks import Label
from hearthwatch.perception.enrichment.crops import TrackCrop
from hearthwatch.perception.enrichment.ocr import OcrEngine, TextLine
from hearthwatch.perception.image_ops import resized

# A plate is about a quarter of a car's width, and unreadable below 45 px. On a motorcycle it takes up more.
MIN_VEHICLE_PX = 170
MIN_MOTORCYCLE_PX = 130
MIN_PERSON_PX = 300  # Letters on a jacket are a thirtieth of its wearer's height.
NEAR_VEHICLE_PX = 340
NEAR_CANVAS_PX = (512, 384)  # With less, the finder clips a plate's first letter.
FAR_CANVAS_PX = (320, 256)
TORSO_CANVAS_PX = (128, 128)
_TORSO = (0, 0.1, 1, 0.6)

# Three letters cross a row of pixels at least this often, this clearly, in this many rows.
MIN_STROKES = 5
STROKE_LEVELS = 50
MIN_STROKE_ROWS = 4

PLATE_CONFIDENCE = 0.8
SURE_PLATE_CONFIDENCE = 0.97  # No further crop is read.
LETTERING_CONFIDENCE = 0.9
MAX_LETTERING = 4
MAX_LETTERING_CHARS = 40
PLATE_FROM_TOP = 0.25  # Of the vehicle. Higher text is a sticker, a route number or the background.

# What cameras burn into their picture, whole or cut by the crop: dates, times, and their own name.
_OVERLAY = re.compile(
    r"\d\s?:\s?\d\d(?!\d|[A-Z])|\d[-/.]\d\d?[-/.]\d|\b20\d\d[-/年]\d|\d[-/]20\d\d\b|\d ?[AP]M$"
    r"|^(IP ?)?(CAM(ERA)?|CH(ANNEL)?)[ _-]?\d{0,2}$|\b(MON|TUE|WED|THU|FRI|SAT|SUN)\b ?(\d\d?\b|$)"
)
_TELEPHONE = re.compile(r"[\d ()+.-]+")


@dataclass(frozen=True, slots=True)
class RecognisedText:
    """A plate and any other lettering."""

    plate: str | None = None
    lettering: tuple[str, ...] = ()


def worth_reading(label: Label, crops: Sequence[TrackCrop]) -> list[TrackCrop]:
    """Select the crops that are large enough to bear legible text."""
    if label in (Label.ANIMAL, Label.BICYCLE):
        return []
    least_px = {Label.PERSON: MIN_PERSON_PX, Label.MOTORCYCLE: MIN_MOTORCYCLE_PX}.get(label, MIN_VEHICLE_PX)
    large = sorted((crop for crop in crops if crop.size_px >= least_px), key=lambda crop: -crop.size_px)
    return [crop for crop in large if label.is_vehicle or _has_strokes(crop.part(*_TORSO))]


def _has_strokes(bgr: Image) -> bool:
    """Most clothes are plain, which is far cheaper to see than that they bear no text."""
    if not bgr.size:
        return False
    grey = cv2.cvtColor(resized(bgr, TORSO_CANVAS_PX), cv2.COLOR_BGR2GRAY).astype(np.int16)
    rising = grey[:, 3:] - grey[:, :-3] > STROKE_LEVELS
    strokes_by_row = (rising[:, 1:] & ~rising[:, :-1]).sum(axis=1)
    return bool((strokes_by_row >= MIN_STROKES).sum() >= MIN_STROKE_ROWS)


def read_writing(reader: OcrEngine, label: Label, crops: Sequence[TrackCrop]) -> RecognisedText:
    """Read a track's plate and lettering from its crops."""
    views: list[list[TextLine]] = []
    for crop in crops:
        if label is Label.PERSON:
            part, canvas_px = crop.part(*_TORSO), TORSO_CANVAS_PX
        else:
            part = crop.part(-0.02, 0, 1.02, 1.02)
            canvas_px = NEAR_CANVAS_PX if crop.size_px >= NEAR_VEHICLE_PX else FAR_CANVAS_PX
        views.append(reader.read(part, canvas_px=canvas_px) if part.size else [])
        plate = _best_plate(views[-1]) if label.is_vehicle else None
        if (plate and plate.confidence >= SURE_PLATE_CONFIDENCE) or (label is Label.PERSON and views[-1]):
            break
    return interpret(views, has_plate=label.is_vehicle)


def interpret(views: Sequence[Sequence[TextLine]], *, has_plate: bool) -> RecognisedText:
    """Each view of the subject votes for a plate with its confidence."""
    plates = [plate for lines in views if has_plate and (plate := _best_plate(lines))]
    votes: dict[str, float] = defaultdict(float)
    for plate in plates:
        votes[plate_characters(plate.text)] += plate.confidence
    words = [
        " ".join("".join(filter(str.isprintable, line.text)).split())[:MAX_LETTERING_CHARS]
        for lines in views
        for line in lines
        if line not in plates and _is_lettering(line)
    ]
    return RecognisedText(
        max(votes, key=lambda text: votes[text], default=None), tuple(dict.fromkeys(words))[:MAX_LETTERING]
    )


def _best_plate(lines: Sequence[TextLine]) -> TextLine | None:
    """Badges such as `V8 4WD` can look like plates, but are smaller and sit higher."""
    return max(filter(_is_plate, lines), key=lambda line: line.height * (0.5 + line.y), default=None)


def _is_plate(line: TextLine) -> bool:
    characters = plate_characters(line.text)
    return (
        line.confidence >= PLATE_CONFIDENCE
        and line.y >= PLATE_FROM_TOP
        and SHORTEST <= len(characters) <= LONGEST
        and not characters.isalpha()
        and sum(letter.islower() for letter in line.text) < 2
        and not _OVERLAY.search(line.text.upper())
        and not (_TELEPHONE.fullmatch(line.text) and (len(characters) not in DIGITS_ONLY or line.y < 0.5))
    )


def _is_lettering(line: TextLine) -> bool:
    enough = sum(map(str.isalpha, line.text)) >= 3
    return enough and line.confidence >= LETTERING_CONFIDENCE and not _OVERLAY.search(line.text.upper())
