"""Cameras: their set-up and zones, their pictures, and what they have learnt."""

import asyncio
from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, Body, Response
from pydantic import Field

from hearthwatch.api.dependencies import CallerDep, ContainerDep, PathId, ServiceDep
from hearthwatch.api.edits import Was, require_unchanged
from hearthwatch.api.url_secrets import unmasked
from hearthwatch.context import baseline, feedback
from hearthwatch.domain.base import FrozenModel, Id
from hearthwatch.domain.cameras import MAX_ZONES, Camera, CameraOptions, CameraSetup, CameraStatus, Mounting
from hearthwatch.domain.errors import InputError, LoginError, NotFoundError, about_field
from hearthwatch.domain.text import Name, Note
from hearthwatch.domain.tracks import Label, ObjectLabel
from hearthwatch.domain.zones import Zone
from hearthwatch.perception.mounting_hints import suggest_mounting
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.health.checks import all_reports
from hearthwatch.runtime.service import Service
from hearthwatch.scoring.history_rules import false_alarm_discount
from hearthwatch.store.db.database import acquire_write_lock
from hearthwatch.store.repositories import cameras
from hearthwatch.store.repositories.preferences import HOME
from hearthwatch.threads import in_daemon_thread
from hearthwatch.video.factory import preview
from hearthwatch.video.images import encode_jpeg
from hearthwatch.video.urls import check_address, host_name_of, masked, parse_network_address

PICTURE_TIMEOUT_S = 4
JPEG: dict[int | str, dict[str, object]] = {200: {"content": {"image/jpeg": {}}}}

router = APIRouter(prefix="/api/cameras", tags=["cameras"])


class CameraView(Camera):
    """A camera with its status. The addresses have their passwords masked."""

    status: CameraStatus | None = Field(None, description="None while no process watches it.")


class CameraChange(CameraOptions):
    name: Name | None = None
    url: Note | None = Field(None, repr=False)
    loop: bool | None = None
    enabled: bool | None = None
    note: Note | None = None
    zones: tuple[Zone, ...] | None = Field(None, max_length=MAX_ZONES)
    was: Was = {}


class Address(Mounting):
    url: Note = Field(repr=False)
    camera_id: Id | None = Field(None, description="The camera whose secrets fill in a masked address.")


class Dismissed(FrozenModel):
    code: str
    false_alarms: int
    lowers_by: int


async def _views(service: Service, found: list[Camera]) -> list[CameraView]:
    reports, _ = await all_reports(service.container, service.report())
    statuses = {camera_id: status for report in reports for camera_id, status in report.cameras.items()}
    return [CameraView(**dict(camera) | _masked(camera), status=statuses.get(camera.id)) for camera in found]


def _masked(camera: Camera) -> dict[str, str | None]:
    return {"url": masked(camera.url), "large_url": masked(camera.large_url) if camera.large_url else None}


def _without_settings(view: CameraView) -> CameraView:
    status = view.status and view.status.model_copy(update={"problem": None})  # It may name the address.
    return CameraView(id=view.id, name=view.name, url="", enabled=view.enabled, status=status)


@about_field("large_url")
def _check_large_stream(camera: CameraSetup) -> None:
    if camera.large_url:
        parse_network_address(camera.large_url)
        if host_name_of(camera.url) is None:
            raise InputError("Only a camera on the network can have a large stream, not a file or folder")


async def _check(url: str, container: Container) -> None:
    with about_field("url"):
        await asyncio.to_thread(check_address, url, container.settings.media_root)


@router.get("")
async def list_cameras(service: ServiceDep, caller: CallerDep) -> list[CameraView]:
    async with service.container.database.read() as session:
        found = await cameras.list_cameras(session)
    views = await _views(service, [camera for camera in found if caller.sees(camera.id)])
    return [_without_settings(view) for view in views] if caller.is_sitter else views


@router.post("", status_code=201)
async def add_camera(setup: CameraSetup, service: ServiceDep) -> CameraView:
    await _check(setup.url, service.container)
    _check_large_stream(setup)
    async with service.container.database.write() as session:
        camera = await cameras.add_camera(session, setup)
    return (await _views(service, [camera]))[0]


@router.post("/preview", response_class=Response, responses=JPEG)
async def preview_address(address: Address, container: ContainerDep) -> Response:
    """Fetches one picture from an address, or says why there is none.

    If it looks turned or squeezed, the headers `X-Suggested-Rotate` and `X-Suggested-Aspect` give the cure.
    """
    url, media_root = address.url, container.settings.media_root
    if address.camera_id is not None:
        async with container.database.read() as session:
            camera = await cameras.get_camera(session, address.camera_id)
        url = unmasked(url, [camera.url, camera.large_url])
    with about_field("password", LoginError):
        bgr = await in_daemon_thread(lambda: preview(url, media_root=media_root, mounting=address))
    suggested = await asyncio.to_thread(suggest_mounting, container.perception.loaded, [bgr], address)
    headers = {
        f"X-Suggested-{name.title()}": str(value)
        for name, value in suggested
        if value != getattr(address, name)
    }
    jpeg = await asyncio.to_thread(encode_jpeg, bgr, max_side_px=1280)
    return Response(jpeg, headers=headers, media_type="image/jpeg")


@router.get("/{camera_id}")
async def get_camera(camera_id: PathId, service: ServiceDep) -> CameraView:
    async with service.container.database.read() as session:
        camera = await cameras.get_camera(session, camera_id)
    return (await _views(service, [camera]))[0]


@router.patch("/{camera_id}")
async def change_camera(camera_id: PathId, change: CameraChange, service: ServiceDep) -> CameraView:
    """Changes the fields that are sent. In an address, `***` keeps that secret while the host is the same.

    A new `rotate` turns the zones and spots along, unless they are sent too.
    """
    changes = {
        name: value
        for name, value in change.given.items()
        if value is not None or name in CameraOptions.model_fields
    }
    async with service.container.database.read() as session:
        camera = await cameras.get_camera(session, camera_id)
    for name, other in (("url", camera.large_url), ("large_url", camera.url)):
        if changes.get(name):
            with about_field(name):
                changes[name] = unmasked(changes[name], [getattr(camera, name), other])
    if changes.get("url", camera.url) != camera.url:
        await _check(changes["url"], service.container)  # A network share may hang, so no lock is held.
    async with service.container.database.write() as session:
        await acquire_write_lock(session)
        camera = await cameras.get_camera(session, camera_id)
        require_unchanged(camera.model_copy(update=_masked(camera)), changes.pop("was", {}))
        camera = camera.rotated_to(changes.get("rotate", camera.rotate)).model_copy(update=changes)
        _check_large_stream(camera)
        camera = await cameras.save_camera(session, camera)
    return (await _views(service, [camera]))[0]


@router.delete("/{camera_id}", status_code=204)
async def remove_camera(camera_id: PathId, container: ContainerDep) -> None:
    """Removes the camera. Its events stay."""
    async with container.database.write() as session:
        await cameras.remove_camera(session, camera_id)


@router.get("/{camera_id}/zones")
async def get_zones(camera_id: PathId, service: ServiceDep) -> tuple[Zone, ...]:
    return (await get_camera(camera_id, service)).zones


@router.put("/{camera_id}/zones")
async def set_zones(
    camera_id: PathId, zones: Annotated[list[Zone], Body(max_length=MAX_ZONES)], service: ServiceDep
) -> tuple[Zone, ...]:
    """Replaces the zones. One without an `id` is known again by its name, its corners or its place."""
    return (await change_camera(camera_id, CameraChange(zones=tuple(zones)), service)).zones


async def live_picture(container: Container, camera_id: int) -> bytes:
    """Wait a few seconds for a camera's live image. Raises NotFoundError if none comes."""
    async with container.database.read() as session:
        camera = await cameras.get_camera(session, camera_id)
        mode = (await HOME.load(session)).mode_now(datetime.now(UTC))
    if mode in camera.off_in:
        raise NotFoundError(f"{camera.name} is off in the mode {mode}")
    for _ in range(PICTURE_TIMEOUT_S * 10):
        if jpeg := await container.cluster_state.picture(camera_id):
            return jpeg
        if not camera.enabled:
            raise NotFoundError(f"{camera.name} is switched off")
        await asyncio.sleep(0.1)
    raise NotFoundError(f"{camera.name} has no picture at the moment")


@router.get("/{camera_id}/picture", response_class=Response, responses=JPEG)
async def get_picture(camera_id: PathId, container: ContainerDep) -> Response:
    """What the camera sees now. While it is asked for, there is a new one every second."""
    return Response(await live_picture(container, camera_id), media_type="image/jpeg")


@router.get("/{camera_id}/baseline")
async def get_baseline(
    camera_id: PathId, container: ContainerDep, label: ObjectLabel = Label.PERSON
) -> list[list[float | None]]:
    """Usual events an hour, for 7 days from Monday by 24 local hours. Null where too little has been seen."""
    async with container.database.read() as session:
        await cameras.get_camera(session, camera_id)
        return await baseline.week(session, camera_id, label, datetime.now(UTC))


@router.get("/{camera_id}/false-alarms")
async def get_false_alarms(camera_id: PathId, container: ContainerDep) -> list[Dismissed]:
    async with container.database.read() as session:
        await cameras.get_camera(session, camera_id)
        counts = await feedback.false_alarms(session, camera_id, datetime.now(UTC))
    return [
        Dismissed(code=code, false_alarms=count, lowers_by=false_alarm_discount(count))
        for code, count in counts.items()
    ]


@router.delete("/{camera_id}/false-alarms", status_code=204)
async def reset_false_alarms(camera_id: PathId, container: ContainerDep, code: str | None = None) -> None:
    """Earlier false alarms, of one kind or of all, stop lowering this camera's scores."""
    async with container.database.write() as session:
        await cameras.get_camera(session, camera_id)
        await feedback.forget_false_alarms(session, camera_id, code)
