"""Named parts of a camera's picture."""

from collections.abc import Callable, Iterable, Sequence
from enum import StrEnum
from itertools import product
from statistics import fmean
from typing import Annotated
from uuid import uuid4

from pydantic import AfterValidator, Field, ValidationError

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.errors import InputError
from hearthwatch.domain.geometry import WHOLE_PICTURE, Box, Point, Polygon, contains
from hearthwatch.domain.text import Name

MAX_CORNERS = 200
_GRID_STEPS = 16

ZoneId = Annotated[str, Field(pattern=r"^[\w-]{1,64}$")]
_Fraction = Annotated[float, Field(ge=0, le=1)]


def _enclosing_something(corners: Polygon) -> Polygon:
    (ax, ay), *rest = corners
    if all(abs((bx - ax) * (cy - ay) - (by - ay) * (cx - ax)) < 1e-9 for bx, by in rest for cx, cy in rest):
        raise ValueError("the corners lie on one line")
    return corners


def _checked_region(box: Box) -> Box:
    if not (0 <= box.x1 < box.x2 <= 1 and 0 <= box.y1 < box.y2 <= 1):
        raise ValueError("a box is left, top, right and bottom, each from 0 to 1")
    return box


Corners = Annotated[
    tuple[tuple[_Fraction, _Fraction], ...],
    Field(min_length=3, max_length=MAX_CORNERS),
    AfterValidator(_enclosing_something),
]
Region = Annotated[Box, AfterValidator(_checked_region)]


class ZoneKind(StrEnum):
    """What kind of place a zone is."""

    PUBLIC = "public"
    YARD = "yard"
    DRIVEWAY = "driveway"
    ENTRY = "entry"
    INDOOR = "indoor"
    IGNORE = "ignore"


def privacy(kind: ZoneKind | None) -> int:
    """Rank a kind of zone from the street inwards. Ground outside every zone counts as the household's."""
    return _BY_PRIVACY.index(kind)


_BY_PRIVACY = (
    ZoneKind.IGNORE,
    ZoneKind.PUBLIC,
    None,
    ZoneKind.YARD,
    ZoneKind.DRIVEWAY,
    ZoneKind.ENTRY,
    ZoneKind.INDOOR,
)


class Zone(FrozenModel):
    """A named polygon in a camera's view."""

    id: ZoneId | None = Field(None, description="Given when it is first saved. Rules refer to it.")
    name: Name
    kind: ZoneKind
    corners: Corners = Field(WHOLE_PICTURE, description="From 0 to 1, from the top left.")
    is_door: bool = Field(False, description="It outlines a door, so whoever appears in it has come out.")

    @classmethod
    def parse(cls, text: str) -> "Zone":
        """Reads `KIND` or `KIND=x,y,x,y,…`. `door=x,y,x,y,…` is an entry zone that outlines a door."""
        kind, has_corners, numbers = (part.strip().lower() for part in text.partition("="))
        name, is_door = kind, kind == "door" and bool(has_corners)
        kind = ZoneKind.ENTRY if is_door else kind
        if kind not in tuple(ZoneKind):
            raise InputError(f"zone {text!r}: the kind must be one of {', '.join(ZoneKind)}")
        try:
            values = [float(number) for number in numbers.split(",")] if has_corners else []
            corners = tuple(zip(values[::2], values[1::2], strict=True))
            return cls(name=name, kind=ZoneKind(kind), corners=corners or WHOLE_PICTURE, is_door=is_door)
        except (ValidationError, ValueError):
            raise InputError(
                f"zone {text!r}: give 3 to {MAX_CORNERS} corners around an area as x,y,x,y,… from 0 to 1"
            ) from None


def zone_at(zones: Iterable[Zone], point: Point) -> Zone | None:
    """Return the most private zone that contains the point."""
    holding = (zone for zone in zones if contains(zone.corners, point))
    return max(holding, key=lambda zone: privacy(zone.kind), default=None)


def can_hold_someone(zone: Zone, zones: Sequence[Zone]) -> bool:
    """Return whether some of the zone is neither ignored nor covered by a zone that outranks it."""
    ignored = [each for each in zones if each.kind is ZoneKind.IGNORE]
    xs, ys = zip(*zone.corners, strict=True)
    steps = [(step + 0.5) / _GRID_STEPS for step in range(_GRID_STEPS)]
    grid = product(*([min(axis) + step * (max(axis) - min(axis)) for step in steps] for axis in (xs, ys)))
    inside = [point for point in grid if contains(zone.corners, point)]
    if not inside:  # It is too thin for the grid.
        return zone.kind is not ZoneKind.IGNORE
    return any(zone_at(zones, point) is zone and not zone_at(ignored, point) for point in inside)


def identified(zones: Sequence[Zone], earlier: Sequence[Zone]) -> tuple[Zone, ...]:
    """Give each zone the id of the camera's earlier zone that it continues, or else a new one.

    A client may send no ids, so a zone is also known by its name, by its corners, or by its place.
    """
    ids: dict[int, str | None] = {}
    for is_same in _SIGNS_OF_IDENTITY:
        for index, zone in enumerate(zones):
            free = (old.id for old in earlier if old.id and old.id not in ids.values() and is_same(zone, old))
            ids[index] = ids.get(index) or next(free, None)
    return tuple(
        zone.model_copy(update={"id": ids[index] or uuid4().hex[:12]}) for index, zone in enumerate(zones)
    )


def _centre(zone: Zone) -> Point:
    xs, ys = zip(*zone.corners, strict=True)
    return fmean(xs), fmean(ys)


_SIGNS_OF_IDENTITY: tuple[Callable[[Zone, Zone], bool], ...] = (
    lambda new, old: new.id == old.id,
    lambda new, old: (new.name, new.corners) == (old.name, old.corners),
    lambda new, old: new.name.casefold() == old.name.casefold(),
    lambda new, old: new.corners == old.corners,
    lambda new, old: contains(old.corners, _centre(new)) and contains(new.corners, _centre(old)),
)
