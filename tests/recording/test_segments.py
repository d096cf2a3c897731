"""From a live stream's packets to segments, and back to clips."""

import threading
import time
from datetime import UTC, datetime, timedelta

import av
import cv2
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hearthwatch.domain.cameras import Mounting
from hearthwatch.domain.recording import Segment, Stream, gaps_in, joined
from hearthwatch.recording import recorders, segment_files
from hearthwatch.recording.library import chosen
from hearthwatch.recording.segment_files import salvage
from hearthwatch.video.files import open_video
from hearthwatch.video.frames import Orientation
from hearthwatch.video.images import encode_jpeg
from hearthwatch.video.packets import BufferedPacket, CodecParameters, Packet
from hearthwatch.video.preroll import PreRollBuffer
from tests.support.recorded import START, Shelf, span
from tests.video.making import drawn, index_of, played, wait_for, write_video

PLAIN = {"bf": "0", "sc_threshold": "0"}


def packets(video, at_s=0, t_s=0):
    with open_video(video) as demuxer:
        demuxer.coding.orientation = Orientation()
        return [
            BufferedPacket.of(each._replace(t_s=t_s + each.t_s), START.timestamp() + at_s + each.t_s)
            for each in demuxer.packets()
        ]


def written(tmp_path, *runs):
    shelf = Shelf(tmp_path)
    for packet in (each for run in runs for each in run):
        shelf.writer.add(packet)
    shelf.writer.close()
    return shelf


def shown(shelf, wanted, tmp_path):
    assert shelf.cut(wanted, tmp_path / "clip.mp4")
    return [
        (round(t_s, 1), index_of(cv2.resize(each, (256, 144)))) for t_s, each in played(tmp_path / "clip.mp4")
    ]


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    return write_video(tmp_path_factory.mktemp("video") / "a.mp4", drawn(60), options=PLAIN)


@pytest.mark.parametrize("options", [PLAIN, {}], ids=["plain", "B-frames"])
def test_a_clip_across_segments_is_the_original_bit_for_bit(options, tmp_path, monkeypatch):
    monkeypatch.setattr(segment_files, "SEGMENT_S", 1.5)
    video = write_video(tmp_path / "a.mp4", drawn(60), options=options)
    shelf = written(tmp_path, packets(video))
    assert [round(each.span.length.total_seconds(), 1) for each in shelf.segments] == [2, 2, 2]
    assert shelf.cut(span(1.25, 5.05), tmp_path / "clip.mp4") == span(1.25, 0).since
    with av.open(video) as original:
        expected = [frame.to_ndarray(format="bgr24") for frame in original.decode(video=0)][13:51]
    for (_, picture), due in zip(played(tmp_path / "clip.mp4")[:38], expected, strict=True):
        assert (picture == due).all()


def test_a_gap_keeps_its_length_and_is_not_the_last_picture_standing_still(video, tmp_path):
    shelf = written(tmp_path, packets(video), packets(video, at_s=20, t_s=20))
    assert gaps_in(span(0, 26), (each.span for each in shelf.segments)) == [span(6, 20)]
    assert shelf.cut(span(5, 21), tmp_path / "clip.mp4")
    pictures = {round(t_s, 1): picture for t_s, picture in played(tmp_path / "clip.mp4")}
    assert [t_s for t_s in pictures if 0.9 <= t_s <= 15] == [0.9, 1, 15]
    assert pictures[1].mean() < 10 < pictures[0.9].mean()


@pytest.mark.parametrize("change", ["size", "size in one connection", "codec"])
def test_a_change_of_size_or_codec_stays_playable(change, video, tmp_path):
    larger = [cv2.resize(each, (320, 240)) for each in drawn(20)]
    other = write_video(
        tmp_path / "b.ts", larger, **({"codec": "libx265"} if change == "codec" else {"options": PLAIN})
    )
    first = packets(write_video(tmp_path / "a.ts", drawn(20), options=PLAIN))
    second = packets(other, at_s=2, t_s=2)
    if change == "size in one connection":
        second = [each._replace(coding=first[0].coding) for each in second]
    shelf = written(tmp_path, first, second)
    assert len(shelf.segments) == 2
    assert shown(shelf, span(0, 4), tmp_path) == [(step / 10, step % 20) for step in range(40)]
    assert shelf.cut(span(2, 4), tmp_path / "clip.mp4")
    assert played(tmp_path / "clip.mp4")[0][1].shape == (240, 320, 3)


def test_after_the_clock_is_set_back_each_event_keeps_its_own_video(video, tmp_path):
    stream = packets(video)
    shelf = written(tmp_path, stream[:30], [each._replace(at_s=each.at_s - 2.9) for each in stream[30:]])
    first, second = shelf.segments
    assert [[each for each, _ in chosen(shelf.segments, span(1, 2), newest)] for newest in (1, 2, 0)] == [
        [first],
        [second],
        [second],
    ]
    assert shown(shelf, span(1.05, 2), tmp_path)[0][1] == 40


@given(st.lists(st.tuples(st.integers(0, 100), st.integers(1, 30)), max_size=12), st.integers(0, 90))
def test_the_chosen_parts_cover_all_that_is_recorded_in_order(recorded, since):
    near = [
        Segment(1, Stream.SMALL, span(start, start + length), id=n)
        for n, (start, length) in enumerate(recorded, 1)
    ]
    wanted = span(since, since + 40)
    parts = [part for _, part in chosen(near, wanted)]
    due = [each.span.within(wanted) for each in near if each.span.overlaps(wanted)]
    assert joined((each.within(wanted) for each in parts), timedelta()) == joined(due, timedelta())
    assert [each.until for each in parts] == sorted({each.until for each in parts})


def test_a_file_that_is_cut_off_anywhere_is_saved_up_to_there(video, tmp_path):
    shelf = Shelf(tmp_path)
    shelf.writer.is_continuous, turned = True, Mounting(rotate=90)
    for packet in packets(video):
        shelf.writer.add(packet, turned)
    shelf.writer.report()
    path = shelf.folder.open_path(shelf.segments[0])
    assert shelf.folder.abandoned() == []
    whole, lengths = path.read_bytes(), []  # As `kill -9` would leave it.
    shelf.writer.close()
    for kept in (whole, whole[:-1], whole + bytes(5000), whole[: len(whole) // 2], whole[:99], whole[:3]):
        path.write_bytes(kept)
        assert shelf.folder.abandoned() == [path]
        saved = salvage(path)
        lengths.append(round(saved.span.length.total_seconds()))
        if saved.size_bytes:
            assert (saved.span.since, saved.is_continuous, saved.mounting) == (START, True, turned)
            with av.open(path) as container:
                assert len(list(container.decode(video=0))) == 10 * lengths[-1]
    assert (lengths[:3], 0 < lengths[3] < 4, lengths[4:]) == ([5, 4, 5], True, [0, 0])


class Camera:
    """Sends packets at once, with times that end now."""

    def __init__(self, stream, mounting=Mounting()):  # noqa: B008
        self.stream, self.preroll = stream, PreRollBuffer(mounting)
        self.start = datetime.now(UTC) - timedelta(seconds=stream[-1].t_s)

    def send(self, packets):
        for packet in packets:
            self.preroll.add(packet.decodable(), self.start.timestamp() + packet.t_s)


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr(recorders, "POLL_S", 0.02)


def test_without_always_only_what_events_need_is_written(video, tmp_path):
    camera = Camera(packets(video))
    shelf = Shelf(tmp_path).follow(camera.preroll, always=False)
    camera.send(camera.stream[:30])
    time.sleep(0.2)
    assert not list(shelf.folder.path.rglob("*.mp4"))
    shelf.wanted.add(span(1.5, 3.5, camera.start))
    camera.send(camera.stream[30:])
    wait_for(lambda: shelf.segments and shelf.segments[0].is_finished)
    shelf.finish()
    assert [index for _, index in shown(shelf, span(0, 9, camera.start), tmp_path)] == list(range(10, 40))
    assert not shelf.segments[0].is_continuous


def test_nothing_under_a_mask_reaches_the_disk(video, tmp_path):
    camera = Camera(
        packets(video), Mounting(masks=[[(0, 0.5), (1, 0.5), (1, 1), (0, 1)], [(0, 0.6), (1, 0.6), (1, 1)]])
    )
    camera.send(camera.stream)
    shelf = Shelf(tmp_path).follow(camera.preroll)
    shelf.finish()
    [file] = shelf.folder.path.rglob("*.mp4")
    with av.open(file) as container:
        pictures = [frame.to_ndarray(format="bgr24") for frame in container.decode(video=0)]
    assert [index_of(each) for each in pictures] == list(range(60))
    assert max(each[80:].max() for each in pictures) < 8


def test_a_camera_of_pictures_keeps_one_in_three_seconds(tmp_path):
    coding = CodecParameters("mjpeg", orientation=Orientation())
    jpegs = [Packet.of(encode_jpeg(each), step / 2, coding) for step, each in enumerate(drawn(20))]
    camera = Camera([BufferedPacket.of(each) for each in jpegs])
    camera.send(camera.stream)
    shelf = Shelf(tmp_path).follow(camera.preroll)
    shelf.finish()
    assert shown(shelf, span(0, 20, camera.start), tmp_path) == [(0, 0), (3, 6), (6, 12), (9, 18)]


def test_a_disk_that_hangs_holds_up_no_camera_and_is_named(video, tmp_path, monkeypatch):
    monkeypatch.setattr(recorders, "PAST_S", 0.2)
    first = packets(video)
    camera = Camera([each._replace(t_s=each.t_s + 6 * turn) for turn in range(5) for each in first])
    shelf, is_back = Shelf(tmp_path), threading.Event()
    camera.send(camera.stream[:20])
    shelf.follow(camera.preroll)
    wait_for(lambda: shelf.segments)
    usage = shelf.folder.usage
    monkeypatch.setattr(shelf.folder, "usage", lambda: is_back.wait() and usage())
    wait_for(lambda: shelf.recorder.problem)
    camera.send(camera.stream[20:])
    is_back.set()
    wait_for(lambda: len(shelf.segments) == 2)
    shelf.finish()
    assert "too slow" in shelf.recorder.problem
    [gap] = gaps_in(span(0, 30, camera.start), (each.span for each in shelf.segments))
    assert gap.length.total_seconds() == pytest.approx(15, abs=1)
