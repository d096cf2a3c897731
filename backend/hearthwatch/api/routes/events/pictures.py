"""Finds events by what their pictures show, or by their likeness to another picture."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query, Response, UploadFile
from pydantic import Field

from hearthwatch.analysis.search.examples import Example, example_of_event
from hearthwatch.analysis.search.look_search import LookMatch
from hearthwatch.analysis.search.scope import scope_of
from hearthwatch.api.dependencies import ContainerDep, PathId
from hearthwatch.domain.base import FrozenModel, Id
from hearthwatch.domain.errors import HearthwatchError, InputError, NotFoundError
from hearthwatch.domain.events import Event
from hearthwatch.domain.frames import Image
from hearthwatch.domain.looks import Look
from hearthwatch.runtime.container import Container
from hearthwatch.store.media.index import load_media_items
from hearthwatch.store.repositories.events import event_of_batch, events_by_id
from hearthwatch.store.repositories.looks import get_look
from hearthwatch.store.repositories.timeline import EventFilter, Moment, read_search
from hearthwatch.video.images import MAX_PICTURE_BYTES, cropped_round, decode_image, encode_jpeg

MATCH_PX = 480

router = APIRouter(prefix="/api/search", tags=["events"])


class PictureMatch(FrozenModel):
    event: Event
    look_id: int
    at: datetime = Field(description="Of the frame that matched.")
    picture_url: str
    score: float = Field(description="Higher is better. It compares only within one reply.")


class PictureMatches(FrozenModel):
    items: list[PictureMatch] = Field(description="The best first, and one for each event.")
    is_guess: bool = Field(
        False, description="It goes by a person's looks and clothes, which others may share."
    )


class PictureQuery(EventFilter):
    nearest: bool = Field(False, description="Give the nearest pictures, even if none clearly fits.")


class LikeQuery(EventFilter):
    event_id: Id | None = Field(None, description="Start from this event's picture.")
    track_id: Id | None = Field(None, description="With it: from this person, animal or vehicle in it.")
    look_id: Id | None = Field(None, description="Or from an earlier match.")
    recorded_by: Id | None = Field(None, description="Or from this camera's recording,")
    recorded_at: Moment | None = Field(None, description="at this time.")


@router.get("/pictures")
async def find_pictures(wanted: Annotated[PictureQuery, Query()], container: ContainerDep) -> PictureMatches:
    """Finds what `q` describes, such as `a fox last night`. It takes the filters of `/api/events`."""
    async with container.database.read() as session:
        reading = await read_search(session, wanted.q)
        scope = await scope_of(session, wanted, reading)
    if not reading.description:
        return PictureMatches(items=[])
    found = await container.look_search.by_sentence(reading.description, scope, nearest=wanted.nearest)
    return await _shown(container, found)


@router.get("/similar")
async def find_similar(wanted: Annotated[LikeQuery, Query()], container: ContainerDep) -> PictureMatches:
    """Finds other events that look like a stored picture."""
    if wanted.recorded_by is not None and wanted.recorded_at:
        frame = await container.recordings.frame(wanted.recorded_by, wanted.recorded_at)
        example = Example(await container.image.embed_picture(await asyncio.to_thread(frame.bgr)))
    elif wanted.event_id is not None or wanted.look_id is not None:
        parts = container.database, container.media, container.image
        example = await example_of_event(*parts, wanted.event_id, wanted.track_id, wanted.look_id)
    else:
        raise InputError("Give event_id, look_id, or recorded_by with recorded_at")
    return await _like(container, example, wanted)


@router.post("/similar")
async def find_similar_to_upload(
    picture: UploadFile, wanted: Annotated[EventFilter, Query()], container: ContainerDep
) -> PictureMatches:
    """Finds events that look like a picture of your own, which is not stored."""
    data = await picture.read(MAX_PICTURE_BYTES + 1)
    bgr = await asyncio.to_thread(decode_image, data, picture.filename or "The picture")
    return await _like(container, Example(await container.image.embed_picture(bgr)), wanted)


@router.get(
    "/looks/{look_id}/picture", response_class=Response, responses={200: {"content": {"image/jpeg": {}}}}
)
async def get_look_picture(look_id: PathId, container: ContainerDep) -> Response:
    """Serves the frame that matched, or the event's nearest picture once its video is gone."""
    async with container.database.read() as session:
        batch_id, look = await get_look(session, look_id)
    bgr = await _frame_of(container, batch_id, look)
    shown = bgr if look.region.area >= 1 else cropped_round(bgr, look.region, margin=1.3)
    jpeg = await asyncio.to_thread(encode_jpeg, shown, max_side_px=MATCH_PX)
    return Response(jpeg, headers={"Cache-Control": "private, max-age=3600"}, media_type="image/jpeg")


async def _frame_of(container: Container, batch_id: str, look: Look) -> Image:
    async with container.database.read() as session:
        event, items = await event_of_batch(session, batch_id), await load_media_items(session, batch_id)
    views = [each for each in items if each.kind in ("snapshot", "scene")]
    nearest = min(views, key=lambda each: abs(each.at - look.at), default=None)
    if event and not (nearest and nearest.at == look.at):
        with suppress(HearthwatchError):
            return await asyncio.to_thread(
                (await container.recordings.frame(event.camera_id, look.at, exact=True)).bgr
            )
    if nearest is None:
        raise NotFoundError("This picture is no longer kept")
    return await asyncio.to_thread(decode_image, await container.media.get(nearest.key), nearest.name)


async def _like(container: Container, example: Example, wanted: EventFilter) -> PictureMatches:
    async with container.database.read() as session:
        scope = await scope_of(
            session, wanted, await read_search(session, wanted.q), but_event=example.event_id
        )
    found = await container.look_search.by_picture(example.embedding, scope, example.clothes)
    return await _shown(container, found, is_guess=example.is_person)


async def _shown(
    container: Container, found: Sequence[LookMatch], *, is_guess: bool = False
) -> PictureMatches:
    async with container.database.read() as session:
        events = {each.id: each for each in await events_by_id(session, [each.event_id for each in found])}
    items = [
        PictureMatch(
            event=events[each.event_id],
            look_id=each.look_id,
            at=each.at,
            picture_url=f"/api/search/looks/{each.look_id}/picture",
            score=each.score,
        )
        for each in found
        if each.event_id in events
    ]
    return PictureMatches(items=items, is_guess=is_guess)
