"""The frame interface through which `video` hands images to `perception`."""

from datetime import datetime
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Image = NDArray[np.uint8]

SAMPLE_FPS = 5.0


class Frame(Protocol):
    """An upright video frame whose pixels are converted on demand. Treat them as read-only."""

    @property
    def t_s(self) -> float:
        """Seconds since the source's first frame. It never runs backwards, even between segments."""

    @property
    def number(self) -> int:
        """The frame's position among the decoded frames, from 1."""

    @property
    def segment(self) -> int:
        """The number of the continuous segment. A reconnection, a loop or the next file changes it."""

    @property
    def is_still(self) -> bool:
        """Whether this is a still image, with no frames before it."""

    @property
    def is_concealed(self) -> bool:
        """Whether it was decoded with an earlier picture standing in for a lost one."""

    @property
    def is_smeared(self) -> bool:
        """Whether a lost picture has spoilt it so that it is no true view of the scene."""

    @property
    def unchanged(self) -> int:
        """How many frames just before it were not decoded, because nothing showed a change in them."""

    @property
    def captured_at(self) -> datetime | None:
        """The capture time in UTC, or None for a file that is analysed on its own timestamps."""

    @property
    def width(self) -> int: ...

    @property
    def height(self) -> int: ...

    def grey(self, width: int) -> Image:
        """The luma plane, scaled to this width."""

    def bgr(self) -> Image:
        """The whole picture in colour."""
