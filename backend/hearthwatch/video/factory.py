"""Creates the frame source for a camera's address."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from itertools import count
from pathlib import Path

from hearthwatch.domain.cameras import AS_RECORDED, Mounting
from hearthwatch.domain.errors import MediaError, SourceError
from hearthwatch.domain.frames import Frame, Image
from hearthwatch.domain.states import CameraCondition
from hearthwatch.threads import CpuSemaphore
from hearthwatch.video.connection import StreamConnection, connect, play_file
from hearthwatch.video.files import is_still, read_file, read_still
from hearthwatch.video.frames import SampledFrame, StaticCheck
from hearthwatch.video.hardware import HardwareDecoding
from hearthwatch.video.live import SILENT_AFTER_S, LiveSource
from hearthwatch.video.mounting import mounted
from hearthwatch.video.protocols import FrameSource, ProcessedUploads, SourceStatus
from hearthwatch.video.uploads.listing import FolderIndex, WatchedFile
from hearthwatch.video.uploads.player import WasOn, always_on
from hearthwatch.video.uploads.watch_folder import WatchFolderSource
from hearthwatch.video.urls import check_address, parse_address, resolve_within_root

__all__ = [
    "FrameSource",
    "ProcessedUploads",
    "SourceStatus",
    "file_key",
    "open_source",
    "preview",
]

STILL_EVERY_S = 2.0
_PREVIEW_TRIES = 5  # The newest uploads may still be arriving.


def open_source(
    url: str,
    *,
    media_root: Path | None,
    loop: bool = False,
    mounting: Mounting = AS_RECORDED,
    sound: bool = False,
    processed: ProcessedUploads | None = None,
    cores: CpuSemaphore | None = None,
    is_quiet: Callable[[], bool] = lambda: False,
    static_check: Callable[[], StaticCheck | None] = lambda: None,
    hardware: HardwareDecoding | None = None,
    was_on: WasOn = always_on,
) -> FrameSource:
    """Create the source for an address, without connecting. Raises InputError if it is not allowed.

    A camera, file or folder that is absent is offline until it appears. Cameras that share `cores` queue to
    decode. A camera decodes only key frames while they pass a `static_check`, or if it is quiet under
    overload. A folder's files are passed over unless the camera `was_on` when they were taken.
    """
    address, cores = parse_address(url, media_root), cores or CpuSemaphore()
    live = partial(LiveSource, mounting=mounting, static_check=static_check, hardware=hardware)
    if not isinstance(address, Path):
        return live(partial(connect, address, sound=sound), cores, is_quiet, is_file=False)
    assert media_root is not None
    if _is_folder(address):
        return WatchFolderSource(address, media_root, processed, mounting, was_on=was_on)
    try:
        if is_still(address):
            return _StillSource(address, media_root, mounting, loop=loop)
    except MediaError:
        pass  # The source reports it, and goes on trying.

    def play(_: threading.Event) -> AbstractContextManager[StreamConnection]:
        return play_file(_confined_now(address, media_root), sound=sound)

    return live(play, cores, is_quiet, is_file=True, loop=loop)


def file_key(url: str, media_root: Path | None) -> str | None:
    """Return a key for the present state of the file that an address names, or None if it names none."""
    address = parse_address(url, media_root)
    with suppress(OSError):
        if isinstance(address, Path) and address.is_file():
            return WatchedFile(address.stat().st_mtime_ns, url, address.stat().st_size).key
    return None


def preview(url: str, *, media_root: Path | None, mounting: Mounting = AS_RECORDED) -> Image:
    """Fetch one image, blocking. Raises SourceError or InputError with the reason.

    It takes up to about 20 s, and over a minute if the camera sends video with no key frame.
    """
    return mounted(_first_frame(url, media_root), mounting).bgr()


def _first_frame(url: str, media_root: Path | None) -> SampledFrame:
    check_address(url, media_root)
    address = parse_address(url, media_root)
    if isinstance(address, Path):
        assert media_root is not None
        return _newest_upload(address, media_root) if address.is_dir() else next(read_file(address))
    overdue, first_s = threading.Event(), None
    with connect(address, overdue) as connection:

        def give_up() -> None:
            if not connection.has_skipped_video():  # The connection itself limits the wait for a key frame.
                overdue.set()

        timer = threading.Timer(SILENT_AFTER_S, give_up)
        timer.daemon = True
        timer.start()
        try:
            for packet in connection.packets:
                for frame in connection.decoder.decode(packet):
                    return frame
                first_s = first_s or time.monotonic()
                if time.monotonic() - first_s > SILENT_AFTER_S:
                    break
        finally:
            timer.cancel()
    raise SourceError(f"{address.host} sends no picture that can be decoded")


def _newest_upload(folder: Path, media_root: Path) -> SampledFrame:
    try:
        uploads = FolderIndex(folder, media_root).scan()
    except OSError as error:
        raise SourceError(f"The folder {folder.name} cannot be read: {error.strerror}") from None
    for upload in reversed(uploads[-_PREVIEW_TRIES:]):
        try:
            return next(read_file(folder / upload.name))
        except MediaError:
            continue
    raise SourceError(f"The folder {folder.name} holds no picture or video yet")


def _is_folder(path: Path) -> bool:
    try:
        return path.is_dir() or (not path.exists() and not path.suffix)
    except OSError:
        return False


def _confined_now(path: Path, media_root: Path) -> Path:
    """Resolve the path again, because a file can be swapped for a link after its camera was added."""
    real = resolve_within_root(path, media_root)
    if real is None:
        raise SourceError(f"{path.name} now leads out of the media root")
    return real


class _StillSource:
    """A still image as a camera. With `loop` it is read afresh each time, so it may be replaced."""

    def __init__(self, path: Path, media_root: Path, mounting: Mounting, *, loop: bool) -> None:
        self._mounting = mounting
        self._path = path
        self._media_root = media_root
        self._loop = loop
        self._stopped = threading.Event()
        self.status = SourceStatus()

    def frames(self) -> Iterator[Frame]:
        for index in count():
            if self._stopped.wait(STILL_EVERY_S if index else 0):
                break
            try:
                frame = mounted(read_still(_confined_now(self._path, self._media_root)), self._mounting)
            except (MediaError, SourceError) as error:
                self.status = SourceStatus(CameraCondition.OFFLINE, str(error))
                continue
            self.status = SourceStatus(CameraCondition.OK)
            now = datetime.now(UTC)
            yield replace(frame, t_s=index * STILL_EVERY_S, number=index + 1, segment=index, captured_at=now)
            if not self._loop:
                break
        self.status = SourceStatus(CameraCondition.ENDED)

    def stop(self) -> None:
        self._stopped.set()
