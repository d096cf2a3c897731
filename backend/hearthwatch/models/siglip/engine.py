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


def embed_sentences(folder: Path, sentences: Sequence[str], *, threads: int) -> Embeddings:
    """Return a row of unit length for each sentence. The text side takes memory only during this call."""
    from tokenizers import Tokenizer

    tokenizer = Tokenizer.from_file(str(folder / files.TOKENIZER))
    tokenizer.enable_truncation(files.TEXT_TOKENS)
    tokens = np.load(folder / files.TOKENS, mmap_mode="r")
    # The results are kept and compared with fitted thresholds, so they must not depend on the processor.
    request = compiled(str(folder / files.TEXT_ENCODER), threads, INFERENCE_PRECISION_HINT="f32")
    # The model was trained on lower case.
    inputs = (tokens[tokenizer.encode(sentence.lower()).ids].astype(np.float32) for sentence in sentences)
    return np.array([_unit(request.infer(each)[0][0]) for each in inputs])


def _unit(vector: Embeddings) -> Embeddings:
    return np.asarray(vector / np.linalg.norm(vector), np.float32)
