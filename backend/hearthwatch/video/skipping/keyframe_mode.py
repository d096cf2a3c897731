"""On an overloaded machine, a camera that has nobody in view decodes only its key frames."""

from hearthwatch.video.packets import Packet

MAX_REST_S = 2.5  # A camera whose key frames are further apart saves nothing, and is not left blind.
MAX_HELD = 150  # For a stream whose clock stands still.


class KeyframeOnlyMode:
    """Holds back the packets between key frames while the machine is overloaded.

    They are not dropped at once: if the key frame shows someone, the frames after it are needed. The mode
    begins only at a key frame, so cameras enter it one by one, and no more of them than it takes.
    """

    def __init__(self) -> None:
        self._since_s: float | None = None
        self._held: list[Packet] = []
        self.skipped_s = 0.0

    def due(self, packet: Packet, *, quiet: bool, crowded: bool) -> list[Packet]:
        """Take a packet, and return the packets to decode now."""
        if packet.coded.is_keyframe:
            if self._held:
                self.skipped_s += packet.t_s - self._held[0].t_s
            # A decoder that reorders gives out a key frame only when it has had the packets after it.
            self._since_s = packet.t_s if crowded and not packet.coding.reorders else None
            self._held = []
            return [packet]
        self._held.append(packet)
        holding = self._since_s is not None and packet.t_s - self._since_s < MAX_REST_S
        if holding and quiet and len(self._held) < MAX_HELD:
            return []
        due, self._held, self._since_s = self._held, [], None
        return due
