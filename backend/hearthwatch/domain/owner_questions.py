"""The yes-or-no questions that the owner has asked of a camera's events, and their answers."""

from typing import Annotated

from pydantic import Field

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.text import Name
from hearthwatch.domain.zones import Region

MAX_OWNER_QUESTIONS = 5  # Each costs model time at every event.


class OwnerQuestion(FrozenModel):
    """A question about each event's picture, and what a yes does."""

    text: Name = Field(examples=["Is the gate open?"])
    tag: Name = Field(description="What a yes adds to the event.", examples=["Gate open"])
    alert: bool = Field(False, description="A yes also sends an alert.")
    threshold: Annotated[float, Field(gt=0, lt=1)] = Field(
        0.7, description="The model's probability of yes from which an answer counts as one."
    )
    region: Region | None = Field(
        None, description="The part of the picture that it is about. A lasting change there asks it too."
    )


class OwnerAnswer(OwnerQuestion):
    """A question as it stood when an event was analysed, with the model's answer."""

    probability: float

    @property
    def is_yes(self) -> bool:
        return self.probability >= self.threshold
