"""Gaps: the stretches of time in which a camera was not watched."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from enum import StrEnum

from pydantic import Field, computed_field

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.home import Home
from hearthwatch.domain.text import listed

SHORTEST_GAP = timedelta(minutes=1)  # A restart or a reconnection takes less, and is not worth a notice.
_TOGETHER = timedelta(minutes=1)  # After a restart, the cameras connect within this time of each other.


class GapCause(StrEnum):
    """Why a camera was not watched."""

    STOPPED = "stopped"
    STARTING = "starting"
    DETECTOR = "detector"
    OFFLINE = "offline"
    UNRELIABLE = "unreliable"
    TAMPERING = "tampering"
    SWITCHED_OFF = "switched_off"
    PRIVATE = "private"


_CAUSES = {
    GapCause.STOPPED: "Hearthwatch was not running",
    GapCause.STARTING: "watching was slow to start",
    GapCause.DETECTOR: "the detector did not work",
    GapCause.OFFLINE: "there was no picture",
    GapCause.UNRELIABLE: "the picture kept dropping out",
    GapCause.TAMPERING: "the view was blocked or changed",
    GapCause.SWITCHED_OFF: "watching was switched off",
    GapCause.PRIVATE: "the privacy mode was on",
}


class Gap(FrozenModel):
    """A stretch of more than a minute in which a camera was not watched."""

    camera_id: int
    camera: str
    since: datetime
    until: datetime | None = Field(description="Null while it lasts.")
    causes: tuple[GapCause, ...] = Field(description="In the order in which they began.")

    @computed_field  # type: ignore[prop-decorator]
    @property
    def reason(self) -> str:
        return ", and then ".join(_CAUSES[cause] for cause in self.causes)

    def is_like(self, other: "Gap") -> bool:
        """Return whether both have the same causes, and begin and end at about the same time."""
        if self.until is None or other.until is None:
            ends_alike = self.until is other.until
        else:
            ends_alike = abs(self.until - other.until) < _TOGETHER
        return ends_alike and self.causes == other.causes and abs(self.since - other.since) < _TOGETHER


class SharedGap(FrozenModel):
    """A gap that one camera had, or several together."""

    camera_ids: tuple[int, ...]
    since: datetime
    until: datetime | None = Field(description="Null while it lasts.")
    causes: tuple[GapCause, ...]
    text: str = Field(description="The cameras, the local times and the reason, as a sentence.")


def shared_gaps(gaps: Iterable[Gap], home: Home, now: datetime) -> list[SharedGap]:
    """Join the gaps that cameras had together and put them into words, the oldest first."""
    groups: list[list[Gap]] = []
    for gap in sorted(gaps, key=lambda gap: (gap.since, gap.camera_id)):
        if group := next((group for group in reversed(groups) if group[0].is_like(gap)), None):
            group.append(gap)
        else:
            groups.append([gap])
    return [_shared(group, home, now) for group in groups]


def _shared(group: list[Gap], home: Home, now: datetime) -> SharedGap:
    first, until = group[0], max((gap.until for gap in group if gap.until), default=None)
    names, is_one = listed([gap.camera for gap in group]), len(group) == 1
    start, end = home.local(first.since), home.local(until or now)
    time_format = "%H:%M" if start.date() == end.date() else "%a %d %b, %H:%M"
    if until:
        span = f"{'was' if is_one else 'were'} not watched from {start:{time_format}} to {end:{time_format}}"
    else:
        span = f"{'has' if is_one else 'have'} not been watched since {start:{time_format}}"
    return SharedGap(
        camera_ids=tuple(gap.camera_id for gap in group),
        since=first.since,
        until=until,
        causes=first.causes,
        text=f"{names} {span}: {first.reason}.",
    )
