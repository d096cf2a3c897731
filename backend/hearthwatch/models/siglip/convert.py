"""Converts SigLIP 2 base from its maker's safetensors to two OpenVINO graphs, in 16 bits.

Run as `python -m … SOURCE TARGET NAME`, where SOURCE and TARGET are folders.
"""

import shutil
import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hearthwatch.domain.looks import LOOK_PX
from hearthwatch.models.child_process import die_with_parent, lower_priority
from hearthwatch.models.graph_parts import Node, constant, join_heads, op, rearranged, split_heads
from hearthwatch.models.safetensors import open_safetensors
from hearthwatch.models.siglip import files
from hearthwatch.perception.inference.openvino_runtime import ov

WIDTH, HEADS, LAYERS, PATCH_PX = 768, 12, 12, 16
ROWS_AT_ONCE = 8192  # This bounds the memory that converting the vocabulary takes.


class _Tower:
    """Builds the layers of the model's picture side or its text side."""

    def __init__(self, source: Path, side: str) -> None:
        self._tensors, self._side = open_safetensors(source / "model.safetensors"), side

    def tensor(self, name: str) -> NDArray[np.float32]:
        return self._tensors[f"{self._side}.{name}"][1]()

    def linear(self, x: Node, name: str) -> Node:
        return _affine(x, self.tensor(f"{name}.weight"), self.tensor(f"{name}.bias"))

    def norm(self, x: Node, name: str) -> Node:
        scale, shift = (constant(self.tensor(f"{name}.{part}")[None]) for part in ("weight", "bias"))
        return op.mvn(x, [1], True, 1e-6, "inside_sqrt") * scale + shift

    def feed_forward(self, x: Node, name: str) -> Node:
        return self.linear(op.gelu(self.linear(x, f"{name}.fc1"), "tanh"), f"{name}.fc2")

    def encoder(self, x: Node) -> Node:
        x = x + constant(self.tensor("embeddings.position_embedding.weight"))
        for layer in (f"encoder.layers.{number}" for number in range(LAYERS)):
            normed = self.norm(x, f"{layer}.layer_norm1")
            attended = _attention(*(self.linear(normed, f"{layer}.self_attn.{part}_proj") for part in "qkv"))
            x = x + self.linear(attended, f"{layer}.self_attn.out_proj")
            x = x + self.feed_forward(self.norm(x, f"{layer}.layer_norm2"), f"{layer}.mlp")
        return x


def picture_encoder(tower: _Tower) -> ov.Model:
    """Build the graph from a square RGB picture, in bytes, to its embedding."""
    side = LOOK_PX // PATCH_PX
    picture = op.parameter([LOOK_PX, LOOK_PX, 3], np.uint8)
    x = op.convert(picture, "f32") * constant(2 / 255) - constant(1)
    x = rearranged(x, [side, PATCH_PX, side, PATCH_PX, 3], [0, 2, 4, 1, 3], [side * side, -1])
    patches = tower.tensor("embeddings.patch_embedding.weight").reshape(WIDTH, -1)
    x = tower.encoder(_affine(x, patches, tower.tensor("embeddings.patch_embedding.bias")))
    x = tower.norm(x, "post_layernorm")
    # One learnt query attends to every patch, and so pools them.
    weights, biases = (
        np.split(tower.tensor(f"head.attention.in_proj_{part}"), 3) for part in ("weight", "bias")
    )
    inputs = constant(tower.tensor("head.probe")[0]), x, x
    x = tower.linear(_attention(*map(_affine, inputs, weights, biases)), "head.attention.out_proj")
    return ov.Model([x + tower.feed_forward(tower.norm(x, "head.layernorm"), "head.mlp")], [picture])


def text_encoder(tower: _Tower) -> ov.Model:
    """Build the graph from a padded sentence's token embeddings to its own, which its last token holds."""
    tokens = op.parameter([files.TEXT_TOKENS, WIDTH], np.float32)
    last = op.gather(tower.encoder(tokens), [files.TEXT_TOKENS - 1], 0)
    return ov.Model([tower.linear(tower.norm(last, "final_layer_norm"), "head")], [tokens])


def convert(source: Path, target: Path) -> None:
    """Write the files that `files.FILES` names into `target`."""
    text = _Tower(source, "text_model")
    ov.save_model(picture_encoder(_Tower(source, "vision_model")), target / files.PICTURE_ENCODER)
    ov.save_model(text_encoder(text), target / files.TEXT_ENCODER)
    vocabulary = text.tensor("embeddings.token_embedding.weight")
    tokens: Any = np.lib.format.open_memmap(target / files.TOKENS, "w+", np.float16, vocabulary.shape)
    for start in range(0, len(vocabulary), ROWS_AT_ONCE):
        tokens[start : start + ROWS_AT_ONCE] = vocabulary[start : start + ROWS_AT_ONCE]
    tokens.flush()
    shutil.copyfile(source / files.TOKENIZER, target / files.TOKENIZER)


def _affine(x: Node, weight: NDArray[np.float32], bias: NDArray[np.float32]) -> Node:
    return op.matmul(x, constant(weight), False, True) + constant(bias[None])


def _attention(q: Node, k: Node, v: Node) -> Node:
    heads = (split_heads(x, HEADS, WIDTH // HEADS) for x in (q, k, v))
    return join_heads(op.scaled_dot_product_attention(*heads), WIDTH)


if __name__ == "__main__":
    die_with_parent()
    lower_priority()
    convert(Path(sys.argv[1]), Path(sys.argv[2]))
