"""The yes-or-no questions about a window, and how far a model's answers to them count."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from statistics import fmean, stdev
from typing import NamedTuple

from hearthwatch.domain.errors import InputError, PromptError
from hearthwatch.domain.vision import CLEAR, OBSERVATIONS
from hearthwatch.llm.prompt_files import PromptFiles
from hearthwatch.llm.sanitise import one_line
from hearthwatch.llm.yes_no import YesNoModel

SHIPPED_QUESTIONS = "v1_original"
MAX_QUESTION_CHARS = 300
MIN_CALIBRATION_CLIPS = 15
MIN_DEVIATION = 0.25  # In log odds. Compression and rounding alone move an answer by nearly this much.
UNMEASURED = (0.0, 0.7)  # With no calibration, a model must be 89 % sure for a clear yes.
LOWEST_LEARNT_MEAN = -1.0  # However firmly a model says no to ordinary events, its clear yes is a real yes.

Calibration = Mapping[str, tuple[float, float]]
"""The mean and standard deviation of a model's log odds on harmless scenes, by the question's text."""


class Judge(NamedTuple):
    """A model that answers questions about windows."""

    model: YesNoModel
    is_served: bool

    def calibration_name(self, model_name: str) -> str:
        """Name its calibration. A server prepares pictures differently from the embedded engine."""
        return f"{model_name}-served" if self.is_served else model_name


def load_questions(files: PromptFiles, version_name: str = SHIPPED_QUESTIONS) -> dict[str, str]:
    """Read a prompt version's questions. What it leaves out is asked as in the first version. Blocking."""
    names = [name for name in (SHIPPED_QUESTIONS, version_name) if name in files.names("questions", ".txt")]
    questions = _parse(PromptFiles(None), SHIPPED_QUESTIONS)
    for name in names:
        questions |= _parse(files, name)
    return questions


def _parse(files: PromptFiles, name: str) -> dict[str, str]:
    path = f"questions/{name}.txt"
    return parse_questions(files.text(path), path)


def parse_questions(lines: str, path: str) -> dict[str, str]:
    """Read the text of a question file. Raises PromptError."""
    questions = {}
    for number, line in enumerate(lines.split("\n"), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        key, _, text = (part.strip() for part in line.partition(":"))
        if key.lower() not in OBSERVATIONS or not 0 < len(text) <= MAX_QUESTION_CHARS:
            raise PromptError(
                f"{path}: line {number} must be an observation such as fight, a colon, and a question of up "
                f"to {MAX_QUESTION_CHARS} characters"
            )
        if key.lower() in questions:
            raise PromptError(f"{path}: line {number} asks about {key.lower()} a second time")
        questions[key.lower()] = one_line(text, MAX_QUESTION_CHARS)
    return questions


def strength_of(
    question: str, log_odds: float, calibration: Calibration, *, has_probabilities: bool
) -> float:
    """Express an answer in standard deviations above what the model says of harmless scenes."""
    if not has_probabilities:
        return CLEAR if log_odds > 0 else 0.0
    mean, deviation = calibration.get(question, UNMEASURED)
    return round((log_odds - mean) / deviation, 2)


def fit_calibration(harmless: Iterable[Mapping[str, float]]) -> Calibration:
    """Fit a calibration to the log odds of harmless clips, given by question for one window of each."""
    clips = list(harmless)
    if len(clips) < MIN_CALIBRATION_CLIPS:
        raise InputError(
            f"A calibration needs {MIN_CALIBRATION_CLIPS} harmless clips with people, not {len(clips)}"
        )
    columns = {question: [clip[question] for clip in clips] for question in clips[0]}
    return {
        question: (round(fmean(values), 2), round(max(stdev(values), MIN_DEVIATION), 2))
        for question, values in columns.items()
    }


def learn_calibration(ordinary: Iterable[tuple[str, float]]) -> Calibration:
    """Fit a cautious calibration to a model's answers about ordinary events, as questions and log odds."""
    by_question = defaultdict(list)
    for question, log_odds in ordinary:
        by_question[question].append(log_odds)
    return {
        question: (
            max(fmean(values), LOWEST_LEARNT_MEAN),
            min(max(stdev(values), UNMEASURED[1]), 2 * UNMEASURED[1]),
        )
        for question, values in by_question.items()
        if len(values) >= MIN_CALIBRATION_CLIPS
    }
