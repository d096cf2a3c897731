"""YOLO on the processor or an Intel accelerator, through OpenVINO."""

import ast
import math
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np

from hearthwatch.domain.errors import InputError
from hearthwatch.perception.detection import yolo_int8
from hearthwatch.perception.detection.base import Detections
from hearthwatch.perception.detection.coco_labels import COCO_NAMES
from hearthwatch.perception.detection.known_picture import draw_person
from hearthwatch.perception.detection.mosaic import INPUTS_PX
from hearthwatch.perception.detection.shared import InferenceRequest, SharedDetector
from hearthwatch.perception.detection.yolo_dynamic_shape import any_size_grids
from hearthwatch.perception.detection.yolo_postprocess import read_export, read_grids
from hearthwatch.perception.image_ops import as_batch, letterbox
from hearthwatch.perception.inference.accelerators import Accelerators, openvino_device
from hearthwatch.perception.inference.network import CompiledModel, Precision
from hearthwatch.perception.inference.openvino_runtime import ov
from hearthwatch.perception.inference.quantization import is_quantized

# Inputs are small, so a thread to each picture does more than all threads on one. A lane has its own copy
# of each network, and decoding needs the other half of the cores.
MAX_CONCURRENCY = 4
CORES_PER_REQUEST = 2
# A network that is compiled for one size takes half the time of one for any size, and 30 MB. Nearly half
# of all calls have one of these.
FIXED_ON_PROCESSOR_PX = INPUTS_PX[:2]
MAX_BOX_ERROR = 0.25  # In the logits of a box's sides, on average. An accelerator's f16 has about 0.01.

_Size = tuple[int, int]


class OpenVinoYolo(SharedDetector):
    """An ONNX or OpenVINO YOLO detector. With `int8`, it runs in int8 where that is sound."""

    def __init__(
        self,
        model: ov.Model,
        path: Path,
        *,
        threads: int,
        cache_dir: Path | None,
        precision: Precision | None = None,
        int8: bool = False,
        accelerators: Accelerators | None = None,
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
        self._compile = partial(
            CompiledModel,
            threads=threads if self._fixed_px else concurrency,
            concurrency=concurrency,
            cache_dir=cache_dir,
        )
        how = "OpenVINO"
        wants_int8 = int8 and yolo_int8.suits_processor() and not is_quantized(model)
        if grids and wants_int8 and (whole := yolo_int8.int8_form(grids, path, cache_dir)):
            # The few layers that stay floats then round alike on all processors.
            model, precision, how = whole, "f32", "OpenVINO, int8"
        self._any_size = self._compile(model, precision=precision)
        self._by_size: dict[_Size, CompiledModel] = {}
        if grids and accelerators and (tried := accelerators.choose(partial(self._try_device, grids))):
            self._by_size, how = tried, f"OpenVINO, on {accelerators.in_use}"
        elif grids and cache_dir:  # Compiling them afresh at each start would cost more than they save.
            self._by_size = self._at_sizes(model, FIXED_ON_PROCESSOR_PX, precision=precision)
        super().__init__(
            f"{path.stem} ({how})", reads_mosaics=self._fixed_px is None, concurrency=concurrency
        )

    def _at_sizes(
        self,
        model: ov.Model,
        sizes_px: Iterable[_Size],
        *,
        device: str = "CPU",
        precision: Precision | None = None,
    ) -> dict[_Size, CompiledModel]:
        return {
            size_px: self._compile(_at_size(model, size_px), device=device, precision=precision)
            for size_px in sizes_px
        }

    def _try_device(self, grids: ov.Model, name: str) -> dict[_Size, CompiledModel]:
        """Compile the mosaics' sizes for an accelerator. Raises if it sees otherwise than the processor."""
        networks, person = self._at_sizes(grids, INPUTS_PX, device=openvino_device(name)), draw_person()
        reference = CompiledModel(grids, threads=1, concurrency=1, cache_dir=None, precision="f32")
        for size_px, network in networks.items():
            batch = as_batch(letterbox(person, size_px)[0])
            with (
                reference.outputs(batch) as (boxes, logits),
                network.outputs(batch) as (its_boxes, its_logits),
            ):
                if (
                    not yolo_int8.agree(logits, its_logits)
                    or not np.abs(boxes - its_boxes).mean() < MAX_BOX_ERROR
                ):
                    raise RuntimeError("its result for the test picture differs from the processor's")
        return networks

    def _answer(self, queries: list[InferenceRequest]) -> list[Detections]:
        return [self._detect(query) for query in queries]

    def _detect(self, query: InferenceRequest) -> Detections:
        size_px = self._fixed_px or query.input_px
        canvas, scale = letterbox(query.bgr, size_px)
        with self._by_size.get(size_px, self._any_size).outputs(as_batch(canvas)) as outputs:
            if self._gives_grids:
                found = read_grids(outputs[0], outputs[1], size_px, query.min_confidence)
            else:
                found = read_export(outputs[0], len(self._class_names), query.min_confidence)
        height, width = query.bgr.shape[:2]
        xyxy_px = np.clip(found.xyxy_px / scale, 0, [width, height, width, height]).astype(np.float32)
        return Detections(xyxy_px, found.confidence, tuple(self._class_names[i] for i in found.class_id))


def _at_size(model: ov.Model, size_px: _Size) -> ov.Model:
    copy = model.clone()
    copy.reshape([1, 3, *size_px[::-1]])
    return copy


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
