"""Keeps the database's segments in step with the folder's files, and gives ended events their clips."""

import logging
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from sqlalchemy import ColumnElement

from hearthwatch.domain.recording import Segment, Span, Stream
from hearthwatch.recording.folder import RecordingFolder, named_by, storage_errors
from hearthwatch.recording.segment_files import salvage
from hearthwatch.store.db.database import Database
from hearthwatch.store.media import clips, segments
from hearthwatch.store.media.index import index_media
from hearthwatch.store.repositories.events import append_change_log
from hearthwatch.store.tables.recording import SegmentRow
from hearthwatch.threads import in_daemon_thread

INDEX_EVERY_S = 2
MAX_NOTED = 1000  # While the database is away, further files are left to be salvaged.
AT_A_TIME = 100

log = logging.getLogger(__name__)


class SegmentIndexer:
    """Writes the rows for all of a process's recorders, which therefore never wait for the database."""

    def __init__(self, database: Database, folder: RecordingFolder, *, offers_spans: bool) -> None:
        """Without `offers_spans`, an event shows its clip only once the media store has it."""
        self._database, self._folder, self._offers_spans = database, folder, offers_spans
        self._noted: dict[Path, Segment] = {}
        self._lock = threading.Lock()
        self._unaudited: list[Path] = []

    def note(self, segment: Segment) -> None:
        """Take note of how far a segment has got. Any thread may call it."""
        path = self._folder.open_path(segment)
        with self._lock:
            if path in self._noted or len(self._noted) < MAX_NOTED:
                self._noted[path] = segment

    async def tick(self) -> None:
        """Store what has been noted or left by a crash, and link clips. Raises StorageError."""
        folder_id, salvaged = await in_daemon_thread(lambda: (self._folder.identify(), self._salvage()))
        with self._lock:
            noted = dict(self._noted)
        await self._save(folder_id, [*noted.values(), *salvaged])
        with self._lock:
            self._noted = {path: each for path, each in self._noted.items() if noted.get(path) is not each}
        await self._link(folder_id, clips.just_touched())

    async def audit(self) -> None:
        """Compare one day of one camera with its rows, as a restore or a power cut may have parted them."""
        folder_id = await in_daemon_thread(self._folder.identify)
        self._unaudited = self._unaudited or await in_daemon_thread(self._folder.day_folders)
        if not self._unaudited:
            return
        day = self._unaudited.pop(0)
        files = await in_daemon_thread(
            lambda: {path: each for path in day.iterdir() if (each := named_by(path))} if day.is_dir() else {}
        )
        if not files:
            return
        sample = next(iter(files.values()))
        midnight = sample.span.since.replace(hour=0, minute=0, second=0, microsecond=0)
        of_day = (SegmentRow.started_at >= midnight) & (SegmentRow.started_at < midnight + timedelta(days=1))
        async with self._database.read() as session:
            rows = await segments.load_segments(
                session, folder_id, SegmentRow.camera_id == sample.camera_id, of_day
            )
        lost = await in_daemon_thread(lambda: self._reconcile(files, rows))
        if lost:
            async with self._database.write(low_priority=True) as session:
                await segments.list_for_deletion(session, SegmentRow.id.in_([each.id for each in lost]))

    def _reconcile(self, files: dict[Path, Segment], rows: Sequence[Segment]) -> list[Segment]:
        """Hand files without a finished row to the salvage, and return the rows without a file."""
        with storage_errors():
            for path in files.keys() - {self._folder.final_path(row) for row in rows if row.is_finished}:
                (self._folder.path / "open").mkdir(mode=0o700, exist_ok=True)
                with suppress(FileNotFoundError):
                    path.replace(self._folder.open_path(files[path]))
            is_gone = [row for row in rows if not self._folder.find(row).exists()]
            return [row for row in is_gone if not self._folder.find(row).exists()]  # It may just have moved.

    def _salvage(self) -> list[Segment]:
        found = []
        for path in [each for each in self._folder.abandoned() if not self._is_noted_as_finished(each)][
            :AT_A_TIME
        ]:
            with storage_errors(), suppress(FileNotFoundError):
                found.append(salvage(path))
        return [each for each in found if each]

    def _is_noted_as_finished(self, path: Path) -> bool:
        return (segment := self._noted.get(path)) is not None and segment.is_finished

    async def _save(self, folder_id: str, changed: Sequence[Segment]) -> None:
        latest = list({self._folder.open_path(each): each for each in changed}.values())
        if not latest:
            return
        finished = [each for each in latest if each.is_finished]
        async with self._database.write(low_priority=True) as session:
            await segments.save_segments(session, folder_id, latest)
            if any(not each.size_bytes for each in finished):
                is_empty = (SegmentRow.size_bytes == 0) & (SegmentRow.state == segments.SegmentState.FINISHED)
                await segments.list_for_deletion(session, is_empty)
        for each in finished:
            await self._link(folder_id, clips.near(each.camera_id, each.span))
        if finished:
            await in_daemon_thread(lambda: self._folder.put_away(finished))

    async def _link(self, folder_id: str, which: ColumnElement[bool]) -> None:
        async with self._database.read() as session:
            wanted = [
                (
                    clip,
                    await segments.load_segments(
                        session, folder_id, segments.overlapping(clip.camera_id, clip.span)
                    ),
                )
                for clip in await clips.clips_wanted(session, which)
            ]
        for clip, near in wanted:
            shown = [each for each in near if each.span.overlaps(clip.span)]
            if shown and not any(_is_behind(each, clip.span) for each in near):
                await self._add_clip(folder_id, clip, shown)

    async def _add_clip(self, folder_id: str, clip: clips.Clip, shown: Sequence[Segment]) -> None:
        span = clip.span._replace(since=max(clip.span.since, shown[0].span.since))
        clip = replace(clip, span=span, newest_segment_id=max(each.id for each in shown))
        async with self._database.write(low_priority=True) as session:
            if await clips.add_clip(session, folder_id, clip):
                if self._offers_spans:
                    await index_media(session, [(clip.item, _estimated_bytes(span, shown) or 1)])
                await append_change_log(session, clip.event_id)


def _is_behind(segment: Segment, span: Span) -> bool:
    """Tell whether a segment is still being written, and has yet to reach a span's end."""
    is_growing = not segment.is_finished and datetime.now(UTC) - segment.span.until < timedelta(minutes=1)
    return is_growing and segment.span.until < span.until


def _estimated_bytes(span: Span, shown: Sequence[Segment]) -> int:
    return max(
        sum(
            round(each.size_bytes * max(each.span.within(span).length / each.span.length, 0))
            for each in shown
            if each.stream is stream
        )
        for stream in Stream
    )
