"""How the system is doing, as the owner reads it."""

from typing import Literal

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.cameras import CameraStatus
from hearthwatch.domain.exam import Marks
from hearthwatch.domain.states import ModelState


class ModelStatus(FrozenModel):
    """The state of one model, with its problem or download progress."""

    state: ModelState
    name: str | None = None
    problem: str | None = None
    progress: float | None = None
    """The share of a download that is done, from 0 to 1."""
    exam: Marks | None = None
    """The language model's marks, under the policy `bounded`."""


class Problem(FrozenModel):
    """A fault or a note about one part of the system."""

    part: str
    message: str


class Queue(FrozenModel):
    """The number of unfinished batches by state, and the age of the oldest."""

    open: int = 0
    closed: int = 0
    awaiting_model: int = 0
    set_aside: int = 0
    oldest_s: float = 0


class Health(FrozenModel):
    """The health of the whole system."""

    status: Literal["ok", "degraded", "down"]
    problems: list[Problem]
    notes: list[Problem] = []
    """What is missing, but is no fault."""
    models: dict[str, ModelStatus] = {}
    cameras: dict[int, CameraStatus] = {}
    queue: Queue | None = None
