"""What the processes that run models have in common: low priority, a log, and no life past their parent."""

import asyncio
import ctypes
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from hearthwatch.llm.sanitise import one_line
from hearthwatch.threads import usable_cores

NICENESS = 10  # Watching the cameras comes first.
# A model whose answers raise alarms must keep a share of a busy processor. Beside one other thread this
# gives it two fifths of a core, where the language model gets a tenth.
ALARM_NICENESS = 2
MAX_THREADS = 8  # Past this, memory is the limit and more threads only contend.
MAX_LOG_BYTES = 2**20
_PR_SET_PDEATHSIG = 1


def spare_cores() -> int:
    """Return how many threads a model may use. One core is left to the cameras."""
    allowed = usable_cores()
    return max(1, min(psutil.cpu_count(logical=False) or allowed, allowed, MAX_THREADS + 1) - 1)


def die_with_parent() -> None:
    """Have Linux kill this process when its parent ends. Elsewhere, a child watches its standard input."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def lower_priority(niceness: int = NICENESS) -> None:
    """Make this process, and the threads that it starts from now on, give way to the cameras."""
    if sys.platform != "win32":
        os.nice(niceness)


async def spawn(module: str, *arguments: str, log_file: Path, replies: bool) -> asyncio.subprocess.Process:
    """Run a module with a pipe to its input. It writes to the log, or to a pipe if it `replies`."""
    log_descriptor = await asyncio.to_thread(_open_log, log_file)
    try:
        return await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", module, *arguments),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE if replies else log_descriptor,
            stderr=log_descriptor,
            # Ctrl-C is for the parent, which stops its parts in order. A new session would do that too, but
            # Linux shares the processor out by session, so that the child's niceness would count for nothing.
            process_group=0,
        )
    finally:
        os.close(log_descriptor)


async def kill(process: asyncio.subprocess.Process) -> None:
    """End a child of `spawn`, and whatever it started. It has nothing to save."""
    if process.returncode is None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    await process.communicate(b"")


def cause_of_exit(code: int | None, log_file: Path) -> str:
    """Say in one line why a child ended. Blocking."""
    if code == -signal.SIGKILL:
        return "it was killed, perhaps for want of memory"
    if code == -signal.SIGILL:
        return "it needs instructions that this processor lacks"
    lines = []
    with suppress(OSError):
        lines = log_file.read_text(errors="replace").strip().splitlines()
    return one_line(lines[-1], 200) if lines else "it left no message"


def _open_log(log_file: Path) -> int:
    log_file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    is_full = log_file.exists() and log_file.stat().st_size > MAX_LOG_BYTES
    return os.open(log_file, os.O_WRONLY | os.O_CREAT | os.O_APPEND | (os.O_TRUNC if is_full else 0), 0o600)
