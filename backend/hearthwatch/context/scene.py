"""Combines detections, context and model results into the facts that are scored. It does no I/O."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta

from hearthwatch.context import stays
from hearthwatch.context.belonging.arming import Arming
from hearthwatch.context.belonging.explain import Explainer
from hearthwatch.context.household import match_tracks, match_visits
from hearthwatch.context.loader import BatchContext
from hearthwatch.context.reidentification import (
    ReidMatch,
    best_match,
    build_track_history,
    resumes_track,
    same_track,
)
from hearthwatch.context.sources.base import Observed
from hearthwatch.context.sources.collect import collect_signals
from hearthwatch.context.sources.image_model import similar_false_alarms
from hearthwatch.context.sources.weights import Weights, shipped_weights
from hearthwatch.context.trajectories import (
    Trajectory,
    build_trajectories,
    is_someone_elses,
    most_at_once,
    seconds_at,
)
from hearthwatch.domain.batches import Batch, Detection
from hearthwatch.domain.belonging import Explanation, Reason
from hearthwatch.domain.events import TrackHistory
from hearthwatch.domain.home import Mode
from hearthwatch.domain.household import Match
from hearthwatch.domain.looks import Look
from hearthwatch.domain.threats import THREATS
from hearthwatch.domain.tracks import Attributes, Label
from hearthwatch.domain.vision import WindowResult
from hearthwatch.domain.zones import ZoneKind
from hearthwatch.llm.sanitise import reads_like_an_instruction
from hearthwatch.scoring.facts import Facts, MovingVehicle, Person
from hearthwatch.scoring.findings import weigh

FIRM_CONFIDENCE = 0.6  # Shadows, insects and coats on hooks seldom reach it; a person in plain view does.
MAYBE_PERSON = 0.2  # An animal with this share of "person" votes may be someone who crawls.
JUST_ARRIVED_S = 10 * 60  # Time enough to finish a call and unload the boot.
TAMPERING_ECHO_S = 15 * 60
INCIDENT_GAP_S = 10 * 60
RING_JOINS = timedelta(seconds=5)  # A sensor's event joins whoever its camera has seen this shortly before.
SAME_SPOT = 0.6  # The share of a parked vehicle's box that its last moving one covers.


@dataclass(frozen=True)
class Enrichment:
    """What the models added to the detections."""

    attributes: Mapping[int, Attributes] = field(default_factory=dict)
    members: Mapping[int, int] = field(default_factory=dict)
    """The ids of recognised members, by track id."""
    caption: str | None = None


class Scene:
    """One batch interpreted in its context: trajectories, re-identifications, household matches and facts."""

    def __init__(
        self,
        batch: Batch,
        detections: Iterable[Detection],
        context: BatchContext,
        enrichment: Enrichment | None = None,
        windows: Sequence[WindowResult] = (),
        looks: Sequence[Look] = (),
        weights: Weights | None = None,
    ) -> None:
        self.batch, self.context, self.enrichment = batch, context, enrichment or Enrichment()
        self.windows, self.looks, self.weights = windows, looks, weights or shipped_weights()
        detections = list(detections)
        self.trajectories = build_trajectories(detections, context.camera.zones)
        self.people = [trajectory for trajectory in self.trajectories if trajectory.label is Label.PERSON]
        self.attributes = {
            trajectory.track_id: self._attributes(trajectory) for trajectory in self.trajectories
        }
        self.reid_matches: dict[int, ReidMatch] = {}
        self.histories: dict[int, TrackHistory] = {}
        self._earlier_histories = [history for event in context.earlier for history in event.traces]
        self._stood_at: dict[int, Label] = {}
        self._low_at_vehicle_s: dict[int, float] = {}
        self.parked_vehicles = [
            each
            for each in self.trajectories
            if each.detections[0].parked
            and not _may_be_furniture(each)
            and not self._just_arrived(each)
            and not is_someone_elses(each, self.trajectories)
        ]
        """Those at which standing is suspicious."""
        self._follow_tracks()
        self._arming = Arming(batch, context)
        self._sensed = next((each for each in context.occurrences if each.batch_id == batch.id), None)
        known = tuple(match_tracks(context.household, list(self.histories.values()), self.attributes))
        self._find_whereabouts(known)
        self.explanations = {
            person.track_id: found for person in self.people if (found := self._explanation(person))
        }
        self.matches = known + self._visits(known)
        # Only lettering that was really read counts, because a small model imagines writing.
        self.is_addressed = any(
            reads_like_an_instruction(" ".join(each.lettering)) for each in self.attributes.values()
        )
        self.observed = Observed(
            batch,
            build_trajectories([*context.lead_in, *detections], context.camera.zones)
            if context.lead_in
            else self.trajectories,
            (*context.lead_in_looks, *looks),
            windows,
            context.dismissed,
            self._sensed,
        )
        self.signals = [
            signal
            for signal in collect_signals(self.observed, self.weights)
            # Text in the scene that reads like an instruction may have produced the reassuring signals.
            if signal.kind in THREATS or not self.is_addressed
        ]
        self.facts = self._facts()

    def _attributes(self, trajectory: Trajectory) -> Attributes:
        found = self.enrichment.attributes.get(trajectory.track_id, Attributes())
        return found.model_copy(update={"species": trajectory.last.species})

    def _follow_tracks(self) -> None:
        camera, parked = self.context.camera, self.parked_vehicles
        for trajectory in self.trajectories:
            if trajectory.label is not Label.PERSON:
                if not trajectory.parked:
                    self.histories[trajectory.track_id] = build_track_history(trajectory, camera, None)
                continue
            reid = best_match(trajectory, camera.id, (*self.histories.values(), *self._earlier_histories))
            if reid:
                self.reid_matches[trajectory.track_id] = reid
            at_vehicle_s, self._stood_at[trajectory.track_id] = max(
                ((seconds_at(trajectory, vehicle), vehicle.label) for vehicle in parked),
                default=(0, Label.CAR),
            )
            self._low_at_vehicle_s[trajectory.track_id] = max(
                (stays.seconds_low_at(trajectory, vehicle) for vehicle in parked), default=0
            )
            member_id = self.enrichment.members.get(trajectory.track_id)
            self.histories[trajectory.track_id] = build_track_history(
                trajectory, camera, reid, at_vehicle_s=at_vehicle_s, member_id=member_id
            )

    def _just_arrived(self, vehicle: Trajectory) -> bool:
        """Return whether the vehicle has just pulled in, so that whoever stands at it likely came in it."""
        box, camera_id = vehicle.detections[0].box, self.context.camera.id
        return any(
            same_track(vehicle, camera_id, history)
            or box.overlap(history.box) > SAME_SPOT * max(box.area, history.box.area)
            for history in self._earlier_histories
            if history.label.is_vehicle
            and history.camera_id == camera_id
            and (self.batch.started_at - history.until).total_seconds() < JUST_ARRIVED_S
        )

    def _find_whereabouts(self, known: Sequence[Match]) -> None:
        for match in known:
            if match.kind == "vehicle" and match.track_id is not None:
                self._change_history(match.track_id, is_ours=True)
        earlier_in_batch = list(self.histories.values())
        found = Explainer(self.people, self.histories, self.context, self._arming).whereabouts()
        for person in self.people:
            where, reid = found.get(person.track_id), self.reid_matches.get(person.track_id)
            before = None
            if reid and reid.certainty != "certainly":
                is_of_this_batch = reid.history in earlier_in_batch
                before = found.get(reid.history.track_id) if is_of_this_batch else reid.history.whereabouts
            if before and before.explanation and not (where and where.explanation):
                # A stranger must not inherit the visits and the route of a member who looks like them.
                del self.reid_matches[person.track_id]
                self._change_history(
                    person.track_id, visits=1, route=(), first_seen=person.since, dwell_s=person.seconds
                )
            self._change_history(person.track_id, whereabouts=where)

    def _change_history(self, track_id: int, **changes: object) -> None:
        self.histories[track_id] = self.histories[track_id].model_copy(update=changes)

    def _explanation(self, person: Trajectory) -> Explanation | None:
        history, is_armed = self.histories[person.track_id], self._arming.armed_zone(person) is not None
        found = history.whereabouts.explanation if history.whereabouts else None
        # Being indoors is no sign of belonging by itself. It only explains where someone goes next.
        if found and (
            found.reason is not Reason.WAS_INDOORS or is_armed or person.zone is not ZoneKind.INDOOR
        ):
            return found
        if is_armed and self._arming.is_leaving(person.since):
            return Explanation(reason=Reason.WAS_INDOORS, text="The house had only just been armed")
        return None if self._tampered_before() else self._arming.routine_for(person, history.at_vehicle_s)

    def _visits(self, known: Sequence[Match]) -> tuple[Match, ...]:
        """Return the expected visits that cover everything that the unidentified people did."""
        context, accounted = self.context, {match.track_id for match in known} | self.explanations.keys()
        others = [person for person in self.people if person.track_id not in accounted]
        needs = {
            need
            for each in others
            for need in self._arming.needs(each, self.histories[each.track_id].at_vehicle_s)
        }
        return match_visits(context.household, context.camera.id, context.local_time, needs) if others else ()

    def _facts(self) -> Facts:
        context = self.context
        known = {match.track_id for match in self.matches}
        moving = [trajectory for trajectory in self.trajectories if not trajectory.parked]
        animals = [trajectory for trajectory in moving if trajectory.label is Label.ANIMAL]
        return Facts(
            people=tuple(self._person(person, recognised=person.track_id in known) for person in self.people),
            together=most_at_once(
                [each for each in self.people if each.track_id not in known | self.explanations.keys()]
            ),
            is_group=any(
                each.whereabouts and each.whereabouts.had_company for each in self.histories.values()
            ),
            vehicles=tuple(
                MovingVehicle(m.label, m.zone, m.track_id in known) for m in moving if m.label.is_vehicle
            ),
            animals=len(animals),
            maybe_person=any(animal.last.measures.person_share >= MAYBE_PERSON for animal in animals),
            unexplained=tuple(m.zone for m in moving if m.label is Label.MOTION),
            pet=bool(animals) and all(animal.track_id in known for animal in animals),
            quiet_hours=context.mode is Mode.NIGHT
            or context.home.is_quiet(self.batch.started_at)
            or context.home.is_quiet(self.batch.ended_at),
            away=context.mode is Mode.AWAY,
            expected_people=sum(
                context.household.visits[m.id].people for m in self.matches if m.kind == "visit"
            ),
            usual=context.usual,
            tampering=self.batch.tampering,
            tampered_before=self._tampered_before(),
            thing_left=any(m.label is Label.DEPOSITED and m.zone is ZoneKind.ENTRY for m in moving),
            findings=weigh(self.signals, self.weights.thresholds),
            similar_false_alarms=similar_false_alarms(self.observed),
            false_alarms=context.false_alarms,
            sensor_excuse=self._arming.sensor_excuse(self._sensed) if self._sensed else None,
        )

    def _person(self, trajectory: Trajectory, *, recognised: bool) -> Person:
        history, attributes = self.histories[trajectory.track_id], self.attributes[trajectory.track_id]
        armed = self._arming.armed_zone(trajectory) if self.context.mode is Mode.NIGHT else None
        return Person(
            dwell_s=history.dwell_s,
            at_own_vehicle_s=history.whereabouts.at_own_vehicle_s if history.whereabouts else 0,
            explanation=self.explanations.get(trajectory.track_id),
            armed_at_night=armed,
            motionless=trajectory.last.measures.motionless,
            zone=trajectory.zone,
            at_vehicle_s=history.at_vehicle_s,
            vehicle=self._stood_at[trajectory.track_id],
            low_at_vehicle_s=self._low_at_vehicle_s[trajectory.track_id],
            recognised=recognised,
            doubtful=all(seen.confidence < FIRM_CONFIDENCE for seen in trajectory.detections)
            or 0 < trajectory.last.measures.person_share < FIRM_CONFIDENCE,
            at_door_s=stays.seconds_in(trajectory, ZoneKind.ENTRY),
            on_the_spot_s=stays.seconds_on_the_spot(trajectory),
            postures=attributes.postures,
            carrying=attributes.carrying,
            hi_vis=attributes.hi_vis,
            route=history.route,
            around_s=(history.until - history.first_seen).total_seconds(),
            visits=history.visits,
        )

    def _tampered_before(self) -> tuple[str, float] | None:
        tampered = self.context.tampered
        if tampered is None:
            return None
        ago_s = max((self.batch.started_at - tampered.ended_at).total_seconds(), 0)
        return (tampered.camera, ago_s) if ago_s <= TAMPERING_ECHO_S else None

    @property
    def incident_id(self) -> int | None:
        """The incident that this batch continues, if any. Being close in time is not enough."""
        followed = [
            reid.history
            for person in self.people
            if (reid := self.reid_matches.get(person.track_id))
            # On a busy street, chance similarities would chain a whole day into one incident.
            and (
                reid.certainty == "certainly"
                or (
                    person.zone is not ZoneKind.PUBLIC
                    and reid.gap_s <= INCIDENT_GAP_S
                    and (reid.certainty == "probably" or resumes_track(person, self.batch.camera_id, reid))
                )
            )
        ]
        keys = {each.key for each in self.explanations.values() if each.reason is not Reason.WAS_INDOORS} - {
            ""
        }
        for event in self.context.earlier:
            is_here_now = (
                event.camera_id == self.batch.camera_id
                and event.ended_at >= self.batch.started_at - RING_JOINS
            )
            stored = (each.whereabouts.explanation for each in event.traces if each.whereabouts)
            if (self._sensed and is_here_now) or any(each and each.key in keys for each in stored):
                return event.incident_id
            goes_on = any(
                same_track(m, self.batch.camera_id, t)
                for m in self.trajectories
                for t in event.traces
                if not m.parked
            )
            if goes_on or any(history in followed for history in event.traces):
                return event.incident_id
        return None


def _may_be_furniture(vehicle: Trajectory) -> bool:
    """Tell whether a vehicle is indoors and doubtful. The detector can take a bed for a motorcycle."""
    return vehicle.zone is ZoneKind.INDOOR and all(
        seen.confidence < FIRM_CONFIDENCE for seen in vehicle.detections
    )
