"""Loads the context that a batch is judged against."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from enum import StrEnum

from sqlalchemy.ext.asyncio import AsyncSession

from hearthwatch.context import baseline, feedback
from hearthwatch.context.reidentification import REMEMBER_S
from hearthwatch.domain.batches import Batch, Detection
from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.events import Circumstances, Event
from hearthwatch.domain.home import Home, Mode
from hearthwatch.domain.household import Household
from hearthwatch.domain.looks import DismissedLook, Look
from hearthwatch.domain.occurrences import ARRIVAL_MAY_LAG, ARRIVAL_MAY_LEAD, Occurrence, OccurrenceKind
from hearthwatch.domain.tracks import Label
from hearthwatch.scoring.facts import BaselineRate
from hearthwatch.store.repositories.batches import load_detections
from hearthwatch.store.repositories.cameras import get_camera
from hearthwatch.store.repositories.household import load_household
from hearthwatch.store.repositories.looks import dismissed_looks, load_looks
from hearthwatch.store.repositories.occurrences import REPORTS, load_occurrences
from hearthwatch.store.repositories.preferences import HOME
from hearthwatch.store.repositories.recent_events import RecentEvent, load_ours_at, load_recent_events

LEAD_IN = timedelta(seconds=6)  # A fall is the longest act that must be seen whole.


class ContextSource(StrEnum):
    """A source of context. One that is switched off gives neither evidence nor a section of the prompt."""

    ZONE = "zone"
    BASELINE = "baseline"
    OTHER_CAMERAS = "other_cameras"
    CAMERA_HEALTH = "camera_health"
    HOUSEHOLD = "household"
    FEEDBACK = "feedback"
    ENRICHMENT = "enrichment"


@dataclass(frozen=True)
class BatchContext:
    """The camera, household, recent events and learnt history at the time of a batch."""

    camera: Camera
    home: Home
    local_time: datetime
    mode: Mode
    household: Household
    earlier: list[RecentEvent]
    tampered: RecentEvent | None
    usual: BaselineRate | None
    false_alarms: Mapping[str, int]
    dismissed: tuple[DismissedLook, ...] = ()
    lead_in: tuple[Detection, ...] = ()
    """The last seconds of the previous batch, so that an act that spans both is still seen."""
    lead_in_looks: tuple[Look, ...] = ()
    occurrences: tuple[Occurrence, ...] = ()
    later: tuple[RecentEvent, ...] = ()
    """The later events. A member's arrival may fit one of their people better."""
    ours_at: datetime | None = None
    """When the owner answered "It's us" to this batch's own event."""
    is_everyone_out: bool = False
    """Every member's phone reports them as out, whatever the mode is."""

    @property
    def is_someone_home(self) -> bool:
        return self.mode is not Mode.AWAY and not self.is_everyone_out


def main_label(detections: Iterable[Detection]) -> Label | None:
    """Return the most important moving label: a person, else an animal, else a vehicle."""
    present = {detection.label for detection in detections if not detection.parked}
    return next((label for label in Label if label in present), None)


def context_without_history(
    batch: Batch, camera: Camera, home: Home, household: Household, off: Collection[ContextSource]
) -> BatchContext:
    """Return a context built from the owner's settings alone, without earlier events."""
    return BatchContext(
        camera=camera.model_copy(update={"zones": (), "note": ""}) if ContextSource.ZONE in off else camera,
        home=home,
        local_time=home.local(batch.started_at),
        mode=batch.mode or home.mode_at(batch.started_at),
        household=Household() if ContextSource.HOUSEHOLD in off else household,
        earlier=[],
        tampered=None,
        usual=None,
        false_alarms={},
    )


def as_at_the_time(context: BatchContext, event: Event, then: Circumstances | None) -> BatchContext:
    """Return the context with the camera, mode and hours under which a final event was first judged."""
    camera, home = context.camera.model_copy(update={"name": event.camera}), context.home
    if then:
        camera = camera.model_copy(update={"zones": then.zones})
        home = home.model_copy(update={"time_zone": then.time_zone, "quiet_hours": then.quiet_hours})
    return replace(
        context, camera=camera, home=home, local_time=home.local(event.started_at), mode=event.mode
    )


async def load_context(
    session: AsyncSession, batch: Batch, label: Label | None, off: Collection[ContextSource]
) -> BatchContext:
    """Load a batch's context, leaving out the sources in `off`."""
    camera = await get_camera(session, batch.camera_id, or_unlisted=True)
    home = await HOME.load(session)
    context = context_without_history(batch, camera, home, await load_household(session), off)
    local_time = context.local_time
    earlier = await load_recent_events(session, batch, batch.started_at - timedelta(seconds=REMEMBER_S))
    tampered = next((event for event in earlier if event.tampering), None)
    if ContextSource.OTHER_CAMERAS in off:
        earlier = [event for event in earlier if event.camera_id == camera.id]
    with_baseline = label if ContextSource.BASELINE not in off else None
    if ContextSource.FEEDBACK not in off:
        dismissed = await dismissed_looks(
            session, camera.id, local_time - feedback.REMEMBER, but_batch=batch.id
        )
        context = replace(context, dismissed=tuple(dismissed))
    if not batch.file_start:
        context = await _with_occurrences(session, context, batch)
    return replace(
        await _with_lead_in(session, context, batch, earlier),
        earlier=earlier,
        ours_at=await load_ours_at(session, batch.id),
        tampered=None if ContextSource.CAMERA_HEALTH in off else tampered,
        usual=await baseline.load_rate(session, camera.id, with_baseline, local_time)
        if with_baseline
        else None,
        false_alarms={}
        if ContextSource.FEEDBACK in off
        else await feedback.false_alarms(session, camera.id, local_time),
    )


async def _with_occurrences(session: AsyncSession, context: BatchContext, batch: Batch) -> BatchContext:
    since, members = batch.started_at - timedelta(seconds=REMEMBER_S), context.household.members
    occurrences, later = await load_occurrences(session, since, batch.ended_at + ARRIVAL_MAY_LAG), []
    if any(each.kind is OccurrenceKind.ARRIVAL for each in occurrences):
        longer = replace(batch, ended_at=batch.ended_at + ARRIVAL_MAY_LAG + ARRIVAL_MAY_LEAD)
        later = await load_recent_events(session, longer, batch.ended_at)
    return replace(
        context,
        occurrences=occurrences,
        later=tuple(later),
        is_everyone_out=bool(members) and (await REPORTS.load(session)).are_all_out(members, batch.ended_at),
    )


async def _with_lead_in(
    session: AsyncSession, context: BatchContext, batch: Batch, earlier: Iterable[RecentEvent]
) -> BatchContext:
    since = batch.started_at - LEAD_IN
    recent = (each for each in earlier if each.camera_id == batch.camera_id and not each.tampering)
    if (before := next((each for each in recent if since < each.ended_at <= batch.started_at), None)) is None:
        return context
    detections = (await load_detections(session, before.batch_id)).values()
    return replace(
        context,
        lead_in=tuple(seen for seen in detections if seen.at > since),
        lead_in_looks=tuple(look for look in await load_looks(session, before.batch_id) if look.at > since),
    )
