"""Real clips of a parcel that is left or taken, set inside hours of made-up stillness."""

from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import cv2
import numpy as np

from hearthwatch.domain.geometry import Box
from hearthwatch.video.files import read_file
from tests.support.recorded import put_on_record
from tests.support.shared import SHARED
from tests.video.making import write_video

FPS = 2
OPTIONS = {"preset": "ultrafast", "crf": "24", "g": str(2 * FPS), "sc_threshold": "0"}


def by_day(picture):
    return picture


def at_dusk(picture):
    return picture * 0.3


def in_infrared(picture):
    """Leaves turn pale, the lamp lights the middle, and the lens is a little softer."""
    rows, columns = np.ogrid[0 : 1 : len(picture) * 1j, 0 : 1 : picture.shape[1] * 1j]
    lamp = 0.1 + np.exp(-((columns - 0.5) ** 2 + (rows - 0.6) ** 2) / 0.12)
    grey = np.clip(picture @ np.float32([-0.5, 0.9, 0.5]), 0, 255) * lamp
    return cv2.GaussianBlur(grey, (0, 0), 1)[..., None].repeat(3, axis=2)


@dataclass
class Doorstep:
    """The box and the second of the change are model-labelled."""

    clip: str
    parcel: Box
    changes_s: float
    visited_s: float
    """A moment at which someone is in the box."""

    @cached_property
    def pictures(self):
        return [frame.bgr() for frame in read_file(SHARED / "clips" / self.clip, fps=FPS)]

    def minute(self, what, light):
        """`what` is `before`, `passing`, `change` or `after`. The clip begins at second 20."""
        first, last = self.pictures[0], self.pictures[-1]
        if what == "passing":  # They stand there at the minute's start, which is the picture that is sampled.
            shown = [self.pictures[round(self.visited_s * FPS)]] * 30 * FPS
            return _filmed([*shown, *[first] * (60 * FPS - len(shown))], light)
        shown = [first] * 20 * FPS + self.pictures if what == "change" else []
        return _filmed([*shown, *[first if what == "before" else last] * (60 * FPS - len(shown))], light)


TAKEN = Doorstep("parcel_theft_doorbell_masked.mp4", Box(0.32, 0.76, 0.56, 1), 7.5, 6)
LEFT = Doorstep("courier_drops_parcels.mp4", Box(0.22, 0.66, 0.46, 1), 8, 8)


def _filmed(pictures, light):
    lit = {id(each): light(each) for each in {id(each): each for each in pictures}.values()}
    noise = np.random.default_rng(0).normal(0, 3, (7, *pictures[0].shape[:2], 1)).astype(np.float32)
    return [np.clip(lit[id(each)] + noise[n % 7], 0, 255).astype(np.uint8) for n, each in enumerate(pictures)]


async def record_minutes(container, camera, at, doorstep, minutes, folder):
    """Records a minute for each pair of what and light. Gives the time of the change."""
    videos = {
        (what, light): folder / f"{doorstep.clip}-{what}-{light.__name__}.mp4" for what, light in minutes
    }
    for (what, light), path in videos.items():
        if not path.exists():
            write_video(path, doorstep.minute(what, light), fps=FPS, options=OPTIONS)
    await put_on_record(container, camera, at, *(videos[each] for each in minutes))
    return at + timedelta(
        minutes=[what for what, _ in minutes].index("change"), seconds=20 + doorstep.changes_s
    )
