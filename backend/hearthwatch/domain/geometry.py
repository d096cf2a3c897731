"""Points, boxes and polygons, in fractions of an image's width and height from the top left."""

from typing import NamedTuple

Point = tuple[float, float]
Polygon = tuple[Point, ...]

WHOLE_PICTURE: Polygon = ((0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0))


class Box(NamedTuple):
    """A bounding box, given by its top left and bottom right corners."""

    x1: float
    y1: float
    x2: float
    y2: float

    @property
    def width(self) -> float:
        return self.x2 - self.x1

    @property
    def height(self) -> float:
        return self.y2 - self.y1

    @property
    def area(self) -> float:
        return (self.x2 - self.x1) * (self.y2 - self.y1)

    @property
    def feet(self) -> Point:
        """The point where the object stands: the bottom centre."""
        return (self.x1 + self.x2) / 2, self.y2

    def overlap(self, other: "Box") -> float:
        """The area that both boxes cover."""
        x1, y1, x2, y2 = self
        if x2 <= other.x1 or other.x2 <= x1:  # Most boxes are apart, and this is called very often.
            return 0.0
        width, height = min(x2, other.x2) - max(x1, other.x1), min(y2, other.y2) - max(y1, other.y1)
        return max(width, 0.0) * max(height, 0.0)


# Someone cut off by the picture's edge stands on that edge, where a polygon drawn up to it must hold them.
_EDGE_MARGIN = 0.005


def contains(polygon: Polygon, point: Point) -> bool:
    """Return whether the point lies inside the polygon."""
    x, y = (min(max(value, _EDGE_MARGIN), 1 - _EDGE_MARGIN) for value in point)
    crossings = sum(
        (ay > y) != (by > y) and x < ax + (y - ay) * (bx - ax) / (by - ay)
        for (ax, ay), (bx, by) in zip(polygon, polygon[1:] + polygon[:1], strict=True)
    )
    return crossings % 2 == 1
