"""Chooses the detector's back end by what its weights are."""

from importlib.util import find_spec
from pathlib import Path

from hearthwatch.domain.errors import InputError, ModelMissingError
from hearthwatch.perception.detection.base import Detector
from hearthwatch.perception.inference.accelerators import Accelerators, has_nvidia_device
from hearthwatch.perception.inference.cuda import can_use_cuda, cuda_problem
from hearthwatch.threads import usable_cores


def has_gpu() -> bool:
    """Tell whether the ultralytics back end would run on CUDA here."""
    return _may_have_gpu() and can_use_cuda()


def gpu_problem() -> str | None:
    """Say why a GPU that is there goes unused."""
    return cuda_problem() if _may_have_gpu() else None


def _may_have_gpu() -> bool:
    """Answer without PyTorch, which takes seconds to import."""
    return has_nvidia_device() and find_spec("ultralytics") is not None


def load_detector(
    path: Path,
    *,
    threads: int | None = None,
    cache_dir: Path | None = None,
    avoid_gpu: bool = False,
    int8: bool = False,
    accelerators: Accelerators | None = None,
) -> Detector:
    """Load the back end that suits the weights.

    `threads` defaults to all usable cores. With `cache_dir`, OpenVINO keeps its compiled model there.
    """
    if threads is not None and threads < 1:
        raise InputError(f"The detector needs at least one thread, not {threads}")
    weights = _weights_file(path)
    if weights.suffix.lower() in (".pt", ".engine"):
        from hearthwatch.perception.detection.yolo_ultralytics import UltralyticsYolo

        return UltralyticsYolo(weights, gpu=not avoid_gpu and has_gpu(), threads=threads)
    if weights.suffix.lower() in (".onnx", ".xml"):
        return _load_openvino(
            weights, threads or usable_cores(), cache_dir, int8, None if avoid_gpu else accelerators
        )
    raise InputError(f"{path}: a detector is an .onnx, .xml, .pt or .engine file, or an OpenVINO folder")


def _weights_file(path: Path) -> Path:
    if not path.exists():
        raise ModelMissingError(f"{path}: no such detector; `hearthwatch models pull` fetches one")
    if path.is_dir():
        models = list(path.glob("*.xml"))
        if len(models) != 1:
            raise InputError(f"{path}: an OpenVINO folder holds one .xml model, and this has {len(models)}")
        return models[0]
    return path


def _load_openvino(
    path: Path, threads: int, cache_dir: Path | None, int8: bool, accelerators: Accelerators | None
) -> Detector:
    from hearthwatch.perception.detection.detr import OpenVinoDetr, is_detr
    from hearthwatch.perception.detection.yolo_openvino import OpenVinoYolo
    from hearthwatch.perception.inference.network import read_model

    model = read_model(path)
    if is_detr(model):
        return OpenVinoDetr(model, threads=threads, cache_dir=cache_dir)
    return OpenVinoYolo(
        model, path, threads=threads, cache_dir=cache_dir, int8=int8, accelerators=accelerators
    )
