"""The things that a search understands without a model, the words for each, and the events that hold them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from hearthwatch.domain.events import EventDraft, Track
from hearthwatch.domain.threats import codes_by_topic
from hearthwatch.domain.tracks import Label


@dataclass(frozen=True)
class Concept:
    """Something that an event can hold. Its title is its key in the index, and is shown to the owner."""

    title: str
    in_text: bool = True
    """A summary, caption or tag that names it is enough. Never for people, of whom "nobody" speaks too."""


PERSON, STRANGER = Concept("A person", in_text=False), Concept("Someone not recognised", in_text=False)
ANIMAL, VEHICLE, VAN = Concept("An animal"), Concept("A vehicle"), Concept("A van, car or truck")
AT_VEHICLE, DELIVERY = Concept("At a parked vehicle"), Concept("A delivery or parcel")
LINGERING, TAMPERING = Concept("Lingering"), Concept("Tampering with a camera", in_text=False)
RING = Concept("A ring at the door", in_text=False)
PROWLING, TWO_WHEELER = Concept("Prowling"), Concept("A bicycle or motorcycle")

_COLOURS = ("black", "grey", "white", "brown", "red", "orange", "yellow", "green", "blue", "purple", "pink")
_COLOUR_WORDS = {colour: colour for colour in _COLOURS} | {"gray": "grey", "silver": "grey"}
_TWO_WHEELERS = (Label.BICYCLE, Label.MOTORCYCLE)
_CLOTHES = "jacket coat top shirt hoodie sweater jumper trousers pants jeans clothes clothing"
_VEHICLE_WORDS = {
    VEHICLE: "vehicle vehicles traffic",
    VAN: "van vans",
    Concept("A car"): "car cars",
    Concept("A truck"): "truck trucks lorry lorries",
    Concept("A bus"): "bus buses",
    Concept("A motorcycle"): "motorcycle motorcycles motorbike motorbikes scooter moped",
    Concept("A bicycle"): "bicycle bicycles cyclist cyclists",
    TWO_WHEELER: "bike bikes",
}
_SPECIES_WORDS = {
    Concept("A cat"): "cat cats kitten kittens",
    Concept("A dog"): "dog dogs puppy puppies",
    Concept("A bird"): "bird birds",
    Concept("A horse"): "horse horses",
}
_WORDS = {
    PERSON: "person people persons someone somebody anyone anybody man men woman women visitor visitors",
    STRANGER: "stranger strangers unknown unrecognised unrecognized intruder intruders",
    ANIMAL: "animal animals pet pets wildlife",
    DELIVERY: "delivery deliveries courier couriers parcel parcels package packages",
    LINGERING: "lingering lingered loitering loitered",
    PROWLING: "prowler prowlers prowling prowled lurking snooping trespasser trespassers",
    TAMPERING: "tampering tampered",
    RING: "doorbell bell ring rings rang",
    **_VEHICLE_WORDS,
    **_SPECIES_WORDS,
}
_BY_EVIDENCE_CODE = {
    STRANGER: "person",
    AT_VEHICLE: "at_parked_vehicle low_at_vehicle tampers_with_vehicle",
    DELIVERY: "delivery takes_parcel",
    LINGERING: "lingering waits_at_night",
    PROWLING: "lingering waits_at_night at_parked_vehicle low_at_vehicle round_the_house "
    "returning conduct_at_night conduct_while_away armed_zone",
    TAMPERING: "tampering",
    RING: "doorbell",
    **{Concept(topic.title): " ".join(sorted(codes)) for topic, codes in codes_by_topic().items()},
}


def _colour(colour: str) -> Concept:
    return Concept(f"Something {colour}")


def _painted(colour: str) -> Concept:
    return Concept(f"{colour.capitalize()} paint")


def _worn(colour: str) -> Concept:
    return Concept(f"Wearing {colour}")


def _phrases() -> Iterator[tuple[str, tuple[Concept, ...]]]:
    for concept, spellings in _WORDS.items():
        yield from ((word, (concept,)) for word in spellings.split())
    for topic in codes_by_topic():
        yield from ((phrase, (Concept(topic.title),)) for phrase in topic.search_words.split(","))
    nearness = ("at", "by", "near", "beside", "around", "next to")
    for parts in product(
        nearness, ("", "the", "a", "my", "our"), ("", "parked"), ("car", "cars", "van", "vehicle")
    ):
        if parts[:3] != ("by", "", ""):  # Someone who comes by car is not at one.
            yield " ".join(parts), (AT_VEHICLE,)
    for word, colour in _COLOUR_WORDS.items():
        yield word, (_colour(colour),)
        for vehicle, spellings in _VEHICLE_WORDS.items():
            yield from ((f"{word} {noun}", (vehicle, _painted(colour))) for noun in spellings.split())
        yield from ((f"{word} {noun}", (_worn(colour),)) for noun in _CLOTHES.split())


_PHRASES = {tuple(phrase.split()): concepts for phrase, concepts in _phrases()}
_LONGEST = max(map(len, _PHRASES))


def phrase_at(words: Sequence[str], start: int) -> tuple[int, tuple[Concept, ...]]:
    """Return the length and the concepts of the longest known phrase that begins here, or 0 and none."""
    for length in range(min(_LONGEST, len(words) - start), 0, -1):
        if concepts := _PHRASES.get(tuple(words[start : start + length])):
            return length, concepts
    return 0, ()


def concepts_of(event: EventDraft, said: Sequence[str]) -> set[Concept]:
    """Find what an event holds: by its tracks, by its evidence, and by the words said of it."""
    codes = {line.code for line in event.evidence}
    found = {concept for concept, its in _BY_EVIDENCE_CODE.items() if codes.intersection(its.split())}
    # A parked car is in every event of its camera, but a bike is searched for because it stood there.
    tracks = [track for track in event.tracks if not track.parked or track.label in _TWO_WHEELERS]
    found.update(concept for track in tracks for concept in _of_track(track))
    found.update(each for start in range(len(said)) for each in phrase_at(said, start)[1] if each.in_text)
    return found | ({ANIMAL} if found & _SPECIES_WORDS.keys() else set())


def _of_track(track: Track) -> Iterator[Concept]:
    seen = track.attributes
    for word in (track.label, seen.species or ""):
        yield from _PHRASES.get((word,), ())
    if track.label.is_vehicle:
        yield VEHICLE
    if track.label in _TWO_WHEELERS:
        yield TWO_WHEELER
    if track.label in (Label.CAR, Label.TRUCK):  # The detector has no class for vans.
        yield VAN
    if seen.colour:
        yield from (_colour(seen.colour), _painted(seen.colour))
    for colour in filter(None, (seen.upper_colour, seen.lower_colour)):
        yield from (_colour(colour), _worn(colour))
