"""Keeps track of the media files in an upload folder, without reading all of it again and again.

On a local disk the kernel says what has changed. A network share does not, so each scan also looks at the
files and subfolders that changed last, and at a fixed number of the others in turn.
"""

import bisect
import hashlib
import math
import os
import stat
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from hearthwatch.video.uploads.notices import ChangeNotices
from hearthwatch.video.urls import resolve_within_root

SUFFIXES = frozenset((
    ".jpg", ".jpeg", ".png", ".webp", ".gif", ".bmp", ".tif", ".tiff", ".avif", ".heic",
    ".mp4", ".m4v", ".mov", ".3gp", ".mkv", ".webm", ".avi", ".ts", ".mts", ".m2ts", ".mpg", ".mpeg",
    ".flv", ".wmv", ".asf", ".ogv", ".dav", ".h264", ".264", ".h265", ".265", ".hevc", ".mjpeg", ".mjpg",
))  # fmt: skip
RECENT = 32  # A camera writes to, or overwrites, only a few files and subfolders at a time.
SWEPT = 200  # Each scan looks at this many of the others, for what a subfolder's time does not show.
CLOCK_STEP_S = 2.0  # FAT's. A subfolder can change again within one step and keep its time.


class WatchedFile(NamedTuple):
    """One state of a file. A camera that overwrites the same name makes a new upload each time."""

    modified_ns: int
    name: str
    size_bytes: int

    @property
    def key(self) -> str:
        return hashlib.sha256(os.fsencode(f"{self.name}\0{self.size_bytes}\0{self.modified_ns}")).hexdigest()


@dataclass(slots=True)
class _Subfolder:
    modified_ns: int = -1
    names: set[str] = field(default_factory=set)
    list_again_at: float = math.inf


class FolderIndex:
    """The media files under a folder, without hidden ones and links out of the media root.

    One thread scans. Any may call the other methods.
    """

    def __init__(self, folder: Path, media_root: Path, notices: ChangeNotices | None = None) -> None:
        self._notices = notices
        self.folder, self.media_root = folder, media_root
        self._files: dict[str, WatchedFile] = {}
        self._by_age: list[WatchedFile] = []
        self._lock = threading.Lock()
        self._subfolders = {"": _Subfolder()}
        """By their path, which ends in a slash."""
        self._recent_files: list[str] = []
        self._recent_subfolders: list[str] = []
        self._unswept: list[str] = []
        self._to_report_again: deque[str] = deque()
        self._found: list[WatchedFile] = []
        self._changed_subfolders: list[tuple[int, str]] = []

    def scan(self) -> list[WatchedFile]:
        """Return the files that are new or have changed, oldest first. Raises OSError."""
        if resolve_within_root(self.folder, self.media_root) is None:
            raise OSError(0, "it leads out of the media root")
        self._follow_notices()
        self._unswept = self._unswept or [*self._subfolders, *self._files]
        swept = self._unswept[-SWEPT:]
        due = {above for path in ["", *self._recent_subfolders] for above in _with_parents(path)}
        for path in sorted(due.union(self._subfolders.keys() & swept)):
            self._look_in(path, forced=path in swept)
        del self._unswept[-SWEPT:]
        again = [self._to_report_again.popleft() for _ in range(len(self._to_report_again))]
        for name in again:
            self._remove(name)
        for name in {*again, *self._recent_files, *swept}:
            self._look_at(name)
        found, self._found = sorted(set(filter(self.holds, self._found))), []
        with self._lock:
            for upload in found:
                bisect.insort(self._by_age, upload)
        self._recent_files = _most_recent(self._recent_files, [upload.name for upload in found])
        changed, self._changed_subfolders = sorted(self._changed_subfolders), []
        self._recent_subfolders = _most_recent(self._recent_subfolders, [path for _, path in changed])
        return found

    def holds(self, upload: WatchedFile) -> bool:
        """Tell whether the file was still in this state when it was last looked at."""
        return self._files.get(upload.name) == upload

    def report_again(self, upload: WatchedFile) -> None:
        """Make the next scan return the file as it then is, changed or not."""
        self._to_report_again.append(upload.name)

    def all(self) -> list[WatchedFile]:
        """Return every file, oldest first."""
        with self._lock:
            return list(self._by_age)

    def last_before(self, modified_ns: int) -> WatchedFile | None:
        """Return the newest file that is older than this."""
        with self._lock:
            position = bisect.bisect_left(self._by_age, WatchedFile(modified_ns, "", 0))
            return self._by_age[position - 1] if position else None

    def _follow_notices(self) -> None:
        changed = self._notices.take() if self._notices else {}
        if changed is None:
            for path in list(self._subfolders):
                self._look_in(path, forced=True)
        for path, names in sorted((changed or {}).items()):
            if (known := self._subfolders.get(path)) is None:
                continue
            with suppress(OSError):  # The notices explain its new time, so it need not be listed.
                known.modified_ns = (self.folder / path).stat().st_mtime_ns
            for name in names:
                if self._add(path + name):
                    known.names.add(name)
                else:
                    known.names.discard(name)
                    self._remove(path + name)

    def _look_in(self, path: str, *, forced: bool) -> None:
        if (known := self._subfolders.get(path)) is None:
            return
        now = time.monotonic()
        try:
            if path and resolve_within_root(self.folder / path, self.media_root) is None:
                raise FileNotFoundError
            modified_ns = (self.folder / path).stat().st_mtime_ns
            if modified_ns == known.modified_ns and not forced and now < known.list_again_at:
                return
            if self._notices:
                self._notices.watch(self.folder, path)
            names = set(os.listdir(self.folder / path))  # noqa: PTH208  # A Path for each name is slow.
        except (FileNotFoundError, NotADirectoryError, PermissionError):
            if not path:
                raise
            modified_ns, names = -1, set()
        known.list_again_at = math.inf
        if modified_ns != known.modified_ns:
            known.modified_ns, known.list_again_at = modified_ns, now + CLOCK_STEP_S
            self._changed_subfolders.append((modified_ns, path))
        for name in known.names - names:
            self._remove(path + name)
        known.names &= names
        for name in names - known.names:
            if self._add(path + name):
                known.names.add(name)

    def _add(self, name: str) -> bool:
        """Take in an entry. Return False if it is gone, or it cannot be told yet what it is."""
        if name.rpartition("/")[2].startswith((".", "@")):  # A NAS keeps its thumbnails in such folders.
            return True
        try:
            state = os.lstat(f"{self.folder}/{name}")
        except OSError:
            return False
        if not stat.S_ISDIR(state.st_mode):
            return self._look_at(name, state) or not _is_media(name)
        self._subfolders.setdefault(f"{name}/", _Subfolder())
        self._look_in(f"{name}/", forced=True)
        return True

    def _look_at(self, name: str, state: os.stat_result | None = None) -> bool:
        """Note a file's present state. Return whether it is a media file that may be read."""
        if not _is_media(name):
            return False
        upload = self._state_of(name, state)
        if upload != self._files.get(name):
            self._remove_file(name)
            if upload:
                self._files[name] = upload
                self._found.append(upload)
        if upload is None:  # The same name may come back before its subfolder is listed again.
            path, slash, own = name.rpartition("/")
            self._subfolders.get(path + slash, _Subfolder()).names.discard(own)
        return upload is not None

    def _state_of(self, name: str, state: os.stat_result | None) -> WatchedFile | None:
        path = f"{self.folder}/{name}"
        try:
            state = state or os.lstat(path)
            if stat.S_ISLNK(state.st_mode) and (real := resolve_within_root(Path(path), self.media_root)):
                state = real.stat()
        except OSError:
            return None
        return WatchedFile(state.st_mtime_ns, name, state.st_size) if stat.S_ISREG(state.st_mode) else None

    def _remove(self, name: str) -> None:
        self._remove_file(name)
        for inside in self._subfolders.pop(f"{name}/", _Subfolder()).names:
            self._remove(f"{name}/{inside}")

    def _remove_file(self, name: str) -> None:
        if upload := self._files.pop(name, None):
            with self._lock:
                position = bisect.bisect_left(self._by_age, upload)
                if self._by_age[position : position + 1] == [upload]:
                    del self._by_age[position]


def _is_media(name: str) -> bool:
    return name[name.rfind(".") :].lower() in SUFFIXES


def _with_parents(path: str) -> list[str]:
    return ["", *(path[: position + 1] for position, letter in enumerate(path) if letter == "/")]


def _most_recent(earlier: list[str], later: list[str]) -> list[str]:
    later = later[-RECENT:]
    return [*(name for name in earlier if name not in later), *later][-RECENT:]
