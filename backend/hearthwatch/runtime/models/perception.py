"""The detector and the track enricher, loaded once and shared by every camera and by the analyzer."""

import logging
import threading
import time
from contextlib import suppress
from pathlib import Path

import cv2

from hearthwatch.domain.errors import HearthwatchError, InputError, ModelMissingError, ModelUnavailableError
from hearthwatch.domain.health import ModelStatus
from hearthwatch.domain.states import ModelState
from hearthwatch.models.catalogue import TEXT_MODEL, ModelCache, ensure_detector
from hearthwatch.models.download import OnProgress
from hearthwatch.perception.detection.base import Detector
from hearthwatch.perception.detection.factory import gpu_problem, has_gpu, load_detector
from hearthwatch.perception.detection.watchdog import WatchedDetector, describe_error
from hearthwatch.perception.enrichment.enricher import TrackEnricher
from hearthwatch.perception.inference.accelerators import Accelerators, intel_hardware
from hearthwatch.runtime.config.settings import Settings
from hearthwatch.threads import CpuSemaphore, usable_cores
from hearthwatch.video.hardware import HardwareDecoding

POSE_MODEL = "yolo11n-pose"
RETRY_S = 30
GPU_FAILED = "The detector failed on the GPU, so it runs on the processor until Hearthwatch is restarted"

log = logging.getLogger(__name__)


class PerceptionModels:
    """Loads the detector and the enricher on first use."""

    def __init__(self, settings: Settings, model_cache: ModelCache) -> None:
        cv2.setNumThreads(1)  # On pictures this small, OpenCV's pool costs more than it saves.
        self._settings, self._model_cache = settings, model_cache
        self._loading = threading.Lock()
        self._failure: tuple[float, HearthwatchError] | None = None
        self._enricher: TrackEnricher | None = None
        self._gpu_problem: str | None = None
        self._accelerators = Accelerators("The detector", settings.cache_dir, intel_hardware)
        self.decoding = HardwareDecoding(settings.cache_dir)
        self._weights: Path | None = None
        self._has_watchdog = self._has_gpu_failed = self._has_missed_text = False
        self.loaded: Detector | None = None
        self.cores = CpuSemaphore(usable_cores())

    def use_watchdog(self) -> None:
        """Have the detector restarted when it fails. A command that reads files reports the error instead."""
        self._has_watchdog = True

    @property
    def watchdog(self) -> WatchedDetector | None:
        return self.loaded if isinstance(self.loaded, WatchedDetector) else None

    @property
    def is_loading(self) -> bool:
        """Whether the first attempt to fetch and load the detector is still to end."""
        return self.loaded is None and self._failure is None

    def detector(self, on_progress: OnProgress | None = None) -> Detector:
        """Return the detector. Blocks while it is fetched and loaded; a failure stands for a while."""
        with self._loading:
            if self.loaded:
                return self.loaded
            if self._failure and time.monotonic() < self._failure[0]:
                raise self._failure[1].with_traceback(None)
            try:
                detector = self._load(avoid_gpu=False, on_progress=on_progress)
            except HearthwatchError as error:
                self._failure, self._weights = (time.monotonic() + RETRY_S, error), None
                raise
            if self._has_watchdog:  # Files are decoded by the processor, so that their results repeat.
                self.decoding.choose()
            self.loaded = WatchedDetector(detector, self._load) if self._has_watchdog else detector
            return self.loaded

    def _load(self, avoid_gpu: bool, on_progress: OnProgress | None = None) -> Detector:
        """Load the detector, on the processor if the GPU is to be avoided or fails."""
        settings = self._settings
        if self._weights is None or not self._weights.exists():
            self._weights = settings.detector or self._fetch(has_gpu(), on_progress)
        path = self._weights
        is_for_gpu = path.suffix.lower() in (".pt", ".engine")
        if settings.detector is None or is_for_gpu:
            self._gpu_problem = gpu_problem()
        if is_for_gpu and has_gpu():
            if not avoid_gpu and not self._has_gpu_failed:
                with suppress(ModelUnavailableError, InputError):  # Bad weights fail again below.
                    return self._load_file(path, avoid_gpu=False)
            self._has_gpu_failed = True
            if path.suffix.lower() == ".engine":
                path = self._fetch(False, on_progress)
        self._has_gpu_failed |= avoid_gpu and self._accelerators.in_use is not None
        return self._load_file(path, avoid_gpu=self._has_gpu_failed)

    def _load_file(self, path: Path, *, avoid_gpu: bool) -> Detector:
        settings = self._settings
        try:
            return load_detector(
                path,
                threads=settings.threads,
                cache_dir=settings.cache_dir,
                avoid_gpu=avoid_gpu,
                int8=settings.detector_int8,
                accelerators=self._accelerators,
            )
        except HearthwatchError:
            raise
        except Exception as error:  # Drivers and runtimes raise errors of every kind.
            raise ModelUnavailableError(f"{path.name} cannot be loaded: {describe_error(error)}") from error

    def _fetch(self, gpu: bool, on_progress: OnProgress | None) -> Path:
        return ensure_detector(self._model_cache, gpu=gpu, say=log.warning, on_progress=on_progress)

    def enricher(self) -> TrackEnricher:
        """Return the enricher, loading the detector if need be."""
        if self._enricher is None:
            pose_model = self._settings.pose_model or self._model_cache.paths(POSE_MODEL)[0]
            self._enricher = TrackEnricher(
                self.detector(),
                pose_model=pose_model,
                text_models=self.text_models,
                cache_dir=self._settings.cache_dir,
            )
        return self._enricher

    def text_models(self) -> tuple[Path, ...]:
        """Return the files that find and read text. Blocking; raises ModelMissingError."""
        try:
            return self._model_cache.require(TEXT_MODEL, may_download=self._settings.may_download)
        except ModelMissingError as error:
            if not self._has_missed_text:  # A command has no health report to say it in.
                log.warning("Plates and lettering are not read. %s", error)
            self._has_missed_text = True
            raise

    @property
    def status(self) -> ModelStatus:
        """The detector's state, for health."""
        if self.watchdog and (problem := self.watchdog.problem):
            return ModelStatus(state=ModelState.DOWN, name=self.watchdog.name, problem=problem)
        if self.loaded:
            return ModelStatus(state=ModelState.WARM, name=self.loaded.name)
        if self._failure:
            return ModelStatus(state=ModelState.DOWN, problem=str(self._failure[1]))
        return ModelStatus(state=ModelState.WARMING)

    @property
    def missing_parts(self) -> dict[str, str]:
        """Each enrichment that cannot run and a GPU that cannot be used, and why."""
        problem = GPU_FAILED if self._has_gpu_failed else self._gpu_problem or self._accelerators.problem
        gpu = {part: why for part, why in (("gpu", problem), ("decoding", self.decoding.problem)) if why}
        return gpu | (self.enricher().problems | self._model_cache.missing_wheels() if self.loaded else {})
