"""Reads tables of files and what each should give."""

import csv
import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path, PureWindowsPath

from hearthwatch.domain.cameras import parse_mounting
from hearthwatch.domain.errors import InputError
from hearthwatch.domain.home import Mode
from hearthwatch.domain.risk import Level
from hearthwatch.domain.text import decode_text
from hearthwatch.domain.zones import Zone
from hearthwatch.runtime.offline.file_analysis import FileJob

DAY = date(2026, 1, 13)  # For rows that give a time alone: an ordinary Tuesday.
ALARM = Level.HIGH.lowest_score

_REQUIRED = ("file", "at", "top_score")
_TIME = re.compile(r"(?:(\d{4}-\d\d-\d\d)[T ])?(\d\d?)[:.](\d\d)(?::(\d\d))? ?([ap]m)?", re.IGNORECASE)
_RANGE = re.compile(r"(\d{1,4})(?: ?(?:-|–|—|\.\.|to) ?(\d{1,4}))?")


@dataclass(frozen=True)
class EvaluationCase:
    """One row of the table: a file, how to analyse it, and what to expect."""

    line: int
    title: str
    job: FileJob
    people: range | None
    top_score: range | None
    """None for no event at all."""
    kind: str = ""
    """What happens in the file, such as `fall`. Hits are counted for each kind."""
    group: str = ""
    """Files of one group share a camera or a source."""
    part: str = ""
    """The column `set`. A fit reports on each part of a table by itself."""

    @property
    def is_threat(self) -> bool:
        return self.top_score is not None and self.top_score.start >= ALARM

    @property
    def is_harmless(self) -> bool:
        return self.top_score is None or self.top_score[-1] < ALARM


def read_table(path: Path) -> list[EvaluationCase]:
    """Read cases separated by tabs, commas or semicolons. Paths count from the table's folder."""
    try:
        lines = decode_text(path.read_bytes(), str(path)).splitlines(keepends=True)
        rows = [_row(path, line, cells) for line, cells in _records(path, lines)]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except csv.Error as error:
        raise InputError(f"{path}: {error}") from None
    if not rows:
        raise InputError(f"{path}: has no rows under its header")
    return rows


def _records(path: Path, lines: list[str]) -> Iterator[tuple[int, dict[str, str]]]:
    for skipped, line in enumerate(lines[:20]):  # A title may stand above the header.
        for delimiter in "\t,;|":
            names = [
                "_".join(name.lower().split()) for name in next(csv.reader([line], delimiter=delimiter), [])
            ]
            if set(_REQUIRED) <= set(names):
                reader = csv.reader(lines[skipped + 1 :], delimiter=delimiter, skipinitialspace=True)
                for cells in reader:
                    if "".join(cells).strip() and not cells[0].startswith("#"):
                        tidy = (cell.replace("\xa0", " ").strip() for cell in cells)
                        yield skipped + 1 + reader.line_num, dict(zip(names, tidy, strict=False))
                return
    raise InputError(f"{path}: needs a header with the columns file, at, options, people and top_score")


def _row(table: Path, line: int, cells: dict[str, str]) -> EvaluationCase:
    try:
        if missing := [name for name in _REQUIRED if not cells.get(name)]:
            raise InputError(f"the column {missing[0]} is empty")
        path = table.parent / PureWindowsPath(cells["file"]).as_posix()
        return EvaluationCase(
            line=line,
            title=" ".join(filter(None, (cells["file"], cells["at"], cells.get("options")))),
            job=_job(path, _time(cells["at"]), cells.get("options", "")),
            people=_range(cells["people"]) if cells.get("people") else None,
            top_score=None if cells["top_score"].lower() == "none" else _range(cells["top_score"]),
            kind=cells.get("kind", ""),
            part=cells.get("set", ""),
            group=cells.get("group", ""),
        )
    except (InputError, ValueError) as error:
        raise InputError(f"{table}: line {line}: {error}") from None


def _time(text: str) -> datetime:
    if not (match := _TIME.fullmatch(text)):
        raise InputError(f"{text!r} is not a time such as 23:07 or 2026-01-13T23:07")
    day, hour, minute, second, half = match.groups()
    hour = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    return datetime.fromisoformat(f"{day or DAY}T{hour:02}:{minute}:{second or '00'}")


def _range(text: str) -> range:
    match = _RANGE.fullmatch(text.removeprefix("'"))
    if match and (values := range(int(match[1]), int(match[2] or match[1]) + 1)):
        return values
    raise InputError(f"{text!r} is not a range such as 1-2. If a spreadsheet made a date of it, write 1 to 2")


def _job(path: Path, at: datetime, options: str) -> FileJob:
    mode, zones, rotate, aspect, pans = Mode.HOME, [], "0", None, False
    words = iter(
        shlex.split(re.sub(r"(--zone|--mode|--rotate|--aspect)=", r"\1 ", options.removeprefix("'")))
    )
    for flag in words:
        value = "" if flag == "--pans" else next(words, "")
        if flag == "--zone":
            zones.append(Zone.parse(value))
        elif flag == "--mode" and value.lower() in tuple(Mode):
            mode = Mode(value.lower())
        elif flag == "--rotate":
            rotate = value
        elif flag == "--aspect":
            aspect = value
        elif flag == "--pans":
            pans = True
        else:
            raise InputError(
                "the options can be --zone KIND, --mode home, night or away, --rotate DEGREES, --aspect W:H "
                f"and --pans, not {flag} {value}"
            )
    return FileJob(path, at, mode, zones, parse_mounting(rotate, aspect), pans)
