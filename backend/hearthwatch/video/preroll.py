"""The last seconds of a live camera, from which recorders and viewers read."""

import math
import threading
import time
from collections import deque

from hearthwatch.domain.cameras import AS_RECORDED, Mounting
from hearthwatch.video.packets import BufferedPacket, CodecParameters, Packet

PAST_S = 12  # A clip's lead-in of 8 s, and time for the detector to make up its mind.
MAX_PAST_BYTES = 24_000_000  # 12 s at 16 Mbit/s.
CLOCK_SPAN_S = 30  # Long enough to hold a packet that was not delayed, and too short for clocks to drift.

Group = list[BufferedPacket]


class ArrivalClock:
    """Relates a stream's times to this machine's clock, by the least delayed of its recent packets."""

    def __init__(self) -> None:
        self._coding: CodecParameters | None = None
        self._least = (math.inf, math.inf)
        self._since = 0.0

    @property
    def origin(self) -> float:
        """The monotonic time at which the stream's time was 0."""
        return min(self._least)

    def add(self, packet: Packet, now: float) -> None:
        earlier, current = self._least
        if packet.coding is not self._coding:  # Each connection has its own.
            self._coding, self._since, earlier, current = packet.coding, now, math.inf, math.inf
        elif now - self._since > CLOCK_SPAN_S:
            self._since, earlier, current = now, current, math.inf
        self._least = earlier, min(current, now - packet.t_s)


class PreRollBuffer:
    """Buffers a camera's last seconds as whole groups of pictures, each from its key frame."""

    def __init__(self, mounting: Mounting = AS_RECORDED) -> None:
        self.mounting = mounting
        self.clock = ArrivalClock()
        self._lock = threading.Lock()
        self._groups: deque[Group] = deque()
        self._count = 0
        self._size_bytes = 0

    def add(self, packet: Packet, at_s: float | None = None) -> None:
        """Add a packet with its Unix time, which by default follows from when packets arrive."""
        self.clock.add(packet, now := time.monotonic())
        held = BufferedPacket.of(packet, at_s or time.time() - now + self.clock.origin + packet.t_s)
        with self._lock:
            self._count += 1
            if held.key:
                self._groups.append([])
            if self._groups:
                self._groups[-1].append(held)
                self._size_bytes += held.size_bytes
            while self._size_bytes > MAX_PAST_BYTES or self._oldest_is_spare(held.t_s - PAST_S):
                self._size_bytes -= sum(old.size_bytes for old in self._groups.popleft())

    def newer_than(self, count: int | None) -> tuple[Group, int]:
        """Return the packets after the first `count` ever added, and the count now.

        If there is no count, or those packets are gone, they are those from the latest key frame on.
        """
        with self._lock:
            wanted, packets = self._count - (count or 0), Group()
            for group in reversed(self._groups):
                packets = group + packets
                if count is None:
                    break
                if len(packets) >= wanted:
                    return packets[len(packets) - wanted :], self._count
            return list(self._groups[-1]) if self._groups else [], self._count

    def since(self, at_s: float) -> tuple[Group, int]:
        """Return the packets from the last key frame before a Unix time on, and the count now."""
        with self._lock:
            groups = list(self._groups)
            first = max((index for index, group in enumerate(groups) if group[0].at_s <= at_s), default=0)
            return [packet for group in groups[first:] for packet in group], self._count

    def groups_between(self, from_s: float, until_s: float) -> list[Group]:
        """Return the groups that it takes to show this time. The newest one goes on growing."""
        with self._lock:
            begun = [group for group in self._groups if group[0].t_s <= until_s]
        return begun[max(sum(group[0].t_s <= from_s for group in begun) - 1, 0) :]

    def _oldest_is_spare(self, needed_from_s: float) -> bool:
        return len(self._groups) > 1 and self._groups[1][0].t_s <= needed_from_s
