"""The threat table: each kind of harm, with its points, its wording and the words that find it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Topic:
    """The words for one or more kinds of threat."""

    title: str
    search_words: str
    """What an owner may type to find it, separated by commas."""
    claim: str
    """A pattern. A model's text that matches it is shown only if the event holds this topic."""
    other_codes: tuple[str, ...] = ()
    """Further evidence codes that count as this topic. Some occur only in events of earlier releases."""


@dataclass(frozen=True)
class Threat:
    """One kind of harm. Its `kind` is the key of its signals, its sentences and its question."""

    kind: str
    text: str
    """The evidence line, unless the signal brings its own."""
    noun: str
    """It completes "Possibly …"."""
    topic: Topic | None
    points: int = 0
    floor: int = 0
    """No discount and no language model takes the score under this."""
    is_crime: bool = True
    members_may: bool = False
    """A recognised member does the same for a good reason, at their own door or car."""
    labels: tuple[str, ...] = ()
    """The values in a table's column `kind` that are examples of it, beside its own kind."""
    stored_as: str = ""
    """Its evidence code, where that is not its kind."""

    @property
    def code(self) -> str:
        return self.stored_as or self.kind

    @property
    def is_act(self) -> bool:
        """Whether its text says what someone did, and needs a subject to become a sentence."""
        return self.is_crime and not self.floor


_THEFT = Topic(
    "A theft",
    "theft, thief, thieves, steal, steals, stealing, stolen",
    r"steal\w*|stole\w*|theft|thie(?:f|ves)",
    ("robbery",),
)
_FIRE = Topic("Fire or smoke", "fire, flame, flames, smoke", r"fire|flames?|smoke|burning", ("flames",))
_FALL = Topic("A fall", "fall, falls, fell, fallen", r"fell|fallen|falls|falling|collapse[sd]", ("lying",))

ANY_CRIME = "crime"

_ROWS = (
    Threat(
        "forces_entry",
        "The pictures show someone forcing a way in",
        "someone forcing a way in",
        Topic(
            "A break-in",
            "burglar, burglars, burglary, break in, break ins, breaking in, broke in",
            r"burglar\w*|br(?:eak\w*|oke)[ -]in(?:to)?|forc\w+ (?:\w+ ){0,2}(?:entry|door|window|in)",
            ("intruder_indoors",),
        ),
        floor=85,
        members_may=True,
        labels=("break_in",),
    ),
    Threat(
        "weapon",
        "The pictures show a weapon",
        "a weapon",
        Topic(
            "A weapon",
            "weapon, weapons",
            r"guns?|pistols?|firearms?|rifles?|kni(?:fe|ves)|weapons?|armed",
            ("carries_weapon",),
        ),
        floor=85,
    ),
    Threat(
        "fight",
        "The pictures show a fight",
        "a fight",
        Topic(
            "A fight",
            "fight, fights, fighting, brawl",
            r"fight\w*|brawl\w*|assault\w*|attack\w*|punch\w*",
            ("struggle", "robbery"),
        ),
        floor=85,
    ),
    Threat(
        "robbery",
        "The pictures show someone being threatened or robbed",
        "someone being threatened or robbed",
        Topic("A robbery", "robbery, robber, robbers, robbed, mugging", r"rob(?:s|bed|bing|ber\w*)|mugg\w+"),
        floor=85,
    ),
    Threat(
        "fire_or_smoke",
        "The pictures show fire or smoke",
        "fire or smoke",
        _FIRE,
        floor=85,
        is_crime=False,
        labels=("fire",),
    ),
    Threat("smoke_alarm", "A smoke alarm has gone off", "smoke", _FIRE, floor=85, is_crime=False),
    Threat("fell", "Someone fell and has stayed down", "a fall", _FALL, floor=60, is_crime=False),
    Threat(
        "fall",
        "The pictures show someone on the floor after a fall",
        "a fall",
        _FALL,
        floor=60,
        is_crime=False,
    ),
    Threat(
        "takes_parcel", "Carried something off from the door", "a parcel theft", _THEFT, 50, members_may=True
    ),
    Threat(
        "steals", "Seems to be stealing", "stealing", _THEFT, 45, members_may=True, labels=("parcel_theft",)
    ),
    Threat(
        "damage",
        "Seems to be damaging something",
        "damage",
        Topic("Damage", "damage, vandal, vandals, vandalism", r"vandal\w*|smash\w*", ("forces_entry",)),
        45,
        labels=("vandalism",),
    ),
    Threat(
        "tampers_with_vehicle",
        "Seems to be tampering with a vehicle",
        "tampering with a vehicle",
        None,
        45,
        members_may=True,
        labels=("car_prowling",),
    ),
    Threat(
        "tries_door_or_car",
        "Tried a door or a car",
        "trying a door",
        None,
        55,
        members_may=True,
        labels=("door_or_window_trying",),
    ),
    Threat("climbs", "Climbed", "climbing", None, 45, members_may=True, labels=("climbing",)),
    Threat("looks_in_window", "Looked in at a window", "looking in at a window", None, 30, members_may=True),
    Threat(
        ANY_CRIME,
        "Did something that looks like a crime",
        "a crime",
        None,
        45,
        members_may=True,
        stored_as="suspicious",
    ),
    Threat("tampering", "The camera was tampered with", "tampering", None, 60, is_crime=False),
)

THREATS = {threat.kind: threat for threat in _ROWS}


def codes_by_topic() -> dict[Topic, set[str]]:
    """Return the evidence codes that count as each topic."""
    codes: dict[Topic, set[str]] = {}
    for threat in THREATS.values():
        if threat.topic:
            codes.setdefault(threat.topic, set(threat.topic.other_codes)).add(threat.code)
    return codes
