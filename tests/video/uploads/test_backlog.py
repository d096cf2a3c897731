"""Folders that hold many files."""

import math
import os
import shutil
import threading
import time
from contextlib import closing
from itertools import islice

import pytest

from hearthwatch.video.factory import open_source
from hearthwatch.video.uploads import listing, watch_folder
from hearthwatch.video.uploads.listing import FolderIndex
from hearthwatch.video.uploads.notices import ChangeNotices
from tests.video.making import wait_for, watching
from tests.video.uploads.test_watch_folder import JPEGS, NOON, Ledger, indices, upload


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr(watch_folder, "SCAN_EVERY_S", 0.05)


def fill(folder, count, *, per_folder=10**6, from_s=0):
    for number in range(count):
        upload(folder / f"{number // per_folder}/{number}.jpg", b"", from_s + number)


def names(uploads):
    return [each.name for each in uploads]


@pytest.mark.parametrize("per_folder", [10**6, 3])
def test_a_scan_looks_at_as_few_files_in_a_large_folder_as_in_a_small_one(per_folder, tmp_path, monkeypatch):
    def looks_to_find_an_upload(count):
        fill(folder := tmp_path / str(count), count, per_folder=per_folder)
        index, looks = FolderIndex(folder, tmp_path), []
        assert len(index.scan()) == count
        upload(folder / f"{(count - 1) // per_folder}/new.jpg", b"", count)
        with monkeypatch.context() as patch:
            real = os.lstat
            patch.setattr(os, "lstat", lambda path: looks.append(path) or real(path))
            assert [each.name.rpartition("/")[2] for each in index.scan()] == ["new.jpg"]
        return len(looks)

    assert looks_to_find_an_upload(3000) < 1.2 * looks_to_find_an_upload(600)


def test_every_kind_of_change_is_found_in_the_end(tmp_path, monkeypatch):
    monkeypatch.setattr(listing, "SWEPT", 10)
    monkeypatch.setattr(listing, "RECENT", 2)
    fill(tmp_path, 60, per_folder=6)
    index = FolderIndex(tmp_path, tmp_path)
    index.scan()
    upload(tmp_path / "0/0.jpg", b"overwritten", 100)
    before = (tmp_path / "1").stat()
    upload(tmp_path / "1/on a share that keeps a folder's time.jpg", b"", 101)
    os.utime(tmp_path / "1", ns=(before.st_atime_ns, before.st_mtime_ns))
    upload(tmp_path / "2/deeper/still/a.jpg", b"", 102)
    shutil.rmtree(tmp_path / "3")
    (tmp_path / "4/24.jpg").unlink()
    found = [each for _ in range(16) for each in index.scan()]
    assert sorted(name[0] for name in names(found)) == ["0", "1", "2"]
    assert index.all() == FolderIndex(tmp_path, tmp_path).scan()
    assert len(index.all()) == 60 + 2 - 7
    upload(tmp_path / "4/24.jpg", b"back", 103)
    assert names(each for _ in range(16) for each in index.scan()) == ["4/24.jpg"]


def test_on_a_local_disk_every_change_is_found_at_once_without_a_listing(tmp_path, monkeypatch):
    monkeypatch.setattr(listing, "CLOCK_STEP_S", math.inf)
    fill(tmp_path, 60, per_folder=6)
    with closing(ChangeNotices()) as notices:
        index = FolderIndex(tmp_path, tmp_path, notices)
        index.scan()
        upload(tmp_path / "0/0.jpg", b"overwritten", 100)
        upload(tmp_path / "1/new.jpg", b"", 101)
        upload(tmp_path / "2/deeper/a.jpg", b"", 102)
        shutil.rmtree(tmp_path / "3")
        (tmp_path / "4/24.jpg").rename(tmp_path / "5/moved.jpg")
        listed, real = [], os.listdir
        with monkeypatch.context() as patch:
            patch.setattr(os, "listdir", lambda path: listed.append(path.name) or real(path))
            patch.setattr(listing, "SWEPT", 1)
            assert names(index.scan()) == ["5/moved.jpg", "0/0.jpg", "1/new.jpg", "2/deeper/a.jpg"]
        assert listed == ["deeper"]
        assert index.all() == FolderIndex(tmp_path, tmp_path).scan()


def test_files_that_were_read_are_looked_up_together(tmp_path):
    fill(tmp_path / "door", 2000)
    ledger = Ledger()
    ledger.keys = {each.key for each in FolderIndex(tmp_path / "door", tmp_path).scan()}
    upload(tmp_path / "door/new.jpg", JPEGS[1], 5000)
    assert indices(islice(open_source("door", media_root=tmp_path, processed=ledger).frames(), 1)) == [1]
    assert ledger.lookups < 10


@pytest.mark.parametrize("were_copied_now", [False, True])
def test_a_new_file_goes_before_a_backlog_which_shows_its_progress_and_loses_nothing(
    were_copied_now, tmp_path
):
    from_s = round(time.time()) - NOON - 39 if were_copied_now else 0
    for index in range(39):
        upload(tmp_path / f"door/{index}.jpg", JPEGS[index], from_s + index)
    ledger = Ledger()
    source = open_source("door", media_root=tmp_path, processed=ledger)
    backlog = source.split_off_backlog(ledger)
    old = backlog.frames()
    with watching(source) as new:
        read_old = indices(islice(old, 3))
        (tmp_path / "door/prowler.jpg").write_bytes(JPEGS[39])
        wait_for(lambda: 39 in indices(new))
        progress = source.status.backlog
        assert (progress.read, progress.total) == (2, 39 - (len(new) - 1))
        assert len(new) <= (17 if were_copied_now else 1)
        threading.Thread(target=lambda: read_old.extend(indices(old)), daemon=True).start()
        wait_for(lambda: ledger.files == 40 and source.status.backlog is None)
    assert wait_for(lambda: len(read_old) + len(new) == 40 and read_old) == sorted(read_old)
    assert sorted(read_old + indices(new)) == list(range(40))


def test_files_that_wait_for_a_slow_detector_make_way_for_a_newer_one(tmp_path, monkeypatch):
    monkeypatch.setattr(watch_folder, "MAX_WAIT_S", 0.2)
    for index in range(5):
        upload(tmp_path / f"door/{index}.jpg", JPEGS[index], index)
    source = open_source("door", media_root=tmp_path)
    backlog, frames = source.split_off_backlog(None), source.frames()
    first = next(frames)
    upload(tmp_path / "door/prowler.jpg", JPEGS[9], 9)
    time.sleep(0.3)
    assert indices([first, next(frames)]) == [0, 9]
    assert indices(islice(backlog.frames(), 4)) == [1, 2, 3, 4]
