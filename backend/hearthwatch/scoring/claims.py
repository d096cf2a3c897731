"""Checks a model's caption or summary for rambling and for crimes that the evidence does not show."""

import re
from collections.abc import Iterable

from hearthwatch.domain.risk import Evidence
from hearthwatch.domain.threats import codes_by_topic

_HEDGED = re.compile(
    r"\b(?:no|not|nor|never|without|nothing|nobody|possibl[ey]|perhaps|may|might|could|whether)\b|n['’]t\b",
    re.I,
)
_PHRASE_WORDS = 3
_MAX_REPEATED = 0.3  # Of a text's three-word phrases.


def is_fit_to_show(text: str, evidence: Iterable[Evidence], *, max_chars: int) -> bool:
    """Tell whether a text is short, does not repeat itself, and claims no crime that the evidence lacks."""
    words = re.findall(r"\w+", text.casefold())
    phrases = list(zip(*(words[skip:] for skip in range(_PHRASE_WORDS)), strict=False))
    if not words or len(text) > max_chars or len(set(phrases)) < (1 - _MAX_REPEATED) * len(phrases):
        return False
    held = {line.code for line in evidence}
    asserted = assertions(text)
    return all(
        held & codes or not re.search(rf"\b(?:{topic.claim})\b", asserted, re.IGNORECASE)
        for topic, codes in codes_by_topic().items()
    )


def assertions(text: str) -> str:
    """Return the clauses that state something as fact, without a negation or a word such as "perhaps"."""
    return ". ".join(clause for clause in re.split(r"[.;!?]|\bbut\b", text) if not _HEDGED.search(clause))
