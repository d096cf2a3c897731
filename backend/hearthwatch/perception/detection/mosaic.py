"""Packs crops from anywhere in a picture, each at its own scale, into one small input for the detector."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hearthwatch.domain.frames import Image
from hearthwatch.domain.geometry import Box
from hearthwatch.perception.boxes import clipped, hull, pixels, scaled, share_inside, shifted, span
from hearthwatch.perception.image_ops import PADDING_GREY, equalised, resized

# The detector keeps 12 MB for each size, and takes 5 ms to change between two: so there are few.
# The last three are also those at which a wide picture is surveyed.
INPUTS_PX = ((96, 128), (192, 128), (192, 192), (256, 192), (256, 256), (416, 224), (512, 288), (640, 384))
GAP_PX = 4  # Between tiles, so that halves of two people do not make one.
SQUEEZES = (1.3, 1.15, 1.0, 0.88)  # Tiles grow to fill an input, and shrink a little to spare a larger one.
MAX_TILES = 24


class Region(NamedTuple):
    """A region of interest, and how the detector is to see it."""

    box: Box
    scale: float
    """Pixels of the input for each pixel of the source."""
    quarter_turns: int = 0
    """Anticlockwise: 0, 1 or 3."""
    equalised: bool = False
    """Its contrast is lifted."""

    @property
    def area_px(self) -> float:
        return self.box.area * self.scale**2


@dataclass(frozen=True, slots=True)
class Tile:
    """A region, and its place in the mosaic."""

    region: Region
    placed: Box

    @property
    def scale(self) -> float:
        return span(self.placed) / span(self.region.box)

    def to_source(self, box: Box) -> Box:
        """Maps a box in the mosaic back to the frame."""
        x1, y1, x2, y2 = local = shifted(clipped(box, self.placed), -self.placed.x1, -self.placed.y1)
        if self.region.quarter_turns == 1:
            local = Box(self.placed.height - y2, x1, self.placed.height - y1, x2)
        elif self.region.quarter_turns == 3:
            local = Box(y1, self.placed.width - x2, y2, self.placed.width - x1)
        return shifted(scaled(local, 1 / self.scale), self.region.box.x1, self.region.box.y1)

    def render(self, bgr: Image) -> Image:
        """Cuts the region out of the frame, as the detector is to see it."""
        size_px = int(self.placed.width), int(self.placed.height)
        turns = self.region.quarter_turns
        tile = resized(bgr[pixels(self.region.box)], size_px[::-1] if turns else size_px)
        return np.rot90(equalised(tile) if self.region.equalised else tile, turns)


@dataclass(frozen=True, slots=True)
class Mosaic:
    """One input for the detector, made of tiles."""

    size_px: tuple[int, int]
    tiles: tuple[Tile, ...]

    def paint(self, bgr: Image) -> Image:
        canvas = np.full((self.size_px[1], self.size_px[0], 3), PADDING_GREY, np.uint8)
        for tile in self.tiles:
            canvas[pixels(tile.placed)] = tile.render(bgr)
        return canvas

    def tile_of(self, box: Box) -> Tile | None:
        """None for a box that the detector drew across several tiles."""
        return next((tile for tile in self.tiles if share_inside(box, tile.placed) > 0.75), None)


def pack(crops: Sequence[Region], picture: Box) -> Mosaic:
    """Packs the regions into the smallest input that holds them, or shrinks them to fit the largest."""
    crops = _merged([crop._replace(box=_whole_pixels(crop.box, picture)) for crop in crops])
    crops.sort(key=lambda crop: -crop.box.height * crop.scale)
    area_px = sum(crop.area_px for crop in crops)
    roomy = itertools.product(INPUTS_PX, SQUEEZES)
    cramped = ((INPUTS_PX[-1], 0.9**step) for step in itertools.count(2))
    attempts = (
        _place(crops, size_px, squeeze)
        for size_px, squeeze in itertools.chain(roomy, cramped)
        if area_px * squeeze**2 <= size_px[0] * size_px[1]
    )
    return next(mosaic for mosaic in attempts if mosaic is not None)


def _whole_pixels(box: Box, picture: Box) -> Box:
    x1, y1, x2, y2 = clipped(box, picture)
    x1, y1 = min(int(x1), picture.x2 - 1), min(int(y1), picture.y2 - 1)
    return Box(x1, y1, max(math.ceil(x2), x1 + 1), max(math.ceil(y2), y1 + 1))


def _merged(crops: list[Region]) -> list[Region]:
    """Joins crops wherever one tile is hardly dearer than two."""
    if len(crops) > MAX_TILES:
        return [_joined(crops)]
    for first, second in itertools.combinations(range(len(crops)), 2):
        both = _joined([crops[first], crops[second]])
        are_plain = not any(crops[at].quarter_turns or crops[at].equalised for at in (first, second))
        if are_plain and both.area_px <= 1.1 * (crops[first].area_px + crops[second].area_px):
            return _merged([both, *(crop for at, crop in enumerate(crops) if at not in (first, second))])
    return crops


def _joined(crops: Sequence[Region]) -> Region:
    return Region(hull(crop.box for crop in crops), max(crop.scale for crop in crops))


def _place(crops: Sequence[Region], size_px: tuple[int, int], squeeze: float) -> Mosaic | None:
    """Each tile goes to the highest free corner, and then the leftmost, where it fits."""
    tiles: list[Tile] = []
    corners = [(0.0, 0.0)]
    for crop in crops:
        width = max(round(crop.box.width * crop.scale * squeeze), 1)
        height = max(round(crop.box.height * crop.scale * squeeze), 1)
        if crop.quarter_turns:
            width, height = height, width
        for y, x in sorted(corners):
            placed = Box(x, y, x + width, y + height)
            inside = placed.x2 <= size_px[0] and placed.y2 <= size_px[1]
            if inside and not any(placed.overlap(tile.placed) for tile in tiles):
                break
        else:
            return None
        tiles.append(Tile(crop, placed))
        corners += [(y, placed.x2 + GAP_PX), (placed.y2 + GAP_PX, x)]
    return Mosaic(size_px, tuple(tiles))
