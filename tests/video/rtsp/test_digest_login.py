"""Logins that FFmpeg cannot make by itself."""

import socket
import ssl
import subprocess
import threading
from urllib.parse import urlsplit

import pytest

from hearthwatch.domain.errors import LoginError, SourceError
from hearthwatch.domain.states import CameraCondition
from hearthwatch.video.factory import open_source, preview
from hearthwatch.video.rtsp import digest
from hearthwatch.video.rtsp.relay import signing_relay
from hearthwatch.video.urls import parse_network_address
from tests.support.digest import DigestCamera
from tests.support.rtsp import RtspServer
from tests.video.making import drawn, index_of, wait_for, watching, write_video

PASSWORD = "sé@same"


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    video = write_video(tmp_path_factory.mktemp("videos") / "door.mp4", drawn(60), options={"bf": "0"})
    with RtspServer({"door": video}) as server:
        yield server.port


def url_of(camera, password=PASSWORD, scheme="rtsp", path="door"):
    return f"{scheme}://admin:{password}@{camera.host}/{path}"


@pytest.mark.parametrize(
    ("algorithms", "qop"),
    [
        (["SHA-256"], True),
        (["SHA-256"], False),
        (["MD5", "SHA-256"], True),
        (["SHA-256", "MD5"], True),
        (["SHA-512-256"], True),
    ],
    ids=str,
)
def test_the_right_password_signs_in_and_a_wrong_one_is_sent_once(algorithms, qop, port):
    with DigestCamera(port, password=PASSWORD, algorithms=algorithms, qop=qop) as camera:
        assert index_of(preview(url_of(camera), media_root=None)) == 0
        with pytest.raises(SourceError, match=f"{camera.host} has no such path"):
            preview(url_of(camera, path="yard"), media_root=None)
        assert camera.rejected_logins == 0
        with pytest.raises(LoginError, match=f"{camera.host} rejected the user or password"):
            preview(url_of(camera, "wrong"), media_root=None)
        assert camera.rejected_logins == 1


def test_it_plays_and_leaves_no_thread(port):
    with DigestCamera(port, password=PASSWORD) as camera:
        before = set(threading.enumerate())
        source = open_source(url_of(camera), media_root=None)
        with watching(source) as frames:
            wait_for(lambda: len(frames) > 15)
            assert (source.status.condition, frames[-1].segment) == (CameraCondition.OK, 0)
        wait_for(lambda: set(threading.enumerate()) <= before)


def test_it_signs_in_over_tls(port, tmp_path):
    pem = tmp_path / "camera.pem"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=camera"
    subprocess.run([*request.split(), "-keyout", pem, "-out", pem], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(pem)
    with DigestCamera(port, password=PASSWORD, tls=tls) as camera:
        assert index_of(preview(url_of(camera, scheme="rtsps"), media_root=None)) == 0


def test_an_unknown_algorithm_names_the_setting_and_not_the_password(port):
    with (
        DigestCamera(port, password=PASSWORD, algorithms=["SM3"]) as camera,
        pytest.raises(SourceError, match=r"Digest algorithm to MD5") as failure,
    ):
        preview(url_of(camera), media_root=None)
    assert not isinstance(failure.value, LoginError)


def test_the_relay_follows_a_new_nonce_and_serves_only_who_knows_its_address(port):
    def status(client, url):
        client.sendall(f"OPTIONS {url} RTSP/1.0\r\nCSeq: 1\r\n\r\n".encode())
        return client.recv(4096)[9:12]

    with (
        DigestCamera(port, password=PASSWORD) as camera,
        signing_relay(parse_network_address(url_of(camera)), 5) as url,
    ):
        local = urlsplit(url)
        with socket.create_connection((local.hostname, local.port), 5) as other:
            assert status(other, f"rtsp://{camera.host}/door") == b""
        with socket.create_connection((local.hostname, local.port), 5) as client:
            assert [status(client, url), status(client, url)] == [b"401", b"200"]
            camera.nonce = "second"
            assert [status(client, url), status(client, url)] == [b"401", b"200"]


def test_the_answer_is_that_of_the_example_in_rfc_7616(monkeypatch):
    monkeypatch.setattr(digest, "token_hex", lambda _: "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ")
    (challenge,) = digest.challenges_in(
        b'RTSP/1.0 401 No\r\nWWW-Authenticate: Digest realm="http-auth@example.org", qop="auth, auth-int", '
        b'algorithm=SHA-256, nonce="7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v"\r\n\r\n'
    )
    answer = challenge.answer("Mufasa", "Circle of Life", "GET", "/dir/index.html")
    assert 'response="753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1"' in answer
