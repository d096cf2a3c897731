"""The gaps in watching that have ended, and when each camera was last watched."""

from collections.abc import Iterable
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.gaps import SHORTEST_GAP, Gap, GapCause
from hearthwatch.store.db.database import upsert
from hearthwatch.store.repositories.preferences import Preference
from hearthwatch.store.tables.core import CameraRow
from hearthwatch.store.tables.gaps import GapRow

MAX_GAPS = 500


class LastWatched(FrozenModel):
    """When a camera was last watched, and why it has not been since."""

    camera: str
    at: datetime
    causes: tuple[GapCause, ...] = ()

    def gap(self, camera_id: int, now: datetime, *, has_ended: bool) -> Gap | None:
        """Return the gap since then, if it is long enough to be one."""
        if now - self.at <= SHORTEST_GAP:
            return None
        return Gap(
            camera_id=camera_id,
            camera=self.camera,
            since=self.at,
            until=now if has_ended else None,
            causes=self.causes or (GapCause.STOPPED,),
        )


class WatchLog(FrozenModel):
    """The state from which gaps are worked out. It is stored, so that it outlasts the process."""

    checked_at: datetime | None = None
    cameras: dict[int, LastWatched] = {}
    untold: tuple[Gap, ...] = ()
    """Gaps that have ended, and wait for the other cameras so that one notice tells of all."""

    def open_gaps(self, now: datetime) -> list[Gap]:
        gaps = (last.gap(camera_id, now, has_ended=False) for camera_id, last in self.cameras.items())
        return [gap for gap in gaps if gap]


WATCH_LOG = Preference("watch_log", WatchLog)


async def add_gaps(session: AsyncSession, gaps: Iterable[Gap]) -> None:
    """Store gaps that have ended. One that is stored already, or whose camera is unknown, is left out."""
    for gap in gaps:
        if await session.get(CameraRow, gap.camera_id):
            values = gap.model_dump(include={"camera_id", "since", "until", "causes"})
            await session.execute(upsert(session, GapRow).values(values).on_conflict_do_nothing())


async def gaps_between(
    session: AsyncSession, since: datetime | None, until: datetime | None, now: datetime
) -> list[Gap]:
    """Return the newest gaps that overlap a period, with those that still last."""
    query = select(GapRow, CameraRow.name).join(CameraRow).order_by(GapRow.until.desc()).limit(MAX_GAPS)
    if since:
        query = query.where(GapRow.until > since)
    if until:
        query = query.where(GapRow.since < until)
    ended = [
        Gap(camera_id=row.camera_id, camera=name, since=row.since, until=row.until, causes=tuple(row.causes))
        for row, name in await session.execute(query)
    ]
    lasting = (await WATCH_LOG.load(session)).open_gaps(now) if since is None or since < now else []
    return [*ended, *(gap for gap in lasting if until is None or gap.since < until)]
