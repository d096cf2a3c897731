"""Keeps each model's answers to the exam, and marks them."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from hearthwatch.analysis.exam.questions import QUESTIONS, Question
from hearthwatch.domain.errors import StorageError
from hearthwatch.domain.exam import Grade, Marks
from hearthwatch.domain.risk import Level

FOLDER = "exams"
PASS_SHARE = 0.8
MOST_BLUNDERS = 1  # A blunder is a missed alarm or a false one.

Scores = Mapping[str, int | None]
"""A model's score by the question's name, or None where its reply was unusable."""
_SHAPE = TypeAdapter(dict[str, int | None])


def is_right(question: Question, score: int | None) -> bool:
    """Return whether a score lies in the question's right range."""
    return score is not None and question.right[0] <= score <= question.right[1]


def mark(scores: Scores) -> Marks:
    """Mark the answers so far. A model has failed as soon as it can no longer pass."""
    answered = [(question, scores[question.name]) for question in QUESTIONS if question.name in scores]
    right = sum(is_right(question, score) for question, score in answered)
    alarms = [
        (Level.of(question.right[0]).is_alarming, Level.of(score).is_alarming)
        for question, score in answered
        if score is not None
    ]
    missed, false = alarms.count((True, False)), alarms.count((False, True))
    still_open = len(QUESTIONS) - len(answered)
    has_failed = missed + false > MOST_BLUNDERS or right + still_open < PASS_SHARE * len(QUESTIONS)
    return Marks(
        grade=Grade.FAILED if has_failed else Grade.UNEXAMINED if still_open else Grade.PASSED,
        questions=len(QUESTIONS),
        answered=len(answered),
        right=right,
        alarms_missed=missed,
        false_alarms=false,
    )


class ExamResults:
    """A file for each model, by the name that its replies give. Blocking."""

    def __init__(self, data_dir: Path) -> None:
        self._folder = data_dir / FOLDER

    def scores(self, model: str) -> Scores:
        """Return a model's answers so far. If its file is damaged, it sits the exam again."""
        with suppress(OSError, ValidationError):
            return _SHAPE.validate_json(self._path(model).read_bytes())
        return {}

    def marks(self, model: str) -> Marks:
        return mark(self.scores(model))

    def save(self, model: str, scores: Scores) -> None:
        path = self._path(model)
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            path.with_suffix(".part").write_bytes(_SHAPE.dump_json(dict(scores), indent=1))
            path.with_suffix(".part").replace(path)
        except OSError as error:
            raise StorageError(f"{path} cannot be written: {error.strerror}") from None

    def _path(self, model: str) -> Path:
        return self._folder / f"{hashlib.sha256(model.encode(errors='replace')).hexdigest()[:16]}.json"
