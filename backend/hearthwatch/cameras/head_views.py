"""Chooses the moments of a track at which its face may be readable, with no face detector."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from hearthwatch.domain.frames import Frame
from hearthwatch.domain.geometry import Box
from hearthwatch.perception.boxes import clipped

MAX_VIEWS = 20
ARRIVAL_VIEWS = 6  # People face a camera as they come up to it, so a long stay does not crowd these out.
FIRST_PERIOD_S = 0.4
CLEARLY_BETTER = 1.15
# Someone who gets smaller is walking away, and shows the back of their head.
RECEDING, RECEDING_WEIGHT = 0.96, 0.5

T = TypeVar("T")


def head_region(box: Box, frame: Frame) -> Box:
    """Return the square at the top of a person's box, with a margin, in fractions of the frame."""
    height = min(box.height, box.width * frame.width / frame.height)
    region = Box(box.x1 - box.width / 10, box.y1 - height / 6, box.x2 + box.width / 10, box.y1 + height)
    return clipped(region, Box(0, 0, 1, 1))


@dataclass(frozen=True)
class _View(Generic[T]):
    period_began_s: float
    quality: float
    image: T


class HeadViews(Generic[T]):
    """The best view from each period of one track. The periods grow, so that the views span all of it."""

    def __init__(self) -> None:
        self._views: list[_View[T]] = []
        self._period_s = FIRST_PERIOD_S
        self._usual_px = 0.0

    def best_first(self) -> list[T]:
        return [view.image for view in sorted(self._views, key=lambda view: -view.quality)]

    def offer(self, t_s: float, width_px: float, make: Callable[[], T | None]) -> None:
        """Keep this view, if it begins a period or clearly beats that period's. Nearer is better."""
        self._usual_px += (width_px - self._usual_px) / 3
        quality = width_px * (RECEDING_WEIGHT if width_px < RECEDING * self._usual_px else 1)
        last = self._views[-1] if self._views else None
        if last and t_s - last.period_began_s < self._period_s - 0.01:
            if quality > CLEARLY_BETTER * last.quality and (image := make()):
                self._views[-1] = _View(last.period_began_s, quality, image)
        elif image := make():
            self._make_room()
            self._views.append(_View(t_s, quality, image))

    def _make_room(self) -> None:
        if len(self._views) == MAX_VIEWS:
            pairs = zip(self._views[ARRIVAL_VIEWS::2], self._views[ARRIVAL_VIEWS + 1 :: 2], strict=True)
            self._views[ARRIVAL_VIEWS:] = [max(pair, key=lambda view: view.quality) for pair in pairs]
            self._period_s *= 2
