"""The evidence codes other than threats, with their points. docs/reference/evidence.md is made from this."""

from enum import Enum

from hearthwatch.domain.risk import Evidence


class Code(Enum):
    """An evidence code. `points` is the most that its line adds or takes, or None if that varies."""

    # Who is there. With every circumstance but "away", an unknown resident's arrival stays low.
    PERSON = 15, "Someone who is not recognised. Most residents never enrol, so this alone is low."
    COMPANY = 3, "Several unknown people at once. Families arrive together, so it counts for little."
    MEMBER = 5, "A recognised member. With a stranger in view too, it neither adds nor subtracts."
    ARRIVED = 5, "A member's phone came home at about that time. One arrival explains one person."
    CAME_OUT = 5, "Came out of the house while someone is home, by a door contact or a marked door."
    WAS_INDOORS = 5, "Was first seen in an indoor zone that was not armed, and moved on from there."
    CAME_BY_CAR = 5, "Got out of a vehicle with one of the household's plates."
    OURS = 5, "The owner has answered “It's us” for this person."
    ROUTINE = 5, "Did nothing but stay, at a place and hour that one of the owner's routines covers."
    EXPECTED_VISIT = 5, "No more unknown people than an expected visit allows for."
    ANIMAL = 5, "An animal, at any hour. 15 if the detector took it for a person at times."
    UNEXPLAINED_MOTION = 12, "Something large moved, and the detector could not say what. 2 in a public zone."
    PET = 2, "An animal of the same species as one of the household's pets."
    VEHICLE = 10, "A vehicle that moves, other than on the street."
    PASSING_TRAFFIC = 2, "Vehicles that stay in a public zone."
    DOORBELL = 10, "A doorbell's button was pressed."

    # Where and when.
    PUBLIC_ZONE = -5, "Every stranger stayed in a public zone."
    PRIVATE_ZONE = 3, "A stranger stood in a yard, driveway, entry or indoor zone. So does every courier."
    QUIET_HOURS = 8, "A stranger during quiet hours. Someone who only comes home late still scores low."
    AWAY = 8, "A stranger on the property with nobody home, as at most deliveries."
    DELIVERY = 0, "A courier by day: may stay 3 minutes, and an empty house adds nothing."
    OWN_VEHICLE = 0, "Time at the vehicle that someone came in does not count as lingering."
    DAYTIME_STAY = (
        None,
        "By day with someone home, staying scores at most 59. A group's stay counts only at the door.",
    )
    HI_VIS = 0, "Work clothes. Noted for the reader; anyone can buy a vest."

    # Suspicious behaviour: what an ordinary visitor does not do.
    LINGERING = (
        40,
        "A stranger stayed 1 minute (30) or 3 (40). Halved in public. Indoors, only with nobody home.",
    )
    AT_PARKED_VEHICLE = (
        25,
        "A stranger stood 5 s or more at a parked vehicle, unless it has just arrived, "
        "is far off, or is indoors and may be furniture.",
    )
    LOW_AT_VEHICLE = 20, "A stranger crouched or lay for 10 s at a car that is parked on the property."
    ROUND_THE_HOUSE = (
        20,
        "Probably the same stranger passed three cameras, or went to and fro, for over a minute.",
    )
    RETURNING = 20, "Probably the same stranger came a third time, with at most 30 minutes between visits."
    AFTER_TAMPERING = 45, "A stranger within 15 minutes of tampering with any camera."
    CARRIES_WEAPON = 30, "The detector saw a knife or bat on anyone, member or not. Both have harmless uses."
    LYING = 15, "Someone lies on the ground."
    WAITS_AT_NIGHT = 20, "In quiet hours, a stranger stayed 20 s at a door, or stood 30 s on the grounds."

    # Signals of harm that fall short of their threshold.
    UNCONFIRMED = 8, "Signals of harm that fall short of their threshold. It never lifts a score to high."

    # What makes suspicious behaviour or harm worse.
    CONDUCT_AT_NIGHT = 20, "Suspicious behaviour or harm by a stranger during quiet hours."
    CONDUCT_WHILE_AWAY = 20, "Suspicious behaviour or harm by a stranger on the property with nobody home."
    FURTIVE_POSTURE = 5, "Crouching or reaching, beside suspicious behaviour. Couriers bend too."
    UNUSUAL_HOUR = (
        10,
        "Three times the usual for this camera and hour. Counts only beside suspicious behaviour.",
    )

    # What lowers. None of it takes a score under 10.
    USUAL_HOUR = -5, "This camera sees as much at this hour on most days."
    KNOWN_VEHICLE = -5, "Only the household's vehicles moved. It never offsets suspicious behaviour."
    FALSE_ALARMS = -20, "From the second false alarm of one kind at one camera: 5 each, up to 15 a kind."
    LOOKS_FAMILIAR = -10, "It looks like events that were marked as false alarms at this camera: 5 for each."
    NOBODY_THERE = (
        None,
        "The vision model saw nobody. The score becomes 0 only if the detector was unsure too.",
    )

    # No feedback, match or language model goes under a floor.
    INTRUDER_INDOORS = 85, "Floor: a stranger indoors with nobody home, or in an indoor zone that night arms."
    ARMED_ZONE = 60, "Floor: a stranger in an outdoor zone that night mode arms."
    DOOR_OPENED = 70, "Floor: an armed door was opened, with nobody arriving or expected. Otherwise 5."
    MOTION_SENSED = 60, "Floor: an armed motion sensor went on. 5 if it is outdoors, or a pet lives here."

    # The sum.
    CEILING = None, "Holds the score to 84 unless a floor is critical, and always to 100."
    LANGUAGE_MODEL = None, "The move toward the language model's score, by the score policy."
    FIXED_FALLBACK = None, "With `fixed_fallback` set, an event that no model has reviewed scores 50."

    points: int
    varies: bool
    reason: str

    def __new__(cls, points: int | None, reason: str) -> "Code":
        code = object.__new__(cls)
        code._value_ = reason
        code.points, code.varies, code.reason = points or 0, points is None, reason
        return code

    def __str__(self) -> str:
        return self.name.lower()

    def line(self, text: str, points: int | None = None, *, picture: str | None = None) -> Evidence:
        return Evidence(str(self), self.points if points is None else points, text, picture)
