"""Notices when the detector raises errors or hangs, and restarts it."""

import itertools
import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial

import numpy as np

from hearthwatch.domain.errors import HearthwatchError, ModelUnavailableError
from hearthwatch.domain.frames import Image
from hearthwatch.perception.detection.base import Detections, Detector
from hearthwatch.threads import DaemonExecutor

HANG_S = 8.0  # A YOLO call takes well under a second, even on a small and busy machine.
SLOW_DETECTOR_HANG_S = 30.0  # A detector that reads whole pictures can take several seconds.
RESTART_WAIT_S = 5.0  # A picture waits this long for a restart, so that it is not lost.
QUICK_RESTARTS = 2
RESTART_EVERY_S = 30.0  # This applies once the quick restarts have not helped.
PROBE_EVERY_S = 60.0
REMEMBER_S = 300.0
UNRELIABLE_AFTER_OUTAGES = 3
MAX_HUNG_INSTANCES = 3  # A hung thread cannot be ended, and keeps its model in memory.
_POLL_S = 0.25

log = logging.getLogger(__name__)


class _Instance:
    """One loaded detector. Its calls run on other threads, so that a caller can give up on them."""

    def __init__(self, detector: Detector) -> None:
        self.detector = detector
        self.has_failed = self.has_hung = False
        self.executor = DaemonExecutor("detector")
        self._numbers = itertools.count()
        self._waiting_since: dict[int, float] = {}
        self._lock = threading.Lock()

    def run(self, work: Callable[[Detector], Detections]) -> Detections:
        """Return the work's result. Raises TimeoutError if it hangs, or if an earlier call still does."""
        limit_s = HANG_S if self.detector.reads_mosaics else SLOW_DETECTOR_HANG_S
        if not (self.has_hung and self.executor.is_busy):
            self.has_hung = False
            with self._lock:
                self._waiting_since[number := next(self._numbers)] = time.monotonic()
            result = self.executor.submit(partial(work, self.detector))
            if self._wait(number, result, limit_s):
                return result.result()
        raise TimeoutError(f"it did not answer within {limit_s:.0f} s")

    def _wait(self, number: int, result: Future[Detections], limit_s: float) -> bool:
        while not self.has_hung and not wait([result], _POLL_S).done:
            self.has_hung |= time.monotonic() - self._waiting_since[number] > limit_s
        with self._lock:
            del self._waiting_since[number]
            # Later calls were queued behind this one, so their time starts only now.
            for later in [other for other in self._waiting_since if other > number]:
                self._waiting_since[later] = time.monotonic()
        return result.done()


class WatchedDetector:
    """A detector that is loaded afresh when a call fails or hangs, and that says whether it works."""

    def __init__(self, detector: Detector, reload: Callable[[bool], Detector]) -> None:
        """`reload` is told whether to avoid the GPU, which it is after a hang or a second failure."""
        self._instance, self._reload = _Instance(detector), reload
        self._lock = threading.Lock()
        self._error: str | None = None
        self._outages: deque[float] = deque(maxlen=UNRELIABLE_AFTER_OUTAGES)
        self._restarts: deque[float] = deque(maxlen=QUICK_RESTARTS)
        self._hung: list[DaemonExecutor] = []
        self._is_settled = threading.Event()
        self._is_settled.set()
        self._called_s = time.monotonic()
        self._earlier_calls, self._earlier_busy_s, self._earlier_waited_s = 0, 0.0, 0.0
        self.last_error: str | None = None
        self.failures = 0

    @property
    def name(self) -> str:
        return self._instance.detector.name

    @property
    def reads_mosaics(self) -> bool:
        return self._instance.detector.reads_mosaics

    @property
    def calls(self) -> int:
        with self._lock:
            return self._earlier_calls + self._instance.detector.calls

    @property
    def busy_s(self) -> float:
        with self._lock:
            return self._earlier_busy_s + self._instance.detector.busy_s

    @property
    def waited_s(self) -> float:
        with self._lock:
            return self._earlier_waited_s + self._instance.detector.waited_s

    @property
    def problem(self) -> str | None:
        """Why the detector cannot be relied on, if its last call failed or it fails again and again."""
        with self._lock:
            is_unreliable = _recent(self._outages) == UNRELIABLE_AFTER_OUTAGES
        return self._error or (f"it keeps failing ({self.last_error})" if is_unreliable else None)

    @property
    def is_beyond_repair(self) -> bool:
        """Whether a restart hangs, or so many instances do, that only a new process can help."""
        is_stuck = not self._is_settled.is_set() and time.monotonic() - self._restarts[-1] > REMEMBER_S
        return is_stuck or sum(executor.is_busy for executor in self._hung) >= MAX_HUNG_INSTANCES

    def detect(
        self,
        bgr: Image,
        *,
        input_px: tuple[int, int] | None = None,
        min_confidence: float = 0.25,
        urgent: bool = False,
    ) -> Detections:
        """Detect, and try once more after a restart. Raises ModelUnavailableError."""

        def work(detector: Detector) -> Detections:
            return detector.detect(bgr, input_px=input_px, min_confidence=min_confidence, urgent=urgent)

        instance = self._instance
        try:
            return self._run(instance, work)
        except ModelUnavailableError:
            self._is_settled.wait(RESTART_WAIT_S)
            if self._instance is instance:
                raise
        return self._run(self._instance, work)

    def probe(self) -> None:
        """Make a call if no camera has lately, so that a quiet house hides no fault. Blocking."""
        if time.monotonic() - self._called_s > (RESTART_WAIT_S if self._error else PROBE_EVERY_S):
            self.detect(np.zeros((96, 96, 3), np.uint8), input_px=(96, 96))

    def restart(self) -> None:
        """Load the detector afresh and wait for that, as when it answers but answers wrongly."""
        self._restart_if_due(self._instance)
        self._is_settled.wait(RESTART_EVERY_S)

    def _run(self, instance: _Instance, work: Callable[[Detector], Detections]) -> Detections:
        self._called_s = time.monotonic()
        try:
            found = instance.run(work)
        except Exception as error:  # Drivers and runtimes raise errors of every kind.
            cause = describe_error(error)
            if self._record_failure(instance, cause):
                if not instance.has_failed:
                    log.warning("The detector failed: %s", cause, exc_info=not instance.has_hung)
                instance.has_failed = True
                self._restart_if_due(instance)
            raise ModelUnavailableError(f"The detector does not work: {cause}") from error
        if instance is self._instance and not instance.has_hung:
            self._error = None
        return found

    def _record_failure(self, instance: _Instance, cause: str) -> bool:
        """Count a failure, and return True, unless its instance has been replaced meanwhile."""
        with self._lock:
            if instance is not self._instance:
                return False
            if self._error is None:
                self._outages.append(time.monotonic())
            self._error = self.last_error = cause
            self.failures += 1
            return True

    def _restart_if_due(self, failed: _Instance) -> None:
        with self._lock:
            now, earlier = time.monotonic(), _recent(self._restarts)
            is_due = earlier < QUICK_RESTARTS or now - self._restarts[-1] > RESTART_EVERY_S
            if (
                failed is self._instance
                and is_due
                and self._is_settled.is_set()
                and not self.is_beyond_repair
            ):
                self._restarts.append(now)
                self._is_settled.clear()
                avoid_gpu = earlier > 0 or self._instance.has_hung
                threading.Thread(target=self._replace, args=(avoid_gpu,), daemon=True).start()

    def _replace(self, avoid_gpu: bool) -> None:
        try:
            fresh = _Instance(self._reload(avoid_gpu))
            with self._lock:
                old, self._instance = self._instance, fresh
                self._earlier_calls += old.detector.calls
                self._earlier_busy_s += old.detector.busy_s
                self._earlier_waited_s += old.detector.waited_s
                executors = [*self._hung, old.executor] if old.has_hung else self._hung
                self._hung = [executor for executor in executors if executor.is_busy]
        except Exception as error:
            log.warning("The detector could not be restarted: %s", describe_error(error))
        finally:
            self._is_settled.set()


def describe_error(error: Exception) -> str:
    """Name an error from a detector's runtime in one short line."""
    if isinstance(error, HearthwatchError | TimeoutError):
        return str(error)
    first_line = str(error).strip().partition("\n")[0][:200]
    return f"{type(error).__name__}: {first_line}" if first_line else type(error).__name__


def _recent(times: deque[float]) -> int:
    return sum(time.monotonic() - at < REMEMBER_S for at in times)
