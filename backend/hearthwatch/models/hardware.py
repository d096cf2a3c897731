"""Measures this machine: its memory, its GPUs, and how fast its processor multiplies matrices."""

import os
import platform
import re
import subprocess
import sys
import time
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from hearthwatch.models.child_process import spare_cores
from hearthwatch.models.llama_program import LlamaProgram

MEASURE_S = 0.5
MATRIX_SIDE = 384  # One product is over in milliseconds, so that some run undisturbed on a busy machine.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")


@dataclass(frozen=True, slots=True)
class HardwareProfile:
    """What a machine has to offer a model."""

    memory_gb: float
    gflops: float
    """Of the cores that models may use, together."""
    gpu_memory_gb: float = 0
    """Only of cards that llama.cpp can use."""
    llama_problem: str | None = None

    @classmethod
    def measure(cls, cache_folder: Path, llama: LlamaProgram) -> "HardwareProfile":
        """Describe this machine. Blocking. The processor is timed once, and its speed kept in the folder."""
        memory = usable_memory_bytes()
        problem = None if llama.lacks_wheel else llama.problem  # The wheel comes with a model that needs it.
        return cls(memory / 1e9, _core_gflops(cache_folder) * spare_cores(), llama.gpu_memory_gb, problem)


def usable_memory_bytes() -> int:
    """Return the machine's memory, or the container's limit if that is lower. Blocking."""
    memory: int = psutil.virtual_memory().total
    container_limit = Path("/sys/fs/cgroup/memory.max")
    if container_limit.is_file() and (limit := container_limit.read_text().strip()).isdigit():
        return min(memory, int(limit))
    return memory


def _core_gflops(cache_folder: Path) -> float:
    """Where it cannot be measured, it is 0, and no model is chosen for the processor."""
    cache_file, gflops = cache_folder / f"gflops-{_processor_id()}", 0.0
    with suppress(OSError, ValueError):
        return float(cache_file.read_text())
    with suppress(OSError, ValueError, subprocess.SubprocessError):
        # Only a new process can be held to one thread.
        command = [sys.executable, "-P", "-m", __name__]
        gflops = float(subprocess.check_output(command, env=os.environ | _ONE_THREAD, timeout=120))
        cache_folder.mkdir(parents=True, exist_ok=True)
        cache_file.write_text(f"{gflops:.1f}")
    return round(gflops, 1)


def _processor_id() -> str:
    """It changes when the disk moves to another machine, or a virtual machine gets another processor."""
    lines = []
    with suppress(OSError):
        lines = re.findall(
            r"(?m)^(?:model name|flags|Features|CPU part).*", Path("/proc/cpuinfo").read_text()
        )
    return f"{zlib.crc32(repr((platform.machine(), sorted(set(lines)))).encode()):08x}"


def _time_products() -> float:
    import numpy as np

    matrix, times_s = np.ones((MATRIX_SIDE, MATRIX_SIDE), np.float32), list[float]()
    other = matrix.copy()
    while sum(times_s) < MEASURE_S:
        started = time.perf_counter()
        np.matmul(matrix, other)
        times_s.append(time.perf_counter() - started)
    return 2 * MATRIX_SIDE**3 / min(times_s) / 1e9


if __name__ == "__main__":
    print(_time_products())
