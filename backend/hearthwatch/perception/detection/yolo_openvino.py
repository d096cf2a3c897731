"""YOLO on the processor, through OpenVINO."""

import ast
import math
from pathlib import Path

import cv2
import numpy as np

from hearthwatch.domain.errors import InputError
from hearthwatch.perception.detection.base import Detections
from hearthwatch.perception.detection.coco_labels import COCO_NAMES
from hearthwatch.perception.detection.shared import InferenceRequest, SharedDetector
from hearthwatch.perception.detection.yolo_dynamic_shape import any_size_grids
from hearthwatch.perception.detection.yolo_postprocess import read_export, read_grids
from hearthwatch.perception.image_ops import letterbox
from hearthwatch.perception.inference.network import CompiledModel, Precision
from hearthwatch.perception.inference.openvino_runtime import ov

# Inputs are small, so a thread to each picture does more than all threads on one. A lane keeps about 8 MB
# for each input size that it has seen, and decoding needs the other half of the cores.
MAX_CONCURRENCY = 4
CORES_PER_REQUEST = 2


class OpenVinoYolo(SharedDetector):
    """An ONNX or OpenVINO YOLO detector."""

    def __init__(
        self,
        model: ov.Model,
        path: Path,
        *,
        threads: int,
        cache_dir: Path | None,
        precision: Precision | None = None,
    ) -> None:
        self._class_names = _class_names(model)
        if not _is_yolo(model, len(self._class_names)):
            raise InputError(f"{path}: not a YOLO detection model")
        grids = any_size_grids(model, len(self._class_names))
        self._gives_grids = grids is not None
        model = grids or model
        _, _, height, width = model.input().get_partial_shape()
        self._fixed_px = (width.get_length(), height.get_length()) if width.is_static else None
        concurrency = min(math.ceil(threads / CORES_PER_REQUEST), MAX_CONCURRENCY)
        threads = threads if self._fixed_px else concurrency
        self._network = CompiledModel(
            model, threads=threads, concurrency=concurrency, cache_dir=cache_dir, precision=precision
        )
        super().__init__(
            f"{path.stem} (OpenVINO)", reads_mosaics=self._fixed_px is None, concurrency=concurrency
        )

    def _answer(self, queries: list[InferenceRequest]) -> list[Detections]:
        return [self._detect(query) for query in queries]

    def _detect(self, query: InferenceRequest) -> Detections:
        canvas, scale = letterbox(query.bgr, self._fixed_px or query.input_px)
        batch = np.asarray(cv2.dnn.blobFromImage(canvas, 1 / 255, swapRB=True), np.float32)
        with self._network.outputs(batch) as outputs:
            if self._gives_grids:
                found = read_grids(outputs, canvas.shape[1], query.min_confidence)
            else:
                found = read_export(outputs[0], len(self._class_names), query.min_confidence)
        height, width = query.bgr.shape[:2]
        xyxy_px = np.clip(found.xyxy_px / scale, 0, [width, height, width, height]).astype(np.float32)
        return Detections(xyxy_px, found.confidence, tuple(self._class_names[i] for i in found.class_id))


def _class_names(model: ov.Model) -> tuple[str, ...]:
    """As ultralytics records them in an ONNX or an OpenVINO export."""
    if model.has_rt_info(["framework", "names"]):
        return tuple(ast.literal_eval(model.get_rt_info(["framework", "names"]).astype(str)).values())
    if model.has_rt_info(["model_info", "labels"]):
        labels = model.get_rt_info(["model_info", "labels"]).astype(str)
        return tuple(label.replace("_", " ") for label in labels.split())
    return COCO_NAMES


def _is_yolo(model: ov.Model, classes: int) -> bool:
    if len(model.inputs) != 1 or len(model.outputs) != 1:
        return False
    layouts = (ov.PartialShape([1, 4 + classes, -1]), ov.PartialShape([1, 300, 6]))
    takes_pictures = model.input().get_partial_shape().compatible(ov.PartialShape([1, 3, -1, -1]))
    return takes_pictures and any(model.output().get_partial_shape().compatible(shape) for shape in layouts)
