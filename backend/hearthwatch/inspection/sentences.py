"""The sentences that the image model compares pictures with, and the scores that follow from them."""

import copy
from collections.abc import Callable, Mapping, Sequence
from statistics import fmean

import numpy as np

from hearthwatch.domain.errors import PromptError
from hearthwatch.domain.looks import Embeddings
from hearthwatch.domain.threats import ANY_CRIME, THREATS
from hearthwatch.llm.prompt_files import PromptFiles
from hearthwatch.llm.sanitise import one_line

SHIPPED_SENTENCES = "v1_original"
ORDINARY = "ordinary"
MAX_SENTENCES, MAX_SENTENCE_CHARS = 300, 200
LOGIT_SCALE = 112.67  # SigLIP 2 learnt to multiply its similarities by this.

Sentences = Mapping[str, tuple[str, ...]]
"""The sentences of each kind of threat, and those of ordinary life."""
SentenceWeights = Mapping[str, Mapping[str, float]]
Embed = Callable[[Sequence[str]], Embeddings]


def load_sentences(files: PromptFiles, version_name: str = SHIPPED_SENTENCES) -> Sentences:
    """Read a prompt version's sentences. A kind that it leaves out is as in the first version. Blocking."""
    sentences: dict[str, tuple[str, ...]] = {}
    for folder, name in (
        (PromptFiles(None), SHIPPED_SENTENCES),
        (files, SHIPPED_SENTENCES),
        (files, version_name),
    ):
        if name in folder.names("sentences", ".txt"):
            sentences |= parse_sentences(folder.text(path := f"sentences/{name}.txt"), path)
    return sentences


def parse_sentences(lines: str, path: str) -> Sentences:
    """Read the text of a sentence file. Raises PromptError."""
    sentences: dict[str, tuple[str, ...]] = {}
    for number, line in enumerate(lines.split("\n"), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        key, _, text = (part.strip() for part in line.partition(":"))
        if (kind := key.lower()) not in (ORDINARY, *THREATS) or not 0 < len(text) <= MAX_SENTENCE_CHARS:
            raise PromptError(
                f"{path}: line {number} must be `ordinary` or a threat such as `fight`, a colon, and a "
                f"sentence of up to {MAX_SENTENCE_CHARS} characters"
            )
        sentences[kind] = tuple(dict.fromkeys((*sentences.get(kind, ()), one_line(text, MAX_SENTENCE_CHARS))))
    if sum(map(len, sentences.values())) > MAX_SENTENCES:
        raise PromptError(f"{path}: has more than {MAX_SENTENCES} sentences")
    return sentences


class SentenceScorer:
    """Scores a picture's embedding for each kind of threat, against ordinary life."""

    def __init__(self, sentences: Sentences, embed: Embed, weights: SentenceWeights) -> None:
        """Blocks while the sentences are embedded."""
        self.sentences, self._embed = sentences, embed
        kinds = np.array([kind for kind, its in sentences.items() for _ in its])
        self.texts = [text for its in sentences.values() for text in its]
        self._embeddings = self._embedded(self.texts)
        self._rows = {kind: kinds == kind for kind in sentences}
        self._rows[ANY_CRIME] = np.array([kind in THREATS and THREATS[kind].is_crime for kind in kinds])
        self.kinds = [kind for kind in self._rows if kind != ORDINARY]
        self._directions = self._directions_of(weights)

    def __getstate__(self) -> dict[str, object]:
        """Leave the model out of a pickle. The copy scores pictures, but cannot be `weighted` anew."""
        return {name: value for name, value in vars(self).items() if name != "_embed"}

    def weighted(self, weights: SentenceWeights) -> "SentenceScorer":
        """Return a scorer of the same sentences with other weights."""
        other = copy.copy(self)
        other._embed, other._directions = self._embed, self._directions_of(weights)
        return other

    def scores(self, embedding: Embeddings) -> dict[str, float]:
        """Return by how much each threat's sentences fit better than the ordinary ones, in logits."""
        logits = self.logits(embedding)
        fitted = {kind: direction @ embedding for kind, direction in self._directions.items()}
        return {
            kind: round(float(self.contrast(logits, kind) + fitted.get(kind, 0)), 2) for kind in self.kinds
        }

    def shows_an_animal(self, embedding: Embeddings) -> bool:
        """Tell whether the sentence that fits best is about an animal."""
        return "animal" in self.texts[int(self.logits(embedding).argmax())].split()

    def logits(self, embeddings: Embeddings) -> Embeddings:
        """Return the similarity to each of `texts`."""
        return np.asarray(LOGIT_SCALE * embeddings @ self._embeddings.T, np.float32)

    def contrast(self, logits: Embeddings, kind: str) -> Embeddings:
        """Return a kind's score without the fitted weights."""
        own, ordinary = (
            np.logaddexp.reduce(logits[..., self._rows[each]], axis=-1) for each in (kind, ORDINARY)
        )
        return np.asarray(own - ordinary)

    def _directions_of(self, weights: SentenceWeights) -> dict[str, Embeddings]:
        """Sum each kind's weighted sentences. One that the prompt no longer has still counts."""
        known = dict(zip(self.texts, self._embeddings, strict=True))
        if others := sorted({text for its in weights.values() for text in its} - known.keys()):
            known |= zip(others, self._embedded(others), strict=True)
        directions = {}
        for kind, its in weights.items():
            centred = np.array(list(its.values())) - fmean(its.values())
            directions[kind] = LOGIT_SCALE * centred @ np.array([known[text] for text in its])
        return directions

    def _embedded(self, texts: Sequence[str]) -> Embeddings:
        """Embed each text plainly and as a camera's, so that a grainy picture is no sign of a crime."""
        both = self._embed([*texts, *(f"cctv footage of {text}" for text in texts)])
        summed = both[: len(texts)] + both[len(texts) :]
        return np.asarray(summed / np.linalg.norm(summed, axis=1, keepdims=True), np.float32)
