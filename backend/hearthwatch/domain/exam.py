"""A language model's marks in the exam, which decide how far it may move a score."""

from enum import StrEnum

from hearthwatch.domain.base import FrozenModel


class Grade(StrEnum):
    """What the exam has shown of a model."""

    UNEXAMINED = "unexamined"
    PASSED = "passed"
    FAILED = "failed"


class Marks(FrozenModel):
    """How a model has done so far."""

    grade: Grade
    questions: int
    answered: int
    right: int
    """The answers whose score lies in the right range."""
    alarms_missed: int
    false_alarms: int
