"""The .264 and .265 files that many cheap cameras upload. They are made here, after FFmpeg's reader."""

import pytest

from hearthwatch.domain.errors import MediaError
from hearthwatch.inspection.sampling import sample_sparsely
from hearthwatch.video.files import read_file
from tests.support.recorded import cut_clip
from tests.video.making import drawn, index_of, played, write_hxvs


@pytest.mark.parametrize(
    "options",
    [{}, {"codec": "libx265"}, {"sound": False}, {"index_bytes": 0}, {"index_bytes": None}],
    ids=str,
)
def test_an_upload_is_read_to_its_end_and_gives_a_clip(options, tmp_path):
    upload = write_hxvs(tmp_path / "A260113_020000_020004.264", drawn(40), **options)
    frames = list(read_file(upload))
    assert [index_of(frame.bgr()) for frame in frames] == list(range(0, 40, 2))
    assert [frame.t_s for frame in frames] == pytest.approx([index / 5 for index in range(20)])
    assert [index_of(frame.bgr()) for frame in sample_sparsely(upload, 1)] == [0, 10, 20, 30]
    assert cut_clip(upload, 1, 4, tmp_path / "clip.mp4", sound=True)
    assert [index_of(picture) for _, picture in played(tmp_path / "clip.mp4")][-1] >= 38


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data, at: data[:at] + b"junk" + data[at + 4 :],
        lambda data, at: data[: at + 4] + b"\0\0\0\1" + data[at + 8 :],
        lambda data, at: data[: at + 4] + bytes(4) + data[at + 8 :],
        lambda data, at: data[: at + 20],
    ],
    ids=["a broken tag", "a huge size", "no size", "cut short"],
)
def test_damage_is_not_taken_for_the_index(spoil, tmp_path):
    upload = write_hxvs(tmp_path / "a.264", drawn(40))
    data = upload.read_bytes()
    upload.write_bytes(spoil(data, data.index(b"HXVF", data.index(b"HXFI") // 2)))
    frames = read_file(upload)
    assert index_of(next(frames).bgr()) == 0
    with pytest.raises(MediaError, match=r"damaged or cut short after \d s"):
        list(frames)
