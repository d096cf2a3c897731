"""Finds Intel's GPU and NPU, and tries each before a network is trusted to it."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from filelock import FileLock

from hearthwatch.threads import DaemonExecutor

T = TypeVar("T")

TRIAL_S = 180.0  # Compiling for a small GPU can take a minute, the first time.
_INTEL = "0x8086"
_VENDOR_FILES = {"GPU": "drm/renderD*/device/vendor", "NPU": "accel/accel*/device/vendor"}
_NEEDS = {
    "GPU": "the package intel-opencl-icd, /dev/dri and the group render",
    "NPU": "Intel's NPU driver, /dev/accel and the group render",
}

log = logging.getLogger(__name__)


def intel_hardware(devices: Path = Path("/sys/class")) -> list[str]:
    """List the kinds of Intel accelerator that Linux knows of here. It loads no driver."""

    def is_intel(vendor: Path) -> bool:
        with suppress(OSError):
            return vendor.read_text().strip() == _INTEL
        return False

    return [kind for kind, pattern in _VENDOR_FILES.items() if any(map(is_intel, devices.glob(pattern)))]


def _device_of(kind: str) -> str:
    from hearthwatch.perception.inference.openvino_runtime import ov

    core = ov.Core()
    for device in core.available_devices:
        # OpenVINO also lists other makers' cards, on which it is not supported.
        if device.startswith(kind) and "Intel" in core.get_property(device, "FULL_DEVICE_NAME"):
            return str(device)
    raise RuntimeError(f"OpenVINO cannot reach it. It needs {_NEEDS[kind]}")


class Accelerators:
    """Chooses the first accelerator that passes a trial, and remembers why any other did not."""

    def __init__(
        self,
        cache_dir: Path,
        kinds: Callable[[], list[str]] = intel_hardware,
        device_of: Callable[[str], str] = _device_of,
    ) -> None:
        self._cache_dir, self._kinds, self._device_of = cache_dir, kinds, device_of
        self.in_use: str | None = None
        self.problems: dict[str, str] = {}

    def choose(self, trial: Callable[[str], T]) -> T | None:
        """Return what the trial made on the first device where it raised no error, or None."""
        self.in_use = None
        for kind in self._kinds():
            if kind in self.problems:
                continue
            try:
                with self._crash_marker(kind):
                    made = (
                        DaemonExecutor("accelerator").submit(partial(self._try, kind, trial)).result(TRIAL_S)
                    )
            except Exception as error:  # Drivers raise errors of every kind.
                cause = str(error).strip().rpartition("\n")[2][:200] or "it did not answer"
                self.problems[kind] = f"The Intel {kind} is not used for the detector: {cause}"
                log.warning("%s", self.problems[kind])
            else:
                self.in_use = kind
                return made
        return None

    def _try(self, kind: str, trial: Callable[[str], T]) -> T:
        return trial(self._device_of(kind))

    @contextmanager
    def _crash_marker(self, kind: str) -> Iterator[None]:
        """Leave a file behind if the driver kills the process, so that the next start does without it."""
        marker = self._cache_dir / f"trying-{kind}"
        self._cache_dir.mkdir(parents=True, exist_ok=True)
        with FileLock(marker.with_suffix(".lock")):
            try:
                if marker.exists():
                    raise RuntimeError("the last start ended while it was being tried")
                marker.touch()
                yield
            finally:
                marker.unlink(missing_ok=True)
