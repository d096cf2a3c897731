"""Records when each camera was not watched, and tells the owner afterwards."""

import asyncio
from collections import deque
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.alerts.system_notices import notify
from hearthwatch.coordination.cluster_state import WorkerStatus
from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.errors import StorageError
from hearthwatch.domain.gaps import SHORTEST_GAP, Gap, GapCause, shared_gaps
from hearthwatch.domain.states import CameraCondition, ModelState, Role
from hearthwatch.store.db.database import Database
from hearthwatch.store.repositories.cameras import list_cameras
from hearthwatch.store.repositories.gaps import MAX_GAPS, WATCH_LOG, LastWatched, WatchLog, add_gaps
from hearthwatch.store.repositories.preferences import HOME

LEASE = "watch_log"
CHECK_EVERY_S = 5
_CHECK_EVERY = timedelta(seconds=CHECK_EVERY_S)
DATABASE_TIMEOUT_S = 8
STOPPED_AFTER = timedelta(seconds=45)  # No check is this late while Hearthwatch runs, even with no database.
WAIT_FOR_OTHERS = timedelta(seconds=20)

# The owner chose the first two, and the alert that a camera is back tells of the others.
_TOLD_ELSEWHERE = {GapCause.SWITCHED_OFF, GapCause.PRIVATE, GapCause.OFFLINE, GapCause.UNRELIABLE}


class GapRecorder:
    """Keeps the watch log. Only one process may do so at a time."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._cameras: list[Camera] = []
        self._log: WatchLog | None = None
        self._unsaved: deque[Gap] = deque(maxlen=MAX_GAPS)
        self.problem: str | None = None
        """Why the log is not being saved. It is then carried on in memory."""
        self.is_house_watched = False
        """A camera works now, and none that is meant to see has been unwatched for over a minute."""

    def forget(self) -> None:
        """Drop what is held in memory, because another process keeps the log now."""
        self.problem, self._log, self.is_house_watched = None, None, False

    async def check(self, reports: Sequence[WorkerStatus]) -> None:
        """Note which cameras are watched now. Call it every `CHECK_EVERY_S`."""
        try:
            async with asyncio.timeout(DATABASE_TIMEOUT_S), self._database.read() as session:
                self._cameras = await list_cameras(session)
                if self.problem is None or self._log is None:
                    self._log = await WATCH_LOG.load(session)
        except (StorageError, TimeoutError) as error:
            self.problem = str(error) or "The database does not answer"
        if self._log is None:
            return
        now = datetime.now(UTC)
        self._log = self._advanced(self._log, reports, now)
        try:
            async with asyncio.timeout(DATABASE_TIMEOUT_S), self._database.write() as session:
                await add_gaps(session, self._unsaved)
                log = await _tell(session, self._log, now)
                await WATCH_LOG.change(session, lambda _: log)
        except (StorageError, TimeoutError) as error:
            self.problem = str(error) or "The database does not take writes in time"
        else:
            self._log, self.problem = log, None
            self._unsaved.clear()

    def _advanced(self, log: WatchLog, reports: Sequence[WorkerStatus], now: datetime) -> WatchLog:
        was_stopped = log.checked_at is not None and now - log.checked_at > STOPPED_AFTER
        before = {
            camera_id: _with_cause(last, GapCause.STOPPED if was_stopped else None)
            for camera_id, last in log.cameras.items()
        }
        after, untold, wanted, is_any_working = {}, list(log.untold), [], False
        for camera in self._cameras:
            condition, cause = _state(camera, reports)
            if condition is CameraCondition.ENDED:
                before.pop(camera.id, None)  # A file that has played leaves nothing to watch.
                continue
            wanted += [camera.id] if camera.enabled and cause is not GapCause.PRIVATE else []
            last = before.pop(camera.id, None)
            is_as_wanted = condition in (CameraCondition.OK, CameraCondition.OFF) and cause is None
            is_any_working |= is_as_wanted or cause is GapCause.PRIVATE
            if is_as_wanted:
                after[camera.id] = LastWatched(camera=camera.name, at=now)
                if last and (gap := last.gap(camera.id, now, has_ended=True)):
                    self._unsaved.append(gap)
                    is_news = condition is CameraCondition.OK or GapCause.STOPPED in gap.causes
                    untold += [gap] if is_news and not _is_told_elsewhere(gap) else []
            elif last:
                if not (cause or last.causes) and now - last.at > SHORTEST_GAP - 2 * _CHECK_EVERY:
                    cause = GapCause.STARTING
                after[camera.id] = _with_cause(last, cause).model_copy(update={"camera": camera.name})
        for camera_id, last in before.items():  # These cameras have been removed.
            self._unsaved.extend(filter(None, [last.gap(camera_id, now, has_ended=True)]))
        log = WatchLog(checked_at=now, cameras=after, untold=tuple(untold[-MAX_GAPS:]))
        unwatched = {gap.camera_id for gap in log.open_gaps(now)} | (set(wanted) - after.keys())
        self.is_house_watched = unwatched.isdisjoint(wanted) and is_any_working
        return log


def _state(camera: Camera, reports: Sequence[WorkerStatus]) -> tuple[CameraCondition | None, GapCause | None]:
    """Return the camera's condition, and why it is not watched. One that is only starting has no cause."""
    if not camera.enabled:
        return None, GapCause.SWITCHED_OFF
    holder = next((report for report in reports if camera.id in report.cameras), None)
    condition = holder.cameras[camera.id].condition if holder else None
    able = [holder] if holder else [report for report in reports if Role.CAMERA in report.roles]
    if not able:
        return None, GapCause.STOPPED
    if all(report.models["detector"].state is ModelState.DOWN for report in able):
        return condition, GapCause.DETECTOR
    if holder and holder.cameras[camera.id].lost_share is not None:
        return condition, GapCause.UNRELIABLE
    if condition is CameraCondition.PRIVATE:
        return condition, GapCause.PRIVATE
    if condition and condition.is_fault:
        return condition, GapCause.TAMPERING if condition.is_tampering else GapCause.OFFLINE
    return condition, None


def _with_cause(last: LastWatched, cause: GapCause | None) -> LastWatched:
    if cause is None or cause in last.causes:
        return last
    return last.model_copy(update={"causes": (*last.causes, cause)})


def _is_told_elsewhere(gap: Gap) -> bool:
    return gap.causes[0] is GapCause.SWITCHED_OFF or set(gap.causes) <= _TOLD_ELSEWHERE


async def _tell(session: AsyncSession, log: WatchLog, now: datetime) -> WatchLog:
    """Queue one notice for the gaps that have ended, unless other cameras are about to end theirs."""
    if not log.untold:
        return log
    is_recent = timedelta() <= now - (log.untold[0].until or now) < WAIT_FOR_OTHERS
    if is_recent and not all(map(_is_told_elsewhere, log.open_gaps(now))):
        return log
    sentences = [gap.text for gap in shared_gaps(log.untold, await HOME.load(session), now)]
    await notify(session, f"gap-{now:%Y%m%d%H%M%S}", "Watching again after a gap", " ".join(sentences[:10]))
    return log.model_copy(update={"untold": ()})
