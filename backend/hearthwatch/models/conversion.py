"""Runs a model's conversion in a child process, and installs the result only when it is whole."""

import os
import shutil
import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path

from hearthwatch.domain.errors import DownloadError
from hearthwatch.models.child_process import cause_of_exit
from hearthwatch.models.download import check_cancelled


def convert(module: str, name: str, source: Path, targets: Sequence[Path], cancel: threading.Event) -> None:
    """Make `targets` from the files in `source`, then delete that folder. Blocking; raises DownloadError.

    After a failure `source` stays, to spare a second download.
    """
    scratch, log_file = source / "converted", source / "conversion.log"
    try:
        scratch.mkdir(exist_ok=True)
        command = [sys.executable, "-P", "-m", module, str(source), str(scratch), name]
        with log_file.open("wb") as log, subprocess.Popen(command, stdout=log, stderr=log) as process:
            while process.poll() is None:
                if cancel.wait(0.1):
                    process.kill()
        check_cancelled(cancel)
        if process.returncode:
            raise DownloadError(cause_of_exit(process.returncode, log_file))
        for target in targets:
            with (scratch / target.name).open("rb") as file:
                os.fsync(file.fileno())
            (scratch / target.name).replace(target)
        shutil.rmtree(source)
    except (OSError, DownloadError) as error:
        raise DownloadError(f"{name} cannot be converted: {error}") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
