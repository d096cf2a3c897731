"""Plays uploaded files one after another as one camera's frames, and notes which have been read."""

import hashlib
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path

from hearthwatch.crash_guard import MAX_INTERRUPTIONS
from hearthwatch.domain.cameras import Mounting
from hearthwatch.domain.errors import MediaError, StorageError
from hearthwatch.domain.frames import SAMPLE_FPS, Frame
from hearthwatch.domain.recording import Span
from hearthwatch.video.files import read_file
from hearthwatch.video.mounting import mounted
from hearthwatch.video.protocols import ProcessedUploads
from hearthwatch.video.uploads.capture_time import MIN_DELAY_S, UploadTimes
from hearthwatch.video.uploads.listing import FolderIndex, WatchedFile
from hearthwatch.video.urls import resolve_within_root

log = logging.getLogger(__name__)

PROBLEM_SHOWN_S = 600  # Long enough for a skipped file to be noticed among good ones.


WasOn = Callable[[datetime], bool]
"""Tells whether the camera was meant to be watched at a moment."""
OnPlayed = Callable[[Path, Span], None]
"""Is told of a video whose frames have all been taken, and of the time that they span."""


def always_on(_: datetime) -> bool:
    """Stand in for the modes of a camera that is off in none."""
    return True


class UploadPlayer:
    """Puts files on one timeline. The same bytes are played once."""

    def __init__(
        self,
        index: FolderIndex,
        processed: ProcessedUploads | None,
        mounting: Mounting,
        *,
        was_on: WasOn,
    ) -> None:
        self.is_database_away = False
        """Then nothing waits for it, and files are noted as read once it is back."""
        self._index, self._processed = index, processed
        self._mounting, self._was_on = mounting, was_on
        self.on_played: OnPlayed = lambda *_: None
        self._skipped: tuple[float, str] | None = None
        self._unmarked: set[str] = set()
        self._zone: tzinfo = UTC
        self._last: Frame | None = None

    @property
    def problem(self) -> str | None:
        """Which file was lately skipped, and why."""
        skipped = self._skipped
        return skipped[1] if skipped and time.monotonic() - skipped[0] < PROBLEM_SHOWN_S else None

    def read(self, upload: WatchedFile) -> Iterator[Frame]:
        """Yield a file's frames. One that has changed or cannot be opened is left to a later scan."""
        path = self._confined(upload)
        if path is None or not _is_unchanged(path, upload):
            self._index.report_again(upload)
            return
        try:
            with path.open("rb") as file:
                content_key = hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            self._index.report_again(upload)
            self._report(upload, "Cannot yet read", error.strerror or type(error).__name__)
            return
        if self._may_play(upload, content_key):
            yield from self._play(upload, path)
        self._unmarked |= {upload.key, content_key}
        if not self.is_database_away:
            with suppress(StorageError):  # The caller tries again.
                self.write_marks()

    def write_marks(self) -> None:
        """Note in the database what has been read. Raises StorageError."""
        if self._processed and self._unmarked:
            self._processed.mark(list(self._unmarked))
        self._unmarked.clear()

    def _confined(self, upload: WatchedFile) -> Path | None:
        return resolve_within_root(self._index.folder / upload.name, self._index.media_root)

    def _may_play(self, upload: WatchedFile, content_key: str) -> bool:
        """Tell whether the bytes are new, and reading them has not kept killing the process."""
        if self._processed is None:
            return True
        if content_key in self._unmarked:
            return False
        with suppress(StorageError):
            if self.is_database_away:
                return True
            if self._processed.seen([content_key]):
                return False
            self._zone = self._processed.time_zone()
            if self._processed.begin(upload.key) >= MAX_INTERRUPTIONS:
                self._report(upload, "Skipped", "the process died each time that it was read")
                return False
        return True

    def _began_at(self, upload: WatchedFile, path: Path) -> float:
        """Return the time that the file states, if that can be trusted, and else go by its upload."""
        times = UploadTimes.of(path, upload.name, upload.modified_ns / 1e9, self._zone)
        if not times.seems_late(self._zone):
            return times.by_upload_s
        other = self._index.last_before(upload.modified_ns - MIN_DELAY_S * 10**9)
        if other and (other_path := self._confined(other)):
            earlier = UploadTimes.of(other_path, other.name, other.modified_ns / 1e9, self._zone)
            if times.has_the_delay_of(earlier):
                return times.by_upload_s
        return times.by_upload_s - times.delay_s

    def _play(self, upload: WatchedFile, path: Path) -> Iterator[Frame]:
        last, began_at = self._last, self._began_at(upload, path)
        if not self._was_on(since := datetime.fromtimestamp(began_at, UTC)):
            return
        start_s = 0.0
        if last and last.captured_at:  # Files lie as far apart on the timeline as they were taken.
            start_s = last.t_s + max(began_at - last.captured_at.timestamp(), 1 / SAMPLE_FPS)
        try:
            for frame in read_file(path):
                self._last = replace(
                    mounted(frame, self._mounting),
                    t_s=start_s + frame.t_s,
                    number=frame.number + (last.number if last else 0),
                    segment=frame.segment + (last.segment + 1 if last else 0),
                    captured_at=datetime.fromtimestamp(began_at + frame.t_s, UTC),
                )
                yield self._last
        except MediaError as error:
            outcome = "Skipped" if self._last is last else "Read only part of"
            self._report(upload, outcome, str(error).removeprefix(f"{path}: "))
        finally:
            if (end := self._last) and end is not last and end.captured_at and not end.is_still:
                self.on_played(path, Span(since, end.captured_at + timedelta(seconds=1 / SAMPLE_FPS)))

    def _report(self, upload: WatchedFile, outcome: str, cause: str) -> None:
        name = "".join(letter if letter.isprintable() else "?" for letter in upload.name)
        problem = f"{outcome} {name}: {cause}"
        if self._skipped is None or self._skipped[1] != problem:
            log.warning("%s", problem)
        self._skipped = time.monotonic(), problem


def _is_unchanged(path: Path, upload: WatchedFile) -> bool:
    try:
        state = path.stat()
    except OSError:
        return False
    return (state.st_mtime_ns, state.st_size) == (upload.modified_ns, upload.size_bytes)
