"""Decides whether the timeline may say "All quiet"."""

from collections.abc import Collection
from datetime import datetime, timedelta

from pydantic import Field, computed_field
from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.alerts.reach import load_setup, reach_of, setup_problems
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.events import Event
from hearthwatch.store.repositories import open_alarms

ALARMS_SHOWN = 3
SERIOUS_FOR = timedelta(hours=24)
# Only older alarms can be marked as seen in bulk, so that one that has just come is not swept along.
OLD_AFTER = timedelta(hours=12)
_NO_CHANNEL = "No channel is set up, so alerts reach nobody"
_FOR_THE_OWNER = "Some alerts may reach nobody, which the owner can look into"


class HouseStanding(FrozenModel):
    """The alarms that still stand, and whatever would keep a new one from the owner."""

    alarms: list[Event] = Field(description="The first few: unreviewed ones, then those marked more serious.")
    count: int = Field(description="How many there are in all.")
    old: int = Field(description="How many of them `POST /api/standing/seen` would mark as seen.")
    warnings: list[str] = Field(description="What is wrong with the channels, rules and expected visits.")
    unreached: list[str] = Field(description="Why an alarm from a camera would reach nobody at present.")

    @computed_field  # type: ignore[prop-decorator]
    @property
    def is_quiet(self) -> bool:
        return not (self.count or self.warnings or self.unreached)


async def load_standing(
    session: AsyncSession, now: datetime, camera_ids: Collection[int] | None = None
) -> HouseStanding:
    """Return the standing of some cameras, or with None of all. Health reports the system's own faults."""
    setup = await load_setup(session)
    warnings = list(setup_problems(setup)) if setup.channels else [_NO_CHANNEL]
    cameras = [each for each in setup.cameras.values() if camera_ids is None or each.id in camera_ids]
    reaches = [
        reach_of(setup, camera, now) for camera in cameras if camera.is_on_in(setup.home.mode_now(now))
    ]
    unreached = [reach.why_not for reach in reaches if reach.why_not and not reach.channels]
    alarms, count = await open_alarms.load(
        session, camera_ids, serious_since=now - SERIOUS_FOR, recent_since=now - OLD_AFTER, limit=ALARMS_SHOWN
    )
    if camera_ids is not None:  # The warnings may name any camera.
        warnings = [_FOR_THE_OWNER] if warnings else []
        return HouseStanding(alarms=alarms, count=count, old=0, warnings=warnings, unreached=unreached)
    old = await open_alarms.count_unreviewed(session, before=now - OLD_AFTER)
    return HouseStanding(alarms=alarms, count=count, old=old, warnings=warnings, unreached=unreached)


async def mark_old_alarms_seen(session: AsyncSession, now: datetime) -> None:
    """Mark the old unreviewed alarms as seen, with no verdict on whether they were right."""
    await open_alarms.mark_seen(session, before=now - OLD_AFTER, now=now)
