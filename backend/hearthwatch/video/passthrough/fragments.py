"""Wraps a camera's packets as fragmented MP4, which browsers play as it arrives. Nothing is decoded."""

from collections import deque
from contextlib import suppress
from typing import NamedTuple

import av

from hearthwatch.video.muxing import MAX_REORDERED, Muxer, WriteBuffer
from hearthwatch.video.packets import TICKS_PER_S, BufferedPacket

_OPTIONS = {
    "movflags": "frag_every_frame+empty_moov+delay_moov+default_base_moof+skip_trailer",
    "use_editlist": "0",
    "flush_packets": "1",
}


class Fragment(NamedTuple):
    """One picture as a `moof` and an `mdat` box."""

    data: bytes
    key: bool


class Fragmenter:
    """Fragments one unbroken run of packets, from a key frame on. Its methods raise av.FFmpegError."""

    def __init__(self, first: BufferedPacket) -> None:
        self.coding = first.coding
        self.origin_s = first.t_s - MAX_REORDERED / TICKS_PER_S
        """The stream's time at which the MP4's is 0."""
        self.header = b""
        """The `ftyp` and `moov` boxes. They are known once the first fragment is."""
        self._output = WriteBuffer()
        self._mp4 = av.open(self._output, "w", "mp4", container_options=_OPTIONS)
        self._muxer = Muxer(self._mp4, first, self.origin_s)
        self._keys: deque[bool] = deque()

    @property
    def media_type(self) -> str:
        """The type with its codec's profile and level, by which a browser knows whether it can play this."""
        if self.coding.codec == "h264":
            return f'video/mp4; codecs="avc1.{self.header.partition(b"avcC")[2][1:4].hex()}"'
        record = self.header.partition(b"hvcC")[2].ljust(13)
        compatible = int(f"{int.from_bytes(record[2:6]):032b}"[::-1], 2)
        tier = "H" if record[1] & 0x20 else "L"
        return f'video/mp4; codecs="hvc1.{record[1] & 0x1F}.{compatible:X}.{tier}{record[12]}.{record[6]:X}"'

    def add(self, packet: BufferedPacket) -> list[Fragment]:
        """Add a packet. Its fragment comes with the next one, which tells how long it lasts."""
        self._keys.append(packet.key)
        self._muxer.add(packet)
        return self._take_fragments()

    def close(self) -> None:
        with suppress(av.FFmpegError):
            self._mp4.close()

    def _take_fragments(self) -> list[Fragment]:
        written, fragments, end = self._output.written, [], 0
        while len(written) >= end + 8 and len(written) >= end + (
            size := int.from_bytes(written[end : end + 4])
        ):
            kind, end = written[end + 4 : end + 8], end + max(size, 8)
            if kind == b"moov":
                self.header = bytes(written[:end]).replace(b"hev1", b"hvc1")  # Safari knows only this name.
            elif kind == b"mdat":
                fragments.append(Fragment(bytes(written[:end]), self._keys.popleft()))
            else:
                continue
            del written[:end]
            end = 0
        return fragments
