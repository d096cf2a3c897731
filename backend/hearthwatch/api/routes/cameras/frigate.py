"""The link to a Frigate server, and the import of its cameras."""

from typing import Annotated

from fastapi import APIRouter, Body
from pydantic import Field

from hearthwatch.api.dependencies import ContainerDep
from hearthwatch.api.routes.cameras.finding import DeviceLogin
from hearthwatch.devices.frigate import possible_addresses, read_cameras
from hearthwatch.devices.restreams import check_restreams
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.cameras import FrigateLink
from hearthwatch.domain.errors import ConflictError
from hearthwatch.domain.text import Note, Secret
from hearthwatch.store.db.database import acquire_write_lock
from hearthwatch.store.repositories import cameras
from hearthwatch.store.repositories.preferences import FRIGATE

router = APIRouter(prefix="/api/frigate", tags=["cameras"])


class FrigateView(FrozenModel):
    url: str = Field(description="Empty while there is no link.")
    user: str
    write_descriptions: bool
    switched_off: list[int] = Field(description="The cameras that are off here because they are off there.")


class FrigateLogin(DeviceLogin):
    write_descriptions: bool = Field(True, description="Write scores into the descriptions of its events.")
    restream_user: Note = Field("", description="The login of its restreams, if Frigate's API hides it.")
    restream_password: Secret = Field("", repr=False)


class FrigateImport(FrozenModel):
    added: list[int] = Field(description="The ids of the new cameras.")
    notes: list[str] = Field(description="What was left out or does not work, and why.")


def _view(link: FrigateLink) -> FrigateView:
    off = [camera_id for camera_id, is_held_off in link.off_in_frigate.items() if is_held_off]
    return FrigateView(
        url=link.url, user=link.user, write_descriptions=link.write_descriptions, switched_off=off
    )


@router.get("")
async def get_frigate(container: ContainerDep) -> FrigateView:
    async with container.database.read() as session:
        return _view(await FRIGATE.load(session))


@router.put("")
async def import_frigate(login: FrigateLogin, container: ContainerDep) -> FrigateImport:
    """Keeps the link, and adds Frigate's cameras with their zones. Those added before stay as they are.

    If none of the new cameras sends video, nothing is stored, and the error says why.
    """
    restream_login = (login.restream_user, login.restream_password) if login.restream_user else None
    address, found = await read_cameras(
        possible_addresses(login.url, login.user, login.password), restream_login
    )
    async with container.database.read() as session:
        imported = {camera.frigate_camera for camera in await cameras.list_cameras(session)}
    faults = await check_restreams([each for each in found.cameras if each.frigate_camera not in imported])
    added, notes = [], list(found.notes)
    async with container.database.write() as session:
        await acquire_write_lock(session)
        off = dict((await FRIGATE.load(session)).off_in_frigate)
        imported = {camera.frigate_camera for camera in await cameras.list_cameras(session)}
        for setup in (each for each in found.cameras if each.frigate_camera not in imported):
            try:
                camera = await cameras.add_camera(session, setup)
            except ConflictError as error:
                notes.append(f"{error}, so Frigate's was left out. Rename that one, and import again.")
                continue
            added.append(camera.id)
            if not camera.enabled:
                off[camera.id] = True
            if fault := faults.get(setup.frigate_camera):
                notes.append(f"{camera.name} was added, but {fault}.")
        link = FrigateLink(
            url=address.without_login,
            user=address.user or "",
            password=address.password,
            write_descriptions=login.write_descriptions,
            off_in_frigate=off,
        )
        await FRIGATE.change(session, lambda _: link)
    return FrigateImport(added=added, notes=notes)


@router.patch("")
async def change_frigate(
    write_descriptions: Annotated[bool, Body(embed=True)], container: ContainerDep
) -> FrigateView:
    async with container.database.write() as session:
        change = {"write_descriptions": write_descriptions}
        return _view(await FRIGATE.change(session, lambda old: old.model_copy(update=change)))


@router.delete("", status_code=204)
async def forget_frigate(container: ContainerDep) -> None:
    """Erases the address and the login. The cameras stay."""
    async with container.database.write() as session:
        await FRIGATE.change(session, lambda _: FrigateLink())
