"""An experiment tries a candidate prompt or model against the live one, on the household's own events."""

import hashlib
from datetime import datetime
from enum import StrEnum
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, ConfigDict, Field, computed_field
from pydantic.dataclasses import dataclass

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.risk import Level
from hearthwatch.domain.text import Name

Version = Annotated[int, Field(ge=1, le=9999)]
Share = Annotated[float, Field(ge=0, le=1, allow_inf_nan=False)]
Side = Literal["control", "candidate"]
Action = Literal["start", "share", "stop", "switch_off", "finish", "promote", "roll_back", "add_version"]


def _server_address(url: str) -> str:
    parts = urlsplit(url := url.strip())
    if parts.scheme not in ("http", "https") or not parts.hostname or not url.isprintable():
        raise ValueError("must look like http://host:8091")
    if "@" in parts.netloc or parts.query or parts.fragment:
        raise ValueError("is shown and logged, so it must hold no password: give an API key instead")
    return url.rstrip("/")


class Setup(FrozenModel):
    """A prompt version with the server and model that it is sent to."""

    version: Version = 1
    url: Annotated[str, Field(max_length=500), AfterValidator(_server_address)] | None = Field(
        None, description="Null stands for the server in the settings."
    )
    model: Name | None = None
    api_key: str | None = Field(None, max_length=4000, exclude=True, repr=False)

    @property
    def title(self) -> str:
        model, server = self.model and f"model {self.model}", self.url and f"at {self.url}"
        return ", ".join(filter(None, (f"version {self.version}", model, server)))

    def has_model_of(self, other: "Setup") -> bool:
        return (self.url, self.model) == (other.url, other.model)


class Kind(StrEnum):
    """The way in which an experiment tries its candidate."""

    AB = "ab"
    SHADOW = "shadow"
    REPLAY = "replay"

    @property
    def in_words(self) -> str:
        return "A/B test" if self is Kind.AB else self.value


class State(StrEnum):
    """Whether an experiment runs, or how it ended."""

    RUNNING = "running"
    FINISHED = "finished"
    STOPPED = "stopped"
    SWITCHED_OFF = "switched_off"
    PROMOTED = "promoted"
    ROLLED_BACK = "rolled_back"


class Experiment(FrozenModel):
    """A comparison of a candidate setup with the control."""

    id: int
    kind: Kind
    state: State
    control: Setup
    candidate: Setup
    share: float | None = Field(None, description="Of batches that the candidate decides, in an A/B test.")
    started_at: datetime
    ended_at: datetime | None = None
    problem: str | None = Field(None, description="Why it waits, or was switched off.")

    @property
    def split(self) -> "Split | None":
        if self.share is None:
            return None
        return Split(control=self.control.version, treatment=self.candidate.version, share=self.share)

    def setup_of(self, side: Side) -> Setup:
        return self.control if side == "control" else self.candidate


class Answer(FrozenModel):
    """One setup's verdict on one event."""

    score: int = Field(description="The event's score under this answer, after the score policy.")
    model_score: int | None = Field(description="Null for an unusable reply, or without a language model.")
    summary: str = ""
    reasoning: str = ""
    failure: str | None = None
    prompt_version: int
    prompt_hash: str
    model: str | None = None
    latency_s: float | None = None
    prompt_tokens: int | None = None
    completion_tokens: int | None = None

    @property
    def is_usable(self) -> bool:
        return self.failure is None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def level(self) -> Level:
        return Level.of(self.score)


class Progress(FrozenModel):
    """The number of events that an experiment has finished, queued and dropped."""

    done: int = 0
    waiting: int = 0
    dropped: int = 0


class Toggle(FrozenModel):
    """The audit record of one change."""

    at: datetime
    actor: str
    action: Action
    experiment_id: int | None
    text: str


@dataclass(frozen=True, config=ConfigDict(extra="forbid"))
class ABTestConfig:
    """The settings of an A/B test between two prompt versions, given by number or name.

    `traffic_split` is the share of batches that the treatment decides.
    """

    control_version: int | str = 1
    treatment_version: int | str = 2
    traffic_split: Share = 0.1
    enabled: bool = True


class Split(FrozenModel):
    """An A/B test's versions, and the share of batches that the treatment decides."""

    control: int
    treatment: int
    share: float

    def treats(self, batch_id: str) -> bool:
        """Return whether the treatment gets this batch. It is deterministic, and monotonic in the share."""
        place = int.from_bytes(hashlib.sha256(batch_id.encode(errors="replace")).digest()[:6]) / 2**48
        return place < self.share
