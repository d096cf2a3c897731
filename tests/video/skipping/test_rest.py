import cv2
import numpy as np
import pytest

from hearthwatch.cameras.pipeline import static_check
from hearthwatch.domain.cameras import AS_RECORDED, Mounting
from hearthwatch.domain.states import CameraCondition
from hearthwatch.perception.pipeline import PerceptionPipeline
from hearthwatch.perception.tamper.monitor import TamperMonitor
from hearthwatch.video.factory import open_source
from hearthwatch.video.files import read_file
from hearthwatch.video.mounting import mounted
from hearthwatch.video.skipping import rest
from tests.support.scenes import detections
from tests.video.making import HEIGHT, WIDTH, write_video

X264 = {"bf": "0", "g": "20", "sc_threshold": "0", "crf": "26"}
X265 = "log-level=none:pools=none:keyint=20:min-keyint=20:bframes=0:scenecut=0"
CONSTANT_RATE = (
    X264 | {"crf": "-1", "x264-params": "nal-hrd=cbr"} | dict.fromkeys(("b", "maxrate", "bufsize"), "200k")
)
H264, H265 = {"options": X264}, {"codec": "libx265", "options": {"x265-params": f"{X265}:open-gop=0"}}


class Blind:
    reads_mosaics = True

    def detect(self, *_, **__):
        return detections([])


def film(path, visit=(), *, count=300, side_px=30, frozen_from=None, noise=2, **how):
    """A noisy static scene at ten frames a second, in which a patch moves in the frames of the `visit`."""
    random = np.random.default_rng(0)
    ground = cv2.resize(random.integers(40, 170, (18, 32, 3), np.uint8), (WIDTH, HEIGHT))
    pictures = []
    for index in range(count):
        picture = ground + random.normal(0, noise, (HEIGHT, WIDTH, 1))
        if index in visit:
            left = 20 + index % 40 * 4
            picture[60 : 60 + side_px, left : left + side_px] = random.choice((0, 255), (side_px, 1, 1))
        is_frozen = frozen_from is not None and index > frozen_from
        pictures.append(pictures[-1] if is_frozen else picture.clip(0, 255).astype(np.uint8))
    return write_video(path, pictures, **(how or H264))


def watched(path, *, is_armed=False, mounting=AS_RECORDED):
    perception, tamper, frames = PerceptionPipeline(Blind()), TamperMonitor(is_armed=is_armed), []
    for frame in read_file(path, static_check=lambda: static_check(perception, tamper, mounting)):
        frames.append(frame)
        perception.process(mounted(frame, mounting))
        condition = tamper.process(mounted(frame, mounting))
    return frames, condition


def assert_true_to_whole_decoding(frames, path):
    whole = {frame.number: frame for frame in read_file(path)}
    assert sum(1 + frame.unchanged for frame in frames) == len(whole)
    for frame in frames:
        assert frame.t_s == whole[frame.number].t_s
        assert np.array_equal(frame.bgr(), whole[frame.number].bgr())


@pytest.mark.parametrize(
    ("how", "mounting"),
    [
        (H264, AS_RECORDED),
        (H265, AS_RECORDED),
        (H264, Mounting(rotate=90)),
        (H264 | {"container": "mpegts"}, AS_RECORDED),
    ],
)
def test_a_static_scene_is_mostly_left_undecoded(tmp_path, how, mounting):
    frames, _ = watched(path := film(tmp_path / "a.mp4", count=500, **how), mounting=mounting)
    assert sum(frame.unchanged for frame in frames) > 90
    assert_true_to_whole_decoding(frames, path)


@pytest.mark.parametrize(
    ("how", "is_armed"),
    [
        pytest.param(H264, True, id="armed"),
        pytest.param({"options": X264 | {"bf": "2", "b_strategy": "0"}}, False, id="B-frames"),
        pytest.param({"options": X264 | {"g": "40"}}, False, id="rare key frames"),
        pytest.param({"codec": "libx265", "options": {"x265-params": X265}}, False, id="open groups"),
    ],
)
def test_every_frame_is_decoded_where_resting_is_unsafe(tmp_path, how, is_armed):
    frames, _ = watched(film(tmp_path / "a.mp4", **how), is_armed=is_armed)
    assert len(frames) == 150


@pytest.mark.parametrize(
    ("visit", "how"),
    [
        pytest.param(range(245, 256), H264, id="between two key frames"),
        pytest.param(range(245, 256), H265, id="the same in H.265"),
        pytest.param(range(245, 270), {"options": CONSTANT_RATE}, id="at a constant bit rate"),
        pytest.param(range(285, 300), {"options": CONSTANT_RATE}, id="at the very end"),
    ],
)
def test_no_frame_of_a_visit_is_lost(tmp_path, visit, how):
    frames, _ = watched(path := film(tmp_path / "a.mp4", visit, **how))
    assert any(frame.unchanged for frame in frames if 16 < frame.t_s <= visit[0] / 10)
    assert {frame.number - 1 for frame in frames} >= {index for index in visit if index % 2 == 0}
    assert_true_to_whole_decoding(frames, path)


@pytest.mark.parametrize("how", [H264, H265])
def test_a_key_frame_alone_reveals_a_visit_from_its_start(tmp_path, monkeypatch, how):
    monkeypatch.setattr(rest.UsualSizes, "fits", lambda *_: True)
    frames, _ = watched(path := film(tmp_path / "a.mp4", range(245, 270), **how))
    assert [frame.t_s for frame in frames if 21 < frame.t_s < 24.5] == [22, 24, 24.2, 24.4]
    assert_true_to_whole_decoding(frames, path)


def test_a_picture_that_freezes_while_the_camera_rests_is_noticed(tmp_path):
    path = film(tmp_path / "a.mp4", count=480, frozen_from=250, noise=5, options=X264 | {"crf": "18"})
    assert watched(path, is_armed=True)[1] is CameraCondition.FROZEN
    frames, condition = watched(path)
    assert any(frame.unchanged for frame in frames if frame.t_s < 25)
    assert condition is CameraCondition.FROZEN


@pytest.mark.slow
def test_a_live_camera_drops_none_of_the_frames_that_it_decodes_on_waking(tmp_path, monkeypatch):
    monkeypatch.setattr(rest, "MIN_KNOWN_GROUPS", 1)
    monkeypatch.setattr(rest.UsualSizes, "fits", lambda *_: True)
    film(tmp_path / "a.mp4", count=64)
    source = open_source("a.mp4", media_root=tmp_path, static_check=lambda: lambda frame: frame.t_s < 5)
    frames = list(source.frames())
    assert [round(frame.t_s * 5) for frame in frames] == [*range(11), *range(20, 32)]
    assert (frames[11].unchanged, source.status.dropped) == (9, 0)
