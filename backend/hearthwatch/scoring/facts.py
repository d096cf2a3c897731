"""The facts about one batch that the scoring rules read."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from hearthwatch.domain.belonging import Explanation, Reason
from hearthwatch.domain.signals import COURIER, PARCEL
from hearthwatch.domain.states import CameraCondition
from hearthwatch.domain.tracks import Label, Posture
from hearthwatch.domain.zones import Zone, ZoneKind, privacy
from hearthwatch.scoring.findings import Finding


@dataclass(frozen=True)
class Person:
    """What one person did, and what was seen on them."""

    dwell_s: float = 0
    zone: ZoneKind | None = None
    """The most private kind of zone that they stood in."""
    at_vehicle_s: float = 0
    vehicle: Label = Label.CAR
    low_at_vehicle_s: float = 0
    """How much of `at_vehicle_s` was spent crouching or lying."""
    recognised: bool = False
    doubtful: bool = False
    """The detector never had high confidence that this is a person."""
    motionless: bool = False
    """Never seen to arrive or to move, and so perhaps a statue, a poster or a coat."""
    at_door_s: float = 0
    on_the_spot_s: float = 0
    postures: tuple[Posture, ...] = ()
    carrying: tuple[str, ...] = ()
    hi_vis: bool = False
    route: tuple[str, ...] = ()
    """The cameras that saw them outdoors on the property, in order."""
    around_s: float = 0
    """The time since any camera first saw them in this visit."""
    visits: int = 1
    at_own_vehicle_s: float = 0
    """How long they were at the vehicle that they came in. This time does not count as lingering."""
    explanation: Explanation | None = None
    armed_at_night: Zone | None = None
    """The zone armed by night mode that they were in, if any."""

    @property
    def belongs(self) -> bool:
        return self.recognised or self.explanation is not None

    @property
    def is_known(self) -> bool:
        """Whether a face match or an "It's us" identifies them. Circumstances alone do not."""
        return self.recognised or (self.explanation is not None and self.explanation.reason is Reason.OURS)


@dataclass(frozen=True)
class MovingVehicle:
    """A vehicle that moved, and whether it is the household's."""

    label: Label = Label.CAR
    zone: ZoneKind | None = None
    known: bool = False


@dataclass(frozen=True)
class BaselineRate:
    """How this hour compares with what the camera has learnt."""

    label: Label
    per_hour: float
    last_hour: int

    @property
    def ratio(self) -> float:
        return self.last_hour / self.per_hour


@dataclass(frozen=True)
class Facts:
    """Everything that the scoring rules know about one batch."""

    people: tuple[Person, ...] = ()
    together: int = 1
    """The most people in view at once. One person can have several tracks, so `people` may be longer."""
    is_group: bool = False
    """Several people were on the property at once, whether they are known or not."""
    vehicles: tuple[MovingVehicle, ...] = ()
    animals: int = 0
    maybe_person: bool = False
    """The detector took one of the animals for a person at times."""
    unexplained: tuple[ZoneKind | None, ...] = ()
    """The zone of each large movement that the detector could not name."""
    pet: bool = False
    quiet_hours: bool = False
    away: bool = False
    expected_people: int = 0
    usual: BaselineRate | None = None
    tampering: CameraCondition | None = None
    tampered_before: tuple[str, float] | None = None
    """A camera that was tampered with, and how many seconds ago."""
    thing_left: bool = False
    findings: tuple[Finding, ...] = ()
    similar_false_alarms: tuple[int, ...] = ()
    """The ids of events at this camera that look like this one, and that the owner dismissed."""
    false_alarms: Mapping[str, int] = field(default_factory=dict)
    """How often the owner dismissed each evidence code at this camera."""
    sensor_excuse: str | None = None
    """If an armed door or motion sensor triggered this event: the reason why that raises no alarm."""

    @property
    def is_daytime_at_home(self) -> bool:
        return not self.quiet_hours and not self.away

    @property
    def unknown(self) -> tuple[Person, ...]:
        return tuple(person for person in self.people if not person.belongs)

    @property
    def unknown_together(self) -> int:
        return min(len(self.unknown), self.together)

    @property
    def strangers(self) -> tuple[Person, ...]:
        """The unrecognised people, unless an expected visit accounts for all of them."""
        return self.unknown if self.unknown_together > self.expected_people else ()

    @property
    def active_strangers(self) -> tuple[Person, ...]:
        """The strangers who were seen to move. Only they can have done anything."""
        return tuple(person for person in self.strangers if not person.motionless)

    @property
    def trespassers(self) -> tuple[Person, ...]:
        return tuple(person for person in self.active_strangers if person.zone is not ZoneKind.PUBLIC)

    @property
    def innermost_zone(self) -> ZoneKind | None:
        return max((person.zone for person in self.strangers), key=privacy, default=None)

    def finding(self, kind: str) -> Finding | None:
        """Return the confirmed finding of a kind, if there is one."""
        return next((each for each in self.findings if each.kind == kind and each.is_confirmed), None)

    @property
    def is_delivery(self) -> bool:
        is_courier = self.finding(COURIER) or (self.thing_left and self.finding(PARCEL))
        return not self.quiet_hours and bool(is_courier)
