import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
import PIL.Image
import platformdirs
import pytest

from hearthwatch.domain.errors import InputError, ModelMissingError, StorageError
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label
from hearthwatch.models.catalogue import ModelCache
from hearthwatch.perception.boxes import iou
from hearthwatch.perception.detection import factory
from hearthwatch.perception.detection.detr import convert_detr
from hearthwatch.perception.detection.factory import load_detector
from hearthwatch.perception.inference import cuda
from hearthwatch.perception.inference.openvino_runtime import ov
from hearthwatch.runtime.models import perception
from hearthwatch.video.files import read_file
from tests.support.product import detector_path, settings_for
from tests.support.rounding import yolo_in
from tests.support.scenes import NIGHT, watch, yolo
from tests.support.shared import FOOTAGE, POSE, STILLS, YOLO, needs_shared

MODELS = YOLO.parent


def save_fixed_answer(path, answer):
    """A network of 640 by 640 pixels that always gives this answer."""
    ops = ov.opset13
    picture = ops.parameter([1, 3, 640, 640], np.float32)
    nothing = ops.multiply(ops.reduce_mean(picture, np.arange(4)), np.float32(0))
    ov.save_model(ov.Model([ops.add(nothing, answer[None].astype(np.float32))], [picture]), path, False)
    return path


def yolo11_answer():
    answer = np.zeros((84, 8400))
    answer[:4, :3] = np.array([[150, 200, 100, 200], [152, 201, 100, 200], [450, 150, 100, 100]]).T
    answer[4, :2], answer[4 + 16, 2] = (0.9, 0.7), 0.5
    return answer


def yolo26_answer():
    answer = np.zeros((300, 6))
    answer[:3] = [[100, 100, 200, 300, 0.9, 0], [400, 100, 500, 200, 0.5, 16], [0, 0, 9, 9, 0.1, 2]]
    return answer


@pytest.mark.parametrize("answer", [yolo11_answer, yolo26_answer])
def test_both_output_layouts_are_read(tmp_path, answer):
    detector = load_detector(save_fixed_answer(tmp_path / "model.xml", answer()), threads=1)
    found = detector.detect(np.zeros((720, 1280, 3), np.uint8), input_px=(128, 96))
    assert found.class_name == ("person", "dog")
    assert found.confidence == pytest.approx([0.9, 0.5])
    assert found.xyxy_px.tolist() == [[200, 200, 400, 600], [800, 200, 1000, 400]]
    assert (detector.calls, detector.reads_mosaics) == (1, False)
    assert len(detector.detect(np.zeros((1, 900, 3), np.uint8), min_confidence=0.95)) == 0


@pytest.mark.parametrize(
    ("name", "content", "error", "cause"),
    [
        ("absent.onnx", None, ModelMissingError, "no such detector"),
        ("empty.onnx", b"", InputError, "not a readable"),
        ("page.onnx", b"<html>Not found</html>", InputError, "not a readable"),
        ("page.xml", b"<html>Not found</html>", InputError, "not a readable"),
        ("page.pt", b"<html>Not found</html>", InputError, "not readable"),
        ("notes.txt", b"hello", InputError, "a detector is an .onnx"),
        ("model.engine", b"engine", ModelMissingError, "needs an NVIDIA GPU"),
    ],
)
def test_bad_weights_get_one_line(tmp_path, monkeypatch, name, content, error, cause):
    monkeypatch.setattr(factory, "has_gpu", lambda: False)
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(error, match=rf"^[^\n]*{name}: [^\n]*{cause}[^\n]*$"):
        load_detector(tmp_path / name)


def test_a_folder_needs_a_whole_detection_model(tmp_path):
    with pytest.raises(InputError, match="this has 0"):
        load_detector(tmp_path)
    save_fixed_answer(tmp_path / "classifier.xml", np.zeros(1000))
    with pytest.raises(InputError, match="not a YOLO detection model"):
        load_detector(tmp_path)
    (tmp_path / "classifier.bin").unlink()
    with pytest.raises(InputError, match="not a readable"):
        load_detector(tmp_path)


@needs_shared
def test_a_pose_model_is_no_detector():
    with pytest.raises(InputError, match="not a YOLO detection model"):
        load_detector(POSE)


def test_a_missing_package_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ultralytics", None)
    (tmp_path / "model.pt").touch()
    with pytest.raises(ModelMissingError, match="`torch` extra"):
        load_detector(tmp_path / "model.pt")


WATCHED_RUN = """
import os, sys
from pathlib import Path

def refuse(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo", "socket.gethostbyname", "urllib.Request"):
        os._exit(99)

sys.addaudithook(refuse)
import numpy as np
from hearthwatch.perception.detection.factory import has_gpu, load_detector

load_detector(Path(sys.argv[1]), threads=1).detect(np.zeros((64, 64, 3), np.uint8), input_px=(64, 64))
assert has_gpu() or ("torch" in sys.modules) == sys.argv[1].endswith(".pt")
"""


@pytest.mark.parametrize("weights", [None, pytest.param(MODELS / "yolo11n.pt", marks=needs_shared)])
def test_no_back_end_reports_home(tmp_path, weights):
    weights = weights or save_fixed_answer(tmp_path / "model.xml", yolo26_answer())
    # Both libraries keep quiet by themselves in CI and under pytest, so the run gets neither's variables.
    environment = {"HOME": str(tmp_path), "PATH": os.environ["PATH"]}
    run = subprocess.run(
        [sys.executable, "-c", WATCHED_RUN, weights], env=environment, capture_output=True, timeout=600
    )
    assert (run.returncode, run.stdout, run.stderr) == (0, b"", b"")
    assert not (tmp_path / "intel").exists()


def share_found_again(first, second, min_iou):
    """Of the first detector's clear boxes."""
    again = [
        any(
            name == other_name and iou(Box(*box), Box(*other_box)) > min_iou
            for other_box, other_name in zip(other.xyxy_px, other.class_name, strict=True)
        )
        for one, other in zip(first, second, strict=True)
        for box, confidence, name in zip(one.xyxy_px, one.confidence, one.class_name, strict=True)
        if confidence > 0.45
    ]
    assert len(again) >= len(first)
    return np.mean(again)


def coco(count=128):
    return [cv2.imread(str(path)) for path in sorted((STILLS / "coco_val128" / "images").iterdir())[:count]]


@needs_shared
def test_openvino_and_ultralytics_agree_on_coco_also_in_batches_of_mixed_sizes():
    open_picture = PIL.Image.open
    ultralytics = load_detector(MODELS / "yolo11n.pt", threads=1)
    jobs = [(picture, (256, 192 if at % 8 else 256)) for at, picture in enumerate(coco())]
    expected = [yolo_in("f32").detect(picture, input_px=size_px) for picture, size_px in jobs]
    with ThreadPoolExecutor(4) as cameras:
        found = list(cameras.map(lambda job: ultralytics.detect(job[0], input_px=job[1]), jobs))
    assert share_found_again(expected, found, 0.8) > 0.95
    assert share_found_again(found, expected, 0.8) > 0.95
    assert ultralytics.calls == 128
    assert PIL.Image.open is open_picture


@needs_shared
@pytest.mark.parametrize(("name", "share"), [("yolo11n.onnx", 0.99), ("yolo11n_int8_openvino_model", 0.85)])
def test_an_export_of_fixed_size_runs_at_any_size(tmp_path, name, share):
    detector = load_detector(MODELS / name, threads=1, cache_dir=tmp_path)
    found, expected = (
        [one.detect(bgr, input_px=(320, 192)) for bgr in coco(12)] for one in (detector, yolo())
    )
    assert detector.reads_mosaics
    assert share_found_again(expected, found, 0.7) > share


@pytest.fixture(scope="module")
def detr():
    return load_detector(
        convert_detr(platformdirs.user_cache_path("hearthwatch") / "models" / "detr-resnet-50")
    )


@pytest.mark.slow
def test_detr_sees_nothing_in_a_blank_picture(detr):
    assert len(detr.detect(np.full((90, 160, 3), 90, np.uint8), min_confidence=0.4)) == 0


@needs_shared
def test_detr_finds_the_people_and_the_parked_car_in_frames_far_apart(detr):
    tracked_objects = watch(list(read_file(FOOTAGE / NIGHT))[:30:7], detr)
    assert {(one.label, one.parked) for _, one in tracked_objects} == {
        (Label.PERSON, False),
        (Label.CAR, True),
    }
    assert len({one.track_id for _, one in tracked_objects}) <= 3


def test_a_conversion_that_fails_leaves_nothing_behind(tmp_path, monkeypatch):
    (tmp_path / "transformers.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(ModelMissingError, match="`torch` extra"):
        convert_detr(tmp_path / "detr")
    assert list((tmp_path / "detr").iterdir()) == []
    with pytest.raises(StorageError, match="cannot keep"):
        convert_detr(tmp_path / "transformers.py" / "detr")


def test_a_gpu_that_pytorch_has_no_kernels_for_gives_way_to_the_processor(tmp_path, monkeypatch):
    """This machine's PyTorch is told that it sees a card, and fails on it as it does on a GTX 10."""
    import torch

    def ones(*size, device=None, real=torch.ones, **options):
        if device == "cuda":
            raise RuntimeError("CUDA error: no kernel image is available for execution on the device\nMore")
        return real(*size, device=device, **options)

    monkeypatch.setattr(factory, "has_nvidia_device", lambda: True)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch, "ones", ones)
    monkeypatch.setattr(
        perception, "ensure_detector", lambda *_, gpu, **__: tmp_path / "a.pt" if gpu else detector_path()
    )
    cuda.cuda_problem.cache_clear()
    try:
        models = perception.PerceptionModels(settings_for(detector=None), ModelCache(tmp_path))
        assert "CUDA" not in models.detector().name
        assert "processor is used instead (CUDA error: no kernel image" in models.missing_parts["gpu"]
    finally:
        cuda.cuda_problem.cache_clear()


@needs_shared
@pytest.mark.parametrize("name", ["yolo11n-dynamic.onnx", "yolo11n.onnx"])
def test_loading_a_detector_again_adds_nothing_to_the_cache(name, tmp_path):
    load_detector(MODELS / name, threads=1, cache_dir=tmp_path)
    first = set(tmp_path.iterdir())
    load_detector(MODELS / name, threads=1, cache_dir=tmp_path)
    assert set(tmp_path.iterdir()) == first != set()
