"""Answers yes/no questions about a picture with SmolVLM2, computing nothing twice."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import PIL.Image
from numpy.typing import NDArray
from tokenizers import Tokenizer

from hearthwatch.models.graph_parts import compiled
from hearthwatch.models.smolvlm.graphs import Floats, image_encoder, language_model
from hearthwatch.models.smolvlm.weights import TOKENIZER_FILE, Weights

# The maker's chat template, for one picture that is not cut into tiles.
BEFORE_PICTURE = "<|im_start|>User:<fake_token_around_image><global-img>"
QUESTION = "<fake_token_around_image>{}<end_of_utterance>\nAssistant:"
QUESTIONS_A_PASS = 12  # Attention grows with the square of a pass's tokens.
MAX_QUESTION_TOKENS = 200  # With the above, it bounds the memory of a pass.
_HIDDEN = -1e9
# With rounded activations, the language model's answers differ between processors by up to 0.3 in log odds.
_EXACT = {"INFERENCE_PRECISION_HINT": "f32", "DYNAMIC_QUANTIZATION_GROUP_SIZE": 0}

KeyValueCache = list[Floats]


class Engine:
    """Runs the model in this process. Blocking, and for one thread at a time.

    It keeps the last picture's keys and values, so further questions about it do not encode it again.
    """

    def __init__(self, folder: Path, *, threads: int) -> None:
        self._weights = Weights(folder)
        self._tokenizer = Tokenizer.from_file(str(folder / TOKENIZER_FILE))
        yes, no = self._spellings("yes"), self._spellings("no")
        self._yes_count = len(yes)
        self._encoder = compiled(image_encoder(self._weights), threads)
        self._decoder = compiled(language_model(self._weights, yes + no), threads, **_EXACT)
        text = self._weights.config.text_config
        nothing = np.zeros((2, text.num_key_value_heads, 0, text.head_dim), np.float32)
        opening = self._embedded(self._tokenizer.encode(BEFORE_PICTURE).ids)
        self._opening = self._extended([nothing] * text.num_hidden_layers, opening)
        self._last: tuple[bytes, KeyValueCache] | None = None

    def log_odds(self, jpeg: bytes, questions: Sequence[str]) -> list[float]:
        """Return ln P(yes)/P(no) for each question. Raises ValueError for a bad picture or question."""
        if self._last is None or self._last[0] != jpeg:
            self._last = jpeg, self._extended(self._opening, self._encoder.infer(self._pixels(jpeg))[0])
        starts = range(0, len(questions), QUESTIONS_A_PASS)
        return [
            odds for at in starts for odds in self._ask(self._last[1], questions[at : at + QUESTIONS_A_PASS])
        ]

    def _ask(self, cache: KeyValueCache, questions: Sequence[str]) -> list[float]:
        """The questions form a prefix tree: a token sees only its ancestors, and shared words run once."""
        nodes: dict[tuple[int, ...], int] = {}
        ends = []
        for question in questions:
            ids = tuple(self._tokenizer.encode(QUESTION.format(question)).ids)
            if len(ids) > MAX_QUESTION_TOKENS:
                raise ValueError(f"a question is longer than {MAX_QUESTION_TOKENS} tokens")
            for length in range(1, len(ids) + 1):
                nodes.setdefault(ids[:length], len(nodes))
            ends.append(nodes[ids])
        visible = np.eye(len(nodes), dtype=bool)
        for path, node in nodes.items():
            visible[node] |= visible[nodes.get(path[:-1], node)]
        logits, _ = self._run(cache, self._embedded([path[-1] for path in nodes]), visible, ends)
        yes, no = (np.logaddexp.reduce(part, axis=1) for part in np.split(logits, [self._yes_count], axis=1))
        return [float(odds) for odds in yes - no]

    def _extended(self, cache: KeyValueCache, embeddings: Floats) -> KeyValueCache:
        return self._run(cache, embeddings, np.tri(len(embeddings), dtype=bool), [0])[1]

    def _run(
        self, cache: KeyValueCache, embeddings: Floats, visible: NDArray[np.bool_], wanted: list[int]
    ) -> tuple[Floats, KeyValueCache]:
        earlier = cache[0].shape[2]
        positions = (earlier + visible.sum(axis=1, keepdims=True) - 1).astype(np.float32)
        mask = np.pad(np.where(visible, 0, _HIDDEN).astype(np.float32), ((0, 0), (earlier, 0)))
        inputs = [embeddings, positions, mask, np.array(wanted, np.int32), *cache]
        logits, *extended = self._decoder.infer(inputs).to_tuple()
        return logits, extended

    def _pixels(self, jpeg: bytes) -> NDArray[np.uint8]:
        size = (self._weights.config.vision_config.image_size,) * 2
        try:
            with PIL.Image.open(io.BytesIO(jpeg), formats=["JPEG"]) as picture:
                picture.draft("RGB", size)  # A large picture is decoded at a fraction of its size.
                return np.array(picture.convert("RGB").resize(size, PIL.Image.Resampling.LANCZOS))
        except (OSError, PIL.Image.DecompressionBombError):
            raise ValueError("the picture is not a readable JPEG") from None

    def _embedded(self, tokens: list[int]) -> Floats:
        return self._weights.floats("token_embd.weight", tokens)

    def _spellings(self, word: str) -> list[int]:
        vocabulary = self._tokenizer.get_vocab()  # In it, Ġ is a leading space.
        return sorted(number for token, number in vocabulary.items() if token.lstrip("Ġ").lower() == word)
