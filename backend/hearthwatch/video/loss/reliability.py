"""Measures how much of the last minutes a live camera has lost, by outages and by damaged video."""

import threading
from collections import deque

WINDOW_S = 300
UNRELIABLE_SHARE = 0.2  # Whoever crosses the picture is then missed too often.
RELIABLE_SHARE = 0.05  # Far lower, so that a camera near the limit does not alert again and again.
MIN_OUTAGES = 3  # A camera that reboots or is updated drops once or twice.
MIN_LOST_S = 30  # A few hiccups just after the start are a large share of little time.
MIN_OUTAGE_S = 1.0  # A stream that is taken up again at once has lost nothing to speak of.
DAMAGE_WINDOW_S = 60
DAMAGE_WORTH_TELLING_S = 5  # One lost frame spoils less where key frames come as often as they should.


class Reliability:
    """One camera's outages and damage. Times are monotonic seconds. It is safe to share between threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._first_s: float | None = None
        self._outages: deque[tuple[float, float]] = deque(maxlen=round(WINDOW_S / MIN_OUTAGE_S))
        self._out_since_s: float | None = None
        self._is_unreliable = False
        self._damage: deque[tuple[int, float]] = deque(maxlen=DAMAGE_WINDOW_S)
        """The seconds of damaged video that came in each whole second."""

    def lost(self, since_s: float) -> None:
        """Note that no video has come since then."""
        with self._lock:
            if self._first_s is not None and self._out_since_s is None:
                self._out_since_s = since_s

    def heard(self, now_s: float) -> None:
        """Note that video has come."""
        with self._lock:
            self._first_s = now_s if self._first_s is None else self._first_s
            if self._out_since_s is not None and now_s - self._out_since_s >= MIN_OUTAGE_S:
                self._outages.append((self._out_since_s, now_s))
            self._out_since_s = None

    def damaged(self, now_s: float, seconds: float) -> None:
        """Note that this much more of the video was lost or smeared."""
        with self._lock:
            if self._damage and self._damage[-1][0] == int(now_s):
                seconds += self._damage.pop()[1]
            self._damage.append((int(now_s), seconds))

    def lost_share(self, now_s: float) -> float | None:
        """Return the share of the last minutes that was lost if the camera is unreliable, and else None."""
        with self._lock:
            if self._first_s is None or now_s <= self._first_s:
                return None
            from_s = max(now_s - WINDOW_S, self._first_s)
            out_s = now_s if self._out_since_s is None else self._out_since_s
            outages = [*self._outages, *([(out_s, now_s)] if now_s - out_s >= MIN_OUTAGE_S else [])]
            lost = [end_s - max(start_s, from_s) for start_s, end_s in outages if end_s > from_s]
            share = sum(lost) / (now_s - from_s)
            if share < RELIABLE_SHARE or out_s <= now_s - WINDOW_S:  # The second is plainly offline.
                self._is_unreliable = False
            elif share >= UNRELIABLE_SHARE and len(lost) >= MIN_OUTAGES and sum(lost) >= MIN_LOST_S:
                self._is_unreliable = True
            return share if self._is_unreliable else None

    def damage_problem(self, now_s: float) -> str | None:
        """Say so if much of the last minute's video was damaged."""
        with self._lock:
            damaged_s = sum(seconds for at_s, seconds in self._damage if now_s - at_s < DAMAGE_WINDOW_S)
        if damaged_s < DAMAGE_WORTH_TELLING_S:
            return None
        seconds = min(damaged_s, DAMAGE_WINDOW_S)
        return (
            f"Frames get lost on the way, and {seconds:.0f} s of the last minute may be smeared. "
            "Check its connection, and set it to send a key frame every 2 s"
        )
