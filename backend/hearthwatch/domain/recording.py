"""Segments of recorded video, and the spans of time that they cover."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum
from typing import NamedTuple

from hearthwatch.domain.cameras import AS_RECORDED, Mounting

CLIP_LEAD = timedelta(seconds=3)
CLIP_TAIL = timedelta(seconds=2)
TAMPERING_LEAD = timedelta(seconds=8)  # Tampering is reported once it has lasted, so it began further back.
LONGEST_SEGMENT = timedelta(minutes=5)  # The bound lets an index on the start find what overlaps a time.
SHORTEST_GAP = timedelta(seconds=2)  # A shorter hole is the drift between a camera's clock and ours.
MOTION_STEP = timedelta(seconds=5)


class Stream(StrEnum):
    """Which of a camera's two streams."""

    SMALL = "small"
    LARGE = "large"


class Span(NamedTuple):
    """A stretch of time, up to but without `until`."""

    since: datetime
    until: datetime

    @property
    def length(self) -> timedelta:
        return self.until - self.since

    def overlaps(self, other: "Span") -> bool:
        return self.since < other.until and other.since < self.until

    def within(self, other: "Span") -> "Span":
        return Span(max(self.since, other.since), min(self.until, other.until))


TimePair = tuple[datetime, datetime]
"""A span in a reply."""


@dataclass(frozen=True, slots=True)
class Segment:
    """One file of about a minute of one stream. It begins with a key frame."""

    camera_id: int
    stream: Stream
    span: Span
    size_bytes: int = 0
    motion: int = 0
    """A bit for each `MOTION_STEP` in which something moved, from the lowest bit on."""
    is_continuous: bool = False
    """It was recorded round the clock, and not for an event's sake."""
    mounting: Mounting = AS_RECORDED
    """What must still be done to its pictures when they are shown."""
    is_finished: bool = True
    id: int = 0


def motion_spans(span: Span, motion: int) -> Iterator[Span]:
    """Yield the steps of a segment's span in which something moved."""
    for step in range(motion.bit_length()):
        if motion >> step & 1 and (since := span.since + step * MOTION_STEP) < span.until:
            yield Span(since, min(since + MOTION_STEP, span.until))


def joined(spans: Iterable[Span], within: timedelta = SHORTEST_GAP) -> list[Span]:
    """Merge spans that overlap or lie close together, and return them in order."""
    merged: list[Span] = []
    for span in sorted(spans):
        if merged and span.since - merged[-1].until <= within:
            merged[-1] = Span(merged[-1].since, max(merged[-1].until, span.until))
        else:
            merged.append(span)
    return merged


def gaps_in(whole: Span, covered: Iterable[Span]) -> list[Span]:
    """Return the parts of a span that nothing covers."""
    edges = [whole.since, *(edge for span in joined(covered) for edge in span.within(whole)), whole.until]
    return [gap for gap in map(Span, edges[::2], edges[1::2]) if gap.length > SHORTEST_GAP]
