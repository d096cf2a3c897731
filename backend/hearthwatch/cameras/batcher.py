"""Groups one camera's tracked objects into batches. It runs on the frames' own time, and does no I/O."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from uuid import uuid4

from hearthwatch.cameras.look_stage import ScoredCrop
from hearthwatch.cameras.snapshot_selector import EncodedImage, SnapshotSelector, rounded
from hearthwatch.cameras.window_sampler import Window, WindowSampler
from hearthwatch.domain.batches import Batch, Detection
from hearthwatch.domain.frames import SAMPLE_FPS, Frame
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.home import Mode
from hearthwatch.domain.looks import Look
from hearthwatch.domain.recording import CLIP_LEAD, CLIP_TAIL, TAMPERING_LEAD, Span
from hearthwatch.domain.states import CameraCondition
from hearthwatch.domain.tracks import Label, TrackedObject
from hearthwatch.perception.boxes import iou
from hearthwatch.video.protocols import Enlarger

IDLE_S = 10.0
MAX_BATCH_S = 90.0
UPDATE_EVERY_S = 1.0
REMEMBERED_TRACKS = 200
SAME_PLACE = 0.8  # A parked vehicle is stored again only if a pan has moved its box by more than this IoU.

Record = Callable[[Span], None]
"""Asks for the video of a span to be kept. It must not block."""


@dataclass(frozen=True)
class BatchUpdate:
    """What a batch has gained since its previous update."""

    batch: Batch
    detections: list[Detection]
    images: list[EncodedImage]
    closed: bool = False
    looks: tuple[Look, ...] = ()

    @property
    def snapshot(self) -> bytes | None:
        return next((image.jpeg for image in self.images if image.item.kind == "snapshot"), None)

    def merge(self, later: "BatchUpdate") -> "BatchUpdate":
        outdated = "snapshot" if any(image.item.kind == "snapshot" for image in later.images) else None
        images = [image for image in self.images if image.item.kind != outdated] + later.images
        return replace(
            later,
            detections=self.detections + later.detections,
            images=images,
            looks=self.looks + later.looks,
        )


@dataclass
class _OpenBatch:
    batch: Batch
    snapshots: SnapshotSelector
    updated_at: datetime
    snapshot: EncodedImage | None = None
    windows: list[EncodedImage] = field(default_factory=list)
    looks: tuple[Look, ...] = ()
    unsent: dict[int, Detection] = field(default_factory=dict)
    first_sightings: list[Detection] = field(default_factory=list)
    was_parked: dict[int, bool] = field(default_factory=dict)
    last_boxes: dict[int, Box] = field(default_factory=dict)

    def update(self) -> BatchUpdate:
        detections = [*self.first_sightings, *self.unsent.values()]
        images = [*filter(None, [self.snapshot]), *self.windows]
        update = BatchUpdate(self.batch, detections, images, looks=self.looks)
        self.unsent, self.first_sightings, self.snapshot, self.windows, self.looks = {}, [], None, [], ()
        return update


class Batcher:
    """Opens a batch when something moves, and closes it after 10 s of idleness or at 90 s."""

    def __init__(
        self,
        camera_id: int,
        record: Record = lambda _: None,
        *,
        file_start: datetime | None = None,
        mode: Mode | None = None,
        enlarge: Enlarger | None = None,
    ) -> None:
        self._enlarge = enlarge
        self._camera_id, self._record, self._file_start, self._mode = camera_id, record, file_start, mode
        self._open: _OpenBatch | None = None
        self._origin = file_start
        self._segment = 0
        self._now: datetime | None = None
        self._since: dict[int, datetime] = {}
        self._earlier_since: dict[tuple[int, float], datetime] = {}
        """By id and first sighting. A track that comes back keeps its start, though the clocks drift."""
        self._sampler = WindowSampler()

    @property
    def is_open(self) -> bool:
        return self._open is not None

    def add_frame(
        self,
        frame: Frame,
        tracked_objects: Sequence[TrackedObject],
        *,
        is_quiet: bool = False,
        crops: Sequence[ScoredCrop] = (),
    ) -> list[BatchUpdate]:
        """Add a frame's tracked objects, and return the updates that are due."""
        now = self._tick(frame)
        moving = [tracked for tracked in tracked_objects if not tracked.parked]
        updates = self.close() if self._is_over(now) else []
        if moving:
            self._open = self._open or self._begin(frame, now, moving)
        self._keep_window(self._sampler.add(frame, moving, is_quiet=is_quiet))
        self.add_looks(crops)
        if self._open and moving:
            updates += self._add(self._open, frame, now, tracked_objects)
        if self._open:
            self._record(Span(self._open.batch.started_at - CLIP_LEAD, now + CLIP_TAIL))
        # A look waits for the next update, unless the subjects have gone and none may come.
        if self._open and (self._open.windows or (self._open.looks and not moving)):
            updates.append(self._open.update())
        return updates

    def add_looks(self, crops: Sequence[ScoredCrop]) -> None:
        """Give the open batch what the image model has seen. With no batch open, it is not kept."""
        if self._open and (origin := self._origin):
            self._open.looks += tuple(
                Look(
                    origin + timedelta(seconds=crop.t_s),
                    rounded(crop.region),
                    crop.track_ids,
                    scores,
                    embedding,
                )
                for crop, scores, embedding, _ in crops
            )

    def close_if_idle(self, seconds: float) -> list[BatchUpdate]:
        """Close the open batch if it is over, given that no frame has come for `seconds`."""
        return self.close() if self._now and self._is_over(self._now + timedelta(seconds=seconds)) else []

    def close(self) -> list[BatchUpdate]:
        if self._open is None:
            return []
        self._keep_window(self._sampler.flush())
        ending, self._open = self._open, None
        update = ending.update()
        return [replace(update, images=update.images + ending.snapshots.scenes_and_crops(), closed=True)]

    def tampering(self, frame: Frame, condition: CameraCondition) -> BatchUpdate:
        """Return a separate, already closed batch that reports tampering."""
        return self._moment(frame, replace(self._new_batch(self._tick(frame)), tampering=condition), [])

    def change(self, frame: Frame, region: Box) -> BatchUpdate:
        """Return a separate, already closed batch for a part of the picture that has changed for good."""
        now = self._tick(frame)
        return self._moment(frame, self._new_batch(now), [Detection(0, now, now, Label.MOTION, region, 0.5)])

    def _moment(self, frame: Frame, batch: Batch, detections: list[Detection]) -> BatchUpdate:
        self._record(Span(batch.started_at - TAMPERING_LEAD, batch.ended_at + CLIP_TAIL))
        snapshot = SnapshotSelector(batch.id).snapshot(frame, batch.started_at)
        return BatchUpdate(batch, detections, [snapshot], closed=True)

    def _keep_window(self, window: Window | None) -> None:
        if window and self._open and self._origin:
            at = self._origin + timedelta(seconds=window.until_s)
            self._open.windows.append(self._open.snapshots.window(window, at))

    def _tick(self, frame: Frame) -> datetime:
        """Return the frame's time. The wall clock is read only between batches, because it can jump."""
        if frame.captured_at and (self._open is None or frame.segment != self._segment):
            self._origin = frame.captured_at - timedelta(seconds=frame.t_s)
        assert self._origin, "a file needs the time of its first frame"
        self._segment = frame.segment
        self._now = self._origin + timedelta(seconds=frame.t_s)
        return self._now

    def _is_over(self, now: datetime) -> bool:
        if self._open is None:
            return False
        batch = self._open.batch
        idle_s = abs((now - batch.ended_at).total_seconds())
        return idle_s >= IDLE_S or (now - batch.started_at).total_seconds() >= MAX_BATCH_S

    def _new_batch(self, at: datetime) -> Batch:
        return Batch(uuid4().hex, self._camera_id, at, at, file_start=self._file_start, mode=self._mode)

    def _begin(self, frame: Frame, now: datetime, moving: Sequence[TrackedObject]) -> _OpenBatch:
        self._since = {
            tracked.track_id: self._since[tracked.track_id]
            for tracked in moving
            if tracked.track_id in self._since
        }
        # A track is confirmed a moment after it is first seen. One that was parked for hours starts now.
        ages_s = [
            frame.t_s - tracked.first_seen_s for tracked in moving if tracked.track_id not in self._since
        ]
        lead_s = max((age_s for age_s in ages_s if age_s < IDLE_S), default=0)
        batch = self._new_batch(now - timedelta(seconds=lead_s))
        return _OpenBatch(batch, SnapshotSelector(batch.id, self._enlarge), now)

    def _add(
        self, into: _OpenBatch, frame: Frame, now: datetime, tracked_objects: Sequence[TrackedObject]
    ) -> list[BatchUpdate]:
        into.batch = replace(into.batch, ended_at=max(now, into.batch.ended_at))
        moving = [tracked for tracked in tracked_objects if not tracked.parked]
        into.snapshot = into.snapshots.consider(frame, now, moving) or into.snapshot
        any_changed = False
        for tracked in tracked_objects:
            if tracked.earlier and tracked.track_id not in into.was_parked:
                into.first_sightings += self._before_confirmation(tracked, frame, now, into.batch)
            changed = into.was_parked.get(tracked.track_id) != tracked.parked
            into.was_parked[tracked.track_id] = tracked.parked
            any_changed |= changed
            if (
                changed
                or not tracked.parked
                or iou(tracked.box, into.last_boxes[tracked.track_id]) < SAME_PLACE
            ):
                into.last_boxes[tracked.track_id] = tracked.box
                into.unsent[tracked.track_id] = self._detection(tracked, frame, now)
        if not any_changed and (now - into.updated_at).total_seconds() < UPDATE_EVERY_S - 0.01:
            return []
        into.updated_at = now
        return [into.update()]

    def _before_confirmation(
        self, tracked: TrackedObject, frame: Frame, now: datetime, batch: Batch
    ) -> list[Detection]:
        """Return a detection for each second in which a newly confirmed track was still tentative."""
        detection = self._detection(tracked, frame, now)
        earlier = (
            detection._replace(at=now - timedelta(seconds=frame.t_s - past.t_s), box=rounded(past.box))
            for past in tracked.earlier[:: round(SAMPLE_FPS * UPDATE_EVERY_S)]
        )
        return [each for each in earlier if each.at >= batch.started_at]

    def _first_seen(self, tracked: TrackedObject, frame: Frame, now: datetime) -> datetime:
        key = tracked.track_id, tracked.first_seen_s
        since = self._earlier_since.pop(key, now - timedelta(seconds=frame.t_s - tracked.first_seen_s))
        self._since[tracked.track_id] = self._earlier_since[key] = since
        if len(self._earlier_since) > REMEMBERED_TRACKS:
            del self._earlier_since[next(iter(self._earlier_since))]
        return since

    def _detection(self, tracked: TrackedObject, frame: Frame, now: datetime) -> Detection:
        since = self._since.get(tracked.track_id) or self._first_seen(tracked, frame, now)
        box, confidence = rounded(tracked.box), round(float(tracked.confidence), 3)
        return Detection(
            tracked.track_id,
            since,
            now,
            tracked.label,
            box,
            confidence,
            tracked.parked,
            tracked.species,
            tracked.appearance,
            tracked.measures,
        )
