"""The files of a converted SmolVLM2, and reading its tensors from them.

llama.cpp and the yes/no engine share the two GGUF files, so the weights are on disk once.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

PROJECTOR_FILE = "mmproj.gguf"
TOKENIZER_FILE = "tokenizer.json"
INDEX_FILE = "index.json"

_Q8_BLOCK = np.dtype([("scale", "<f2"), ("values", "i1", 32)])


class TextConfig(BaseModel):
    """The language model's shape, under the names of its maker's config.json."""

    hidden_size: int
    intermediate_size: int
    head_dim: int
    num_hidden_layers: int
    num_attention_heads: int
    num_key_value_heads: int
    max_position_embeddings: int
    rope_theta: float
    rms_norm_eps: float
    vocab_size: int


class VisionConfig(BaseModel):
    """The image encoder's shape. The defaults are those that config.json leaves out."""

    hidden_size: int
    image_size: int
    patch_size: int
    num_attention_heads: int
    intermediate_size: int = 3072
    num_hidden_layers: int = 12
    layer_norm_eps: float = 1e-6


class ModelConfig(BaseModel):
    """The part of config.json that is needed to run the model."""

    text_config: TextConfig
    vision_config: VisionConfig
    scale_factor: int
    """One image token stands for a square of this many patches a side."""


class TensorLocation(BaseModel):
    """Where a tensor lies in a GGUF file. It is in Q8_0 if quantised, and else in 32-bit floats."""

    file: str
    offset: int
    shape: tuple[int, ...]
    quantised: bool


class Index(BaseModel):
    """Lists the tensors, since the `gguf` package takes seconds to read past a file's vocabulary."""

    config: ModelConfig
    tensors: dict[str, TensorLocation]


class Weights:
    """Reads the tensors of a converted model by their GGUF names."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._index = Index.model_validate_json((folder / INDEX_FILE).read_bytes())
        self.config = self._index.config

    def floats(self, name: str, rows: list[int] | None = None) -> NDArray[np.float32]:
        """Return a tensor, or some of its rows, in 32-bit floats."""
        at = self._index.tensors[name]
        if at.quantised:
            values, scales = self.quantised(name, rows)
            return (values * scales).reshape(len(values), -1)
        whole = np.memmap(self._folder / at.file, np.float32, "r", at.offset, at.shape)
        return np.array(whole if rows is None else whole[rows])

    def quantised(
        self, name: str, rows: list[int] | None = None
    ) -> tuple[NDArray[np.int8], NDArray[np.float32]]:
        """Return a Q8_0 matrix, or some of its rows, as rows × blocks × 32 integers, and their scales."""
        at = self._index.tensors[name]
        shape = (at.shape[0], at.shape[1] // 32)
        whole = np.memmap(self._folder / at.file, _Q8_BLOCK, "r", at.offset, shape)
        blocks = whole if rows is None else whole[rows]
        return np.array(blocks["values"]), np.array(blocks["scale"], np.float32)[..., None]
