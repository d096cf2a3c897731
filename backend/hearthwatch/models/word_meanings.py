"""Finds the words of stored captions that mean much the same as a searched word, with MiniLM."""

import asyncio
import logging
import threading
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.errors import InputError
from hearthwatch.models.catalogue import ModelCache
from hearthwatch.store.search.caption_words import has_open_meaning, load_caption_words

SEARCH_MODEL = "minilm"
MIN_SIMILARITY = 0.7  # Words that are merely related, as fire and smoke or boy and girl, lie just under this.
MAX_SIMILAR = 5
_BATCH = 64
_DIMENSIONS = 384

log = logging.getLogger(__name__)


class WordMeanings:
    """Loads the model at the first search that can use it, and embeds each caption word once."""

    def __init__(self, model_cache: ModelCache | None) -> None:
        """Without a cache, or while the model is not in it, no word is like any other."""
        self._model_cache = model_cache
        self._encoder: _Encoder | None = None
        self._words: list[str] = []
        self._vectors = np.empty((0, _DIMENSIONS), np.float32)
        self._lock = threading.Lock()

    async def similar(self, session: AsyncSession, word: str) -> list[str]:
        """Return the closest words that this word's beginning does not find already."""
        cache = self._model_cache
        files = await asyncio.to_thread(cache.installed, SEARCH_MODEL) if cache else None
        if not files or not has_open_meaning(word):
            return []
        vocabulary = await load_caption_words(session)
        try:
            return await asyncio.to_thread(self._nearest, word, vocabulary, files) if vocabulary else []
        except InputError as error:
            log.warning("Captions are searched by their words alone: %s", error)
            self._model_cache = None
            return []

    def _nearest(self, word: str, vocabulary: Sequence[str], files: Sequence[Path]) -> list[str]:
        with self._lock:
            encoder = self._encoder = self._encoder or _Encoder(*files)
            if new := sorted(set(vocabulary).difference(self._words), key=len):
                batches = (encoder.embed(new[start : start + _BATCH]) for start in range(0, len(new), _BATCH))
                self._vectors = np.vstack([self._vectors, *batches])
                self._words += new
            similarity = self._vectors @ encoder.embed_one(word)
            close = sorted(np.flatnonzero(similarity >= MIN_SIMILARITY), key=lambda row: -similarity[row])
            return [self._words[row] for row in close if not self._words[row].startswith(word)][:MAX_SIMILAR]


class _Encoder:
    def __init__(self, tokenizer_file: Path, network_file: Path) -> None:
        from tokenizers import Tokenizer

        from hearthwatch.perception.inference.network import read_model
        from hearthwatch.perception.inference.openvino_runtime import ov

        try:
            self._tokenizer = Tokenizer.from_file(str(tokenizer_file))
        except Exception as error:  # The library has no error class of its own.
            raise InputError(f"{tokenizer_file}: not a readable tokenizer") from error
        self._tokenizer.enable_padding()
        config = {"INFERENCE_NUM_THREADS": 1, "ENABLE_CPU_PINNING": False}
        self._network = ov.Core().compile_model(read_model(network_file), "CPU", config)
        # Every page of a search asks about the same words.
        self.embed_one = lru_cache(maxsize=256)(lambda word: self.embed([word])[0])

    def embed(self, words: Sequence[str]) -> NDArray[np.float32]:
        """Return a unit vector for each word: the mean over its tokens."""
        encoded = self._tokenizer.encode_batch(list(words))
        ids, mask = (
            np.array([each.ids for each in encoded]),
            np.array([each.attention_mask for each in encoded]),
        )
        tokens = self._network({"input_ids": ids, "attention_mask": mask, "token_type_ids": 0 * ids})[0]
        summed = (tokens * mask[..., None]).sum(axis=1)
        return np.asarray(summed / np.linalg.norm(summed, axis=1, keepdims=True), np.float32)
