"""What real cameras and real weather do to a scene, applied to the frames of a fixed camera."""

import cv2
import numpy as np

from hearthwatch.domain.tracks import Label
from hearthwatch.video.frames import SampledFrame, StillPixels

SIZES, SIZE_LASTS_S = (1, 0.5, 0.75), 4
ZOOM = 0.6


def mirrored(frames):
    """Also smaller, and begun later, so that the detector sees other pixels at other moments."""
    for frame in frames:
        if frame.t_s > 0.5:
            yield _frame(frame, _scaled(cv2.flip(frame.bgr(), 1), 0.85))


def changing_size(frames):
    """A stream that follows the bandwidth. The decoder begins a new segment at each change."""
    for frame in frames:
        segment = int(frame.t_s // SIZE_LASTS_S)
        yield _frame(frame, _scaled(frame.bgr(), SIZES[segment % len(SIZES)]), segment)


def following(frames, sightings, *, slack=0.04, speed=0.03):
    """A camera that pans and tilts after the largest person in `sightings`, once they are `slack` off."""
    people = sorted(
        (each for each in sightings if each[1].label is Label.PERSON), key=lambda e: e[1].box.area
    )
    boxes = {t_s: seen.box for t_s, seen in people}
    aim = goal = np.array([0.5, 0.5])
    is_turning = False
    for frame in frames:
        if box := boxes.get(frame.t_s):
            goal = np.clip([(box.x1 + box.x2) / 2, box.y1 + 0.35 * box.height], ZOOM / 2, 1 - ZOOM / 2)
        is_turning = np.abs(goal - aim).max() > (0.01 if is_turning else slack)
        if is_turning:
            aim = aim + np.clip((goal - aim) / 2, -speed, speed)
        size_px = np.array([frame.width, frame.height])
        window_px = (size_px * ZOOM // 2 * 2).astype(int).tolist()
        yield _frame(frame, cv2.getRectSubPix(frame.bgr(), window_px, (aim * size_px - 0.5).tolist()))


def swaying(picture, box, seconds, *, degrees=8, hangs=False, calm_s=0):
    """The figure in `box` bends in gusts about its feet, or about its top if it hangs."""
    height, width = picture.shape[:2]
    y, x = np.mgrid[:height, :width].astype(np.float32)
    lever_px = np.clip(y - box.y1 * height if hangs else box.y2 * height - y, 0, box.height * height)
    inside = np.clip(1.6 - np.abs(x / width - (box.x1 + box.x2) / 2) / box.width, 0, 0.6) / 0.6
    for number, t_s in enumerate(np.arange(0, seconds, 0.2).round(1).tolist(), 1):
        gust = (0.7 * np.sin(2.3 * t_s) + 0.3 * np.sin(5.1 * t_s)) * (t_s >= calm_s)
        bent = (x + np.tan(np.radians(degrees * gust)) * lever_px * inside).astype(np.float32)
        yield SampledFrame(StillPixels(cv2.remap(picture, bent, y, cv2.INTER_LINEAR)), t_s, number)


def _scaled(picture, factor):
    return cv2.resize(picture, None, fx=factor, fy=factor, interpolation=cv2.INTER_AREA)


def _frame(frame, picture, segment=0):
    return SampledFrame(StillPixels(picture), frame.t_s, frame.number, segment)
