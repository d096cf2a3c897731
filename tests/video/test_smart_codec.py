"""A camera whose key frames are far apart, joined just after one. All times are scaled down."""

import pytest

from hearthwatch.domain.errors import SourceError
from hearthwatch.domain.states import CameraCondition
from hearthwatch.video import connection, factory, live
from hearthwatch.video.factory import open_source, preview
from hearthwatch.video.muxing import can_mux
from tests.support.rtsp import RtspServer
from tests.video.making import WIDTH, index_of, wait_for, watching, write_smart_video


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("videos")
    videos = {
        "h264": write_smart_video(folder / "a.mp4", 5),
        "h265": write_smart_video(folder / "b.mp4", 5, codec="libx265"),
    }
    with RtspServer(videos, missed_packets=5) as server:
        yield server


@pytest.fixture(autouse=True)
def _scaled(monkeypatch):
    monkeypatch.setattr(connection, "TIMEOUT_S", 2)
    monkeypatch.setattr(factory, "SILENT_AFTER_S", 1)
    monkeypatch.setattr(live, "SILENT_AFTER_S", 3.5)
    monkeypatch.setattr(live, "KEY_FRAME_LATE_S", 1)


def statuses_until(source, is_done):
    seen = {}
    wait_for(
        lambda: seen.setdefault((status := source.status).condition, set()).add(status.problem) or is_done()
    )
    return seen


def test_the_preview_waits(server):
    assert index_of(preview(server.url("h264"), media_root=None)) == 0


@pytest.mark.parametrize("codec", ["h264", "h265"])
def test_the_camera_says_what_it_waits_for_and_is_not_offline(codec, server):
    source = open_source(server.url(codec), media_root=None)
    with watching(source) as frames:
        seen = statuses_until(source, lambda: frames)
        assert (source.status.condition, source.status.problem) == (CameraCondition.OK, None)
    assert CameraCondition.OFFLINE not in seen
    assert any("smart" in (problem or "") for problem in seen[CameraCondition.CONNECTING])
    coding = source.preroll.newer_than(None)[0][0].coding
    assert (coding.width, coding.pixel_format, can_mux(coding)) == (WIDTH, "yuv420p", True)


def test_with_no_key_frame_at_all_it_is_offline_and_stays_so_and_both_name_the_cause(server, monkeypatch):
    monkeypatch.setattr(connection, "KEY_FRAME_WAIT_S", 0.5)
    with pytest.raises(SourceError, match=r"no key frame.*smart"):
        preview(server.url("h264"), media_root=None)
    source = open_source(server.url("h264"), media_root=None)
    with watching(source):
        wait_for(lambda: source.status.condition is CameraCondition.OFFLINE)
        seen = statuses_until(source, lambda: source._awaits_key_frame)
        seen |= statuses_until(source, lambda: True)
    assert list(seen) == [CameraCondition.OFFLINE]
    assert all("no key frame" in problem for problem in seen[CameraCondition.OFFLINE])
