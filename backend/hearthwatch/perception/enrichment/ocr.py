"""Lines of text in a picture, by the PaddleOCR models that come inside the `rapidocr` wheel.

They are run directly, because RapidOCR's own pipeline reads every line that it finds, padded to a page's
width, and downloads what it misses.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import cast

import cv2
import numpy as np
from numpy.typing import NDArray

from hearthwatch.domain.frames import Image
from hearthwatch.perception.image_ops import letterbox, resized
from hearthwatch.perception.inference.network import CompiledModel, read_model

MAX_LINES = 6  # The tallest: a plate and a firm's name, not the small print.
MIN_LINE_PX = 9  # Lower letters are guessed, not read.
MAX_ERASED_HEIGHT = 0.08  # Of the image. Figures side by side can look like huge letters.

_ERASING_CANVAS_PX = (512, 512)
_IS_TEXT = 0.3
_IS_LINE = 0.55
_UNSHRINK = 1.6  # The finder marks only the core of a line.
_DOUBTFUL = (
    0.75,
    0.95,
)  # Such a line is read again without its border, which may hold a frame or small print.
_LINE_PX = 48
_LINE_WIDTH_PX = (
    256  # OpenVINO keeps memory for each input size, so longer lines are squeezed: 25 letters fit.
)

Corners = NDArray[np.float32]


@dataclass(frozen=True, slots=True)
class TextLine:
    """One line of text, with its place in the image."""

    text: str
    confidence: float
    y: float
    """Of its middle, in fractions of the picture's height."""
    height: float
    """In fractions of the picture's width."""


class OcrEngine:
    """Finds and reads lines of text."""

    def __init__(self, models: Sequence[Path], *, threads: int, cache_dir: Path | None) -> None:
        """The first of the two models finds lines, and the second reads them."""
        self._threads = threads
        self._cache_dir = cache_dir
        finder_file, self._reader_file = models
        self._finder = CompiledModel(
            read_model(finder_file), threads=threads, concurrency=1, cache_dir=cache_dir
        )

    @cached_property
    def _reader(self) -> tuple[CompiledModel, list[str]]:
        """The larger of the two models, which many a camera never needs."""
        model = read_model(self._reader_file)
        model.reshape([1, 3, _LINE_PX, _LINE_WIDTH_PX])
        letters = ["", *model.get_rt_info(["framework", "character"]).astype(str).split("\n")]
        network = CompiledModel(model, threads=self._threads, concurrency=1, cache_dir=self._cache_dir)
        return network, [*letters[: -1 if letters[-1] == "" else None], " "]

    def read(self, bgr: Image, *, canvas_px: tuple[int, int]) -> list[TextLine]:
        """Lines are looked for at the size of the canvas, and read at the picture's own resolution."""
        height, width = bgr.shape[:2]
        lines = []
        for corners in self._find(bgr, canvas_px):
            text, confidence = self._read_line(bgr, corners)
            if _DOUBTFUL[0] < confidence < _DOUBTFUL[1]:
                closer = self._read_line(bgr, _tightened(corners))
                text, confidence = max((text, confidence), closer, key=lambda reading: reading[1])
            y = float(corners[:, 1].mean()) / height
            lines.append(TextLine(text.strip(), confidence, y, _sides_px(corners)[1] / width))
        return [line for line in lines if line.text]

    def erase(self, bgr: Image) -> Image:
        """Paints over every line of text. An image without any is returned itself."""
        mask = np.zeros(bgr.shape[:2], np.uint8)
        for corners, _ in self._candidates(bgr, _ERASING_CANVAS_PX):
            if _sides_px(corners)[1] <= MAX_ERASED_HEIGHT * len(bgr):
                cv2.fillConvexPoly(mask, corners.round().astype(np.int32), [1])
        return cast(Image, cv2.inpaint(bgr, mask, 2, cv2.INPAINT_TELEA)) if mask.any() else bgr

    def _find(self, bgr: Image, canvas_px: tuple[int, int]) -> list[Corners]:
        # What runs off the side is not on the subject, and half a timestamp looks like a plate.
        whole = [corners for corners, is_cut in self._candidates(bgr, canvas_px) if not is_cut]
        legible = [each for each in whole if MIN_LINE_PX <= _sides_px(each)[1] < _sides_px(each)[0]]
        return sorted(legible, key=lambda corners: -_sides_px(corners)[1])[:MAX_LINES]

    def _candidates(self, bgr: Image, canvas_px: tuple[int, int]) -> Iterator[tuple[Corners, bool]]:
        """Yields whatever looks like a line of text, and whether the image's side cuts it."""
        canvas, scale = letterbox(bgr, canvas_px)
        with self._finder.outputs(_as_input(canvas)) as outputs:
            chance = outputs[0][0].copy()
        marked = (chance > _IS_TEXT).astype(np.uint8)
        for contour in cv2.findContours(marked, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
            left, top, across, down = cv2.boundingRect(contour)
            area = np.s_[top : top + down, left : left + across]
            if min(across, down) >= 3 and chance[area][marked[area] > 0].mean() >= _IS_LINE:
                is_cut = left <= 2 or left + across >= bgr.shape[1] * scale - 2
                yield _unshrunk(contour.reshape(-1, 2), 1 / scale), is_cut

    def _read_line(self, bgr: Image, corners: Corners) -> tuple[str, float]:
        length_px, height_px = _sides_px(corners)
        flat = round(length_px), round(height_px)
        target = np.array([(0, 0), (flat[0], 0), (0, flat[1])], np.float32)
        transform = cv2.getAffineTransform(corners[[0, 1, 3]], target)
        line = cv2.warpAffine(bgr, transform, flat, flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
        width_px = min(round(_LINE_PX * length_px / height_px), _LINE_WIDTH_PX)
        batch = np.zeros((1, 3, _LINE_PX, _LINE_WIDTH_PX), np.float32)
        batch[..., :width_px] = _as_input(resized(cast(Image, line), (width_px, _LINE_PX)))
        network, letters = self._reader
        with network.outputs(batch) as outputs:
            steps = zip(outputs[0].argmax(axis=1).tolist(), outputs[0].max(axis=1).tolist(), strict=True)
        read = [(letters[i], max(c for _, c in run)) for i, run in groupby(steps, lambda step: step[0]) if i]
        sure = [confidence for letter, confidence in read if letter.isalnum()]
        return "".join(letter for letter, _ in read), sum(sure) / max(len(sure), 1)


def _tightened(corners: Corners) -> Corners:
    return np.asarray(corners + 0.15 * (corners[::-1] - corners), np.float32)


def _as_input(bgr: Image) -> NDArray[np.float32]:
    return np.asarray(cv2.dnn.blobFromImage(bgr, 1 / 127.5, mean=(127.5, 127.5, 127.5)), np.float32)


def _unshrunk(outline: NDArray[np.generic], scale: float) -> Corners:
    """Top left, top right, bottom right, bottom left."""
    middle, (across, down), angle = cv2.minAreaRect(
        ((outline.astype(np.float32) + 0.5) * scale).astype(np.float32)
    )
    across, down = across + scale, down + scale
    margin = _UNSHRINK * across * down / (across + down)
    points = sorted(cv2.boxPoints((middle, (across + margin, down + margin), angle)).tolist())
    (top_left, bottom_left), (top_right, bottom_right) = (
        sorted(side, key=lambda point: point[1]) for side in (points[:2], points[2:])
    )
    return np.array([top_left, top_right, bottom_right, bottom_left], np.float32)


def _sides_px(corners: Corners) -> tuple[float, float]:
    return float(np.linalg.norm(corners[1] - corners[0])), float(np.linalg.norm(corners[3] - corners[0]))
