from pathlib import Path

import pytest

from hearthwatch.domain.errors import ModelUnavailableError
from hearthwatch.models.catalogue import ModelCache
from hearthwatch.runtime.config.loader import load_settings
from hearthwatch.runtime.models import perception
from hearthwatch.runtime.models.perception import GPU_FAILED, PerceptionModels
from tests.perception.detection.test_watchdog import NOTHING, PICTURE, Scripted, broken


def models_on_a_bad_gpu(monkeypatch, weights, *, loads_there):
    """The GPU is scripted, since no test machine has one."""

    def load(path, *, avoid_gpu, **_):
        if avoid_gpu:
            return Scripted(f"{path.name} on the processor")
        return Scripted("on the GPU", broken) if loads_there else broken()

    monkeypatch.setattr(perception, "load_detector", load)
    monkeypatch.setattr(perception, "has_gpu", lambda: True)
    monkeypatch.setattr(perception, "ensure_detector", lambda *_, **__: Path("default.onnx"))
    models = PerceptionModels(
        load_settings(detector=weights, pose_model="none.onnx"), ModelCache(Path("models"))
    )
    models.use_watchdog()
    return models


@pytest.mark.parametrize(("weights", "stand_in"), [("own.pt", "own.pt"), ("own.engine", "default.onnx")])
def test_a_detector_that_fails_on_the_gpu_moves_to_the_processor(monkeypatch, weights, stand_in):
    models = models_on_a_bad_gpu(monkeypatch, weights, loads_there=True)
    with pytest.raises(ModelUnavailableError):
        models.detector().detect(PICTURE)
    assert models.detector().detect(PICTURE) is NOTHING
    assert (models.status.state, models.status.name) == ("warm", f"{stand_in} on the processor")
    assert models.missing_parts["gpu"] == GPU_FAILED


def test_one_that_cannot_load_on_the_gpu_starts_on_the_processor(monkeypatch):
    models = models_on_a_bad_gpu(monkeypatch, "own.pt", loads_there=False)
    assert models.detector().name == "own.pt on the processor"


def test_any_error_while_loading_shows_as_down_and_not_as_starting(monkeypatch):
    monkeypatch.setattr(perception, "load_detector", lambda *_, **__: broken())
    models = PerceptionModels(load_settings(detector="own.onnx"), ModelCache(Path("models")))
    with pytest.raises(ModelUnavailableError):
        models.detector()
    assert (models.status.state, "illegal memory access" in models.status.problem) == ("down", True)
