"""Follows the change log, and finds what is new in each event, for Home Assistant's event entities."""

from collections import OrderedDict
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.domain.events import Event
from hearthwatch.store.repositories.events import change_range, changes_after, events_by_id

EVENT_TYPES = ("person", "member", "animal", "vehicle", "parcel", "ring", "tampering")
FRESH_FOR = timedelta(minutes=2)  # An old upload or a late review must not switch a light on.
_EVENTS_REMEMBERED = 1000


class NewSightings:
    """Reports each type of sighting once per event, however often the event is updated."""

    def __init__(self) -> None:
        self._position: int | None = None
        self._told: OrderedDict[int, set[tuple[str, str]]] = OrderedDict()

    async def load(self, session: AsyncSession) -> list[tuple[str, Event]]:
        """Return the event types that have appeared since the last call, each with its event."""
        if self._position is None:
            self._position = (await change_range(session))[1]
        changes = await changes_after(session, self._position)
        if not changes:
            return []
        events = await events_by_id(session, {event_id for _, event_id in changes})
        self._position, new = changes[-1][0], []
        for event in reversed(events):
            if datetime.now(UTC) - event.ended_at < FRESH_FOR:
                told = self._told.setdefault(event.id, set())
                untold = [each for each in dict.fromkeys(_sightings(event)) if each not in told]
                told.update(untold)
                new += [(kind, event) for kind in dict.fromkeys(kind for kind, _ in untold)]
        while len(self._told) > _EVENTS_REMEMBERED:
            self._told.popitem(last=False)
        return new


def _sightings(event: Event) -> Iterator[tuple[str, str]]:
    """Yield the type of each thing that the event holds, with the name for a member."""
    for track in event.tracks:
        if not track.parked:
            yield "vehicle" if track.label.is_vehicle else str(track.label), ""
    yield from (("member", match.name) for match in event.matches if match.kind == "member")
    is_ring = any(line.code == "doorbell" for line in event.evidence)
    others = {"parcel": event.parcel_left, "ring": is_ring, "tampering": event.tampering}
    yield from ((kind, "") for kind, is_so in others.items() if is_so)
