"""Decodes packets into frames sampled by timestamp, skipping the work that no sample needs."""

import bisect
import logging
import math

import av
from av.codec.context import Flags

from hearthwatch.video.frames import Converter, DecodedPixels, Orientation, SampledFrame, StaticCheck
from hearthwatch.video.loss.concealment import GreyConcealer
from hearthwatch.video.packets import MAX_VIDEO_PIXELS, TICKS_PER_S, CodecParameters, Packet

# Containers round their timestamps, and cameras jitter: a frame this early still opens its slot.
_EARLY_S = 0.004
_WITHHELD_S = 0.5  # A jump to an open group of pictures leaves out less.
_MAX_PENDING = 64  # Far above any codec's reordering; reached only while nothing decodes.
_MAX_PENDING_IN_HARDWARE = 20

log = logging.getLogger(__name__)


class Decoder:
    """Decodes a stream into the first frame of every 1/fps seconds, and reads on past damage."""

    def __init__(
        self, coding: CodecParameters, fps: float, context: av.VideoCodecContext | None = None
    ) -> None:
        self._coding = coding
        self._fps = fps
        self._concealer: GreyConcealer | None
        self._use(context or coding.new_context())
        self._intra_only = self._context.codec.intra_only
        self._is_hardware = False
        self._converter = Converter()
        self._pending: list[int] = []
        """The ticks of packets whose pictures have not come out yet, in order."""
        self._reordered = False
        self._slot = -1
        self._size: tuple[int, int] | None = None
        self._segment = 0
        self._damaged_at_s: float | None = None
        self._damaged_s = 0.0
        self._concealed = 0
        self.number = 0
        self.latest_s = 0.0
        self.first_damage_s: float | None = None

    def use_hardware(self, context: av.VideoCodecContext) -> None:
        """Decode with this context from the first packet on, until it fails at anything."""
        self._use(context)
        # Concealment writes into the decoder's own pictures, which hardware does not share.
        self._is_hardware, self._concealer = True, None

    def _use(self, context: av.VideoCodecContext) -> None:
        self._context, context.thread_count = context, 1
        context.options = context.options | {"max_pixels": str(MAX_VIDEO_PIXELS)}
        self._concealer = GreyConcealer() if self._coding.codec == "hevc" else None
        if self._concealer:  # Or one lost frame would take all up to the next key frame with it.
            context.flags |= Flags.output_corrupt

    def _leave_hardware(self) -> None:
        if self._is_hardware:
            log.warning("Hardware decoding failed, so the processor takes over until the camera reconnects")
            self._is_hardware = False
            self._use(self._coding.new_context())

    @property
    def damaged_s(self) -> float:
        """How much of the video was lost or smeared: from each fault to the next key frame."""
        return self._damaged_s + (0 if self._damaged_at_s is None else self.latest_s - self._damaged_at_s)

    @property
    def concealed_s(self) -> float:
        """How much of the video was decoded with an earlier picture standing in for a lost one."""
        return self._concealed / self._fps

    @property
    def reorders(self) -> bool:
        """Whether the stream has B-frames. Opening a stream tells this before anything is decoded here."""
        return self._context.has_b_frames

    def decode(self, packet: Packet) -> list[SampledFrame]:
        tick = round(packet.t_s * TICKS_PER_S)
        position = bisect.bisect(self._pending, tick)
        self._reordered |= position < len(self._pending)
        earlier_slot = self._slot_of(self._pending[position - 1]) if position else self._slot
        unwanted = self._times_hold and self._slot_of(tick) <= earlier_slot
        self._pending.insert(position, tick)
        self.latest_s = max(self.latest_s, packet.t_s)
        if len(self._pending) > _MAX_PENDING_IN_HARDWARE:
            self._leave_hardware()
        if len(self._pending) > _MAX_PENDING:
            if self._slot_of(self._pending[0]) > self._slot:  # The others were skipped on purpose.
                self._record_damage(self._pending[0] / TICKS_PER_S)
            self._pass(1)
        if packet.coded.is_corrupt:
            self._record_damage(packet.t_s)
        if unwanted and self._intra_only:
            return []
        # The decoder knows which pictures no other refers to. Those that are not sampled need no decoding.
        self._context.skip_frame = "NONREF" if unwanted else "DEFAULT"
        packet.coded.pts, packet.coded.dts = tick, None
        return self._run(packet.coded, packet.t_s)

    @property
    def can_jump(self) -> bool:
        """Whether every picture so far has come out at once, and the latest are undamaged."""
        return not (self._pending or self.reorders or self._reordered or self._damaged_at_s is not None)

    def jump(self, last: Packet, between: int, key: Packet, check: StaticCheck) -> SampledFrame | None:
        """Go from the `last` key frame straight to this one, if its picture passes the check.

        Otherwise return None, ready to decode the packets in between.
        """
        tick, raw = round(key.t_s * TICKS_PER_S), self._decode_alone(key)
        if raw is not None and self._coding.orientation is not None:
            pixels = DecodedPixels(raw, self._coding.orientation, self._coding.pixel_aspect, self._converter)
            slot, number = self._slot_of(tick), self.number + between + 1
            frame = SampledFrame(
                pixels, tick / TICKS_PER_S, number, self._segment, unchanged=slot - self._slot - 1
            )
            if pixels.size == self._size and check(frame):
                self._slot, self.number, self.latest_s = slot, number, key.t_s
                if self._concealer:
                    self._concealer.conceal(raw, reorders=False)
                return frame
        self._decode_alone(last)
        return None

    def _decode_alone(self, key: Packet) -> av.VideoFrame | None:
        self._context.skip_frame = "DEFAULT"
        key.coded.pts, key.coded.dts = round(key.t_s * TICKS_PER_S), None
        try:
            decoded = self._context.decode(key.coded)
        except av.FFmpegError:
            return None
        return (
            decoded[0] if len(decoded) == 1 and not (decoded[0].is_corrupt or key.coded.is_corrupt) else None
        )

    def flush(self) -> list[SampledFrame]:
        return self._run(None, self.latest_s)

    @property
    def _times_hold(self) -> bool:
        """Whether timestamps are presentation times. AVI and raw streams stamp in decoding order."""
        return self._reordered or (self.number > 0 and not self._context.has_b_frames)

    def _run(self, coded: "av.Packet[av.VideoStream] | None", t_s: float) -> list[SampledFrame]:
        try:
            decoded = self._context.decode(coded)
        except av.FFmpegError:
            self._record_damage(t_s)
            self._leave_hardware()
            if not self._times_hold:
                self._pass(1)
            return []
        return [frame for raw in decoded if (frame := self._sample(raw))]

    def _sample(self, raw: av.VideoFrame) -> SampledFrame | None:
        if raw.pts is not None and (self._times_hold or not self._pending):
            tick = raw.pts
        else:
            tick = self._pending[0] if self._pending else round(self.latest_s * TICKS_PER_S)
        self._record_withheld(tick)
        self._pass(bisect.bisect(self._pending, tick))
        t_s = max(tick / TICKS_PER_S, 0.0)
        is_key, is_corrupt, is_smeared = raw.key_frame, raw.is_corrupt, False
        if self._concealer:
            raw, is_smeared = self._concealer.conceal(raw, reorders=self.reorders)
        is_concealed = is_corrupt and self._concealer is not None and not is_smeared
        if is_corrupt and not is_concealed:
            self._record_damage(t_s)
        elif self._damaged_at_s is not None and is_key and t_s > self._damaged_at_s:
            self._damaged_s += t_s - self._damaged_at_s
            self._damaged_at_s = None
        if self._slot_of(tick) <= self._slot:
            return None
        self._slot = self._slot_of(tick)
        self._concealed += is_concealed
        if self._coding.orientation is None:
            self._coding.orientation = Orientation.of(raw)
        self._coding.reorders |= self._context.has_b_frames
        pixels = DecodedPixels(raw, self._coding.orientation, self._coding.pixel_aspect, self._converter)
        self._segment += self._size not in (None, pixels.size)
        self._size = pixels.size
        number = max(self.number, 1)
        return SampledFrame(
            pixels, t_s, number, self._segment, is_concealed=is_concealed, is_smeared=is_smeared
        )

    def _record_withheld(self, tick: int) -> None:
        """Count it as damage if, before this picture, the decoder withheld a run of those that were due."""
        due = (each for each in self._pending if self._slot_of(each) > self._slot)
        if self._slot >= 0 and (tick - (first := next(due, tick))) / TICKS_PER_S > _WITHHELD_S:
            self._record_damage(first / TICKS_PER_S)

    def _pass(self, count: int) -> None:
        self.number += sum(self._slot_of(tick) >= 0 for tick in self._pending[:count])
        del self._pending[:count]

    def _slot_of(self, tick: int) -> int:
        return math.floor((tick / TICKS_PER_S + _EARLY_S) * self._fps)

    def _record_damage(self, t_s: float) -> None:
        if self._damaged_at_s is None:
            self._damaged_at_s = t_s
        if self.first_damage_s is None:
            self.first_damage_s = t_s
