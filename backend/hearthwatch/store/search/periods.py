"""Reads days, nights and longer periods in a search, on the household's clock."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

from hearthwatch.store.search.times_of_day import PARTS_OF_DAY, TimesOfDay

DAY = timedelta(days=1)
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_MONTH = "|".join(f"{name[:3]}(?:{name[3:]})?" for name in _MONTHS)
_ORDINAL = r"(\d\d?)(?:st|nd|rd|th)?"
_UNITS = {"minute": timedelta(minutes=1), "hour": timedelta(hours=1), "day": DAY, "week": 7 * DAY}
_NUMBERS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve")
_AMOUNTS = {"a": 1, "an": 1, "a couple of": 2, "few": 3} | {word: n for n, word in enumerate(_NUMBERS, 1)}
_AMOUNT = rf"(\d{{1,3}}|{'|'.join(sorted(_AMOUNTS, key=len, reverse=True))})"
_DUSK, _DAWN = timedelta(hours=18), timedelta(hours=6)


@dataclass(frozen=True)
class Period:
    """A stretch of local time, up to but without `until`."""

    since: datetime
    until: datetime

    @property
    def title(self) -> str:
        if self.since.time() != time() or self.until.time() != time():
            return f"{_named(self.since)} {self.since:%H:%M} to {_named(self.until)} {self.until:%H:%M}"
        return " to ".join(dict.fromkeys((_named(self.since), _named(self.until - DAY))))

    def at(self, times: TimesOfDay) -> "Period | None":
        """Return the stretch of these times that lies most in this period, unless that has several days."""
        if self.until - self.since > DAY:
            return None
        today = self.since.replace(hour=0, minute=0) + timedelta(minutes=times.first)
        length = timedelta(minutes=times.minutes)
        since = max(
            (today + days * DAY for days in (0, 1, -1)),
            key=lambda each: min(each + length, self.until) - max(each, self.since),
        )
        return Period(since, since + length)


def _named(day: datetime) -> str:
    return f"{day:%a} {day.day} {day:%b %Y}"


def part_of_day(local: datetime) -> str:
    """Name the part of the day that a local time falls in."""
    return next((name for name, (start, end) in PARTS_OF_DAY.items() if start <= local.hour < end), "night")


def take_period(text: str, now: datetime) -> tuple[Period | None, str]:
    """Find a period in lower-case text, and return it with the text that remains."""
    for pattern, read in _READERS:
        if match := re.search(rf"\b(since )?(?:the night of )?(?:{pattern})( night)?\b", text, re.ASCII):
            since, *parts, night = match.groups()
            try:
                period = read(now, *parts)
            except (ValueError, OverflowError):  # There is no such day, so these are ordinary words.
                continue
            is_night = bool(night) or "the night of" in match[0]
            if is_night and period.until - period.since == DAY:  # Tuesday night ends on Wednesday morning.
                period = Period(period.since + _DUSK, period.until + _DAWN)
                if period.since > now and match[0].startswith(_WEEKDAYS):
                    period = Period(period.since - 7 * DAY, period.until - 7 * DAY)
            elif is_night:
                text = f"{text} night"
            if since:
                period = Period(period.since, max(_days(now, now.date()).until, period.until))
            return period, f"{text[: match.start()]} {text[match.end() :]}"
    return None, text


def _days(now: datetime, first: date, count: int = 1) -> Period:
    if not 1970 < first.year < 9000:
        raise ValueError(first)
    midnight = datetime.combine(first, time(), now.tzinfo)
    return Period(midnight, midnight + count * DAY)


def _weekday(now: datetime, last: str | None, name: str) -> Period:
    back = (now.weekday() - _WEEKDAYS.index(name)) % 7 or (7 if last else 0)
    return _days(now, now.date() - back * DAY)


def _date(now: datetime, day: str, month: str, year: str | None) -> Period:
    number = [name[:3] for name in _MONTHS].index(month[:3]) + 1
    is_to_come = (number, int(day)) > (now.month, now.day)
    return _days(now, date(int(year or now.year - is_to_come), number, int(day)))


def _numeric_date(now: datetime, first: str, second: str, year: str | None) -> Period:
    """The day comes first, unless only the other order gives a date."""
    day, month = (int(second), int(first)) if int(second) > 12 else (int(first), int(second))
    if not 1 <= month <= 12:
        raise ValueError(month)
    return _date(now, str(day), _MONTHS[month - 1], year and f"20{year}"[-4:])


def _night_before(now: datetime, days_back: int) -> Period:
    morning = _days(now, now.date() - days_back * DAY).since
    return Period(morning - DAY + _DUSK, morning + _DAWN)


def _amount(typed: str | None) -> int:
    return _AMOUNTS.get(typed or "a") or int(typed or 1)


def _latest(now: datetime, amount: str | None, unit: str) -> Period:
    until = now.replace(second=0, microsecond=0) + _UNITS["minute"]
    return Period((until.astimezone(UTC) - _amount(amount) * _UNITS[unit]).astimezone(now.tzinfo), until)


def _ago(now: datetime, amount: str, unit: str) -> Period:
    if unit == "night":
        return _night_before(now, _amount(amount) - 1)
    if unit in ("day", "week"):
        spread = 3 * (unit == "week")
        return _days(now, now.date() - _amount(amount) * _UNITS[unit] - spread * DAY, 1 + 2 * spread)
    then, spread_by = (
        _latest(now, amount, unit).since.astimezone(UTC),
        timedelta(minutes=45 if unit == "hour" else 15),
    )
    return Period((then - spread_by).astimezone(now.tzinfo), (then + spread_by).astimezone(now.tzinfo))


def _month(now: datetime, which: str) -> Period:
    first = (now.date().replace(day=1) - DAY * (which == "last")).replace(day=1)
    return _days(now, first, ((first + 31 * DAY).replace(day=1) - first).days)


def _week(now: datetime, which: str) -> Period:
    return _days(now, now.date() - (now.weekday() + 7 * (which == "last")) * DAY, 7)


_READERS: tuple[tuple[str, Callable[..., Period]], ...] = (
    (r"(\d{4})[-/ ](\d\d)[-/ ](\d\d)", lambda now, *numbers: _days(now, date(*map(int, numbers)))),
    (r"(\d\d?)[./-](\d\d?)[./-](\d{4}|\d\d)", _numeric_date),
    (r"(\d\d?)/(\d\d?)()", _numeric_date),
    (rf"{_ORDINAL}\.? (?:of )?({_MONTH})(?:,? (\d{{4}}))?", _date),
    (
        rf"({_MONTH})\.? {_ORDINAL}(?![:\d]| ?[ap]m)(?:,? (\d{{4}}))?",
        lambda now, month, day, year: _date(now, day, month, year),
    ),
    (rf"(last )?({'|'.join(_WEEKDAYS)})", _weekday),
    ("night before last", lambda now: _night_before(now, 1)),
    ("last night|overnight", lambda now: _night_before(now, 0)),
    ("tonight", lambda now: _night_before(now, 0 if part_of_day(now) == "night" and now.hour < 12 else -1)),
    ("today|this(?= (?:morning|afternoon|evening))", lambda now: _days(now, now.date())),
    ("day before yesterday", lambda now: _days(now, now.date() - 2 * DAY)),
    ("yesterday", lambda now: _days(now, now.date() - DAY)),
    (rf"{_AMOUNT} (night|{'|'.join(_UNITS)})s? ago", _ago),
    ("(?:this|last|the) weekend", lambda now: _days(now, now.date() - (now.weekday() - 5) % 7 * DAY, 2)),
    ("(this|last) week", _week),
    ("(this|last) month", _month),
    (rf"(?:last|past) (?:{_AMOUNT} )?({'|'.join(_UNITS)})s?", _latest),
)
