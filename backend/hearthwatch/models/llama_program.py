"""Finds the llama.cpp to run: a `llama-server` on the PATH that is fast, or else the xllamacpp wheel.

Both are tried in a child process, since a build for another processor kills the process that calls it.
"""

import os
import re
import shutil
import signal
import subprocess
import sys
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from hearthwatch.llm.sanitise import one_line
from hearthwatch.models import llama_subprocess, wheels

TIMEOUT_S = 120  # A CUDA build takes long to start the first time.
# Packagers number their builds in their own ways, so the age of one is told by the flags that it knows.
REQUIRED_FLAGS = ("--api-key-file", "--cache-ram", "--fit", "--mmproj", "--no-webui", "--offline")
NOT_INSTALLED = "llama.cpp is not installed yet: `hearthwatch models pull llama.cpp` fetches it now"


@dataclass(frozen=True, slots=True)
class LlamaProgram:
    """The llama.cpp that would be started on this machine."""

    path: str | None
    """None stands for the wheel."""
    description: str
    problem: str | None = None
    """Why it cannot run, and what it needs."""
    gpu_memory_gb: float = 0
    wheel_folder: Path | None = None
    """Where the wheel was unpacked, unless it is in the Python environment."""
    lacks_wheel: bool = False
    """The wheel would be tried, but has not been downloaded."""


def find_llama(wheel_folder: Path | None = None) -> LlamaProgram:
    """Return the llama.cpp to use. Blocking the first time. An installed wheel precedes the folder's."""
    path = shutil.which("llama-server")
    if wheels.site_of("xllamacpp"):
        return _choose(path, None, has_wheel=True)
    return _choose(path, wheel_folder, has_wheel=bool(wheel_folder and any(wheel_folder.glob("*/*.so"))))


@cache
def _choose(path: str | None, wheel_folder: Path | None, *, has_wheel: bool) -> LlamaProgram:
    passed_over, slow = "the PATH has no llama-server", None
    if path:
        usage = _run(path, "--help")
        if usage.returncode == 0 and all(flag in usage.stdout for flag in REQUIRED_FLAGS):
            sizes_mib = re.findall(r"\((\d+) MiB, \d+ MiB free\)", _run(path, "--list-devices").stdout)
            program = LlamaProgram(
                path, f"{path}, from the PATH", None, sum(map(int, sizes_mib)) * 2**20 / 1e9
            )
            if program.gpu_memory_gb or not _lacks_vector_instructions(path):
                return program
            passed_over, slow = f"{path} does not use the processor's vector instructions", program
        else:
            passed_over = f"{path} {'does not start' if usage.returncode else 'is too old'}"
    description = f"The one in the xllamacpp wheel; {passed_over}"
    if not has_wheel:
        return replace(slow or LlamaProgram(None, description, NOT_INSTALLED), lacks_wheel=True)
    probe = [llama_subprocess.GPU_MEMORY_FLAG, *([str(wheel_folder)] if wheel_folder else [])]
    tried = _run(sys.executable, "-P", "-m", llama_subprocess.__name__, *probe)
    if tried.returncode:
        return slow or LlamaProgram(None, description, f"llama.cpp cannot run: {_what_it_needs(tried)}")
    return LlamaProgram(None, description, None, int(tried.stdout.split()[-1]) / 1e9, wheel_folder)


def _lacks_vector_instructions(path: str) -> bool:
    """Read the line that a server logs before it finds that its model is empty. No other option shows it."""
    started = _run(path, "--host", "127.0.0.1", "--port", "0", "--offline", "--model", os.devnull)
    features = re.search(r"system_info:.*", started.stdout + started.stderr)
    return bool(features and not re.search(r"\b(?:AVX2|NEON|RISCV_V|VSX) = 1", features[0]))


def _what_it_needs(tried: subprocess.CompletedProcess[str]) -> str:
    if tried.returncode == -signal.SIGILL:
        return (
            "the xllamacpp wheel needs a processor with AVX2. Put a llama-server built for this one on the "
            "PATH; in a virtual machine, set the processor type to `host`"
        )
    if "libgomp" in tried.stderr:
        return "the xllamacpp wheel needs libgomp. On Debian or Ubuntu: apt install libgomp1"
    return one_line(tried.stderr.strip().rpartition("\n")[2], 200) or "it ended without a message"


def _run(*command: str) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, errors="replace", timeout=TIMEOUT_S
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(command, 1, "", str(error))
