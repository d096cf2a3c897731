"""Signals from the vision models' yes-or-no answers about windows."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from statistics import fmean

from hearthwatch.context.sources.base import Observed, Reading
from hearthwatch.domain.signals import CERTAIN, COURIER, NOBODY, PARCEL
from hearthwatch.domain.threats import ANY_CRIME, THREATS
from hearthwatch.domain.vision import CLEAR, CONTROL, EMERGENCY, PERSON, WindowResult
from hearthwatch.scoring.findings import POSSIBLE

NAME = "vision_model"
# Each of these alone ranks threats poorly, and their mean ranks them well.
GENERAL = (ANY_CRIME, "fight", "steals", "robbery")
# A window has the time of its last frame, and was chosen as the most eventful of the seconds round it.
BEFORE, AFTER = timedelta(seconds=4), timedelta(seconds=3)
MOST_FOR_A_FALL = 2.0
PLAINLY_NO = -1.0  # In log odds. Blur lowers the answer on people for real people too.


def read(observed: Observed) -> Iterator[Reading]:
    for window in observed.windows:
        if window.failure and not window.answers:
            yield _reading(window, ANY_CRIME, None)
        for is_measured, strengths in window.strengths():
            yield from (_measured if is_measured else _unmeasured)(window, strengths)
            for kind in strengths.keys() & {COURIER, PARCEL}:
                yield _reading(window, kind, strengths[kind] - POSSIBLE, is_log_odds=True)
    yield from _nobody([window for window in observed.windows if window.answers])


def suspicion(strengths: Mapping[str, float]) -> float:
    """Return the mean strength of the general questions."""
    return fmean(strengths.get(kind, 0) for kind in GENERAL)


def _reading(
    window: WindowResult, kind: str, strength: float | None, *, is_log_odds: bool = False
) -> Reading:
    start, end = window.at - BEFORE, window.at + AFTER
    return Reading(kind, start, end, strength, picture=window.picture, is_log_odds=is_log_odds)


def _measured(window: WindowResult, strengths: Mapping[str, float]) -> Iterator[Reading]:
    """Read a calibrated model's answers.

    Each crime's answer is averaged with the general questions, so that one outlier cannot raise an alarm.
    """
    general = suspicion(strengths)
    for kind in strengths.keys() & THREATS.keys():
        own = general if kind == ANY_CRIME else strengths[kind]
        if kind == "fall":  # People lie on the floor on purpose too, so no answer is sure of a fall.
            own = min(own, MOST_FOR_A_FALL)
        yield _reading(window, kind, (own + general) / 2 if THREATS[kind].is_crime else own)


def _unmeasured(window: WindowResult, strengths: Mapping[str, float]) -> Iterator[Reading]:
    """Read an uncalibrated model's answers, of which only a clear yes counts.

    It confirms an act if the model also says yes to the general question, and no to the control question.
    """
    clear = {kind for kind, strength in strengths.items() if strength >= CLEAR}
    if window.agrees_with_anything:
        yield _reading(window, ANY_CRIME, None)
        return
    for kind in clear & THREATS.keys():
        general = ANY_CRIME if THREATS[kind].is_crime else EMERGENCY
        is_consistent = kind != general and general in clear and CONTROL in strengths
        yield _reading(window, kind, CERTAIN if is_consistent else POSSIBLE, is_log_odds=True)


def _nobody(windows: Sequence[WindowResult]) -> Iterator[Reading]:
    answers = [[each.log_odds for each in window.answers if each.observation == PERSON] for window in windows]
    if answers and all(answers) and (surest := max(map(max, answers))) < PLAINLY_NO:
        yield _reading(windows[0], NOBODY, -surest, is_log_odds=True)
