"""Applies what the household says: who is home, the mode, and its answers to events."""

from datetime import UTC, datetime, timedelta

from sqlalchemy import select
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.alerts.dispatcher import OutboxDispatcher
from hearthwatch.analysis.rescoring import Rescorer
from hearthwatch.context import feedback
from hearthwatch.domain.errors import ConflictError, NotFoundError
from hearthwatch.domain.events import Event, Feedback
from hearthwatch.domain.home import Home, Mode
from hearthwatch.domain.occurrences import OccurrenceKind
from hearthwatch.domain.risk import Level
from hearthwatch.domain.tracks import Label
from hearthwatch.household import routines
from hearthwatch.store.db.database import Database, acquire_write_lock
from hearthwatch.store.repositories.events import get_event
from hearthwatch.store.repositories.household import load_household
from hearthwatch.store.repositories.occurrences import REPORTS, add_occurrence, load_occurrences
from hearthwatch.store.repositories.preferences import HOME
from hearthwatch.store.search.terms import facet
from hearthwatch.store.tables.core import EventRow

SEEN_LEAVING_WITHIN = timedelta(minutes=15)


class HouseholdService:
    """The one way to change the mode or a member's presence, or to answer an event, whoever asks."""

    def __init__(self, database: Database, alerts: OutboxDispatcher, rescorer: Rescorer) -> None:
        self._database, self._alerts, self._rescorer = database, alerts, rescorer

    async def set_mode(self, mode: Mode) -> None:
        async with self._database.write() as session:
            await HOME.change(session, lambda home: home.switched(mode, datetime.now(UTC)))

    async def set_presence(self, member_id: int, is_home: bool | None, *, by_phone: bool = False) -> None:
        """Record where a member is, and let the mode follow. Only a change is an arrival or a departure.

        A report `by_phone` may come from a phone that has only gone flat. Raises NotFoundError.
        """
        now = datetime.now(UTC)
        async with self._database.write() as session:
            await acquire_write_lock(session)
            members, home = (await load_household(session)).members, await HOME.load(session)
            if member_id not in members:
                raise NotFoundError(f"There is no member {member_id}")
            was_home = (await REPORTS.load(session)).of(member_id).is_on
            changes = {"at": None} if is_home is None else {"at": now, "is_on": is_home}
            reports = await REPORTS.change(session, lambda known: known.changed(member_id, **changes))
            if is_home in (None, was_home):
                return
            name, kind = (
                members[member_id].name,
                OccurrenceKind.ARRIVAL if is_home else OccurrenceKind.DEPARTURE,
            )
            await add_occurrence(session, now, kind, member_id, name)
            if is_home:
                await self._alerts.member_arrived(session, name)
                wanted = Mode.HOME if home.mode_now(now) is Mode.AWAY else None
            else:
                may_arm = reports.are_all_out(members, now) and await _has_left(session, home, now, by_phone)
                wanted = Mode.AWAY if may_arm else None
            if wanted and home.follows_presence:
                await HOME.change(session, lambda home: home.switched(wanted, now))
        if is_home:
            await self._rescorer.rescore_recent()

    async def give_feedback(
        self, event_id: int, answer: Feedback | None, shown_level: Level | None = None
    ) -> Event:
        """Set or clear an event's feedback. Raises ConflictError if it has risen above `shown_level`."""
        async with self._database.write() as session:
            await acquire_write_lock(session)
            before = await get_event(session, event_id)
            if shown_level and before.risk_level.lowest_score > shown_level.lowest_score:
                raise ConflictError(f"This event has just become {before.risk_level} risk. Look at it again")
            event = await feedback.give_feedback(session, event_id, answer)
            await routines.tell_of_offer(session, event)
        if Feedback.OURS not in (answer, before.feedback):
            return event
        await self._rescorer.rescore(event)
        await self._rescorer.rescore_recent()
        async with self._database.read() as session:
            return await get_event(session, event_id)


async def _has_left(session: AsyncSession, home: Home, now: datetime, by_phone: bool) -> bool:
    """Tell whether the last member's going can be believed. A phone that goes flat in bed says the same."""
    is_night = home.mode_now(now) is Mode.NIGHT
    if not is_night and not (by_phone and home.is_quiet(now)):
        return True
    since = now - SEEN_LEAVING_WITHIN
    if any(each.kind is OccurrenceKind.DOOR for each in await load_occurrences(session, since, now)):
        return True
    seen = select(EventRow.id).where(
        EventRow.started_at >= since, EventRow.terms.contains(facet("label", Label.PERSON))
    )
    return not is_night and await session.scalar(seen.limit(1)) is not None
