"""Rules on who is there, where and when. Together they keep an ordinary visit low or medium."""

from hearthwatch.domain.risk import Evidence
from hearthwatch.domain.signals import COURIER, DOOR_OPENED, MOTION_SENSED, PARCEL, RING
from hearthwatch.domain.zones import ZoneKind, privacy
from hearthwatch.scoring.behaviour_rules import AT_VEHICLE_S
from hearthwatch.scoring.codes import Code
from hearthwatch.scoring.facts import Facts

PLACES = {
    ZoneKind.PUBLIC: "on the street",
    ZoneKind.YARD: "in the yard",
    ZoneKind.DRIVEWAY: "on the driveway",
    ZoneKind.ENTRY: "at the door",
    ZoneKind.INDOOR: "indoors",
}


def person(facts: Facts) -> Evidence | None:
    return Code.PERSON.line("Someone who was not recognised") if facts.strangers else None


def company(facts: Facts) -> Evidence | None:
    if not facts.strangers or facts.unknown_together < 2:
        return None
    return Code.COMPANY.line(f"{facts.unknown_together} people at once")


def members(facts: Facts) -> list[Evidence]:
    """Return a line for each sign that someone belongs to the household.

    Only the first has points, and none does if an unknown person is there too.
    """
    lines = dict.fromkeys(
        (Code[each.explanation.reason.name], each.explanation.text)
        if each.explanation and not each.recognised
        else (Code.MEMBER, "A member of the household was recognised")
        for each in facts.people
        if each.belongs
    )
    return [
        code.line(text, 0 if facts.unknown or index else None) for index, (code, text) in enumerate(lines)
    ]


def own_vehicle(facts: Facts) -> Evidence | None:
    if all(person.at_own_vehicle_s < AT_VEHICLE_S for person in facts.strangers):
        return None
    return Code.OWN_VEHICLE.line("Stood at the vehicle that they came in")


def sensor(facts: Facts) -> Evidence | None:
    """Return the line for a doorbell, or for an armed sensor that went off for a harmless reason."""
    if ring := facts.finding(RING):
        return Code.DOORBELL.line(ring.text)
    for kind, code in ((DOOR_OPENED, Code.DOOR_OPENED), (MOTION_SENSED, Code.MOTION_SENSED)):
        if (sensed := facts.finding(kind)) and facts.sensor_excuse:
            return code.line(f"{sensed.text}. {facts.sensor_excuse}", Code.MEMBER.points)
    return None


def expected_visit(facts: Facts) -> Evidence | None:
    if not facts.unknown or not facts.expected_people:
        return None
    if facts.strangers:
        return Code.EXPECTED_VISIT.line("A visit is expected, but by fewer people", 0)
    return Code.EXPECTED_VISIT.line("A visit is expected at this time")


def animal(facts: Facts) -> Evidence | None:
    if not facts.animals:
        return None
    points = 0 if facts.people or facts.vehicles else None
    if facts.maybe_person and not facts.people:
        return Code.ANIMAL.line("An animal, or perhaps someone bent low", Code.PERSON.points)
    return Code.PET.line("Probably your pet", points) if facts.pet else Code.ANIMAL.line("An animal", points)


def vehicle(facts: Facts) -> Evidence | None:
    if not facts.vehicles:
        return None
    points = 0 if facts.people else None
    near = [vehicle for vehicle in facts.vehicles if vehicle.zone is not ZoneKind.PUBLIC]
    if not near:
        return Code.PASSING_TRAFFIC.line("Traffic passed on the street", points)
    return Code.VEHICLE.line(f"A {near[0].label} in view", points)


def unexplained_motion(facts: Facts) -> Evidence | None:
    if not facts.unexplained or facts.people:
        return None
    kind = max(facts.unexplained, key=privacy)
    place = f" {PLACES[kind]}" if kind else ""
    points = (
        0
        if facts.animals or facts.vehicles
        else Code.PASSING_TRAFFIC.points
        if kind is ZoneKind.PUBLIC
        else None
    )
    return Code.UNEXPLAINED_MOTION.line(f"Something large moved{place}, and could not be identified", points)


def zone(facts: Facts) -> Evidence | None:
    kind = facts.innermost_zone
    if kind is None:
        return None
    if kind is ZoneKind.PUBLIC:
        return Code.PUBLIC_ZONE.line("Stayed on the street")
    return Code.PRIVATE_ZONE.line(f"Stood {PLACES[kind]}")


def quiet_hours(facts: Facts) -> Evidence | None:
    return Code.QUIET_HOURS.line("During quiet hours") if facts.strangers and facts.quiet_hours else None


def away(facts: Facts) -> Evidence | None:
    if not facts.away or not facts.trespassers or facts.is_delivery:
        return None
    return Code.AWAY.line("Nobody is home")


def delivery(facts: Facts) -> Evidence | None:
    if facts.thing_left and (parcel := facts.finding(PARCEL)):
        return Code.DELIVERY.line("Left a parcel", picture=parcel.picture)
    if courier := facts.finding(COURIER):
        return Code.DELIVERY.line("Looks like a courier", picture=courier.picture)
    return Code.DELIVERY.line("Left something at the door") if facts.thing_left else None


def hi_vis(facts: Facts) -> Evidence | None:
    return Code.HI_VIS.line("Wears hi-vis clothing") if any(p.hi_vis for p in facts.strangers) else None


RULES = (
    person,
    company,
    expected_visit,
    animal,
    vehicle,
    unexplained_motion,
    zone,
    quiet_hours,
    away,
    delivery,
    own_vehicle,
    sensor,
    hi_vis,
)
