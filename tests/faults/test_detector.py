"""The real detector, made to fail inside the running service, with the product's own time limits."""

import threading
from functools import partial

import cv2
import pytest

from hearthwatch.perception.detection.known_picture import draw_person
from hearthwatch.perception.detection.shared import SharedDetector
from hearthwatch.runtime.health import faults, heartbeat
from tests.perception.detection.test_watchdog import NOTHING, broken
from tests.support.product import eventually, running, sample_video
from tests.support.receiver import Receiver


@pytest.fixture
def fault(monkeypatch):
    """While `fault.behave` is set, every loaded detector calls it in place of its network."""
    real, released = SharedDetector.detect, threading.Event()

    def detect(*arguments, **options):
        return detect.behave() if detect.behave else real(*arguments, **options)

    detect.behave, detect.hang = None, lambda: released.wait() and NOTHING
    monkeypatch.setattr(SharedDetector, "detect", detect)
    monkeypatch.setattr(faults, "OVER_AFTER_S", 1)
    monkeypatch.setattr(heartbeat, "EVERY_S", 1)
    yield detect
    released.set()


async def problems(product, part):
    return [
        each["message"] for each in (await product.get("/api/health"))["problems"] if each["part"] == part
    ]


def titles(receiver, kind):
    return [alert["title"] for alert in receiver.alerts if alert["kind"] == kind]


@pytest.mark.parametrize(("how", "named"), [("raises", "illegal memory access"), ("hangs", "did not answer")])
async def test_a_detector_that_stops_working_is_named_told_and_stops_the_heartbeat(
    fault, receiver, how, named
):
    with Receiver() as outside:
        async with running(media_root=sample_video().parent, heartbeat_url=outside.url) as product:
            await product.send("POST", "/api/channels", receiver.channel())
            await product.send(
                "POST", "/api/cameras", {"name": "Road", "url": sample_video().name, "loop": True}
            )
            await eventually(lambda: outside.taken)
            fault.behave = broken if how == "raises" else fault.hang
            [message] = await eventually(partial(problems, product, "detector"))
            assert named in message
            assert await eventually(partial(titles, receiver, "fault")) == ["Hearthwatch cannot see anyone"]
            [camera] = (await product.get("/api/self-test"))["cameras"]
            assert camera["why_not"] == "Road can raise no alarm: the detector does not work"

            async def withheld():
                return (await product.get("/api/heartbeat"))["withheld"]

            assert await eventually(withheld) == "Hearthwatch cannot see anyone"
            fault.behave, beats = None, len(outside.taken)
            await eventually(lambda: "The detector works again" in titles(receiver, "notice"))
            await eventually(lambda: len(outside.taken) > beats)
            assert (await problems(product, "detector"), titles(receiver, "offline")) == ([], [])


async def test_a_single_failure_costs_no_upload_and_wakes_nobody(fault, receiver, tmp_path):
    (tmp_path / "uploads").mkdir()
    async with running(media_root=tmp_path) as product:
        await product.send("POST", "/api/channels", receiver.channel())
        await product.send("POST", "/api/cameras", {"name": "Gate", "url": "uploads"})
        await product.send("POST", "/api/self-test")

        def once():
            fault.behave = None
            broken()

        fault.behave = once
        cv2.imwrite(str(tmp_path / "uploads" / "now.jpg"), draw_person())
        await eventually(product.events)
        assert await eventually(partial(titles, receiver, "notice")) == ["The detector was restarted"]


async def test_the_self_test_finds_a_detector_that_answers_but_sees_nobody(fault, receiver, tmp_path):
    (tmp_path / "uploads").mkdir()
    async with running(media_root=tmp_path) as product:
        await product.send("POST", "/api/cameras", {"name": "Gate", "url": "uploads"})
        last = (await product.send("POST", "/api/self-test"))["last"]
        assert (last["passed"], last["risk_score"] >= 60, last["unreached"]) == (True, True, ["Gate"])
        line = (await product.get("/api/recap"))["watching"]["self_test"]
        assert line.endswith("passed, but an alarm from Gate would have reached nobody.")

        await product.send("POST", "/api/channels", receiver.channel())

        async def reached():
            return (await product.get("/api/self-test"))["cameras"][0]["channels"]

        assert await eventually(reached) == ["Phone"]
        assert (await product.send("POST", "/api/self-test"))["last"]["unreached"] == []
        assert (await product.events(), receiver.alerts) == ([], [])

        fault.behave = lambda: NOTHING
        report = await product.send("POST", "/api/self-test")
        assert "does not find the person" in report["last"]["problem"]
        assert report["cameras"][0]["channels"] == []
        assert await problems(product, "self-test")
        assert await eventually(partial(titles, receiver, "fault")) == [
            "Hearthwatch has failed its self-test"
        ]
        fault.behave = None
        assert (await product.send("POST", "/api/self-test"))["last"]["passed"]
        assert await problems(product, "self-test") == []
