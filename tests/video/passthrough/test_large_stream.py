from contextlib import ExitStack, contextmanager
from functools import partial

import cv2
import pytest

from hearthwatch.domain.cameras import Mounting
from hearthwatch.domain.geometry import Box
from hearthwatch.threads import CpuSemaphore
from hearthwatch.video.connection import connect
from hearthwatch.video.decoding import Decoder
from hearthwatch.video.factory import open_source
from hearthwatch.video.mounting import mounted
from hearthwatch.video.passthrough.large_stream import LargeStream
from hearthwatch.video.urls import parse_address
from tests.support.mediamtx import MediaMtx
from tests.support.recorded import Shelf
from tests.video.making import HEIGHT, WIDTH, drawn, index_of, played, wait_for, watching, write_video

TOP = Box(0, 0, 1, 0.5)


@pytest.fixture(scope="module")
def videos(tmp_path_factory):
    """The large one is three pictures behind, as from a slower encoder."""
    folder, pictures = tmp_path_factory.mktemp("videos"), drawn(60)
    large = [cv2.resize(each, None, fx=3, fy=3) for each in pictures[-3:] + pictures[:-3]]
    return {
        "small": write_video(folder / "small.mp4", pictures, options={"bf": "0"}),
        "large": write_video(folder / "large.mp4", large, options={"bf": "0", "preset": "ultrafast"}),
    }


@contextmanager
def both_streams(server):
    small = open_source(server.url("small"), media_root=None)
    large = LargeStream(partial(connect, parse_address(server.url("large"), None)), small, CpuSemaphore())
    large.start()
    try:
        with watching(small) as frames:
            wait_for(lambda: large.is_connected)
            connected_s = frames[-1].t_s
            wait_for(lambda: frames[-1].t_s > connected_s + 1)
            yield large, frames
    finally:
        large.stop()


def test_crops_and_clips_come_from_the_large_stream_which_is_decoded_only_then(videos, tmp_path, monkeypatch):
    widths, decode = set(), Decoder.decode
    monkeypatch.setattr(
        Decoder, "decode", lambda self, packet: widths.add(packet.coding.width) or decode(self, packet)
    )
    with MediaMtx(tmp_path) as server, server.publishing(videos), both_streams(server) as (large, frames):
        from_s = frames[-1].t_s
        shelf = Shelf(tmp_path).follow(large.preroll)
        wait_for(lambda: frames[-1].t_s > from_s + 1.5)
        chosen = [frame for frame in frames if from_s <= frame.t_s < from_s + 0.5]
        enlargement = large.enlarge(chosen, TOP)
        assert widths == {WIDTH}
        assert shelf.clip(frames, from_s, from_s + 1, tmp_path / "clip.mp4")
        crops = enlargement()

        another_view = mounted(chosen[0], Mounting(rotate=180))
        assert large.enlarge([another_view], TOP)() is None

    assert {crop.shape for crop in crops} == {(3 * HEIGHT // 2, 3 * WIDTH, 3)}
    shown = [index_of(cv2.resize(crop, (WIDTH, HEIGHT // 2))) for crop in crops]
    assert shown == [index_of(frame.bgr()) for frame in chosen]
    assert played(tmp_path / "clip.mp4")[0][1].shape == (3 * HEIGHT, 3 * WIDTH, 3)


def test_the_small_stream_stands_in_when_the_large_one_breaks_off(videos, tmp_path):
    with MediaMtx(tmp_path) as server, server.publishing({"small": videos["small"]}), ExitStack() as sending:
        sending.enter_context(server.publishing({"large": videos["large"]}))
        with both_streams(server) as (large, frames):
            from_s = frames[-1].t_s
            sending.close()
            assert "the small one stands in" in wait_for(lambda: large.problem)
            wait_for(lambda: frames[-1].t_s > from_s + 1)
            assert large.enlarge(frames[-1:], TOP) is None
