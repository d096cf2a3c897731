"""Events, which the owner reads: one for each batch."""

from datetime import datetime
from enum import StrEnum
from typing import Literal

from pydantic import Field, computed_field

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.belonging import Whereabouts
from hearthwatch.domain.geometry import Box, Point
from hearthwatch.domain.home import Hours, Mode
from hearthwatch.domain.household import Match
from hearthwatch.domain.owner_questions import OwnerAnswer
from hearthwatch.domain.risk import Evidence, Level
from hearthwatch.domain.signals import SENSOR, Signal
from hearthwatch.domain.states import CameraCondition
from hearthwatch.domain.tracks import Attributes, Label
from hearthwatch.domain.zones import Zone


class Feedback(StrEnum):
    """The owner's judgement of an event."""

    RIGHT = "right"
    FALSE_ALARM = "false_alarm"
    MORE_SERIOUS = "more_serious"
    OURS = "ours"


class Track(FrozenModel):
    """One person, animal or vehicle in an event."""

    id: int
    label: Label
    first_seen_s: float = Field(description="Since the start of the file, or else of the event.")
    last_seen_s: float
    parked: bool = False
    attributes: Attributes = Attributes()
    path: tuple[Point, ...] = Field((), description="Where its feet went, from 0 to 1.")


class TrackHistory(FrozenModel):
    """What a later batch needs in order to re-identify a track and continue its history."""

    camera_id: int
    camera: str
    track_id: int
    label: Label
    since: datetime
    until: datetime
    box: Box
    appearance: tuple[float, ...] = ()
    member_id: int | None = None
    in_public: bool = False
    first_seen: datetime
    """When any camera first saw it in this visit."""
    dwell_s: float = 0
    at_vehicle_s: float = 0
    route: tuple[str, ...] = ()
    visits: int = 1
    whereabouts: Whereabouts | None = None
    is_ours: bool = False
    """It is a vehicle with one of the household's plates."""


class Circumstances(FrozenModel):
    """The setup under which an event first became final. A later analysis judges it by the same."""

    zones: tuple[Zone, ...]
    time_zone: str
    quiet_hours: Hours | None
    had_vision_model: bool


class EventDraft(FrozenModel):
    """Everything about an event that an analysis decides."""

    batch_id: str
    camera_id: int
    camera: str
    incident_id: int | None = Field(None, description="The id of the incident's first event.")
    started_at: datetime
    ended_at: datetime
    status: Literal["provisional", "final"]
    scored_by: Literal["evidence", "llm"] = "evidence"
    risk_score: int
    risk_level: Level
    summary: str
    reasoning: str
    evidence: tuple[Evidence, ...]
    signals: tuple[Signal, ...] = Field((), description="Those behind each act that is at least possible.")
    tracks: tuple[Track, ...] = ()
    zones: tuple[str, ...] = Field((), description="Their names at the time.")
    zone_ids: tuple[str, ...] = ()
    matches: tuple[Match, ...] = ()
    mode: Mode = Mode.HOME
    may_wait: bool = Field(
        False, description="It alarms only for coming in while armed, so the entry delay applies."
    )
    parcel_left: bool = Field(False, description="Something was put down in an entry zone, and stayed.")
    tampering: CameraCondition | None = None
    caption: str | None = None
    answers: tuple[OwnerAnswer, ...] = Field((), description="To the questions of its camera.")
    caveats: tuple[str, ...] = Field((), description="What could not be checked, and why.")
    prompt_version: int | None = None
    prompt_hash: str | None = None

    @property
    def is_from_sensor(self) -> bool:
        """Whether a sensor made it. A rule's cameras and zones do not narrow such an alarm."""
        return any(signal.source == SENSOR for signal in self.signals)

    def has_outgrown(self, earlier: "EventDraft") -> bool:
        """Return whether the level has risen, or another person has come, since an earlier draft."""
        known = {track.id for track in earlier.tracks}
        someone_new = any(track.label is Label.PERSON and track.id not in known for track in self.tracks)
        return someone_new or self.risk_level.lowest_score > earlier.risk_score

    @computed_field  # type: ignore[prop-decorator]
    @property
    def tags(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(answer.tag for answer in self.answers if answer.is_yes))


class Event(EventDraft):
    """A stored event: a batch's risk score, the evidence for it, and its media."""

    id: int
    feedback: Feedback | None = None
    reviewed_at: datetime | None = Field(None, description="When it got its feedback, or was marked as seen.")
    kept: bool = Field(False, description="Retention leaves it alone.")
    lacks_media: bool = Field(
        False, description="Its picture or clip was not in the backup that was restored."
    )
    snapshot: str | None = Field(None, exclude=True)
    clip: str | None = Field(None, exclude=True)
    is_reopened: bool = Field(False, exclude=True)
    """The write that returned it has cleared its feedback, because it had outgrown that."""
    is_late: bool = Field(False, exclude=True)
    """The write that returned it revised a final event, too late for an alarm."""
    clip_started_at: datetime | None = Field(None, description="The time of the clip's first picture.")
    snapshot_boxes: tuple[tuple[int, Box], ...] = Field((), description="Track ids with their boxes.")

    @computed_field  # type: ignore[prop-decorator]
    @property
    def snapshot_url(self) -> str | None:
        return self.snapshot and f"/api/events/{self.id}/media/{self.snapshot}"

    @computed_field  # type: ignore[prop-decorator]
    @property
    def clip_url(self) -> str | None:
        return self.clip and f"/api/events/{self.id}/media/{self.clip}"


def is_real_threat(feedback: Feedback | None, level: Level) -> bool:
    """Return whether the owner's feedback marks an event of this level as a real threat."""
    return feedback is Feedback.MORE_SERIOUS or (feedback is Feedback.RIGHT and level.is_alarming)
