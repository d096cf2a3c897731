"""What is kept, and for how long."""

import asyncio

from fastapi import APIRouter
from pydantic import Field

from hearthwatch.api.dependencies import ContainerDep
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.errors import StorageError
from hearthwatch.domain.recording import Stream
from hearthwatch.domain.retention import Retention
from hearthwatch.recording.library import RecordingLibrary
from hearthwatch.store.maintenance.retention import RETENTION, media_bytes
from hearthwatch.store.media.disk_space import DiskUsage
from hearthwatch.store.media.segments import bytes_per_day, recorded_bytes

router = APIRouter(prefix="/api", tags=["system"])


class RecordingUse(FrozenModel):
    used_bytes: int
    room_bytes: int = Field(description="How much it may take up in all, by its disk and by the limit.")
    bytes_per_day: dict[int, dict[Stream, int]] = Field(
        description="As measured, for each camera and stream."
    )


class Storage(FrozenModel):
    media_bytes: int
    media_in_bucket: bool
    free_bytes: int
    total_bytes: int
    retention: Retention
    recording: RecordingUse | None = Field(description="Null while its folder cannot be used.")


@router.get("/storage")
async def get_storage(container: ContainerDep) -> Storage:
    disk = await asyncio.to_thread(DiskUsage.at, container.settings.data_dir)
    recording = await _recording_use(container.recordings)
    async with container.database.read() as session:
        return Storage(
            media_bytes=await media_bytes(session),
            media_in_bucket=container.settings.media_bucket is not None,
            free_bytes=disk.free_bytes,
            total_bytes=disk.total_bytes,
            retention=await RETENTION.load(session),
            recording=recording,
        )


async def _recording_use(library: RecordingLibrary) -> RecordingUse | None:
    try:
        folder_id, disk = await library.read(lambda: (library.folder.identify(), library.folder.usage()))
    except StorageError:
        return None
    async with library.database.read() as session:
        used, rates = await recorded_bytes(session, folder_id), await bytes_per_day(session, folder_id)
        limit_gb = (await RETENTION.load(session)).recording_gb
    room = max(used + disk.room_for_recording_bytes, 0)
    return RecordingUse(
        used_bytes=used,
        room_bytes=min(room, round(limit_gb * 1e9)) if limit_gb else room,
        bytes_per_day=rates,
    )


@router.patch("/retention")
async def change_retention(change: Retention, container: ContainerDep) -> Retention:
    """Changes only the fields that are sent. It takes effect within ten minutes."""
    async with container.database.write() as session:
        return await RETENTION.change(session, lambda old: old.changed(change))
