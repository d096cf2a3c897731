"""Reads videos and stills from disk."""

import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import av
import PIL.Image

from hearthwatch.domain.errors import MediaError
from hearthwatch.domain.frames import SAMPLE_FPS
from hearthwatch.video import hxvs
from hearthwatch.video.decoding import Decoder
from hearthwatch.video.frames import SampledFrame, StaticCheck, StillPixels
from hearthwatch.video.images import FORMATS, MAX_PICTURE_BYTES, decode_image, is_heic
from hearthwatch.video.packets import MAX_PROBED_PIXELS, PIXEL_LIMIT, Demuxer
from hearthwatch.video.skipping.rest import RestingDecoder

# Containers that hold their own video. Playlists and scripts, which point at other files, are left out.
CONTAINERS = "mov,matroska,avi,mpegts,mpeg,flv,asf,ogg,dhav,h264,hevc,m4v,mpegvideo,mjpeg,mpjpeg,ivf,gif"
_FILE_CONTAINERS = f"{CONTAINERS},hxvs"
_SOUND_CONTAINERS = "mp3,wav,aac,flac"  # Opened only to say that they hold no video.
_PLAYLIST_STARTS = (b"#EXTM3U", b"ffconcat", b"[playlist]", b"v=0")
_MJPEG_SUFFIXES = (".mjpeg", ".mjpg")

# Recorders often break their last frame, or stop the video a moment before the sound.
TOLERATED_LOSS_S = 1.0


def read_file(
    path: Path, *, fps: float = SAMPLE_FPS, static_check: Callable[[], StaticCheck | None] = lambda: None
) -> Iterator[SampledFrame]:
    """Yield the sampled frames of a video, or the one frame of a still.

    Raises MediaError. A damaged video first yields all that can be read of it, and raises at its end.
    While there is a `static_check`, the frames between key frames that pass it are left out.
    """
    if is_still(path):
        yield read_still(path)
        return
    with open_video(path) as demuxer:
        decoder = Decoder(demuxer.coding, fps, demuxer.context)
        resting = RestingDecoder(decoder, static_check)
        for packet in demuxer.packets():
            if not resting.holds(packet):
                yield from resting.decode(packet)
        yield from resting.flush()
        check_whole(demuxer, decoder)


def duration_s(path: Path) -> float | None:
    """Return the length that a video declares, or None for a still or if it is unknown."""
    try:
        if is_still(path):
            return None
        with open_video(path) as demuxer:
            return _declared_s(demuxer) or (demuxer.container.duration or 0) / av.time_base or None
    except MediaError:
        return None


def is_still(path: Path) -> bool:
    """Return whether the file is a still image, judged by content because cameras misname files."""
    if is_heic(_read(path, 16)):
        return True
    if path.suffix.lower() in _MJPEG_SUFFIXES:
        return False
    try:
        with PIL.Image.open(path, formats=FORMATS) as picture:
            return not (picture.format == "GIF" and getattr(picture, "is_animated", False))
    except PIL.UnidentifiedImageError:
        return False
    except (PIL.Image.DecompressionBombError, OSError, ValueError, EOFError, IndexError, RuntimeError):
        return True  # Decoding it names the fault.


def read_still(path: Path) -> SampledFrame:
    """Decode a still image as a frame. Raises MediaError."""
    bgr = decode_image(_read(path, MAX_PICTURE_BYTES + 1), str(path))
    return SampledFrame(StillPixels(bgr), t_s=0.0, number=1, is_still=True)


@contextmanager
def open_video(path: Path, *, sound: bool = False, probes: bool = True) -> Iterator[Demuxer]:
    """Open a video file. Any FFmpeg error inside the block is raised as a MediaError that names it.

    Unless it `probes`, FFmpeg trusts the header and decodes nothing, which suits our own files.
    """
    head = _read(path, 16)
    try:
        container = av.open(
            f"file:{path.absolute()}",
            options={
                "protocol_whitelist": "file",
                "format_whitelist": f"{_FILE_CONTAINERS},{_SOUND_CONTAINERS}",
                "max_pixels": str(MAX_PROBED_PIXELS),
            }
            | ({} if probes else {"codec_whitelist": "none", "probesize": "32"}),
            metadata_errors="replace",
        )
    except av.FFmpegError:
        raise MediaError(f"{path}: {_why_unreadable(head)}") from None
    try:
        with container:
            is_hxvs = container.format.name == "hxvs"
            yield Demuxer(
                container, sound=sound, ends_whole=partial(hxvs.ends_whole, path) if is_hxvs else None
            )
    except MediaError as error:
        raise MediaError(f"{path}: {error}") from None
    except av.FFmpegError as error:
        raise MediaError(
            f"{path}: the video is damaged and cannot be read to its end ({error.strerror})"
        ) from None


def check_whole(demuxer: Demuxer, decoder: Decoder) -> None:
    """Raise MediaError at the end of a damaged file, so that it never passes for an uneventful one."""
    if demuxer.coding.orientation is None:
        raise MediaError(f"none of it can be decoded: it is damaged, encrypted or too large ({PIXEL_LIMIT})")
    if demuxer.broke_off:
        raise MediaError(f"the video is damaged or cut short after {decoder.latest_s:.0f} s")
    lost_s, from_s = max(demuxer.longest_hole, (decoder.damaged_s, decoder.first_damage_s or 0))
    if lost_s > TOLERATED_LOSS_S:
        raise MediaError(
            f"the video is damaged from {from_s:.0f} s on; about {lost_s:.0f} s of it are lost or smeared"
        )
    declared_s = _declared_s(demuxer)
    if declared_s and demuxer.read_until_s < declared_s - TOLERATED_LOSS_S:
        raise MediaError(
            f"the video is cut short: it ends after {decoder.latest_s:.0f} of {declared_s:.0f} s"
        )


def _declared_s(demuxer: Demuxer) -> float | None:
    """The video's length where a header states it. FFmpeg's own estimates shrink with a file that is cut."""
    container, stream = demuxer.container, demuxer.stream
    kind = container.format.name.split(",")[0]
    if kind in ("avi", "mov"):
        return float((stream.frames if kind == "avi" else stream.duration or 0) * (stream.time_base or 0))
    if kind == "matroska" and "DURATION" in stream.metadata:
        try:
            hours, minutes, seconds = map(float, stream.metadata["DURATION"].split(":"))
        except ValueError:
            return None
        return hours * 3600 + minutes * 60 + seconds
    if kind in ("matroska", "flv") and len(container.streams) == 1:
        return (container.duration or 0) / av.time_base
    return None


def _why_unreadable(head: bytes) -> str:
    if head[4:8] == b"ftyp":
        return "the MP4 has no usable index; its recording or copy was cut short"
    if head.removeprefix(b"\xef\xbb\xbf").startswith(_PLAYLIST_STARTS):
        return "playlists are not read; give the video itself"
    return "not a video or picture that can be read; it is damaged or of another kind"


def _read(path: Path, limit_bytes: int) -> bytes:
    try:
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):
            raise MediaError(
                f"{path}: this is a {'folder' if stat.S_ISDIR(mode) else 'device or pipe'}, not a file"
            )
        with path.open("rb") as file:
            data = file.read(limit_bytes)
    except FileNotFoundError:
        raise MediaError(f"{path}: no such file") from None
    except OSError as error:
        raise MediaError(f"{path}: {error.strerror}") from None
    if not data:
        raise MediaError(f"{path}: the file is empty")
    return data
