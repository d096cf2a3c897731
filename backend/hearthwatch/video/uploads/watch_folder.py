"""A folder that a camera uploads stills and videos into. Every file is read once, and whole.

New files never wait behind old ones: what has piled up goes to a second source, with a pipeline of its own.
"""

import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from hearthwatch.domain.cameras import AS_RECORDED, Mounting, UploadBacklog
from hearthwatch.domain.errors import StorageError
from hearthwatch.domain.frames import Frame
from hearthwatch.domain.states import CameraCondition
from hearthwatch.video.protocols import ProcessedUploads, SourceStatus
from hearthwatch.video.uploads.listing import FolderIndex, WatchedFile
from hearthwatch.video.uploads.notices import ChangeNotices
from hearthwatch.video.uploads.player import OnPlayed, UploadPlayer, WasOn, always_on

SCAN_EVERY_S = 0.5
SETTLE_S = 6.0  # An upload may stall for seconds. One that has not grown for this long is finished.
FIRST_FORGET_S = 600  # It goes through every file, which would delay the first alarm after a start.
FORGET_EVERY_S = 86_400
# This many files, or bytes, are read within a few seconds. More are a backlog.
MAX_WAITING_FILES = 16
MAX_WAITING_BYTES = 8_000_000
MAX_WAIT_S = 3.0  # A whole file that has waited this long makes way for a newer one.
OLD_AFTER_S = 600  # What an older file shows is over, so it can wait with the rest of a backlog.
_ENDINGS = {".jpg": b"\xff\xd9", ".jpeg": b"\xff\xd9", ".png": b"IEND\xaeB`\x82"}


class _Noticed(NamedTuple):
    upload: WatchedFile
    at: float

    @property
    def ending(self) -> bytes | None:
        """A JPEG or PNG shows by its last bytes that it is complete, and need not settle."""
        return _ENDINGS.get(Path(self.upload.name).suffix.lower())

    def is_whole(self, folder: Path, now: float) -> bool:
        if now - self.at >= SETTLE_S:
            return True
        if (ending := self.ending) is None or now - self.at < SCAN_EVERY_S:
            return False
        try:
            with (folder / self.upload.name).open("rb") as file:
                file.seek(max(self.upload.size_bytes - len(ending), 0))
                return file.read(len(ending) + 1) == ending
        except OSError:
            return False

    def is_overdue(self, now: float) -> bool:
        return now - self.at > MAX_WAIT_S + (0 if self.ending else SETTLE_S)


class BacklogSource:
    """A frame source that plays the files which a `WatchFolderSource` hands over, in that order."""

    def __init__(self, index: FolderIndex, player: UploadPlayer, stopped: threading.Event) -> None:
        self._index, self._player, self._stopped = index, player, stopped
        self._waiting: deque[_Noticed] = deque()
        self._read = 0

    @property
    def status(self) -> SourceStatus:
        read, waiting = self._read, len(self._waiting)
        progress = UploadBacklog(read=read, total=read + waiting) if waiting else None
        return SourceStatus(CameraCondition.OK, self._player.problem, backlog=progress)

    def add(self, files: list[_Noticed]) -> None:
        self._waiting.extend(files)

    def frames(self) -> Iterator[Frame]:
        while not self._stopped.is_set():
            if not self._is_ready():
                self._stopped.wait(SCAN_EVERY_S)
                continue
            if self._index.holds(upload := self._waiting[0].upload):
                yield from _until(self._stopped, self._player.read(upload))
            self._waiting.popleft()
            self._read = self._read + 1 if self._waiting else 0

    def when_played(self, tell: OnPlayed) -> None:
        self._player.on_played = tell

    def stop(self) -> None:
        self._stopped.set()

    def _is_ready(self) -> bool:
        try:
            self._player.write_marks()
        except StorageError:  # Old files can wait for the database.
            return False
        return bool(self._waiting) and self._waiting[0].is_whole(self._index.folder, time.monotonic())


class WatchFolderSource:
    """A frame source that plays each file that appears in a folder, once it is complete."""

    def __init__(
        self,
        folder: Path,
        media_root: Path,
        processed: ProcessedUploads | None,
        mounting: Mounting = AS_RECORDED,
        *,
        was_on: WasOn = always_on,
    ) -> None:
        self._mounting, self._was_on = mounting, was_on
        self._notices = ChangeNotices()
        self._index = FolderIndex(folder, media_root, self._notices)
        self._processed = processed
        self._player = UploadPlayer(self._index, processed, mounting, was_on=was_on)
        self._backlog: BacklogSource | None = None
        self._stopped = threading.Event()
        self._status = SourceStatus()
        self._unchecked: list[WatchedFile] = []
        self._waiting: list[_Noticed] = []
        self._has_checked = False
        """Whether the database has once told the new files from those that were read before this run."""
        self._forget_at = time.monotonic() + FIRST_FORGET_S

    @property
    def status(self) -> SourceStatus:
        if self._stopped.is_set():
            return SourceStatus(CameraCondition.ENDED)
        status, old = self._status, self._backlog.status if self._backlog else SourceStatus()
        return replace(
            status, problem=status.problem or self._player.problem or old.problem, backlog=old.backlog
        )

    def split_off_backlog(self, processed: ProcessedUploads | None) -> BacklogSource:
        """Return a source for the files that pile up. Without one, this source reads all, oldest first."""
        player = UploadPlayer(self._index, processed, self._mounting, was_on=self._was_on)
        self._backlog = BacklogSource(self._index, player, self._stopped)
        return self._backlog

    def frames(self) -> Iterator[Frame]:
        with closing(self._notices):
            yield from self._frames()

    def _frames(self) -> Iterator[Frame]:
        scan_at = 0.0
        while not self._stopped.is_set():
            if time.monotonic() >= scan_at:
                self._scan()
                scan_at = time.monotonic() + SCAN_EVERY_S
            now = time.monotonic()
            if whole := next(
                (each for each in self._waiting if each.is_whole(self._index.folder, now)), None
            ):
                self._waiting.remove(whole)
                yield from _until(self._stopped, self._player.read(whole.upload))
            else:
                self._stopped.wait(scan_at - now)

    def when_played(self, tell: OnPlayed) -> None:
        self._player.on_played = tell

    def stop(self) -> None:
        self._stopped.set()

    def _scan(self) -> None:
        try:
            self._unchecked += self._index.scan()
        except OSError as error:
            problem = f"The folder {self._index.folder.name} cannot be read: {error.strerror}"
            self._status = SourceStatus(CameraCondition.OFFLINE, problem)
            return
        try:
            self._check_with_database()
        except StorageError:
            # A file that has come since the last check is new, and its alarm must not wait.
            self._player.is_database_away = True
            if not self._has_checked:
                self._status = SourceStatus(CameraCondition.OK, "Uploads wait until the database is back")
                self._unchecked = list(filter(self._index.holds, self._unchecked))
                return
        else:
            self._has_checked, self._player.is_database_away = True, False
        self._status = SourceStatus(CameraCondition.OK)
        now = time.monotonic()
        noticed = [*self._waiting, *(_Noticed(upload, now) for upload in self._unchecked)]
        self._waiting, self._unchecked = [each for each in noticed if self._index.holds(each.upload)], []
        if self._backlog:
            kept = _new_among(self._waiting, now)
            self._backlog.add([each for each in self._waiting if each not in kept])
            self._waiting = [each for each in self._waiting if each in kept]

    def _check_with_database(self) -> None:
        if self._processed is None:
            return
        self._player.write_marks()
        keys = {upload.key: upload for upload in self._unchecked}
        read = self._processed.seen(keys)
        self._unchecked = [upload for key, upload in keys.items() if key not in read]
        is_due = time.monotonic() >= self._forget_at
        if is_due and (present := self._index.all()):  # An empty folder may be a share that is not mounted.
            self._forget_at = time.monotonic() + FORGET_EVERY_S
            self._processed.forget_all_but([upload.key for upload in present])


def _new_among(waiting: list[_Noticed], now: float) -> set[_Noticed]:
    """Choose the files that are to be read at once. The newest of those that wait comes last."""
    newest = [
        each
        for each in waiting[::-1][:MAX_WAITING_FILES]
        if each.at == waiting[-1].at or not each.is_overdue(now)
    ]
    sizes = accumulate(each.upload.size_bytes for each in newest)
    kept = [each for each, size in zip(newest, sizes, strict=True) if size <= MAX_WAITING_BYTES] or newest[:1]
    if len(kept) == len(waiting):
        return set(kept)
    # Old files stay together, so that a visit that spans several of them is followed as one.
    piled_up_at = waiting[-len(kept) - 1].at
    return {
        each
        for each in kept
        if each.at > piled_up_at or time.time() - each.upload.modified_ns / 1e9 < OLD_AFTER_S
    }


def _until(stopped: threading.Event, frames: Iterator[Frame]) -> Iterator[Frame]:
    for frame in frames:
        if stopped.is_set():
            return
        yield frame
