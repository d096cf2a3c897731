"""Converts SmolVLM2 from its maker's safetensors to GGUF, one tensor at a time.

Run as `python -m … SOURCE TARGET NAME`, where SOURCE and TARGET are folders.
"""

import json
import re
import shutil
import sys
from pathlib import Path

import gguf
import numpy as np
from numpy.typing import NDArray

from hearthwatch.models.child_process import die_with_parent, lower_priority
from hearthwatch.models.safetensors import Tensors, open_safetensors
from hearthwatch.models.smolvlm.weights import (
    INDEX_FILE,
    PROJECTOR_FILE,
    TOKENIZER_FILE,
    Index,
    ModelConfig,
    TensorLocation,
    TextConfig,
)

ROWS_AT_ONCE = 1024  # Bounds the memory that quantising takes.
_Q8_0 = gguf.GGMLQuantizationType.Q8_0

_TEXT_NAMES = {
    r"lm_head": "output",
    r"model\.text_model\.embed_tokens": "token_embd",
    r"model\.text_model\.norm": "output_norm",
    r"model\.text_model\.layers\.(\d+)\.input_layernorm": r"blk.\1.attn_norm",
    r"model\.text_model\.layers\.(\d+)\.post_attention_layernorm": r"blk.\1.ffn_norm",
    r"model\.text_model\.layers\.(\d+)\.self_attn\.o_proj": r"blk.\1.attn_output",
    r"model\.text_model\.layers\.(\d+)\.self_attn\.([qkv])_proj": r"blk.\1.attn_\2",
    r"model\.text_model\.layers\.(\d+)\.mlp\.(gate|up|down)_proj": r"blk.\1.ffn_\2",
}
_VISION_NAMES = {
    r"model\.connector\.modality_projection\.proj": "mm.model.fc",
    r"model\.vision_model\.embeddings\.(patch|position)_embedding": r"v.\1_embd",
    r"model\.vision_model\.post_layernorm": "v.post_ln",
    r"model\.vision_model\.encoder\.layers\.(\d+)\.layer_norm([12])": r"v.blk.\1.ln\2",
    r"model\.vision_model\.encoder\.layers\.(\d+)\.self_attn\.(q|k|v|out)_proj": r"v.blk.\1.attn_\2",
    r"model\.vision_model\.encoder\.layers\.(\d+)\.mlp\.fc1": r"v.blk.\1.ffn_up",
    r"model\.vision_model\.encoder\.layers\.(\d+)\.mlp\.fc2": r"v.blk.\1.ffn_down",
}


def convert(source: Path, target: Path, name: str) -> None:
    """Write NAME.gguf, the projector, the tokenizer and the index into `target`."""
    config = ModelConfig.model_validate_json((source / "config.json").read_bytes())
    tensors = open_safetensors(source / "model.safetensors")

    text = gguf.GGUFWriter(target / f"{name}.gguf", "llama")
    text.add_name(name)
    _describe_language_model(text, config.text_config)
    _describe_tokenizer(text, source, config.text_config.vocab_size)
    located = _write(text, _renamed(tensors, _TEXT_NAMES), config)

    vision = gguf.GGUFWriter(target / PROJECTOR_FILE, "clip")
    _describe_projector(vision, config)
    located |= _write(vision, _renamed(tensors, _VISION_NAMES), config)

    shutil.copyfile(source / TOKENIZER_FILE, target / TOKENIZER_FILE)
    (target / INDEX_FILE).write_text(Index(config=config, tensors=located).model_dump_json())


def _renamed(tensors: Tensors, names: dict[str, str]) -> Tensors:
    renamed = {}
    for name, tensor in tensors.items():
        module, _, kind = name.rpartition(".")
        for pattern, replacement in names.items():
            if match := re.fullmatch(pattern, module):
                renamed[f"{match.expand(replacement)}.{kind}"] = tensor
    return renamed


def _write(writer: gguf.GGUFWriter, tensors: Tensors, config: ModelConfig) -> dict[str, TensorLocation]:
    quantised = {name for name, (shape, _) in tensors.items() if len(shape) == 2 and "position" not in name}
    for name, (shape, _) in tensors.items():
        if name in quantised:
            stored = gguf.quant_shape_to_byte_shape(shape, _Q8_0)
            writer.add_tensor_info(name, stored, np.dtype(np.uint8), int(np.prod(stored)), _Q8_0)
        else:
            writer.add_tensor_info(name, shape, np.dtype(np.float32), 4 * int(np.prod(shape)))
    writer.write_header_to_file()
    writer.write_kv_data_to_file()
    writer.write_ti_data_to_file()
    assert writer.fout
    assert writer.path
    (file,), located = writer.fout, {}
    for name, (shape, read) in tensors.items():
        values = read()
        if re.fullmatch(r"blk\.\d+\.attn_[qk]\.weight", name):
            values = _pairs_side_by_side(values, config.text_config.head_dim)
        offset = writer.ggml_pad(file.tell(), writer.data_alignment)
        writer.write_tensor_data(_quantised(values) if name in quantised else values)
        located[name] = TensorLocation(
            file=writer.path.name, offset=offset, shape=shape, quantised=name in quantised
        )
    writer.close()
    return located


def _pairs_side_by_side(rows: NDArray[np.float32], head_dim: int) -> NDArray[np.float32]:
    """llama.cpp rotates neighbouring rows of a head together, where the maker rotates its two halves."""
    order = np.arange(len(rows)).reshape(-1, 2, head_dim // 2).transpose(0, 2, 1)
    return rows[order.ravel()]


def _quantised(rows: NDArray[np.float32]) -> NDArray[np.uint8]:
    starts = range(0, len(rows), ROWS_AT_ONCE)
    return np.concatenate([gguf.quantize(rows[start : start + ROWS_AT_ONCE], _Q8_0) for start in starts])


def _describe_language_model(writer: gguf.GGUFWriter, config: TextConfig) -> None:
    writer.add_file_type(gguf.LlamaFileType.MOSTLY_Q8_0)
    writer.add_vocab_size(config.vocab_size)
    writer.add_context_length(config.max_position_embeddings)
    writer.add_block_count(config.num_hidden_layers)
    writer.add_embedding_length(config.hidden_size)
    writer.add_feed_forward_length(config.intermediate_size)
    writer.add_head_count(config.num_attention_heads)
    writer.add_head_count_kv(config.num_key_value_heads)
    writer.add_layer_norm_rms_eps(config.rms_norm_eps)
    writer.add_rope_dimension_count(config.head_dim)
    writer.add_rope_freq_base(config.rope_theta)


def _describe_tokenizer(writer: gguf.GGUFWriter, source: Path, vocab_size: int) -> None:
    tokenizer = json.loads((source / TOKENIZER_FILE).read_bytes())
    special = {token["content"]: token["id"] for token in tokenizer["added_tokens"]}
    ids = tokenizer["model"]["vocab"] | special
    tokens = [f"[PAD{number}]" for number in range(vocab_size)]
    for token, number in ids.items():
        tokens[number] = token
    writer.add_tokenizer_model("gpt2")
    writer.add_tokenizer_pre("smollm")
    writer.add_token_list(tokens)
    writer.add_token_types(
        [gguf.TokenType.CONTROL if t in special else gguf.TokenType.NORMAL for t in tokens]
    )
    writer.add_token_merges([m if isinstance(m, str) else " ".join(m) for m in tokenizer["model"]["merges"]])
    writer.add_bos_token_id(ids["<|im_start|>"])
    writer.add_eos_token_id(ids["<end_of_utterance>"])
    writer.add_add_bos_token(False)  # The chat template begins with it.
    writer.add_chat_template(json.loads((source / "chat_template.json").read_bytes())["chat_template"])


def _describe_projector(writer: gguf.GGUFWriter, config: ModelConfig) -> None:
    vision = config.vision_config
    writer.add_clip_has_vision_encoder(True)
    writer.add_clip_projector_type(gguf.VisionProjectorType.IDEFICS3)
    writer.add_vision_use_gelu(True)
    writer.add_vision_image_size(vision.image_size)
    writer.add_vision_preproc_image_size(vision.image_size)  # The maker's 2048 would make 17 tiles.
    writer.add_vision_image_mean([0.5] * 3)
    writer.add_vision_image_std([0.5] * 3)
    writer.add_vision_patch_size(vision.patch_size)
    writer.add_vision_block_count(vision.num_hidden_layers)
    writer.add_vision_embedding_length(vision.hidden_size)
    writer.add_vision_feed_forward_length(vision.intermediate_size)
    writer.add_vision_head_count(vision.num_attention_heads)
    writer.add_vision_attention_layernorm_eps(vision.layer_norm_eps)
    writer.add_vision_projection_dim(config.text_config.hidden_size)
    writer.add_vision_projector_scale_factor(config.scale_factor)


if __name__ == "__main__":
    die_with_parent()
    lower_priority()
    convert(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3])
