"""Selects a batch's images: a snapshot, scenes over time, and each track's crops and heads."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from hearthwatch.cameras.head_views import HeadViews, head_region
from hearthwatch.cameras.window_sampler import CELL_PX, Window, draw_grid
from hearthwatch.domain.batches import MediaItem, MediaKind
from hearthwatch.domain.frames import Frame, Image
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label, TrackedObject
from hearthwatch.perception.boxes import grown
from hearthwatch.video.images import encode_jpeg
from hearthwatch.video.protocols import Enlarger

SNAPSHOT_PX = 1920
SCENE_PX = 896  # Vision models scale an image to about this size anyway.
CROP_PX = 1280
MAX_SCENES = 12
CROPS_PER_TRACK = 3
MAX_CROPPED_TRACKS = 24
CROP_MARGIN = 0.25
CROP_EVERY_S = 1.0
MAX_TRACKS_WITH_HEADS = 6
NEAR_PX = 70  # A narrower person's face is too small to read.
NEAR_IN_LARGE_STREAM = 0.04  # Of the picture's width: the same at 1080p.
CLOSE_PX = 320  # A wider person's face needs no more pixels than it has.
ENLARGED_HEADS = 6  # Of a track. Each costs the decoding of a second or two of the large stream.
CLEARLY_BETTER = 1.25  # An image is encoded only if its quality beats the kept one by this factor.
PERSON_WEIGHT = 100  # A small person says more than a large car.
CUT_OFF_WEIGHT = 0.4
_EDGE = 0.005


@dataclass(frozen=True)
class EncodedImage:
    """A JPEG with the media record that describes it."""

    item: MediaItem
    jpeg: bytes
    enlarged: Callable[[], bytes | None] | None = None
    """Makes the same image from the camera's large stream, blocking. It gives None if that fails."""


def _quality(tracked: TrackedObject) -> float:
    """Rate an object's view: large, confident and uncropped is best."""
    box = tracked.box
    whole = min(box.x1, box.y1) > _EDGE and max(box.x2, box.y2) < 1 - _EDGE
    weight = (PERSON_WEIGHT if tracked.label is Label.PERSON else 1) * (1 if whole else CUT_OFF_WEIGHT)
    return float(weight * tracked.confidence * box.area**0.5)


class SnapshotSelector:
    """Keeps the best images of one batch as its frames go by."""

    def __init__(self, batch_id: str, enlarge: Enlarger | None = None) -> None:
        self._batch_id, self._enlarge = batch_id, enlarge
        self._taken = 0
        self._snapshot_quality = -1.0
        self._scenes: list[EncodedImage] = []
        self._scene_every_s = 1.0
        self._crops: dict[int, list[tuple[float, EncodedImage]]] = {}
        self._cropped_at: dict[int, datetime] = {}
        self._heads: dict[int, HeadViews[EncodedImage]] = {}

    def consider(self, frame: Frame, at: datetime, objects: Sequence[TrackedObject]) -> EncodedImage | None:
        """Offer a frame. Return a new snapshot if it is clearly better than the last one."""
        detected = [tracked for tracked in objects if tracked.detected]
        for tracked in detected:
            self._consider_crop(frame, at, tracked)
        for tracked in objects:  # Someone who stands and looks into the lens is seldom detected anew.
            self._consider_head(frame, at, tracked)
        if detected:
            self._consider_scene(frame, at, objects)
        quality = sum(map(_quality, detected))
        if quality <= self._snapshot_quality * CLEARLY_BETTER:
            return None
        self._snapshot_quality = quality
        return self.snapshot(frame, at, objects)

    def snapshot(self, frame: Frame, at: datetime, objects: Sequence[TrackedObject] = ()) -> EncodedImage:
        item = MediaItem(self._batch_id, self._name("snapshot"), "snapshot", at, _boxes(objects))
        return EncodedImage(item, encode_jpeg(frame.bgr(), max_side_px=SNAPSHOT_PX))

    def window(self, window: Window, at: datetime) -> EncodedImage:
        """Encode a window's grid."""
        boxes = tuple((track_id, rounded(box)) for track_id, box in window.boxes)
        item = MediaItem(self._batch_id, self._name("window"), "window", at, boxes)
        lacks_pixels = window.region.height * window.frames[0].height < CELL_PX
        enlarged = self._enlarged(window.frames, window.region, draw_grid) if lacks_pixels else None
        return EncodedImage(item, encode_jpeg(window.grid), enlarged)

    def scenes_and_crops(self) -> list[EncodedImage]:
        """Return the kept scenes, crops and heads. Call it once the batch has closed."""
        heads = [
            head if rank < ENLARGED_HEADS else replace(head, enlarged=None)
            for views in self._heads.values()
            for rank, head in enumerate(views.best_first())
        ]
        return self._scenes + [crop for crops in self._crops.values() for _, crop in crops] + heads

    def _consider_scene(self, frame: Frame, at: datetime, objects: Sequence[TrackedObject]) -> None:
        if self._scenes and (at - self._scenes[-1].item.at).total_seconds() < self._scene_every_s:
            return
        if len(self._scenes) == MAX_SCENES:
            self._scenes = self._scenes[::2]
            self._scene_every_s *= 2
        item = MediaItem(self._batch_id, self._name("scene"), "scene", at, _boxes(objects))
        self._scenes.append(EncodedImage(item, encode_jpeg(frame.bgr(), max_side_px=SCENE_PX)))

    def _consider_crop(self, frame: Frame, at: datetime, tracked: TrackedObject) -> None:
        if not (tracked.label is Label.PERSON or tracked.label.is_vehicle) or not self._has_room_for(tracked):
            return
        crops, quality = self._crops.setdefault(tracked.track_id, []), _quality(tracked)
        if crops and (at - self._cropped_at[tracked.track_id]).total_seconds() < CROP_EVERY_S:
            return
        if len(crops) == CROPS_PER_TRACK and quality <= crops[-1][0] * CLEARLY_BETTER:
            return
        part = grown(tracked.box, CROP_MARGIN * tracked.box.width, CROP_MARGIN * tracked.box.height)
        if crop := self._crop(frame, at, tracked, "crop", part):
            self._cropped_at[tracked.track_id] = at
            crops[:] = sorted([*crops, (quality, crop)], key=lambda rated: -rated[0])[:CROPS_PER_TRACK]

    def _has_room_for(self, tracked: TrackedObject) -> bool:
        """Vehicles may take only half of the slots, so that a person always finds one."""
        room = MAX_CROPPED_TRACKS // (1 if tracked.label is Label.PERSON else 2)
        return tracked.track_id in self._crops or len(self._crops) < room

    def _consider_head(self, frame: Frame, at: datetime, tracked: TrackedObject) -> None:
        width_px = tracked.box.width * frame.width
        is_near = width_px >= NEAR_PX or (self._enlarge and tracked.box.width >= NEAR_IN_LARGE_STREAM)
        has_room = tracked.track_id in self._heads or len(self._heads) < MAX_TRACKS_WITH_HEADS
        if tracked.label is not Label.PERSON or not is_near or not has_room:
            return

        def make() -> EncodedImage | None:
            head = self._crop(frame, at, tracked, "head", head_region(tracked.box, frame))
            return replace(head, enlarged=None) if head and width_px >= CLOSE_PX else head

        self._heads.setdefault(tracked.track_id, HeadViews()).offer(frame.t_s, width_px, make)

    def _crop(
        self, frame: Frame, at: datetime, tracked: TrackedObject, kind: MediaKind, part: Box
    ) -> EncodedImage | None:
        box, width, height = tracked.box, frame.width, frame.height
        left, top = max(int(part.x1 * width), 0), max(int(part.y1 * height), 0)
        right, bottom = part.x2 * width, part.y2 * height
        pixels = frame.bgr()[top : round(bottom), left : round(right)]
        if not pixels.size:
            return None
        rows, columns = pixels.shape[:2]
        xs = [(x * width - left) / columns for x in (box.x1, box.x2)]
        ys = [(y * height - top) / rows for y in (box.y1, box.y2)]
        inside = ((tracked.track_id, Box(xs[0], ys[0], xs[1], ys[1])),)
        item = MediaItem(self._batch_id, self._name(kind), kind, at, inside)
        region = Box(left / width, top / height, (left + columns) / width, (top + rows) / height)
        enlarged = self._enlarged([frame], region, lambda crops: crops[0])
        return EncodedImage(item, encode_jpeg(pixels, max_side_px=CROP_PX), enlarged)

    def _enlarged(
        self, frames: Sequence[Frame], region: Box, compose: Callable[[list[Image]], Image]
    ) -> Callable[[], bytes | None] | None:
        decode = self._enlarge and self._enlarge(frames, region)
        if not decode:
            return None
        return lambda: encode_jpeg(compose(crops), max_side_px=CROP_PX) if (crops := decode()) else None

    def _name(self, kind: str) -> str:
        self._taken += 1
        return f"{kind}-{self._taken}.jpg"


def _boxes(objects: Sequence[TrackedObject]) -> tuple[tuple[int, Box], ...]:
    return tuple((each.track_id, rounded(each.box)) for each in objects if each.label.is_object)


def rounded(box: Box) -> Box:
    return Box(*(round(float(value), 4) for value in box))
