"""Which models there are, which of them are on disk, and which fit this machine."""

import math
import re
import shutil
import subprocess
import tempfile
import threading
import tomllib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import platformdirs
from pydantic import BaseModel, ConfigDict

from hearthwatch.bundled import bundled
from hearthwatch.domain.errors import DownloadError, InputError, ModelMissingError
from hearthwatch.models.conversion import convert
from hearthwatch.models.download import OnProgress, RemoteFile, download, download_lock
from hearthwatch.models.hardware import HardwareProfile
from hearthwatch.models.integrity import is_cut_short
from hearthwatch.models.llama_program import LlamaProgram, find_llama
from hearthwatch.models.siglip import files as siglip_files
from hearthwatch.models.smolvlm import weights
from hearthwatch.models.wheels import UNPACKED, Wheel, download_wheel

Job = Literal["detector", "pose", "text", "language", "vision", "image", "guard", "server", "sample"]

RAM_SHARE = 0.6  # The rest is for the cameras, the database and whatever else the machine does.
VRAM_SHARE = 0.92  # The rest is for the detector and the desktop.
MAX_EVENT_S = 60  # A busy camera closes a batch every 90 s, so slower models fall ever further behind.
TEXT_MODEL = "pp-ocr"
LLAMA_CPP = "llama.cpp"
DETR_FOLDER = "detr-resnet-50"
DEBIAN_SAMPLE = Path("usr/share/doc/opencv-doc/examples/data/vtest.avi")


class ModelSpec(BaseModel):
    """One model of ai/catalogue.toml."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str
    jobs: tuple[Job, ...]
    description: str
    licence: str
    memory_gb: float = 0
    gflop_per_event: float = 0
    """The arithmetic of one job on one event."""
    needs_gpu: bool = False
    """It would run on a CPU, but too slowly to keep up."""
    files: tuple[RemoteFile, ...] = ()
    """The weights, then the projector if there is one. Empty where another program fetches the model."""
    wheel: Wheel | None = None
    """The package that holds its files, in place of `files`."""
    how: str = ""
    """How to get a model that has no files."""
    architecture: Literal["smolvlm", "siglip"] | None = None
    """Its files are the maker's own, which are converted here. It runs on OpenVINO, without llama.cpp."""
    too_weak_to_score: bool = False
    """It is never the language model, and never asked for a caption, which it would invent."""
    calibration: dict[str, tuple[float, float]] = {}
    """The mean and standard deviation of its log odds on harmless scenes, by question."""

    @property
    def installed_names(self) -> tuple[str, ...]:
        """The files that stay on disk: the weights, then the projector if there is one, then any others."""
        if self.architecture == "siglip":
            return siglip_files.FILES
        if self.architecture:
            return f"{self.name}.gguf", weights.PROJECTOR_FILE, weights.TOKENIZER_FILE, weights.INDEX_FILE
        return tuple(file.name for file in self.files)

    @property
    def size_bytes(self) -> int:
        """The size of the download, which is 0 where another program fetches the model."""
        return self.wheel.approximate_bytes if self.wheel else sum(f.approximate_bytes for f in self.files)

    @property
    def is_gguf(self) -> bool:
        """Whether llama.cpp runs it, if only for free-form questions."""
        return any(name.endswith(".gguf") for name in self.installed_names)


def read_catalogue() -> list[ModelSpec]:
    """Read the catalogue. For each job, the best model comes first."""
    listed = tomllib.loads((bundled("ai") / "catalogue.toml").read_text(encoding="utf-8"))
    return [ModelSpec.model_validate(entry) for entry in listed["model"]]


def default_folder() -> Path:
    """Return the folder in the user's cache where models are kept."""
    return platformdirs.user_cache_path("hearthwatch") / "models"


class ModelCache:
    """Keeps the catalogue's models on disk, a folder each, and knows which suit this machine."""

    def __init__(self, folder: Path, entries: Sequence[ModelSpec] | None = None) -> None:
        self.folder = folder
        self.entries = read_catalogue() if entries is None else list(entries)
        self._unfinished: dict[str, str] = {}
        """What became of each download that this process has begun and not completed."""

    def entry(self, name: str) -> ModelSpec:
        """Look a model up by name. Raises InputError."""
        for entry in self.entries:
            if entry.name == name.lower():
                return entry
        raise InputError(f"There is no model {name!r}; there are {', '.join(e.name for e in self.entries)}")

    def paths(self, name: str) -> tuple[Path, ...]:
        """Return where a model's files are, or would be."""
        entry = self.entry(name)
        if entry.wheel:
            return entry.wheel.paths(self.folder / entry.name)
        return tuple(self.folder / entry.name / name for name in entry.installed_names)

    def installed(self, name: str) -> tuple[Path, ...] | None:
        """Return a model's files if all are there and whole. Blocking."""
        paths = self.paths(name)
        return paths if paths and all(path.is_file() and not is_cut_short(path) for path in paths) else None

    def cut_short(self) -> dict[str, Path]:
        """Return a file of each model that has been cut short, by the name that pulls it again. Blocking."""
        files = [(entry.name, path) for entry in self.entries for path in self.paths(entry.name)]
        files += [("detector", path) for path in (self.folder / DETR_FOLDER).glob("*.xml")]
        return {name: path for name, path in files if is_cut_short(path)}

    def pull(
        self, name: str, on_progress: OnProgress | None = None, cancel: threading.Event | None = None
    ) -> tuple[Path, ...]:
        """Download a model, and convert it if need be. Blocking. `on_progress` gets bytes done and in all."""
        entry = self.entry(name)
        if not entry.size_bytes:
            raise InputError(f"Hearthwatch does not download {entry.name}. {entry.how}")
        if paths := self.installed(name):
            return paths  # Without the lock, since the folder may be read-only.
        self._unfinished[entry.name] = f"{entry.name} is being downloaded"
        try:
            self._download(entry, on_progress, cancel or threading.Event())
        except DownloadError as error:
            self._unfinished[entry.name] = str(error)
            raise
        self._unfinished.pop(entry.name, None)
        if entry.name == LLAMA_CPP:
            vars(self).pop("machine", None)  # Only now can it be tried on this processor.
        return self.paths(name)

    def _download(self, entry: ModelSpec, on_progress: OnProgress | None, cancel: threading.Event) -> None:
        folder = self.folder / entry.name
        with download_lock(folder, cancel):
            if self.installed(entry.name):  # Another process has just fetched it.
                return
            if entry.wheel:
                download_wheel(entry.wheel, folder, on_progress, cancel)
            elif entry.architecture:
                _download_all(entry.files, folder / "source", on_progress, cancel)
                module = f"{__package__}.{entry.architecture}.convert"
                convert(module, entry.name, folder / "source", self.paths(entry.name), cancel)
            else:
                _download_all(entry.files, folder, on_progress, cancel)

    def unfinished_download(self, name: str) -> str | None:
        """Say that this process is downloading a model, or why it could not."""
        return self._unfinished.get(name)

    def require(self, name: str, *, may_download: bool) -> tuple[Path, ...]:
        """Return a small model's files, downloaded at the first use. Blocking; raises ModelMissingError.

        It never waits for a download that this process has begun, and never repeats one that has failed.
        """
        if may_download and name not in self._unfinished:
            with suppress(DownloadError):
                return self.pull(name)
        if paths := self.installed(name):
            return paths
        raise ModelMissingError(self._absence(name))

    def missing_wheels(self) -> dict[str, str]:
        """Say, by part, why no text can be read, and why llama.cpp has not arrived if it was asked for."""
        missing = {}
        if not self.installed(TEXT_MODEL):
            missing["text"] = f"Plates and lettering are not read. {self._absence(TEXT_MODEL)}"
        if (problem := self.unfinished_download(LLAMA_CPP)) and not self.installed(LLAMA_CPP):
            missing[LLAMA_CPP] = problem
        return missing

    def _absence(self, name: str) -> str:
        return self._unfinished.get(name, f"{name} is not installed: run `hearthwatch models pull {name}`")

    def llama(self, cancel: threading.Event | None = None, *, may_download: bool = False) -> LlamaProgram:
        """Return the llama.cpp to use, downloading the wheel if that is allowed and needed. Blocking."""
        program = find_llama(self._llama_folder)
        if program.lacks_wheel and may_download:
            with suppress(DownloadError):
                self.pull(LLAMA_CPP, cancel=cancel)
            program = find_llama(self._llama_folder)
        if program.lacks_wheel and program.problem:
            return replace(program, problem=self.unfinished_download(LLAMA_CPP) or program.problem)
        return program

    @property
    def _llama_folder(self) -> Path:
        return self.folder / LLAMA_CPP / UNPACKED

    def is_too_weak_to_score(self, model: str) -> bool:
        """Return whether a file's or a server's name for its model is that of such a catalogue model."""
        plain = re.sub(r"[\W_]", "", model.lower())
        return any(re.sub(r"[\W_]", "", e.name) in plain for e in self.entries if e.too_weak_to_score)

    @cached_property
    def machine(self) -> HardwareProfile:
        """This machine. Blocking the first time."""
        return HardwareProfile.measure(self.folder, self.llama())

    def objection(self, entry: ModelSpec, beside: ModelSpec | None = None) -> str | None:
        """Say why a model does not suit this machine, alone or beside another; None if it does. Blocking."""
        machine = self.machine
        memory_gb = entry.memory_gb + (beside.memory_gb if beside else 0)
        if machine.llama_problem and not entry.architecture:
            return "needs llama.cpp, which cannot run here"
        if self._fits_gpu(entry, memory_gb):
            return None
        if entry.needs_gpu:
            return f"needs a GPU with {memory_gb / VRAM_SHARE:.0f} GB"
        if memory_gb > machine.memory_gb * RAM_SHARE:
            return f"needs a machine with {memory_gb / RAM_SHARE:.0f} GB of memory"
        if (seconds := self._event_s(entry) + (self._event_s(beside) if beside else 0)) > MAX_EVENT_S:
            return f"too slow: about {seconds:.0f} s an event, and {MAX_EVENT_S} s keep up"
        return None

    def suitability(self, entry: ModelSpec) -> str:
        """Say in a few words how a language or vision model would do on this machine. Blocking."""
        on_gpu = self._fits_gpu(entry, entry.memory_gb)
        return self.objection(entry) or (
            "fits the GPU" if on_gpu else f"about {self._event_s(entry):.0f} s an event"
        )

    def best_installed(self, job: Job) -> ModelSpec | None:
        """Return the best installed model that suits this machine, or else the smallest. Blocking."""
        installed = [entry for entry in self._for(job) if self.installed(entry.name)]
        if len(installed) <= 1:
            return next(iter(installed), None)
        return next((entry for entry in installed if not self.objection(entry)), installed[-1])

    def fitting(self, job: Job) -> ModelSpec | None:
        """Return the best model that suits this machine, installed or not. Blocking.

        Where two models are too much, the vision model is the language model too, if it can be.
        """
        vision = self.fitting("vision") if job == "language" else None
        for entry in self._for(job):
            if entry == vision or not self.objection(entry, beside=vision):
                return entry
        return None

    def measured_vision(self) -> ModelSpec | None:
        """Return the vision model that has a calibration, which is asked beside any other."""
        return next((entry for entry in self._for("vision") if entry.calibration), None)

    def smallest(self, job: Job) -> ModelSpec:
        """Return the model for a job that asks least of a machine."""
        return self._for(job)[-1]

    def _fits_gpu(self, entry: ModelSpec, memory_gb: float) -> bool:
        return not entry.architecture and 0 < memory_gb <= self.machine.gpu_memory_gb * VRAM_SHARE

    def _event_s(self, entry: ModelSpec) -> float:
        return entry.gflop_per_event / self.machine.gflops if self.machine.gflops else math.inf

    def _for(self, job: Job) -> list[ModelSpec]:
        return [entry for entry in self.entries if job in entry.jobs and entry.files]


def _download_all(
    files: Sequence[RemoteFile], folder: Path, on_progress: OnProgress | None, cancel: threading.Event
) -> None:
    for index, file in enumerate(files):
        before = sum((folder / done.name).stat().st_size for done in files[:index])
        after = sum(later.approximate_bytes for later in files[index + 1 :])

        def report(done: int, total: int, before: int = before, after: int = after) -> None:
            if on_progress:
                on_progress(before + done, before + total + after)

        download(file, folder / file.name, report, cancel)


def ensure_detector(
    model_cache: ModelCache, *, gpu: bool, say: Callable[[str], None], on_progress: OnProgress | None = None
) -> Path:
    """Return the detector's file, fetched on first use. ModelMissingError asks for the `torch` extra."""
    name = "yolo11n-pt" if gpu else "yolo11n"
    if paths := model_cache.installed(name):
        return paths[0]
    try:
        return model_cache.pull(name, on_progress)[0]
    except DownloadError as error:
        if paths := model_cache.installed("yolo11n"):
            say(f"{error}. Using YOLO on the CPU instead.")
            return paths[0]
        say(f"{error}. Using facebook/detr-resnet-50 instead, which is much slower than YOLO.")
    return _ensure_detr(model_cache.folder / DETR_FOLDER)


def _ensure_detr(folder: Path) -> Path:
    from hearthwatch.perception.detection.detr import MODEL_FILE, convert_detr

    if (path := folder / MODEL_FILE).is_file() and not is_cut_short(path):
        return path  # Without the lock, since the folder may be read-only.
    with download_lock(folder, threading.Event()):  # Each conversion takes 2 GB of memory.
        if is_cut_short(path):
            path.unlink()
        return convert_detr(folder)


def ensure_sample(
    model_cache: ModelCache, on_progress: OnProgress | None = None, root: Path = Path("/")
) -> Path:
    """Return the sample camera's video: from OpenCV's repository, or else from Debian's opencv-doc."""
    try:
        return model_cache.pull("sample", on_progress)[0]
    except DownloadError as error:
        (target,) = model_cache.paths("sample")
        try:
            with (
                download_lock(target.parent, threading.Event()),
                tempfile.TemporaryDirectory(dir=target.parent) as scratch,
            ):
                if model_cache.installed("sample"):  # Another process has just unpacked it.
                    return target
                source = root / DEBIAN_SAMPLE
                source = source if source.is_file() else _unpack_opencv_doc(Path(scratch))
                Path(shutil.copyfile(source, Path(scratch) / target.name)).replace(target)
        except (OSError, subprocess.SubprocessError):
            raise DownloadError(f"{error}. Debian's opencv-doc, which has it too, cannot be had") from None
        return target


def _unpack_opencv_doc(folder: Path) -> Path:
    """Neither command needs root."""
    subprocess.run(
        ["apt-get", "download", "opencv-doc"], cwd=folder, check=True, capture_output=True, timeout=900
    )
    for package in folder.glob("*.deb"):
        subprocess.run(
            ["dpkg-deb", "--extract", package, folder], check=True, capture_output=True, timeout=900
        )
    return folder / DEBIAN_SAMPLE
