"""Turns a convolutional network into one that computes in int8, with OpenVINO alone.

Each channel of an activation has a step of its own, which is folded into the weights that read it. All then
share one range of whole numbers, so that they can be split and joined without being converted.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hearthwatch.perception.inference.network import CompiledModel
from hearthwatch.perception.inference.openvino_runtime import ov

ZERO_POINT = 16  # Of 256 levels, this many lie below zero, where SiLU reaches only -0.28.
MIN_ACTIVATION = -1.2  # An activation that goes lower, as in attention, stays a float.
MAX_ACTIVATION = 32.0  # So does one that goes higher, where 1×1 convolutions make that cheap.
HEADROOM = 1.3  # Real pictures drive a channel further than the samples do.
MIN_RANGE = 0.4  # Of the layer's widest channel, because the samples never excite some channels.
EDGE_STRIDE_PX = 4  # The layers down to here see only edges, of which the samples hold every kind.

_CONVOLUTIONS = ("Convolution", "GroupConvolution")
_REARRANGING = ("Concat", "VariadicSplit", "MaxPool", "Interpolate")  # They work on whole numbers too.

ops = ov.opset13
Channels = NDArray[np.float64]
_Key = tuple[str, int]


class _Statistics(NamedTuple):
    low: Channels
    high: Channels
    mean: Channels
    sees_edges: bool


class _Levels(NamedTuple):
    """What one level of a quantized activation is worth, and its mean value, for each channel."""

    step: Channels
    mean: Channels


def is_quantized(model: ov.Model) -> bool:
    """Tell whether a model computes in whole numbers already."""
    return any(node.get_type_name() == "FakeQuantize" for node in model.get_ops())


def quantize(original: ov.Model, samples: Iterable[NDArray[np.float32]]) -> ov.Model:
    """Return an int8 copy of a model that takes pictures from 0 to 1. Ranges are measured on the samples."""
    from openvino._offline_transformations import apply_moc_transformations

    model = original.clone()
    apply_moc_transformations(model, cf=True)  # It makes weights plain constants, and SiLU one node.
    statistics = _measure(model, samples)
    levels: dict[_Key, _Levels] = {}
    for node in model.get_ordered_ops():
        kind = node.get_type_name()
        whole = [port for port in node.inputs() if _key(port.get_source_output()) in levels]
        given = [levels[_key(port.get_source_output())] for port in whole]
        if kind in _REARRANGING and whole and len(whole) == len(_activations(node)):
            levels |= _rearranged(node, given)
        elif kind in _CONVOLUTIONS and whole:
            _quantize_weights(node, given[0])
        elif kind != "ShapeOf":
            for port, (step, _) in zip(whole, given, strict=True):
                port.replace_source_output(ops.multiply(port.get_source_output(), _planes(step)).output(0))
        for output in node.outputs():
            seen = statistics.get(_key(output))
            if seen and not _stays_float(output, seen):
                levels |= _quantize_activation(output, seen)
    model.validate_nodes_and_infer_types()
    return model


def _key(output: Any) -> _Key:
    return output.get_node().get_name(), output.get_index()


def _planes(values: Channels) -> Any:
    return ops.constant(values.astype(np.float32).reshape(1, -1, 1, 1))


def _activations(node: Any) -> list[Any]:
    return list(node.input_values()[: None if node.get_type_name() == "Concat" else 1])


def _origins(output: Any) -> Iterator[Any]:
    """Yield the outputs in which an activation's values are computed."""
    node = output.get_node()
    if node.get_type_name() not in _REARRANGING:
        yield output
        return
    for part in _activations(node):
        yield from _origins(part)


def _measure(model: ov.Model, samples: Iterable[NDArray[np.float32]]) -> dict[_Key, _Statistics]:
    convolutions = [node for node in model.get_ordered_ops() if node.get_type_name() in _CONVOLUTIONS]
    origins = {_key(origin): origin for node in convolutions for origin in _origins(node.input_value(0))}
    reductions, axes = (ops.reduce_min, ops.reduce_max, ops.reduce_mean), ops.constant(np.array([2, 3]))
    joined = [ops.concat([reduce(each, axes) for each in origins.values()], 1) for reduce in reductions]
    probe = ov.Model(joined, model.get_parameters()).clone()
    network = CompiledModel(probe, threads=1, concurrency=1, cache_dir=None, precision="f32")
    rows = []
    for sample in samples:
        with network.outputs(sample) as outputs:
            rows.append(np.array(outputs, np.float64))
    lows, highs, means = np.array(rows).swapaxes(0, 1)
    ends = np.cumsum([each.get_partial_shape()[1].get_length() for each in origins.values()])
    parts = np.split(np.array([lows.min(axis=0), highs.max(axis=0), means.mean(axis=0)]), ends[:-1], axis=1)
    at_edges = _edge_layers(model)
    return {
        key: _Statistics(low, high, mean, key[0] in at_edges)
        for key, (low, high, mean) in zip(origins, parts, strict=True)
    }


def _edge_layers(model: ov.Model) -> set[str]:
    """Name the nodes that come before the picture is shrunk beyond `EDGE_STRIDE_PX`."""
    strides_px: dict[str, int] = {}
    for node in model.get_ordered_ops():
        before = max((strides_px[each.get_node().get_name()] for each in node.input_values()), default=1)
        is_convolution = node.get_type_name() in _CONVOLUTIONS
        strides_px[node.get_name()] = before * (node.get_attributes()["strides"][0] if is_convolution else 1)
    return {name for name, stride_px in strides_px.items() if stride_px <= EDGE_STRIDE_PX}


def _stays_float(output: Any, seen: _Statistics) -> bool:
    readers = [port.get_node() for port in output.get_target_inputs()]
    is_cheap = all(
        each.get_type_name() == "Convolution" and list(each.input_value(1).get_shape())[2:] == [1, 1]
        for each in readers
    )
    return bool(seen.low.min() < MIN_ACTIVATION or (is_cheap and seen.high.max() > MAX_ACTIVATION))


def _quantize_activation(output: Any, seen: _Statistics) -> dict[_Key, _Levels]:
    if output.get_node().get_type_name() == "Parameter":
        zero, step = 0, np.full(len(seen.high), 1 / 255)
    else:
        high = seen.high if seen.sees_edges else np.maximum(seen.high, MIN_RANGE * seen.high.max()) * HEADROOM
        zero, step = ZERO_POINT, np.maximum(high / (255 - ZERO_POINT), -seen.low / ZERO_POINT).clip(1e-6)
        # Coarse steps come out the same on all processors, though their sums differ in the last digits.
        step = 2 ** (np.ceil(np.log2(step) * 8) / 8)
    readers = output.get_target_inputs()
    limits = (-zero, 255 - zero)
    quantized = ops.fake_quantize(
        output,
        *(_planes(step * limit) for limit in limits),
        *(ops.constant(np.float32(limit)) for limit in limits),
        levels=256,
    ).output(0)
    for reader in readers:
        reader.replace_source_output(quantized)
    return {_key(quantized): _Levels(step, seen.mean)}


def _rearranged(node: Any, given: list[_Levels]) -> dict[_Key, _Levels]:
    ends = np.cumsum([output.get_partial_shape()[1].get_length() for output in node.outputs()])
    is_split = node.get_type_name() == "VariadicSplit"
    parts = np.split(np.concatenate(given, axis=1), ends[:-1] if is_split else [], axis=1)
    return {_key(output): _Levels(*part) for output, part in zip(node.outputs(), parts, strict=False)}


def _quantize_weights(node: Any, given: _Levels) -> None:
    """Round a convolution's weights, and take the mean error that this makes out of its result."""
    original = node.input_value(1).get_node().get_data()
    by_input = (-1, original.shape[-3], 1, 1) if original.ndim == 4 else (-1, 1, original.shape[-3], 1, 1)
    weights = original * given.step.reshape(by_input)
    # Without VNNI, two products are summed in 16 bits, which bright pixels would overflow.
    reads_pixels = node.input_value(0).get_node().input_value(0).get_node().get_type_name() == "Parameter"
    step = np.abs(weights).max(axis=(-3, -2, -1), keepdims=True).clip(1e-12) / (63 if reads_pixels else 127)
    rounded = np.round(weights / step)
    whole = ops.convert(ops.constant(rounded.astype(np.int8)), np.float32)
    node.input(1).replace_source_output(ops.multiply(whole, ops.constant(step.astype(np.float32))).output(0))
    error = ((rounded * step - weights) * (given.mean / given.step).reshape(by_input)).sum(axis=(-3, -2, -1))
    for reader in node.output(0).get_target_inputs():
        bias = reader.get_node().input(1) if reader.get_node().get_type_name() == "Add" else None
        if bias and (constant := bias.get_source_output().get_node()).get_type_name() == "Constant":
            bias.replace_source_output(_planes(constant.get_data().ravel() - error.ravel()).output(0))
