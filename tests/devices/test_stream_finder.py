"""Every address here has its port, or the usual ports are replaced, so that no test knocks at another one."""

import socket

import cv2
import pytest

from hearthwatch.devices import stream_finder
from hearthwatch.devices.brands import BRANDS
from hearthwatch.devices.discovery import read_probe_match
from hearthwatch.devices.onvif import Profile
from hearthwatch.devices.stream_finder import FoundStreams, StreamFinder, choose_profiles
from hearthwatch.domain.errors import InputError, LoginError, SourceError
from hearthwatch.domain.states import Role
from hearthwatch.video import connection
from tests.support.digest import DigestCamera
from tests.support.mediamtx import MediaMtx
from tests.support.onvif import OnvifCamera, probe_match
from tests.support.product import running
from tests.support.rtsp import RtspServer
from tests.video.making import drawn, write_smart_video, write_video

PASSWORD = "se$a&me<@#"


@pytest.fixture(scope="module")
def videos(tmp_path_factory):
    folder, options = tmp_path_factory.mktemp("camera"), {"bf": "0", "g": "2", "preset": "ultrafast"}
    return {
        "stream2": write_video(folder / "small.mp4", drawn(4), options=options),
        "stream1": write_video(
            folder / "large.mp4", [cv2.resize(p, None, fx=2, fy=2) for p in drawn(4)], options=options
        ),
    }


@pytest.fixture(scope="module")
def rtsp(videos, tmp_path_factory):
    """A camera with Tapo's paths."""
    with MediaMtx(tmp_path_factory.mktemp("server"), password=PASSWORD) as server, server.publishing(videos):
        yield server


@pytest.fixture(autouse=True)
def _only_our_own_port(rtsp, monkeypatch):
    monkeypatch.setattr(stream_finder, "RTSP_PORTS", (rtsp.port,))


def onvif(rtsp, sizes=((1920, 1080), (640, 360)), **options):
    """It names an address that is not its own, as cameras do."""
    large, small = (f"rtsp://0.0.0.0:{rtsp.port}/stream{number}?a=1&b=2" for number in (1, 2))
    return OnvifCamera(
        [("lens", large, *sizes[0]), ("lens", small, *sizes[1])], **{"password": PASSWORD} | options
    )


def both(rtsp, query=""):
    return FoundStreams(
        url=rtsp.url(f"stream2{query}", login=False), large_url=rtsp.url(f"stream1{query}", login=False)
    )


@pytest.mark.parametrize("wants", [("token",), ("digest",), ("token", "digest"), ()], ids=str)
async def test_onvif_gives_both_streams_whatever_login_it_wants_and_though_its_clock_is_off(wants, rtsp):
    with onvif(rtsp, wants=wants) as camera:
        assert await StreamFinder().find(f" {camera.address}/ ", "admin", PASSWORD) == [
            both(rtsp, "?a=1&b=2")
        ]
    assert camera.rejected_logins == 0


@pytest.mark.parametrize(
    "options",
    [
        {"services": ("tr2",)},
        {"services": ("trt", "tr2")},
        {"hides_clock": True},
        {"hides_clock": True, "wants": ("token", "digest")},
        {"wants": ("digest",), "algorithm": "SHA-256"},
    ],
    ids=str,
)
async def test_onvif_gives_both_streams_of_newer_and_stricter_cameras(options, rtsp):
    with onvif(rtsp, **options) as camera:
        assert await StreamFinder().find(camera.address, "admin", PASSWORD) == [both(rtsp, "?a=1&b=2")]
    assert (camera.rejected_logins, camera.saw_plain_password) == (0, False)


async def test_the_plain_password_is_sent_only_when_nothing_else_gives_video(rtsp, monkeypatch):
    with onvif(rtsp, wants=("text",)) as camera:
        assert await StreamFinder().find(camera.address, "admin", PASSWORD) == [both(rtsp)]
        assert not camera.saw_plain_password
        monkeypatch.setattr(stream_finder, "BRANDS", BRANDS[:1])
        assert await StreamFinder().find(camera.address, "admin", PASSWORD) == [both(rtsp, "?a=1&b=2")]
    monkeypatch.setattr(stream_finder, "RTSP_PORTS", ())
    for wants, sent in ((("text",), 2), (("digest",), 1)):
        with onvif(rtsp, wants=wants) as camera, pytest.raises(LoginError):
            await StreamFinder().find(camera.address, "admin", "wrong")
        assert (camera.rejected_logins, camera.saw_plain_password) == (sent, sent == 2)


async def test_a_recorder_gives_each_channel_that_has_video_even_without_the_encoders_settings(rtsp):
    elsewhere = f"rtsp://admin:secret@198.51.100.1:{rtsp.port}"
    with onvif(rtsp, sizes=((0, 0), (0, 0))) as recorder:
        recorder.streams[:0] = [("unplugged", f"{elsewhere}/nothing", 1920, 1080), ("empty", None, 0, 0)]
        recorder.streams += [("half", f"{elsewhere}/stream1", 1920, 1080), ("half", None, 640, 360)]
        recorder.streams.append(("last", f"{elsewhere}/nothing", 1920, 1080))
        found = await StreamFinder().find(recorder.address, "admin", PASSWORD)
    assert found == [
        both(rtsp, "?a=1&b=2").model_copy(update={"channel": 3, "channel_count": 5}),
        FoundStreams(url=rtsp.url("stream1", login=False), channel=4, channel_count=5),
    ]


@pytest.mark.parametrize(
    "channels",
    [
        {1: ("h264Preview_01_sub", "h265Preview_01_main")},
        {1: ("Preview_01_sub", "Preview_01_main")},
        {1: ("h264/ch1/sub/av_stream", "h264/ch1/main/av_stream")},
        {1: ("live0", None), 2: ("live1", None)},
        {n: (f"Streaming/Channels/{n}02", f"Streaming/Channels/{n}01") for n in (2, 5)},
    ],
    ids=["Reolink 4K", "Reolink", "Ezviz", "Eufy HomeBase", "Hikvision recorder"],
)
async def test_each_brand_is_found_by_its_paths(channels, videos, tmp_path):
    files = {
        path: videos[name]
        for paths in channels.values()
        for path, name in zip(paths, videos, strict=True)
        if path
    }
    with MediaMtx(tmp_path) as server, server.publishing(files):
        found = await StreamFinder().find(f"rtsp://127.0.0.1:{server.port}", "", "")
    assert {each.channel: (each.url, each.large_url) for each in found} == {
        number: tuple(path and server.url(path) for path in paths) for number, paths in channels.items()
    }


async def test_a_camera_that_ignores_the_channel_is_one_camera(videos, tmp_path):
    with MediaMtx(tmp_path) as server, server.publishing({"cam/realmonitor": videos["stream2"]}):
        found = await StreamFinder().find(f"rtsp://127.0.0.1:{server.port}", "", "")
    assert found == [FoundStreams(url=server.url("cam/realmonitor?channel=1&subtype=1"))]


async def test_the_search_does_not_wait_for_the_key_frame_of_a_smart_codec(tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "TIMEOUT_S", 2)
    monkeypatch.setattr(stream_finder, "SEARCH_TIMEOUT_S", 18)
    files = dict.fromkeys(("stream1", "stream2"), write_smart_video(tmp_path / "a.mp4", 20))
    with RtspServer(files, missed_packets=1) as server:
        found = await StreamFinder().find(f"rtsp://127.0.0.1:{server.port}", "", "")
    assert found == [FoundStreams(url=server.url("stream2"), large_url=server.url("stream1"))]


async def test_a_login_of_an_unknown_kind_names_the_setting(rtsp):
    camera = DigestCamera(rtsp.port, password=PASSWORD, algorithms=["SM3"])
    with camera, pytest.raises(SourceError, match="Digest algorithm to MD5"):
        await StreamFinder().find(f"rtsp://{camera.host}", "admin", PASSWORD)


async def test_a_name_is_a_folder_if_there_is_one_and_else_a_host_with_or_without_a_path(
    rtsp, valkey, monkeypatch
):
    async def find(url):
        return await api.http.post(
            "/api/cameras/streams", json={"url": url, "user": "admin", "password": PASSWORD}
        )

    monkeypatch.setattr(stream_finder, "ONVIF_PORTS", ())
    async with running([Role.API], redis_url=valkey.url) as api:
        base = f"rtsp://localhost:{rtsp.port}"
        assert (await find("localhost")).json()[0]["url"] == f"{base}/stream2"
        for typed in (f"localhost:{rtsp.port}/stream1", "localhost/stream1"):
            assert [each["url"] for each in (await find(typed)).json()] == [f"{base}/stream1"]
        assert "no stream at this path" in (await find("localhost/stream3")).json()["detail"]
        (api.container.settings.media_root / "localhost").mkdir(parents=True)
        assert (await find("localhost")).json()[0]["url"] == "localhost"

        typed = f"admin:{PASSWORD}@localhost:{rtsp.port}/stream1"
        assert (await api.http.post("/api/cameras/preview", json={"url": typed})).status_code == 200
        added = await api.send("POST", "/api/cameras", {"name": "Door", "url": typed, "large_url": typed})
        assert added["url"] == added["large_url"] == f"rtsp://admin:***@localhost:{rtsp.port}/stream1"


async def test_the_usual_paths_serve_without_onvif_or_where_it_has_other_users(rtsp):
    before = rtsp.rejected_logins
    assert await StreamFinder().find(f"127.0.0.1:{rtsp.port}", "admin", PASSWORD) == [both(rtsp)]
    with onvif(rtsp, password="another") as camera:
        assert await StreamFinder().find(camera.address, "admin", PASSWORD) == [both(rtsp)]
    assert (camera.rejected_logins, rtsp.rejected_logins - before) == (1, 0)


async def test_a_wrong_password_is_sent_once_by_each_protocol_however_often_the_owner_presses(rtsp):
    finder, before = StreamFinder(), rtsp.rejected_logins
    with onvif(rtsp, wants=("token", "digest")) as camera:
        with pytest.raises(LoginError, match=r"asks for a user and password. Enter them"):
            await finder.find(camera.address, "", "")
        with pytest.raises(LoginError, match=r"rejected the user or password.*own login"):
            await finder.find(camera.address, "admin", "wrong")
        with pytest.raises(LoginError, match="could lock the account"):
            await finder.find(camera.address, "admin", "wrong")
        assert await finder.find(camera.address, "admin", PASSWORD)
    assert (camera.rejected_logins, rtsp.rejected_logins - before) == (1, 1)


async def test_an_unknown_name_is_told_from_a_camera_that_is_off(monkeypatch):
    def know_no_name(*_):
        raise socket.gaierror

    monkeypatch.setattr(socket, "getaddrinfo", know_no_name)
    with pytest.raises(SourceError, match="frontcam is not known on this network, and is no folder"):
        await StreamFinder().find("frontcam", "admin", PASSWORD)


async def test_each_failure_says_what_to_do_next(rtsp, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        port = closed.getsockname()[1]
        with pytest.raises(SourceError, match=r"Nothing answers.*router"):
            await StreamFinder().find(f"127.0.0.1:{port}", "admin", PASSWORD)
        camera = OnvifCamera([("lens", f"rtsp://127.0.0.1:{port}/a", 640, 360)], password=PASSWORD)
        with camera, pytest.raises(SourceError, match=r"does not send it. Switch on RTSP"):
            await StreamFinder().find(camera.address, "admin", PASSWORD)
    monkeypatch.setattr(stream_finder, "BRANDS", BRANDS[:1])
    with pytest.raises(SourceError, match=r"no stream at any of the usual paths. Copy"):
        await StreamFinder().find(f"rtsp://127.0.0.1:{rtsp.port}", "admin", PASSWORD)
    for address, reason in ((" ", "Enter the camera's address"), ("192.0.2.300", "names no host")):
        with pytest.raises(InputError, match=reason):
            await StreamFinder().find(address, "admin", PASSWORD)


@pytest.mark.parametrize(
    ("widths", "small", "large"),
    [
        ([2560, 640], 640, 2560),
        ([3840, 1280, 352], 1280, 3840),
        ([1920, 320, 480], 480, 1920),
        ([2560, 1920], 1920, 2560),
        ([704, 640], 640, None),
        ([1920], 1920, None),
    ],
)
def test_the_small_stream_is_the_cheapest_that_shows_enough(widths, small, large):
    stills = Profile("jpeg", "lens", "JPEG", 600, 338)
    chosen = choose_profiles([*(Profile(str(w), "lens", "H264", w, w * 9 // 16) for w in widths), stills])
    assert [each and each.width for each in chosen] == [small, large]


@pytest.mark.parametrize(
    ("addresses", "url"),
    [
        ("http://0.0.0.0:8000/onvif/device_service", "http://192.0.2.10:8000/onvif/device_service"),
        ("http://192.0.2.10:80:80/onvif/a", "http://192.0.2.10:80/onvif/a"),
        ("http://[fe80::1]:81/b http://192.0.2.10/onvif/a", "http://192.0.2.10/onvif/a"),
        ("http://user:secret@elsewhere.test/onvif/a", "http://192.0.2.10/onvif/a"),
        ("", "http://192.0.2.10/onvif/device_service"),
        ("file:///etc/passwd", None),
        ("http://192.0.2.10:x/", None),
    ],
)
def test_a_discovered_address_stays_on_the_host_that_answered(addresses, url):
    camera = read_probe_match(probe_match(addresses), "192.0.2.10")
    assert (camera and camera.url) == url


@pytest.mark.parametrize(
    "reply",
    [
        b"",
        b"\xff\xfe<",
        b"<a/>",
        probe_match("http://192.0.2.30/wsd", types="wprt:PrintDeviceType"),
        probe_match("http://192.0.2.30/").replace(b"?>", b'?><!DOCTYPE a [<!ENTITY b "c">]>'),
    ],
    ids=range(5),
)
def test_printers_and_noise_are_no_cameras(reply):
    assert read_probe_match(reply, "192.0.2.30") is None
