"""Deletes recorded video by age and by size: quiet hours first, and alarms last."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from sqlalchemy import ColumnElement
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.recording import Segment
from hearthwatch.domain.retention import Retention
from hearthwatch.domain.risk import Level
from hearthwatch.recording.folder import RecordingFolder
from hearthwatch.store.db.database import Database
from hearthwatch.store.maintenance.retention import RETENTION, is_clock_trusted
from hearthwatch.store.media import clips, segments
from hearthwatch.store.media.segments import SegmentState
from hearthwatch.store.repositories.events import append_change_log
from hearthwatch.store.tables.core import EventRow
from hearthwatch.store.tables.recording import ClipRow, SegmentRow
from hearthwatch.threads import in_daemon_thread

AT_A_TIME = 200
# An event's video is written before the event, which an outage of the database can hold back.
UNCLAIMED_FOR = timedelta(minutes=10)

_IS_FINISHED = SegmentRow.state + "" == SegmentState.FINISHED  # Written so that no planner takes its index.


class RecordingRetention:
    """Applies the owner's limits to one recordings folder, and keeps its disk from filling."""

    def __init__(self, database: Database, folder: RecordingFolder) -> None:
        self._database, self._folder = database, folder

    async def sweep(self) -> None:
        """Delete what has expired, and then whatever it takes to get under the size limit."""
        folder_id, now = await in_daemon_thread(self._folder.identify), datetime.now(UTC)
        async with self._database.write(low_priority=True) as session:
            limits, is_trusted = await RETENTION.load(session), await is_clock_trusted(session, now)
        if is_trusted:
            await self._expire(folder_id, limits, now)
        if limits.recording_gb:
            async with self._database.read() as session:
                excess = await segments.recorded_bytes(session, folder_id) - round(limits.recording_gb * 1e9)
            await self._make_room(folder_id, excess, excess)

    async def keep_room(self) -> None:
        """Delete what is listed for deletion, and make room if the disk is short."""
        folder_id = await in_daemon_thread(self._folder.identify)
        await self._purge(folder_id)
        disk = await in_daemon_thread(self._folder.usage)
        await self._make_room(folder_id, -disk.room_for_recording_bytes, disk.bytes_to_free)

    async def _expire(self, folder_id: str, limits: Retention, now: datetime) -> None:
        is_old = ~SegmentRow.is_continuous | (
            SegmentRow.started_at < now - timedelta(days=limits.recording_days)
        )
        async with self._database.read() as session:
            which = is_old, SegmentRow.written_at < now - UNCLAIMED_FOR, *_shows_nothing(session)
        await self._delete(folder_id, which)

    async def _make_room(self, folder_id: str, quiet_bytes: int, any_bytes: int) -> None:
        """Free the first amount from video without events, and go on to events' video only for the second."""
        if quiet_bytes <= 0:
            return
        async with self._database.read() as session:
            steps = [_shows_nothing(session), *(_shows_at_most(session, level) for level in Level)]
        freed = await self._delete(folder_id, steps[0], quiet_bytes)
        for which in steps[1:]:
            freed += await self._delete(folder_id, which, any_bytes - freed)

    async def _delete(
        self, folder_id: str, which: Sequence[ColumnElement[bool]], enough_bytes: int = 2**63
    ) -> int:
        """Delete the oldest segments that meet the conditions. Return the bytes freed."""
        freed = 0
        while freed < enough_bytes:
            async with self._database.read() as session:
                oldest = await segments.load_segments(
                    session, folder_id, _IS_FINISHED, *which, limit=AT_A_TIME
                )
            chosen = []
            for segment in oldest:
                if freed < enough_bytes:
                    chosen.append(segment.id)
                    freed += segment.size_bytes
            if not chosen:
                break
            async with self._database.write(
                low_priority=True
            ) as session:  # An event may just have been kept.
                await segments.list_for_deletion(session, SegmentRow.id.in_(chosen), *which)
            await self._purge(folder_id)
        return freed

    async def _purge(self, folder_id: str) -> None:
        while True:
            async with self._database.read() as session:
                is_listed = SegmentRow.state == SegmentState.DELETED
                listed = await segments.load_segments(session, folder_id, is_listed, limit=AT_A_TIME)
            if not listed:
                return
            await in_daemon_thread(lambda: self._folder.delete(listed))  # noqa: B023
            async with self._database.write(low_priority=True) as session:
                await segments.remove_segments(session, [each.id for each in listed])
                await _remove_empty_clips(session, folder_id, listed)


async def _remove_empty_clips(session: AsyncSession, folder_id: str, deleted: Sequence[Segment]) -> None:
    for camera_id in {each.camera_id for each in deleted}:
        spans = [each.span for each in deleted if each.camera_id == camera_id]
        between = ClipRow.since.between(
            min(spans).since - clips.LONGEST_CLIP, max(each.until for each in spans)
        )
        here = ClipRow.folder_id == folder_id, ClipRow.camera_id == camera_id, between
        for clip in await clips.unstored_clips(session, *here):
            if not any(map(clip.span.overlaps, spans)):
                continue
            if not await segments.load_segments(
                session, folder_id, segments.overlapping(camera_id, clip.span), limit=1
            ):
                await clips.remove_clips(session, [clip])
                await append_change_log(session, clip.event_id)


def _shows_nothing(session: AsyncSession) -> list[ColumnElement[bool]]:
    return [~clips.shows_a_clip(session), ~clips.may_get_a_clip(session)]


def _shows_at_most(session: AsyncSession, level: Level) -> list[ColumnElement[bool]]:
    """Match segments with no event above a level. An alarm's go only once its clip has been stored."""
    is_higher = EventRow.risk_level.in_([each for each in Level if each.lowest_score > level.lowest_score])
    is_spared = clips.IS_PRECIOUS & ~ClipRow.is_stored if level.is_alarming else clips.IS_PRECIOUS
    return [~clips.shows_a_clip(session, is_higher | is_spared), ~clips.may_get_a_clip(session)]
