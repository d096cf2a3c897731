import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from hearthwatch.domain.errors import ModelUnavailableError
from hearthwatch.perception.detection import watchdog
from hearthwatch.perception.detection.base import Detections
from hearthwatch.perception.detection.shared import SharedDetector
from hearthwatch.perception.detection.watchdog import WatchedDetector

PICTURE = np.zeros((32, 32, 3), np.uint8)
NOTHING = Detections(np.zeros((0, 4), np.float32), np.zeros(0, np.float32), ())


class Scripted(SharedDetector):
    def __init__(self, name, behave=lambda: None):
        super().__init__(name, reads_mosaics=True)
        self.behave = behave

    def _answer(self, queries):
        self.behave()
        return [NOTHING] * len(queries)


def broken():
    raise RuntimeError("CUDA error: an illegal memory access\nwith many more lines")


@pytest.fixture
def hang(monkeypatch):
    monkeypatch.setattr(watchdog, "HANG_S", 0.3)
    released = threading.Event()
    yield released.wait
    released.set()


def test_a_picture_whose_call_fails_is_answered_after_the_restart():
    detector = WatchedDetector(Scripted("first", broken), lambda _: Scripted("second"))
    assert detector.detect(PICTURE) is NOTHING
    assert (detector.name, detector.problem, detector.failures, detector.calls) == ("second", None, 1, 2)


def test_it_leaves_the_gpu_once_a_restart_there_has_not_helped():
    detector = WatchedDetector(
        Scripted("gpu", broken), lambda avoid_gpu: Scripted("cpu") if avoid_gpu else Scripted("gpu", broken)
    )
    with pytest.raises(ModelUnavailableError, match=r"RuntimeError: CUDA error: an illegal memory access$"):
        detector.detect(PICTURE)
    assert detector.detect(PICTURE) is NOTHING
    assert (detector.name, detector.problem) == ("cpu", None)


def test_restarts_that_do_not_help_are_spaced_out_and_the_fault_stands():
    loads = []
    detector = WatchedDetector(Scripted("a", broken), lambda _: loads.append(1) or Scripted("a", broken))
    for _ in range(20):
        with pytest.raises(ModelUnavailableError):
            detector.detect(PICTURE)
    assert len(loads) == watchdog.QUICK_RESTARTS
    assert "illegal memory access" in detector.problem


def test_a_detector_that_fails_on_every_other_call_is_not_taken_to_work():
    calls = iter(range(100))
    flaky = Scripted("flaky", lambda: next(calls) % 2 and broken())
    detector = WatchedDetector(flaky, lambda _: flaky)
    for _ in range(9):
        last = None
        try:
            last = detector.detect(PICTURE)
        except ModelUnavailableError:
            continue
    while last is None:
        last = detector.detect(PICTURE)
    assert detector.problem.startswith("it keeps failing")


def test_every_camera_that_waits_behind_a_hung_call_gets_its_answer(hang):
    asked = []
    detector = WatchedDetector(Scripted("gpu", hang), lambda avoid: asked.append(avoid) or Scripted("cpu"))
    with ThreadPoolExecutor(4) as cameras:
        assert list(cameras.map(detector.detect, [PICTURE] * 4)) == [NOTHING] * 4
    assert (asked, detector.problem) == ([True], None)
    assert "did not answer" in detector.last_error


def test_a_long_queue_is_no_hang(monkeypatch):
    monkeypatch.setattr(watchdog, "HANG_S", 1.0)
    detector = WatchedDetector(Scripted("slow", lambda: time.sleep(0.1)), None)
    # They come a moment apart, or a busy machine could let the first one queue last.
    pictures = (time.sleep(0.02) or PICTURE for _ in range(20))
    with ThreadPoolExecutor(20) as cameras:
        assert list(cameras.map(detector.detect, pictures)) == [NOTHING] * 20
    assert detector.failures == 0


def test_hung_instances_are_bounded_and_then_a_new_process_is_asked_for(hang, monkeypatch):
    monkeypatch.setattr(watchdog, "RESTART_EVERY_S", 0)
    loads = []
    detector = WatchedDetector(Scripted("a", hang), lambda _: loads.append(1) or Scripted("a", hang))
    counts = []
    for _ in range(8):
        with pytest.raises(ModelUnavailableError):
            detector.detect(PICTURE)
        counts.append(len(loads))
    # On a busy machine a call can time out before it has begun, and then that instance does not hang.
    assert detector.is_beyond_repair
    assert watchdog.MAX_HUNG_INSTANCES <= counts[-3] == counts[-1]


def test_a_fault_is_found_though_no_camera_asks(monkeypatch):
    detector = WatchedDetector(Scripted("a", broken), lambda _: Scripted("a", broken))
    detector.probe()
    assert detector.problem is None
    monkeypatch.setattr(watchdog, "PROBE_EVERY_S", 0)
    with pytest.raises(ModelUnavailableError):
        detector.probe()
    assert detector.problem
