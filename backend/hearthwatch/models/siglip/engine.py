"""Embeds pictures and sentences with a converted SigLIP 2. All of it blocks."""

import threading
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hearthwatch.domain.frames import Image
from hearthwatch.domain.looks import Embeddings
from hearthwatch.models.graph_parts import compiled
from hearthwatch.models.siglip import files


class PictureEncoder:
    """Embeds one picture at a time. It may be shared between threads."""

    def __init__(self, folder: Path, *, threads: int) -> None:
        self._request = compiled(str(folder / files.PICTURE_ENCODER), threads)
        self._lock = threading.Lock()

    def embed(self, bgr: Image) -> Embeddings:
        """Return the embedding, of unit length, of a square picture of `LOOK_PX`."""
        with self._lock:
            return _unit(self._request.infer(np.ascontiguousarray(bgr[..., ::-1]))[0][0])


class SentenceEncoder:
    """Embeds sentences. It takes some 400 MB, so keep it only while it is needed."""

    def __init__(self, folder: Path, *, threads: int) -> None:
        from tokenizers import Tokenizer

        self._tokenizer = Tokenizer.from_file(str(folder / files.TOKENIZER))
        self._tokenizer.enable_truncation(files.TEXT_TOKENS)
        self._tokens = np.load(folder / files.TOKENS, mmap_mode="r")
        # The results are kept and compared with fitted thresholds, so they must not depend on the processor.
        self._request = compiled(str(folder / files.TEXT_ENCODER), threads, INFERENCE_PRECISION_HINT="f32")

    def embed(self, sentences: Sequence[str]) -> Embeddings:
        """Return a row of unit length for each sentence."""
        ids = (
            self._tokenizer.encode(each.lower()).ids for each in sentences
        )  # It was trained on lower case.
        return np.array(
            [_unit(self._request.infer(self._tokens[each].astype(np.float32))[0][0]) for each in ids]
        )


def _unit(vector: Embeddings) -> Embeddings:
    return np.asarray(vector / np.linalg.norm(vector), np.float32)
