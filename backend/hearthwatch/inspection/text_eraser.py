"""Takes captions and signs out of a window, because a small model judges them in place of the people."""

from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path

from hearthwatch.domain.errors import ModelMissingError
from hearthwatch.perception.enrichment.ocr import OcrEngine
from hearthwatch.video.images import decode_image, encode_jpeg


class TextEraser:
    """Paints over the text in a picture. It blocks, and loads its model at the first use."""

    def __init__(self, text_models: Callable[[], Sequence[Path]], cache_dir: Path | None) -> None:
        self._text_models, self._cache_dir = text_models, cache_dir

    def erase(self, jpeg: bytes, name: str) -> bytes:
        """Return the picture without its text. Raises MediaError, whose message calls it `name`."""
        bgr = decode_image(jpeg, name)
        try:
            erased = self._ocr.erase(bgr)
        except ModelMissingError:  # Health names it. A picture with its text is better than none.
            return jpeg
        return jpeg if erased is bgr else encode_jpeg(erased)

    @cached_property
    def _ocr(self) -> OcrEngine:
        return OcrEngine(self._text_models(), threads=1, cache_dir=self._cache_dir)
