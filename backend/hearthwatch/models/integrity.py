"""Tells whether a model file has been cut short, by the length that its own format demands.

It needs no record of the download, so it also judges files that were copied in or converted here.
"""

import json
import math
import mmap
import re
import struct
import zipfile
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

import numpy as np

_GGUF_STRING, _GGUF_ARRAY = 8, 9
_GGUF_SCALAR_BYTES = {0: 1, 1: 1, 2: 2, 3: 2, 4: 4, 5: 4, 6: 4, 7: 1, 10: 8, 11: 8, 12: 8}
_GGUF_ALIGNMENT = 32
_ONNX_GRAPH, _ONNX_OPSET = 7, 8
_WEIGHT_RANGE = re.compile(rb'offset="(\d+)" size="(\d+)"')


def is_cut_short(path: Path) -> bool:
    """Tell whether the file ends before its format says. One that is absent or cannot be judged does not."""
    try:
        states = [each.stat() for each in {path, _weights_of(path)} if each == path or each.exists()]
        return _is_cut_short(path, frozenset((each.st_size, each.st_mtime_ns) for each in states))
    except OSError:
        return False


@lru_cache(maxsize=64)
def _is_cut_short(path: Path, _state: object) -> bool:
    if not path.is_file():
        return False
    if not path.stat().st_size:
        return True
    if path.suffix == ".xml":
        return not _is_whole_openvino(path)
    if path.suffix == ".pt":
        with path.open("rb") as file:
            return file.read(2) == b"PK" and not zipfile.is_zipfile(file)
    if (is_whole := _CHECKS.get(path.suffix)) is None:
        return False
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        try:
            return not is_whole(_Reader(data))
        except (struct.error, ValueError, OverflowError):  # It ends within its header.
            return True
        except KeyError:  # It uses a type that is newer than this code.
            return False


class _Reader:
    def __init__(self, data: mmap.mmap) -> None:
        self.data, self.position = data, 0

    def number(self, layout: str) -> int:
        (value,) = struct.unpack_from(layout, self.data, self.position)
        self.position += struct.calcsize(layout)
        return int(value)

    def varint(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self.number("B")
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        return value

    def skip(self, count: int) -> None:
        self.position += count

    @property
    def is_inside(self) -> bool:
        return self.position <= len(self.data)


def _is_whole_gguf(reader: _Reader) -> bool:
    """The library's reader is not used, because it takes seconds over a model's vocabulary."""
    from gguf import GGML_QUANT_SIZES

    reader.skip(4)
    if reader.number("<I") not in (2, 3):
        return True
    tensors, fields = reader.number("<Q"), reader.number("<Q")
    for _ in range(fields):
        _skip_gguf_value(reader, _GGUF_STRING)
        _skip_gguf_value(reader, reader.number("<I"))
    sizes, end = {int(kind): size for kind, size in GGML_QUANT_SIZES.items()}, 0
    for _ in range(tensors):
        _skip_gguf_value(reader, _GGUF_STRING)
        values = math.prod(reader.number("<Q") for _ in range(reader.number("<I")))
        per_block, block_bytes = sizes[reader.number("<I")]
        end = max(end, reader.number("<Q") + values // per_block * block_bytes)
    reader.skip(-reader.position % _GGUF_ALIGNMENT + end if end else 0)
    return reader.is_inside


def _skip_gguf_value(reader: _Reader, kind: int) -> None:
    if kind == _GGUF_STRING:
        reader.skip(reader.number("<Q"))
    elif kind != _GGUF_ARRAY:
        reader.skip(_GGUF_SCALAR_BYTES[kind])
    else:
        kind, count = reader.number("<I"), reader.number("<Q")
        if kind in _GGUF_SCALAR_BYTES:
            reader.skip(count * _GGUF_SCALAR_BYTES[kind])
        else:
            for _ in range(count):
                _skip_gguf_value(reader, kind)


def _is_whole_onnx(reader: _Reader) -> bool:
    """Walks the outermost fields of the protocol buffer, which are all numbers or have a length."""
    fields = set()
    while reader.position < len(reader.data):
        field, kind = divmod(reader.varint(), 8)
        if not field:  # Zeros are what a power cut leaves of a file's end.
            return False
        fields.add(field)
        reader.skip(reader.varint() * {0: 0, 2: 1}[kind])
    return reader.is_inside and {_ONNX_GRAPH, _ONNX_OPSET} <= fields


def _is_whole_safetensors(reader: _Reader) -> bool:
    length = reader.number("<Q")
    tensors = json.loads(reader.data[8 : 8 + length])
    ends = (tensor["data_offsets"][1] for name, tensor in tensors.items() if name != "__metadata__")
    reader.skip(length + max(ends, default=0))
    return reader.is_inside


def _is_whole_json(reader: _Reader) -> bool:
    return json.loads(reader.data[:]) is not None


def _is_whole_avi(reader: _Reader) -> bool:
    reader.skip(4)
    reader.skip(reader.number("<I"))
    return reader.is_inside


def _is_whole_openvino(path: Path) -> bool:
    graph, weights = path.read_bytes(), _weights_of(path)
    needed = max((int(offset) + int(size) for offset, size in _WEIGHT_RANGE.findall(graph)), default=0)
    return graph.rstrip().endswith(b"</net>") and needed <= (
        weights.stat().st_size if weights.exists() else 0
    )


def _weights_of(path: Path) -> Path:
    return path.with_suffix(".bin") if path.suffix == ".xml" else path


def _is_whole_npy(reader: _Reader) -> bool:
    np.lib.format.read_magic(reader.data)
    shape, _, kind = np.lib.format.read_array_header_1_0(reader.data)
    reader.skip(reader.data.tell() + math.prod(shape) * kind.itemsize)
    return reader.is_inside


_CHECKS: dict[str, Callable[[_Reader], bool]] = {
    ".gguf": _is_whole_gguf,
    ".onnx": _is_whole_onnx,
    ".safetensors": _is_whole_safetensors,
    ".json": _is_whole_json,
    ".npy": _is_whole_npy,
    ".avi": _is_whole_avi,
}
