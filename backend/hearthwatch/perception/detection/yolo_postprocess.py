"""From a YOLO network's raw output to boxes."""

import math
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from hearthwatch.perception.detection.yolo_dynamic_shape import STRIDES_PX

Floats = NDArray[np.float32]

SAME_OBJECT_IOU = 0.6  # Two people, one half behind the other, overlap by up to about this much.


class Candidates(NamedTuple):
    """Boxes with their confidences and class ids, before class names are looked up."""

    xyxy_px: Floats
    confidence: Floats
    class_id: NDArray[np.intp]


def read_export(output: Floats, classes: int, min_confidence: float) -> Candidates:
    """One picture's output as exported: [4 + classes, N] from YOLOv8 and YOLO11, [N, 6] from YOLO26."""
    if output.shape[0] == 4 + classes and output.shape[1] != 6:
        kept = output[:, output[4:].max(axis=0) >= min_confidence]
        centre, half = kept[:2].T, kept[2:4].T / 2
        xyxy_px = np.hstack([centre - half, centre + half]).astype(np.float32)
        return non_max_suppression(Candidates(xyxy_px, kept[4:].max(axis=0), kept[4:].argmax(axis=0)))
    rows = output[output[:, 4] >= min_confidence]
    return Candidates(rows[:, :4], rows[:, 4], rows[:, 5].astype(np.intp))


def read_grids(boxes: Floats, logits: Floats, input_px: tuple[int, int], min_confidence: float) -> Candidates:
    """One picture's outputs as `any_size_grids` leaves them, each [cells, channels]."""
    chance = min(max(min_confidence, 1e-6), 1 - 1e-6)
    cells = np.unique(np.flatnonzero(logits >= math.log(chance / (1 - chance))) // logits.shape[1])
    places, reach, kept = _cells_px(input_px)[cells], _distances(boxes[cells]), logits[cells]
    xyxy_px = (places[:, :4] + reach * places[:, 4:]).astype(np.float32)
    return non_max_suppression(Candidates(xyxy_px, 1 / (1 + np.exp(-kept.max(axis=1))), kept.argmax(axis=1)))


@lru_cache(maxsize=32)
def _cells_px(input_px: tuple[int, int]) -> NDArray[np.float64]:
    """Return a row for each cell: its centre twice, and how far one step goes towards each side."""
    grids = []
    for stride_px in STRIDES_PX:
        y, x = np.mgrid[: input_px[1] // stride_px, : input_px[0] // stride_px].reshape(2, -1) + 0.5
        grids.append(np.stack(np.broadcast_arrays(x, y, x, y, -1, -1, 1, 1), axis=1) * stride_px)
    return np.concatenate(grids)


def _distances(channels: Floats) -> Floats:
    """From a cell to its box's four sides, in cells: given plainly, or as a distribution over bins."""
    bins = channels.shape[1] // 4
    if bins == 1:
        return channels
    logits = channels.reshape(-1, 4, bins)
    weights = np.exp(logits - logits.max(axis=2, keepdims=True))
    return np.asarray((weights * np.arange(bins)).sum(axis=2) / weights.sum(axis=2), np.float32)


def non_max_suppression(found: Candidates) -> Candidates:
    """Drop each box that overlaps a more confident one of its class."""
    xywh_px = np.hstack([found.xyxy_px[:, :2], found.xyxy_px[:, 2:] - found.xyxy_px[:, :2]])
    best = cv2.dnn.NMSBoxesBatched(
        xywh_px.tolist(), found.confidence.tolist(), found.class_id.tolist(), 0.0, SAME_OBJECT_IOU
    )
    kept = np.asarray(best, np.intp)
    return Candidates(found.xyxy_px[kept], found.confidence[kept], found.class_id[kept])
