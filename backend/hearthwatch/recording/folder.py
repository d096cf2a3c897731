"""The folder that holds the segments' files. Everything here blocks.

A file is written in `open/`, under a lock that a crash frees. Once its row is finished, it moves to
`CAMERA/DAY/`.
"""

import fcntl
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

from hearthwatch.domain.errors import StorageError
from hearthwatch.domain.recording import Segment, Span, Stream
from hearthwatch.store.media.disk_space import DiskUsage, make_private_folder

MARKER = "folder-id"
_NAME = re.compile(r"(\d{1,18})_(\d{4}-\d\d-\d\dT\d{6}\.\d{6})Z_(small|large)\.mp4")
_TIME = "%Y-%m-%dT%H%M%S.%f"


class RecordingFolder:
    """A recordings folder. A marker in it tells a disk that is not mounted from one that is empty."""

    def __init__(self, path: Path, data_dir: Path) -> None:
        self.path, self._data_dir = path, data_dir
        self.cuts = path / "cuts"

    def identify(self) -> str:
        """Return the folder's id, and at its first use create it. Raises StorageError if it has gone."""
        marker, used = self.path / MARKER, self._data_dir / "recordings-folder"
        with storage_errors():
            with suppress(FileNotFoundError):
                if folder_id := marker.read_text("ascii", "replace").strip():
                    return folder_id
            was_used = used.exists() and used.read_bytes() == bytes(self.path)
            if was_used and not marker.exists() and not self.path.is_relative_to(self._data_dir):
                raise StorageError(
                    f"The recordings folder {self.path} is missing. Mount its disk, "
                    f"or if that is a new one, create the empty file {marker}"
                )
            make_private_folder(self.path)
            marker.touch(mode=0o600)
            with marker.open("a+", encoding="ascii") as file:
                fcntl.flock(file, fcntl.LOCK_EX)  # Several threads and processes may begin at once.
                if not os.fstat(file.fileno()).st_size:
                    file.write(uuid4().hex)
            used.touch(mode=0o600)
            used.write_bytes(bytes(self.path))
            return marker.read_text("ascii").strip()

    def usage(self) -> DiskUsage:
        self.identify()
        with storage_errors():
            return DiskUsage.at(self.path)

    def open_path(self, segment: Segment) -> Path:
        name = f"{segment.camera_id}_{segment.span.since.astimezone(UTC):{_TIME}}Z_{segment.stream}.mp4"
        return self.path / "open" / name

    def final_path(self, segment: Segment) -> Path:
        day = f"{segment.span.since.astimezone(UTC):%Y-%m-%d}"
        return self.path / str(segment.camera_id) / day / self.open_path(segment).name

    def find(self, segment: Segment) -> Path:
        """Return where a segment's file is at the moment."""
        return path if (path := self.open_path(segment)).exists() else self.final_path(segment)

    def create(self, segment: Segment) -> BinaryIO:
        """Create and lock a segment's file. Raises OSError."""
        path = self.open_path(segment)
        path.parent.mkdir(mode=0o700, exist_ok=True)
        file = open(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600), "wb")  # noqa: SIM115, PTH123
        fcntl.flock(file, fcntl.LOCK_EX)
        return file

    def put_away(self, segments: Iterable[Segment]) -> None:
        """Move the files of segments whose rows are finished out of `open/`."""
        with storage_errors():
            for segment in segments:
                make_private_folder((final := self.final_path(segment)).parent)
                with suppress(FileNotFoundError):  # Another process on this folder was quicker.
                    self.open_path(segment).replace(final)

    def delete(self, segments: Iterable[Segment]) -> None:
        with storage_errors():
            for segment in segments:
                self.open_path(segment).unlink(missing_ok=True)
                self.final_path(segment).unlink(missing_ok=True)
                with suppress(OSError):  # It still holds something.
                    self.final_path(segment).parent.rmdir()

    def abandoned(self) -> list[Path]:
        """List the files in `open/` that nobody is writing."""
        found = []
        for path in (self.path / "open").glob("*.mp4"):
            with suppress(OSError), path.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                found.append(path)
        return found

    def day_folders(self) -> list[Path]:
        """List the folder of each camera's each day, the latest days first."""
        return sorted(self.path.glob("[0-9]*/????-??-??"), key=lambda path: path.name, reverse=True)


def named_by(path: Path) -> Segment | None:
    """Return what a file's name says of its segment, or None if it is no segment's name."""
    if match := _NAME.fullmatch(path.name):
        with suppress(ValueError):
            since = datetime.strptime(match[2], _TIME).replace(tzinfo=UTC)
            return Segment(int(match[1]), Stream(match[3]), Span(since, since))
    return None


@contextmanager
def storage_errors() -> Iterator[None]:
    """Raise what the disk refuses as a StorageError."""
    try:
        yield
    except OSError as error:
        raise StorageError(f"The recordings folder cannot be used: {error.strerror}") from error
