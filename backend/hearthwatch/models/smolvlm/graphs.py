"""SmolVLM2's image encoder (SigLIP) and language model (Llama) as OpenVINO graphs."""

import numpy as np
from numpy.typing import NDArray

from hearthwatch.models.graph_parts import Node, constant, join_heads, op, rearranged, split_heads
from hearthwatch.models.smolvlm.weights import Weights
from hearthwatch.perception.inference.openvino_runtime import ov

Floats = NDArray[np.float32]


def image_encoder(weights: Weights) -> ov.Model:
    """Build the graph from a square RGB picture, in bytes, to its image tokens' embeddings."""
    config, merged = weights.config.vision_config, weights.config.scale_factor
    patch, width, heads = config.patch_size, config.hidden_size, config.num_attention_heads
    side_px, side = config.image_size, config.image_size // patch

    def linear(x: Node, name: str) -> Node:
        return _times(x, weights, name) + constant(weights.floats(f"{name}.bias")[None])

    def norm(x: Node, name: str) -> Node:
        scale, shift = (constant(weights.floats(f"{name}.{part}")[None]) for part in ("weight", "bias"))
        return op.mvn(x, [1], True, config.layer_norm_eps, "inside_sqrt") * scale + shift

    picture = op.parameter([side_px, side_px, 3], np.uint8)
    x = op.convert(picture, "f32") * constant(2 / 255) - constant(1)
    x = rearranged(x, [side, patch, side, patch, 3], [0, 2, 4, 1, 3], [side * side, -1])
    x = op.matmul(x, constant(weights.floats("v.patch_embd.weight").reshape(width, -1)), False, True)
    x = x + constant(weights.floats("v.patch_embd.bias") + weights.floats("v.position_embd.weight"))
    for block in (f"v.blk.{number}" for number in range(config.num_hidden_layers)):
        normed = norm(x, f"{block}.ln1")
        q, k, v = (
            split_heads(linear(normed, f"{block}.attn_{part}"), heads, width // heads) for part in "qkv"
        )
        x = x + linear(join_heads(op.scaled_dot_product_attention(q, k, v), width), f"{block}.attn_out")
        hidden = op.gelu(linear(norm(x, f"{block}.ln2"), f"{block}.ffn_up"), "tanh")
        x = x + linear(hidden, f"{block}.ffn_down")
    x, tokens = norm(x, "v.post_ln"), side // merged
    x = rearranged(x, [tokens, merged, tokens, -1], [0, 2, 1, 3], [tokens * tokens, -1])
    return ov.Model([_times(x, weights, "mm.model.fc")], [picture])


def language_model(weights: Weights, answer_tokens: list[int]) -> ov.Model:
    """Build one pass of the language model over new tokens, which attend to earlier ones.

    Inputs: the new tokens' embeddings and positions; an additive mask, new by earlier and new; the indexes
    of the tokens whose successor is wanted; and the earlier keys and values, one input a layer.
    Outputs: the logits of `answer_tokens` after each wanted token, then each layer's keys and values.
    """
    config = weights.config.text_config
    width, size, groups = config.hidden_size, config.head_dim, config.num_key_value_heads
    heads = config.num_attention_heads

    def norm(x: Node, name: str) -> Node:
        mean_square = op.reduce_mean(x * x, [1], True) + constant(config.rms_norm_eps)
        return x / op.sqrt(mean_square) * constant(weights.floats(f"{name}.weight")[None])

    def linear(x: Node, name: str) -> Node:
        return _times(x, weights, name)

    embeddings, positions = op.parameter([-1, width], np.float32), op.parameter([-1, 1], np.float32)
    mask, wanted = op.parameter([-1, -1], np.float32), op.parameter([-1], np.int32)
    earlier = [op.parameter([2, groups, -1, size], np.float32) for _ in range(config.num_hidden_layers)]
    angles = positions * constant(np.tile(config.rope_theta ** -(np.arange(0, size, 2) / size), 2)[None])
    cos, sin = op.cos(angles), op.sin(angles) * constant(np.repeat([-1, 1], size // 2)[None])

    def rotated(x: Node, name: str, count: int) -> Node:
        # GGUF has the rows that rotate together side by side. As a head's two halves, they are faster.
        rows = np.arange(count * size).reshape(count, size // 2, 2).swapaxes(1, 2).ravel().tolist()
        x = split_heads(_times(x, weights, name, rows), count, size)
        return x * cos + op.concat(op.split(x, 3, 2).outputs()[::-1], 3) * sin

    x, caches = embeddings, []
    for number, past in enumerate(earlier):
        block = f"blk.{number}"
        normed = norm(x, f"{block}.attn_norm")
        k = rotated(normed, f"{block}.attn_k", groups)
        v = split_heads(linear(normed, f"{block}.attn_v"), groups, size)
        caches.append(op.concat([past, op.concat([k, v], 0)], 2))
        k, v = op.split(caches[-1], 0, 2).outputs()
        # The heads that share keys are stacked as rows, so that the keys need no copies.
        q = op.reshape(rotated(normed, f"{block}.attn_q", heads), [1, groups, -1, size], False)
        scores = op.matmul(q * constant(size**-0.5), k, False, True) + op.tile(mask, [heads // groups, 1])
        attended = op.reshape(op.matmul(op.softmax(scores, 3), v, False, False), [1, heads, -1, size], False)
        x = x + linear(join_heads(attended, width), f"{block}.attn_output")
        if past is earlier[-1]:
            x = op.gather(x, wanted, 0)
        normed = norm(x, f"{block}.ffn_norm")
        hidden = op.swish(linear(normed, f"{block}.ffn_gate")) * linear(normed, f"{block}.ffn_up")
        x = x + linear(hidden, f"{block}.ffn_down")
    logits = _times(norm(x, "output_norm"), weights, "output", answer_tokens)
    return ov.Model([logits, *caches], [embeddings, positions, mask, wanted, *earlier])


def _times(x: Node, weights: Weights, name: str, rows: list[int] | None = None) -> Node:
    """OpenVINO knows this pattern, and keeps the matrix in 8 bits."""
    values, scales = weights.quantised(f"{name}.weight", rows)
    matrix = op.convert(op.constant(values), "f32") * op.constant(scales)
    return op.matmul(x, op.reshape(matrix, [len(values), values[0].size], False), False, True)
