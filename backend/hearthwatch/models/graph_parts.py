"""Small pieces of the transformer graphs that are built here for OpenVINO."""

from typing import Any

import numpy as np

from hearthwatch.perception.inference.openvino_runtime import ov

op: Any = ov.opset13
Node = Any


def constant(values: Any) -> Node:
    """Return a node that holds these values in 32-bit floats."""
    return op.constant(np.array(values, np.float32, order="C"))


def rearranged(x: Node, split: list[int], order: list[int], joined: list[int]) -> Node:
    """Reshape to `split`, transpose to `order`, and reshape to `joined`."""
    return op.reshape(op.transpose(op.reshape(x, split, False), order), joined, False)


def split_heads(x: Node, heads: int, size: int) -> Node:
    """Turn tokens × width into 1 × heads × tokens × size."""
    return op.transpose(op.reshape(x, [1, -1, heads, size], False), [0, 2, 1, 3])


def join_heads(x: Node, width: int) -> Node:
    """Undo `split_heads`."""
    return op.reshape(op.transpose(x, [0, 2, 1, 3]), [-1, width], False)


def compiled(model: ov.Model | str, threads: int, **more: object) -> ov.InferRequest:
    """Compile a graph, or its file, for one request at a time on the processor."""
    config = {"INFERENCE_NUM_THREADS": threads, "NUM_STREAMS": 1, "ENABLE_CPU_PINNING": False}
    return ov.Core().compile_model(model, "CPU", config | more).create_infer_request()
