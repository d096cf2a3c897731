import base64
import logging
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count

import cv2
import pytest

from hearthwatch.domain.errors import SourceError
from hearthwatch.video.factory import open_source, preview
from hearthwatch.video.images import encode_jpeg
from hearthwatch.video.live import FIRST_RETRY_S
from tests.support.digest import is_right_digest
from tests.support.recorded import Shelf
from tests.video.making import drawn, index_of, played, wait_for, watching, write_video

PICTURES = drawn(60)


class Camera(BaseHTTPRequestHandler):
    """Paths are /AUTH/WHAT."""

    def do_GET(self):
        _, auth, what = self.path.partition("?")[0].split("/")
        if auth != "open" and not self.signed_in(auth):
            digest = 'Digest realm="cam", nonce="n", qop="auth"' + ", algorithm=SHA-256" * (auth == "sha256")
            challenge = 'Basic realm="cam"' if auth == "basic" else digest
            return self.reply(401, "text/html", b"", {"WWW-Authenticate": challenge})
        if what == "mjpeg":
            return self.stream_mjpeg()
        if what == "brief":
            return self.stream_mjpeg(PICTURES[:4])
        number = next(self.server.snapshots)
        if what == "flaky" and number % 2:
            faults = [(503, "text/html", b""), (200, "image/png", b"half"), (200, "text/plain", b"busy")]
            return self.reply(*faults[number // 2 % 3])
        picture = PICTURES[number % 60]
        replies = {
            "jpeg": ("image/jpeg", encode_jpeg(picture)),
            "flaky": ("image/jpeg", encode_jpeg(picture)),
            "untyped": ("application/octet-stream", encode_jpeg(picture)),
            "png": ("image/png", cv2.imencode(".png", picture)[1].tobytes()),
            "page": ("text/html", b"<html>Sign in</html>"),
        } | self.server.files
        return self.reply(200, *replies[what]) if what in replies else self.reply(404, "text/html", b"")

    def signed_in(self, auth):
        given = self.headers.get("Authorization", "").partition(" ")[2]
        if auth == "basic" or not given:
            return given == base64.b64encode(b"admin:pa@ss#").decode()
        return is_right_digest(given, "GET", "pa@ss#", "cam", "n")

    def reply(self, status, kind, body, headers=None):
        self.send_response(status)
        for name, value in ({"Content-Type": kind} | (headers or {})).items():
            self.send_header(name, value)
        self.end_headers()
        with suppress(OSError):
            self.wfile.write(body)

    def stream_mjpeg(self, pictures=PICTURES):
        self.reply(200, "multipart/x-mixed-replace; boundary=frame", b"")
        with suppress(OSError):
            for picture in pictures:
                jpeg = encode_jpeg(picture)
                head = f"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\n\r\n"
                self.wfile.write(head.encode() + jpeg + b"\r\n")
                time.sleep(0.25)

    def log_message(self, *_):
        pass


def playlist(segment):
    text = f"#EXTM3U\n#EXT-X-TARGETDURATION:6\n#EXTINF:6,\n{segment}\n#EXT-X-ENDLIST\n"
    return "application/vnd.apple.mpegurl", text.encode()


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    video = write_video(tmp_path_factory.mktemp("http") / "a.ts", PICTURES)
    with ThreadingHTTPServer(("127.0.0.1", 0), Camera) as server:
        server.snapshots = count()
        server.files = {
            "a.ts": ("video/mp2t", video.read_bytes()),
            "live.m3u8": playlist("a.ts"),
            "local.m3u8": playlist(f"file:{video}"),
        }
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.parametrize("what", ["mjpeg", "jpeg", "a.ts", "live.m3u8"])
def test_streams_and_snapshots_give_frames_and_clips(what, host, tmp_path):
    source = open_source(f"http://{host}/open/{what}", media_root=None)
    with watching(source) as frames:
        wait_for(lambda: len(frames) >= 3)
    assert len({index_of(frame.bgr()) for frame in frames}) == len(frames)
    assert {(frame.is_still, frame.segment) for frame in frames} == {(False, 0)}
    assert (
        Shelf(tmp_path)
        .follow(source.preroll, always=False)
        .wanting(frames)
        .clip(frames, 0, frames[-1].t_s + 0.01, tmp_path / "clip.mp4")
    )
    assert len(played(tmp_path / "clip.mp4")) >= 3


def test_a_snapshot_that_fails_costs_that_picture_and_not_the_connection(host):
    source, conditions = open_source(f"http://{host}/open/flaky", media_root=None), set()
    with watching(source) as frames:
        wait_for(lambda: frames)
        wait_for(lambda: conditions.add(source.status.condition) or len(frames) >= 4)
    assert (conditions, {frame.segment for frame in frames}) == ({"ok"}, {0})


def test_a_stream_that_keeps_dropping_is_taken_up_again_without_growing_pauses(host, monkeypatch):
    source, pauses_s = open_source(f"http://{host}/open/brief", media_root=None), []
    monkeypatch.setattr(source._stopped, "wait", pauses_s.append)
    with watching(source) as frames:
        wait_for(lambda: frames and frames[-1].segment >= 3)
    assert max(pauses_s) <= FIRST_RETRY_S


def test_mjpeg_is_timed_by_arrival_and_not_at_the_25_frames_a_second_that_ffmpeg_assumes(host):
    with watching(open_source(f"http://{host}/open/mjpeg", media_root=None)) as frames:
        late = wait_for(lambda: [frame for frame in frames if index_of(frame.bgr()) >= 8])
    assert late[0].t_s > index_of(late[0].bgr()) / 25 * 2


@pytest.mark.parametrize(
    "path", ["basic/jpeg", "digest/jpeg", "basic/mjpeg", "digest/mjpeg", "open/png", "open/untyped"]
)
def test_preview_signs_in_and_ignores_a_proxy(path, host, monkeypatch):
    monkeypatch.setenv("http_proxy", f"http://{host}")  # Which fails every request that it gets as a proxy.
    monkeypatch.setenv("no_proxy", "")
    assert preview(f"http://admin:pa@ss#@{host}/{path}", media_root=None).shape == PICTURES[0].shape


@pytest.mark.parametrize(
    ("url", "reason"),
    [
        ("http://admin:sesame@{host}/digest/jpeg", "rejected the user or password"),
        ("http://{host}/basic/mjpeg", "asks for a user and password"),
        ("http://{host}/open/missing?password=sesame", "no such path"),
        ("http://{host}/open/page", "web page"),
        ("http://{host}/open/local.m3u8", "not with http video"),
        ("https://{host}/open/jpeg", "cannot be reached"),
        ("rtsp://admin:sesame@{host}/open/jpeg", "not with rtsp video"),
    ],
)
def test_the_reason_is_exact_and_the_password_is_nowhere(url, reason, host, caplog):
    caplog.set_level(logging.DEBUG)
    with pytest.raises(SourceError, match=reason) as failure:
        preview(url.format(host=host), media_root=None)
    assert "sesame" not in str(failure.value) + caplog.text


def test_sha_256_digest_signs_in_for_snapshots_and_names_the_setting_for_a_stream(host):
    assert preview(f"http://admin:pa@ss#@{host}/sha256/jpeg", media_root=None).size
    with pytest.raises(SourceError, match="set the Digest algorithm to MD5"):
        preview(f"http://admin:pa@ss#@{host}/sha256/mjpeg", media_root=None)
    with pytest.raises(SourceError, match="rejected the user or password"):
        preview(f"http://admin:wrong@{host}/sha256/mjpeg", media_root=None)
