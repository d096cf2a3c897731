"""The people, vehicles, pets, visits, routines and sensors that belong to the household."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from hearthwatch.domain.base import FrozenModel, Id
from hearthwatch.domain.home import Hours
from hearthwatch.domain.text import Name, listed
from hearthwatch.domain.zones import ZoneId

Species = Literal["cat", "dog", "bird", "horse", "sheep", "cow"]
Kind = Literal["member", "vehicle", "pet", "visit", "routine", "sensor"]
SensorKind = Literal["door", "doorbell", "motion", "smoke"]
Excuse = Literal["vehicle", "indoors"]
"""What a visit or a routine may excuse beyond a stay: standing at a vehicle, and being in an armed place."""

_DAYS = ("Mondays", "Tuesdays", "Wednesdays", "Thursdays", "Fridays", "Saturdays", "Sundays")
_Excuses = Annotated[tuple[Excuse, ...], Field(max_length=2)]


def _one_topic(topic: str) -> str:
    if not topic.isprintable() or "#" in topic or "+" in topic:
        raise ValueError("must be one MQTT topic, without # or +")
    return topic.strip()


Topic = Annotated[str, Field(max_length=200), AfterValidator(_one_topic)]


class Entry(FrozenModel):
    """A named entry of the household."""

    name: Name


class Member(Entry):
    """A person who lives here."""

    topic: Topic = Field("", description="Where Home Assistant or OwnTracks publishes whether they are home.")


class Vehicle(Entry):
    """A vehicle of the household, known by its plate."""

    plate: Name


class StoredPet(Entry):
    """A pet of any species, since earlier releases took any."""

    species: Name = Field(description="Such as cat or dog.")


class Pet(StoredPet):
    """A pet, known by a species that the detector can name."""

    species: Annotated[Species, BeforeValidator(lambda text: str(text).strip().lower())] = Field(
        description="The detector knows no breeds, and no other animals."
    )


class ExpectedVisit(Entry):
    """A recurring visit, such as a cleaner's."""

    hours: Hours
    people: int = Field(1, ge=1, le=50, description="Anyone beyond this number is a stranger.")
    camera_ids: tuple[int, ...] = Field((), max_length=100, description="Empty means every camera.")
    excuses: _Excuses = Field(("vehicle", "indoors"), description="Beyond a stay. Harm is never excused.")


class Routine(Entry):
    """A place and hours at which people who only stay raise no alarm. Its name is that of the place."""

    camera_id: Id
    zone_ids: tuple[ZoneId, ...] = Field((), max_length=200, description="Empty means the whole view.")
    hours: Hours
    excuses: _Excuses = Field((), description="Beyond a stay. Harm is never excused.")

    @property
    def sentence(self) -> str:
        at_vehicle = ", also at a vehicle," if "vehicle" in self.excuses else ""
        days = "" if len(set(self.hours.days)) == len(_DAYS) else " on " + self._days()
        return (
            f"No alarm for people who only stay at {self.name}{at_vehicle} "
            f"from {self.hours.start:%H:%M} to {self.hours.end:%H:%M}{days} while someone is home."
        )

    def _days(self) -> str:
        return listed([_DAYS[day] for day in sorted(set(self.hours.days))])


class Sensor(Entry):
    """A door contact, a doorbell's button, a motion sensor or a smoke alarm."""

    kind: SensorKind
    camera_id: Id | None = Field(None, description="The camera that sees the place, if one does.")
    topic: Topic = Field("", description="Where it publishes its state over MQTT.")
    armed_at_night: bool = Field(False, description="For a door or motion. Away arms them all.")


class Household(FrozenModel):
    """All entries of the household, by kind and id."""

    members: dict[int, Member] = {}
    vehicles: dict[int, Vehicle] = {}
    pets: dict[int, StoredPet] = {}
    visits: dict[int, ExpectedVisit] = {}
    routines: dict[int, Routine] = {}
    sensors: dict[int, Sensor] = {}


class Match(FrozenModel):
    """Someone or something of the household in an event. Kept apart from all text that a model reads."""

    kind: Kind
    id: int
    name: str
    track_id: int | None = None
    certain: bool = True
