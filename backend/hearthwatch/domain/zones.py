"""Named parts of a camera's picture."""

from collections.abc import Iterable, Sequence
from enum import StrEnum
from itertools import product
from typing import Annotated

from pydantic import Field, ValidationError, field_validator

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.errors import InputError
from hearthwatch.domain.geometry import WHOLE_PICTURE, Point, Polygon, contains
from hearthwatch.domain.text import Name

MAX_CORNERS = 200
_GRID_STEPS = 16

_Fraction = Annotated[float, Field(ge=0, le=1)]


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

    name: Name
    kind: ZoneKind
    corners: tuple[tuple[_Fraction, _Fraction], ...] = Field(
        WHOLE_PICTURE, min_length=3, max_length=MAX_CORNERS, description="From 0 to 1, from the top left."
    )

    @field_validator("corners")
    @classmethod
    def _enclose_something(cls, corners: Polygon) -> Polygon:
        (ax, ay), *rest = corners
        if all(
            abs((bx - ax) * (cy - ay) - (by - ay) * (cx - ax)) < 1e-9 for bx, by in rest for cx, cy in rest
        ):
            raise ValueError("the corners lie on one line")
        return corners

    @classmethod
    def parse(cls, text: str) -> "Zone":
        """Reads `KIND` or `KIND=x,y,x,y,…`."""
        kind, has_corners, numbers = (part.strip().lower() for part in text.partition("="))
        if kind not in tuple(ZoneKind):
            raise InputError(f"zone {text!r}: the kind must be one of {', '.join(ZoneKind)}")
        try:
            values = [float(number) for number in numbers.split(",")] if has_corners else []
            corners = tuple(zip(values[::2], values[1::2], strict=True))
            return cls(name=kind, kind=ZoneKind(kind), corners=corners or WHOLE_PICTURE)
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
