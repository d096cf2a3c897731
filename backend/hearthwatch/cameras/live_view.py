"""Turns what a camera has just sent into messages for the browser's live view."""

import json
import logging
import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass

import av

from hearthwatch.coordination.live_feed import LiveChunk
from hearthwatch.domain.tracks import TrackedObject
from hearthwatch.video.encoding import Transcoder
from hearthwatch.video.muxing import can_mux
from hearthwatch.video.passthrough.fragments import Fragment, Fragmenter
from hearthwatch.video.preroll import Group, PreRollBuffer

MAX_GAP_S = 2.0  # After a longer pause the browser starts afresh, or it would stay that far behind.

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LiveState:
    """What a camera has to show at one moment."""

    preroll: PreRollBuffer | None
    """None for stills and uploads, which are shown as pictures."""
    ratio: float
    """The width of the upright picture over its height."""
    sightings: Sequence[tuple[float, Sequence[TrackedObject]]]
    """The objects in the latest frames, by their times in the pre-roll's stream."""


def live_message(description: dict[str, object], data: bytes = b"") -> bytes:
    """Frame a message: the sizes of a JSON object and of the data, four bytes each, and then both."""
    text = json.dumps(description, separators=(",", ":")).encode()
    return len(text).to_bytes(4) + len(data).to_bytes(4) + text + data


class LivePublisher:
    """Follows one pre-roll. It only reads there, so the camera does nothing for a viewer's sake."""

    def __init__(self, camera_id: int) -> None:
        self._camera_id = camera_id
        self._preroll: PreRollBuffer | None = None
        self._count: int | None = None
        self._fragmenter: Fragmenter | None = None
        self._masking: Transcoder | None = None
        self._has_failed = False
        self._run = ""
        self._number = 0
        self._latest_s = 0.0

    def poll(self, state: LiveState) -> list[LiveChunk]:
        """Return the chunks for the packets that have come since the last call."""
        if state.preroll is not self._preroll:
            self._preroll, self._count, self._has_failed = state.preroll, None, False
            self._restart()
        if state.preroll is None:
            return [self._without_video(state)]
        before = self._count
        packets, self._count = state.preroll.newer_than(before)
        if before is not None and self._count - before != len(packets):
            self._restart()
        if packets and (self._has_failed or not (self._masking or can_mux(packets[-1].coding))):
            return [self._without_video(state)]
        try:
            if self._masking:
                packets = [masked for packet in packets for masked in self._masking.add(packet)]
            return self._chunks(packets, state)
        except av.FFmpegError as error:
            log.warning("Camera %d is shown as pictures, not as video: %s", self._camera_id, error.strerror)
            self._has_failed = True
            self.close()
            return []

    def close(self) -> None:
        if self._fragmenter:
            self._fragmenter.close()
        self._fragmenter = None

    def _restart(self) -> None:
        self.close()
        mounting = self._preroll and self._preroll.mounting
        self._masking = Transcoder(mounting) if mounting and mounting.masks else None

    def _chunks(self, packets: Group, state: LiveState) -> list[LiveChunk]:
        runs: list[list[Fragment]] = []
        for packet in packets:
            is_break = abs(packet.t_s - self._latest_s) > MAX_GAP_S
            if self._fragmenter and (is_break or packet.coding != self._fragmenter.coding):
                self.close()
                runs = []
            if self._fragmenter is None:
                if not (packet.key and can_mux(packet.coding)):
                    continue
                self._fragmenter, self._run = Fragmenter(packet), secrets.token_hex(4)
            self._latest_s = packet.t_s
            for fragment in self._fragmenter.add(packet):
                if fragment.key or not runs:
                    runs.append([])
                runs[-1].append(fragment)
        return [self._chunk(fragments, state) for fragments in runs]

    def _chunk(self, fragments: list[Fragment], state: LiveState) -> LiveChunk:
        assert self._fragmenter
        assert state.preroll
        self._number += 1
        description = self._describe(state, self._fragmenter.origin_s)
        description |= {"run": self._run, "number": self._number}
        header = self._fragmenter.header if fragments[0].key else b""
        if header:
            description["start"] = {
                "type": self._fragmenter.media_type,
                "header_bytes": len(header),
                "rotate": 0 if self._masking else state.preroll.mounting.rotate,
            }
        data = b"".join([header, *(fragment.data for fragment in fragments)])
        return LiveChunk(live_message(description, data), fragments[0].key)

    def _without_video(self, state: LiveState) -> LiveChunk:
        return LiveChunk(live_message(self._describe(state, 0)), key=True)

    def _describe(self, state: LiveState, origin_s: float) -> dict[str, object]:
        boxes = [
            [round(t_s - origin_s, 3), [_box(each) for each in objects if each.label.is_object]]
            for t_s, objects in state.sightings
        ]
        sent_s = round(time.monotonic(), 3)
        return {"camera": self._camera_id, "sent_s": sent_s, "ratio": round(state.ratio, 4), "boxes": boxes}


def _box(tracked: TrackedObject) -> list[object]:
    return [tracked.track_id, tracked.label, [round(float(value), 3) for value in tracked.box]]
