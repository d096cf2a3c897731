"""Reads what an owner types into the search box: concepts, places, levels, marks, times and other words."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.events import Feedback
from hearthwatch.store.search.concepts import phrase_at
from hearthwatch.store.search.periods import Period, take_period
from hearthwatch.store.search.terms import facet, words
from hearthwatch.store.search.times_of_day import PARTS_OF_DAY, TimesOfDay, take_times

MAX_CLAUSES = 10
# These ask a question, and say nothing of what a picture shows.
_ASKING_WORDS = (
    "what when where who which why how did do does has have had was were is are there here it i we you me us "
    "show find search see seen saw tell please all any anything everything something happen happened happens "
    "going come came comes arrive arrived get got event events time times marked"
)
_JOINING_WORDS = "a an the my our in on at by near of to from as with and wearing dressed during"
_ASKING = frozenset(_ASKING_WORDS.split())
_FILLERS = _ASKING.union(_JOINING_WORDS.split())
_QUOTED = re.compile(r'["“”„]([^"“”„]*)["“”]')
_NIGHT = re.compile(r"\b(?:to|over)?nights?\b")
_LATE = re.compile(r"\b(?:afternoon|evening)s?\b")

Phrase = tuple[str, ...]


@dataclass(frozen=True)
class Clause:
    """One thing that an event must hold: any of these terms. A term is a facet, or a word's beginning."""

    title: str
    terms: tuple[str, ...] = ()
    camera_ids: tuple[int, ...] = ()
    feedback: Feedback | None = None
    is_kept: bool = False
    is_visible: bool = False
    """It is something that a picture shows, and not when or where that was or how it was judged."""


@dataclass(frozen=True)
class Reading:
    """How a search was understood."""

    clauses: tuple[Clause, ...] = ()
    period: Period | None = None
    times: TimesOfDay | None = None
    description: str = ""
    """The words that say what a picture shows, as they were typed."""

    @property
    def titles(self) -> list[str]:
        return [each.title for each in (*self.clauses, self.period, self.times) if each]


_PARTS = {
    name: Clause(f"{name.capitalize()}, {start:02}:00–{end:02}:00", (facet("part", name),))
    for name, (start, end) in PARTS_OF_DAY.items()
}
_BY_PHRASES = {
    **{f"{name},{name}s": clause for name, clause in _PARTS.items()},
    **{
        f"{level},{level} risk": Clause(f"{level.capitalize()} risk", (facet("level", level),))
        for level in ("low", "medium", "high", "critical")
    },
    "alarm,alarms": Clause("High or critical risk", (facet("level", "high"), facet("level", "critical"))),
    "false alarm,false alarms": Clause("Marked as a false alarm", feedback=Feedback.FALSE_ALARM),
    "more serious": Clause("Marked as more serious", feedback=Feedback.MORE_SERIOUS),
    "it s us,its us": Clause("Marked “It’s us”", feedback=Feedback.OURS),
    "kept,kept for ever,kept forever,keep for ever,saved": Clause("Kept for ever", is_kept=True),
}
_FIXED = {
    tuple(each.split()): clause for phrases, clause in _BY_PHRASES.items() for each in phrases.split(",")
}


def read_query(
    text: str, cameras: Sequence[Camera], now: datetime, household: Mapping[int, str] | None = None
) -> Reading:
    """Read a search at a local time, with the household's names by id.

    Words in quotation marks are only looked for as they stand.
    """
    quoted = [word for part in _QUOTED.findall(text) for word in words(part)]
    places, typed = _places(cameras), " ".join(_QUOTED.sub(" ", text).casefold().split())
    period, times, rest = (None, None, typed) if tuple(words(typed)) in places else _take_when(typed, now)
    clauses, others, described = _known_phrases(words(rest), _FIXED | places)
    if times:  # A part of the day has then only said which of two hours is meant.
        clauses = [each for each in clauses if each not in _PARTS.values()]
    if period and times and (stretch := period.at(times)):
        period, times = stretch, None
    if clauses or period or times or quoted or set(others) - _FILLERS or len(others) > 1:
        others = [word for word in others if word not in _FILLERS]
    clauses += [Clause(f"“{word}”", (word,)) for word in quoted]
    for word in others[:MAX_CLAUSES]:
        named = [clause for name, clause in places.items() if word in name]
        title = " or ".join([f"“{word}”", *(clause.title for clause in named)])
        terms = [word, *(term for clause in named for term in clause.terms)]
        terms += [facet("member", key) for key, name in (household or {}).items() if word in words(name)]
        clauses.append(Clause(title, tuple(terms), is_visible=True))
    return Reading(tuple(dict.fromkeys(clauses))[:MAX_CLAUSES], period, times, _description(described))


def _take_when(typed: str, now: datetime) -> tuple[Period | None, TimesOfDay | None, str]:
    period, rest = take_period(typed, now)
    times, rest = take_times(rest, is_night=bool(_NIGHT.search(typed)), is_late=bool(_LATE.search(typed)))
    return period, times, rest


def _description(described: Sequence[str]) -> str:
    """Drop the question round a description, and what led to a time or place that has been taken out."""
    kept = [word for word in described if word not in _ASKING]
    while kept and kept[-1] in _FILLERS:
        kept.pop()
    return " ".join(kept)


def _places(cameras: Sequence[Camera]) -> dict[Phrase, Clause]:
    """Map each name to the cameras and zones that bear it."""
    places: dict[Phrase, Clause] = {}
    for camera in cameras:
        zones = [(zone.name, facet("zone", zone.name)) for zone in camera.zones]
        for name, term in [(camera.name, facet("camera", camera.id)), *zones]:
            known = places.get(key := tuple(words(name)), Clause(f"At {name}"))
            terms = tuple(dict.fromkeys((*known.terms, term)))
            places[key] = replace(known, terms=terms, camera_ids=(*known.camera_ids, camera.id))
    former = {
        tuple(words(name)): Clause(f"At {camera.name}", (facet("camera", camera.id),), (camera.id,))
        for camera in cameras
        for name in camera.former_names
    }
    return former | places


def _known_phrases(
    typed: Sequence[str], named: Mapping[Phrase, Clause]
) -> tuple[list[Clause], list[str], list[str]]:
    """Take the longest phrase at each place, a name before a concept.

    Return the clauses, the other words, and all words but the names.
    """
    clauses, others, described, start = [], [], list[str](), 0
    while start < len(typed):
        length, concepts = phrase_at(typed, start)
        name = max((each for each in named if each == tuple(typed[start:][: len(each)])), key=len, default=())
        if name and len(name) >= length:
            clauses.append(named[name])
            start += len(name)
            continue
        clauses += [Clause(each.title, (facet("concept", each.title),), is_visible=True) for each in concepts]
        others += [] if concepts else [typed[start]]
        described += typed[start : start + (length or 1)]
        start += length or 1
    return clauses, others, described
