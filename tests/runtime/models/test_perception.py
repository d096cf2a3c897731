from pathlib import Path

import numpy as np
import pytest

from hearthwatch.domain.errors import ModelUnavailableError
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label
from hearthwatch.models.catalogue import ModelCache
from hearthwatch.perception.enrichment.enricher import TrackCrop
from hearthwatch.runtime.config.loader import load_settings
from hearthwatch.runtime.models import perception
from hearthwatch.runtime.models.perception import GPU_FAILED, PerceptionModels
from tests.perception.detection.test_watchdog import NOTHING, PICTURE, Scripted, broken
from tests.support.packages import hide_wheels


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


def test_without_the_text_models_a_car_keeps_its_colour_and_the_log_and_health_say_why(monkeypatch, caplog):
    hide_wheels(monkeypatch)
    models = models_on_a_bad_gpu(monkeypatch, "own.pt", loads_there=False)
    street = np.full((450, 600, 3), 120, np.uint8)
    street[75:375, 100:500] = 170, 80, 30
    car = TrackCrop(street, Box(1 / 6, 1 / 6, 5 / 6, 5 / 6))
    for _ in range(2):
        assert models.enricher().enrich(Label.CAR, [car], faces=False).attributes.colour == "blue"
    assert caplog.messages == [models.missing_parts["text"]]
    assert "models pull pp-ocr" in caplog.text
