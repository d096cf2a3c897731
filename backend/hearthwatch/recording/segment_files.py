"""Writes packets into segments of fragmented MP4, and saves what it can of one that a crash cut off."""

import json
import os
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import av

from hearthwatch.domain.cameras import AS_RECORDED, Mounting
from hearthwatch.domain.errors import MediaError
from hearthwatch.domain.recording import LONGEST_SEGMENT, MOTION_STEP, Segment, Span, Stream
from hearthwatch.recording.folder import RecordingFolder, named_by
from hearthwatch.video.files import open_video
from hearthwatch.video.muxing import Muxer, own_parameter_sets
from hearthwatch.video.packets import BufferedPacket

SEGMENT_S = 60.0
MAX_PAUSE_S = 4.0  # A longer wait for a packet is a gap. Cameras that send pictures keep one in 3 s.
MAX_DRIFT_S = 1.0  # Between a stream's clock and ours. More is a reconnection, or a clock that was set.
EMPTY_FOR_S = 10  # An empty file that is younger may have a writer who is about to lock it.
_FIRST_STEP_S = 0.1
_REORDER_S = 0.5  # Room for the pictures that are sent after the first key frame and shown before it.
_OPTIONS = {
    "movflags": "empty_moov+delay_moov+default_base_moof+skip_trailer",
    "frag_duration": "1000000",
    "max_interleave_delta": "1000000",
    "use_editlist": "0",
    "flush_packets": "1",
}

OnSegment = Callable[[Segment], None]
"""Is told how far a segment has got. It must not block."""


class _OpenSegment:
    def __init__(
        self, folder: RecordingFolder, segment: Segment, first: BufferedPacket, has_sound: bool
    ) -> None:
        self.segment, self.first, self.has_sound = segment, first, has_sound
        self.reorders, self.parameter_sets = first.coding.reorders, own_parameter_sets(first)
        self.latest_s, self._step_s, self._count = first.t_s, _FIRST_STEP_S, 0
        self.file = folder.create(segment)
        try:
            self.mp4 = av.open(f"file:{folder.open_path(segment)}", "w", "mp4", container_options=_OPTIONS)
            notes = {"is_continuous": segment.is_continuous, "mounting": segment.mounting.model_dump()}
            self.mp4.metadata["comment"] = json.dumps(notes)
            self.muxer = Muxer(self.mp4, first, first.t_s - _REORDER_S * self.reorders, has_sound=has_sound)
        except BaseException:
            self.file.close()
            raise

    def add(self, packet: BufferedPacket) -> None:
        self.muxer.add(packet)
        self._count += 1
        if packet.t_s > self.latest_s:
            self._step_s, self.latest_s = packet.t_s - self.latest_s, packet.t_s
        if self.reorders and self._count > 1:
            self._step_s = (self.latest_s - self.first.t_s) / (self._count - 1)

    def ends_before(self, packet: BufferedPacket) -> bool:
        length_s = packet.t_s - self.first.t_s
        if (
            packet.coding != self.first.coding
            or abs(length_s) > LONGEST_SEGMENT.total_seconds() - MAX_PAUSE_S
        ):
            return True
        return packet.key and (
            length_s >= SEGMENT_S
            or packet.t_s - self.latest_s > MAX_PAUSE_S
            or abs(packet.at_s - self.first.at_s - length_s) > MAX_DRIFT_S
            or packet.coding.reorders != self.reorders
            or own_parameter_sets(packet) != self.parameter_sets
        )

    def so_far(self, *, is_finished: bool) -> Segment:
        since = self.segment.span.since
        span = Span(
            since, since + timedelta(seconds=self.latest_s - self.first.t_s + min(self._step_s, MAX_PAUSE_S))
        )
        size_bytes = os.fstat(self.file.fileno()).st_size
        return replace(self.segment, span=span, size_bytes=size_bytes, is_finished=is_finished)


class SegmentWriter:
    """Writes one stream's packets as they are. Its methods block, and raise OSError and av.FFmpegError."""

    def __init__(self, folder: RecordingFolder, camera_id: int, stream: Stream, tell: OnSegment) -> None:
        self._folder, self._camera_id, self._stream, self._tell = folder, camera_id, stream, tell
        self._open: _OpenSegment | None = None
        self.is_continuous = False
        self.has_sound = False

    def add(
        self, packet: BufferedPacket, mounting: Mounting = AS_RECORDED, *, is_moving: bool = True
    ) -> None:
        """Add a packet. Until a key frame comes, packets are passed over."""
        self.has_sound |= bool(packet.sound.samples)
        if (current := self._open) and (
            current.ends_before(packet) or (packet.key and self._is_outdated(current))
        ):
            self.close()
        if self._open is None:
            if not packet.key:
                return
            at = datetime.fromtimestamp(packet.at_s, UTC)
            segment = Segment(self._camera_id, self._stream, Span(at, at), 0, 0, self.is_continuous, mounting)
            self._open = _OpenSegment(self._folder, segment, packet, self.has_sound)
        current = self._open
        current.add(packet)
        step = 1 << max(int((packet.t_s - current.first.t_s) / MOTION_STEP.total_seconds()), 0)
        if is_moving and not current.segment.motion & step:
            current.segment = replace(current.segment, motion=current.segment.motion | step)

    def report(self) -> None:
        """Tell how far the open segment has got, once some of it is on the disk."""
        if self._open and (segment := self._open.so_far(is_finished=False)).size_bytes:
            self._tell(segment)

    def close(self) -> None:
        """Finish the open segment. If that fails, its file is left to be salvaged."""
        current, self._open = self._open, None
        if current:
            with current.file:
                with current.mp4:
                    current.muxer.flush()
                os.fsync(current.file.fileno())
                self._tell(current.so_far(is_finished=True))

    def _is_outdated(self, current: _OpenSegment) -> bool:
        return (current.segment.is_continuous, current.has_sound) != (self.is_continuous, self.has_sound)


def salvage(path: Path) -> Segment | None:
    """Cut a file after its last whole fragment, and return its segment, which is empty if nothing is left.

    Return None for a file that is to be left alone. Raises OSError.
    """
    segment, state = named_by(path), path.stat()
    if segment is None or (not state.st_size and abs(time.time() - state.st_mtime) < EMPTY_FOR_S):
        return None
    with path.open("r+b") as file:
        position = whole = 0
        while (size := int.from_bytes(head := os.pread(file.fileno(), 8, position)[:4])) >= 8:
            if len(head) < 4 or position + size > state.st_size:
                break
            if os.pread(file.fileno(), 4, position + 4) == b"mdat":
                whole = position + size
            position += size
        file.truncate(whole)
        os.fsync(file.fileno())
    with suppress(MediaError, ValueError, KeyError), open_video(path) as demuxer:
        notes = json.loads(demuxer.container.metadata["comment"])
        length = timedelta(seconds=max(packet.t_s for packet in demuxer.packets()) + _FIRST_STEP_S)
        return replace(
            segment,
            span=Span(segment.span.since, segment.span.since + length),
            size_bytes=whole,
            is_continuous=notes["is_continuous"],
            mounting=Mounting(**notes["mounting"]),
        )
    return segment
