"""Rules that score suspicious behaviour, and the circumstances that make it worse."""

from collections.abc import Iterator

from hearthwatch.domain.risk import Evidence
from hearthwatch.domain.signals import DOOR_OPENED, MOTION_SENSED
from hearthwatch.domain.text import duration, listed
from hearthwatch.domain.tracks import Posture
from hearthwatch.domain.zones import ZoneKind
from hearthwatch.scoring.codes import Code
from hearthwatch.scoring.facts import Facts, Person

LINGER_S = 60  # A courier who scans and photographs a parcel is gone within about 45 s.
LONG_STAY_S = 180  # Longer than anyone waits at a door that stays shut.
SHORT_LINGER_POINTS = 30
AT_VEHICLE_S = 5  # Squeezing past a car takes two or three seconds.
LOW_AT_VEHICLE_S = 10  # Picking up a key or looking at a tyre is done sooner.
ROUND_CAMERAS = 3
ROUND_STEPS = 4  # A courier's way is three: driveway, door, driveway.
ROUND_S = 60  # A resident passes every camera between the street and the door in less.
RETURN_VISITS = 3  # Coming back once is a forgotten key or a second parcel.
DOOR_AT_NIGHT_S = 20  # A resident finds the key and is inside by then.
GROUNDS_AT_NIGHT_S = 30  # Standing about, not walking through.
WEAPONS = ("knife", "bat")


def _stayers(facts: Facts) -> list[Person]:
    """Return the strangers whose stay can count as suspicious.

    By day while someone is home, a group is probably the family, so only those at the door count.
    """
    is_family_life = facts.is_daytime_at_home and facts.is_group
    return [each for each in facts.active_strangers if not is_family_life or each.zone is ZoneKind.ENTRY]


def lingering(facts: Facts) -> Evidence | None:
    def stay_s(person: Person) -> float:
        return person.dwell_s - person.at_own_vehicle_s

    def points(person: Person) -> int:
        full = Code.LINGERING.points if stay_s(person) >= LONG_STAY_S else SHORT_LINGER_POINTS
        return full // 2 if person.zone is ZoneKind.PUBLIC else full

    allowed_s = LONG_STAY_S if facts.is_delivery else LINGER_S
    staying = [
        person
        for person in _stayers(facts)
        if stay_s(person) >= allowed_s and (facts.away or person.zone is not ZoneKind.INDOOR)
    ]
    if not staying:
        return None
    worst = max(staying, key=lambda person: (points(person), stay_s(person)))
    return Code.LINGERING.line(f"Stayed {duration(stay_s(worst))}", points(worst))


def waits_at_night(facts: Facts) -> Evidence | None:
    if not facts.quiet_hours or lingering(facts):
        return None
    for person in facts.trespassers:
        if person.at_door_s >= DOOR_AT_NIGHT_S:
            return Code.WAITS_AT_NIGHT.line(f"Stayed {duration(person.at_door_s)} at the door")
        standing_s = person.on_the_spot_s - person.at_own_vehicle_s
        if person.zone is not ZoneKind.INDOOR and standing_s >= GROUNDS_AT_NIGHT_S:
            return Code.WAITS_AT_NIGHT.line(f"Stood about for {duration(standing_s)}")
    return None


def at_parked_vehicle(facts: Facts) -> Evidence | None:
    person = max(facts.active_strangers, key=lambda person: person.at_vehicle_s, default=None)
    if person is None or person.at_vehicle_s < AT_VEHICLE_S:
        return None
    return Code.AT_PARKED_VEHICLE.line(f"Stayed {duration(person.at_vehicle_s)} at a parked {person.vehicle}")


def low_at_vehicle(facts: Facts) -> Evidence | None:
    seconds = max((person.low_at_vehicle_s for person in facts.trespassers), default=0)
    if seconds < LOW_AT_VEHICLE_S:
        return None
    return Code.LOW_AT_VEHICLE.line(f"Crouched or lay at a parked car for {duration(seconds)}")


def round_the_house(facts: Facts) -> Evidence | None:
    for person in _stayers(facts):
        far = len(set(person.route)) >= ROUND_CAMERAS or len(person.route) >= ROUND_STEPS
        if far and person.around_s >= ROUND_S:
            return Code.ROUND_THE_HOUSE.line(f"Probably went round the house: {', '.join(person.route)}")
    return None


def returning(facts: Facts) -> Evidence | None:
    visits = max((person.visits for person in _stayers(facts) if person in facts.trespassers), default=0)
    if visits < RETURN_VISITS:
        return None
    return Code.RETURNING.line(f"Probably came {visits} times in a short while")


def after_tampering(facts: Facts) -> Evidence | None:
    if not facts.trespassers or not facts.tampered_before:
        return None
    camera, ago_s = facts.tampered_before
    return Code.AFTER_TAMPERING.line(f"Came {duration(ago_s)} after tampering with {camera}")


def carries_weapon(facts: Facts) -> Evidence | None:
    things = [f"a {thing}" for thing in WEAPONS if any(thing in person.carrying for person in facts.people)]
    return Code.CARRIES_WEAPON.line(f"Seems to carry {listed(things)}") if things else None


def lying(facts: Facts) -> Evidence | None:
    anyone = any(
        Posture.LYING in person.postures
        for person in facts.people
        if facts.away or person.zone is not ZoneKind.INDOOR
    )
    return Code.LYING.line("Seems to be lying down") if anyone else None


_RULES = (
    lingering,
    waits_at_night,
    at_parked_vehicle,
    low_at_vehicle,
    round_the_house,
    returning,
    after_tampering,
    carries_weapon,
    lying,
)


def conduct(facts: Facts) -> list[Evidence]:
    """Return the evidence of behaviour that an ordinary visitor does not show."""
    return list(filter(None, (rule(facts) for rule in _RULES)))


def aggravations(facts: Facts) -> Iterator[Evidence]:
    """Yield the circumstances that make suspicious behaviour worse."""
    if facts.quiet_hours and facts.active_strangers:
        yield Code.CONDUCT_AT_NIGHT.line("Did so while the household sleeps")
    if facts.away and facts.trespassers:
        yield Code.CONDUCT_WHILE_AWAY.line("Did so at an empty house")
    postures = {posture for person in facts.active_strangers for posture in person.postures} - {Posture.LYING}
    if postures:
        yield Code.FURTIVE_POSTURE.line(f"Was {listed(sorted(postures))}")


def intruder(facts: Facts) -> Evidence | None:
    """Return the line for a stranger in an armed place, or for an armed sensor. Its points are a floor."""
    if facts.away and any(person.zone is ZoneKind.INDOOR for person in facts.trespassers):
        return Code.INTRUDER_INDOORS.line("A stranger is indoors while nobody is home")
    armed = [person.armed_at_night for person in facts.trespassers if person.armed_at_night]
    if any(zone.kind is ZoneKind.INDOOR for zone in armed):
        return Code.INTRUDER_INDOORS.line("A stranger is indoors while the house is armed for the night")
    if armed:
        return Code.ARMED_ZONE.line(f"A stranger is in {armed[0].name}, which is armed for the night")
    when = "while nobody is home" if facts.away else "while the house is armed for the night"
    for kind, code in ((DOOR_OPENED, Code.DOOR_OPENED), (MOTION_SENSED, Code.MOTION_SENSED)):
        if (sensed := facts.finding(kind)) and not facts.sensor_excuse:
            return code.line(f"{sensed.text} {when}")
    return None
