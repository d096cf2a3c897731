"""The interfaces of frame sources."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Protocol

from hearthwatch.domain.cameras import UploadBacklog
from hearthwatch.domain.frames import Frame, Image
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.states import CameraCondition

Enlargement = Callable[[], list[Image] | None]
"""Decodes a region of some frames from the large stream, blocking. It gives None if that fails."""
Enlarger = Callable[[Sequence[Frame], Box], Enlargement | None]


@dataclass(frozen=True, slots=True)
class SourceStatus:
    """The condition of a frame source."""

    condition: CameraCondition = CameraCondition.CONNECTING
    problem: str | None = None
    """Why the camera is offline, or which upload was skipped. It holds no secret."""
    dropped: int = 0
    """Sampled frames that were given up so as not to fall behind."""
    lost_share: float | None = None
    """Of the last minutes, while the camera keeps dropping out."""
    backlog: UploadBacklog | None = None


class FrameSource(Protocol):
    """A camera, file or folder that yields frames."""

    @property
    def status(self) -> SourceStatus: ...

    def frames(self) -> Iterator[Frame]:
        """Yield frames, through any fault of the camera, until the file ends or `stop`. Call it once."""

    def stop(self) -> None:
        """End `frames`. It returns at once, on any thread."""


class ProcessedUploads(Protocol):
    """Which uploads have been read, kept across restarts. Its methods raise StorageError."""

    def seen(self, keys: Collection[str]) -> set[str]:
        """Return those of the keys that have been read."""

    def begin(self, key: str) -> int:
        """Note that a reading begins, and return how many began before it and never ended."""

    def mark(self, keys: Collection[str]) -> None:
        """Note the keys as read, once all that was seen so far is stored."""

    def forget_all_but(self, keys: Collection[str]) -> None:
        """Forget the other keys, unless they are recent."""

    def time_zone(self) -> tzinfo:
        """Return the household's, in which the times in file names are read."""
