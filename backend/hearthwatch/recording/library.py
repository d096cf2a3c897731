"""Reads the recording: which segments show a span, and the clips and pictures that are cut from them."""

import asyncio
import hashlib
import os
import sys
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any, TypeVar
from uuid import uuid4

import av

from hearthwatch.domain.errors import MediaError, NotFoundError, StorageError
from hearthwatch.domain.recording import SHORTEST_GAP, Segment, Span, Stream, joined
from hearthwatch.recording.folder import RecordingFolder, storage_errors
from hearthwatch.recording.indexer import INDEX_EVERY_S
from hearthwatch.store.db.database import Database
from hearthwatch.store.media.clips import Clip
from hearthwatch.store.media.segments import load_segments, overlapping
from hearthwatch.threads import in_daemon_thread, usable_cores
from hearthwatch.video.clips import Piece, can_copy, first_frame, key_frames, readable, write_clip
from hearthwatch.video.frames import SampledFrame

CUTS_KEPT_S = 300  # A browser asks for a clip in many parts.
MAX_CUTS_BYTES = 500_000_000
DISK_TIMEOUT_S = 20
NICENESS = 5
_READERS = 8
_UNINDEXED = timedelta(seconds=2 * INDEX_EVERY_S)  # An open segment's file is this far ahead of its row.
_SLIVER = timedelta(seconds=0.05)

T = TypeVar("T")


@dataclass(frozen=True)
class Cut:
    """An MP4 that lasts for a few minutes, and the time of its first picture."""

    path: Path
    started_at: datetime


def chosen(near: Sequence[Segment], span: Span, newest_id: int = 0) -> list[tuple[Segment, Span]]:
    """Choose the segments of one stream that show a span, each with its part of it.

    Where a clock was set back and they overlap, the newest wins that is no newer than `newest_id`.
    """
    parts: list[tuple[Segment, Span]] = []
    at, later, due = span.since, deque(sorted(near, key=lambda each: each.span.since)), list[Segment]()
    while at < span.until - _SLIVER and (due or later):
        start = at if due else max(at, later[0].span.since)
        while later and later[0].span.since <= start + _SLIVER:
            due.append(later.popleft())
        if not (due := [each for each in due if _reach(each) > start + _SLIVER]):
            continue
        best = max(due, key=lambda each: (not 0 < newest_id < each.id, each.id))
        due.remove(best)
        is_next = bool(parts) and at - best.span.since < SHORTEST_GAP
        part = Span(best.span.since if is_next else start, min(_reach(best), span.until))
        if part.length > timedelta():
            parts.append((best, part))
        at = max(at, best.span.until)
    return parts


def _reach(segment: Segment) -> datetime:
    return segment.span.until + (timedelta() if segment.is_finished else _UNINDEXED)


def _covered(parts: Sequence[tuple[Segment, Span]]) -> timedelta:
    return sum((each.length for each in joined(part for _, part in parts)), timedelta())


class RecordingLibrary:
    """Gives clips and pictures from one recordings folder. A disk that hangs holds up nothing else."""

    def __init__(self, database: Database, folder: RecordingFolder) -> None:
        self.database, self.folder = database, folder
        self._cutting = asyncio.Semaphore(usable_cores())
        self._reading = asyncio.Semaphore(_READERS)
        self._under_way: dict[str, asyncio.Future[Cut]] = {}

    async def read(self, work: Callable[[], T]) -> T:
        """Run brief blocking work on the folder. Raises StorageError if the disk does not answer."""
        try:
            async with asyncio.timeout(DISK_TIMEOUT_S):
                await self._reading.acquire()
                reading = asyncio.ensure_future(in_daemon_thread(work))
                reading.add_done_callback(partial(_when_done, self._reading.release))
                return await asyncio.shield(reading)
        except TimeoutError:
            raise StorageError("The recordings folder does not answer") from None

    async def segments(self, camera_id: int, span: Span) -> list[Segment]:
        """Return the segments of both streams that may show some of a span."""
        folder_id = await self.read(self.folder.identify)
        async with self.database.read() as session:
            return await load_segments(session, folder_id, overlapping(camera_id, span))

    async def parts(
        self, camera_id: int, span: Span, newest_id: int = 0
    ) -> dict[Stream, list[tuple[Segment, Span]]]:
        """Return what shows a span in each stream."""
        near = await self.segments(camera_id, span)
        return await asyncio.to_thread(
            lambda: {
                stream: chosen([each for each in near if each.stream is stream], span, newest_id)
                for stream in Stream
            }
        )

    def pieces(self, parts: Sequence[tuple[Segment, Span]], origin: datetime) -> list[Piece]:
        """Find the parts' files, with times in seconds from `origin`. Blocking."""
        return [
            Piece(
                self.folder.find(segment),
                (segment.span.since - origin).total_seconds(),
                (part.since - origin).total_seconds(),
                (part.until - origin).total_seconds(),
                segment.mounting,
            )
            for segment, part in parts
        ]

    async def cut(
        self,
        camera_id: int,
        span: Span,
        stream: Stream | None = None,
        *,
        newest_id: int = 0,
        may_take_long: bool = False,
    ) -> Cut:
        """Cut a span. Raises NotFoundError if nothing of it is recorded.

        By default it is the large stream's, if that shows it all and can be copied or it `may_take_long`.
        """
        parts = await self.parts(camera_id, span, newest_id)
        small, large = parts[Stream.SMALL], parts[Stream.LARGE]
        if stream is None and large and _covered(large) >= _covered(small) - SHORTEST_GAP / 2:
            is_usable = may_take_long or not small or await self.read(lambda: self._is_copied(large))
            stream = Stream.LARGE if is_usable else None
        if not (used := parts[stream or Stream.SMALL]):
            raise NotFoundError("Nothing is recorded for this time")
        # A segment that goes on growing changes the clip only while the span reaches beyond its row.
        known = [(each.id, part, min(each.span.until, part.until)) for each, part in used]
        key = hashlib.sha256(repr(known).encode()).hexdigest()[:32]
        if key not in self._under_way:
            self._under_way[key] = future = asyncio.ensure_future(self._cut(key, used))
            future.add_done_callback(partial(_when_done, partial(self._under_way.pop, key)))
        return await asyncio.shield(self._under_way[key])

    async def cut_clip(self, clip: Clip, *, may_take_long: bool = False) -> Cut:
        """Cut an event's clip."""
        return await self.cut(
            clip.camera_id, clip.span, newest_id=clip.newest_segment_id, may_take_long=may_take_long
        )

    async def frame(self, camera_id: int, at: datetime, *, exact: bool = False) -> SampledFrame:
        """Return the key frame before a moment, or its `exact` frame. Raises NotFoundError."""
        parts = await self.parts(camera_id, Span(at, at + SHORTEST_GAP))

        def decode() -> SampledFrame | None:
            first = (parts[Stream.SMALL] or parts[Stream.LARGE])[:1]
            for piece in self.pieces(first, first[0][0].span.since) if first else ():
                return (first_frame(piece) if exact else None) or next(key_frames(piece), None)
            return None

        if (frame := await self.read(decode)) is None:
            raise NotFoundError("Nothing is recorded for this time")
        return frame

    async def write(self, work: Callable[[Path], T], size_bytes: int) -> tuple[Path, T]:
        """Have blocking work write a file of about this size among the cuts. Raises HearthwatchError."""
        return await self.compute(lambda: self._write(work, size_bytes))

    async def compute(self, work: Callable[[], T]) -> T:
        """Run long blocking work, a few at a time, and at a lower priority than the cameras'."""

        def run() -> T:
            if sys.platform == "linux":  # There it applies to this thread alone.
                os.nice(NICENESS)
            return work()

        async with self._cutting:
            return await in_daemon_thread(run)

    def trim_cuts(self) -> None:
        """Delete the cuts that nobody has asked for lately, and the oldest of too many. Blocking."""
        with suppress(OSError):
            stats = sorted(
                ((path.stat(), path) for path in self.folder.cuts.glob("*")),
                key=lambda each: -each[0].st_atime,
            )
            newer_bytes = 0
            for state, path in stats:
                is_spare = newer_bytes > MAX_CUTS_BYTES and path.suffix == ".mp4"
                if is_spare or abs(time.time() - max(state.st_atime, state.st_mtime)) > CUTS_KEPT_S:
                    path.unlink(missing_ok=True)
                newer_bytes += state.st_size

    def _is_copied(self, parts: Sequence[tuple[Segment, Span]]) -> bool:
        found = readable(self.pieces(parts, parts[0][1].since))
        return bool(found) and can_copy(found)

    async def _cut(self, key: str, parts: Sequence[tuple[Segment, Span]]) -> Cut:
        cut = Cut(self.folder.cuts / f"{key}.mp4", parts[0][1].since)
        if await self.read(lambda: _touch(cut.path)):
            return cut

        def write(unfinished: Path) -> None:
            if not write_clip(readable(self.pieces(parts, cut.started_at)), unfinished):
                raise NotFoundError("The recording of this time is gone, or cannot be read")
            unfinished.replace(cut.path)

        await self.write(write, estimated_bytes(parts))
        return cut

    def _write(self, work: Callable[[Path], T], size_bytes: int) -> tuple[Path, T]:
        self.trim_cuts()
        disk, path = self.folder.usage(), self.folder.cuts / f"{uuid4().hex}.part"
        if disk.free_bytes - size_bytes < disk.reserve_bytes:
            raise StorageError(
                f"The recordings' disk lacks the {size_bytes / 1e6:.0f} MB that this video needs"
            )
        try:
            with storage_errors():
                self.folder.cuts.mkdir(mode=0o700, exist_ok=True)
                path.touch(mode=0o600)
                return path, work(path)
        except BaseException as error:
            path.unlink(missing_ok=True)
            if isinstance(error, av.FFmpegError):
                raise MediaError(f"The recording cannot be cut: {error.strerror}") from None
            raise


def estimated_bytes(parts: Sequence[tuple[Segment, Span]]) -> int:
    """Estimate the size of the clip that these parts of segments make."""
    return sum(
        round(each.size_bytes * min(part.length / (each.span.length or _SLIVER), 1)) for each, part in parts
    )


def _when_done(then: Callable[[], object], work: asyncio.Future[Any]) -> None:
    """Tidy up after shielded work. Its error counts as seen, since whoever asked for it may have gone."""
    then()
    if not work.cancelled():
        work.exception()


def _touch(path: Path) -> bool:
    """Mark a cut as just used, by its time of access, since its time of change is its ETag."""
    with suppress(FileNotFoundError):
        os.utime(path, ns=(time.time_ns(), path.stat().st_mtime_ns))
        return True
    return False
