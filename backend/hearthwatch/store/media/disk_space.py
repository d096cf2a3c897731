"""Room on the disk that holds the data. When it runs short, the database comes before the pictures."""

import os
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

_MB = 1_000_000


@dataclass(frozen=True)
class DiskUsage:
    """The free and total space of a disk, and the limits that follow from them."""

    free_bytes: int
    total_bytes: int

    @classmethod
    def at(cls, folder: Path) -> "DiskUsage":
        usage = shutil.disk_usage(folder)
        return cls(usage.free, usage.total)

    @property
    def bytes_to_free(self) -> int:
        """How much must go before there is room again."""
        return max(self._wanted_bytes - self.free_bytes, 0)

    @property
    def room_for_recording_bytes(self) -> int:
        """How much more video without events may be kept. It gives way long before pictures have to."""
        return self.free_bytes - 2 * self._wanted_bytes

    @property
    def _wanted_bytes(self) -> int:
        return min(2000 * _MB, self.total_bytes // 5)

    @property
    def is_low(self) -> bool:
        """Whether free space is under half of what retention aims for."""
        return self.bytes_to_free > self.free_bytes

    @property
    def reserve_bytes(self) -> int:
        """The space that media may not use, so that the database can still write."""
        return min(100 * _MB, self.total_bytes // 20)


def make_private_folder(folder: Path) -> None:
    """Create a folder and its parents for the owner alone, which `mkdir` does not do for parents."""
    if not folder.is_dir():
        make_private_folder(folder.parent)
        folder.mkdir(mode=0o700, exist_ok=True)


def hold_or_release_reserve(folder: Path) -> None:
    """Keep a ballast file, and delete it when the disk fills so that events can be written."""
    disk, ballast = DiskUsage.at(folder), folder / "reserve"
    if disk.free_bytes < disk.reserve_bytes // 2:
        ballast.unlink(missing_ok=True)
    elif not disk.bytes_to_free and not ballast.exists() and hasattr(os, "posix_fallocate"):
        ballast.touch(mode=0o600)
        with suppress(OSError), ballast.open("wb") as file:  # Not every file system can do it.
            os.posix_fallocate(file.fileno(), 0, disk.reserve_bytes)
