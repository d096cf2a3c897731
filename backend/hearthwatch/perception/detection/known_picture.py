"""Draws the known picture of the self-test: a person who stands in front of a wall."""

import cv2
import numpy as np

from hearthwatch.domain.frames import Image
from hearthwatch.domain.geometry import Box

_WIDTH_PX, _HEIGHT_PX = 640, 480
PERSON = Box(0.4, 0.12, 0.6, 0.93)
PERSON_PX = Box(*np.multiply(PERSON, (_WIDTH_PX, _HEIGHT_PX) * 2))

# Colours are blue, green and red.
_SKIN, _HAIR, _COAT, _TROUSERS, _SHOES = (130, 160, 210), (30, 35, 45), (50, 50, 150), (90, 60, 40), (25,) * 3
# Each stroke has a colour, a thickness and the points that it joins, all in pixels.
_STROKES = (
    (_TROUSERS, 34, ((303, 255), (299, 340))),
    (_TROUSERS, 34, ((337, 255), (343, 340))),
    (_TROUSERS, 26, ((299, 340), (294, 425))),
    (_TROUSERS, 26, ((343, 340), (350, 425))),
    (_SHOES, 16, ((297, 438), (279, 441))),
    (_SHOES, 16, ((348, 438), (366, 441))),
    (_SKIN, 18, ((320, 105), (320, 130))),
    (_SKIN, 15, ((266, 255), (267, 272))),
    (_SKIN, 15, ((374, 255), (373, 272))),
    (_COAT, 22, ((308, 136), (281, 143), (267, 200), (266, 248))),
    (_COAT, 22, ((332, 136), (359, 143), (373, 200), (374, 248))),
    (_COAT, 44, ((304, 152), (306, 240))),
    (_COAT, 44, ((336, 152), (334, 240))),
    (_HAIR, 42, ((320, 78), (320, 84))),
    (_SKIN, 34, ((320, 90), (320, 100))),
    (_HAIR, 4, ((311, 90), (314, 90))),
    (_HAIR, 4, ((326, 90), (329, 90))),
    (_COAT, 2, ((314, 106), (326, 106))),
)


def draw_person() -> Image:
    """Draw the picture, with the shading and grain that make a detector take it for a photograph."""
    picture = np.full((_HEIGHT_PX, _WIDTH_PX, 3), (175, 185, 190), np.float32)
    picture[330:] = (125, 130, 130)
    for colour, thickness_px, points in _STROKES:
        mask = np.zeros(picture.shape[:2], np.uint8)
        cv2.polylines(mask, [np.array(points, np.int32)], False, 1, thickness_px)
        depth = cv2.distanceTransform(mask, cv2.DIST_L2, 3)
        light = 0.65 + 0.35 * np.sqrt(depth / depth.max())
        picture[mask > 0] = (light[..., None] * colour)[mask > 0]
    grain = np.random.default_rng(0).normal(0, 6, (*picture.shape[:2], 1))
    return np.asarray(cv2.GaussianBlur(picture + grain, (0, 0), 1.2).clip(0, 255), np.uint8)
