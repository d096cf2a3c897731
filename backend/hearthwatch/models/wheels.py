"""Downloads a pinned Python wheel, and unpacks it in a model's folder instead of installing it.

pip does the download, so that the owner's index, proxy and certificates apply.
"""

import os
import shutil
import subprocess
import sys
import threading
import time
import zipfile
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field

from hearthwatch.domain.errors import DownloadError
from hearthwatch.models.download import OnProgress
from hearthwatch.models.integrity import is_cut_short

UNPACKED = "wheel"
MAX_DOWNLOAD_S = 1800  # 40 MB at 200 kbit/s.
# pip's own lines are not repeated, since an index's address can hold a token.
_CAUSES = {
    "DO NOT MATCH THE HASHES": "its checksum is wrong, so it was thrown away",
    "No module named pip": "pip is not installed",
    "No space left": "the disk is full",
    "Retrying (": "pip's index cannot be reached",
    "No matching distribution": "pip's index offers no such wheel for this machine",
}


class Wheel(BaseModel):
    """One version of a package, of which some files are needed."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    package: str
    version: str
    approximate_bytes: int
    sha256: tuple[str, ...] = Field(min_length=1)
    """One for each platform."""
    files: tuple[str, ...]
    """Patterns, since the Python environment may hold another version."""

    def paths(self, folder: Path) -> tuple[Path, ...]:
        """Return the files in the Python environment's copy of the package, or else in a model's folder."""
        if site := site_of(self.package):
            paths = self._paths_under(site)
            if all(path.is_file() and not is_cut_short(path) for path in paths):
                return paths
        return self._paths_under(folder / UNPACKED)

    def _paths_under(self, root: Path) -> tuple[Path, ...]:
        return tuple(min(root.glob(pattern), default=root / pattern) for pattern in self.files)


def site_of(package: str) -> Path | None:
    """Return the folder of the Python environment that holds a package, without importing it."""
    spec = find_spec(package)
    return Path(spec.origin).parents[1] if spec and spec.origin else None


def download_wheel(
    wheel: Wheel, folder: Path, on_progress: OnProgress | None, cancel: threading.Event
) -> None:
    """Fetch a wheel and unpack it, whole or not at all. Blocking; call it inside `download_lock`."""
    scratch, name = folder / "scratch", f"{wheel.package}=={wheel.version}"
    try:
        shutil.rmtree(scratch, ignore_errors=True)  # A process that was killed leaves it.
        scratch.mkdir()
        with zipfile.ZipFile(_run_pip(wheel, scratch, on_progress, cancel)) as archive:
            archive.extractall(scratch / UNPACKED)
        for path in filter(Path.is_file, (scratch / UNPACKED).rglob("*")):
            with path.open("rb") as file:
                os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            (folder / UNPACKED).rename(scratch / "replaced")
        (scratch / UNPACKED).rename(folder / UNPACKED)
    except OSError as error:
        raise DownloadError(f"{name} cannot be saved in {folder}: {error.strerror}") from None
    except DownloadError as error:
        raise DownloadError(f"{name} cannot be downloaded: {error}") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _run_pip(wheel: Wheel, scratch: Path, on_progress: OnProgress | None, cancel: threading.Event) -> Path:
    requirements, log_file = scratch / "requirements.txt", scratch / "pip.log"
    hashes = " ".join(f"--hash=sha256:{checksum}" for checksum in wheel.sha256)
    requirements.write_text(f"{wheel.package}=={wheel.version} {hashes}\n")
    command = [sys.executable, "-P", "-m", "pip", "download", "--requirement", str(requirements)]
    command += ["--dest", str(scratch), "--require-hashes", "--only-binary=:all:", "--no-deps"]
    command += ["--no-cache-dir", "--no-input", "--disable-pip-version-check", "--retries", "2"]
    deadline = time.monotonic() + MAX_DOWNLOAD_S
    with (
        log_file.open("wb") as log,
        subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            env=os.environ | {"TMPDIR": str(scratch)},  # There, the file's size tells the progress.
        ) as pip,
    ):
        try:
            while pip.poll() is None:
                if cancel.wait(0.1):
                    raise DownloadError("it was stopped")
                if time.monotonic() > deadline:
                    raise DownloadError(f"pip has not finished after {MAX_DOWNLOAD_S / 60:.0f} minutes")
                if on_progress:
                    _report(on_progress, scratch, wheel.approximate_bytes)
        finally:
            pip.kill()
    if pip.returncode == 0 and (file := next(scratch.glob("*.whl"), None)):
        return file
    output = log_file.read_text(errors="replace")
    unknown = f"pip failed. To see why, run `pip download --no-deps {wheel.package}=={wheel.version}`"
    raise DownloadError(next((cause for sign, cause in _CAUSES.items() if sign in output), unknown))


def _report(on_progress: OnProgress, scratch: Path, approximate_bytes: int) -> None:
    with suppress(FileNotFoundError):  # pip moves the file when it is whole.
        done = max((path.stat().st_size for path in scratch.rglob("*.whl")), default=0)
        on_progress(done, max(done, approximate_bytes))
