"""Loads all that an analysis needs from the database, in one short session."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from hearthwatch.context.loader import BatchContext, ContextSource, as_at_the_time, load_context, main_label
from hearthwatch.context.scene import Enrichment, Scene
from hearthwatch.domain.batches import Batch, BatchState, Detection, MediaItem
from hearthwatch.domain.errors import NotFoundError
from hearthwatch.domain.events import Circumstances, Event
from hearthwatch.domain.looks import Look
from hearthwatch.domain.vision import WindowResult
from hearthwatch.store.db.database import Database, acquire_write_lock
from hearthwatch.store.media.index import load_media_items
from hearthwatch.store.repositories import batches
from hearthwatch.store.repositories.cameras import camera_names, get_camera
from hearthwatch.store.repositories.events import event_of_batch, load_circumstances
from hearthwatch.store.repositories.household import Face, load_faces
from hearthwatch.store.repositories.looks import load_looks
from hearthwatch.store.repositories.windows import load_results


@dataclass(frozen=True)
class AnalysisInput:
    """A batch with its detections, media and context, detached from the database."""

    stored: batches.StoredBatch
    event: Event | None
    detections: Mapping[int, Detection]
    context: BatchContext
    media: Sequence[MediaItem]
    faces: Mapping[int, list[Face]]
    camera_names: Mapping[int, str]
    windows: Sequence[WindowResult]
    looks: Sequence[Look]
    circumstances: Circumstances | None
    """Those under which its event became final, if it is and they are known."""

    @property
    def final_event(self) -> Event | None:
        """The batch's event, if an earlier analysis has made it final."""
        return self.event if self.event and self.event.status == "final" else None

    def scene(
        self, enrichment: Enrichment | None = None, windows: Sequence[WindowResult] | None = None
    ) -> Scene:
        """Interpret the batch, with these window results or else with the stored ones."""
        results = self.windows if windows is None else windows
        return Scene(
            self.stored.batch, self.detections.values(), self.context, enrichment, results, self.looks
        )


async def load_input(
    database: Database,
    batch_id: str,
    camera_id: int,
    detection_ids: Sequence[int],
    off: Collection[ContextSource],
) -> AnalysisInput:
    """Load a batch. If the id is new, first create the batch from the given stored detections."""
    async with database.read() as session:
        if stored := await batches.find_batch(session, batch_id):
            if stored.batch.camera_id != camera_id:
                raise NotFoundError(f"The batch {batch_id} is not from camera {camera_id}")
            detections = await batches.load_detections(session, batch_id, detection_ids)
            context = await load_context(session, stored.batch, main_label(detections.values()), off)
            event, then = await event_of_batch(session, batch_id), None
            if event and event.status == "final":
                then = await load_circumstances(session, event.id)
                context = as_at_the_time(context, event, then)
            with_faces = context.home.faces_enabled and context.household.members
            return AnalysisInput(
                stored=stored,
                event=event,
                detections=detections,
                context=context,
                media=await load_media_items(session, batch_id),
                faces=await load_faces(session) if with_faces else {},
                camera_names=await camera_names(session),
                windows=await load_results(session, batch_id),
                looks=await load_looks(session, batch_id),
                circumstances=then,
            )
    await _create_batch(database, batch_id, camera_id, detection_ids)
    return await load_input(database, batch_id, camera_id, detection_ids, off)


async def _create_batch(
    database: Database, batch_id: str, camera_id: int, detection_ids: Sequence[int]
) -> None:
    """Store a closed batch that spans the given detections, under an id that the caller chose."""
    async with database.write() as session:
        await acquire_write_lock(session)
        await get_camera(session, camera_id, or_unlisted=True)
        times = [
            detection.at
            for detection in (await batches.load_detections(session, batch_id, detection_ids)).values()
        ]
        if not times:
            raise NotFoundError(f"There is no batch {batch_id}, and none of its detections")
        if await batches.find_batch(session, batch_id) is None:
            await batches.save_batch(
                session, Batch(batch_id, camera_id, times[0], times[-1]), BatchState.CLOSED
            )
