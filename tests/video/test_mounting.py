import numpy as np
import pytest

from hearthwatch.domain.cameras import Mounting, parse_mounting
from hearthwatch.domain.errors import InputError
from hearthwatch.perception.mounting_hints import suggest_aspect
from hearthwatch.runtime.offline.cases import read_table
from hearthwatch.video.files import read_file
from hearthwatch.video.mounting import mounted
from tests.support.recorded import cut_clip
from tests.video.making import drawn, write_video


@pytest.mark.parametrize("rotate", [0, 90, 180, 270])
def test_a_turned_and_squeezed_video_gives_upright_frames_and_clips(tmp_path, rotate):
    pictures, mounting = drawn(10), Mounting(rotate=rotate, aspect="16:9")
    video = write_video(
        tmp_path / "a.mp4", [np.rot90(each[:, ::2], rotate // 90).copy() for each in pictures]
    )
    assert cut_clip(video, 0, 1, tmp_path / "clip.mp4", mounting)
    for frame in (mounted(next(read_file(video)), mounting), next(read_file(tmp_path / "clip.mp4"))):
        assert np.abs(frame.bgr() - pictures[0].astype(int)).mean() < 6
        assert np.corrcoef(frame.grey(64).ravel(), pictures[0][2::4, 2::4, 1].ravel())[0, 1] > 0.7


@pytest.mark.parametrize(
    ("size", "rotate", "aspect"),
    [
        ((960, 1080), 0, "16:9"),
        ((1080, 960), 90, "9:16"),
        ((1296, 1944), 0, "4:3"),
        ((704, 288), 180, "4:3"),
        *((size, 0, None) for size in ((1920, 1080), (1080, 1920), (720, 480), (1200, 1600), (800, 800))),
    ],
)
def test_the_sizes_that_recorders_squeeze_to_are_known(size, rotate, aspect):
    assert suggest_aspect(*size, rotate) == aspect


@pytest.mark.parametrize(
    ("rotate", "aspect", "cause"),
    [("45", None, "--rotate '45': give 0, 90"), ("0", "wide", "--aspect 'wide': give")],
)
def test_a_bad_flag_is_named(rotate, aspect, cause):
    with pytest.raises(InputError, match=cause):
        parse_mounting(rotate, aspect)


def test_a_table_takes_the_same_flags(tmp_path):
    (tmp_path / "a.csv").write_text(
        "file,at,options,top_score\na.mp4,23:07,--pans --rotate=90 --aspect 4:3,0-9"
    )
    (case,) = read_table(tmp_path / "a.csv")
    assert (case.job.mounting, case.job.pans) == (Mounting(rotate=90, aspect="4:3"), True)
