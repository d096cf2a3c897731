from itertools import islice

import cv2
import pytest

from hearthwatch.domain.states import CameraCondition
from hearthwatch.video.factory import open_source, preview
from hearthwatch.video.live import MAX_LATE_S, WAITING_FRAMES, LagTracker
from tests.support.recorded import Shelf
from tests.video.making import drawn, index_of, played, wait_for, watching, write_video


def test_a_file_plays_once_and_no_faster_than_real_time(tmp_path):
    write_video(tmp_path / "a.mp4", drawn(15))
    source = open_source("a.mp4", media_root=tmp_path)
    frames = list(source.frames())
    assert len(frames) + source.status.dropped == 8
    assert index_of(frames[-1].bgr()) == 14
    assert (frames[-1].captured_at - frames[0].captured_at).total_seconds() > frames[-1].t_s - frames[
        0
    ].t_s - 0.3
    assert (source.status.condition, source.status.problem) == (CameraCondition.ENDED, None)


@pytest.mark.parametrize(("name", "codec"), [("a.mp4", "libx264"), ("a.avi", "msmpeg4")])
def test_a_recording_runs_through_a_loop(name, codec, tmp_path):
    write_video(tmp_path / name, drawn(10), codec=codec)
    source = open_source(name, media_root=tmp_path, loop=True)
    shelf = Shelf(tmp_path).follow(source.preroll)
    with watching(source) as frames:
        wait_for(lambda: frames and frames[-1].segment >= 2)

    assert [frame.t_s for frame in frames] == sorted({frame.t_s for frame in frames})
    for from_s, start in ((-1, 0), (0.45, 5)):
        assert shelf.clip(frames, from_s, frames[-1].t_s, tmp_path / "clip.mp4")
        shown = [index_of(picture) for _, picture in played(tmp_path / "clip.mp4")]
        assert shown[: 20 - start] == (list(range(10)) * 2)[start:]


def test_a_slow_consumer_gets_the_newest_frames(tmp_path):
    write_video(tmp_path / "a.mp4", drawn(15))
    source = open_source("a.mp4", media_root=tmp_path)
    frames = source.frames()
    next(frames)
    wait_for(lambda: source.status.condition is CameraCondition.ENDED)
    assert [index_of(frame.bgr()) for frame in frames] == [12, 14]
    assert source.status.dropped == 8 - 1 - WAITING_FRAMES


def test_a_missing_file_is_offline_until_it_comes_and_may_not_come_as_a_link_out(tmp_path):
    root = tmp_path / "media"
    root.mkdir()
    outside = write_video(tmp_path / "outside.mp4", drawn(10))
    source = open_source("a.mp4", media_root=root)
    with watching(source) as frames:
        wait_for(lambda: "no such file" in (source.status.problem or ""))
        (root / "a.mp4").symlink_to(outside)
        wait_for(lambda: "out of the media root" in source.status.problem)
        assert (source.status.condition, frames) == (CameraCondition.OFFLINE, [])
        outside.replace(root / "a.mp4")
        wait_for(lambda: frames)


def test_a_file_that_is_cut_short_ends_with_its_problem(tmp_path):
    path = write_video(tmp_path / "a.avi", drawn(40), codec="mjpeg", pixel_format="yuvj420p")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 4])
    source = open_source("a.avi", media_root=tmp_path)
    assert list(source.frames())
    assert "cut short" in source.status.problem


def test_a_still_is_a_camera_too(tmp_path):
    cv2.imwrite(str(tmp_path / "a.jpg"), drawn(4)[3])
    once = open_source("a.jpg", media_root=tmp_path)
    assert [frame.is_still for frame in once.frames()] == [True]
    assert once.status.condition is CameraCondition.ENDED
    assert [f.segment for f in islice(open_source("a.jpg", media_root=tmp_path, loop=True).frames(), 2)] == [
        0,
        1,
    ]
    assert index_of(preview("a.jpg", media_root=tmp_path)) == 3


def simulate(arrives_at, decoding_s):
    """A minute of 10 packets a second. Gives the share decoded, and the longest wait in the socket."""
    now, pace, decoded, longest_s = 0.0, LagTracker(0, 0), 0, 0.0
    for index in range(600):
        t_s = index / 10
        waited_s = max(arrives_at(t_s) - now, 0)
        now += waited_s
        pace.hurry(now, t_s)
        longest_s = max(longest_s, now - arrives_at(t_s))
        if not pace.skips(now, t_s, waited_s=waited_s, key=index % 20 == 0):
            now, decoded = now + decoding_s, decoded + 1
    return decoded / 600, longest_s


@pytest.mark.parametrize(
    "arrives_at",
    [lambda t: t, lambda t: t * 2.5, lambda t: t / 2, lambda t: max(t, 15) if t > 10 else t],
    ids=["steady", "slow clock", "fast clock", "a stall and a burst"],
)
def test_nothing_is_skipped_while_decoding_keeps_up(arrives_at):
    assert simulate(arrives_at, decoding_s=0.01)[0] == 1


def test_a_decoder_at_half_the_needed_speed_does_not_fall_behind():
    share, longest_s = simulate(lambda t: t, decoding_s=0.2)
    assert 0.4 < share < 0.6
    assert longest_s < MAX_LATE_S + 0.5
