"""Fetches one large file: resumed, verified, and under its final name only when it is whole.

`hf_hub_download` would not do: it discards a stopped download, which here can be 24 GB.
"""

import hashlib
import os
import re
import shutil
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock
import httpx
import tenacity
from pydantic import BaseModel, ConfigDict

from hearthwatch.domain.errors import DownloadError
from hearthwatch.models.integrity import is_cut_short

OnProgress = Callable[[int, int], None]

TIMEOUT = httpx.Timeout(30, connect=5)
MAX_TRIES = 5  # Of a transfer that breaks off. A host that cannot be reached gets one.
_SIGNATURES = {".gguf": b"GGUF", ".onnx": b"\x08", ".pt": b"PK", ".avi": b"RIFF", ".json": b"{"}


class RemoteFile(BaseModel):
    """A file to download: at `url`, or in the Hugging Face repository `repo`."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str
    approximate_bytes: int
    url: str | None = None
    repo: str | None = None
    sha256: str | None = None


class _BrokeOffError(DownloadError):
    pass


def download(file: RemoteFile, target: Path, on_progress: OnProgress, cancel: threading.Event) -> None:
    """Fetch a file unless it is there and whole. Blocking; call it inside `download_lock`."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if not target.is_file() or is_cut_short(target):
            _Transfer(file, target, on_progress, cancel).run()
    except OSError as error:
        raise DownloadError(f"{file.name} cannot be saved in {target.parent}: {error.strerror}") from None
    except DownloadError as error:
        raise DownloadError(f"{file.name} cannot be downloaded: {error}") from None


@contextmanager
def download_lock(folder: Path, cancel: threading.Event) -> Iterator[None]:
    """Create a model's folder, and wait until no other process is downloading into it."""
    lock = filelock.FileLock(folder / "download.lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        while not _acquired(lock):
            check_cancelled(cancel)
    except OSError as error:
        raise DownloadError(f"Nothing can be saved in {folder}: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()


class _Transfer:
    def __init__(
        self, file: RemoteFile, target: Path, on_progress: OnProgress, cancel: threading.Event
    ) -> None:
        self._file, self._target, self._on_progress, self._cancel = file, target, on_progress, cancel
        self._part = target.with_name(f"{target.name}.part")
        self._etag = target.with_name(f"{target.name}.etag")
        self._sha256 = file.sha256
        self._url, self._headers = _locate(file)
        self._host = httpx.URL(self._url).host

    def run(self) -> None:
        tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(_BrokeOffError),
            stop=tenacity.stop_after_attempt(MAX_TRIES),
            wait=tenacity.wait_exponential(0.25),
            reraise=True,
        )(self._fetch)
        self._verify()
        self._part.replace(self._target)
        self._etag.unlink(missing_ok=True)
        if is_cut_short(self._target):  # A mirror may hold it so, or may have sent no length.
            self._target.unlink()
            raise DownloadError(f"{self._host} sent only a part of it")

    def _fetch(self) -> None:
        check_cancelled(self._cancel)
        headers = {"Accept-Encoding": "identity", **self._headers}
        if self._part.is_file() and self._etag.is_file():
            # With If-Range, a file that has changed since comes whole instead of being spliced on.
            headers |= {"Range": f"bytes={self._resume_at()}-", "If-Range": self._etag.read_text()}
        try:
            with httpx.stream(
                "GET", self._url, headers=headers, timeout=TIMEOUT, follow_redirects=True
            ) as got:
                self._check_status(got)
                self._save(got)
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError):
            raise DownloadError(f"{self._host} cannot be reached") from None
        except httpx.HTTPError:
            raise _BrokeOffError(f"the connection to {self._host} keeps breaking off") from None

    def _resume_at(self) -> int:
        """One byte early, because a server refuses to resume a file that is already whole."""
        return max(self._part.stat().st_size - 1, 0)

    def _check_status(self, response: httpx.Response) -> None:
        status = response.status_code
        if status == 416:
            self._discard()
            raise _BrokeOffError(f"{self._host} cannot resume it")
        if status in (401, 403) and self._file.repo:
            raise DownloadError(f"{self._host} wants you to accept the model's licence and set HF_TOKEN")
        if status not in (200, 206):
            raise DownloadError(f"{self._host} answered {status} {response.reason_phrase}")

    def _save(self, response: httpx.Response) -> None:
        for hop in (*response.history, response):
            # Hugging Face names the checksum of a large file when it redirects to it.
            if checksum := re.fullmatch(r'"?([0-9a-f]{64})"?', hop.headers.get("x-linked-etag", "")):
                self._sha256 = self._file.sha256 or checksum.group(1)
        if response.status_code == 200:
            self._discard()
            if validator := response.headers.get("etag") or response.headers.get("last-modified"):
                self._etag.write_text(validator)
        else:
            os.truncate(self._part, self._resume_at())
        with self._part.open("ab") as part:
            length = int(response.headers.get("content-length", 0))
            total = part.tell() + length if length else self._file.approximate_bytes
            if (needed := total - part.tell()) > (free := shutil.disk_usage(self._part.parent).free):
                raise DownloadError(
                    f"it needs {needed / 1e9:.1f} GB, and the disk has {free / 1e9:.1f} GB free"
                )
            for block in response.iter_bytes():
                part.write(block)
                self._on_progress(part.tell(), max(total, part.tell()))
                check_cancelled(self._cancel)
            part.flush()
            os.fsync(part.fileno())

    def _verify(self) -> None:
        """The transport checks the length. The rest catches damage, and a sign-in page sent as the file."""
        with self._part.open("rb") as part:
            is_of_its_kind = part.read(8).startswith(_SIGNATURES.get(self._target.suffix, b""))
            part.seek(0)
            is_intact = not self._sha256 or hashlib.file_digest(part, "sha256").hexdigest() == self._sha256
        if not is_of_its_kind or self._part.stat().st_size < self._file.approximate_bytes / 2:
            self._discard()
            raise DownloadError(f"{self._host} sent something else")
        if not is_intact:
            self._discard()
            raise DownloadError("its checksum is wrong, so it was thrown away")

    def _discard(self) -> None:
        self._part.unlink(missing_ok=True)
        self._etag.unlink(missing_ok=True)


def _locate(file: RemoteFile) -> tuple[str, dict[str, str]]:
    if file.repo is None:
        return file.url or "", {}
    from huggingface_hub import get_token, hf_hub_url

    token = get_token()
    return hf_hub_url(file.repo, file.name), {"Authorization": f"Bearer {token}"} if token else {}


def _acquired(lock: filelock.BaseFileLock) -> bool:
    try:
        lock.acquire(timeout=0.2)
    except filelock.Timeout:
        return False
    return True


def check_cancelled(cancel: threading.Event) -> None:
    """Raise DownloadError if the download has been told to stop."""
    if cancel.is_set():
        raise DownloadError("it was stopped, and will resume from here")
