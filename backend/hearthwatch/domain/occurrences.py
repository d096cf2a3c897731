"""What the house learns without a camera: who is home, and what its sensors report."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum

from pydantic import Field

from hearthwatch.domain.base import FrozenModel

STALE_AFTER = timedelta(hours=16)  # Longer than a working day. A phone that is silent for longer may be flat.
# A phone may enter its home region well before its owner reaches the door, or join the Wi-Fi after.
ARRIVAL_MAY_LEAD, ARRIVAL_MAY_LAG = timedelta(minutes=10), timedelta(minutes=2)


class OccurrenceKind(StrEnum):
    """A member's arrival or departure, or the kind of sensor that went on."""

    ARRIVAL = "arrival"
    DEPARTURE = "departure"
    DOOR = "door"
    DOORBELL = "doorbell"
    MOTION = "motion"
    SMOKE = "smoke"


@dataclass(frozen=True, slots=True)
class Occurrence:
    """One arrival, one departure, or one moment at which a sensor went on."""

    id: int
    at: datetime
    kind: OccurrenceKind
    entry_id: int
    """The member's or the sensor's id."""
    name: str
    batch_id: str | None = None


class Presence(StrEnum):
    """Where a member is."""

    HOME = "home"
    OUT = "out"
    UNKNOWN = "unknown"


class Report(FrozenModel):
    """The last that was heard of a member or a sensor."""

    is_on: bool | None = Field(None, description="For a member, whether they are home.")
    at: datetime | None = None
    from_broker: bool | None = Field(None, description="What its MQTT topic said last.")
    problem: str | None = None
    address_digest: str | None = Field(None, repr=False, description="Of a member's private address.")

    def presence(self, now: datetime) -> Presence:
        if self.is_on is None or self.at is None or now - self.at > STALE_AFTER:
            return Presence.UNKNOWN
        return Presence.HOME if self.is_on else Presence.OUT


class Reports(FrozenModel):
    """The last report of each member and sensor, by its id."""

    by_entry: dict[int, Report] = {}

    def of(self, entry_id: int) -> Report:
        return self.by_entry.get(entry_id, Report())

    def are_all_out(self, member_ids: Iterable[int], moment: datetime) -> bool:
        """Tell whether every member is known to have been out at this moment."""
        reports = map(self.of, member_ids)
        return all(
            each.presence(moment) is Presence.OUT and each.at and each.at <= moment for each in reports
        )

    def changed(self, entry_id: int, **fields: object) -> "Reports":
        return Reports(by_entry=self.by_entry | {entry_id: self.of(entry_id).model_copy(update=fields)})

    def without(self, entry_id: int) -> "Reports":
        return Reports(by_entry={key: each for key, each in self.by_entry.items() if key != entry_id})
