import os
import time
from collections import Counter
from datetime import datetime
from itertools import islice
from pathlib import Path
from zoneinfo import ZoneInfo

import av
import PIL.Image
import pytest

from hearthwatch.domain.errors import SourceError, StorageError
from hearthwatch.domain.states import CameraCondition
from hearthwatch.video.factory import open_source, preview
from hearthwatch.video.images import encode_jpeg
from hearthwatch.video.uploads import watch_folder
from tests.video.making import drawn, index_of, wait_for, watching, write_video

JPEGS = [encode_jpeg(picture) for picture in drawn(40)]
NOON = 1_700_000_000


class Ledger:
    def __init__(self):
        self.keys, self.begun, self.broken, self.lookups = set(), Counter(), False, 0

    @property
    def files(self):
        return len(self.keys) // 2  # Each has a key for its state and one for its bytes.

    def _check(self):
        if self.broken:
            raise StorageError("away")

    def seen(self, keys):
        self._check()
        self.lookups += bool(keys)
        return self.keys.intersection(keys)

    def begin(self, key):
        self._check()
        self.begun[key] += 1
        return self.begun[key] - 1

    def mark(self, keys):
        self._check()
        self.keys |= set(keys)

    def forget_all_but(self, keys):
        self._check()

    def time_zone(self):
        return ZoneInfo("Asia/Kolkata")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "media" / "door").mkdir(parents=True)
    return tmp_path / "media" / "door"


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(watch_folder, "SETTLE_S", 0.2)
    monkeypatch.setattr(watch_folder, "SCAN_EVERY_S", 0.05)


def upload(path, data, at_s=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
    os.utime(path, (NOON + at_s, NOON + at_s))


def source_of(folder, ledger=None):
    return open_source("door", media_root=folder.parent, processed=ledger)


def indices(frames):
    return [index_of(frame.bgr()) for frame in frames]


@pytest.mark.slow
def test_halves_written_three_seconds_apart_are_read_once_and_whole(folder, tmp_path):
    contents = {"a.jpg": JPEGS[30], "b.ts": write_video(tmp_path / "b.ts", drawn(20)).read_bytes()}
    ledger = Ledger()
    source = source_of(folder, ledger)
    with watching(source) as frames:
        for name, data in contents.items():
            (folder / name).write_bytes(data[: len(data) // 2])
        time.sleep(3)
        for name, data in contents.items():
            with (folder / name).open("ab") as file:
                file.write(data[len(data) // 2 :])
        wait_for(lambda: ledger.files == 2)
        assert source.status.problem is None
    assert indices(frames) == [30, *range(0, 20, 2)]


def test_any_name_is_read_in_the_order_and_at_the_time_of_its_upload(folder, quick):
    names = ["B.JPG", "2026/01/13/a.Jpeg", "玄関 #1 %d.jpg", "двор/مدخل.jpg", os.fsdecode(b"caf\xe9.jpg")]
    for index, name in enumerate(names):
        upload(folder / name, JPEGS[index], at_s=index * 60)
    frames = list(islice(source_of(folder).frames(), len(names)))
    assert indices(frames) == [frame.segment for frame in frames] == [0, 1, 2, 3, 4]
    assert [frame.captured_at.timestamp() - NOON for frame in frames] == [0, 60, 120, 180, 240]
    assert [frame.t_s for frame in frames] == [0, 60, 120, 180, 240]


@pytest.mark.parametrize(
    ("data", "cause"), [(b"", "empty"), (JPEGS[0][:2000], "cut short")], ids=["empty", "half"]
)
def test_a_bad_file_is_reported_and_skipped_and_read_if_it_is_mended(data, cause, folder, quick):
    upload(folder / "bad.jpg", data)
    upload(folder / "good.jpg", JPEGS[1], at_s=1)
    source = source_of(folder)
    with watching(source) as frames:
        wait_for(lambda: frames and source.status.problem)
        assert source.status.condition is CameraCondition.OK
        assert source.status.problem.startswith("Skipped bad.jpg: ")
        assert cause in source.status.problem
        upload(folder / "bad.jpg", JPEGS[2], at_s=2)
        wait_for(lambda: len(frames) == 2)
    assert indices(frames) == [1, 2]


def test_other_files_and_links_out_of_the_root_are_passed_over(folder, tmp_path, quick):
    upload(tmp_path / "private" / "a.jpg", JPEGS[1])
    (folder / "link.jpg").symlink_to(tmp_path / "private" / "a.jpg")
    (folder / "linked").symlink_to(tmp_path / "private")
    os.mkfifo(folder / "pipe.jpg")
    for name in ("a.jpg.part", ".hidden.jpg", "@eaDir/thumb.jpg", "notes.txt"):
        upload(folder / name, JPEGS[2])
    upload(folder / "real.jpg", JPEGS[3], at_s=1)
    assert index_of(next(source_of(folder).frames()).bgr()) == 3


def test_a_restart_neither_repeats_nor_misses_a_file(folder, quick):
    ledger = Ledger()
    for index in range(30):
        upload(folder / f"{index}.jpg", JPEGS[index], at_s=index)
    frames = source_of(folder, ledger).frames()
    assert indices(islice(frames, 10)) == list(range(10))
    frames.close()  # The tenth was handed over, but nobody asked for more: it may not have been dealt with.
    upload(folder / "30.jpg", JPEGS[30], at_s=30)
    with watching(source_of(folder, ledger)) as after:
        wait_for(lambda: ledger.files == 31)
    assert indices(after) == list(range(9, 31))


def test_uploads_wait_for_the_ledger_and_the_folder(folder, quick):
    ledger = Ledger()
    ledger.broken = True
    folder.rmdir()
    source = source_of(folder, ledger)
    with watching(source) as frames:
        wait_for(lambda: source.status.condition is CameraCondition.OFFLINE)
        upload(folder / "a.jpg", JPEGS[1])
        wait_for(lambda: "database" in source.status.problem)
        ledger.broken = False
        wait_for(lambda: ledger.keys)
        ledger.broken = True
        upload(folder / "b.jpg", JPEGS[2], at_s=1)
        wait_for(lambda: len(frames) == 2)  # It is surely new, so it does not wait.
        ledger.broken = False
        wait_for(lambda: ledger.files == 2)
    assert indices(frames) == [1, 2]


def test_the_same_bytes_are_read_once_under_any_name_and_time(folder, quick):
    ledger = Ledger()
    for step, (name, index) in enumerate([("a.jpg", 1), ("a.jpg", 1), ("b.jpg", 1), ("c.jpg", 2)]):
        upload(folder / name, JPEGS[index], at_s=step * 40_000)
        known = len(ledger.keys)
        with watching(source_of(folder, ledger)) as frames:
            wait_for(lambda known=known: len(ledger.keys) > known)
        assert indices(frames) == [[1], [], [], [2]][step]


def test_a_file_that_cannot_be_opened_for_a_moment_is_read_later(folder, quick, monkeypatch):
    def fail(*_, **__):
        raise OSError(5, "Input/output error")

    upload(folder / "a.jpg", JPEGS[1])
    source = source_of(folder, Ledger())
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", fail)
        with watching(source) as frames:
            wait_for(lambda: "Input/output error" in (source.status.problem or ""))
            patch.undo()
            wait_for(lambda: frames)


def test_a_file_whose_reading_never_ends_is_skipped_at_the_fourth_start(folder, quick):
    ledger = Ledger()
    for index in range(2):
        upload(folder / f"{index}.jpg", JPEGS[index], at_s=index)
    sources = [source_of(folder, ledger) for _ in range(4)]
    assert [index_of(next(source.frames()).bgr()) for source in sources] == [0, 0, 0, 1]
    assert sources[-1].status.problem.startswith("Skipped 0.jpg: the process died")


def stamp(seconds_before, pattern, zone="Asia/Kolkata"):
    return datetime.fromtimestamp(NOON - seconds_before, ZoneInfo(zone)).strftime(pattern)


@pytest.mark.parametrize(
    ("name", "dated_back_s"),
    [
        (stamp(40_000, "Front_01_%Y%m%d%H%M%S.jpg"), 40_000),
        (stamp(40_000, "%Y/%m/%d/%H.%M.%S[M][0@0].jpg"), 40_000),
        (stamp(400_000, "192.0.2.9_01_%Y-%m-%d_%H-%M-%S123_MOTION.jpg"), 400_000),
        (stamp(300, "drift %Y%m%d_%H%M%S.jpg"), 0),
        (stamp(3610, "summer time %Y%m%d_%H%M%S.jpg"), 0),
        (stamp(5, "another zone %Y%m%d_%H%M%S.jpg", "UTC"), 0),
        (stamp(-40_000, "ahead %Y%m%d_%H%M%S.jpg"), 0),
        ("never set 20000101_000512.jpg", 0),
        ("no date 20231399_256199.jpg", 0),
    ],
)
def test_the_time_in_a_name_counts_unless_a_wrong_clock_explains_it(name, dated_back_s, folder, quick):
    upload(folder / name, JPEGS[0])
    assert NOON - next(source_of(folder, Ledger()).frames()).captured_at.timestamp() == dated_back_s


def test_a_clock_that_is_always_slow_dates_nothing_back(folder, quick):
    for index, at_s in enumerate((-5000, 0)):
        upload(folder / stamp(40_000 - at_s, "%Y%m%d%H%M%S.jpg"), JPEGS[index], at_s)
    *_, second = islice(source_of(folder, Ledger()).frames(), 2)
    assert second.captured_at.timestamp() == NOON


def test_the_time_in_the_metadata_counts_too(folder, tmp_path, quick):
    exif = PIL.Image.Exif()
    exif.get_ifd(0x8769)[0x9003] = stamp(50_000, "%Y:%m:%d %H:%M:%S")
    PIL.Image.fromarray(drawn(1)[0]).save(tmp_path / "a.jpg", exif=exif)
    with (
        av.open(write_video(tmp_path / "b.mp4", drawn(2))) as plain,
        av.open(tmp_path / "c.mp4", "w") as dated,
    ):
        dated.metadata["creation_time"] = stamp(40_000, "%Y-%m-%dT%H:%M:%SZ", "UTC")
        stream = dated.add_stream_from_template(plain.streams.video[0])
        for packet in filter(lambda each: each.size, plain.demux()):
            packet.stream = stream
            dated.mux(packet)
    for name in ("a.jpg", "c.mp4"):
        upload(folder / name, (tmp_path / name).read_bytes())
    frames = islice(source_of(folder, Ledger()).frames(), 2)
    assert [NOON - frame.captured_at.timestamp() for frame in frames] == [50_000, 40_000]


def test_each_video_is_told_of_once_it_has_been_read_and_a_still_is_not(folder, tmp_path, quick):
    upload(folder / "1.mp4", write_video(tmp_path / "1.mp4", drawn(20)).read_bytes(), at_s=2)
    upload(folder / "2.jpg", JPEGS[0], at_s=5)
    upload(folder / "3.jpg", JPEGS[1], at_s=9)
    source, told = source_of(folder), []
    source.when_played(lambda path, span: told.append((path.name, span.since, span.length.total_seconds())))
    frames = list(islice(source.frames(), 12))
    first = min(frames, key=lambda frame: frame.captured_at)
    assert told == [("1.mp4", first.captured_at, pytest.approx(2))]


def test_preview_shows_the_newest_readable_upload(folder):
    with pytest.raises(SourceError, match="no picture or video yet"):
        preview("door", media_root=folder.parent)
    for index, data in enumerate([JPEGS[0], JPEGS[1], b""]):
        upload(folder / f"{index}.jpg", data, at_s=index)
    assert index_of(preview("door", media_root=folder.parent)) == 1
