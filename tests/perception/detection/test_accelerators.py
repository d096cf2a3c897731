"""No test machine has an Intel accelerator, so OpenVINO's other names for the processor stand in for one."""

import os
import subprocess
import sys
import threading

import pytest

from hearthwatch.models.catalogue import ModelCache, default_folder
from hearthwatch.perception.detection import yolo_openvino
from hearthwatch.perception.detection.known_picture import draw_person
from hearthwatch.perception.inference import accelerators
from hearthwatch.perception.inference.accelerators import INTEL_GPU, INTEL_NPU, Accelerators, intel_hardware
from hearthwatch.perception.inference.network import CompiledModel
from hearthwatch.perception.inference.openvino_runtime import ov
from hearthwatch.runtime.config.loader import load_settings
from hearthwatch.runtime.models import perception
from hearthwatch.runtime.models.perception import GPU_FAILED, PerceptionModels
from tests.support.shared import POSE, YOLO, needs_shared


def test_only_intels_devices_are_found(tmp_path):
    def plug_in(device, vendor):
        (tmp_path / device / "device").mkdir(parents=True)
        (tmp_path / device / "device/vendor").write_text(f"{vendor}\n")
        return intel_hardware(tmp_path)

    assert plug_in("drm/renderD128", "0x1002") == []
    assert plug_in("accel/accel0", "0x8086") == [INTEL_NPU]
    assert plug_in("drm/renderD129", "0x8086") == [INTEL_GPU, INTEL_NPU]


def test_one_that_hangs_is_passed_over_and_not_tried_again(tmp_path, monkeypatch):
    monkeypatch.setattr(accelerators, "TRIAL_S", 0.2)
    chooser, tried, ended = Accelerators("It", tmp_path, lambda: ["A"]), [], threading.Event()
    for _ in range(2):
        assert chooser.choose(lambda name: tried.append(name) or ended.wait()) is None
    ended.set()
    assert (tried, chooser.problem) == (["A"], "It does not use A: it did not answer")


def test_one_that_killed_the_process_is_left_out_at_the_next_start(tmp_path):
    code = f"""
import os, pathlib
from {accelerators.__name__} import Accelerators
Accelerators("It", pathlib.Path({str(tmp_path)!r}), lambda: ["A"]).choose(lambda _: os._exit(9))
"""
    assert subprocess.run([sys.executable, "-c", code], env=os.environ).returncode == 9
    assert [Accelerators("It", tmp_path, lambda: ["A", "B"]).choose(str) for _ in range(2)] == ["B", "A"]


def models_with(monkeypatch, devices):
    monkeypatch.setattr(perception, "intel_hardware", lambda: list(devices))
    monkeypatch.setattr(yolo_openvino, "INPUTS_PX", [(256, 192)])
    monkeypatch.setattr(yolo_openvino, "FIXED_ON_PROCESSOR_PX", [])
    real = accelerators.openvino_device
    monkeypatch.setattr(yolo_openvino, "openvino_device", lambda name: devices[name] or real(name))
    models = PerceptionModels(
        load_settings(detector=YOLO, pose_model=POSE, threads=1), ModelCache(default_folder())
    )
    models.use_watchdog()
    return models


def finds_the_person(models):
    return models.detector().detect(draw_person(), input_px=(256, 192)).class_name[:1] == ("person",)


@needs_shared
def test_the_first_that_works_is_used_until_it_fails(monkeypatch):
    models = models_with(monkeypatch, {INTEL_GPU: "NO_SUCH_DEVICE", INTEL_NPU: "HETERO:CPU"})
    assert finds_the_person(models)
    assert models.status.name.endswith("on the Intel NPU)")
    assert "gpu" not in models.missing_parts
    for _ in range(2):  # The second restart in a short time leaves the accelerator.
        models.watchdog.restart()
    assert finds_the_person(models)
    assert ("Intel" in models.status.name, models.missing_parts["gpu"]) == (False, GPU_FAILED)


@needs_shared
@pytest.mark.parametrize("output", [0, 1], ids=["boxes", "classes"])
def test_one_with_wrong_results_is_named_and_not_used(monkeypatch, output):
    def compiled(model, *, device="CPU", **options):
        if device == "WRONG":
            result = model.get_results()[output].input(0)
            wrong = ov.opset13.add(result.get_source_output(), ov.opset13.constant(2, ov.Type.f32))
            result.replace_source_output(wrong.output(0))
        return CompiledModel(model, **options | {"cache_dir": None})

    monkeypatch.setattr(yolo_openvino, "CompiledModel", compiled)
    models = models_with(monkeypatch, {INTEL_GPU: "WRONG"})
    assert finds_the_person(models)
    assert "Intel" not in models.status.name
    assert models.missing_parts["gpu"].endswith("differs from the processor's")


@needs_shared
def test_the_real_gpu_works_or_its_needs_are_named(monkeypatch):
    models = models_with(monkeypatch, {INTEL_GPU: None})
    assert finds_the_person(models)
    assert "Intel GPU" in models.status.name or "intel-opencl-icd" in models.missing_parts["gpu"]
