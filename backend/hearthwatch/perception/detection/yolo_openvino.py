"""YOLO on the processor or an Intel accelerator, through OpenVINO."""

import ast
import math
import threading
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from hearthwatch.domain.errors import InputError
from hearthwatch.domain.frames import Image
from hearthwatch.perception.detection import yolo_int8
from hearthwatch.perception.detection.base import Detections
from hearthwatch.perception.detection.coco_labels import COCO_NAMES
from hearthwatch.perception.detection.known_picture import draw_person
from hearthwatch.perception.detection.shared import InferenceRequest, SharedDetector
from hearthwatch.perception.detection.yolo_dynamic_shape import any_size_grids
from hearthwatch.perception.detection.yolo_postprocess import read_export, read_grids
from hearthwatch.perception.image_ops import letterbox
from hearthwatch.perception.inference.accelerators import Accelerators, openvino_device
from hearthwatch.perception.inference.network import CompiledModel, Precision
from hearthwatch.perception.inference.openvino_runtime import ov
from hearthwatch.perception.inference.quantization import is_quantized

# Inputs are small, so a thread to each picture does more than all threads on one. A lane has its own copy
# of each network, and decoding needs the other half of the cores.
MAX_CONCURRENCY = 4
CORES_PER_REQUEST = 2
# A network that is compiled for one size takes half the time of one for any size, and 35 MB. So the mosaics'
# other sizes are padded to these.
FIXED_PX = ((96, 128), (192, 192), (256, 256), (512, 288), (640, 384))
MAX_PADDING = 2.0  # Of the area. With more, the network for any size is quicker.
MAX_BOX_ERROR = 0.25  # In the logits of a box's sides, on average. An accelerator's f16 has about 0.01.

_Size = tuple[int, int]


class OpenVinoYolo(SharedDetector):
    """An ONNX or OpenVINO YOLO detector. Without a `precision`, it runs in int8 where that is sound."""

    def __init__(
        self,
        model: ov.Model,
        path: Path,
        *,
        threads: int,
        cache_dir: Path | None,
        precision: Precision | None = None,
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
        wants_int8 = precision is None and yolo_int8.suits_processor() and not is_quantized(model)
        if grids and wants_int8 and (int8 := yolo_int8.int8_form(grids, path, cache_dir)):
            # The few layers that stay floats then round alike on all processors.
            model, precision, how = int8, "f32", "OpenVINO, int8"
        self._model, self._precision = model, precision
        self._any_size: CompiledModel | None = None
        self._compiling = threading.Lock()
        self._by_size: dict[_Size, CompiledModel] = {}
        if grids and accelerators and (tried := accelerators.choose(partial(self._try_device, grids))):
            self._by_size, how = tried, f"OpenVINO, on {accelerators.in_use}"
        elif grids and cache_dir:  # Compiling them afresh at each start would cost more than they save.
            self._by_size = self._at_sizes(model, FIXED_PX, precision=precision)
        else:
            self._any_size = self._compile(_taking_pictures(model), precision=precision)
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
            size_px: self._compile(_taking_pictures(model, size_px), device=device, precision=precision)
            for size_px in sizes_px
        }

    def _try_device(self, grids: ov.Model, name: str) -> dict[_Size, CompiledModel]:
        """Compile the fixed sizes for an accelerator. Raises if it sees otherwise than the processor."""
        networks, person = self._at_sizes(grids, FIXED_PX, device=openvino_device(name)), draw_person()
        reference = CompiledModel(
            _taking_pictures(grids), threads=1, concurrency=1, cache_dir=None, precision="f32"
        )
        for size_px, network in networks.items():
            batch = _as_batch(letterbox(person, size_px)[0])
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

    def _canvas_px(self, input_px: _Size) -> _Size:
        """Return the smallest fixed size that holds the input, unless that is wasteful."""
        width, height = input_px
        roomy = (each for each in FIXED_PX if each[0] >= width and each[1] >= height)
        most_px = max(MAX_PADDING * width * height, math.prod(FIXED_PX[0]))
        return next((each for each in roomy if math.prod(each) <= most_px), input_px)

    def _network_for(self, size_px: _Size) -> CompiledModel:
        """Return the size's own network, or else the one for any size, which a 16:9 camera never needs."""
        if size_px in self._by_size:
            return self._by_size[size_px]
        with self._compiling:
            if self._any_size is None:
                self._any_size = self._compile(_taking_pictures(self._model), precision=self._precision)
            return self._any_size

    def _answer(self, queries: list[InferenceRequest]) -> list[Detections]:
        return [self._detect(query) for query in queries]

    def _detect(self, query: InferenceRequest) -> Detections:
        size_px = self._fixed_px or self._canvas_px(query.input_px)
        canvas, scale = letterbox(query.bgr, self._fixed_px or query.input_px, size_px)
        with self._network_for(size_px).outputs(_as_batch(canvas)) as outputs:
            if self._gives_grids:
                found = read_grids(outputs[0], outputs[1], size_px, query.min_confidence)
            else:
                found = read_export(outputs[0], len(self._class_names), query.min_confidence)
        height, width = query.bgr.shape[:2]
        xyxy_px = np.clip(found.xyxy_px / scale, 0, [width, height, width, height]).astype(np.float32)
        return Detections(xyxy_px, found.confidence, tuple(self._class_names[i] for i in found.class_id))


def _taking_pictures(model: ov.Model, size_px: _Size | None = None) -> ov.Model:
    """Return a copy that takes RGB bytes as they lie in memory, at this size alone if one is given."""
    copy = model.clone()
    if size_px:
        copy.reshape([1, 3, *size_px[::-1]])
    steps = ov.preprocess.PrePostProcessor(copy)
    steps.input().tensor().set_element_type(ov.Type.u8).set_layout(ov.Layout("NHWC"))
    steps.input().model().set_layout(ov.Layout("NCHW"))
    steps.input().preprocess().convert_element_type(ov.Type.f32).scale(255.0)
    return steps.build()


def _as_batch(bgr: Image) -> Image:
    return np.asarray(cv2.cvtColor(bgr, cv2.COLOR_BGR2RGB), np.uint8)[None]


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
