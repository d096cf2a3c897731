"""A camera as the owner set it up, and how it is doing."""

import re
from datetime import datetime
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.errors import InputError
from hearthwatch.domain.geometry import WHOLE_PICTURE, Box, Point
from hearthwatch.domain.home import Mode
from hearthwatch.domain.owner_questions import MAX_OWNER_QUESTIONS, OwnerQuestion
from hearthwatch.domain.states import CameraCondition
from hearthwatch.domain.text import Name, Note
from hearthwatch.domain.zones import Corners, Region, Zone

MAX_ZONES = 50
MAX_SPOTS = 50
MAX_MASKS = 20
MAX_FORMER_NAMES = 10
MAX_ASPECT = 4  # The widest panoramic cameras are 32:9.

_ASPECT = re.compile(r"(\d{1,5}(?:\.\d{1,3})?):(\d{1,5}(?:\.\d{1,3})?)", re.ASCII)


def aspect_ratio(text: str) -> float:
    """Return width over height for a text such as "16:9". Raises ValueError."""
    match = _ASPECT.fullmatch(text)
    if match is None or not float(match[1]) or not float(match[2]):
        raise ValueError("give the picture's width and height, such as 16:9")
    ratio = float(match[1]) / float(match[2])
    if not 1 / MAX_ASPECT <= ratio <= MAX_ASPECT:
        raise ValueError(f"the aspect must lie between 1:{MAX_ASPECT} and {MAX_ASPECT}:1")
    return ratio


def _checked_aspect(text: str) -> str:
    aspect_ratio(text)
    return text


Rotation = Literal[0, 90, 180, 270]
Aspect = Annotated[str, AfterValidator(_checked_aspect)]
RecordWhen = Literal["events", "always"]


class Mounting(FrozenModel):
    """What is done to a camera's picture before anything else: it is turned, stretched and masked."""

    rotate: Rotation = Field(0, description="Turn the picture clockwise by this many degrees.")
    aspect: Aspect | None = Field(None, description="Stretch the turned picture to this shape, such as 16:9.")
    masks: tuple[Corners, ...] = Field(
        (), max_length=MAX_MASKS, description="Polygons that are blacked out, with corners from 0 to 1."
    )


AS_RECORDED = Mounting()


def parse_mounting(rotate: str, aspect: str | None) -> Mounting:
    """Read the values of `--rotate` and `--aspect`. Raises InputError."""
    if rotate not in map(str, get_args(Rotation)):
        raise InputError(f"--rotate {rotate!r}: give 0, 90, 180 or 270 degrees, clockwise")
    try:
        return Mounting.model_validate(
            {"rotate": int(rotate), "aspect": aspect if aspect is None else _checked_aspect(aspect)}
        )
    except ValueError as error:
        raise InputError(f"--aspect {aspect!r}: {error}") from None


class CameraOptions(Mounting):
    """The settings of a camera that share one JSON column, so that a new one needs no migration."""

    large_url: Note | None = Field(
        None, repr=False, description="The camera's large stream, for clips, plates, faces and crops."
    )
    record: RecordWhen = Field("events", description="When the small stream is recorded.")
    record_large: RecordWhen = Field("events", description="The same for the large stream.")
    sound: bool = Field(False, description="Recordings keep their sound.")
    frigate_camera: Name | None = Field(None, description="Its name in Frigate, whose events get our scores.")
    pans: bool = Field(False, description="The camera turns by itself, so a new view is no tampering.")
    off_in: tuple[Mode, ...] = Field(
        (), max_length=len(Mode), description="In these modes, nothing of it is decoded, stored or published."
    )
    not_a_person: tuple[Region, ...] = Field(
        (), max_length=MAX_SPOTS, description="Boxes round statues, posters and coats, where no track starts."
    )
    questions: tuple[OwnerQuestion, ...] = Field((), max_length=MAX_OWNER_QUESTIONS)
    former_names: tuple[Name, ...] = Field(
        (), max_length=MAX_FORMER_NAMES, description="A search finds its events by these too."
    )

    @property
    def mounting(self) -> Mounting:
        return Mounting(rotate=self.rotate, aspect=self.aspect, masks=self.masks)


class CameraSetup(CameraOptions):
    """The settings of a camera, as the owner gives them."""

    name: Name
    url: Note = Field(
        repr=False, description="rtsp://, rtmp://, http(s)://, or a file or folder under the media root."
    )
    loop: bool = Field(False, description="Play a file again and again.")
    enabled: bool = True
    note: Note = Field("", description="What the camera shows, for the language model.")
    zones: tuple[Zone, ...] = Field((), max_length=MAX_ZONES)

    def is_on_in(self, mode: Mode) -> bool:
        return self.enabled and mode not in self.off_in

    def rotated_to(self, rotate: Rotation) -> Self:
        """Return the camera with this rotation, and with all that is drawn on it still on what it showed."""
        degrees = (rotate - self.rotate) % 360
        zones = tuple(
            zone.model_copy(update={"corners": tuple(_turned(corner, degrees) for corner in zone.corners)})
            if zone.corners != WHOLE_PICTURE
            else zone
            for zone in self.zones
        )
        spots = tuple(_turned_box(spot, degrees) for spot in self.not_a_person)
        masks = tuple(tuple(_turned(corner, degrees) for corner in mask) for mask in self.masks)
        questions = tuple(
            each.model_copy(update={"region": each.region and _turned_box(each.region, degrees)})
            for each in self.questions
        )
        drawn = {"zones": zones, "not_a_person": spots, "masks": masks, "questions": questions}
        return self.model_copy(update=drawn | {"rotate": rotate})


class Camera(CameraSetup):
    """A stored camera."""

    id: int


class FrigateLink(FrozenModel):
    """How to reach the owner's Frigate server. Without one, the address is empty."""

    url: str = ""
    user: str = ""
    password: str = Field("", repr=False)
    write_descriptions: bool = True
    off_in_frigate: dict[int, bool] = Field(
        {},
        description="The ids of the cameras that are off there, each with whether it is off here for that.",
    )


class UploadBacklog(FrozenModel):
    """How far a camera has got with the older files in its folder, which are read beside the new ones."""

    read: int
    total: int


class CameraStatus(FrozenModel):
    """A camera's present condition, and since when it has held."""

    condition: CameraCondition
    since: datetime
    problem: str | None = None
    lost_share: float | None = Field(
        None, description="Set while it keeps dropping out: the share of the last 5 minutes that was lost."
    )
    backlog: UploadBacklog | None = None


def _turned(point: Point, degrees: int) -> Point:
    x, y = point
    for _ in range(degrees // 90):
        x, y = round(1 - y, 9), x
    return x, y


def _turned_box(box: Box, degrees: int) -> Box:
    xs, ys = zip(_turned((box.x1, box.y1), degrees), _turned((box.x2, box.y2), degrees), strict=True)
    return Box(min(xs), min(ys), max(xs), max(ys))
