"""Embeds each event's snapshot in the background, so that the search finds old events, and whole views."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

from sqlalchemy import ColumnElement, exists, select
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.analysis.search.look_search import Embedder
from hearthwatch.domain.batches import MediaItem
from hearthwatch.domain.errors import MediaError, ModelError, NotFoundError
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.looks import Look, packed
from hearthwatch.store.db.database import Database
from hearthwatch.store.media.index import as_item
from hearthwatch.store.media.store import MediaStore
from hearthwatch.store.repositories.looks import add_looks
from hearthwatch.store.tables.core import BatchRow, EventRow, MediaRow
from hearthwatch.store.tables.looks import LookRow
from hearthwatch.video.images import cropped_round, decode_image

WORK_FOR_S = 5.0
EVENTS_PER_STEP = 500
RECHECKED = 200  # So many of the newest events may still have been provisional at the last pass.
MAX_SUBJECTS = 2

_WHOLE = Box(0, 0, 1, 1)
_IS_DONE = exists().where(LookRow.batch_id == EventRow.batch_id, LookRow.picture.is_not(None))


class PictureBackfill:
    """Goes through the events from the newest down, and afterwards through those that have come since."""

    def __init__(self, database: Database, media: MediaStore, embedder: Embedder) -> None:
        self._database, self._media, self._embedder = database, media, embedder
        self._floor = self._ceiling = self._below = 0

    async def work(self, is_busy: Callable[[], bool] = lambda: False) -> bool:
        """Work for a few seconds, but not while the cameras need the model. Return whether all is done."""
        until_s = time.monotonic() + WORK_FOR_S
        if self._below <= self._floor:
            async with self._database.read() as session:
                newest = await session.scalar(select(EventRow.id).order_by(EventRow.id.desc()).limit(1)) or 0
            self._floor, self._ceiling, self._below = (
                max(min(self._ceiling, newest) - RECHECKED, 0),
                newest,
                newest,
            )
        while self._below > self._floor and time.monotonic() < until_s:
            lowest = max(self._below - EVENTS_PER_STEP, self._floor)
            async with self._database.read() as session:
                waiting = await _waiting(session, EventRow.id.between(lowest + 1, self._below))
            for snapshot, has_looks in waiting:
                if is_busy() or time.monotonic() > until_s:
                    return False
                try:
                    await self._embed(snapshot, has_looks)
                except ModelError:  # Health names it.
                    return False
            self._below = lowest
        return self._below <= self._floor

    async def _embed(self, snapshot: MediaItem, has_looks: bool) -> None:
        looks = []
        with suppress(NotFoundError, MediaError):
            bgr = await asyncio.to_thread(decode_image, await self._media.get(snapshot.key), snapshot.name)
            subjects = (
                [] if has_looks else sorted(snapshot.boxes, key=lambda each: -each[1].area)[:MAX_SUBJECTS]
            )
            views = [
                (_WHOLE, (), bgr),
                *((box, (track_id,), cropped_round(bgr, box)) for track_id, box in subjects),
            ]
            for region, track_ids, picture in views:
                embedding = packed(await self._embedder.embed_picture(picture))
                looks.append(Look(snapshot.at, region, track_ids, {}, embedding))
        async with self._database.write(low_priority=True) as session:
            if await session.get(BatchRow, snapshot.batch_id):  # An empty look marks a picture that is gone.
                await add_looks(
                    session, snapshot.batch_id, looks or [Look(snapshot.at, _WHOLE, (), {})], snapshot.name
                )


async def _waiting(session: AsyncSession, which: ColumnElement[bool]) -> list[tuple[MediaItem, bool]]:
    has_looks = exists().where(LookRow.batch_id == EventRow.batch_id)
    query = select(MediaRow, has_looks).join(EventRow, EventRow.batch_id == MediaRow.batch_id)
    query = query.where(which, MediaRow.kind == "snapshot", EventRow.status == "final", ~_IS_DONE)
    return [(as_item(row), has) for row, has in await session.execute(query.order_by(EventRow.id.desc()))]
