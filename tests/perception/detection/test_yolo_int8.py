import os
import subprocess
import sys

import cv2
import numpy as np
import pytest

from hearthwatch.perception.detection import yolo_int8
from hearthwatch.perception.detection.factory import load_detector
from hearthwatch.perception.detection.yolo_dynamic_shape import any_size_grids
from hearthwatch.perception.inference import quantization
from hearthwatch.perception.inference.network import read_model
from tests.perception.detection.test_factory import coco, share_found_again
from tests.support.rounding import yolo_in
from tests.support.scenes import NIGHT, pictures_of
from tests.support.shared import YOLO, needs_shared

pytestmark = [needs_shared, pytest.mark.skipif(not yolo_int8.suits_processor(), reason="int8 needs x86")]


def infrared():
    """Real infrared frames, and photographs made as grey, dim and grainy."""
    random = np.random.default_rng(0)
    dimmed = [
        (cv2.cvtColor(each, cv2.COLOR_BGR2GRAY) * 0.4 + random.normal(10, 3, each.shape[:2])).clip(0, 255)
        for each in coco(64)
    ]
    return pictures_of(NIGHT)[::3] + [
        cv2.cvtColor(each.astype(np.uint8), cv2.COLOR_GRAY2BGR) for each in dimmed
    ]


@pytest.mark.parametrize("pictures", [lambda: coco(64), infrared], ids=["colour", "infrared"])
def test_int8_finds_what_floats_find_and_nothing_else(pictures):
    assert "int8" in yolo_in("int8").name
    whole, floats = (
        [one.detect(each, input_px=(416, 320), min_confidence=0.12) for each in pictures()]
        for one in (yolo_in("int8"), yolo_in("f32"))
    )
    assert share_found_again(floats, whole, 0.7) > 0.97
    assert share_found_again(whole, floats, 0.7) > 0.97


def test_it_is_made_once_and_again_when_its_file_is_damaged(tmp_path, monkeypatch):
    grids, made, quantize = any_size_grids(read_model(YOLO), 80), [], quantization.quantize
    monkeypatch.setattr(quantization, "quantize", lambda *given: made.append(1) or quantize(*given))
    for _ in range(2):
        assert quantization.is_quantized(yolo_int8.int8_form(grids, YOLO, tmp_path))
    (kept,) = tmp_path.iterdir()
    assert len(made) == 1
    data = kept.read_bytes()
    kept.write_bytes(data[:1_000_000] + bytes(4096) + data[1_004_096:])
    assert yolo_int8.int8_form(grids, YOLO, tmp_path)
    assert len(made) == 2


def test_a_conversion_that_spoils_the_network_is_not_used(monkeypatch, caplog):
    monkeypatch.setattr(quantization, "HEADROOM", 0.1)
    assert load_detector(YOLO, threads=1, int8=True).name == f"{YOLO.stem} (OpenVINO)"
    assert "runs in floating point" in caplog.text


def test_it_is_sound_on_a_processor_with_only_avx2():
    code = f"""
import pathlib, sys
from {load_detector.__module__} import load_detector
print(load_detector(pathlib.Path(sys.argv[1]), int8=True).name)
"""
    environment = os.environ | {"ONEDNN_MAX_CPU_ISA": "AVX2"}
    assert b"int8" in subprocess.check_output([sys.executable, "-c", code, YOLO], env=environment)
