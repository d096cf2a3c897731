"""The household's clock: its time zone, its quiet hours, and its mode."""

from datetime import UTC, datetime, time, timedelta
from enum import StrEnum
from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, Field

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.errors import InputError
from hearthwatch.domain.zones import Zone, ZoneId, ZoneKind

# Enough to know the mode at the time of any batch that still waits for its analysis.
_SWITCHES_KEPT = 50
_BEDTIME_AFTER_RETURN = timedelta(minutes=30)


class Mode(StrEnum):
    """Whether the household is up and about, asleep, or out."""

    HOME = "home"
    NIGHT = "night"
    AWAY = "away"


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError("is not a time zone such as Europe/Berlin") from None
    return name


def _on_the_wall_clock(value: time) -> time:
    if value.tzinfo:
        raise ValueError("must be a local time with no offset")
    return value


TimeZone = Annotated[str, AfterValidator(_known_zone)]
WallTime = Annotated[time, AfterValidator(_on_the_wall_clock)]


EVERY_DAY = (0, 1, 2, 3, 4, 5, 6)


class Hours(FrozenModel):
    """A weekly stretch of local time. It may run past midnight; equal times mean 24 hours."""

    start: WallTime
    end: WallTime
    days: tuple[Annotated[int, Field(ge=0, le=6)], ...] = Field(
        EVERY_DAY, max_length=7, description="The days on which it starts. Monday is 0."
    )

    def began(self, local: datetime) -> datetime | None:
        """When the stretch that holds this moment began, if there is one."""
        now = local.time()
        if self.start < self.end and not self.start <= now < self.end:
            return None
        if self.end <= now < self.start:
            return None
        day = local.date() - timedelta(days=now < self.start)
        return datetime.combine(day, self.start, local.tzinfo) if day.weekday() in self.days else None

    def holds(self, local: datetime) -> bool:
        return self.began(local) is not None

    def next_end(self, local: datetime) -> datetime:
        """Return the first moment after this one at which the clock shows their end, on whatever day."""
        day = local.date() + timedelta(days=local.time() >= self.end)
        return datetime.combine(day, self.end, local.tzinfo)

    def require_a_day(self, subject: str) -> None:
        """Raise InputError if these hours are on no day, and so would never hold."""
        if not self.days:
            raise InputError(f"Choose at least one day for {subject}")


class HomeSetup(FrozenModel):
    """The household's time zone, quiet hours, schedules and modes, and whether faces are recognised."""

    time_zone: TimeZone = "UTC"
    quiet_hours: Hours | None = Hours(start=time(22), end=time(6))
    away_schedule: tuple[Hours, ...] = Field((), max_length=50)
    night_schedule: tuple[Hours, ...] = Field((), max_length=50)
    night_zone_ids: tuple[ZoneId, ...] | None = Field(
        None, max_length=1000, description="The zones that night mode arms. Null means all indoor ones."
    )
    follows_presence: bool = Field(
        True, description="Away when the last member has left, and home when the first returns."
    )
    entry_delay_s: int = Field(
        0, ge=0, le=300, description="How long an alarm for walking in waits for an answer. 0 is off."
    )
    faces_enabled: bool = False

    def arms_at_night(self, zone: Zone) -> bool:
        if self.night_zone_ids is None:
            return zone.kind is ZoneKind.INDOOR
        return zone.id in self.night_zone_ids and zone.kind is not ZoneKind.PUBLIC


class ModeSwitch(FrozenModel):
    at: datetime
    mode: Mode
    ends_absence: bool = False


class Home(HomeSetup):
    """The stored home setup, with the recent switches of its mode by hand or by presence."""

    switches: tuple[ModeSwitch, ...] = ()

    def local(self, moment: datetime) -> datetime:
        return moment.astimezone(ZoneInfo(self.time_zone))

    def is_quiet(self, moment: datetime) -> bool:
        return self.quiet_hours is not None and self.quiet_hours.holds(self.local(moment))

    def mode_at(self, moment: datetime) -> Mode:
        """Return the mode. A switch to away holds until undone. Others yield to the next scheduled start."""
        switch = self.last_switch(moment)
        if switch and switch.mode is Mode.AWAY:
            return Mode.AWAY
        if self._is_scheduled(self.away_schedule, moment, switch):
            return Mode.AWAY
        if switch and switch.mode is Mode.NIGHT and not self._has_morning_come(switch.at, moment):
            return Mode.NIGHT
        # Coming home late must not cancel the whole of that night.
        if switch and switch.ends_absence and moment - switch.at >= _BEDTIME_AFTER_RETURN:
            switch = None
        return Mode.NIGHT if self._is_scheduled(self.night_schedule, moment, switch) else Mode.HOME

    def last_switch(self, moment: datetime) -> ModeSwitch | None:
        return next((switch for switch in reversed(self.switches) if switch.at <= moment), None)

    def _is_scheduled(self, schedule: tuple[Hours, ...], moment: datetime, switch: ModeSwitch | None) -> bool:
        starts = filter(None, (hours.began(self.local(moment)) for hours in schedule))
        return any(switch is None or start.astimezone(UTC) > switch.at for start in starts)

    def _has_morning_come(self, since: datetime, moment: datetime) -> bool:
        """Night mode that was set by hand ends with the quiet hours, or else the family would set it off."""
        return self.quiet_hours is not None and moment >= self.quiet_hours.next_end(self.local(since))

    def mode_now(self, now: datetime) -> Mode:
        """As `mode_at`, but the last switch counts even if the system clock has since jumped back."""
        return self.mode_at(max(now, self.switches[-1].at) if self.switches else now)

    def switched(self, mode: Mode, now: datetime) -> "Home":
        earlier = [switch for switch in self.switches if switch.at <= now][-_SWITCHES_KEPT:]
        switch = ModeSwitch(at=now, mode=mode, ends_absence=self.mode_now(now) is Mode.AWAY)
        return self.model_copy(update={"switches": (*earlier, switch)})
