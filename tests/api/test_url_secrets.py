import pytest

from hearthwatch.api.url_secrets import unmasked
from hearthwatch.domain.errors import InputError
from hearthwatch.video.urls import masked

KEY = "aB3dE5gH7jK9mN1p"


@pytest.mark.parametrize(
    ("stored", "old", "new"),
    [
        ("rtsp://admin:p%40ss@cam.lan/one", "/one", "/two"),
        ("rtsp://admin:p%40ss@cam.lan/one", "cam.lan", "cam.lan:8554"),
        ("rtsp://admin:p%40ss@cam.lan/one", "admin", "viewer"),
        ("http://cam.lan/snap.cgi?chn=0&user=admin&pwd=sesame", "chn=0", "chn=1"),
        ("rtsp://cam.lan/user=admin&password=sesame&stream=0.sdp", "stream=0", "stream=1"),
        (f"rtsp://cam.lan/{KEY}/one", "/one", "/two"),
        (f"rtsps://cam.lan:7441/{KEY}?enableSrtp", "?enableSrtp", ""),
    ],
)
def test_an_edit_of_the_masked_address_keeps_its_secrets(stored, old, new):
    assert "***" in masked(stored)
    assert unmasked(masked(stored).replace(old, new), [stored]) == stored.replace(old, new)


@pytest.mark.parametrize(
    "typed",
    [
        "rtsp://admin:***@other.lan/one",
        "rtsp://other.lan/?pwd=***",
        "rtsp://cam.lan/***",
        "rtsp://cam.lan/?key=***",
    ],
)
def test_a_secret_goes_to_no_other_host_and_a_mask_is_never_saved(typed):
    with pytest.raises(InputError, match="type its password or key again"):
        unmasked(typed, ["rtsp://admin:sesame@cam.lan/one?pwd=sesame", None])
