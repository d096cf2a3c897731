"""Opens one connection to a camera or file. A failure is a SourceError that explains the cause."""

import errno
import logging
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import av
import httpx
from av.container import InputContainer

from hearthwatch.domain.errors import LoginError, LoginKindError, MediaError, SourceError
from hearthwatch.domain.frames import SAMPLE_FPS
from hearthwatch.video.decoding import Decoder
from hearthwatch.video.files import CONTAINERS, check_whole, open_video
from hearthwatch.video.images import decode_image, encode_jpeg
from hearthwatch.video.packets import MAX_PROBED_PIXELS, CodecParameters, Demuxer, Packet
from hearthwatch.video.rtsp.relay import offered_challenges, signing_relay
from hearthwatch.video.urls import CameraUrl, masked

TIMEOUT_S = 8.0  # Outlasts a Wi-Fi hiccup, and still reports a silent camera well within 15 s.
KEY_FRAME_WAIT_S = 60  # Cameras with a "smart" codec send key frames this rarely.
MAX_SOUND_ONLY_S = 90  # Sound keeps the socket busy, so its time-out never comes.
SNAPSHOT_EVERY_S = 0.5  # Cameras take about this long to make one.
MAX_SNAPSHOT_BYTES = 30_000_000

KEY_FRAME_ADVICE = (
    'Switch off the "smart" codec in its video settings (H.264+, H.265+, Smart Codec or Zipstream), '
    "and set a key frame every 2 s"
)

_COMMON_OPTIONS = {"fpsprobesize": "0", "analyzeduration": "2000000", "max_pixels": str(MAX_PROBED_PIXELS)}
_RTSP_OPTIONS = {"rtsp_transport": "tcp", "protocol_whitelist": "tcp,tls"}
# The buffer holds a large key frame, which arrives as one burst.
_RTSP_UDP_OPTIONS = {"rtsp_transport": "udp", "protocol_whitelist": "tcp,udp,rtp", "buffer_size": "4000000"}
_RTMP_OPTIONS = {"protocol_whitelist": "rtmp,rtmps,tcp,tls", "format_whitelist": "flv", "rtmp_live": "live"}
_HTTP_OPTIONS = {
    "protocol_whitelist": "http,https,tcp,tls,crypto",
    "format_whitelist": f"{CONTAINERS},hls",
    "http_proxy": "none",
}
_UNTIMED_FORMATS = ("mpjpeg", "mjpeg", "h264", "hevc")


@dataclass(frozen=True, slots=True)
class StreamConnection:
    """The packets of an open stream, with their decoder."""

    packets: Iterator[Packet]
    decoder: Decoder
    needs_pacing: bool
    """It could be read faster than it plays."""
    has_skipped_video: Callable[[], bool] = lambda: False
    """Whether video has come that was of no use before the first key frame. Any thread may ask."""
    coding: CodecParameters | None = None
    """What a stream told about itself when it was opened."""


@contextmanager
def play_file(path: Path, *, sound: bool = False) -> Iterator[StreamConnection]:
    with open_video(path, sound=sound) as demuxer:
        decoder = Decoder(demuxer.coding, SAMPLE_FPS, demuxer.context)
        yield StreamConnection(demuxer.packets(), decoder, needs_pacing=True)
        check_whole(demuxer, decoder)


def connect(
    address: CameraUrl,
    stopped: threading.Event,
    *,
    sound: bool = False,
    key_frame_wait_s: float | None = None,
) -> AbstractContextManager[StreamConnection]:
    """Open a camera's stream. Without `sound`, an RTSP camera is not even asked for its sound."""
    wait_s = KEY_FRAME_WAIT_S if key_frame_wait_s is None else key_frame_wait_s
    return (_http if address.scheme.startswith("http") else _stream)(address, stopped, sound, wait_s)


def _open(address: CameraUrl, sound: bool, closing: ExitStack) -> InputContainer:
    def attempt(options: dict[str, str], url: str = address.with_login) -> InputContainer:
        # Cameras sign their own certificates, so there is nothing to verify one against.
        options = _COMMON_OPTIONS | options | {"tls_verify": "0"}
        return av.open(url, options=options, timeout=TIMEOUT_S, metadata_errors="replace")

    if address.scheme.startswith("http"):
        with suppress(av.error.HTTPUnauthorizedError):
            return attempt(_HTTP_OPTIONS)
        # The first request has passed with this login, so the password is right.
        raise LoginKindError(_unknown_login(address))
    if address.scheme.startswith("rtmp"):
        return attempt(_RTMP_OPTIONS)
    media = {"allowed_media_types": "video+audio" if sound else "video"}
    try:
        return attempt(_RTSP_OPTIONS | media)
    except av.error.HTTPUnauthorizedError:
        offered = offered_challenges(address, TIMEOUT_S) if address.user is not None else []
        if not offered or offered[-1].hash_name == "md5":  # FFmpeg has sent the login.
            raise
    except av.FFmpegError as error:
        # The first is a camera that answers with UDP, and the second one that refuses TCP.
        wants_udp = isinstance(error, av.error.InvalidDataError) or error.errno == errno.EPROTONOSUPPORT
        if not wants_udp or address.scheme == "rtsps":  # UDP would send the pictures unencrypted.
            raise
        return attempt(_RTSP_UDP_OPTIONS | media)
    if not any(challenge.hash_name for challenge in offered):
        raise LoginKindError(_unknown_login(address))
    return attempt(_RTSP_OPTIONS | media, closing.enter_context(signing_relay(address, TIMEOUT_S)))


@contextmanager
def _stream(
    address: CameraUrl, stopped: threading.Event, sound: bool, key_frame_wait_s: float
) -> Iterator[StreamConnection]:
    """Open a stream with FFmpeg. Its errors quote the password, so none is passed on or chained."""
    began, kind = time.monotonic(), SourceError
    try:
        with ExitStack() as closing, _open(address, sound, closing) as link:
            demuxer = Demuxer(link, sound=sound)
            untimed = link.format.name in _UNTIMED_FORMATS
            yield StreamConnection(
                _live_packets(demuxer, address, stopped, key_frame_wait_s, untimed=untimed),
                Decoder(demuxer.coding, SAMPLE_FPS, demuxer.context),
                needs_pacing=address.scheme.startswith("http") and not untimed,
                has_skipped_video=lambda: demuxer.has_skipped_video,
                coding=demuxer.coding,
            )
            return
    except av.FFmpegError as error:
        reason = _explain(error, address, time.monotonic() - began)
        if isinstance(error, av.error.HTTPUnauthorizedError):
            kind = LoginError
    except MediaError as error:
        reason = f"The stream from {address.host} cannot be used: {error}"
    raise kind(reason)


def _live_packets(
    demuxer: Demuxer, address: CameraUrl, stopped: threading.Event, key_frame_wait_s: float, *, untimed: bool
) -> Iterator[Packet]:
    began = heard_at = time.monotonic()

    def check() -> None:
        waited_s = time.monotonic() - heard_at
        if heard_at == began and demuxer.has_skipped_video and waited_s > key_frame_wait_s:
            raise SourceError(
                f"{address.host} sends video, but no key frame within {key_frame_wait_s:.0f} s. "
                + KEY_FRAME_ADVICE
            )
        if stopped.is_set() or waited_s > MAX_SOUND_ONLY_S:
            raise SourceError(f"{address.host} sends no picture")

    try:
        for packet in demuxer.packets(check):
            if heard_at > began and time.monotonic() - heard_at >= TIMEOUT_S:
                break  # FFmpeg answers a time-out with the packet that it was holding, and would wait again.
            yield packet._replace(t_s=time.monotonic() - began) if untimed else packet
            heard_at = time.monotonic()
    except av.FFmpegError:
        pass  # However the stream ends, how long it was silent tells more than FFmpeg's error.
    if time.monotonic() - heard_at >= TIMEOUT_S - 1:
        raise SourceError(f"{address.host} went silent: no picture for {TIMEOUT_S:.0f} s")


def _explain(error: av.FFmpegError, address: CameraUrl, waited_s: float) -> str:
    statuses = {
        av.error.HTTPUnauthorizedError: 401,
        av.error.HTTPForbiddenError: 403,
        av.error.HTTPNotFoundError: 404,
    }
    for kind, status in statuses.items():
        if isinstance(error, kind):
            return _explain_status(status, address)
    if isinstance(error, av.error.ExitError | TimeoutError) or waited_s >= TIMEOUT_S:
        return _no_answer(address)
    if isinstance(error, ConnectionRefusedError):
        return _refused(address)
    if not _resolves(address):
        return _unknown_host(address)
    if address.scheme.startswith("rtmp"):  # RTMP has no status codes: the server just hangs up.
        return f"{address.host} answers, but sends no {address.scheme} video; check the path and the login"
    if isinstance(error, av.error.InvalidDataError | av.error.ArgumentError | EOFError):
        return f"{address.host} answers, but not with {address.scheme} video; check the port and the path"
    return f"{address.host} cannot be read: {error.strerror}"


def _resolves(address: CameraUrl) -> bool:
    try:
        socket.getaddrinfo(address.host_name, None)
    except OSError:
        return False
    return True


def _explain_status(status: int, address: CameraUrl) -> str:
    if status == 401 and address.user is None:
        return f"{address.host} asks for a user and password; write them as {address.scheme}://user:password@host"
    reasons = {
        401: "rejected the user or password",
        403: "does not allow this user to watch",
        404: "has no such path; check the part of the address after the port",
    }
    return f"{address.host} {reasons.get(status, f'answered with error {status}')}"


def _unknown_login(address: CameraUrl) -> str:
    return (
        f"{address.host} asks for a kind of login that cannot be used for this stream. "
        "In its security settings, set the Digest algorithm to MD5"
    )


def _no_answer(address: CameraUrl) -> str:
    return f"{address.host} sent nothing within {TIMEOUT_S:.0f} s"


def _refused(address: CameraUrl) -> str:
    return f"{address.host} refused the connection; check the port, and that the camera's stream is turned on"


def _unknown_host(address: CameraUrl) -> str:
    return f"The name {address.host_name} is not known on this network"


@contextmanager
def _http(
    address: CameraUrl, stopped: threading.Event, sound: bool, key_frame_wait_s: float
) -> Iterator[StreamConnection]:
    """Open an HTTP camera. Only the first reply tells a snapshot address from a stream."""
    logging.getLogger("httpx").addFilter(_mask_logged_addresses)
    # The environment's proxy is ignored, because it would carry pictures out of the house.
    with httpx.Client(timeout=TIMEOUT_S, verify=False, trust_env=False, follow_redirects=True) as client:
        first = _snapshot(client, address)
        if first is not None:
            coding = CodecParameters("mjpeg")
            yield StreamConnection(
                _poll(client, address, first, coding, stopped), Decoder(coding, SAMPLE_FPS), False
            )
            return
    with _stream(address, stopped, sound, key_frame_wait_s) as connection:
        yield connection


def _mask_logged_addresses(record: logging.LogRecord) -> bool:
    if isinstance(record.args, tuple):
        record.args = tuple(masked(str(arg)) if isinstance(arg, httpx.URL) else arg for arg in record.args)
    return True


def _poll(
    client: httpx.Client,
    address: CameraUrl,
    jpeg: bytes | None,
    coding: CodecParameters,
    stopped: threading.Event,
) -> Iterator[Packet]:
    """Yield snapshots. One that fails is left out, until none has come for `TIMEOUT_S`."""
    began = asked_at = heard_at = time.monotonic()
    while jpeg or time.monotonic() - heard_at < TIMEOUT_S:
        if jpeg:
            yield Packet.of(jpeg, asked_at - began, coding)
            heard_at = time.monotonic()
        if stopped.wait(asked_at + SNAPSHOT_EVERY_S - time.monotonic()):
            return
        asked_at, jpeg = time.monotonic(), None
        try:
            jpeg = _snapshot(client, address)
        except (SourceError, MediaError) as error:
            if isinstance(error, LoginError) or time.monotonic() - heard_at >= TIMEOUT_S:
                raise


def _snapshot(client: httpx.Client, address: CameraUrl) -> bytes | None:
    """Fetch one JPEG, or return None if the address gives a stream."""
    try:
        with client.stream("GET", address.without_login) as reply:
            if reply.status_code != 401 or address.user is None or client.auth is not None:
                return _read_snapshot(reply, address)
            digest = "digest" in reply.headers.get("www-authenticate", "").lower()
        client.auth = (httpx.DigestAuth if digest else httpx.BasicAuth)(address.user, address.password)
        return _snapshot(client, address)
    except httpx.TimeoutException:
        reason = _no_answer(address)
    except httpx.ConnectError as error:
        if "refused" in str(error):
            reason = _refused(address)
        else:
            reason = (
                f"{address.host} cannot be reached: {error}" if _resolves(address) else _unknown_host(address)
            )
    except (httpx.HTTPError, httpx.InvalidURL):
        reason = f"{address.host} broke off, or does not speak {address.scheme}; check the port"
    raise SourceError(reason)


def _read_snapshot(reply: httpx.Response, address: CameraUrl) -> bytes | None:
    if not reply.is_success:
        error = LoginError if reply.status_code == 401 else SourceError
        raise error(_explain_status(reply.status_code, address))
    kind = reply.headers.get("content-type", "").lower()
    if kind.startswith(("multipart/", "video/")):
        return None
    data, deadline = bytearray(), time.monotonic() + TIMEOUT_S
    for chunk in reply.iter_bytes():
        data += chunk
        if len(data) > 1 and not (kind.startswith("image/") or data.startswith(b"\xff\xd8")):
            if kind.startswith("text/html"):
                raise SourceError(f"{address.host} gives a web page; look there for the stream's own address")
            return None
        if len(data) > MAX_SNAPSHOT_BYTES or time.monotonic() > deadline:
            raise SourceError(f"The picture from {address.host} does not end")
    if data.startswith(b"\xff\xd8"):
        return bytes(data)
    return encode_jpeg(decode_image(bytes(data), f"The picture from {address.host}"))
