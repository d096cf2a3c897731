"""Reads times of day in a search, such as "at 3", "3am" and "between 02:10 and 02:25"."""

import re
from dataclasses import dataclass

DAY_MINUTES = 1440
PARTS_OF_DAY = {"morning": (6, 12), "afternoon": (12, 18), "evening": (18, 22), "night": (22, 6)}
# Someone who says "at 3" may mean 02:40 or 03:50, and someone who says "03:10" a little either way.
ROUND_HOUR, ROUND_MINUTE = (-30, 60), (-15, 15)

_TIME = r"(noon|midday|midnight|\d\d?(?:[:.h]\d\d)?(?: ?[ap]\.?m\b\.?)?(?: ?o.?clock)?)"
_PLAIN_TIME = (
    r"(noon|midday|midnight|\d\d?:\d\d(?: ?[ap]\.?m\b\.?)?|\d\d?(?:\.\d\d)? ?(?:[ap]\.?m\b\.?|o.?clock))"
)
_TO = r" ?(?:-|–|to|until|till) ?"
_PATTERNS = (
    ("range", rf"between {_TIME} and {_TIME}"),
    ("range", rf"from {_TIME}{_TO}{_TIME}"),
    ("range", rf"{_TIME}{_TO}{_PLAIN_TIME}"),
    ("after", rf"(?:after|since) {_TIME}"),
    ("before", rf"(?:before|until) {_TIME}"),
    ("at", rf"(?:at |around |about |round )+{_TIME}"),
    ("at", _PLAIN_TIME),
)


@dataclass(frozen=True)
class TimesOfDay:
    """From one minute of the day up to but without another, which may lie after midnight."""

    first: int
    end: int

    @property
    def minutes(self) -> int:
        return (self.end - self.first) % DAY_MINUTES or DAY_MINUTES

    @property
    def title(self) -> str:
        return "–".join(f"{minute // 60 % 24:02}:{minute % 60:02}" for minute in (self.first, self.end))


def take_times(text: str, *, is_night: bool, is_late: bool) -> tuple[TimesOfDay | None, str]:
    """Find times of day in lower-case text, and return them with the text that remains.

    A bare hour is taken for the one in the night if `is_night`, and after noon if `is_late`.
    """
    for kind, pattern in _PATTERNS:
        if match := re.search(rf"(?<![\w:./-])(?:{pattern})(?![\w:/])", text, re.ASCII):
            try:
                return _read(
                    kind, match.groups(), is_night, is_late
                ), f"{text[: match.start()]} {text[match.end() :]}"
            except ValueError:  # There is no such time, so these are ordinary words.
                continue
    return None, text


def _read(kind: str, typed: tuple[str, ...], is_night: bool, is_late: bool) -> TimesOfDay:
    last = _minute(typed[-1], is_night, is_late)
    if kind == "range":
        first = _minute(typed[0], is_night, is_late)
        if typed[0].isdecimal() and int(typed[0]) <= 12 and "m" in typed[1]:  # As in "2 to 4 pm".
            first = min(
                first % 720, first % 720 + 720, key=lambda each: (last - each) % DAY_MINUTES or DAY_MINUTES
            )
        return TimesOfDay(first, (last + bool(re.search(r"\d\D\d\d", typed[1]))) % DAY_MINUTES)
    if kind == "at":
        before, after = ROUND_MINUTE if last % 60 else ROUND_HOUR
        return TimesOfDay((last + before) % DAY_MINUTES, (last + after) % DAY_MINUTES)
    dusk, dawn = (18 * 60, 6 * 60) if is_night else (0, 0)
    return TimesOfDay(last, dawn) if kind == "after" else TimesOfDay(dusk, last)


def _minute(typed: str, is_night: bool, is_late: bool) -> int:
    if not typed[0].isdecimal():
        return 0 if typed == "midnight" else 720
    hour, minute = [*map(int, re.findall(r"\d+", typed)), 0][:2]
    half = re.search(r"([ap])\.?m", typed)
    if hour > (12 if half else 24) or minute > 59:
        raise ValueError(typed)
    if half:
        hour = hour % 12 + 12 * (half[1] == "p")
    elif hour <= 12 and not typed.startswith("0"):
        hour += 12 * (hour >= 7 if is_night else is_late and hour < 12)
    return (hour * 60 + minute) % DAY_MINUTES
