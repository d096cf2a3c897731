"""The words by which an event is found. Labels, zones and people are words too, so one index serves all."""

import re
import unicodedata
from hashlib import blake2s
from typing import Literal
from zoneinfo import ZoneInfo

from hearthwatch.domain.events import EventDraft
from hearthwatch.store.search.concepts import concepts_of
from hearthwatch.store.search.periods import part_of_day

TERMS_VERSION = 3  # Raise it when terms or concepts change, and stored events are indexed anew.
_FACET = "ß"
_MAX_WORD = 40
_STEM = 3


def words(text: str) -> list[str]:
    """Split text into words in lower case, without accents or punctuation."""
    plain = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return [word[:_MAX_WORD] for word in re.findall(r"[^\W_]+", plain.casefold())]


def stem(word: str) -> str | None:
    """Return a word's first letters, which are indexed as a term too, or None if it has fewer."""
    return word[:_STEM] if len(word) >= _STEM else None


def facet(
    kind: Literal["label", "zone", "member", "camera", "level", "concept", "part"], value: object
) -> str:
    """Encode a filter value as a term. It begins with ß, which case folding removes from every typed word."""
    return _FACET + blake2s(f"{kind}:{value}".casefold().encode(errors="replace"), digest_size=5).hexdigest()


def is_facet(term: str) -> bool:
    """Tell a facet from a word."""
    return term.startswith(_FACET)


def indexed_columns(event: EventDraft, time_zone: str) -> dict[str, object]:
    """Return the values of an event's columns that serve the search."""
    local = event.started_at.astimezone(ZoneInfo(time_zone))
    return {"terms": build_terms(event, time_zone), "minute_of_day": 60 * local.hour + local.minute}


def build_terms(event: EventDraft, time_zone: str) -> str:
    """Build the text by which an event is indexed."""
    plates: list[str] = []
    texts = [event.summary, event.caption or "", *event.tags, *(match.name for match in event.matches)]
    for track in event.tracks:
        plate = track.attributes.plate or ""
        # With every ending of a plate, any part of it finds it, however it is spaced.
        plates += [plate[start:] for start in range(len(plate))]
        texts += track.attributes.lettering
    whole = words(" ".join(texts))
    said = [*whole, *words(" ".join([*plates, event.camera]))]
    terms = [
        *said,
        *filter(None, map(stem, said)),
        facet("camera", event.camera_id),
        facet("level", event.risk_level),
        facet("part", part_of_day(event.started_at.astimezone(ZoneInfo(time_zone)))),
        *sorted(facet("concept", concept.title) for concept in concepts_of(event, whole)),
        *(facet("label", track.label) for track in event.tracks if not track.parked),
        *(facet("zone", zone) for zone in event.zones),
        *(facet("member", match.id) for match in event.matches),
    ]
    return " " + " ".join(dict.fromkeys(terms))
