"""Pages of events, newest first, by filter and search."""

from collections.abc import Collection
from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import AwareDatetime, Field
from sqlalchemy import ColumnElement, case, func, or_, select, tuple_
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.base import FrozenModel, Id
from hearthwatch.domain.errors import InputError
from hearthwatch.domain.events import Event, Feedback
from hearthwatch.domain.recording import Span
from hearthwatch.domain.risk import Level
from hearthwatch.domain.tracks import ObjectLabel
from hearthwatch.store.repositories.cameras import list_cameras, list_removed_cameras
from hearthwatch.store.repositories.events import events_by_id, load_events
from hearthwatch.store.repositories.household import load_household
from hearthwatch.store.repositories.open_alarms import IS_ALARMING, IS_MORE_SERIOUS, IS_UNREVIEWED, of_cameras
from hearthwatch.store.repositories.preferences import HOME
from hearthwatch.store.search.full_text import NEWEST_FIRST, FacetFilter, Search, holds
from hearthwatch.store.search.query import Reading, read_query
from hearthwatch.store.search.terms import facet
from hearthwatch.store.search.times_of_day import DAY_MINUTES, TimesOfDay
from hearthwatch.store.tables.core import CameraRow, EventRow

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FAR_FUTURE = datetime(9000, 1, 1, tzinfo=UTC)
_LONGEST_EVENT = timedelta(
    minutes=3
)  # A batch closes at 90 s. The bound lets the index on the start be used.

Moment = Annotated[AwareDatetime, Field(ge=_EPOCH, lt=_FAR_FUTURE)]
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
    from_time: time | None = Field(None, description="On any day, on the household's clock, such as 22:00.")
    to_time: time | None = Field(None, description="This minute is included. It may lie after midnight.")
    kept: bool = Field(False, description="Only events that are kept for ever.")
    feedback: Feedback | None = None
    unreviewed: bool = Field(False, description="Only events that the owner has not answered or seen.")
    q: str = Field("", max_length=200, description="A search, such as `red van last Tuesday`, or a plate.")

    @property
    def times(self) -> TimesOfDay | None:
        if self.from_time is None and self.to_time is None:
            return None
        first, last = self.from_time or time.min, self.to_time or time.max
        return TimesOfDay(60 * first.hour + first.minute, (60 * last.hour + last.minute + 1) % DAY_MINUTES)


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
    camera_ids: Collection[int] | None = None,
) -> Page:
    """Return one page of the events that pass the filter, the newest first. None means every camera."""
    reading = await read_search(session, wanted.q, camera_ids)
    conditions = [*await _conditions(session, wanted, reading), of_cameras(camera_ids)]
    if cursor:
        conditions.append(tuple_(EventRow.started_at, EventRow.id) < _position(cursor))
    clauses = [*(each.terms for each in reading.clauses if each.terms), *([term] for term in _facets(wanted))]
    search = Search(clauses, _choices(wanted), conditions)
    ids = await search.ids(session, limit + 1)
    items = await events_by_id(session, ids[:limit])
    return Page(items=items, next=_cursor(items[-1]) if len(ids) > limit and items else None)


async def read_search(session: AsyncSession, text: str, camera_ids: Collection[int] | None = None) -> Reading:
    """Read a search with the household's clock, cameras and zones."""
    if not text:
        return Reading()
    now = (await HOME.load(session)).local(datetime.now(UTC))
    cameras = [*await list_cameras(session), *await list_removed_cameras(session)]
    names = {
        key: entry.name for _, entries in await load_household(session) for key, entry in entries.items()
    }
    return read_query(
        text, [each for each in cameras if camera_ids is None or each.id in camera_ids], now, names
    )


async def circumstances(
    session: AsyncSession, wanted: EventFilter, reading: Reading
) -> list[ColumnElement[bool]]:
    """Return all conditions of a filter and its search, but for what the search says that a picture shows."""
    clauses = [each.terms for each in reading.clauses if each.terms and not each.is_visible]
    clauses += [(term,) for term in _facets(wanted)]
    by_column = [choice.by_column for choice in _choices(wanted)]
    return [*await _conditions(session, wanted, reading), *by_column, *map(holds, clauses)]


async def bounds(session: AsyncSession, wanted: EventFilter, reading: Reading) -> Span:
    """Return the span within which a filter and its search have events begin."""
    starts, ends = [wanted.since or _EPOCH], [wanted.until or _FAR_FUTURE]
    if reading.period:
        starts.append(reading.period.since)
        ends.append(reading.period.until)
    if wanted.first_day:
        starts.append((await day_bounds(session, wanted.first_day))[0])
    if wanted.last_day:
        ends.append((await day_bounds(session, wanted.last_day))[1])
    return Span(max(starts), min(ends))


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


async def count_dismissed(
    session: AsyncSession, since: datetime, until: datetime, camera_ids: Collection[int] | None = None
) -> int:
    """Count a period's events that the owner has marked "False alarm" or "It's us"."""
    query = select(func.count(EventRow.id)).where(
        EventRow.started_at >= since,
        EventRow.started_at < until,
        EventRow.feedback.in_((Feedback.FALSE_ALARM, Feedback.OURS)),
        of_cameras(camera_ids),
    )
    return await session.scalar(query) or 0


async def day_bounds(session: AsyncSession, day: date | None) -> tuple[datetime, datetime]:
    """Return the midnights around a local day, by default today."""
    zone = ZoneInfo((await HOME.load(session)).time_zone)
    midnight = datetime.combine(day or datetime.now(zone).date(), time(), zone)
    return midnight.astimezone(UTC), (midnight + timedelta(days=1)).astimezone(UTC)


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


async def _conditions(
    session: AsyncSession, wanted: EventFilter, reading: Reading
) -> list[ColumnElement[bool]]:
    since, until = await bounds(session, wanted, reading)
    conditions: list[ColumnElement[bool]] = [EventRow.started_at >= since] if since > _EPOCH else []
    conditions += [EventRow.started_at < until] if until < _FAR_FUTURE else []
    conditions += [
        (EventRow.minute_of_day - times.first + DAY_MINUTES) % DAY_MINUTES < times.minutes
        for times in filter(None, (wanted.times, reading.times))
    ]
    marks = [wanted.feedback, *(each.feedback for each in reading.clauses)]
    conditions += [EventRow.feedback == mark for mark in marks if mark]
    if wanted.kept or any(each.is_kept for each in reading.clauses):
        conditions.append(EventRow.kept.expression)
    if wanted.incident_id is not None:
        conditions.append(or_(EventRow.id == wanted.incident_id, EventRow.incident_id == wanted.incident_id))
    if wanted.unreviewed:
        conditions.append(IS_UNREVIEWED)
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
