import pytest

from hearthwatch.threads import CpuSemaphore
from hearthwatch.video.factory import open_source
from hearthwatch.video.packets import CodecParameters, Packet
from hearthwatch.video.skipping.keyframe_mode import MAX_HELD, KeyframeOnlyMode
from tests.support.recorded import Shelf
from tests.video.making import drawn, index_of, played, write_video

ALL = range(60)


def decoded(*, crowded=ALL, quiet=ALL, key_every=20, reorders=False):
    """Of six seconds at ten packets a second: which are decoded, the longest wait, and the time skipped."""
    rest, coding, done, longest = KeyframeOnlyMode(), CodecParameters("h264", reorders=reorders), [], 0
    for index in ALL:
        packet = Packet.of(b"x", index / 10, coding, key=index % key_every == 0)
        due = [
            round(due.t_s * 10) for due in rest.due(packet, quiet=index in quiet, crowded=index in crowded)
        ]
        done, longest = done + due, max([longest, *(index - each for each in due)])
    return done, longest / 10, round(rest.skipped_s, 1)


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        pytest.param({"crowded": ()}, ([*ALL], 0, 0), id="with time to spare"),
        pytest.param({"quiet": ()}, ([*ALL], 0, 0), id="with someone in view"),
        pytest.param({"reorders": True}, ([*ALL], 0, 0), id="with B-frames"),
        pytest.param({"crowded": range(1, 20)}, ([*ALL], 0, 0), id="crowded between key frames"),
        pytest.param({}, ([0, 20, 40], 0, 3.8), id="quiet and crowded"),
        pytest.param({"crowded": [20]}, ([*range(21), *range(40, 60)], 0, 1.9), id="for a moment"),
        pytest.param({"quiet": range(24)}, ([0, *range(20, 60)], 0.3, 1.9), id="a key frame shows someone"),
        pytest.param({"key_every": 100}, ([*ALL], 2.4, 0), id="rare key frames"),
    ],
)
def test_what_a_camera_decodes(case, expected):
    assert decoded(**case) == expected


def test_a_clock_that_stands_still_does_not_fill_the_memory():
    rest, coding = KeyframeOnlyMode(), CodecParameters("h264")
    packets = [Packet.of(b"x", 0, coding, key=index == 0) for index in range(MAX_HELD + 1)]
    assert [due for packet in packets for due in rest.due(packet, quiet=True, crowded=True)] == packets


class Crowded(CpuSemaphore):
    crowded = True


def test_a_resting_camera_shows_its_key_frames_counts_the_rest_and_records_all(tmp_path):
    write_video(tmp_path / "a.mp4", drawn(21), options={"bf": "0", "sc_threshold": "0"})
    source = open_source("a.mp4", media_root=tmp_path, cores=Crowded(), is_quiet=lambda: True)
    shelf, frames = Shelf(tmp_path).follow(source.preroll), list(source.frames())
    assert [index_of(frame.bgr()) for frame in frames] == [0, 10, 20]
    assert source.status.dropped in (8, 9)
    assert shelf.clip(frames, -1, 3, tmp_path / "clip.mp4")
    assert [index_of(picture) for _, picture in played(tmp_path / "clip.mp4")] == list(range(21))
