"""Frees an exported YOLO from the picture size that it was exported at.

An export bakes its size into the box decoding at its end, and into the attention blocks. The decoding is cut
off, to be done later for the few cells that hold something. The attention blocks get the size as it comes.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hearthwatch.perception.inference.openvino_runtime import ov

STRIDES_PX = (8, 16, 32)
_BOX_CHANNELS = (4, 64)  # Four distances, plain (YOLO26) or as 16 bins each (YOLOv8, YOLO11).
_PROBE_PX = (640, 640)

ops = ov.opset13


def any_size_grids(exported: ov.Model, classes: int) -> ov.Model | None:
    """A model of any input size that gives the box channels and the class logits of its grids' cells.

    Each is [1, cells, channels], row by row, the finest grid first. None for an unknown graph.
    """
    model = exported.clone()
    fixed = model.input().get_partial_shape()[2].is_static
    try:
        if not fixed:
            model.reshape([1, 3, *_PROBE_PX])
        size_px = tuple(model.input().get_partial_shape().get_max_shape())[2:]
        outputs = _head_outputs(model, size_px, classes)
        if outputs is None:
            return None
        grids = ov.Model([_by_cell(outputs[::2]), _by_cell(outputs[1::2])], model.get_parameters())
        if fixed:
            _free_reshapes(grids, size_px)
        grids.reshape([1, 3, -1, -1])
        grids.clone().reshape([1, 3, 96, 160])  # Raises if some other part still holds the old size.
    except RuntimeError:
        return None
    return grids


def _by_cell(maps: list[Any]) -> Any:
    """Join feature maps with the channels last, which is how the processor has computed them."""
    rows = _int64(1, -1, _shape(maps[0])[1])
    return ops.concat([ops.reshape(ops.transpose(each, _int64(0, 2, 3, 1)), rows, False) for each in maps], 1)


def _shape(output: Any) -> tuple[int, ...]:
    shape = output.get_partial_shape()
    return tuple(shape.to_shape()) if shape.is_static else ()


def _stride_px(shape: tuple[int, ...], size_px: tuple[int, ...]) -> int | None:
    """The stride of a [1, C, H, W] feature map; None for any other tensor."""
    return next((px for px in STRIDES_PX if shape[2:] == (size_px[0] // px, size_px[1] // px)), None)


def _last_feature_maps(model: ov.Model, size_px: tuple[int, ...]) -> Iterator[Any]:
    pending = [result.input_value(0) for result in model.get_results()]
    seen = set()
    while pending:
        output = pending.pop()
        node = output.get_node()
        if node.get_name() in seen or node.get_type_name() in ("ShapeOf", "Constant"):
            continue
        seen.add(node.get_name())
        if _stride_px(_shape(output), size_px):
            yield output
        else:
            pending.extend(node.input_values())


def _head_outputs(model: ov.Model, size_px: tuple[int, ...], classes: int) -> list[Any] | None:
    maps = list(_last_feature_maps(model, size_px))
    outputs = []
    for stride_px in STRIDES_PX:
        parts = [part for part in maps if _stride_px(_shape(part), size_px) == stride_px]
        if len(parts) == 1 and parts[0].get_node().get_type_name() == "Concat":
            parts = parts[0].get_node().input_values()
        boxes = [part for part in parts if _shape(part)[1] in _BOX_CHANNELS]
        logits = [part for part in parts if _shape(part)[1] == classes]
        if (len(parts), len(boxes), len(logits)) != (2, 1, 1):
            return None
        outputs += boxes + logits
    return outputs


def _free_reshapes(model: ov.Model, size_px: tuple[int, ...]) -> None:
    picture_hw = ops.gather(ops.shape_of(model.get_parameters()[0]), _int64(2, 3), np.int64(0))
    for node in model.get_ordered_ops():
        if node.get_type_name() != "Reshape":
            continue
        before, after = _shape(node.input_value(0)), _shape(node.output(0))
        if _stride_px(before, size_px) and after[-1] == before[2] * before[3]:
            target = _int64(*after[:-1], -1)
        elif stride_px := _stride_px(after, size_px):
            target = ops.concat([_int64(*after[:2]), ops.divide(picture_hw, _int64(stride_px))], 0)
        else:
            continue
        node.input(1).replace_source_output(target.output(0))


def _int64(*values: int) -> Any:
    return ops.constant(np.array(values, np.int64))
