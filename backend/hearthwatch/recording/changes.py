"""Finds the moments at which a part of a camera's picture changed for good."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import accumulate

from pydantic import Field

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.errors import NotFoundError
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.recording import SHORTEST_GAP, Span, Stream, TimePair
from hearthwatch.perception.region_change import RegionView
from hearthwatch.recording.library import RecordingLibrary
from hearthwatch.video.clips import Piece, key_frames

LASTS_FOR = 3  # Samples, which are a minute apart. Whatever is gone sooner has only passed by.
MAX_CHANGES = 50


class Change(FrozenModel):
    """A lasting change, with the moments that show it best."""

    at: datetime
    before_at: datetime = Field(description="The last moment that looks as it did before.")
    after_at: datetime = Field(description="The first that looks as it did afterwards.")


class Changes(FrozenModel):
    """What a search for changes has found."""

    region: Box
    searched: TimePair = Field(description="From the first recorded moment to the last.")
    changes: list[Change]


@dataclass(frozen=True)
class _Sample:
    t_s: float
    view: RegionView


async def search_changes(library: RecordingLibrary, camera_id: int, span: Span, region: Box) -> Changes:
    """Search a camera's recording. Raises NotFoundError if nothing of the span is recorded."""
    if not (parts := (await library.parts(camera_id, span))[Stream.SMALL]):
        raise NotFoundError("Nothing is recorded for this time")
    changes = await library.compute(
        lambda: find_changes(library.pieces(parts, span.since), region, span.since)
    )
    searched = Span(parts[0][1].since, min(parts[-1][0].span.until, span.until))
    return Changes(region=region, searched=searched, changes=changes)


def find_changes(pieces: Sequence[Piece], region: Box, origin: datetime) -> list[Change]:
    """Compare a key frame of each piece, and then every key frame round each change. Blocking."""
    samples, changes = list(_coarse(pieces, region)), []
    for before, after in _lasting_changes(samples):
        between = [
            replace(each, from_s=max(each.from_s, before.t_s), until_s=min(each.until_s, after.t_s))
            for each in pieces
        ]
        fine = [
            sample for each in between if each.from_s <= each.until_s for sample in _samples(each, region)
        ]
        times = _moments([before, *(each for each in fine if before.t_s < each.t_s < after.t_s), after])
        at, before_at, after_at = (origin + timedelta(seconds=t_s) for t_s in times)
        changes.append(Change(at=at, before_at=before_at, after_at=after_at))
        if len(changes) == MAX_CHANGES:
            break
    return changes


def _samples(piece: Piece, region: Box) -> Iterator[_Sample]:
    # A decoder knows no time before 0, so the piece is read on its file's own clock.
    own = replace(
        piece, start_s=0, from_s=piece.from_s - piece.start_s, until_s=piece.until_s - piece.start_s
    )
    return (_Sample(piece.start_s + frame.t_s, RegionView.of(frame, region)) for frame in key_frames(own))


def _coarse(pieces: Sequence[Piece], region: Box) -> Iterator[_Sample]:
    """Take the start of each piece, and the end of one that a gap follows, such as an event's."""
    for piece, later in zip(pieces, [*pieces[1:], None], strict=True):
        is_last = later is None or later.from_s - piece.until_s > SHORTEST_GAP.total_seconds()
        first = next(_samples(piece, region), None)
        last = next(_samples(replace(piece, from_s=piece.until_s), region), None) if is_last else None
        yield from (
            each for each in (first, last if last and first and last.t_s > first.t_s else None) if each
        )


def _lasting_changes(samples: Sequence[_Sample]) -> Iterator[tuple[_Sample, _Sample]]:
    """Follow the usual view, which may drift, and yield it with each new view that takes its place."""
    usual = None
    for index, sample in enumerate(samples):
        if usual and not sample.view.differs_from(usual.view):
            usual = sample
            continue
        later = samples[index + 1 : index + LASTS_FOR]
        has_settled = not later or any(not each.view.differs_from(sample.view) for each in later)
        if usual is None:
            usual = sample if has_settled or len(samples) < 2 * LASTS_FOR else None
        elif has_settled and all(each.view.differs_from(usual.view) for each in later):
            yield usual, sample
            usual = sample


def _moments(samples: Sequence[_Sample]) -> tuple[float, float, float]:
    """Return when the view turned from the first sample's into the last one's, and the samples round that."""
    before, after = samples[0].view, samples[-1].view
    leanings = [each.view.difference(after) - each.view.difference(before) for each in samples[:-1]]
    sums = list(accumulate(leanings))
    turn = sums.index(max(sums))
    last_before = next((each for each in samples[turn::-1] if not each.view.differs_from(before)), samples[0])
    first_after = next(
        (each for each in samples[turn + 1 :] if not each.view.differs_from(after)), samples[-1]
    )
    return (last_before.t_s + first_after.t_s) / 2, last_before.t_s, first_after.t_s
