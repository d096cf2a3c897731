"""Cuts MP4 clips and single pictures from video files. Clips are copied where a browser allows it."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from pathlib import Path

import av
import cv2
import numpy as np

from hearthwatch.domain.cameras import AS_RECORDED, Mounting
from hearthwatch.domain.errors import MediaError
from hearthwatch.domain.recording import SHORTEST_GAP
from hearthwatch.video.decoding import Decoder
from hearthwatch.video.encoding import ENCODED_FPS, Encoder, Transcoder
from hearthwatch.video.files import open_video
from hearthwatch.video.frames import SampledFrame, StillPixels
from hearthwatch.video.mounting import mounted
from hearthwatch.video.muxing import Muxer, can_mux
from hearthwatch.video.packets import BufferedPacket, CodecParameters

_REORDER_S = 2.0  # Packets come in decoding order: one for a wanted moment may follow a later one.
_PROBED_PACKETS = 100


@dataclass(frozen=True)
class Piece:
    """A part of a video file. Its times are the clip's, in which the file begins at `start_s`."""

    path: Path
    start_s: float
    from_s: float
    until_s: float
    mounting: Mounting = AS_RECORDED


@dataclass(frozen=True)
class VideoFormat:
    """What decides whether a file's packets can be copied, and joined to those of another."""

    coding: CodecParameters
    has_sound: bool
    has_true_times: bool
    """False where B-frames are stamped in decoding order, as in AVI."""

    def plays_as_it_is(self, codecs: Sequence[str]) -> bool:
        is_plain = self.coding.codec != "h264" or self.coding.pixel_format in ("yuv420p", "yuvj420p")
        return self.coding.codec in codecs and can_mux(self.coding) and is_plain and self.has_true_times


def probe(path: Path) -> VideoFormat:
    """Read a file's first packets. Raises MediaError."""
    with open_video(path) as demuxer:
        # Only the container's own decoder is told how the video is rotated.
        decoder, times = Decoder(demuxer.coding, ENCODED_FPS, demuxer.context), []
        for packet in islice(demuxer.packets(), _PROBED_PACKETS):
            times.append(packet.t_s)
            if demuxer.coding.orientation is None:
                decoder.decode(packet)
        decoder.flush()
        if demuxer.coding.orientation is None:
            raise MediaError("none of it can be decoded")
        has_true_times = not demuxer.coding.reorders or any(b < a for a, b in pairwise(times))
        return VideoFormat(demuxer.coding, bool(demuxer.container.streams.audio), has_true_times)


def packets_of(
    piece: Piece, coding: CodecParameters | None = None, *, sound: bool = False
) -> Iterator[BufferedPacket]:
    """Yield the packets that it takes to show a piece, from the key frame before it, up to any damage."""
    held: list[BufferedPacket] = []
    has_begun = False
    with suppress(MediaError), open_video(piece.path, sound=sound) as demuxer:
        for read in demuxer.packets():
            t_s = piece.start_s + read.t_s
            packet = BufferedPacket.of(read._replace(t_s=t_s, coding=coding or read.coding))
            if t_s > piece.until_s + (0 if packet.key else _REORDER_S):
                return
            if packet.key and t_s <= piece.from_s and not has_begun:
                held.clear()
            held.append(packet)
            if piece.from_s <= t_s <= piece.until_s:
                yield from held
                held, has_begun = [], True


def readable(pieces: Iterable[Piece]) -> list[tuple[Piece, VideoFormat]]:
    """Return each piece whose file can be read, with its format."""
    found = []
    for piece in pieces:
        with suppress(MediaError):
            found.append((piece, probe(piece.path)))
    return found


def can_join(earlier: tuple[Piece, VideoFormat], later: tuple[Piece, VideoFormat]) -> bool:
    """Tell whether two pieces follow each other without a gap, and in the same format."""
    (first, one), (second, other) = earlier, later
    is_alike = (one.coding, one.coding.reorders) == (other.coding, other.coding.reorders)
    return is_alike and first.mounting == second.mounting and not _is_gap(first, second)


def can_copy(parts: Sequence[tuple[Piece, VideoFormat]], codecs: Sequence[str] = ("h264",)) -> bool:
    """Tell whether these pieces make a clip without being encoded again."""
    is_playable = parts[0][0].mounting == AS_RECORDED and parts[0][1].plays_as_it_is(codecs)
    return is_playable and all(can_join(*pair) for pair in pairwise(parts))


def write_clip(
    parts: Sequence[tuple[Piece, VideoFormat]], destination: Path, codecs: Sequence[str] = ("h264",)
) -> bool:
    """Write pieces as one MP4 that begins with the first. Return False if they hold no picture.

    A gap keeps its length, and says that it is one. Raises OSError and av.FFmpegError.
    """
    has_sound = any(video.has_sound for _, video in parts)
    if parts and can_copy(parts, codecs):
        packets: Iterator[BufferedPacket] = chain.from_iterable(
            packets_of(piece, video.coding, sound=True) for piece, video in parts
        )
    else:
        packets = _transcoded(parts)
    if (first := next(packets, None)) is None:
        return False
    with av.open(f"file:{destination}", "w", "mp4", container_options={"movflags": "+faststart"}) as mp4:
        # Pictures between the key frame and the clip's start get times below zero, which an edit list hides.
        muxer = Muxer(mp4, first, max(parts[0][0].from_s, first.t_s), has_sound=has_sound)
        if first.coding.codec == "hevc":
            mp4.streams[0].codec_tag = "hvc1"  # Apple's players know only this name.
        for packet in chain([first], packets):
            muxer.add(packet)
        muxer.flush()
    return True


def key_frames(piece: Piece) -> Iterator[SampledFrame]:
    """Yield a piece's key frames, from the one before its start. Nothing else is decoded."""
    before = None
    with suppress(MediaError), open_video(piece.path, probes=False) as demuxer:
        for read in demuxer.packets():
            t_s = piece.start_s + read.t_s
            if before and (t_s >= piece.from_s):
                yield from _decoded([before], piece)
                before = None
            if t_s > piece.until_s:
                break
            if read.coded.is_keyframe:
                before = BufferedPacket.of(read._replace(t_s=t_s))
    if before:
        yield from _decoded([before], piece)


def first_frame(piece: Piece) -> SampledFrame | None:
    """Return the very frame with which a piece begins."""
    return next((each for each in _decoded(packets_of(piece), piece) if each.t_s >= piece.from_s), None)


def _decoded(packets: Iterable[BufferedPacket], piece: Piece) -> Iterator[SampledFrame]:
    decoder = None
    for packet in packets:
        decoder = decoder or Decoder(packet.coding, ENCODED_FPS)
        yield from (mounted(frame, piece.mounting) for frame in decoder.decode(packet.decodable()))
    if decoder:
        yield from (mounted(frame, piece.mounting) for frame in decoder.flush())


def _is_gap(earlier: Piece, later: Piece) -> bool:
    return later.from_s - earlier.until_s > SHORTEST_GAP.total_seconds()


def _transcoded(parts: Sequence[tuple[Piece, VideoFormat]]) -> Iterator[BufferedPacket]:
    encoder, before = Encoder(keeps_size=True), None
    for piece, video in parts:
        if before and _is_gap(before, piece):
            yield from encoder.encode(SampledFrame(_gap_card(), before.until_s, 0))
        transcoder = Transcoder(piece.mounting, encoder)
        transcoder.from_s = piece.from_s
        for packet in packets_of(piece, video.coding, sound=True):
            ready = transcoder.add(packet)
            before = piece if ready else before
            yield from ready
        yield from transcoder.flush()


def _gap_card() -> StillPixels:
    card = np.zeros((360, 640, 3), np.uint8)
    cv2.putText(
        card, "No recording", (215, 190), cv2.FONT_HERSHEY_SIMPLEX, 1, (200, 200, 200), 2, cv2.LINE_AA
    )
    return StillPixels(card)
