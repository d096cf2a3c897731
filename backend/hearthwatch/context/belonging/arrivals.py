"""Assigns each member's arrival, as their phone reports it, to one person seen at about that time."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from hearthwatch.context.belonging.succession import Chain
from hearthwatch.context.loader import BatchContext
from hearthwatch.domain.belonging import Explanation, Reason
from hearthwatch.domain.home import Mode
from hearthwatch.domain.occurrences import ARRIVAL_MAY_LAG, ARRIVAL_MAY_LEAD, Occurrence, OccurrenceKind
from hearthwatch.domain.zones import ZoneKind
from hearthwatch.scoring.behaviour_rules import AT_VEHICLE_S

_WAY_IN = (ZoneKind.ENTRY, ZoneKind.INDOOR, None)


def arrivals_round(moment: datetime, context: BatchContext) -> Iterator[Occurrence]:
    """Yield the arrivals near this moment, unless the member has left or the house was armed since."""
    switch = context.home.last_switch(moment)
    for arrival in context.occurrences:
        if (
            arrival.kind is OccurrenceKind.ARRIVAL
            and -ARRIVAL_MAY_LAG <= moment - arrival.at <= ARRIVAL_MAY_LEAD
        ):
            has_left = any(
                each.kind is OccurrenceKind.DEPARTURE
                and each.entry_id == arrival.entry_id
                and arrival.at <= each.at <= moment
                for each in context.occurrences
            )
            if not has_left and not (switch and switch.mode is not Mode.HOME and switch.at >= arrival.at):
                yield arrival


def share_out(
    chains: Sequence[Chain], explained: Mapping[int, Explanation], context: BatchContext
) -> dict[int, Explanation]:
    """Assign the arrivals to people, and return the explanations by chain index.

    With more people than arrivals, one is a stranger, but it is not known which. The least suspicious are
    taken for the members, so that whoever stays longest is still scored as a stranger.
    """
    taken: set[int] = set()
    found = {}
    candidates = [
        index for index, chain in enumerate(chains) if _may_be_coming_home(chain, explained.get(index))
    ]
    for index in sorted(candidates, key=lambda index: _suspicion(chains[index], index in explained)):
        chain = chains[index]
        since = min([chain[0].since, *(each.since for each in _earlier_arrivals(chain) if each.since)])
        faces = {each.history.member_id for each in chain} - {None}
        free = [each for each in arrivals_round(since, context) if each.id not in taken]
        if arrival := next((each for each in free if not faces or each.entry_id in faces), None):
            taken.add(arrival.id)
            text = f"A member's phone came home at {context.home.local(arrival.at):%H:%M}"
            found[index] = Explanation(reason=Reason.ARRIVED, text=text, key=_key(arrival), since=since)
    known = {_key(each) for each in context.occurrences}
    for index, chain in enumerate(chains):  # An arrival too old to be loaded stays with whoever had it.
        if kept := next((each for each in _earlier_arrivals(chain) if each.key not in known), None):
            found.setdefault(index, kept)
    return found


def _key(arrival: Occurrence) -> str:
    return f"arrival {arrival.id}"


def _earlier_arrivals(chain: Chain) -> list[Explanation]:
    stored = (each.where.explanation for each in chain)
    return [each for each in stored if each and each.reason is Reason.ARRIVED]


def _may_be_coming_home(chain: Chain, explanation: Explanation | None) -> bool:
    """Tell whether someone may be on their way in, and not just in the yard or at someone else's car."""
    if explanation and explanation.reason in (Reason.CAME_OUT, Reason.WAS_INDOORS):
        return False
    if any(each.history.at_vehicle_s >= AT_VEHICLE_S for each in chain):
        return any(each.where.zone in _WAY_IN[:2] for each in chain)
    return any(each.where.zone is not ZoneKind.YARD for each in chain)


def _suspicion(chain: Chain, is_explained: bool) -> tuple[bool, bool, float]:
    """Return a sort key that puts the likeliest member first.

    People who are already identified come first, so that their arrival cannot also explain a stranger.
    """
    is_known = is_explained or any(each.history.member_id for each in chain)
    stays_s = (each.history.dwell_s - each.where.at_own_vehicle_s for each in chain if not each.is_indoors)
    return not is_known, not any(each.where.zone in _WAY_IN for each in chain), max(stays_s, default=0)
