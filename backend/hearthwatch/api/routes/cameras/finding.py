"""Finds cameras on the network and the addresses of their streams, only when the owner asks."""

import asyncio

from fastapi import APIRouter, Request
from pydantic import Field

from hearthwatch.api.dependencies import ContainerDep
from hearthwatch.devices.discovery import DiscoveredCamera, discover
from hearthwatch.devices.stream_finder import FoundStreams, StreamFinder
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.errors import LoginError, about_field
from hearthwatch.domain.text import Note, Secret
from hearthwatch.store.repositories.cameras import list_cameras
from hearthwatch.video.urls import host_name_of, is_existing_path

router = APIRouter(prefix="/api/cameras", tags=["cameras"])


class DiscoveredView(DiscoveredCamera):
    added: bool = Field(description="One of the owner's cameras is at this host.")


class DeviceLogin(FrozenModel):
    url: Note = Field(repr=False, description="A host such as 192.0.2.10, perhaps with its port and a path.")
    user: Note = ""
    password: Secret = Field("", repr=False)


@router.post("/discover")
async def discover_cameras(container: ContainerDep) -> list[DiscoveredView]:
    """Asks this machine's networks for ONVIF cameras, which takes 3 s. It sends no login."""
    found = await discover()
    async with container.database.read() as session:
        hosts = {host_name_of(camera.url) for camera in await list_cameras(session)}
    return [DiscoveredView(**dict(camera), added=camera.host in hosts) for camera in found]


@router.post("/streams")
async def find_streams(login: DeviceLogin, request: Request, container: ContainerDep) -> list[FoundStreams]:
    """Finds the streams of a camera, or of each channel of a recorder. Add the login to their addresses.

    A name such as `gate` may be a host or a folder. If the media root holds it, it comes back as it is.
    """
    if await asyncio.to_thread(is_existing_path, login.url, container.settings.media_root):
        return [FoundStreams(url=login.url.strip())]
    finder: StreamFinder = request.app.state.stream_finder
    with about_field("password", LoginError):
        return await finder.find(login.url, login.user, login.password)
