"""Recorded video: its overview, clips and pictures of any time, what changed in it, and exports."""

import asyncio
from datetime import UTC, datetime, timedelta
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import FileResponse, StreamingResponse
from pydantic import Field

from hearthwatch.api.dependencies import ContainerDep, PathId
from hearthwatch.api.downloads import disposition
from hearthwatch.domain.base import FrozenModel, Id
from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.errors import InputError, NotFoundError, about_field
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.home import Home
from hearthwatch.domain.recording import Span, Stream
from hearthwatch.domain.tracks import Label
from hearthwatch.domain.zones import Region
from hearthwatch.recording.changes import Changes, search_changes
from hearthwatch.recording.export import Export, file_name
from hearthwatch.recording.overview import RecordingOverview, overview
from hearthwatch.runtime.container import Container
from hearthwatch.store.repositories.batches import load_detections
from hearthwatch.store.repositories.cameras import get_camera
from hearthwatch.store.repositories.events import get_event
from hearthwatch.store.repositories.preferences import HOME
from hearthwatch.store.repositories.timeline import Moment
from hearthwatch.video.images import encode_jpeg

LONGEST_VIDEO = timedelta(hours=1)
LONGEST_SPAN = timedelta(hours=48)
MAX_EXPORTED_CAMERAS = 64

Since = Annotated[Moment, Query(alias="from", examples=["2026-01-13T02:10:00Z"])]
Until = Annotated[Moment, Query(alias="to")]

router = APIRouter(prefix="/api", tags=["recording"])


class ChangeSearch(FrozenModel):
    region: Region = Field(description="Left, top, right and bottom, from 0 to 1.")
    since: Moment = Field(alias="from")
    until: Moment = Field(alias="to")


@about_field("to")
def _span(since: datetime, until: datetime, longest: timedelta) -> Span:
    if until <= since:
        raise InputError("The end must lie after the start")
    if until - since > longest:
        advice = " An export takes longer ones" * (longest < LONGEST_SPAN)
        raise InputError(f"The span may be at most {longest // timedelta(hours=1)} h long.{advice}")
    return Span(since.astimezone(UTC), until.astimezone(UTC))


async def _camera(container: Container, camera_id: int) -> tuple[Camera, Home]:
    async with container.database.read() as session:
        return await get_camera(session, camera_id, or_unlisted=True), await HOME.load(session)


@router.get("/cameras/{camera_id}/recording")
async def get_overview(
    camera_id: PathId, since: Since, until: Until, container: ContainerDep
) -> RecordingOverview:
    """Says where a span has video, motion and events."""
    await _camera(container, camera_id)
    return await overview(container.recordings, camera_id, _span(since, until, LONGEST_SPAN))


@router.get(
    "/cameras/{camera_id}/recording.mp4",
    response_class=Response,
    responses={200: {"content": {"video/mp4": {}}}},
)
async def get_video(
    camera_id: PathId, since: Since, until: Until, container: ContainerDep, stream: Stream | None = None
) -> Response:
    """Cuts up to an hour as one MP4. A gap in it keeps its length, and says that it is one.

    `X-Started-At` is the time of its first picture. By default the large stream serves, if it has all.
    """
    camera, home = await _camera(container, camera_id)
    cut = await container.recordings.cut(camera_id, _span(since, until, LONGEST_VIDEO), stream)
    name = f"{file_name(camera.name, cut.started_at, home)}.mp4"
    headers = disposition("inline", name) | {"X-Started-At": cut.started_at.isoformat()}
    return FileResponse(cut.path, headers=headers, media_type="video/mp4")


@router.get(
    "/cameras/{camera_id}/recording.jpg",
    response_class=Response,
    responses={200: {"content": {"image/jpeg": {}}}},
)
async def get_recorded_picture(
    camera_id: PathId,
    at: Moment,
    container: ContainerDep,
    size: Annotated[int, Query(ge=32, le=4096, description="The longer side.")] = 1280,
) -> Response:
    """Serves the last key frame up to a time."""
    frame = await container.recordings.frame(camera_id, at)
    return Response(
        await asyncio.to_thread(lambda: encode_jpeg(frame.bgr(), max_side_px=size)), media_type="image/jpeg"
    )


@router.post("/cameras/{camera_id}/recording/changes")
async def find_changes(camera_id: PathId, search: ChangeSearch, container: ContainerDep) -> Changes:
    """Finds when a part of the picture changed for good. It stores nothing."""
    await _camera(container, camera_id)
    span = _span(search.since, search.until, LONGEST_SPAN)
    return await search_changes(container.recordings, camera_id, span, search.region)


@router.get("/events/{event_id}/parcel")
async def follow_parcel(event_id: PathId, container: ContainerDep) -> Changes:
    """Finds what changed afterwards where an event left something. With no change, it is still there."""
    async with container.database.read() as session:
        event = await get_event(session, event_id)
        left = [
            each
            for each in (await load_detections(session, event.batch_id)).values()
            if each.label is Label.DEPOSITED
        ]
    if not left:
        raise NotFoundError("Nothing was seen to be left in this event")
    span = Span(left[0].at, left[0].at + LONGEST_SPAN)
    return await search_changes(container.recordings, event.camera_id, span, Box(*left[0].box))


@router.get(
    "/export.zip", response_class=StreamingResponse, responses={200: {"content": {"application/zip": {}}}}
)
async def export(
    camera_id: Annotated[list[Id], Query(min_length=1, max_length=MAX_EXPORTED_CAMERAS)],
    since: Since,
    until: Until,
    container: ContainerDep,
) -> StreamingResponse:
    """Packs the cameras' video of a span, with a page of its events and gaps, and checksums."""
    found = [await _camera(container, each) for each in dict.fromkeys(camera_id)]
    packing = Export(container.recordings, container.media, found[0][1], _span(since, until, LONGEST_SPAN))
    await packing.prepare([camera for camera, _ in found])
    headers = disposition("attachment", f"{file_name('Hearthwatch', since, found[0][1])}.zip")
    return StreamingResponse(packing.chunks(), headers=headers, media_type="application/zip")
