"""A score, its level, and the lines that it is the sum of."""

from dataclasses import dataclass
from enum import StrEnum


class Level(StrEnum):
    """The risk level, which always follows from the score."""

    LOW = "low"
    MEDIUM = "medium"
    HIGH = "high"
    CRITICAL = "critical"

    @classmethod
    def of(cls, score: int) -> "Level":
        return next((level for level in reversed(cls) if score >= level.lowest_score), cls.LOW)

    @property
    def lowest_score(self) -> int:
        return _LOWEST_SCORES[self]

    @property
    def is_alarming(self) -> bool:
        return self in (Level.HIGH, Level.CRITICAL)

    @property
    def usual_share(self) -> float:
        """The share of a normal day's events that should have this level."""
        return _USUAL_SHARES[self]


_LOWEST_SCORES = {Level.LOW: 0, Level.MEDIUM: 30, Level.HIGH: 60, Level.CRITICAL: 85}
_USUAL_SHARES = {Level.LOW: 0.80, Level.MEDIUM: 0.15, Level.HIGH: 0.04, Level.CRITICAL: 0.01}


class ScorePolicy(StrEnum):
    """How far the language model's score may move the evidence score."""

    BOUNDED = "bounded"
    LLM = "llm"
    EVIDENCE = "evidence"


@dataclass(frozen=True, slots=True)
class Evidence:
    """One named reason for a score, with the points that it adds or takes."""

    code: str
    points: int
    text: str
    picture: str | None = None
    """The name of the window, among the event's media, on which a vision model's answer rests."""
    at_s: float | None = None
    """When it can be seen, in seconds since the event began. A circumstance, such as the hour, has none."""
    similar_events: tuple[int, ...] = ()
    """The ids of the events that the line compares this one with."""


@dataclass(frozen=True, slots=True)
class Verdict:
    """A language model's score, summary and reasoning for a batch."""

    risk_score: int
    summary: str
    reasoning: str

    @property
    def risk_level(self) -> Level:
        return Level.of(self.risk_score)
