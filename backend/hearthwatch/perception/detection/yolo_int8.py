"""Makes the int8 form of a YOLO network on the user's own machine, checks it, and keeps it on disk."""

import hashlib
import inspect
import logging
import platform
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hearthwatch.perception.detection import calibration_pictures as pictures
from hearthwatch.perception.detection import yolo_dynamic_shape
from hearthwatch.perception.image_ops import as_batch
from hearthwatch.perception.inference import quantization
from hearthwatch.perception.inference.network import CompiledModel
from hearthwatch.perception.inference.openvino_runtime import ov

MAX_MEAN_ERROR = 0.1  # In confidence, over the cells that hold something. A sound conversion has about 0.03.
_HOLDS_SOMETHING = 0.12
_CHECKED_PICTURES = 6
_PARTS = ("model.xml", "model.bin")

log = logging.getLogger(__name__)


def suits_processor() -> bool:
    """Tell whether int8 is quicker here. OpenVINO only simulates most of it on Arm."""
    is_x86 = platform.machine().lower() in ("x86_64", "amd64")
    return is_x86 and "INT8" in ov.Core().get_property("CPU", "OPTIMIZATION_CAPABILITIES")


def agree(expected: NDArray[np.float32], found: NDArray[np.float32]) -> bool:
    """Tell whether two forms of a network gave much the same class logits."""
    if not np.isfinite(found).all():
        return False
    first, second = (1 / (1 + np.exp(-logits.clip(-30, 30))) for logits in (expected, found))
    errors = np.abs(first - second)[np.maximum(first, second) >= _HOLDS_SOMETHING]
    return bool(errors.size and errors.mean() <= MAX_MEAN_ERROR)


def int8_form(grids: ov.Model, weights: Path, cache_dir: Path | None) -> ov.Model | None:
    """Return the int8 form of what `any_size_grids` made of these weights, or None if it is unsound."""
    kept = cache_dir and cache_dir / f"{weights.stem}-int8-{_fingerprint(weights)}.zip"
    if kept and (model := _read(kept)):
        return model
    model = quantization.quantize(grids, map(as_batch, pictures.calibration_pictures()))
    if not agree(_logits(grids), _logits(model)):
        log.warning("%s could not be checked in int8, so it runs in floating point", weights.name)
        return None
    if kept:
        with suppress(OSError, RuntimeError):  # It is only made again.
            _write(model, kept)
    return model


def _logits(model: ov.Model) -> NDArray[np.float32]:
    """Run the model on pictures that it was not calibrated on."""
    network = CompiledModel(model, threads=1, concurrency=1, cache_dir=None, precision="f32")
    logits = []
    for picture in pictures.calibration_pictures(_CHECKED_PICTURES, seed=1):
        with network.outputs(as_batch(picture)) as outputs:
            logits.append(outputs[1].copy())
    return np.array(logits)


def _fingerprint(weights: Path) -> str:
    """Name the weights, with the code and the OpenVINO that convert them."""
    digest = hashlib.sha256(ov.__version__.encode())
    sources = map(Path, map(inspect.getfile, (quantization, pictures, yolo_dynamic_shape)))
    for path in (weights, weights.with_suffix(".bin"), *sources):
        with suppress(FileNotFoundError):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _read(path: Path) -> ov.Model | None:
    """Read a kept model. The archive's checksums reveal one that a power cut has damaged."""
    with suppress(OSError, KeyError, RuntimeError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return ov.Core().read_model(*map(archive.read, _PARTS))
    return None


def _write(model: ov.Model, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        folder = Path(scratch)
        ov.save_model(model, folder / _PARTS[0], compress_to_fp16=False)
        with zipfile.ZipFile(folder / path.name, "w") as archive:
            for name in _PARTS:
                archive.write(folder / name, name)
        (folder / path.name).replace(path)
