"""Leaves a static camera's video undecoded between key frames, until its packets or a key frame differ."""

from collections import deque
from collections.abc import Callable

from hearthwatch.video.decoding import Decoder
from hearthwatch.video.frames import SampledFrame, StaticCheck
from hearthwatch.video.packets import Packet, starts_afresh
from hearthwatch.video.skipping.keyframe_mode import MAX_HELD, MAX_REST_S

MIN_REST_S = 0.5  # With key frames closer than this, there is nothing to save.
KNOWN_GROUPS = 15  # Of static pictures. One group runs from a key frame to the next.
MIN_KNOWN_GROUPS = 4
SUMMED_PACKETS = 3  # Single packets vary too much.
LARGER, SMALLER = 1.08, 0.5  # Than any known size. Far smaller packets are those of a frozen picture.
JITTER_BYTES = 30  # Nearly empty packets vary by this much.


class UsualSizes:
    """The sizes of a static scene's packets, which depend on their place after the key frame."""

    def __init__(self) -> None:
        self._known: deque[list[int]] = deque(maxlen=KNOWN_GROUPS)
        self._sizes: list[int] = []
        self._sums: list[int] = []

    @property
    def are_known(self) -> bool:
        return len(self._known) >= MIN_KNOWN_GROUPS

    def end_group(self, *, was_static: bool) -> None:
        if was_static:
            self._known.append(self._sums)
        self._sizes, self._sums = [], []

    def add(self, size_bytes: int) -> None:
        if len(self._sizes) < MAX_HELD:
            self._sizes.append(size_bytes)
            self._sums.append(sum(self._sizes[-SUMMED_PACKETS:]))

    def fits(self, size_bytes: int) -> bool:
        """Tell whether a next packet of this size would leave the latest ones as large as usual."""
        place, latest = len(self._sums), sum(self._sizes[1 - SUMMED_PACKETS :]) + size_bytes
        usual = [sums[min(place, len(sums) - 1)] for sums in self._known if sums]
        return bool(usual) and SMALLER * min(usual) <= latest <= LARGER * max(usual) + JITTER_BYTES


class RestingDecoder:
    """Holds a static scene's packets back, and drops them once the next key frame shows nothing new.

    At any sign of change, all that is held is decoded. So whoever arrives is seen from their first step,
    even where a constant bit rate hides them from the sizes and only the key frame reveals them.
    """

    def __init__(self, decoder: Decoder, static_check: Callable[[], StaticCheck | None]) -> None:
        """`static_check` gives None while anything is going on."""
        self._decoder, self._static_check = decoder, static_check
        self._sizes = UsualSizes()
        self._key: Packet | None = None
        self._was_static = False
        self._held: list[Packet] = []
        self.is_resting = False

    def holds(self, packet: Packet) -> bool:
        """Keep the packet back if it can be, which is cheap. Any other is for `decode`."""
        if not self.is_resting or packet.coded.is_keyframe:
            return False
        self.is_resting = self._static_check() is not None and self._can_hold(packet)
        if self.is_resting:
            self._sizes.add(packet.coded.size)
            self._held.append(packet)
        return self.is_resting

    def decode(self, packet: Packet) -> list[SampledFrame]:
        """Decode a packet, after any that are held and still needed."""
        check = self._static_check()
        self._was_static &= check is not None
        if packet.coded.is_keyframe:
            return self._decode_key(packet, check)
        self._sizes.add(packet.coded.size)
        return self._wake() + self._decoder.decode(packet)

    def flush(self) -> list[SampledFrame]:
        return self._wake() + self._decoder.flush()

    def _can_hold(self, packet: Packet) -> bool:
        is_soon = self._key is not None and 0 < packet.t_s - self._key.t_s < MAX_REST_S
        is_usual = not packet.coded.is_corrupt and self._sizes.fits(packet.coded.size)
        return is_soon and is_usual and len(self._held) < MAX_HELD

    def _decode_key(self, key: Packet, check: StaticCheck | None) -> list[SampledFrame]:
        earlier, was_static, frame = self._key, self._was_static, None
        is_suitable = bool(check and earlier and MIN_REST_S <= key.t_s - earlier.t_s <= MAX_REST_S)
        is_suitable = is_suitable and starts_afresh(key)
        if self._held and earlier and check and is_suitable:
            frame = self._decoder.jump(earlier, len(self._held), key, check)
            was_static = frame is not None
        if frame:
            self._held = []
        frames = [frame] if frame else self._wake() + self._decoder.decode(key)
        self._sizes.end_group(was_static=was_static)
        self._key, self._was_static = key, check is not None
        self.is_resting = was_static and is_suitable and self._sizes.are_known and self._decoder.can_jump
        return frames

    def _wake(self) -> list[SampledFrame]:
        held, self._held, self.is_resting = self._held, [], False
        return [frame for packet in held for frame in self._decoder.decode(packet)]
