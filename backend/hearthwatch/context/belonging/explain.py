"""Finds for each person in a batch a reason to think that they belong to the household."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from hearthwatch.context.belonging import arrivals, origins
from hearthwatch.context.belonging.arming import Arming
from hearthwatch.context.belonging.succession import OVERLAP_S, Chain, Sighting, build_chains
from hearthwatch.context.loader import BatchContext
from hearthwatch.context.trajectories import Trajectory
from hearthwatch.domain.belonging import Explanation, Reason, Whereabouts
from hearthwatch.domain.events import TrackHistory
from hearthwatch.domain.zones import ZoneKind

LOOK_BACK = timedelta(minutes=15)
MAX_EARLIER = 40  # Every pair of tracks is compared, each second.
SETTLED_AFTER = timedelta(
    minutes=5
)  # Whoever has been indoors this long while the household is up was let in.


class Explainer:
    """Follows the people of one batch back through recent events, to a sign that they belong."""

    def __init__(
        self,
        people: Sequence[Trajectory],
        histories: Mapping[int, TrackHistory],
        context: BatchContext,
        arming: Arming,
    ) -> None:
        self._context, self._arming = context, arming
        self._people = {person.track_id: person for person in people if person.zone is not ZoneKind.PUBLIC}
        self._histories = histories
        earlier = (trace for event in context.earlier for trace in event.traces)
        self._vehicles = [
            each
            for each in (*histories.values(), *earlier)
            if each.label.is_vehicle and each.camera_id == context.camera.id
        ]

    def whereabouts(self) -> dict[int, Whereabouts]:
        """Return each person's whereabouts with their explanation, by track id."""
        if not self._people:
            return {}
        chains = build_chains(self._sightings())
        explained = self._without_arrivals(chains)
        explained = arrivals.share_out(chains, explained, self._context) | explained
        return {
            each.history.track_id: self._completed(chain[: place + 1], explained.get(index))
            for index, chain in enumerate(chains)
            for place, each in enumerate(chain)
            if each.is_current
        }

    def _sightings(self) -> list[Sighting]:
        """Return one sighting for each track, however many batches it has run through."""
        context, by_key = self._context, dict[str, Sighting]()
        since = min(person.detections[0].at for person in self._people.values()) - LOOK_BACK
        for event in reversed(context.earlier):
            for trace in event.traces:
                if trace.whereabouts and trace.until >= since:
                    by_key[origins.key_of(trace)] = Sighting(
                        trace, _vouched(trace, trace.whereabouts, event.ours_at), is_current=False
                    )
        by_key = dict(sorted(by_key.items(), key=lambda pair: pair[1].until)[-MAX_EARLIER:])
        for trace in (trace for event in reversed(context.later) for trace in event.traces):
            if (where := trace.whereabouts) and (
                not where.explanation or where.explanation.reason is Reason.ARRIVED
            ):
                by_key.setdefault(origins.key_of(trace), Sighting(trace, where, is_current=False))
        for track_id, person in self._people.items():
            history, where = self._histories[track_id], origins.whereabouts_of(person, context.camera.zones)
            before = by_key.get(key := origins.key_of(history))
            if before and before.until < history.until:
                where = before.where.model_copy(update={"zone": where.zone, "last_zone": where.last_zone})
            by_key[key] = Sighting(history, _vouched(history, where, context.ours_at), is_current=True)
        return [replace(each, went_in=origins.went_in(each.history, context)) for each in by_key.values()]

    def _without_arrivals(self, chains: Sequence[Chain]) -> dict[int, Explanation]:
        """Return explanations from "It's us" or from where a person first appeared, by chain index."""
        found: dict[int, Explanation] = {}
        for index, chain in enumerate(chains):
            stored = filter(None, (each.where.explanation for each in reversed(chain)))
            if kept := next((each for each in stored if each.reason is not Reason.ARRIVED), None):
                holders = (chains[other] for other, each in found.items() if each.key == kept.key)
                if not any(_are_in_view_together(chain, other) for other in holders):
                    found[index] = kept
        for index, chain in enumerate(chains):
            if index not in found and any(each.is_current for each in chain):
                strangers = {each for other, its in enumerate(chains) if other not in found for each in its}
                used = {each.key for each in found.values()}
                signs = self._signs(chain, [each for its in chains for each in its], strangers)
                if sign := next((each for each in signs if each.key not in used), None):
                    found[index] = sign
        return found

    def _signs(
        self, chain: Chain, everyone: Sequence[Sighting], strangers: set[Sighting]
    ) -> Iterator[Explanation]:
        context, first = self._context, chain[0]
        vehicle = self._vehicle_of(first)
        if vehicle and vehicle.is_ours:
            text = "Got out of one of the household's vehicles"
            yield Explanation(reason=Reason.CAME_BY_CAR, text=text, key=origins.key_of(first.history))
        for each in chain if context.is_someone_home else ():
            if not each.is_current:
                continue
            if self._is_at_home_indoors(each, first):
                text = f"Was indoors before, at {each.history.camera}"
                yield Explanation(reason=Reason.WAS_INDOORS, text=text, key=origins.key_of(each.history))
            if not each.is_indoors:  # Seen from inside, a door is where a stranger comes in.
                yield from origins.by_door_contact(each, everyone, strangers, context)
                yield from filter(None, [origins.by_marked_door(each, strangers, context)])

    def _is_at_home_indoors(self, person: Sighting, first: Sighting) -> bool:
        zone = self._people[person.history.track_id].stays[0].zone
        if zone is None or zone.kind is not ZoneKind.INDOOR or self._arming.arms(zone):
            return False
        return person is first or person.until - first.since >= SETTLED_AFTER

    def _vehicle_of(self, first: Sighting) -> TrackHistory | None:
        if first.history.camera_id != self._context.camera.id:
            return None
        # A plate may be read in only one of the events that show the vehicle.
        return origins.vehicle_got_out_of(first, sorted(self._vehicles, key=lambda each: not each.is_ours))

    def _completed(self, chain: Chain, explanation: Explanation | None) -> Whereabouts:
        """Return the whereabouts of a chain's last track, with its explanation and its own vehicle."""
        own, vehicle = chain[-1], self._vehicle_of(chain[0])
        here = [each.where for each in chain if each.history.camera_id == own.history.camera_id]
        box = next(filter(None, (each.own_vehicle for each in here)), vehicle.box if vehicle else None)
        seconds = max(each.at_own_vehicle_s for each in here)
        seconds += origins.seconds_beside(self._people[own.history.track_id], box) if box else 0
        had_company = any(each.had_company for each in here) or any(
            other.since <= own.until and own.since <= other.until
            for track_id, other in self._people.items()
            if track_id != own.history.track_id
        )
        more = {"own_vehicle": box, "at_own_vehicle_s": seconds, "had_company": had_company}
        return own.where.model_copy(update=more | {"explanation": explanation})


def _vouched(history: TrackHistory, where: Whereabouts, ours_at: datetime | None) -> Whereabouts:
    """Apply "It's us" to a track, if it had begun when the owner answered."""
    if ours_at is None or history.since > ours_at:
        return where
    explanation = Explanation(reason=Reason.OURS, text="You said that it is you", key=origins.key_of(history))
    return where.model_copy(update={"explanation": explanation})


def _are_in_view_together(one: Chain, other: Chain) -> bool:
    overlap = min(one[-1].until, other[-1].until) - max(one[0].since, other[0].since)
    return overlap.total_seconds() > OVERLAP_S
