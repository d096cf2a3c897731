"""Copies clips from the recording into the media store: those of alarms and kept events, or all."""

import asyncio
import logging
import time
from contextlib import suppress

from sqlalchemy import ColumnElement

from hearthwatch.domain.errors import HearthwatchError, MediaError, NotFoundError, StorageError
from hearthwatch.recording.library import RecordingLibrary
from hearthwatch.store.media import clips
from hearthwatch.store.media.store import MediaStore
from hearthwatch.store.repositories.events import append_change_log, change_range, changes_after
from hearthwatch.store.tables.core import EventRow
from hearthwatch.store.tables.recording import ClipRow

RETRY_S = 30
ALL_EVERY_S = 3600

log = logging.getLogger(__name__)


class ClipCopier:
    """Follows the events' change log, and stores each clip that has become worth a copy."""

    def __init__(self, library: RecordingLibrary, media: MediaStore, *, copies_all: bool) -> None:
        self._library, self._database, self._media, self._copies_all = (
            library,
            library.database,
            media,
            copies_all,
        )
        self._change = 0
        self._all_due_s = 0.0
        self.problem: str | None = None

    async def catch_up(self) -> None:
        """Store the clips that are due. Call it every second or two."""
        try:
            for clip in await self._due():
                await self._store(clip)
                self.problem = None
        except HearthwatchError as error:
            if (problem := f"A clip could not be kept. {error}") != self.problem:
                log.warning("%s", problem)
            self.problem, self._all_due_s = problem, time.monotonic() + RETRY_S

    async def _due(self) -> list[clips.Clip]:
        which: list[ColumnElement[bool]] = [] if self._copies_all else [clips.IS_PRECIOUS]
        async with self._database.read() as session:
            if time.monotonic() >= self._all_due_s:
                self._all_due_s, self.problem = time.monotonic() + ALL_EVERY_S, None
                self._change = (await change_range(session))[1]
            elif changes := await changes_after(session, self._change):
                self._change = changes[-1][0]
                which.append(EventRow.id.in_({event_id for _, event_id in changes}))
            else:
                return []
        folder_id = await self._library.read(self._library.folder.identify)
        async with self._database.read() as session:
            return await clips.unstored_clips(session, ClipRow.folder_id == folder_id, *which)

    async def _store(self, clip: clips.Clip) -> None:
        try:
            cut = await self._library.cut_clip(clip, may_take_long=True)
        except (NotFoundError, MediaError) as error:  # It must not hold up the others.
            log.warning("The clip of event %d was not copied: %s", clip.event_id, error)
            return
        size_bytes = (await asyncio.to_thread(cut.path.stat)).st_size
        await self._media.put(clip.item.key, cut.path)
        async with self._database.write(low_priority=True) as session:
            if exists := await clips.mark_stored(session, clip, size_bytes):
                await append_change_log(session, clip.event_id)
        if not exists:
            with suppress(StorageError):
                await self._media.delete([clip.item.key])
