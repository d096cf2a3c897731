"""Finds the machine's accelerators, and tries each before a job is trusted to it."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from filelock import FileLock

from hearthwatch.threads import DaemonExecutor

T = TypeVar("T")

INTEL_GPU, INTEL_NPU = "the Intel GPU", "the Intel NPU"
TRIAL_S = 180.0  # Compiling for a small GPU can take a minute, the first time.
_INTEL = "0x8086"
_VENDOR_FILES = {INTEL_GPU: "drm/renderD*/device/vendor", INTEL_NPU: "accel/accel*/device/vendor"}
_NEEDS = {
    INTEL_GPU: "the package intel-opencl-icd, /dev/dri and the group render",
    INTEL_NPU: "Intel's NPU driver, /dev/accel and the group render",
}
# Linux, also inside a container; WSL 2; Jetson.
_NVIDIA_DEVICES = (Path("/dev/nvidiactl"), Path("/dev/dxg"), Path("/dev/nvhost-gpu"))

log = logging.getLogger(__name__)


def has_nvidia_device() -> bool:
    """Tell whether there may be an NVIDIA GPU. It loads no driver."""
    return any(device.exists() for device in _NVIDIA_DEVICES)


def intel_hardware(devices: Path = Path("/sys/class")) -> list[str]:
    """List the Intel accelerators that Linux knows of here. It loads no driver."""

    def is_intel(vendor: Path) -> bool:
        with suppress(OSError):
            return vendor.read_text().strip() == _INTEL
        return False

    return [name for name, pattern in _VENDOR_FILES.items() if any(map(is_intel, devices.glob(pattern)))]


def openvino_device(name: str) -> str:
    """Return what OpenVINO calls an Intel accelerator. Raises RuntimeError if it cannot reach it."""
    from hearthwatch.perception.inference.openvino_runtime import ov

    core = ov.Core()
    for device in core.available_devices:
        # OpenVINO also lists other makers' cards, on which it is not supported.
        if device[:3] == name[-3:] and "Intel" in core.get_property(device, "FULL_DEVICE_NAME"):
            return str(device)
    raise RuntimeError(f"OpenVINO cannot reach it. It needs {_NEEDS[name]}")


class Accelerators:
    """Chooses the first accelerator that passes a trial for one job, and remembers why others did not."""

    def __init__(self, job: str, cache_dir: Path, present: Callable[[], list[str]]) -> None:
        self._job, self._cache_dir, self._present = job, cache_dir, present
        self._problems: dict[str, str] = {}
        self.in_use: str | None = None

    @property
    def problem(self) -> str | None:
        """Why the job runs on the processor although there is an accelerator."""
        return None if self.in_use else ". ".join(self._problems.values()) or None

    def choose(self, trial: Callable[[str], T]) -> T | None:
        """Return what the trial made of the first accelerator on which it raised no error, or None."""
        self.in_use = None
        for name in [each for each in self._present() if each not in self._problems]:
            try:
                with self._crash_marker(name):
                    made = DaemonExecutor("accelerator").submit(partial(trial, name)).result(TRIAL_S)
            except Exception as error:  # Drivers raise errors of every kind.
                cause = str(error).strip().rpartition("\n")[2][:200] or "it did not answer"
                self._problems[name] = f"{self._job} does not use {name}: {cause}"
                log.warning("%s", self._problems[name])
            else:
                self.in_use = name
                return made
        return None

    @contextmanager
    def _crash_marker(self, name: str) -> Iterator[None]:
        """Leave a file behind if the driver kills the process, so that the next start does without it."""
        marker = self._cache_dir / f"Trying {name}"
        self._cache_dir.mkdir(parents=True, exist_ok=True)
        with FileLock(marker.with_suffix(".lock")):
            try:
                if marker.exists():
                    raise RuntimeError("the last start ended while it was being tried")
                marker.touch()
                yield
            finally:
                marker.unlink(missing_ok=True)
