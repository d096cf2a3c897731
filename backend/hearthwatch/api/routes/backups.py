"""Backups: making, downloading, deleting and restoring them."""

import asyncio
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Request, UploadFile
from fastapi.responses import FileResponse
from pydantic import Field

from hearthwatch.api.dependencies import CallerDep, ServiceDep
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.errors import NotFoundError
from hearthwatch.runtime.backups import BackupFile
from hearthwatch.store.maintenance.backup import BackupStats
from hearthwatch.store.repositories.access.credentials import export_session

router = APIRouter(prefix="/api/backups", tags=["system"])


class NewBackup(FrozenModel):
    with_media: bool = Field(True, description="With pictures and clips.")


async def _file(name: str, service: ServiceDep) -> Path:
    if not any(file.name == name for file in await asyncio.to_thread(service.backups.files)):
        raise NotFoundError("There is no such backup")
    return service.backups.folder / name


FileDep = Annotated[Path, Depends(_file)]


@router.get("")
async def list_backups(service: ServiceDep) -> list[BackupFile]:
    return await asyncio.to_thread(service.backups.files)


@router.post("", status_code=201)
async def make_backup(new: NewBackup, service: ServiceDep) -> list[BackupFile]:
    """Makes a backup in the data folder. The reply comes when it is complete, with the new one first."""
    await service.backups.make(with_media=new.with_media)
    return await list_backups(service)


@router.post("/restore")
async def restore_backup(
    file: UploadFile, caller: CallerDep, service: ServiceDep, with_tokens: bool = False
) -> BackupStats:
    """Replaces all data and the password. It is refused while there is a real camera.

    Every other browser is signed out. The backup's tokens work again only `with_tokens`, since they may have
    been revoked after it was made.
    """
    async with service.container.database.read() as session:
        own = await export_session(session, caller.credential_id)
    stats = await service.backups.restore(file.file, file.filename or "The file", with_tokens=with_tokens)
    if own:  # The backup may have no password to sign in with.
        async with service.container.database.write() as session:
            session.add(own)
    return stats


@router.get("/{name}", response_class=FileResponse, responses={200: {"content": {"application/zip": {}}}})
async def download_backup(file: FileDep, request: Request) -> FileResponse:
    if request.state.caller.read_only:
        raise HTTPException(403, "A backup holds the cameras' passwords, so it needs full access")
    return FileResponse(file, filename=file.name, media_type="application/zip")


@router.delete("/{name}", status_code=204)
async def delete_backup(file: FileDep) -> None:
    await asyncio.to_thread(file.unlink, missing_ok=True)
