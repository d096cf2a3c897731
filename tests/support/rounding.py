"""The detector as other processors compute it.

OpenVINO runs in bf16 where the processor has it, which keeps 8 bits of each number. Elsewhere, rounding
the weights to bf16 stands in: that moves boxes and confidences, but leaves the activations in f32.
"""

import functools

import numpy as np

from hearthwatch.perception.detection.factory import load_detector
from hearthwatch.perception.detection.yolo_openvino import OpenVinoYolo
from hearthwatch.perception.inference.network import read_model
from hearthwatch.perception.inference.openvino_runtime import ov
from tests.support.shared import YOLO


def has_bf16():
    return "BF16" in ov.Core().get_property("CPU", "OPTIMIZATION_CAPABILITIES")


@functools.lru_cache(maxsize=2)
def yolo_in(precision):
    """`int8`; `f32`; `bf16`, real or else simulated; or a seed, for one of many ways to round to bf16."""
    if precision == "int8":
        return load_detector(YOLO, threads=1, int8=True)
    model = read_model(YOLO)
    is_real = precision == "f32" or (precision == "bf16" and has_bf16())
    if not is_real:
        round_weights(model, 0 if precision == "bf16" else precision)
    return OpenVinoYolo(model, YOLO, threads=1, cache_dir=None, precision=precision if is_real else "f32")


def round_weights(model, seed):
    """To the nearest bf16 value. A seed above 0 first moves each weight by up to one step."""
    from openvino.passes import ConstantFolding, Manager  # Only now, with its usage statistics off.

    passes, random = Manager(), np.random.default_rng(seed)
    passes.register_pass(ConstantFolding())
    passes.run_passes(model)
    convolutions = [node for node in model.get_ordered_ops() if "Convolution" in node.get_type_name()]
    assert convolutions
    for node in convolutions:
        weights = np.array(node.input_value(1).get_node().get_data(), np.float32)
        moved = weights * (1 + random.uniform(-1, 1, weights.shape) * 2**-8 * (seed > 0)).astype(np.float32)
        bits = moved.view(np.uint32)
        rounded = ((bits + 0x7FFF + (bits >> 16 & 1)) & 0xFFFF0000).astype(np.uint32).view(np.float32)
        node.input(1).replace_source_output(ov.opset13.constant(rounded).output(0))
