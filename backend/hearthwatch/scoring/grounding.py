"""Finds a place, time, act or outcome that a language model mentions although its briefing does not."""

import re
from collections.abc import Iterator
from itertools import chain

from hearthwatch.domain.briefing import Briefing
from hearthwatch.domain.risk import Level
from hearthwatch.scoring.claims import assertions

_INDOORS = r"indoor|inside"
_THING = r"courier|parcel|package|carrie[sd]|deposited|removed"
# If a text matches a key, the briefing must match its value. None requires the same word in the briefing.
_CLAIMS = {
    r"(?:enter\w*|inside|in) (?:the|your) (?:house|home|building)": _INDOORS,
    r"indoors|(?:got|went|came|walked) in(?:side|to the (?:house|home))?": _INDOORS,
    r"doors?|doorstep|doorway|entrance|porch": r"door|entry|porch",
    r"street|road|pavement|sidewalk": r"street|road|public",
    r"(?:back ?)?yard|garden|lawn": r"yard|garden|lawn",
    r"cars?|vehicles?|vans?|trucks?": r"car|vehicle|truck|bus|motorcycle|van",
    r"deliver(?:s|ed|ing)|dropp?\w* off|courier|parcels?|packages?": _THING,
    r"(?:a|the) (?:resident|homeowner|family member|member of the household)": r"a member of the household",
    r"recogni[sz]ed": r"a member of the household|household plate",
    r"\d+ to \d+": None,  # A small model copies the ranges of scores from its instructions.
    r"kitchen|bedroom|bathroom|living room|basement|garage|hallway|shed|roof|window|fence|gate|pool": None,
    r"knock|doorbell|climb|crawl|peer|hid(?:e|ing)|mask|shout|scream|jump|unlock|flashlight|torch": None,
    r"fled|flee|escape|ran|runn?|arrest|police|injur|hurt|wound|kill|dead|unconscious|caught|chase": None,
}
# These phrases name a place, whichever it is.
_PLACE = re.compile(r"\b(?:inside|into|in|near|through|behind|outside|across) (?:the|your) ((?:\w+ ?){1,2})")
_NO_PLACE = re.compile(
    r"camera|view|frame|picture|scene|area|zone|property|vicinity|home|house|briefing|evidence|"
    r"day|night|dark|morning|afternoon|evening|early|middle|quiet|waking|same|last|past|low|medium|high|range"
)
_PARTS_OF_DAY = {
    "morning": range(12),
    "afternoon": range(12, 19),
    "evening": range(17, 24),
    "night": (*range(7), *range(19, 24)),
    "daytime|daylight|by day": range(5, 21),
}
_REASSURING = re.compile(
    r"\b(?:no|not an?|nothing|without) (?:\w+ ){0,2}"
    r"(?:threat|danger|risk|concern|worry|alarm|suspicious|unusual)|"
    r"(?<!not )\b(?:harmless|benign|innocent|all clear|low[ -]risk|risk is low)|"
    r"\b(?:is|are|looks|seems) (?:safe|normal|fine)"
)
_LEVEL = re.compile(
    r"\b(?:risk(?: level)? is (low|medium|high|critical)|(low|medium|high|critical)[ -]risk)\b"
)
_COMPARISON = re.compile(
    r"\b(?:fits?|like|likely|probably|suggests?|would|consistent with|typical of)\b[^.]*"
)
_CLOCK = re.compile(r"\b(\d{1,2})(?::(\d\d)(?: ?([ap])\.?m)?| ?([ap])\.?m)\b")


def unfounded_claim(text: str, briefing: Briefing, level: Level) -> str | None:
    """Return the first phrase that the briefing lacks, names another level, or reassures during an alarm."""
    text = text.casefold()
    if level.is_alarming and (reassurance := _REASSURING.search(text)):
        return reassurance[0]
    if wrong := next((each for each in _LEVEL.finditer(text) if (each[1] or each[2]) != level), None):
        return wrong[0]
    asserted, known = _COMPARISON.sub("", assertions(text)), _words_of(briefing)
    return next(chain(_unknown_things(asserted, known), _wrong_times(text, briefing, known)), None)


def _words_of(briefing: Briefing) -> str:
    """Return the briefing as lower-case text, without lettering, which anyone could have written."""
    sections = briefing.model_dump(exclude={"evidence"}).values()
    lines = [line for each in sections for line in (each if isinstance(each, tuple) else [each or ""])]
    lines += [line.text for line in briefing.evidence]
    return "\n".join(line.partition("lettering,")[0] for line in lines).casefold()


def _unknown_things(asserted: str, known: str) -> Iterator[str]:
    covered = []
    for said, support in _CLAIMS.items():
        for found in re.finditer(
            rf"\b(?:{said})" + (r"\b" if support else r"(?=(?:s|e?d|ing|y|ies)?\b)"), asserted
        ):
            covered.append(found[0])
            if not re.search(rf"\b(?:{support or found[0]})", known):
                yield found[0]
    for place in _PLACE.finditer(asserted):
        words = place[1].split()
        if not any(
            _NO_PLACE.match(word) or word in covered or word in re.findall(r"\w{4,}", known) for word in words
        ):
            yield place[0].strip()


def _wrong_times(text: str, briefing: Briefing, known: str) -> Iterator[str]:
    if not (now := re.search(r"(\d{1,2}):(\d\d)", briefing.local_time)):
        return
    hour = int(now[1])
    for clock in _CLOCK.finditer(text):
        half = clock[3] or clock[4]
        said = int(clock[1]) % 12 + 12 * (half == "p") if half else int(clock[1])
        if said not in (hour, hour if half else hour % 12) or clock[2] not in (None, now[2]):
            yield clock[0]
    for words, hours in _PARTS_OF_DAY.items():
        if hour not in hours and (found := re.search(rf"\b(?:{words})\b", assertions(text))):
            yield found[0]
    for day in re.findall(r"\b(?:mon|tues|wednes|thurs|fri|satur|sun)day", text):
        if day not in known:
            yield day
    longest_s = max(map(_seconds, _durations(known)), default=0)
    yield from (each[0] for each in _durations(text) if _seconds(each) > 1.5 * longest_s + 1)


def _durations(text: str) -> Iterator[re.Match[str]]:
    return re.finditer(r"\b(\d{1,6}) ?(s|sec|seconds?|min|minutes?|h|hours?)\b", text)


def _seconds(duration: re.Match[str]) -> int:
    return int(duration[1]) * {"s": 1, "m": 60, "h": 3600}[duration[2][0]]
