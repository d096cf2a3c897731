"""Draws the pictures on which the detector's activations are measured, so that int8 needs no footage."""

from collections.abc import Iterator

import cv2
import numpy as np

from hearthwatch.domain.frames import Image
from hearthwatch.perception.boxes import grown, pixels
from hearthwatch.perception.detection.known_picture import PERSON_PX, draw_person

_SIDE_PX = 256
_SHAPES = 600
_GREY_SHARE, _DIM_SHARE = 0.3, 0.4  # Infrared is both.


def calibration_pictures(count: int = 24, seed: int = 0) -> Iterator[Image]:
    """Yield heaps of shapes of all sizes, whose edges resemble a photograph's, with two people in each."""
    random = np.random.default_rng(seed)
    person = draw_person()[pixels(grown(PERSON_PX, 16, 16))]
    for _ in range(count):
        picture = _shapes(random)
        for height_px in np.exp(random.uniform(np.log(30), np.log(_SIDE_PX), 2)).astype(int):
            width_px = height_px * person.shape[1] // person.shape[0]
            top, left = random.integers(_SIDE_PX - height_px + 1), random.integers(_SIDE_PX - width_px)
            picture[top : top + height_px, left : left + width_px] = cv2.resize(
                person, (width_px, height_px), interpolation=cv2.INTER_AREA
            )
        yield picture


def _shapes(random: np.random.Generator) -> Image:
    picture = np.zeros((_SIDE_PX, _SIDE_PX, 3), np.uint8)
    tint = 0 if random.random() < _GREY_SHARE else 35
    darkest, brightest = sorted(random.uniform(0, 255, 2)) if random.random() < _DIM_SHARE else (0, 255)
    sizes_px = random.uniform(3, 9) / np.sqrt(random.uniform(1 / 900, 1, _SHAPES))
    for size_px in sorted(sizes_px, reverse=True):
        colour = np.clip(random.uniform(darkest, brightest) + random.normal(0, tint, 3), 0, 255).tolist()
        centre, sides = random.uniform(0, _SIDE_PX, 2), size_px * np.exp(random.normal(1, 0.7, 2))
        outline = tuple(centre), tuple(sides), random.choice([0, random.uniform(0, 180)])
        if random.random() < 0.5:
            cv2.ellipse(picture, outline, colour, -1)
        else:
            cv2.fillConvexPoly(picture, cv2.boxPoints(outline).astype(np.int32), colour)
    return np.asarray(cv2.GaussianBlur(picture, (0, 0), random.uniform(0.5, 2.5)), np.uint8)
