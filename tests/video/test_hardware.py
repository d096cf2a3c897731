"""No test machine has a hardware decoder, so the processor's own stands in for one, sound or faulty."""

from dataclasses import replace

import av
import cv2
import pytest

from hearthwatch.video import hardware
from hearthwatch.video.factory import open_source
from hearthwatch.video.hardware import CUDA, QUICK_SYNC, HardwareDecoding
from hearthwatch.video.packets import CodecParameters
from tests.video.making import drawn, index_of, write_video

LARGE = CodecParameters("h264", width=1280, height=720)


class StandIn:
    """A decoder that gives `spoil(frames, count)` for each packet."""

    def __init__(self, codec, spoil):
        vars(self).update(real=av.CodecContext.create(codec, "r"), spoil=spoil, counts=[])

    def __getattr__(self, name):
        return getattr(self.real, name)

    def __setattr__(self, name, value):
        setattr(self.real, name, value)

    def decode(self, packet):
        self.counts.append(1)
        return self.spoil(self.real.decode(packet), len(self.counts))


def sound(codec):
    return av.CodecContext.create(codec, "r")


def green(codec):
    def spoil(frames, _):
        for frame in frames:
            frame.planes[0].update(bytes(frame.planes[0].buffer_size))
        return frames

    return StandIn(codec, spoil)


def silent(codec):
    return StandIn(codec, lambda *_: [])


def without_hevc(codec):
    return (sound if codec == "h264" else silent)(codec)


def chosen(folder, **openers):
    decoding = HardwareDecoding(folder, lambda: openers)
    decoding.choose()
    return decoding


@pytest.mark.parametrize(
    ("openers", "description", "problem"),
    [
        ({}, "The processor decodes all video", None),
        ({"A": sound}, "A decodes h264 and hevc from 720p up", None),
        ({"A": without_hevc}, "A decodes h264 from 720p up", None),
        ({"A": green, "B": sound}, "B decodes h264 and hevc from 720p up", None),
        ({"A": green}, "The processor decodes all video", "Decoding does not use A: its pictures"),
        ({"A": silent}, "The processor decodes all video", "Decoding does not use A: it decodes nothing"),
    ],
)
def test_only_a_decoder_that_matches_the_processor_is_used(tmp_path, openers, description, problem):
    decoding = chosen(tmp_path, **openers)
    assert decoding.description == description
    assert decoding.problem.startswith(problem) if problem else decoding.problem is None
    assert (decoding.context_for(LARGE) is None) == description.startswith("The processor")
    assert decoding.context_for(replace(LARGE, width=640, height=360)) is None
    assert decoding.context_for(replace(LARGE, codec="mjpeg")) is None


def test_the_real_decoders_work_or_say_why_not(tmp_path, monkeypatch):
    monkeypatch.setattr(hardware, "has_nvidia_device", lambda: True)
    monkeypatch.setattr(hardware, "intel_hardware", lambda: [hardware.INTEL_GPU])
    decoding = HardwareDecoding(tmp_path)
    decoding.choose()
    assert decoding.context_for(LARGE) or all(name in decoding.problem for name in (CUDA, QUICK_SYNC))


def raises_later(frames, count):
    if count > 12:
        raise av.error.ExternalError(-1, "The device was lost")
    return frames


@pytest.mark.parametrize(
    ("spoil", "seen", "used"),
    [
        pytest.param(lambda frames, _: frames, range(0, 50, 2), 51, id="sound"),
        pytest.param(raises_later, [*range(0, 12, 2), *range(20, 50, 2)], 13, id="raises"),
        pytest.param(
            lambda frames, count: frames * (count <= 12),
            [*range(0, 12, 2), *range(40, 50, 2)],
            32,
            id="falls silent",
        ),
    ],
)
@pytest.mark.slow
def test_a_camera_goes_on_with_the_processor_when_its_hardware_fails(tmp_path, spoil, seen, used):
    pictures = [cv2.resize(each, (1280, 720), interpolation=cv2.INTER_NEAREST) for each in drawn(50)]
    write_video(tmp_path / "a.mp4", pictures, options={"bf": "0", "sc_threshold": "0", "preset": "ultrafast"})
    made = []

    def opener(codec):
        made.append(StandIn(codec, spoil))
        return made[-1]

    source = open_source("a.mp4", media_root=tmp_path, hardware=chosen(tmp_path, A=opener))
    assert [index_of(frame.bgr()[::5, ::5]) for frame in source.frames()] == list(seen)
    assert len(made[-1].counts) == used
