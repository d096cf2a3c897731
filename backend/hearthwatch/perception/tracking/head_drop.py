"""Measures how fast someone's head sinks, in every frame, because a fall can lie between two detections."""

from collections import deque

from hearthwatch.domain.geometry import Box
from hearthwatch.perception.boxes import is_upright

_WITHIN_S = 1.05
_REMEMBERED_S = 1.2  # A detection is stored each second, and must not miss the peak.
_MAX_FRAMES = 16


class HeadDrop:
    """The peak speed at which the top of one track's box has sunk."""

    def __init__(self) -> None:
        self._upright: deque[tuple[float, Box]] = deque(maxlen=_MAX_FRAMES)
        self._peak, self._peak_s = 0.0, 0.0

    def measure(self, box: Box, t_s: float, picture: Box) -> float:
        """Take the box of the next frame, and return the recent peak in heights a second."""
        while self._upright and t_s - self._upright[0][0] > _WITHIN_S:
            self._upright.popleft()
        drop = (box.y1 - self._upright[0][1].y1) / self._upright[0][1].height if self._upright else 0.0
        if drop >= self._peak or t_s - self._peak_s > _REMEMBERED_S:
            self._peak, self._peak_s = max(drop, 0.0), t_s
        if is_upright(box) and box.y2 < 0.99 * picture.y2:  # A figure that is cut off has no known height.
            self._upright.append((t_s, box))
        return self._peak
