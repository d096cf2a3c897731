from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hearthwatch.domain.errors import InputError
from hearthwatch.video.urls import check_address, host_name_of, masked, parse_address, parse_network_address


@pytest.mark.parametrize(
    ("url", "user", "password", "rest"),
    [
        ("rtsp://cam.test/live", None, "", "rtsp://cam.test/live"),
        (" RTSP://cam.test:554/live\n", None, "", "rtsp://cam.test:554/live"),
        ("rtsp://admin:pa@ss@cam.test/live", "admin", "pa@ss", "rtsp://cam.test/live"),
        ("rtsp://admin:pa%40ss@cam.test/live", "admin", "pa@ss", "rtsp://cam.test/live"),
        ("rtsp://admin:pass#@cam.test/live", "admin", "pass#", "rtsp://cam.test/live"),
        ("rtsp://admin:123/a?b:c@cam.test", "admin", "123/a?b:c", "rtsp://cam.test"),
        ("rtsp://admin:50%off@cam.test/", "admin", "50%off", "rtsp://cam.test/"),
        ("192.0.2.10:554/stream1", None, "", "rtsp://192.0.2.10:554/stream1"),
        ("admin:pa@ss@frontcam:8554/a?b=1", "admin", "pa@ss", "rtsp://frontcam:8554/a?b=1"),
        ("[::1]:8080/video", None, "", "http://[::1]:8080/video"),
        ("rtsp://admin:@cam.test/", "admin", "", "rtsp://cam.test/"),
        ("rtsps://me@mail.test:pw@[::1]:322/a b", "me@mail.test", "pw", "rtsps://[::1]:322/a%20b"),
        ("http://cam.test/snap?user=me@mail.test", None, "", "http://cam.test/snap?user=me@mail.test"),
        ("http://a:b@cam.test/snap?to=me@mail.test", "a", "b", "http://cam.test/snap?to=me@mail.test"),
        ("http://cam.test/snap?pwd=pass#", None, "", "http://cam.test/snap?pwd=pass%23"),
    ],
)
def test_addresses_as_users_type_them(url, user, password, rest):
    address = parse_address(url, None)
    assert (address.user, address.password, address.without_login) == (user, password, rest)
    assert parse_address(address.with_login, None) == address == parse_network_address(url)
    assert host_name_of(url) == address.host_name


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("rtsp://admin:pa@ss#@cam.test/live", "rtsp://admin:***@cam.test/live"),
        ("rtsp://sesame@cam.test/live", "rtsp://***@cam.test/live"),
        ("rtps://admin:sesame@cam.test", "rtps://admin:***@cam.test"),
        ("admin:sesame@cam.test/live", "admin:***@cam.test/live"),
        ("http://cam.test/s?user=a&Password=se@same&ch=1", "http://cam.test/s?user=a&Password=***&ch=1"),
        ("rtsp://cam.test/user=a_password=sesame_channel=1", "rtsp://cam.test/user=a_password=***"),
        (
            "rtsp://cam.test/user=a&password=se@same&channel=1",
            "rtsp://cam.test/user=a&password=***&channel=1",
        ),
        ("rtsps://cam.test:7441/sesame?enableSrtp", "rtsps://cam.test:7441/***?enableSrtp"),
        ("rtsp://cam.test:7447/5nPr7RCmueGTKMP7", "rtsp://cam.test:7447/***"),
        ("rtmp://cam.test/live/x7Kp-2mQz9", "rtmp://cam.test/live/***"),
        (
            "https://a:b@cam.test/0f8fad5b-d9cb-469f-a165-70867728950e/a.m3u8",
            "https://a:***@cam.test/***/a.m3u8",
        ),
        ("rtsps://a:b@cam.test/h264Preview_01_main", "rtsps://a:***@cam.test/h264Preview_01_main"),
        *[
            (f"rtsp://cam.test/{path}",) * 2
            for path in (
                "Streaming/Channels/101",
                "cam/realmonitor?channel=1",
                "h264ESVideoTest",
                "front_door_sub",
            )
        ],
        ("uploads/20260113020000123.mp4", "uploads/20260113020000123.mp4"),
        ("cam.test:7447/5nPr7RCmueGTKMP7", "rtsp://cam.test:7447/***"),
        ("uploads/door@2x.mp4", "uploads/door@2x.mp4"),
    ],
)
def test_masking(url, shown):
    assert masked(url) == shown


@pytest.fixture
def root(tmp_path):
    root = tmp_path / "media"
    (root / "door").mkdir(parents=True)
    (root / "door" / "a.mp4").touch()
    (tmp_path / "media-private").mkdir()
    (tmp_path / "private.mp4").touch()
    (root / "out.mp4").symlink_to(tmp_path / "private.mp4")
    (root / "up").symlink_to(tmp_path)
    (root / "in.mp4").symlink_to(root / "door" / "a.mp4")
    (root / "circle").symlink_to(root / "circle")
    return root


@pytest.mark.parametrize("url", ["door/a.mp4", "{root}/door/a.mp4", "door/../door/a.mp4", "in.mp4"])
def test_files_under_the_root_are_allowed(url, root):
    check_address(url.format(root=root), root)
    assert parse_address(url.format(root=root), root) == root / "door" / "a.mp4"


@pytest.mark.parametrize(
    ("url", "reason"),
    [
        ("../private.mp4", "outside the media root"),
        ("{root}/../private.mp4", "outside the media root"),
        ("{root}-private", "outside the media root"),
        ("../missing.mp4", "outside the media root"),
        ("out.mp4", "outside the media root"),
        ("up/private.mp4", "outside the media root"),
        ("circle/../out.mp4", "outside the media root"),
        ("file://{root}/../private.mp4", "file:// cannot be used"),
        ("concat:door/a.mp4|door/a.mp4", "no file or folder"),
        ("pipe:0", "no file or folder"),
        ("udp://cam.test:1", "udp:// cannot be used"),
        ("missing.mp4", "no file or folder"),
        ("circle", "no file or folder"),
        ("a" * 500, "no file or folder"),
        ("  ", "empty"),
        ("a\0b", "cannot be printed"),
        ("rtsp://cam.test/a\r\nb", "cannot be printed"),
        ("rtsp://", "no host"),
        ("rtsp://admin:sesame", "no host"),
        ("rtsp://192.0.2.300/a", "no host"),
        ("rtsp://admin:sesame@cam.test:99999/a", "port"),
        ("rtsp://cam.test/" + "a" * 1000, "at most"),
    ],
    ids=lambda text: text[:40],
)
def test_other_addresses_are_refused_with_the_reason(url, reason, root):
    with pytest.raises(InputError, match=reason) as refusal:
        check_address(url.format(root=root), root)
    assert "sesame" not in str(refusal.value)


@pytest.mark.parametrize("url", ["192.0.2.10/2026", "12:30/a.mp4", "./frontcam:554/a.mp4", "frontcam"])
def test_a_path_that_only_resembles_an_address_stays_a_path(url, root):
    assert parse_address(url, root) == root / url


def test_files_need_a_media_root():
    with pytest.raises(InputError, match="HEARTHWATCH_MEDIA_ROOT"):
        check_address("door.mp4", None)


@given(st.sampled_from(["", "rtsp://", "http://a:"]), st.text("ab1.:/@#?%[]=& \\é\0") | st.text())
def test_any_text_is_parsed_or_refused(prefix, text):
    root = Path("/no/such/root")
    with suppress(InputError):
        address = parse_address(prefix + text, root)
        assert address.is_relative_to(root) if isinstance(address, Path) else address.host_name


@given(st.text("Z@#/:?!$&+ ", min_size=1))
def test_any_raw_password_is_found_and_hidden(password):
    url = f"rtsp://admin:{password}@cam.test:554/live?channel=1"
    assert parse_address(url, None).password == password
    assert masked(url) == "rtsp://admin:***@cam.test:554/live?channel=1"
    assert "Z" not in repr(parse_address(url, None))
