"""Turns the timeline's filters into the scope of a search among looks."""

from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import NDArray
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.analysis.search.look_search import Scope
from hearthwatch.analysis.search.sign_index import Ints
from hearthwatch.store.repositories.preferences import HOME
from hearthwatch.store.repositories.timeline import EventFilter, bounds, circumstances
from hearthwatch.store.search.query import Reading
from hearthwatch.store.search.times_of_day import DAY_MINUTES
from hearthwatch.store.tables.core import EventRow

EVENT_S = 120  # A look comes at most this long after its event's start.
SUMMER_TIME_MINUTES = 60


async def scope_of(
    session: AsyncSession, wanted: EventFilter, reading: Reading, *, but_event: int | None = None
) -> Scope:
    """Return the scope. Cameras and times narrow the shortlist itself, so that no other fills it."""
    since, until = (each.timestamp() for each in await bounds(session, wanted, reading))
    offset = (await HOME.load(session)).local(datetime.now(UTC)).utcoffset() or timedelta()
    choices = [each.camera_ids for each in reading.clauses if each.camera_ids]
    choices += [] if wanted.camera_id is None else [(wanted.camera_id,)]

    def keep(cameras: Ints, times_s: Ints) -> NDArray[np.bool_]:
        kept = (times_s >= since - 1) & (times_s < until + EVENT_S)
        for camera_ids in choices:
            kept &= np.isin(cameras, camera_ids)
        for times in filter(None, (wanted.times, reading.times)):
            minutes = times_s // 60 + offset // timedelta(minutes=1) + SUMMER_TIME_MINUTES - times.first
            kept &= minutes % DAY_MINUTES < times.minutes + 2 * SUMMER_TIME_MINUTES + EVENT_S // 60
        return kept

    others = [] if but_event is None else [EventRow.id != but_event]
    return Scope(keep, [*await circumstances(session, wanted, reading), *others])
