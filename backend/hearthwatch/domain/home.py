"""The household's clock: its time zone, its quiet hours, and when nobody is in."""

from datetime import UTC, datetime, time, timedelta
from enum import StrEnum
from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, Field

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.errors import InputError

# Enough to know the mode at the time of any batch that still waits for its analysis.
_SWITCHES_KEPT = 50


class Mode(StrEnum):
    """Whether anybody is at home."""

    HOME = "home"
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

    def require_a_day(self, subject: str) -> None:
        """Raise InputError if these hours are on no day, and so would never hold."""
        if not self.days:
            raise InputError(f"Choose at least one day for {subject}")


class HomeSetup(FrozenModel):
    """The household's time zone, quiet hours and away schedule, and whether faces are recognised."""

    time_zone: TimeZone = "UTC"
    quiet_hours: Hours | None = Hours(start=time(22), end=time(6))
    away_schedule: tuple[Hours, ...] = Field((), max_length=50)
    faces_enabled: bool = False


class ModeSwitch(FrozenModel):
    at: datetime
    mode: Mode


class Home(HomeSetup):
    """The stored home setup, with the recent manual switches of its mode."""

    switches: tuple[ModeSwitch, ...] = ()

    def local(self, moment: datetime) -> datetime:
        return moment.astimezone(ZoneInfo(self.time_zone))

    def is_quiet(self, moment: datetime) -> bool:
        return self.quiet_hours is not None and self.quiet_hours.holds(self.local(moment))

    def mode_at(self, moment: datetime) -> Mode:
        """Return the mode. A manual away holds until undone; a manual home yields to the schedule."""
        switch = next((switch for switch in reversed(self.switches) if switch.at <= moment), None)
        if switch and switch.mode is Mode.AWAY:
            return Mode.AWAY
        starts = filter(None, (hours.began(self.local(moment)) for hours in self.away_schedule))
        scheduled = any(switch is None or start.astimezone(UTC) > switch.at for start in starts)
        return Mode.AWAY if scheduled else Mode.HOME

    def mode_now(self, now: datetime) -> Mode:
        """As `mode_at`, but the last switch counts even if the system clock has since jumped back."""
        return self.mode_at(max(now, self.switches[-1].at) if self.switches else now)

    def switched(self, mode: Mode, now: datetime) -> "Home":
        earlier = [switch for switch in self.switches if switch.at <= now][-_SWITCHES_KEPT:]
        return self.model_copy(update={"switches": (*earlier, ModeSwitch(at=now, mode=mode))})
