"""Runs the image model for all cameras, one picture at a time, and says whether it works."""

import hashlib
import logging
import os
import queue
import sys
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path

import numpy as np

from hearthwatch.domain.errors import ModelUnavailableError
from hearthwatch.domain.frames import Image
from hearthwatch.domain.health import ModelStatus
from hearthwatch.domain.looks import LOOK_PX, Embeddings
from hearthwatch.domain.states import ModelState
from hearthwatch.models.child_process import ALARM_NICENESS, spare_cores
from hearthwatch.models.siglip.engine import PictureEncoder, SentenceEncoder
from hearthwatch.perception.detection.watchdog import describe_error

HANG_S = 60.0
RELOAD_EVERY_S = 30.0
MAX_CACHED_SENTENCES = 2000
TEXT_SIDE_KEPT_S = 120  # After a search, since another usually follows.

log = logging.getLogger(__name__)


class ImageModel:
    """Embeds pictures on a thread of its own. Each camera has one picture waiting at most."""

    def __init__(self, name: str, folder: Path, cache_dir: Path) -> None:
        self.name, self._folder, self._cache = name, folder, cache_dir / f"{name}-sentences"
        self._jobs: queue.SimpleQueue[tuple[Image, Future[Embeddings]] | None] = queue.SimpleQueue()
        self._encoder: PictureEncoder | None = None
        self._problem: str | None = None
        self._reload_s = 0.0
        self._busy_since_s: float | None = None
        self._embedding_sentences = threading.Lock()
        self._text_side: SentenceEncoder | None = None
        self._unloading: threading.Timer | None = None
        self.busy_s = 0.0
        threading.Thread(target=self._work, name="image model", daemon=True).start()

    @property
    def status(self) -> ModelStatus:
        since_s = self._busy_since_s
        hangs = since_s is not None and time.monotonic() - since_s > HANG_S
        if problem := f"it has not answered for {HANG_S:.0f} s" if hangs else self._problem:
            return ModelStatus(state=ModelState.DOWN, name=self.name, problem=problem)
        return ModelStatus(state=ModelState.WARM if self._encoder else ModelState.WARMING, name=self.name)

    def submit(self, bgr: Image) -> Future[Embeddings]:
        """Queue a picture. The result raises ModelUnavailableError if the model does not work."""
        result: Future[Embeddings] = Future()
        self._jobs.put((bgr, result))
        return result

    def probe(self) -> None:
        """Load the model, and wait for it to embed a picture. Blocking. Raises ModelUnavailableError."""
        self.submit(np.zeros((LOOK_PX, LOOK_PX, 3), np.uint8)).result()

    def sentence_embeddings(self, sentences: Sequence[str]) -> Embeddings:
        """Embed sentences, which are then kept on disk. Blocking. Raises ModelUnavailableError."""
        with self._embedding_sentences:
            known = {sentence: self._cached(sentence) for sentence in sentences}
            if new := [sentence for sentence, embedding in known.items() if embedding is None]:
                known |= zip(new, self._embed_sentences(new, keeps=False), strict=True)
                with suppress(OSError):  # A cache that cannot be written only costs time at the next start.
                    self._store({sentence: known[sentence] for sentence in new})
            return np.array([known[sentence] for sentence in sentences], np.float32)

    def search_embeddings(self, sentences: Sequence[str]) -> Embeddings:
        """Embed what someone searches for, which is not stored. Blocking. Raises ModelUnavailableError."""
        with self._embedding_sentences:
            return self._embed_sentences(sentences, keeps=True)

    def close(self) -> None:
        self._jobs.put(None)

    def _embed_sentences(self, sentences: Sequence[str], *, keeps: bool) -> Embeddings:
        try:
            encoder = self._text_side or SentenceEncoder(self._folder, threads=spare_cores())
            embeddings = encoder.embed(sentences)
        except Exception as error:  # Runtimes raise errors of every kind.
            raise ModelUnavailableError(f"its text side failed: {describe_error(error)}") from error
        if keeps:
            if self._unloading:
                self._unloading.cancel()
            self._text_side = encoder
            self._unloading = threading.Timer(TEXT_SIDE_KEPT_S, setattr, (self, "_text_side", None))
            self._unloading.daemon = True
            self._unloading.start()
        return embeddings

    def _file(self, sentence: str) -> Path:
        return self._cache / f"{hashlib.sha256(sentence.encode()).hexdigest()[:32]}.npy"

    def _cached(self, sentence: str) -> Embeddings | None:
        with suppress(OSError, ValueError, EOFError):
            return np.asarray(np.load(self._file(sentence)), np.float32)
        return None

    def _store(self, embeddings: dict[str, Embeddings | None]) -> None:
        self._cache.mkdir(parents=True, exist_ok=True)
        for sentence, embedding in embeddings.items():
            np.save(self._file(sentence), np.asarray(embedding))
        for old in sorted(self._cache.iterdir(), key=lambda file: -file.stat().st_mtime)[
            MAX_CACHED_SENTENCES:
        ]:
            old.unlink()

    def _work(self) -> None:
        if sys.platform == "linux":  # There it applies to this thread, and to those that it starts.
            os.nice(ALARM_NICENESS)
        while job := self._jobs.get():
            bgr, result = job
            if result.set_running_or_notify_cancel():
                self._busy_since_s = started_s = time.monotonic()
                try:
                    result.set_result(self._embed(bgr))
                except ModelUnavailableError as error:
                    result.set_exception(error)
                self._busy_since_s, self.busy_s = None, self.busy_s + time.monotonic() - started_s

    def _embed(self, bgr: Image) -> Embeddings:
        if self._problem and time.monotonic() < self._reload_s:
            raise ModelUnavailableError(self._problem)
        try:
            self._encoder = self._encoder or PictureEncoder(self._folder, threads=spare_cores())
            embedding = self._encoder.embed(bgr)
            if not np.isfinite(embedding).all():
                raise ModelUnavailableError("it gives no numbers, so its files may be damaged")
        except Exception as error:  # Runtimes raise errors of every kind.
            if self._problem != (problem := describe_error(error)):
                log.warning("The image model failed: %s", problem)
            self._encoder, self._problem, self._reload_s = None, problem, time.monotonic() + RELOAD_EVERY_S
            raise ModelUnavailableError(problem) from error
        self._problem = None
        return embedding
