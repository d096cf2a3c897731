"""Live video of any number of cameras in one reply, since a browser has only six connections to a server."""

import time
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import StreamingResponse

from hearthwatch.api.dependencies import ServiceDep
from hearthwatch.api.security.middleware import is_unchanged
from hearthwatch.cameras.live_view import live_message
from hearthwatch.coordination.live_feed import WANTED_S, LiveChannel
from hearthwatch.domain.base import Id
from hearthwatch.domain.errors import StorageError
from hearthwatch.runtime.service import Service
from hearthwatch.store.repositories.cameras import get_camera

MAX_CAMERAS = 64
AUTHENTICATE_EVERY_S = 10
BINARY = "application/octet-stream"

router = APIRouter(prefix="/api", tags=["cameras"])


@router.get("/live", response_class=StreamingResponse, responses={200: {"content": {BINARY: {}}}})
async def watch_live(
    request: Request,
    service: ServiceDep,
    camera: Annotated[list[Id], Query(min_length=1, max_length=MAX_CAMERAS)],
    large: bool = False,
) -> StreamingResponse:
    """The cameras' own packets as fragmented MP4, with the boxes of what is seen. The page plays this.

    The reply does not end. Each message is two sizes of four bytes, a JSON object, and the video.
    """
    async with service.container.database.read() as session:
        channels = [
            LiveChannel((await get_camera(session, each)).id, large) for each in dict.fromkeys(camera)
        ]
    await service.container.live_feed.want(channels)
    headers = {"X-Accel-Buffering": "no"}  # nginx would hold the video back.
    return StreamingResponse(_messages(request, service, channels), headers=headers, media_type=BINARY)


async def _messages(request: Request, service: Service, channels: list[LiveChannel]) -> AsyncIterator[bytes]:
    feed, positions = service.container.live_feed, dict.fromkeys(channels, b"0")
    wanted_at = authenticated_at = time.monotonic()
    with suppress(StorageError):  # The browser connects again.
        while not service.ending.is_set():
            yield b"".join(await feed.read(positions)) or live_message({})
            now = time.monotonic()
            if now - wanted_at > WANTED_S / 3:
                await feed.want(channels)
                wanted_at = now
            if now - authenticated_at > AUTHENTICATE_EVERY_S:
                if not await is_unchanged(request, service.container):
                    return
                authenticated_at = now
