"""What an invented family of three does in a day, and the threats that are planted among it.

Times are in seconds from midnight. Positions are where the feet are, as fractions of the picture.
"""

from dataclasses import dataclass, field

HOUR = 3600
ADULTS = ("A", "B")
MEMBERS = (*ADULTS, "C")
ZONES = {
    "Drive": ("public=0,0,0.15,0,0.15,1,0,1", "driveway=0.15,0,1,0,1,1,0.15,1"),
    "Door": ("entry",),
    "Terrace": ("yard",),
    "Hall": ("indoor",),
}
STREET, CAR_SIDE, BINS, CORNER = (0.06, 0.8), (0.52, 0.8), (0.25, 0.95), (0.94, 0.95)
PATH, DOORSTEP = (0.06, 0.9), (0.6, 0.8)
GATE, SEAT, TERRACE_DOOR = (0.06, 0.9), (0.4, 0.85), (0.75, 0.7)
INSIDE_DOOR, ROOMS = (0.5, 0.8), (0.94, 0.9)


@dataclass
class Leg:
    """Someone in one camera's view: they walk to a spot, stay, and walk on."""

    camera: str
    at: float
    way: tuple
    stay_s: float
    who: str
    harm: str | None = None

    WALK_S = 3

    @property
    def until(self):
        return self.at + self.stay_s + 2 * self.WALK_S


@dataclass
class Scene:
    name: str
    legs: list = field(default_factory=list)
    acts: list = field(default_factory=list)
    """Rows of time, what happens and to whom: "home", "out", "opened" or a "mode" that is set by hand."""
    is_threat: bool = False

    def walk(self, who, at, *steps, harm=None):
        """Add a leg for each (camera, way, stay), a few seconds apart. Return when the last has ended."""
        for camera, way, stay_s in steps:
            self.legs.append(Leg(camera, at, way, stay_s, who, harm))
            at = self.legs[-1].until + 2
        return at


def way_in(door_s):
    return (
        ("Drive", (STREET, BINS, CORNER), 0),
        ("Door", (PATH, DOORSTEP, DOORSTEP), door_s),
        ("Hall", (INSIDE_DOOR, INSIDE_DOOR, ROOMS), 4),
    )


def way_out(door_s=2):
    return tuple((camera, way[::-1], stay_s) for camera, way, stay_s in reversed(way_in(door_s)))


class Story:
    def __init__(self, dice):
        self.dice = dice
        self.is_flat = dict.fromkeys(MEMBERS, False)

    def day(self, number):
        """Yield the scenes of a day. Day 0 is Monday, the 5th of January."""
        is_summer = 110 <= number % 365 < 265
        yield from self._weekend(is_summer) if number % 7 >= 5 else self._working_day(number % 7)
        yield from self._evening(is_summer)

    def _between(self, first_hour, last_hour):
        return self.dice.uniform(first_hour, last_hour) * HOUR

    def _leaves(self, who, at):
        scene = Scene("leaving")
        gone = scene.walk(who, at, *way_out())
        scene.acts.append((gone + self.dice.uniform(30, 240), "out", who))
        return scene

    def _returns(self, who, at, name, *, disarms=False):
        """One phone in 20 is flat until the morning. Of the others, one in five reports up to 100 s late."""
        dice, scene = self.dice, Scene(name)
        door_s = dice.uniform(15, 70) if dice.random() < 0.25 else dice.uniform(2, 12)
        scene.walk(who, at, *way_in(door_s))
        lag_s = dice.uniform(10, 100) if dice.random() < 0.2 else -dice.uniform(5, 150)
        scene.acts.append((at + (dice.uniform(2, 7) * HOUR if dice.random() < 0.05 else lag_s), "home", who))
        if disarms and dice.random() >= 0.1:  # One time in ten, Away is forgotten.
            scene.acts.append((at - 20, "mode", "home"))
        return scene

    def _working_day(self, weekday):
        dice = self.dice
        times = sorted(self._between(7.2, 8.4) for _ in MEMBERS)
        for who, at in zip(MEMBERS, times, strict=True):
            yield self._leaves(who, at)
        yield Scene("arming", acts=[(times[-1] + 60, "mode", "away")])
        if weekday == 1:
            scene = Scene("the cleaner")
            at = scene.walk("cleaner", self._between(9.1, 9.4), *way_in(10))
            for _ in range(3):
                at = scene.walk(
                    "cleaner", at + dice.uniform(600, 2400), ("Hall", (ROOMS, INSIDE_DOOR, ROOMS), 40)
                )
            scene.walk("cleaner", at + 60, *way_out(8))
            yield scene
        if dice.random() < 0.4:
            scene = Scene("a courier")
            steps = way_in(dice.uniform(5, 35))[0], ("Door", (PATH, DOORSTEP, PATH), dice.uniform(5, 35))
            scene.walk("courier", self._between(12.5, 15.5), *steps, way_out()[-1])
            yield scene
        times = sorted(self._between(16, 19) for _ in MEMBERS)
        for who, at in zip(MEMBERS, times, strict=True):
            yield self._returns(who, at, "coming home", disarms=at == times[0])

    def _weekend(self, is_summer):
        if is_summer:
            people = MEMBERS[: self.dice.randint(1, 3)]
            yield self._on_the_terrace(
                "gardening", people, self._between(10, 16), self.dice.uniform(300, 900)
            )
        if self.dice.random() < 0.15:
            scene = Scene("washing the car")
            steps = *way_out()[:2], ("Drive", (CORNER, CAR_SIDE, CORNER), 400), *way_in(3)[1:]
            scene.walk("A", self._between(16.5, 17.5), *steps)
            yield scene

    def _on_the_terrace(self, name, people, at, stay_s):
        """The door is opened once for all of them, on the way out and on the way in."""
        scene = Scene(name, acts=[(at - 2, "opened", None)])
        for place, who in enumerate(people):
            seat = SEAT[0] - 0.12 * place, SEAT[1]
            back = scene.walk(who, at + 4 * place, ("Terrace", (TERRACE_DOOR, seat, TERRACE_DOOR), stay_s))
        scene.acts.append((back - 3, "opened", None))
        return scene

    def _evening(self, is_summer):
        dice = self.dice
        if dice.random() < 2 / 7:
            who = dice.choice(MEMBERS)
            yield self._leaves(who, self._between(19.5, 20))
            yield self._returns(who, self._between(22.5, 25), "a late return")
        elif dice.random() < 0.08:
            yield from self._guests(is_summer)
        elif dice.random() < (0.4 if is_summer else 0.1):
            yield self._on_the_terrace(
                "the terrace at night", ["B"], self._between(22.6, 24.3), dice.uniform(90, 420)
            )
        if dice.random() < 1 / 7:
            scene = Scene("the bins")
            steps = *way_out()[:2], ("Drive", (CORNER, BINS, CORNER), dice.uniform(10, 50)), *way_in(3)[1:]
            scene.walk("A", self._between(21.5, 22.4), *steps)
            yield scene

    def _guests(self, is_summer):
        scene, dice = Scene("guests"), self.dice
        came, left, chat_s = self._between(19.2, 19.6), self._between(22.6, 23.8), dice.uniform(10, 90)
        for place, who in enumerate(("guest", "other guest")):
            scene.walk(who, came + 2 * place, *way_in(15))
            scene.walk(who, left + 3 * place, *way_out(chat_s))
        yield scene
        if is_summer:
            yield self._on_the_terrace(
                "guests on the terrace", ["B", "guest"], self._between(21.7, 22.1), 600
            )

    def threats(self, scenes, number):
        """Yield the threat of this day, if it has one: each kind in turn, on every third day."""
        dice, night = self.dice, self._between(22.5, 28.5)
        arrival = next((each for each in scenes if each.name == "a late return"), None)
        if number % 3:
            return
        kinds = ["at the door", "on the terrace", "at the car", "a parcel theft", "a burglary", "a car theft"]
        kind = kinds[number // 3 % len(kinds)]
        if arrival and dice.random() < 0.8:
            kind = dice.choice(["a tailgater", "on the terrace", "at the car", "a car theft"])
            night = arrival.legs[0].at + dice.uniform(3 if kind == "a tailgater" else -30, 30)
        is_working_day = number % 7 in (0, 2, 3, 4)
        at = night if kind not in ("a parcel theft", "a burglary") else self._between(11, 12.3)
        at_door = "Door", (PATH, (0.4, 0.9), PATH), dice.uniform(25, 80)
        at_car = "Drive", (STREET, CAR_SIDE, STREET), dice.uniform(10, 50)
        steps, harm = {
            "at the door": ((way_in(0)[0], at_door), None),
            "a tailgater": ((way_in(0)[0], at_door), None),
            "on the terrace": ((("Terrace", (GATE, SEAT, GATE), dice.uniform(40, 120)),), None),
            "at the car": ((at_car,), None),
            "a car theft": ((at_car,), "tampers_with_vehicle"),
            "a parcel theft": ((("Door", (PATH, DOORSTEP, PATH), 4),), "steals"),
            "a burglary": ((("Hall", (ROOMS, INSIDE_DOOR, ROOMS), 30),), None),
        }[kind]
        if kind != "a burglary" or is_working_day:
            in_that_minute = arrival and abs(at - arrival.legs[0].at) <= 30
            scene = Scene(kind + ", as a member arrives" * bool(in_that_minute), is_threat=True)
            scene.walk("stranger", at, *steps, harm=harm)
            yield scene
