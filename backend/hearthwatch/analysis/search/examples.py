"""What "More like this" starts from: a picture's embedding, and for a person the colours of their clothes."""

import asyncio
from dataclasses import dataclass

from sqlalchemy import select

from hearthwatch.analysis.search.look_search import Embedder
from hearthwatch.domain.errors import NotFoundError
from hearthwatch.domain.events import Event, TrackHistory
from hearthwatch.domain.looks import Embeddings
from hearthwatch.domain.tracks import Label
from hearthwatch.store.db.database import Database
from hearthwatch.store.media.index import load_media_items
from hearthwatch.store.media.store import MediaStore
from hearthwatch.store.repositories.events import event_of_batch, get_event
from hearthwatch.store.repositories.looks import get_look
from hearthwatch.store.tables.core import EventRow
from hearthwatch.video.images import cropped_round, decode_image


@dataclass(frozen=True)
class Example:
    """A picture to find more of."""

    embedding: Embeddings
    event_id: int | None = None
    is_person: bool = False
    clothes: tuple[float, ...] = ()


async def example_of_event(
    database: Database,
    media: MediaStore,
    embedder: Embedder,
    event_id: int | None,
    track_id: int | None,
    look_id: int | None,
) -> Example:
    """Take a look, or else an event's track, which by default is its largest. Raises HearthwatchError."""
    async with database.read() as session:
        batch_id, look = (None, None) if look_id is None else await get_look(session, look_id)
        event = (
            await event_of_batch(session, batch_id) if batch_id else await get_event(session, event_id or 0)
        )
        if event is None or (look and not look.embedding):
            raise NotFoundError("This picture is no longer kept")
        traces = await session.scalar(select(EventRow.traces).where(EventRow.id == event.id)) or []
    if look:
        embedding, track_id = look.vector, next(iter(look.track_ids), None)
    else:
        if track_id is None and event.snapshot_boxes:
            track_id = max(event.snapshot_boxes, key=lambda each: each[1].area)[0]
        embedding = await _embed_track(database, media, embedder, event, track_id)
    is_person = any(each.id == track_id and each.label is Label.PERSON for each in event.tracks)
    own = [
        each for each in map(TrackHistory.model_validate, traces) if is_person and each.track_id == track_id
    ]
    return Example(embedding, event.id, is_person, own[0].appearance if own else ())


async def _embed_track(
    database: Database, media: MediaStore, embedder: Embedder, event: Event, track_id: int | None
) -> Embeddings:
    async with database.read() as session:
        views = [
            each
            for each in await load_media_items(session, event.batch_id)
            if each.kind in ("snapshot", "scene")
        ]
    showing = [(box.area, view, box) for view in views for own_id, box in view.boxes if own_id == track_id]
    if not (showing or (views and track_id is None)):
        raise NotFoundError("No picture of this is kept")
    _, view, box = max(showing, key=lambda each: each[0]) if showing else (0, views[0], None)
    bgr = await asyncio.to_thread(decode_image, await media.get(view.key), view.name)
    return await embedder.embed_picture(cropped_round(bgr, box) if box else bgr)
