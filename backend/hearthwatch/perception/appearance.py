"""A short histogram of the colours that someone wears, from head to foot."""

from functools import lru_cache

import cv2
import numpy as np
from numpy.typing import NDArray

from hearthwatch.domain.frames import Image
from hearthwatch.domain.geometry import Box
from hearthwatch.perception.boxes import grown, pixels
from hearthwatch.perception.image_ops import resized
from hearthwatch.perception.motion.background import MotionResult

ColourHistogram = NDArray[np.float32]

MIN_TINT = 3.5  # Compression gives a tinted grey picture up to about 3.
MIN_CHROMA_SPREAD = 2.0
MIN_COLOURED_SHARE = 0.2  # A caption, a logo or a lamp covers less of the picture.
MIN_CLOTHES_CHROMA = 2.5  # In Lab units. Grey gets about 1 from the votes that stray to hues.

BANDS = 4
BACKGROUND_WEIGHT = 0.1

# Each pixel votes softly for the nearest of these, so that a slight change of light changes little.
_GREYS = [(lightness, 0.0, 0.0) for lightness in (5, 25, 50, 85, 130, 185, 240)]
_HUES = [
    (lightness, chroma * np.cos(angle), chroma * np.sin(angle))
    for lightness, chroma in ((40, 10), (90, 18), (160, 30))
    for angle in np.radians((30, 90, 150, 270, 330))
]
_LAB_NEUTRAL = np.array([0, 128, 128], np.float32)
_LAB_TOLERANCE = np.array([18, 5, 5], np.float32)
_PALETTE = np.array(_GREYS + _HUES, np.float32) / _LAB_TOLERANCE
_HALF_SQUARES = np.square(_PALETTE).sum(axis=1) / 2
_SAMPLE_PX = (6, 6 * BANDS)


def signature(bgr: Image, box: Box, motion: MotionResult | None) -> ColourHistogram:
    """Return the unit-length colour histogram of the middle of a box, mostly of its foreground."""
    body = grown(box, -box.width * 0.22, -box.height * 0.02)
    lab = cv2.cvtColor(resized(bgr[pixels(body)], _SAMPLE_PX), cv2.COLOR_BGR2LAB).reshape(-1, 3)
    nearness = ((lab - _LAB_NEUTRAL) / _LAB_TOLERANCE) @ _PALETTE.T - _HALF_SQUARES
    votes = np.exp(nearness - nearness.max(axis=1, keepdims=True))
    votes /= votes.sum(axis=1, keepdims=True)
    if motion is not None and (mask := motion.foreground[pixels(body, motion.scale)]).size:
        votes *= cv2.resize(mask.astype(np.float32), _SAMPLE_PX).reshape(-1, 1) + BACKGROUND_WEIGHT
    bands = votes.reshape(BANDS, -1, len(_PALETTE)).sum(axis=1)
    return unit(np.sqrt(bands / bands.sum(axis=1, keepdims=True)).ravel())


def two_band_histogram(fine: ColourHistogram) -> tuple[float, ...]:
    """Reduce a histogram to two bands, which another camera's angle shifts less."""
    return tuple(np.sqrt(np.square(fine).reshape(2, -1, len(_PALETTE)).sum(axis=1)).ravel().tolist())


def cosine_distance(first: ColourHistogram, second: ColourHistogram) -> float:
    """Compare two histograms. One person mostly gives under 0.1, and two people over 0.2."""
    return 1 - float(first @ second)


def unit(vector: ColourHistogram) -> ColourHistogram:
    """Scale a histogram to unit length."""
    return np.asarray(vector / np.linalg.norm(vector), np.float32)


@lru_cache(maxsize=1024)  # Every pair of recent tracks is compared each second.
def is_grey(histogram: tuple[float, ...]) -> bool:
    """Tell whether a two-band histogram shows nothing but black, grey and white."""
    if len(histogram) != 2 * len(_PALETTE):
        return False
    shares = np.square(histogram).reshape(2, -1) * 2
    chroma = np.linalg.norm(shares @ (_PALETTE * _LAB_TOLERANCE)[:, 1:], axis=1)
    return bool(chroma.max() < MIN_CLOTHES_CHROMA)


def has_colour(bgr: Image) -> bool:
    """Tell a colour image from an infrared one, whose tint is about the same everywhere."""
    return bool(cv2.meanStdDev(_sampled(bgr))[1][1:].max() >= MIN_CHROMA_SPREAD)


def has_true_colour(bgr: Image) -> bool:
    """Tell the same of a whole frame, in which a strong tint varies with the brightness."""
    sample = _sampled(bgr)
    levels, chroma = (sample[..., 0] // 16).ravel(), sample[..., 1:].reshape(-1, 2).astype(np.int16)
    middle = np.sort(chroma, axis=0)[[len(chroma) // 2 - 1, len(chroma) // 2]].mean(axis=0)
    if np.hypot(*(middle - _LAB_NEUTRAL[1:])) < MIN_TINT:
        return has_colour(bgr)  # A caption may pass for colour, but the people still come out grey.
    # One sort by brightness and then by chroma puts each brightness's median tint at a known place.
    counts = np.bincount(levels)
    in_order = np.sort(chroma + levels[:, None] * np.int16(256), axis=0) % 256
    tints = in_order[(np.cumsum(counts) - counts + counts // 2)[levels]]
    return bool(
        np.count_nonzero(np.hypot(*(chroma - tints).T) >= MIN_TINT) >= MIN_COLOURED_SHARE * levels.size
    )


def _sampled(bgr: Image) -> Image:
    small = cv2.resize(bgr, (32, 24), interpolation=cv2.INTER_NEAREST)
    return np.asarray(cv2.cvtColor(small, cv2.COLOR_BGR2YCrCb), np.uint8)
