import logging
import select
import socket
import ssl
import subprocess
import threading
import traceback
from contextlib import suppress
from datetime import UTC, datetime

import pytest

from hearthwatch.domain.errors import SourceError
from hearthwatch.domain.states import CameraCondition
from hearthwatch.video import connection
from hearthwatch.video.factory import open_source, preview
from tests.support.recorded import Shelf
from tests.support.rtsp import RtspServer
from tests.video.making import drawn, index_of, played, wait_for, watching, write_video


@pytest.fixture(scope="module")
def videos(tmp_path_factory):
    folder = tmp_path_factory.mktemp("videos")
    return {
        "door": write_video(folder / "door.mp4", drawn(60), options={"bf": "0"}),
        "reordered": write_video(folder / "reordered.mp4", drawn(60)),
        "h265": write_video(folder / "h265.mp4", drawn(60), codec="libx265"),
        "mpeg4": write_video(folder / "mpeg4.avi", drawn(60), codec="mpeg4"),
    }


@pytest.fixture
def short_timeout(monkeypatch):
    monkeypatch.setattr(connection, "TIMEOUT_S", 2.0)


@pytest.mark.parametrize("name", ["door", "reordered", "h265", "mpeg4"])
def test_frames_and_a_clip_that_reaches_into_the_past(name, videos, tmp_path):
    began = datetime.now(UTC)
    with RtspServer({name: videos[name]}) as server:
        source = open_source(server.url(name), media_root=None)
        assert source.status.condition is CameraCondition.CONNECTING
        with watching(source) as frames:
            wait_for(lambda: frames and frames[-1].t_s > 1.5)
            shelf = Shelf(tmp_path).follow(source.preroll)
            wait_for(lambda: frames[-1].t_s > 2.1)
            assert source.status.condition is CameraCondition.OK
            assert shelf.clip(frames, 0.55, 2.05, tmp_path / "clip.mp4")

    # FFmpeg gives the first picture no time, so that the others may all be off by the same little.
    assert len({round(frame.t_s * 10) - index_of(frame.bgr()) for frame in frames[1:]}) == 1
    assert began < frames[-1].captured_at < datetime.now(UTC)
    shown = [index_of(picture) for _, picture in played(tmp_path / "clip.mp4")]
    assert 4 <= shown[0] <= 6
    assert shown[:14] == list(range(shown[0], shown[0] + 14))


@pytest.mark.parametrize("digest", [False, True])
@pytest.mark.parametrize(
    ("password", "encoded"), [("pa@ss", "pa%40ss"), ("pass#", "pass%23"), ("a+b/c?d e", "a%2Bb%2Fc%3Fd%20e")]
)
def test_passwords_sign_in_raw_or_encoded(password, encoded, digest, videos):
    with RtspServer({"door": videos["door"]}, user="admin", password=password, digest=digest) as server:
        for typed in (password, encoded):
            assert (
                index_of(preview(f"rtsp://admin:{typed}@127.0.0.1:{server.port}/door", media_root=None)) == 0
            )


@pytest.mark.parametrize(
    ("url", "reason"),
    [
        ("rtsp://admin:sesame2@{host}/door", "rejected the user or password"),
        ("rtsp://{host}/door", "asks for a user and password"),
        ("rtsp://admin:sesame@{host}/yard", "no such path"),
        ("rtsp://admin:sesame@{closed}/door", "refused the connection"),
    ],
)
def test_the_reason_is_exact_and_the_password_is_nowhere(url, reason, videos, caplog, capfd):
    caplog.set_level(logging.DEBUG)
    with (
        RtspServer({"door": videos["door"]}, user="admin", password="sesame") as server,
        socket.socket() as closed,
    ):
        closed.bind(("127.0.0.1", 0))
        url = url.format(host=f"127.0.0.1:{server.port}", closed=f"127.0.0.1:{closed.getsockname()[1]}")
        with pytest.raises(SourceError, match=reason) as failure:
            preview(url, media_root=None)
        source = open_source(url, media_root=None)
        with watching(source):
            wait_for(lambda: source.status.condition is CameraCondition.OFFLINE)
            assert reason in source.status.problem
    told = [*traceback.format_exception(failure.value), repr(source.status), caplog.text, *capfd.readouterr()]
    assert "sesame" not in "".join(told)


@pytest.mark.parametrize(("fail", "mend"), [("stop", "start"), ("freeze", "thaw")])
def test_a_camera_that_goes_away_is_reported_and_resumes(fail, mend, videos, tmp_path, short_timeout):
    with RtspServer({"door": videos["door"]}) as server:
        source = open_source(server.url("door"), media_root=None)
        with watching(source) as frames:
            wait_for(lambda: len(frames) > 15)
            shelf = Shelf(tmp_path).follow(source.preroll)
            getattr(server, fail)()
            wait_for(lambda: source.status.condition is CameraCondition.OFFLINE)
            assert fail == "stop" or "silent" in source.status.problem
            before = frames[-1]
            getattr(server, mend)()
            wait_for(lambda: sum(frame.segment > before.segment for frame in frames) > 15)
            assert (source.status.condition, source.status.problem) == (CameraCondition.OK, None)

    assert [frame.t_s for frame in frames] == sorted(frame.t_s for frame in frames)
    assert [frame.number for frame in frames] == sorted({frame.number for frame in frames})
    assert shelf.clip(frames, -60, frames[-1].t_s + 0.01, tmp_path / "clip.mp4")
    clip = played(tmp_path / "clip.mp4")
    assert [index_of(picture) for _, picture in clip].count(0) >= 2
    lasted_s = (frames[-1].captured_at - before.captured_at).total_seconds() + before.t_s
    assert clip[-1][0] == pytest.approx(lasted_s, abs=0.3)


def test_a_camera_that_accepts_and_sends_nothing_is_reported(short_timeout):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        source = open_source(f"rtsp://127.0.0.1:{silent.getsockname()[1]}/door", media_root=None)
        with watching(source):
            wait_for(lambda: source.status.condition is CameraCondition.OFFLINE)
            assert "sent nothing" in source.status.problem


def test_stop_does_not_wait_for_a_silent_socket_and_leaves_no_thread(monkeypatch):
    monkeypatch.setattr(connection, "TIMEOUT_S", 3600)
    before = set(threading.enumerate())
    with socket.create_server(("127.0.0.1", 0)) as silent:
        source = open_source(f"rtsp://127.0.0.1:{silent.getsockname()[1]}/door", media_root=None)
        with watching(source):
            accepted, _ = silent.accept()
        assert source.status.condition is CameraCondition.ENDED
        accepted.close()
    wait_for(lambda: set(threading.enumerate()) <= before)


def test_rtsps_with_a_certificate_that_the_camera_signed_itself(videos, tmp_path):
    pem = tmp_path / "camera.pem"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=camera"
    subprocess.run([*request.split(), "-keyout", pem, "-out", pem], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(pem)

    def relay(listener, port):
        outer = tls.wrap_socket(listener.accept()[0], server_side=True)
        with suppress(OSError), outer, socket.create_connection(("127.0.0.1", port)) as inner:
            while data := (ready := select.select([outer, inner], [], [])[0][0]).recv(65536):
                (inner if ready is outer else outer).sendall(data)

    with RtspServer({"door": videos["door"]}) as server, socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=relay, args=(listener, server.port), daemon=True).start()
        assert index_of(preview(f"rtsps://127.0.0.1:{listener.getsockname()[1]}/door", media_root=None)) == 0
