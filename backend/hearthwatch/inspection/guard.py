"""Checks a model's answer: by Llama Guard 3 where there is one, and by keywords. It only ever flags."""

import asyncio
import re
from collections.abc import Mapping, Sequence
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from hearthwatch.domain.errors import ModelError, PromptError, UnusableReplyError
from hearthwatch.inspection.questions import read_entry
from hearthwatch.inspection.results import GuardCategory, GuardResult
from hearthwatch.inspection.word_forms import forms_of
from hearthwatch.llm.client import ModelClient
from hearthwatch.llm.jinja_sandbox import render
from hearthwatch.llm.prompt_files import PromptFiles
from hearthwatch.llm.sanitise import one_line, without_control_tokens

CHUNK_CHARS = 8000  # With the policy, within a context of 4,096 tokens.
MAX_REPLY_TOKENS = 32
OWN_WORDS = GuardCategory(code="own", name="Your flagged words")

_CLAUSE_ENDS = re.compile(
    r"[.;:!?\n]|\b(?:but|however|while|although|yet|then|and (?:is|he|she|they|an?))\b", re.I
)
_DENIED_BEFORE = re.compile(r"\b(?:no|not|none|nor|neither|nobody|nothing|never|without)\b|n['’]t\b", re.I)
_DENIED_AFTER = re.compile(
    r"\W*(?:none\b|no\W*$|(?:is|are|was|were) (?:not (?:vis|pres|seen|detec)|absent))", re.I
)

Phrase = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]


class GuardOptions(BaseModel):
    """The owner's part of the `guard` section in `config.json`."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    enabled: bool
    words: list[Phrase] = Field([], max_length=500, description="Flagged wherever an answer holds them.")
    own_categories: list[Phrase] = Field([], max_length=20, description="Given to Llama Guard from S16 on.")


class _Policy(GuardOptions):
    categories: list[Phrase]
    keywords: dict[str, list[Phrase]]

    @property
    def names(self) -> dict[str, str]:
        return {f"S{n}": name for n, name in enumerate([*self.categories, *self.own_categories], start=1)}


class Guard:
    """Flags unsafe answers. By default it is on if it has a Llama Guard server."""

    def __init__(self, files: PromptFiles, client: ModelClient | None = None) -> None:
        self._files = files
        self.client = client

    def options(self) -> GuardOptions:
        return GuardOptions.model_validate(self._policy().model_dump(include=set(GuardOptions.model_fields)))

    def change(self, options: GuardOptions) -> None:
        self._files.change_config("guard", options.model_dump(exclude_unset=True))

    async def check(self, question: str, answer: str, *, enabled: bool | None = None) -> GuardResult:
        """Check an answer. `enabled` overrides the owner's switch for this call. Never raises."""
        try:
            policy = await asyncio.to_thread(self._policy)
        except PromptError as error:
            return GuardResult(note=str(error))
        if not (policy.enabled if enabled is None else enabled) or not answer.strip():
            return GuardResult()
        by_words = await asyncio.to_thread(_by_keywords, answer, policy)
        if self.client is None:
            return by_words
        try:
            by_model = await self._by_model(self.client, question, answer, policy.names)
        except (ModelError, PromptError) as error:
            return by_words.model_copy(update={"note": str(error)})
        if by_model.status == "safe" and by_words.status == "flagged":
            return by_words
        both = tuple(dict.fromkeys((*by_model.categories, *by_words.categories)))
        return by_model.model_copy(update={"words": by_words.words, "categories": both})

    def _policy(self) -> _Policy:
        return read_entry(
            _Policy, {"enabled": self.client is not None} | self._files.config("guard"), "guard"
        )

    async def _by_model(
        self, client: ModelClient, question: str, answer: str, names: Mapping[str, str]
    ) -> GuardResult:
        """Ask Llama Guard with a raw prompt, because its chat template allows no custom categories."""
        source = await asyncio.to_thread(self._files.text, "user/guard.md")
        categories = [f"{code}: {one_line(name, 200)}" for code, name in names.items()]
        for start in range(0, len(answer), CHUNK_CHARS):
            part = without_control_tokens(answer[start : start + CHUNK_CHARS])
            values = {"categories": categories, "question": one_line(question, 1000), "answer": part}
            completion = await client.continue_text(render(source, values, "user/guard.md"), MAX_REPLY_TOKENS)
            verdict = re.match(r"\W*(safe|unsafe)\b", completion.text, re.IGNORECASE)
            if verdict is None:
                raise UnusableReplyError("The guard model answered neither safe nor unsafe")
            if verdict.group(1).lower() == "unsafe":
                codes = re.findall(r"\bS\d{1,2}\b", completion.text)
                found = _named(codes, names)
                return GuardResult(
                    status="flagged", tier="model", categories=found, confidence=completion.confidence
                )
        return GuardResult(status="safe", tier="model", confidence=completion.confidence)


def _named(codes: Sequence[str], names: Mapping[str, str]) -> tuple[GuardCategory, ...]:
    names = {**names, OWN_WORDS.code: OWN_WORDS.name}
    return tuple(GuardCategory(code=code, name=names.get(code, code)) for code in dict.fromkeys(codes))


def _by_keywords(answer: str, policy: _Policy) -> GuardResult:
    """Flag the listed words. No list is complete, so an answer without them is unchecked, and not safe."""
    hits = [
        (code, match.group())
        for code, phrases in {**policy.keywords, OWN_WORDS.code: policy.words}.items()
        if phrases
        for match in _pattern(phrases).finditer(answer)
        if not _is_denied(match)
    ]
    return GuardResult(
        status="flagged" if hits else "unchecked",
        tier="keywords",
        categories=_named([code for code, _ in hits], policy.names),
        words=tuple(dict.fromkeys(word for _, word in hits)),
    )


def _pattern(phrases: Sequence[str]) -> re.Pattern[str]:
    """Compile a pattern that matches the phrases as whole words, in any of their forms."""

    def any_form(word: str) -> str:
        return f"(?:{'|'.join(map(re.escape, sorted(forms_of(word))))})"

    longest_first = sorted(phrases, key=len, reverse=True)
    either = "|".join(r"[\s-]+".join(map(any_form, phrase.split())) for phrase in longest_first)
    return re.compile(rf"(?<![a-z])(?:{either})s?(?![a-z])", re.IGNORECASE)


def _is_denied(match: re.Match[str]) -> bool:
    """Return whether the match is negated, as in "no nudity, weapons or violence"."""
    before = _CLAUSE_ENDS.split(match.string[max(match.start() - 100, 0) : match.start()])[-1]
    after = match.string[match.end() : match.end() + 40].partition("\n")[0]
    return bool(_DENIED_BEFORE.search(before) or _DENIED_AFTER.match(after))
