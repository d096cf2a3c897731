"""Says which zones and sensors are armed for one batch, and what excuses being there."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from hearthwatch.context.belonging.arrivals import arrivals_round
from hearthwatch.context.loader import BatchContext
from hearthwatch.context.trajectories import Trajectory
from hearthwatch.domain.batches import Batch
from hearthwatch.domain.belonging import Explanation, Reason
from hearthwatch.domain.home import Mode
from hearthwatch.domain.household import Excuse
from hearthwatch.domain.occurrences import Occurrence, OccurrenceKind
from hearthwatch.domain.zones import Zone, ZoneKind
from hearthwatch.scoring.behaviour_rules import AT_VEHICLE_S


@dataclass(frozen=True)
class Arming:
    """Applies the house's mode to one batch."""

    batch: Batch
    context: BatchContext

    def arms(self, zone: Zone) -> bool:
        """Tell whether a stranger raises an alarm just by being in this zone."""
        if self.context.mode is Mode.AWAY:
            return zone.kind is ZoneKind.INDOOR
        if self.context.mode is not Mode.NIGHT or zone.kind is ZoneKind.PUBLIC:
            return False
        return self.batch.file_start is not None or self.context.home.arms_at_night(zone)

    def armed_zone(self, person: Trajectory) -> Zone | None:
        """Return the armed zone that someone was in, preferring an indoor one."""
        zones = [stay.zone for stay in person.stays if stay.zone and self.arms(stay.zone)]
        return max(zones, key=lambda zone: zone.kind is ZoneKind.INDOOR, default=None)

    def needs(self, person: Trajectory, at_vehicle_s: float) -> set[Excuse]:
        """Return the `excuses` that an expected visit or a routine needs in order to cover this person."""
        applies: dict[Excuse, bool] = {
            "vehicle": at_vehicle_s >= AT_VEHICLE_S,
            "indoors": self.armed_zone(person) is not None,
        }
        return {excuse for excuse, is_needed in applies.items() if is_needed}

    def routine_for(self, person: Trajectory, at_vehicle_s: float) -> Explanation | None:
        """Return the line for the routine that covers someone, if one does."""
        context, needs = self.context, self.needs(person, at_vehicle_s)
        zone_ids = {
            each.zone.id for each in person.stays if each.zone and each.zone.kind is not ZoneKind.PUBLIC
        }
        for routine in context.household.routines.values() if context.is_someone_home else ():
            if (
                routine.camera_id == context.camera.id
                and routine.hours.holds(context.local_time)
                and needs <= set(routine.excuses)
                and (not routine.zone_ids or (zone_ids and zone_ids <= set(routine.zone_ids)))
            ):
                return Explanation(
                    reason=Reason.ROUTINE, text=f"Only stayed, as your routine for {routine.name} allows"
                )
        return None

    def is_leaving(self, moment: datetime) -> bool:
        """Tell whether the exit delay is running. It starts on arming, and is as long as the entry delay."""
        switch, delay = (
            self.context.home.last_switch(moment),
            timedelta(seconds=self.context.home.entry_delay_s),
        )
        return switch is not None and switch.mode is not Mode.HOME and moment - switch.at < delay

    def sensor_excuse(self, sensed: Occurrence) -> str | None:
        """Return why an armed door or motion sensor is no alarm this time, if there is a reason."""
        context = self.context
        if context.ours_at:
            return "You said that it is you"
        if self.is_leaving(sensed.at):
            return "The house had only just been armed"
        if arrival := next(arrivals_round(sensed.at, context), None):
            return f"A member's phone came home at {context.home.local(arrival.at):%H:%M}"
        visits = context.household.visits.values()
        if any("indoors" in visit.excuses and visit.hours.holds(context.local_time) for visit in visits):
            return "A visit is expected at this time"
        if sensed.kind is not OccurrenceKind.MOTION:
            return None
        zones = context.camera.zones
        if zones and all(zone.kind is not ZoneKind.INDOOR for zone in zones):
            return "The sensor is outdoors, where anything moves"
        return "It may be your pet" if context.household.pets else None
