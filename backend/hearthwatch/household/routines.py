"""Offers a routine once the owner has twice dismissed a stay at a like place and hour."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta

from pydantic import computed_field
from sqlalchemy import select
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.alerts.system_notices import notify
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.errors import NotFoundError
from hearthwatch.domain.events import Event, Feedback, TrackHistory
from hearthwatch.domain.home import EVERY_DAY, Home, Hours, Mode
from hearthwatch.domain.household import Excuse, Routine
from hearthwatch.domain.risk import Level
from hearthwatch.domain.text import listed
from hearthwatch.domain.threats import THREATS
from hearthwatch.domain.tracks import Label
from hearthwatch.domain.zones import ZoneKind
from hearthwatch.scoring.behaviour_rules import AT_VEHICLE_S
from hearthwatch.store.db.database import acquire_write_lock
from hearthwatch.store.repositories import household
from hearthwatch.store.repositories.cameras import list_cameras
from hearthwatch.store.repositories.events import events_by_id
from hearthwatch.store.repositories.preferences import HOME, Preference
from hearthwatch.store.tables.core import EventRow

REMEMBER = timedelta(days=90)
MAX_EXAMPLES = 200
LIKE_HOUR = 2.0
OTHER_OCCASION = timedelta(minutes=30)  # Two answers within this time are about one stay.
_HARM = {threat.code for threat in THREATS.values()}


class _Declined(FrozenModel):
    event_ids: tuple[int, ...] = ()


_DECLINED = Preference("declined_routines", _Declined)


class Offer(FrozenModel):
    """A routine that the owner may agree to."""

    id: int
    """That of the newest event that it rests on."""
    routine: Routine
    event_ids: tuple[int, ...]
    replaces: int | None
    """The routine that it widens."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def sentence(self) -> str:
        return self.routine.sentence


@dataclass(frozen=True)
class _Example:
    event: Event
    local: datetime
    zone_ids: frozenset[str]
    needs: frozenset[Excuse]

    def hours_to(self, other: time) -> float:
        """Return how far the other time of day lies after this one, from -12 to 12."""
        apart = other.hour - self.local.hour + (other.minute - self.local.minute) / 60
        return (apart + 12) % 24 - 12

    def is_at(self, camera_id: int, zone_ids: frozenset[str]) -> bool:
        is_same_ground = bool(self.zone_ids & zone_ids) or not (self.zone_ids and zone_ids)
        return camera_id == self.event.camera_id and is_same_ground

    def is_covered_by(self, routine: Routine) -> bool:
        return (
            routine.camera_id == self.event.camera_id
            and routine.hours.holds(self.local)
            and self.needs <= set(routine.excuses)
            and (not routine.zone_ids or self.zone_ids <= set(routine.zone_ids))
        )


async def load_offers(session: AsyncSession) -> list[Offer]:
    """Return the routines on offer, the newest first."""
    routines = (await household.load_household(session)).routines
    cameras = {camera.id: camera for camera in await list_cameras(session)}
    examples = await _load_examples(session, cameras)
    offers: list[Offer] = []
    for example in examples:
        if not any(map(example.is_covered_by, [*routines.values(), *(each.routine for each in offers)])):
            offers += filter(None, [_offer(example, examples, routines, cameras[example.event.camera_id])])
    return offers


async def accept(session: AsyncSession, offer_id: int) -> int:
    """Store an offered routine, and return its id. Raises NotFoundError."""
    offer = await _find(session, offer_id)
    if offer.replaces is None:
        return await household.add_entry(session, "routine", offer.routine)
    await household.replace_entry(session, "routine", offer.replaces, offer.routine)
    return offer.replaces


async def decline(session: AsyncSession, offer_id: int) -> None:
    """Withdraw an offer, until two more answers make it again. Raises NotFoundError."""
    await _forget(session, (await _find(session, offer_id)).event_ids)


async def forget_examples(session: AsyncSession) -> None:
    """Let no past answer make an offer, so that a routine that the owner has narrowed does not come back."""
    await _forget(session, [event_id for offer in await load_offers(session) for event_id in offer.event_ids])


async def tell_of_offer(session: AsyncSession, event: Event) -> None:
    """Send a notice if the answer to this event has made an offer."""
    if event.feedback in (Feedback.OURS, Feedback.FALSE_ALARM):
        for offer in await load_offers(session):
            if offer.id == event.id:
                body = f"{offer.sentence} You can agree to this on the timeline, or under Household."
                topic, pause = f"routine-{event.camera_id}", timedelta(days=1)
                await notify(session, topic, "Stop these alarms?", body, again_after=pause)


async def _find(session: AsyncSession, offer_id: int) -> Offer:
    await acquire_write_lock(session)
    if offer := next((each for each in await load_offers(session) if each.id == offer_id), None):
        return offer
    raise NotFoundError("This routine is no longer on offer")


async def _forget(session: AsyncSession, event_ids: Sequence[int]) -> None:
    await _DECLINED.change(
        session, lambda known: _Declined(event_ids=(*known.event_ids, *event_ids)[-2 * MAX_EXAMPLES :])
    )


async def _load_examples(session: AsyncSession, cameras: Mapping[int, Camera]) -> list[_Example]:
    rows = await session.execute(
        select(EventRow.id, EventRow.traces)
        .where(EventRow.reviewed_at >= datetime.now(UTC) - REMEMBER, EventRow.camera_id.in_(cameras))
        .where(EventRow.feedback.in_((Feedback.OURS, Feedback.FALSE_ALARM)))
        .where(EventRow.id.not_in((await _DECLINED.load(session)).event_ids))
        .order_by(EventRow.reviewed_at.desc())
        .limit(MAX_EXAMPLES)
    )
    traces, home = dict(rows.tuples().all()), await HOME.load(session)
    return [
        example
        for event in await events_by_id(session, traces)
        for example in _as_example(event, traces[event.id], cameras[event.camera_id], home)
    ]


def _as_example(event: Event, traces: Sequence[object], camera: Camera, home: Home) -> Iterator[_Example]:
    """Yield the event as an example, if a routine could have kept it quiet."""
    people = [each for each in map(TrackHistory.model_validate, traces) if each.label is Label.PERSON]
    is_dismissed = event.feedback is Feedback.OURS or event.risk_level is not Level.LOW
    if (
        not people
        or not is_dismissed
        or event.mode is Mode.AWAY
        or any(x.code in _HARM for x in event.evidence)
    ):
        return
    zones = [zone for zone in camera.zones if zone.id in event.zone_ids and zone.kind is not ZoneKind.PUBLIC]
    applies: dict[Excuse, bool] = {
        "vehicle": any(person.at_vehicle_s >= AT_VEHICLE_S for person in people),
        "indoors": event.mode is Mode.NIGHT and any(map(home.arms_at_night, zones)),
    }
    needs = frozenset(excuse for excuse, is_needed in applies.items() if is_needed)
    yield _Example(event, home.local(event.started_at), frozenset(str(zone.id) for zone in zones), needs)


def _offer(
    example: _Example, examples: Sequence[_Example], routines: Mapping[int, Routine], camera: Camera
) -> Offer | None:
    alike = [
        other
        for other in examples
        if example.is_at(other.event.camera_id, other.zone_ids)
        and abs(example.hours_to(other.local.time())) <= LIKE_HOUR
    ]
    if all(abs(other.local - example.local) < OTHER_OCCASION for other in alike):
        return None
    # The hours reach from half an hour before the earliest to an hour after the latest, in whole hours.
    own = example.local.hour + example.local.minute / 60
    offsets = [own + example.hours_to(other.local.time()) for other in alike]
    hours = set(range(int((min(offsets) - 0.5) // 1), int(max(offsets) // 1) + 2))
    needs = set(example.needs)
    places = [other.zone_ids for other in alike]
    replaces = next((key for key, each in routines.items() if _may_widen(each, example, hours)), None)
    if replaces is not None:
        widened = routines[replaces]
        hours |= _whole_hours(widened.hours, example)
        needs |= set(widened.excuses)
        places.append(frozenset(widened.zone_ids))
    zones = [zone for zone in camera.zones if all(places) and any(zone.id in each for each in places)]
    names = listed([zone.name for zone in zones if zone.name.casefold() != zone.kind]) if zones else ""
    routine = Routine(
        name=names if 0 < len(names) <= 100 else camera.name,
        camera_id=camera.id,
        zone_ids=tuple(str(zone.id) for zone in zones),
        hours=Hours(start=time(min(hours) % 24), end=time(min(max(hours) + 1, min(hours) + 24) % 24)),
        excuses=tuple(sorted(needs)),
    )
    event_ids = tuple(other.event.id for other in alike)
    return Offer(id=example.event.id, routine=routine, event_ids=event_ids, replaces=replaces)


def _may_widen(routine: Routine, example: _Example, hours: set[int]) -> bool:
    is_daily = set(routine.hours.days) == set(EVERY_DAY)
    is_here = example.is_at(routine.camera_id, frozenset(routine.zone_ids))
    return is_daily and is_here and bool(hours & _whole_hours(routine.hours, example))


def _whole_hours(hours: Hours, example: _Example) -> set[int]:
    """Return the hours that a stretch touches, counted from midnight of the example's day."""
    start = example.local.hour + example.local.minute / 60 + example.hours_to(hours.start)
    length = (hours.end.hour - hours.start.hour + (hours.end.minute - hours.start.minute) / 60) % 24 or 24
    return set(range(int(round(start, 3) // 1), -int(-round(start + length, 3) // 1)))
