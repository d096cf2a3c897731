"""Reads a safetensors file one tensor at a time, without PyTorch."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Tensors = dict[str, tuple[tuple[int, ...], Callable[[], NDArray[np.float32]]]]
"""Each tensor's shape, and a function that reads it."""


def open_safetensors(path: Path) -> Tensors:
    """List a file's tensors. Each is mapped by itself, so that its pages are given back after its use."""
    with path.open("rb") as file:
        header = json.loads(file.read(int.from_bytes(file.read(8), "little")))
        start = file.tell()
    header.pop("__metadata__", None)
    tensors: Tensors = {}
    for name, about in header.items():
        if about["dtype"] != "F32":
            raise ValueError(f"{name} is in {about['dtype']}, and not in F32")
        shape, offset = tuple(about["shape"]), start + about["data_offsets"][0]
        tensors[name] = shape, partial(_mapped, path, offset, shape)
    return tensors


def _mapped(path: Path, offset: int, shape: tuple[int, ...]) -> NDArray[np.float32]:
    return np.asarray(np.memmap(path, np.float32, "r", offset, shape))
