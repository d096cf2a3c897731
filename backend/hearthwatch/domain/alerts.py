"""Alerts, the rules that raise them, and the channels that deliver them."""

from datetime import UTC, datetime, time, timedelta
from enum import StrEnum
from typing import Annotated, Literal
from uuid import uuid4

from pydantic import Field, field_validator

from hearthwatch.domain.base import FrozenModel, Id
from hearthwatch.domain.events import Event, EventDraft
from hearthwatch.domain.home import EVERY_DAY, Hours, Mode, WallTime
from hearthwatch.domain.risk import Level
from hearthwatch.domain.text import Name, Note
from hearthwatch.domain.zones import Zone, ZoneId

MAX_CHANNELS = 50
MAX_RULES = 100
_SNOOZES_REMEMBERED = 50
_CLOCKS_MAY_DIFFER = timedelta(minutes=1)


class AlertKind(StrEnum):
    """What an alert is about."""

    ALARM = "alarm"
    QUESTION = "question"
    WITHDRAWN = "withdrawn"
    OFFLINE = "offline"
    ONLINE = "online"
    FAULT = "fault"
    NOTICE = "notice"
    RECAP = "recap"
    TEST = "test"


class Urgency(StrEnum):
    """How insistently a phone should announce an alert."""

    SILENT = "silent"
    NORMAL = "normal"
    URGENT = "urgent"
    CRITICAL = "critical"


class Alert(FrozenModel):
    """One notification to the owner."""

    id: str = Field(default_factory=lambda: uuid4().hex, description="The same in every try.")
    thread: str = Field(description="A later alert of the same thread replaces this one.")
    kind: AlertKind
    at: datetime
    title: str
    body: str
    level: Level | None = None
    risk_score: int | None = None
    camera_id: int | None = None
    camera: str | None = None
    event_id: int | None = None

    @staticmethod
    def about(event: EventDraft, thread: str, kind: AlertKind, title: str, body: str) -> "Alert":
        """Build an alert about an event, which need not be stored yet."""
        return Alert(
            thread=thread,
            kind=kind,
            at=datetime.now(UTC),
            title=title,
            body=body,
            level=event.risk_level,
            risk_score=event.risk_score,
            camera_id=event.camera_id,
            camera=event.camera,
            event_id=event.id if isinstance(event, Event) else None,
        )

    @property
    def is_loud_alarm(self) -> bool:
        return self.kind is AlertKind.ALARM and self.urgency is not Urgency.NORMAL

    @property
    def urgency(self) -> Urgency:
        """Alarms and faults that leave the house unwatched are urgent. A test rings as they do."""
        if self.kind in (AlertKind.WITHDRAWN, AlertKind.ONLINE, AlertKind.RECAP):
            return Urgency.SILENT
        if self.kind is AlertKind.ALARM:
            by_level = {Level.HIGH: Urgency.URGENT, Level.CRITICAL: Urgency.CRITICAL}
            return by_level.get(self.level or Level.LOW, Urgency.NORMAL)
        return Urgency.NORMAL if self.kind in (AlertKind.NOTICE, AlertKind.QUESTION) else Urgency.URGENT


class DeliveryState(StrEnum):
    """How far the delivery of an alert on one channel has come."""

    PENDING = "pending"
    SENT = "sent"
    REPLACED = "replaced"
    FAILED = "failed"


class Delivery(FrozenModel):
    """The delivery of one alert on one channel."""

    channel_id: int
    channel: str
    state: DeliveryState
    attempts: int
    sent_at: datetime | None
    problem: str | None


class AlertRecord(Alert):
    """A stored alert with its deliveries."""

    deliveries: list[Delivery]


class ChannelSetup(FrozenModel):
    """The settings of a notification channel, as the owner gives them."""

    name: Name
    url: Note = Field(
        repr=False, description="http(s):// for a webhook, mqtt(s):// for a broker, or any of Apprise's."
    )
    secret: Note | None = Field(None, repr=False, description="Signs a webhook. Default: made for you.")
    with_picture: bool = True
    enabled: bool = True


class Channel(ChannelSetup):
    """A stored notification channel, with the result of its last attempt."""

    id: int
    problem: str | None = None
    last_sent_at: datetime | None = None
    recipient: str | None = None
    """Whose Telegram chat it is, if that was found and not given."""
    confirmed_at: datetime | None = None
    """When the owner said that a test rang."""


Trigger = Literal["risk", "tampering", "offline"]
_Ids = Annotated[tuple[Id, ...], Field(max_length=1000)]


class Rule(FrozenModel):
    """A condition under which to alert. An empty list matches anything."""

    on: Trigger = "risk"
    min_level: Level = Field(Level.HIGH, description="For `risk` alone, as `zones` is.")
    camera_ids: _Ids = ()
    zones: tuple[Name, ...] = Field((), max_length=200, description="Their names. Send these or `zone_ids`.")
    zone_ids: tuple[ZoneId, ...] = Field((), max_length=1000)
    modes: tuple[Mode, ...] = Field((), max_length=len(Mode))
    exact_modes: bool = Field(
        False, description="Without this, a rule for home or away applies at night too."
    )
    hours: Hours | None = None
    channel_ids: _Ids = ()

    @field_validator("hours")
    @classmethod
    def _no_day_means_any(cls, hours: Hours | None) -> Hours | None:
        return hours.model_copy(update={"days": EVERY_DAY}) if hours and not hours.days else hours

    def applies(self, camera_id: int, mode: Mode, local: datetime) -> bool:
        return self.covers_camera(camera_id) and self.is_in_force(mode, local)

    def is_in_force(self, mode: Mode, local: datetime) -> bool:
        return self.covers_mode(mode) and (self.hours is None or self.hours.holds(local))

    def covers_mode(self, mode: Mode) -> bool:
        return not self.modes or mode in self.modes or (mode is Mode.NIGHT and not self.exact_modes)

    def covers_camera(self, camera_id: int) -> bool:
        return not self.camera_ids or camera_id in self.camera_ids

    def covers_zone(self, zone: Zone) -> bool:
        return zone.id in self.zone_ids if self.zone_ids else self.names_zone(zone.name)

    def names_zone(self, name: str) -> bool:
        return name.casefold() in map(str.casefold, self.zones)

    def reaches(self, channel_id: int) -> bool:
        return not self.channel_ids or channel_id in self.channel_ids


class AlertSetup(FrozenModel):
    """The owner's alert rules and the time of the daily recap."""

    rules: tuple[Rule, ...] = Field((Rule(), Rule(on="tampering"), Rule(on="offline")), max_length=MAX_RULES)
    recap_at: WallTime | None = Field(None, examples=[time(20)], description="Null sends no recap.")


class Snooze(FrozenModel):
    """A period without alerts, for one camera or for all."""

    camera_id: int | None = Field(description="Null for everything.")
    since: datetime
    until: datetime

    def holds(self, now: datetime) -> bool:
        """Return whether the snooze is active. A clock that is set back ends it."""
        return self.since - _CLOCKS_MAY_DIFFER <= now < self.until


class Alerting(AlertSetup):
    """The stored alert setup, with its snoozes."""

    snoozes: tuple[Snooze, ...] = ()

    def is_snoozed(self, camera_id: int, now: datetime) -> bool:
        return any(snooze.camera_id in (None, camera_id) and snooze.holds(now) for snooze in self.snoozes)

    def snoozed(self, camera_id: int | None, now: datetime, span: timedelta) -> "Alerting":
        """Return a copy with the camera snoozed for `span`. A zero span ends the snooze."""
        others = [snooze for snooze in self.snoozes if snooze.camera_id != camera_id and snooze.holds(now)]
        new = [Snooze(camera_id=camera_id, since=now, until=now + span)] if span else []
        return self.model_copy(update={"snoozes": (*others, *new)})


class SnoozeHistory(FrozenModel):
    """The latest snoozes, ended ones too, by which a late review knows that its event was snoozed."""

    snoozes: tuple[Snooze, ...] = ()

    def covers(self, camera_id: int, at: datetime) -> bool:
        return any(one.camera_id in (None, camera_id) and one.since <= at < one.until for one in self.snoozes)

    def snoozed(self, camera_id: int | None, now: datetime, span: timedelta) -> "SnoozeHistory":
        """Return a copy in which the camera's running snooze ends now, and one of `span` begins."""
        ended = [
            one.model_copy(update={"until": min(one.until, now)}) if one.camera_id == camera_id else one
            for one in self.snoozes
        ]
        new = [Snooze(camera_id=camera_id, since=now, until=now + span)] if span else []
        return SnoozeHistory(snoozes=(*ended, *new)[-_SNOOZES_REMEMBERED:])
