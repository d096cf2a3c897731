"""Alerts, the rules that raise them, and the channels that deliver them."""

from datetime import UTC, datetime, time, timedelta
from enum import StrEnum
from typing import Annotated, Literal, get_args
from uuid import uuid4

from pydantic import Field, SecretStr, field_validator

from hearthwatch.domain.accounts import Account
from hearthwatch.domain.base import FrozenModel, Id
from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.events import Event, EventDraft
from hearthwatch.domain.home import EVERY_DAY, Hours, Mode, WallTime
from hearthwatch.domain.risk import Level
from hearthwatch.domain.text import Name, Note
from hearthwatch.domain.zones import Zone, ZoneId

MAX_CHANNELS = 50
MAX_RULES = 100
ARRIVAL_THREADS = "home-"
SNOOZE_THREADS = "snooze-"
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
    def is_snoozable(self) -> bool:
        """Whether a snooze holds it back. News of the system, the recap and a snooze's own notice pass."""
        if self.kind is not AlertKind.NOTICE:
            return self.kind in (AlertKind.ALARM, AlertKind.QUESTION, AlertKind.OFFLINE)
        is_about_the_house = self.event_id is not None or self.thread.startswith(ARRIVAL_THREADS)
        return is_about_the_house and not self.thread.startswith(SNOOZE_THREADS)

    @property
    def urgency(self) -> Urgency:
        """Alarms and faults that leave the house unwatched are urgent. A test rings as they do."""
        if self.kind in (AlertKind.WITHDRAWN, AlertKind.ONLINE, AlertKind.RECAP):
            return Urgency.SILENT
        if self.kind is AlertKind.ALARM:
            by_level = {Level.HIGH: Urgency.URGENT, Level.CRITICAL: Urgency.CRITICAL}
            return by_level.get(self.level or Level.LOW, Urgency.NORMAL)
        return Urgency.NORMAL if self.kind in (AlertKind.NOTICE, AlertKind.QUESTION) else Urgency.URGENT


class ReplyAction(StrEnum):
    """A button on an alarm."""

    OURS = "ours"
    HOME = "home"
    SNOOZE = "snooze"

    @property
    def label(self) -> str:
        return {"ours": "It's us", "home": "We're home", "snooze": "Snooze 1 h"}[self]


class Reply(FrozenModel):
    """A tap on one of an alert's buttons."""

    key: SecretStr = Field(max_length=200, description="It came with the alert.")
    action: ReplyAction


class DeliveryState(StrEnum):
    """How far the delivery of an alert on one channel has come."""

    PENDING = "pending"
    SENT = "sent"
    REPLACED = "replaced"
    SNOOZED = "snoozed"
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


Replies = Literal["direct", "topic", "off"]


class ChannelSetup(FrozenModel):
    """The settings of a notification channel, as the owner gives them."""

    name: Name
    url: Note = Field(
        repr=False, description="http(s):// for a webhook, mqtt(s):// for a broker, or any of Apprise's."
    )
    secret: Note | None = Field(None, repr=False, description="Signs a webhook. Default: made for you.")
    with_picture: bool = True
    enabled: bool = True
    account_id: Id | None = Field(None, description="Whose phone it is. Null for the owner's.")
    replies: Replies = Field(
        "direct", description="Where an alarm's buttons send: to this server, or to a reply topic on ntfy."
    )


class Channel(ChannelSetup):
    """A stored notification channel, with the result of its last attempt."""

    id: int
    problem: str | None = None
    last_sent_at: datetime | None = None
    recipient: str | None = None
    """Whose Telegram chat it is, if that was found and not given."""
    confirmed_at: datetime | None = None
    """When the owner said that a test rang."""
    account: Account | None = None

    def takes(self, camera: Camera | None, now: datetime) -> bool:
        """Return whether it is on, and may hear of a camera, or with None of the whole house."""
        if not self.enabled or self.account is None:
            return self.enabled and self.account_id is None
        return self.account.is_active(now) and self.account.sees(camera)


Happening = Literal["at_door", "parcel", "vehicle", "ring", "member_home"]
HAPPENINGS = get_args(Happening)
Trigger = Literal["risk", "tampering", "offline", Happening]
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


class SnoozeTerms(FrozenModel):
    """Whom a snooze concerns, and how much it holds back."""

    is_personal: bool = Field(False, description="It holds only for the channels of `account_id`.")
    account_id: int | None = Field(None, description="Null for the owner.")
    lets_critical_through: bool = False

    def concerns(self, account_id: int | None) -> bool:
        return not self.is_personal or self.account_id == account_id


TOTAL_SILENCE = SnoozeTerms()


class Snooze(SnoozeTerms):
    """A period without alerts, for one camera or for all."""

    camera_id: int | None = Field(description="Null for everything.")
    since: datetime
    until: datetime

    def holds(self, now: datetime) -> bool:
        """Return whether the snooze is active. A clock that is set back ends it."""
        return self.since - _CLOCKS_MAY_DIFFER <= now < self.until

    def silences(self, camera_id: int | None, channel: Channel, level: Level | None) -> bool:
        is_let_through = self.lets_critical_through and level is Level.CRITICAL
        return (
            self.camera_id in (None, camera_id) and self.concerns(channel.account_id) and not is_let_through
        )

    def replaces(self, other: "Snooze") -> bool:
        """Each person, and the house as a whole, has one snooze for each camera."""
        return all(getattr(self, name) == getattr(other, name) for name in _SNOOZE_IDENTITY)


_SNOOZE_IDENTITY = ("camera_id", "is_personal", "account_id")


class Alerting(AlertSetup):
    """The stored alert setup, with its snoozes."""

    snoozes: tuple[Snooze, ...] = ()

    def is_snoozed(
        self, camera_id: int | None, now: datetime, channel: Channel, level: Level | None = None
    ) -> bool:
        """Return whether an alert is held back from the channel. Only an alarm has a level."""
        return any(one.holds(now) and one.silences(camera_id, channel, level) for one in self.snoozes)

    def snoozed(self, new: Snooze) -> "Alerting":
        """Return a copy with this snooze. One of no length only ends the one that it replaces."""
        others = [one for one in self.snoozes if one.holds(new.since) and not new.replaces(one)]
        return self.model_copy(update={"snoozes": (*others, *[new] * (new.until > new.since))})


class SnoozeHistory(FrozenModel):
    """The latest snoozes, ended ones too, by which a late review knows that its event was snoozed."""

    snoozes: tuple[Snooze, ...] = ()

    def silenced(self, event: EventDraft, channel: Channel) -> bool:
        """Return whether the event's alarm was held back from the channel when the event ended."""
        return any(
            one.since <= event.ended_at < one.until
            and one.silences(event.camera_id, channel, event.risk_level)
            for one in self.snoozes
        )

    def snoozed(self, new: Snooze) -> "SnoozeHistory":
        """Return a copy in which this snooze begins, and the one that it replaces ends."""
        ended = [
            one.model_copy(update={"until": min(one.until, new.since)}) if new.replaces(one) else one
            for one in self.snoozes
        ]
        return SnoozeHistory(snoozes=(*ended, *[new] * (new.until > new.since))[-_SNOOZES_REMEMBERED:])
