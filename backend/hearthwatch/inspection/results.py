"""The results of an inspection."""

from collections.abc import Iterable
from typing import Literal

from pydantic import Field, JsonValue, computed_field, model_validator

from hearthwatch.domain.audit import Exchange
from hearthwatch.domain.base import FrozenModel

Answer = dict[str, JsonValue]


class GuardCategory(FrozenModel):
    code: str
    name: str


class GuardResult(FrozenModel):
    """Whether the guard flagged an answer, and for what."""

    status: Literal["safe", "flagged", "unchecked"] = Field(
        "unchecked", description="Only Llama Guard says `safe`. Without a hit, keywords leave it `unchecked`."
    )
    tier: Literal["model", "keywords"] | None = None
    categories: tuple[GuardCategory, ...] = ()
    confidence: float | None = None
    words: tuple[str, ...] = Field((), description="The flagged words, as they stand in the answer.")
    note: str | None = Field(None, description="Why Llama Guard did not check it.")

    @model_validator(mode="before")
    @classmethod
    def _keywords_never_clear(cls, fields: object) -> object:
        """Correct the results that earlier releases stored as safe on keywords alone."""
        if isinstance(fields, dict) and (fields.get("status"), fields.get("tier")) == ("safe", "keywords"):
            return fields | {"status": "unchecked"}
        return fields


class Shown(FrozenModel):
    """A picture that the model saw. An answer names it by `index`."""

    index: int
    source: str
    context: str
    time: str
    offset_s: float | None


class Span(FrozenModel):
    """A finding that holds for a stretch of a video, or for one still."""

    finding: str
    source: str
    picture: int
    start_s: float | None
    end_s: float | None
    confidence: float | None = None
    reasoning: str = ""


class Inspection(FrozenModel):
    """A vision model's answer to one question, with its cost and the guard's result."""

    status: Literal["inspected", "partly_inspected", "not_inspected"]
    problems: tuple[str, ...] = Field((), description="Broken files, and faults of the model.")
    category: str | None = None
    question: str | None = None
    text: str = Field("", description="The answer in words.")
    answer: Answer | None = Field(None, description="A category's answer, in the shape of its schema.")
    findings: tuple[Span, ...] = Field((), description="Frame by frame: what was found, from when to when.")
    pictures: tuple[Shown, ...] = ()
    pictures_left_out: int = Field(0, description="Chosen, but past what the server takes in one request.")
    guard: GuardResult = GuardResult()
    model: str | None = None
    latency_s: float = 0
    prompt_tokens: int | None = None
    completion_tokens: int | None = None
    exchanges: tuple[Exchange, ...] = Field((), exclude=True)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def tokens_per_s(self) -> float | None:
        """Over the whole latency, reading the prompt included."""
        return self.completion_tokens / self.latency_s if self.completion_tokens and self.latency_s else None


def total(counts: Iterable[int | None]) -> int | None:
    """Sum the known counts, or return None if none is known."""
    known = [count for count in counts if count is not None]
    return sum(known) if known else None
