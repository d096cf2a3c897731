"""What a vision model is asked about an event, and what it answers."""

from collections.abc import Iterator
from datetime import datetime
from typing import Annotated

from pydantic import Field, WithJsonSchema
from typing_extensions import TypeAliasType

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.signals import COURIER, NOBODY, PARCEL
from hearthwatch.domain.threats import THREATS

MAX_WINDOW_FAILURES = 3
CLEAR = 3.0  # An answer of this strength is a clear yes.

PERSON, EMERGENCY, CONTROL = "person", "emergency", "control"
_NO_LONGER_ASKED = ("face_hidden", "leaves_parcel")
OBSERVATIONS = (*THREATS, COURIER, PARCEL, PERSON, EMERGENCY, CONTROL, NOBODY, *_NO_LONGER_ASKED)

Observation = TypeAliasType(
    "Observation", Annotated[str, WithJsonSchema({"type": "string", "enum": list(OBSERVATIONS)})]
)
"""What a question is about: a kind of threat, or a circumstance."""


class WindowAnswer(FrozenModel):
    """The answer to one question about one window."""

    observation: Observation
    question: str
    log_odds: float
    strength: float
    """How far above harmless scenes the answer lies, in their standard deviations."""
    shift: float = Field(0, description="Earlier releases took this off the strength.")
    model: str | None = Field(None, description="Null for the window's only model.")
    measured: bool | None = Field(None, description="This question has a calibration for this model.")


class WindowResult(FrozenModel):
    """All that the vision model said about one window, or why it said nothing."""

    picture: str
    """The name of the window's grid among the event's media."""
    at: datetime
    model: str | None = None
    measured: bool = False
    """Every model that answered has a calibration for every question that it was asked."""
    walking: bool = Field(False, description="Only earlier releases set this.")
    is_needed: bool = Field(True, description="False if the cheaper sources left no doubt to ask about.")
    answers: tuple[WindowAnswer, ...] = ()
    latency_s: float = 0
    failure: str | None = None
    failures: int = 0
    """Counts unusable replies, but no outage."""

    @property
    def is_settled(self) -> bool:
        """Asking again would bring nothing new."""
        return self.failure is None or self.failures >= MAX_WINDOW_FAILURES

    @property
    def agrees_with_anything(self) -> bool:
        """Whether a model said yes to the control question, whose true answer is no."""
        return any(each.observation == CONTROL and each.log_odds > 0 for each in self.answers)

    def strengths(self) -> Iterator[tuple[bool, dict[str, float]]]:
        """Yield each model's strengths by observation, with whether all of them are measured."""
        for model in dict.fromkeys(each.model for each in self.answers):
            own = [each for each in self.answers if each.model == model]
            is_measured = all(self.measured if each.measured is None else each.measured for each in own)
            yield is_measured, {each.observation: each.strength - each.shift for each in own}
