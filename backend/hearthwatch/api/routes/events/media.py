"""An event's pictures and clip."""

import asyncio
import re
from pathlib import PurePath
from typing import Annotated

from fastapi import APIRouter, Header, Query, Response
from fastapi.responses import FileResponse

from hearthwatch.api.dependencies import ContainerDep, PathId
from hearthwatch.api.downloads import disposition
from hearthwatch.domain.errors import NotFoundError
from hearthwatch.recording.export import file_name
from hearthwatch.store.media.clips import unstored_clips
from hearthwatch.store.media.index import find_media, load_media_items
from hearthwatch.store.repositories.events import get_event
from hearthwatch.store.repositories.preferences import HOME
from hearthwatch.store.tables.core import EventRow
from hearthwatch.video.images import decode_image, encode_jpeg

# A browser asks for the rest of a clip again and again, so no reply needs to hold more than this.
_MAX_RANGE_BYTES = 4_000_000

router = APIRouter(prefix="/api/events", tags=["events"])


@router.get(
    "/{event_id}/media/{name}",
    response_class=Response,
    responses={200: {"content": {"image/jpeg": {}, "video/mp4": {}}}},
)
async def get_media(
    event_id: PathId,
    name: str,
    container: ContainerDep,
    size: Annotated[int | None, Query(ge=32, le=4096, description="The longer side of a picture.")] = None,
    wanted: Annotated[str, Header(alias="Range")] = "",
) -> Response:
    """Serves a picture or the clip of an event, as named by its `snapshot_url` and `clip_url`."""
    async with container.database.read() as session:
        event = await get_event(session, event_id)
        item, size_bytes = await find_media(session, event.batch_id, name)
        spans = await unstored_clips(session, EventRow.id == event_id) if item.kind == "clip" else []
        saved_as = file_name(event.camera, item.at, await HOME.load(session)) + PurePath(name).suffix
    headers = {"Cache-Control": "private, max-age=86400", **disposition("inline", saved_as)}
    if spans:
        return FileResponse((await container.recordings.cut_clip(spans[0])).path, 200, headers, "video/mp4")
    if item.kind != "clip":
        jpeg = await container.media.get(item.key)
        if size:
            jpeg = await asyncio.to_thread(lambda: encode_jpeg(decode_image(jpeg, name), max_side_px=size))
        return Response(jpeg, headers=headers, media_type="image/jpeg")
    headers["Accept-Ranges"] = "bytes"
    span = _span(wanted, size_bytes)
    if span is None:
        return Response(await container.media.get(item.key), headers=headers, media_type="video/mp4")
    if not span:
        return Response(status_code=416, headers={"Content-Range": f"bytes */{size_bytes}"})
    headers["Content-Range"] = f"bytes {span.start}-{span.stop - 1}/{size_bytes}"
    return Response(await container.media.get(item.key, span), 206, headers, "video/mp4")


@router.get(
    "/{event_id}/tracks/{track_id}/picture",
    response_class=Response,
    responses={200: {"content": {"image/jpeg": {}}}},
)
async def get_track_picture(event_id: PathId, track_id: PathId, container: ContainerDep) -> Response:
    """Serves a close picture of one person, animal or vehicle."""
    async with container.database.read() as session:
        crops = await load_media_items(session, (await get_event(session, event_id)).batch_id, "crop")
    for crop in crops:
        if crop.boxes[0][0] == track_id:
            return await get_media(event_id, crop.name, container, size=256)
    raise NotFoundError(f"Event {event_id} has no close picture of track {track_id}")


def _span(header: str, size_bytes: int) -> range | None:
    match = re.fullmatch(r"bytes=(\d{0,18})-(\d{0,18})", header.strip())
    if not match or not any(match.groups()):
        return None
    first, last = match.groups()
    if not first:
        return range(max(size_bytes - int(last), 0), size_bytes)
    return range(int(first), min(int(last) + 1 if last else int(first) + _MAX_RANGE_BYTES, size_bytes))
