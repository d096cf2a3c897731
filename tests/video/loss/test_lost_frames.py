"""Streams from which single frames are missing, as over Wi-Fi."""

import json

import av
import cv2
import numpy as np
import pytest

from hearthwatch.domain.errors import MediaError
from hearthwatch.domain.states import CameraCondition
from hearthwatch.perception.tamper.monitor import TamperMonitor
from hearthwatch.video.factory import open_source
from hearthwatch.video.files import read_file
from tests.support.product import run_command
from tests.support.rtsp import RtspServer
from tests.support.shared import SHARED, needs_shared
from tests.video.making import drawn, wait_for, watching, write_video

FPS, SECONDS = 10, 12
SCENE = [cv2.resize(picture, None, fx=2, fy=2) for picture in drawn(FPS * SECONDS)]


def lossy(folder, lost, codec="libx265", name="lossy.ts", x265="bframes=0:ref=1", **changes):
    """A video with one key frame, and without the packets at these positions."""
    options = {"g": "200", "bf": "0", "sc_threshold": "0"}
    if codec == "libx265":
        options = {
            "preset": "veryfast",
            "x265-params": f"log-level=none:pools=none:keyint=200:scenecut=0:{x265}",
        }
    whole = write_video(folder / f"whole-{name}", SCENE, codec=codec, options=options, **changes)
    with av.open(whole) as source, av.open(folder / name, "w") as output:
        stream = output.add_stream_from_template(source.streams.video[0], opaque=True)
        for position, packet in enumerate(each for each in source.demux() if each.size):
            if position not in lost:
                packet.stream = stream
                output.mux(packet)
    return folder / name


def read(path):
    frames, error = [], None
    try:
        frames.extend(read_file(path))
    except MediaError as raised:
        error = str(raised)
    return frames, error


def conditions(frames):
    monitor = TamperMonitor()
    return {monitor.process(frame) for frame in frames}


@pytest.mark.parametrize(
    ("lost", "changes"),
    [
        ({41}, {}),
        ({41, 42, 43, 71}, {}),
        ({41, 71}, {"x265": "bframes=0:ref=3"}),
        ({41}, {"pixel_format": "yuv420p10le"}),
        ({41}, {"codec": "libx264"}),
    ],
)
def test_the_scene_is_still_seen_after_a_lost_frame(lost, changes, tmp_path):
    frames, error = read(lossy(tmp_path, lost, **changes))
    assert (len(frames), error) == (5 * SECONDS - (42 in lost), None)
    for frame in frames:
        assert np.abs(frame.bgr().astype(int) - SCENE[round(frame.t_s * FPS)])[110:].mean() < 6
    assert conditions(frames) == {CameraCondition.OK}


def test_what_cannot_be_concealed_is_reported_and_is_no_tampering(tmp_path):
    frames, error = read(lossy(tmp_path, {41}, x265="bframes=3:b-adapt=0"))
    assert len(frames) >= 5 * SECONDS - 1
    assert "damaged from 4 s on; about 8 s of it are lost or smeared" in error
    assert conditions(frames) == {CameraCondition.OK}


@pytest.mark.parametrize("codec", ["libvpx", "libvpx-vp9", "libsvtav1", "mpeg4"])
def test_in_no_codec_do_frames_vanish_unreported(codec, tmp_path):
    frames, error = read(lossy(tmp_path, {41}, codec, "lossy.mkv"))
    assert len(frames) >= 5 * SECONDS - 5 or "lost or smeared" in error


def test_frames_that_no_sample_needs_are_not_taken_for_lost(tmp_path):
    path = write_video(tmp_path / "a.avi", drawn(200), codec="mjpeg", pixel_format="yuvj420p")
    assert [frame.t_s for frame in read_file(path, fps=0.1)] == [0, 10]


def test_a_live_stream_goes_on_and_its_status_tells_of_the_loss(tmp_path):
    with RtspServer({"door": lossy(tmp_path, {5}, name="lossy.mp4")}) as server:
        source = open_source(server.url("door"), media_root=None)
        with watching(source) as frames:
            problem = wait_for(lambda: source.status.problem)
            assert source.status.condition is CameraCondition.OK
    assert problem.startswith("Frames get lost on the way")
    assert sum(frame.is_concealed for frame in frames) >= 10
    assert conditions(frames) == {CameraCondition.OK}


@needs_shared
def test_a_prowler_after_a_lost_frame_raises_an_alarm():
    done = run_command(
        "analyze", SHARED / "cases/h265_one_frame_lost.ts", "--at", "2026-01-13T23:07", "--json"
    )
    result = json.loads(done.stdout)
    assert (done.returncode, result["stats"]["frames_sampled"]) == (0, 93)
    assert [(event["risk_score"] >= 60, event["tampering"]) for event in result["events"]] == [(True, None)]
    assert "frames are lost; 14.0 s were decoded without them" in done.stderr
