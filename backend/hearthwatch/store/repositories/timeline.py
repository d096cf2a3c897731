"""Pages of events, newest first, by filter and search."""

from collections.abc import Awaitable, Callable, Collection, Sequence
from datetime import UTC, date, datetime, time, timedelta
from functools import partial
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import AwareDatetime, Field
from sqlalchemy import ColumnElement, case, func, or_, select, tuple_
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.base import FrozenModel, Id
from hearthwatch.domain.errors import InputError
from hearthwatch.domain.events import Event, Feedback
from hearthwatch.domain.risk import Level
from hearthwatch.domain.tracks import ObjectLabel
from hearthwatch.store.repositories.cameras import list_cameras
from hearthwatch.store.repositories.events import events_by_id, load_events
from hearthwatch.store.repositories.open_alarms import IS_ALARMING, IS_MORE_SERIOUS, IS_UNREVIEWED, of_cameras
from hearthwatch.store.repositories.preferences import HOME
from hearthwatch.store.search.full_text import NEWEST_FIRST, FacetFilter, Search
from hearthwatch.store.search.query import Reading, read_query
from hearthwatch.store.search.terms import facet
from hearthwatch.store.tables.core import CameraRow, EventRow

Nearest = Callable[[AsyncSession, str], Awaitable[Sequence[str]]]
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LONGEST_EVENT = timedelta(
    minutes=3
)  # A batch closes at 90 s. The bound lets the index on the start be used.

Moment = Annotated[AwareDatetime, Field(ge=_EPOCH, lt=datetime(9000, 1, 1, tzinfo=UTC))]
Day = Annotated[date, Field(ge=date(1971, 1, 1), le=date(8999, 1, 1))]


class EventFilter(FrozenModel):
    """The conditions that events in the timeline must meet."""

    camera_id: Id | None = None
    level: tuple[Level, ...] = ()
    label: ObjectLabel | None = None
    zone: str | None = Field(None, max_length=100, description="A zone's name.")
    member_id: Id | None = None
    incident_id: Id | None = None
    since: Moment | None = None
    until: Moment | None = None
    first_day: Day | None = Field(None, description="On the household's clock.")
    last_day: Day | None = None
    unreviewed: bool = Field(False, description="Only events that the owner has not answered or seen.")
    q: str = Field("", max_length=200, description="A search, such as `red van last Tuesday`, or a plate.")


class Page(FrozenModel):
    """A page of events, with the cursor of the next page."""

    items: list[Event]
    next: str | None


async def find_events(
    session: AsyncSession,
    wanted: EventFilter,
    *,
    limit: int,
    cursor: str | None = None,
    similar: Nearest | None = None,
    camera_ids: Collection[int] | None = None,
) -> Page:
    """Return one page of the events that pass the filter, the newest first. None means every camera."""
    conditions = [*_conditions(wanted, cursor), *await _within_days(session, wanted), of_cameras(camera_ids)]
    reading = await read_search(session, wanted.q, similar, camera_ids)
    if period := reading.period:
        conditions += [EventRow.started_at >= period.since, EventRow.started_at < period.until]
    clauses = [*(clause.terms for clause in reading.clauses), *([term] for term in _facets(wanted))]
    search = Search(clauses, _choices(wanted), conditions)
    ids = await search.ids(session, limit + 1)
    items = await events_by_id(session, ids[:limit])
    return Page(items=items, next=_cursor(items[-1]) if len(ids) > limit and items else None)


async def read_search(
    session: AsyncSession, text: str, similar: Nearest | None, camera_ids: Collection[int] | None = None
) -> Reading:
    """Read a search with the household's clock, cameras and zones."""
    if not text:
        return Reading()
    now = (await HOME.load(session)).local(datetime.now(UTC))
    cameras = await list_cameras(session)
    if camera_ids is not None:  # Similar words come from the captions of every camera.
        cameras, similar = [camera for camera in cameras if camera.id in camera_ids], None
    return await read_query(text, cameras, now, partial(similar, session) if similar else None)


async def activity(
    session: AsyncSession, since: datetime, until: datetime, camera_ids: Collection[int] | None = None
) -> list[tuple[datetime, Level]]:
    """Return the start and level of each event in a period."""
    query = select(EventRow.started_at, EventRow.risk_level).where(
        EventRow.started_at >= since, EventRow.started_at < until, of_cameras(camera_ids)
    )
    return [(started_at, Level(level)) for started_at, level in await session.execute(query.limit(100_000))]


async def riskiest(
    session: AsyncSession,
    since: datetime,
    until: datetime,
    camera_ids: Collection[int] | None = None,
    *,
    limit: int,
) -> tuple[list[Event], int]:
    """Return a period's riskiest events without its false alarms, and the number of all its alarms.

    Alarms, which include what the owner found more serious, come first, and then the highest scores.
    """
    is_alarm = case((IS_ALARMING | IS_MORE_SERIOUS, 1), else_=0)
    query = select(EventRow.id, func.sum(is_alarm).over()).where(
        EventRow.started_at >= since,
        EventRow.started_at < until,
        EventRow.feedback.is_distinct_from(Feedback.FALSE_ALARM),
        EventRow.feedback.is_distinct_from(Feedback.OURS),
        of_cameras(camera_ids),
    )
    ranked = query.order_by(is_alarm.desc(), EventRow.risk_score.desc(), *NEWEST_FIRST).limit(limit)
    rows = (await session.execute(ranked)).all()
    events = {event.id: event for event in await events_by_id(session, [event_id for event_id, _ in rows])}
    return [events[event_id] for event_id, _ in rows if event_id in events], rows[0][1] if rows else 0


async def day_bounds(session: AsyncSession, day: date | None) -> tuple[datetime, datetime]:
    """Return the midnights around a local day, by default today."""
    zone = ZoneInfo((await HOME.load(session)).time_zone)
    midnight = datetime.combine(day or datetime.now(zone).date(), time(), zone)
    return midnight.astimezone(UTC), (midnight + timedelta(days=1)).astimezone(UTC)


async def _within_days(session: AsyncSession, wanted: EventFilter) -> list[ColumnElement[bool]]:
    conditions = []
    if wanted.first_day:
        conditions.append(EventRow.started_at >= (await day_bounds(session, wanted.first_day))[0])
    if wanted.last_day:
        conditions.append(EventRow.started_at < (await day_bounds(session, wanted.last_day))[1])
    return conditions


async def latest_events(session: AsyncSession) -> dict[int, Event]:
    """Return each listed camera's latest event, by camera id."""
    of_camera = select(EventRow.id).where(EventRow.camera_id == CameraRow.id)
    newest = of_camera.order_by(*NEWEST_FIRST).limit(1).scalar_subquery()
    ids = await session.scalars(select(newest).select_from(CameraRow).where(CameraRow.listed))
    return {event.camera_id: event for event in await events_by_id(session, list(filter(None, ids)))}


async def events_lasting_until(session: AsyncSession, moment: datetime) -> list[Event]:
    """Return the events that ended at this moment or later, or still go on."""
    return await load_events(
        session, EventRow.started_at >= moment - _LONGEST_EVENT, EventRow.ended_at >= moment
    )


def _conditions(wanted: EventFilter, cursor: str | None) -> list[ColumnElement[bool]]:
    conditions: list[ColumnElement[bool]] = []
    if wanted.incident_id is not None:
        conditions.append(or_(EventRow.id == wanted.incident_id, EventRow.incident_id == wanted.incident_id))
    if wanted.since:
        conditions.append(EventRow.started_at >= wanted.since)
    if wanted.until:
        conditions.append(EventRow.started_at < wanted.until)
    if wanted.unreviewed:
        conditions.append(IS_UNREVIEWED)
    if cursor:
        conditions.append(tuple_(EventRow.started_at, EventRow.id) < _position(cursor))
    return conditions


def _choices(wanted: EventFilter) -> list[FacetFilter]:
    choices = []
    if wanted.camera_id is not None:
        choices.append(
            FacetFilter(EventRow.camera_id == wanted.camera_id, [facet("camera", wanted.camera_id)])
        )
    if wanted.level:
        levels = [facet("level", level) for level in wanted.level]
        choices.append(FacetFilter(EventRow.risk_level.in_(wanted.level), levels))
    return choices


def _facets(wanted: EventFilter) -> list[str]:
    facets = (
        wanted.label and facet("label", wanted.label),
        wanted.zone and facet("zone", wanted.zone),
        wanted.member_id is not None and facet("member", wanted.member_id),
    )
    return [term for term in facets if term]


def _cursor(event: Event) -> str:
    return f"{(event.started_at - _EPOCH) // timedelta(microseconds=1)}_{event.id}"


def _position(cursor: str) -> tuple[datetime, int]:
    try:
        microseconds, event_id = map(int, cursor.split("_"))
        if not 0 <= event_id < 2**63:
            raise ValueError(event_id)
        return _EPOCH + timedelta(microseconds=microseconds), event_id
    except (ValueError, OverflowError):
        raise InputError("The cursor is not one that this server gave out") from None
