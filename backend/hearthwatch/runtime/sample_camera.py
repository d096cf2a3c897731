"""A sample camera, so that the first run has something to show."""

import asyncio
import logging
import shutil
from pathlib import Path

from sqlalchemy import select

from hearthwatch.analysis.window_inspector import SAMPLE_URL
from hearthwatch.domain.cameras import CameraSetup
from hearthwatch.domain.errors import HearthwatchError
from hearthwatch.domain.zones import Zone, ZoneKind
from hearthwatch.models.catalogue import ModelCache, default_folder, ensure_sample
from hearthwatch.runtime.container import Container
from hearthwatch.store.repositories.cameras import add_camera, list_cameras
from hearthwatch.store.tables.core import CameraRow

SAMPLE = CameraSetup(
    name="Sample camera",
    url=SAMPLE_URL,
    loop=True,
    note="A recording of a public road on a campus (PETS 2009).",
    zones=(Zone(name="Campus road", kind=ZoneKind.PUBLIC),),
)

log = logging.getLogger(__name__)


async def add_sample_camera(container: Container) -> None:
    """Add the sample camera if there has never been a camera, and keep its video in the media root."""
    async with container.database.read() as session:
        is_first = not await session.scalar(select(CameraRow.id).limit(1))
        is_there = any(camera.url == SAMPLE.url for camera in await list_cameras(session))
    if not is_first and not is_there:
        return
    try:
        await asyncio.to_thread(_put_into, container.settings.media_root)
    except (HearthwatchError, OSError) as error:
        log.warning("There is no sample camera: %s", error)
        return
    if is_first:
        async with container.database.write() as session:
            await add_camera(session, SAMPLE)


def _put_into(media_root: Path) -> None:
    media_root.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not (media_root / SAMPLE.url).exists():
        shutil.copyfile(ensure_sample(ModelCache(default_folder())), media_root / SAMPLE.url)
