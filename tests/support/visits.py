"""Made-up tracks, recorded the way a camera records real ones."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import numpy as np

from hearthwatch.analysis.analyzer import BatchAnalyzer
from hearthwatch.cameras.batcher import BatchUpdate
from hearthwatch.cameras.snapshot_selector import EncodedImage
from hearthwatch.domain.batches import Batch, Detection, MediaItem
from hearthwatch.domain.cameras import CameraSetup
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label, TrackMeasures
from hearthwatch.domain.zones import Zone
from hearthwatch.store.repositories import cameras
from hearthwatch.video.images import encode_jpeg

NOON = datetime(2026, 1, 13, 12, tzinfo=UTC)  # A Tuesday.
NIGHT = datetime(2026, 1, 13, 2, tzinfo=UTC)
CAR = Box(0.5, 0.4, 0.9, 0.75)
RED, BLUE = (1.0, 0.0, 0.0), (0.0, 0.0, 1.0)


def standing_at(x, y=0.8):
    return Box(x - 0.05, y - 0.4, x + 0.05, y)


@dataclass
class Subject:
    seconds: float = 8
    label: Label = Label.PERSON
    way: tuple = (0.1, 0.3)
    """From where to where it walks, across the picture."""
    box: Box | None = None
    parked: bool = False
    after_s: float = 0
    appearance: tuple = ()
    confidence: float = 0.9
    species: str | None = None
    track_id: int | None = None
    since: datetime | None = None
    aspect: float = 0

    def detections(self, track_id, start):
        first = start + timedelta(seconds=self.after_s)
        for second in range(int(self.seconds) + 1):
            x = self.way[0] + (self.way[1] - self.way[0]) * second / max(self.seconds, 1)
            yield Detection(
                *(
                    self.track_id or track_id,
                    self.since or first,
                    first + timedelta(seconds=second),
                    self.label,
                ),
                *(self.box or standing_at(x), self.confidence, self.parked, self.species, self.appearance),
                TrackMeasures(aspect=self.aspect),
            )


def at_the_car(seconds=12, **more):
    """High at night, medium by day."""
    return Subject(seconds, way=(0.52, 0.52), **more), Subject(0, Label.CAR, box=CAR, parked=True)


async def add_camera(container, name="Driveway", *zones, note=""):
    """Switched off, so that no camera role tries to watch it."""
    zones = tuple(map(Zone.parse, zones))
    setup = CameraSetup(name=name, url="switched-off.mp4", enabled=False, zones=zones, note=note)
    async with container.database.write() as session:
        return await cameras.add_camera(session, setup)


def update_of(camera, at, *subjects, closed=True, batch_id=None, tampering=None, scenes=0, windows=0):
    subjects = subjects or (() if tampering else (Subject(),))
    detections = [seen for n, subject in enumerate(subjects, 1) for seen in subject.detections(n, at)]
    detections.sort(key=lambda seen: seen.at)
    batch = Batch(
        batch_id or uuid4().hex, camera.id, at, max([at, *(seen.at for seen in detections)]), tampering
    )
    boxes = tuple({seen.track_id: seen.box for seen in detections if not seen.parked}.items())
    pictures = [
        EncodedImage(
            MediaItem(batch.id, f"{kind}-{uuid4().hex[:6]}.jpg", kind, at + timedelta(seconds=n), boxes),
            encode_jpeg(
                np.random.default_rng(n).integers(0, 255, (9, 16, 3), np.uint8).repeat(20, 0).repeat(20, 1)
            ),
        )
        for n, kind in enumerate(["snapshot"] + ["scene"] * scenes + ["window"] * windows)
    ]
    return BatchUpdate(batch, detections, pictures, closed)


async def record(container, camera, at, *subjects, **options):
    """Leaves a provisional event and, unless `closed=False`, a batch in the queue. Gives the batch."""
    update = update_of(camera, at, *subjects, **options)
    await container.batch_writer().record(update)
    return update.batch


async def analysed(container, camera, at, *subjects, **options):
    """Gives the final event."""
    batch = await record(container, camera, at, *subjects, **options)
    return await BatchAnalyzer(container.analyzer_dependencies()).analyze_batch(batch.id, camera.id)
