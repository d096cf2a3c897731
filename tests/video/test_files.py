import os
from fractions import Fraction
from itertools import islice

import av
import cv2
import numpy as np
import PIL.Image
import pytest

from hearthwatch.domain.errors import MediaError
from hearthwatch.video.files import duration_s, read_file
from tests.support.recorded import cut_clip
from tests.support.shared import FOOTAGE, needs_shared
from tests.video.making import HEIGHT, WIDTH, add_sound, drawn, index_of, played, restamp, write_video


@pytest.fixture(scope="module", params=["drawn", pytest.param("footage", marks=needs_shared)])
def scene(request):
    """Four seconds at 10 frames a second."""
    if request.param == "drawn":
        return drawn()
    frames = islice(read_file(FOOTAGE / "pets09.avi", fps=10), 100, 140)
    return [cv2.resize(frame.bgr()[100:388, 200:712], (WIDTH, HEIGHT)) for frame in frames]


def made(name, change=lambda picture: picture, **how):
    return lambda folder, scene: write_video(folder / name, [change(picture) for picture in scene], **how)


def restamped(name, stamps):
    return lambda folder, scene: restamp(write_video(folder / "clean.mp4", scene), folder / name, stamps)


def joined(second_starts_s):
    def make(folder, scene):
        times_s = [second_starts_s + index / 10 for index in range(20)]
        first = write_video(folder / "1.ts", scene[:20])
        second = write_video(folder / "2.ts", scene[20:], times_s=times_s)
        (folder / "joined.ts").write_bytes(first.read_bytes() + second.read_bytes())
        return folder / "joined.ts"

    return make


def doubled_rate(folder, scene):
    return write_video(folder / "a.avi", scene, fps=20, times_s=[index / 10 for index in range(40)])


def thirty_fps(folder, scene):
    return write_video(folder / "a.mp4", [picture for picture in scene for _ in range(3)], fps=30)


def variable_rate(folder, scene):
    kept = [index for index in range(40) if index % 2 == 0 or index > 20]
    return write_video(folder / "a.mkv", [scene[i] for i in kept], times_s=[i / 10 for i in kept])


def joined_mid_group(folder, scene):
    data = write_video(
        folder / "a.h264", scene[::-1][:10] + scene, options={"sc_threshold": "0"}
    ).read_bytes()
    with av.open(folder / "a.h264") as container:
        start = list(container.demux())[4].pos
    (folder / "a.h264").write_bytes(data[start:])
    return folder / "a.h264"


def trimmed(folder, scene):
    whole = write_video(folder / "whole.mp4", scene[:5] + scene)
    return restamp(whole, folder / "a.mp4", lambda _, pts, dts: (pts - 0.5, dts - 0.5))


KINDS = {
    "H.264 in MP4": made("a.mp4"),
    "H.264 without B-frames": made("a.mp4", options={"bf": "0"}),
    "H.264 with open groups": made("a.mp4", options={"x264-params": "open-gop=1"}),
    "H.264 interlaced": made("a.ts", options={"x264-params": "interlaced=1"}),
    "H.264 4:4:4": made("a.mp4", pixel_format="yuv444p"),
    "H.264 full range": made("a.mp4", pixel_format="yuvj420p"),
    "H.264 in AVI": made("a.avi"),
    "H.264 in FLV": made("a.flv"),
    "H.264 in MPEG-TS": made("a.ts"),
    "H.264 in Matroska": made("a.mkv"),
    "H.264 raw": made("a.264", container="h264"),
    "H.265 in MOV": made("a.mov", codec="libx265"),
    "H.265 10 bit": made("a.mp4", codec="libx265", pixel_format="yuv420p10le"),
    "H.265 raw": made("a.hevc", codec="libx265"),
    "VP8": made("a.webm", codec="libvpx"),
    "VP9": made("a.webm", codec="libvpx-vp9"),
    "AV1": made("a.mp4", codec="libsvtav1"),
    "MPEG-4 with B-frames": made("a.avi", codec="mpeg4", options={"bf": "2"}),
    "MPEG-2 program stream": made("a.mpg", codec="mpeg2video"),
    "MJPEG": made("a.avi", codec="mjpeg", pixel_format="yuvj422p"),
    "WMV": made("a.wmv", codec="wmv2"),
    "uncompressed, bottom up": made("a.avi", codec="rawvideo", pixel_format="bgr24"),
    "fragmented MP4": made("a.mp4", container_options={"movflags": "frag_keyframe+empty_moov"}),
    "misnamed": made("a.jpg", container="mp4"),
    "a name like a protocol": made("concat:a%d 庭.MP4", container="mp4"),
    "sound outlasts the video": made("a.mp4", sound_s=8),
    "sound outlasts the video, Matroska": made("a.mkv", sound_s=8),
    "phone, upright": made("a.mp4", np.rot90, rotation=-90),
    "phone, other way": made("a.mov", lambda p: np.rot90(p, -1), rotation=90),
    "upside down": made("a.mp4", lambda p: np.rot90(p, 2), rotation=180),
    "mirrored": made("a.mp4", np.fliplr, rotation=0, mirrored=True),
    "wide pixels": made("a.mp4", lambda p: cv2.resize(p, (WIDTH // 2, HEIGHT)), pixel_aspect=Fraction(2)),
    "declares twice its rate": doubled_rate,
    "30 frames a second": thirty_fps,
    "variable rate": variable_rate,
    "starts at ten hours": restamped("a.mkv", lambda _, pts, dts: (pts + 36000, dts + 36000)),
    "33-bit clock wraps": restamped("a.ts", lambda _, pts, dts: (pts + 95442, dts + 95442)),
    "stamped in decoding order": restamped("a.mp4", lambda index, *_: (index / 10, index / 10)),
    "clock starts again": joined(0),
    "clock is set forward": joined(3600),
    "starts between key frames": joined_mid_group,
    "trimmed by an edit list": trimmed,
}


def nearest(scene, picture):
    errors = [cv2.norm(picture, original, cv2.NORM_L2) for original in scene]
    assert min(errors) / picture.size**0.5 < 12
    return int(np.argmin(errors))


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_video_reads_like_a_clean_copy_and_gives_a_clip(kind, scene, tmp_path):
    path = KINDS[kind](tmp_path, scene)
    frames = list(read_file(path))

    assert [frame.t_s for frame in frames] == pytest.approx([index / 5 for index in range(20)], abs=0.011)
    assert {(frame.width, frame.height, frame.segment, frame.is_still) for frame in frames} == {
        (WIDTH, HEIGHT, 0, False)
    }
    assert [nearest(scene, frame.bgr()) for frame in frames] == list(range(0, 40, 2))
    luma = cv2.resize(cv2.cvtColor(scene[0], cv2.COLOR_BGR2GRAY), (192, 108))
    assert np.corrcoef(frames[0].grey(192).ravel(), luma.ravel())[0, 1] > 0.97

    assert cut_clip(path, 1.39, 3.01, tmp_path / "clip.mp4")
    shown = [
        nearest(scene, cv2.resize(picture, (WIDTH, HEIGHT))) for _, picture in played(tmp_path / "clip.mp4")
    ]
    assert shown == sorted(shown)
    assert shown[0] == pytest.approx(14, abs=1)
    assert 30 <= shown[-1] <= 34


@pytest.mark.parametrize("name", ["a.mp4", "a.avi", "a.ts"])
@pytest.mark.parametrize(("fps", "step"), [(10, 1), (5, 2), (2, 5)])
def test_numbers_count_every_frame_even_those_left_undecoded(name, fps, step, tmp_path):
    frames = list(read_file(write_video(tmp_path / name, drawn(), options={"g": "250"}), fps=fps))
    assert [frame.number for frame in frames] == list(range(1, 41, step))
    assert [index_of(frame.bgr()) + 1 for frame in frames] == list(range(1, 41, step))


def test_a_change_of_size_is_a_new_segment(tmp_path):
    small = write_video(tmp_path / "1.ts", drawn(10))
    large = write_video(tmp_path / "2.ts", [cv2.resize(picture, (320, 240)) for picture in drawn(10)])
    (tmp_path / "a.ts").write_bytes(small.read_bytes() + large.read_bytes())
    seen = [(frame.segment, frame.bgr().shape) for frame in read_file(tmp_path / "a.ts")]
    assert seen == [(0, (HEIGHT, WIDTH, 3))] * 5 + [(1, (240, 320, 3))] * 5


def test_odd_sizes_and_a_pause_in_a_motion_recording_are_kept(tmp_path):
    pictures = [picture[:143, :255] for picture in drawn(4)]
    path = write_video(tmp_path / "a.mkv", pictures, pixel_format="yuv444p", times_s=[0, 0.2, 60, 60.2])
    assert [(round(f.t_s, 1), f.width) for f in read_file(path)] == [
        (0, 255),
        (0.2, 255),
        (60, 255),
        (60.2, 255),
    ]
    assert cut_clip(path, 0, 61, tmp_path / "clip.mp4")
    assert len(played(tmp_path / "clip.mp4")) == 4


@pytest.mark.slow
def test_an_animated_gif_is_a_video_and_a_plain_one_a_still(tmp_path):
    first, *rest = (PIL.Image.fromarray(picture) for picture in drawn(10))
    first.save(tmp_path / "moving.gif", save_all=True, append_images=rest, duration=100)
    first.save(tmp_path / "still.gif")
    assert [frame.is_still for frame in read_file(tmp_path / "moving.gif")] == [False] * 5
    assert [frame.is_still for frame in read_file(tmp_path / "still.gif")] == [True]


def cut_in_half(data):
    return data[: len(data) // 2]


def overwritten(filler):
    def damage(data):
        start, size = len(data) * 2 // 5, len(data) // 4
        return data[:start] + filler(size) + data[start + size :]

    return damage


def noise(size):
    return np.random.default_rng(0).bytes(size)


@pytest.mark.parametrize(
    ("name", "damage"),
    [(name, cut_in_half) for name in ("a.mp4", "a.avi", "a.mkv", "a.flv")]
    + [(name, overwritten(fill)) for name in ("a.mp4", "a.avi", "a.mkv", "a.ts") for fill in (bytes, noise)],
)
def test_damage_gives_what_can_be_read_and_then_says_so(name, damage, scene, tmp_path):
    index_first = {"movflags": "faststart"} if name == "a.mp4" else None
    path = write_video(tmp_path / name, scene * 3, container_options=index_first)
    path.write_bytes(damage(path.read_bytes()))
    frames = read_file(path)
    assert len(list(islice(frames, 15))) == 15
    with pytest.raises(MediaError, match=rf"{name}: the video is (damaged|cut short)"):
        list(frames)


def sound_only(path):
    with av.open(path, "w") as output:
        add_sound(output, 1)


def too_wide(path):
    write_video(path, [np.zeros((4608, 8192, 3), np.uint8)], codec="mjpeg", pixel_format="yuvj420p")


def pointing_at_a_video(text):
    def make(path):
        write_video(path.with_name("other.ts"), drawn(10))
        path.write_text(text)

    return make


PLAYLIST = "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nother.ts\n#EXT-X-ENDLIST\n"


@pytest.mark.parametrize(
    ("name", "make", "cause"),
    [
        ("a.mp4", lambda path: None, "no such file"),
        ("a.mp4", lambda path: path.touch(), "empty"),
        ("a.mp4", lambda path: path.mkdir(), "folder"),
        ("a.mp4", os.mkfifo, "pipe"),
        ("a.mp4", lambda path: path.write_text("Not found\n" * 100), "not a video or picture"),
        ("a.mp4", lambda path: path.write_bytes(noise(50_000)), "not a video or picture"),
        ("a.jpg", lambda path: path.write_text("<html>"), "not a video or picture"),
        ("a.h264", lambda path: path.write_bytes(noise(50_000)), "damaged"),
        (
            "a.mp4",
            lambda path: path.write_bytes(cut_in_half(write_video(path, drawn()).read_bytes())),
            "cut short",
        ),
        ("a.m4a", sound_only, "sound but no video"),
        ("a.avi", too_wide, "too many pixels"),
        ("a.heic", lambda path: path.write_bytes(b"\0\0\0\x18ftypheic" + bytes(50)), "export it as JPEG"),
        ("a.m3u8", pointing_at_a_video(PLAYLIST), "playlists are not read"),
        ("a.mp4", pointing_at_a_video("ffconcat version 1.0\nfile other.ts\n"), "playlists are not read"),
    ],
)
def test_a_bad_file_gets_one_line_with_its_name_and_the_cause(name, make, cause, tmp_path):
    make(tmp_path / name)
    with pytest.raises(MediaError, match=rf"^{tmp_path / name}: [^\n]*{cause}[^\n]*$"):
        list(read_file(tmp_path / name))
    assert not cut_clip(tmp_path / name, 0, 1, tmp_path / "clip.mp4")


def test_duration(tmp_path):
    cv2.imwrite(str(tmp_path / "a.png"), drawn(1)[0])
    assert duration_s(write_video(tmp_path / "a.mp4", drawn())) == pytest.approx(4)
    assert duration_s(tmp_path / "a.png") is None
    assert duration_s(tmp_path / "missing.mp4") is None


@needs_shared
def test_a_real_avi_that_declares_twice_its_rate_and_reorders_its_frames():
    frames = [(frame.t_s, frame.number) for frame in read_file(FOOTAGE / "delivery_ring_doorbell_day.avi")]
    assert len(frames) == 153
    assert [number for _, number in frames] == [round(t_s * 30000 / 1001) + 1 for t_s, _ in frames]


@pytest.mark.parametrize(
    "name", ["a.mp4", "a.mkv", "a.avi", "a.ts", "a.flv", "a.jpg", "a.png", "a.gif", "a.tif"]
)
@pytest.mark.slow
def test_scrambled_bytes_give_frames_or_a_media_error(name, tmp_path):
    path = tmp_path / name
    if path.suffix in PIL.Image.registered_extensions():
        PIL.Image.fromarray(drawn(1)[0]).save(path)
    else:
        write_video(path, drawn(6))
    clean, rng, refused = np.fromfile(path, np.uint8), np.random.default_rng(0), 0
    for turn in range(20):
        data = clean[: len(clean) if turn % 4 else rng.integers(1, 300)].copy()
        data[rng.integers(-min(len(data), 900), min(len(data), 900), 12)] = rng.integers(0, 256, 12)
        path.unlink()  # ext4 would write the old content to the disk before it is overwritten.
        data.tofile(path)
        try:
            assert all(frame.grey(192).size and frame.bgr().size for frame in read_file(path))
        except MediaError:
            refused += 1
        cut_clip(path, 0, 1, tmp_path / "clip.mp4")
    assert refused
