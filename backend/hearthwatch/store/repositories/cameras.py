"""The cameras that the owner has set up, and analysed files."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from sqlalchemy import delete, exists, select, update
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.cameras import MAX_FORMER_NAMES, Camera, CameraOptions, CameraSetup
from hearthwatch.domain.errors import ConflictError, NotFoundError, about_field
from hearthwatch.domain.rule_edits import after_camera_edit, surviving
from hearthwatch.domain.zones import identified
from hearthwatch.store.db.database import acquire_write_lock
from hearthwatch.store.repositories.household import load_household, replace_entry
from hearthwatch.store.repositories.outbox import ALERTING
from hearthwatch.store.tables.core import CameraRow, EventRow, UploadRow

MAX_REMOVED = 50


async def list_cameras(session: AsyncSession) -> list[Camera]:
    """Return the owner's cameras, without removed ones and analysed files."""
    query = select(CameraRow).where(CameraRow.listed).order_by(CameraRow.id)
    rows = await session.scalars(query.execution_options(populate_existing=True))
    return [_camera(row) for row in rows]


async def list_removed_cameras(session: AsyncSession) -> list[Camera]:
    """Return the latest removed cameras and analysed files that still have events."""
    has_events = exists().where(EventRow.camera_id == CameraRow.id)
    query = select(CameraRow).where(~CameraRow.listed, has_events).order_by(CameraRow.id.desc())
    return [_camera(row) for row in await session.scalars(query.limit(MAX_REMOVED))]


async def list_event_sources(session: AsyncSession) -> list[Camera]:
    """Return the owner's cameras, and the unlisted ones that hold the events of sensors with no camera."""
    names = [each.name for each in (await load_household(session)).sensors.values() if each.camera_id is None]
    rows = await session.scalars(select(CameraRow).where(CameraRow.listed | CameraRow.name.in_(names)))
    return [_camera(row) for row in rows]


async def camera_names(session: AsyncSession) -> dict[int, str]:
    """Return the names of the listed cameras, by id."""
    rows = await session.execute(select(CameraRow.id, CameraRow.name).where(CameraRow.listed))
    return {camera_id: name for camera_id, name in rows}  # noqa: C416


async def get_camera(session: AsyncSession, camera_id: int, *, or_unlisted: bool = False) -> Camera:
    """Return a camera. Raises NotFoundError, also for an unlisted one unless `or_unlisted` is set."""
    row = await session.get(CameraRow, camera_id)
    if row is None or not (row.listed or or_unlisted):
        raise NotFoundError(f"There is no camera {camera_id}")
    return _camera(row)


async def find_camera_id(session: AsyncSession, name: str) -> int | None:
    """Return the id of the camera with this name: the listed one, or else the newest unlisted one."""
    query = select(CameraRow.id).where(CameraRow.name == name)
    return await session.scalar(query.order_by(CameraRow.listed.desc(), CameraRow.id.desc()).limit(1))


async def add_camera(session: AsyncSession, setup: CameraSetup, *, listed: bool = True) -> Camera:
    """Store a new camera. Raises ConflictError if a listed camera has its name."""
    if not listed:
        return await _insert(session, setup, listed=False)
    async with _rules_following(session):
        await _claim_name(session, setup.name, None)
        return await _insert(
            session, setup.model_copy(update={"zones": identified(setup.zones, ())}), listed=True
        )


async def save_camera(session: AsyncSession, camera: Camera) -> Camera:
    """Update a camera, and return it with its zones' ids. Raises ConflictError if its name is taken."""
    async with _rules_following(session) as before:
        await _claim_name(session, camera.name, camera.id)
        earlier = before.get(camera.id, camera)
        names = [name for name in dict.fromkeys((*camera.former_names, earlier.name)) if name != camera.name]
        camera = camera.model_copy(
            update={
                "zones": identified(camera.zones, earlier.zones),
                "former_names": tuple(names[-MAX_FORMER_NAMES:]),
            }
        )
        await session.execute(update(CameraRow).where(CameraRow.id == camera.id).values(_columns(camera)))
    return camera


async def remove_camera(session: AsyncSession, camera_id: int) -> None:
    """Unlist a camera and erase its addresses, which may hold a password. Its events stay."""
    erased = (await get_camera(session, camera_id)).model_copy(update={"url": "", "large_url": None})
    columns = _columns(erased) | {"listed": False}
    async with _rules_following(session):
        await session.execute(update(CameraRow).where(CameraRow.id == camera_id).values(columns))
    await session.execute(delete(UploadRow).where(UploadRow.camera_id == camera_id))
    listed = await camera_names(session)
    for visit_id, visit in (await load_household(session)).visits.items():
        if camera_id in visit.camera_ids:
            left = visit.model_copy(update={"camera_ids": surviving(visit.camera_ids, listed)})
            await replace_entry(session, "visit", visit_id, left)


@asynccontextmanager
async def _rules_following(session: AsyncSession) -> AsyncIterator[dict[int, Camera]]:
    """Yield the cameras by id, and afterwards adjust the alert rules to what the block did to them."""
    await acquire_write_lock(session)
    before = {camera.id: camera for camera in await list_cameras(session)}
    yield before
    after = {camera.id: camera for camera in await list_cameras(session)}
    await ALERTING.change(session, lambda alerting: after_camera_edit(alerting, before, after))


async def _insert(session: AsyncSession, setup: CameraSetup, *, listed: bool) -> Camera:
    row = CameraRow(**_columns(setup), listed=listed)
    session.add(row)
    await session.flush()
    return _camera(row)


def _camera(row: CameraRow) -> Camera:
    columns = {name: getattr(row, name) for name in Camera.model_fields.keys() - CameraOptions.model_fields}
    return Camera.model_validate((row.options or {}) | columns)


def _columns(setup: CameraSetup) -> dict[str, Any]:
    fields = setup.model_dump(mode="json")
    options = {name: fields.pop(name) for name in CameraOptions.model_fields}
    return fields | {"options": options}


async def _claim_name(session: AsyncSession, name: str, own_id: int | None) -> None:
    holder = await session.scalar(select(CameraRow.id).where(CameraRow.listed, CameraRow.name == name))
    if holder not in (None, own_id):
        with about_field("name"):
            raise ConflictError(f"There is already a camera called {name}")
