"""Tells a second person from a second box round the first: their upper half, their coat, or a dog in arms."""

from collections.abc import Iterator, Sequence

from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label
from hearthwatch.perception.boxes import grown, share_inside, span
from hearthwatch.perception.tracking.config import COMPANY, CONFIRMATION
from hearthwatch.perception.tracking.track import Track


def note_company(track: Track, tracks: Sequence[Track]) -> None:
    """After a tentative track's hit, records whether that showed an object of its own, and beside whom."""
    others = list(_better_known(track, tracks))
    apart = [each for each in others if not _is_nested(track.box, each.box) or _are_both_clear(track, each)]
    if apart == others:
        track.hits_apart += 1
    elif track.is_at_heel or track.hits_apart < COMPANY.hits_apart:
        track.hits_apart = 0
    if track.fair_hit_s == track.hit_s:
        track.seen_beside |= {each.id for each in apart if each.id and each.fair_hit_s == track.hit_s}


def is_at_heel(box: Box, tracks: Sequence[Track]) -> bool:
    """Tells whether the box is much smaller than a person right beside it, as a pet's or a child's is."""
    return any(
        other.confirmed
        and other.active
        and other.label is Label.PERSON
        and span(box) < COMPANY.heel_size * span(other.box)
        and box.y2 > other.box.y2 - span(other.box) / 4
        and grown(other.box, span(other.box) / 4, 0).overlap(box)
        for other in tracks
    )


def is_distinct(track: Track, tracks: Sequence[Track]) -> bool:
    """Tells whether a tentative track has shown itself to be more than a part or an echo of someone else."""
    company = [other for other in _better_known(track, tracks) if other.label is Label.PERSON]
    if track.label is not Label.PERSON or track.verified or not company:
        return True
    is_young = track.hit_s - track.first_seen_s < COMPANY.heel_age_s
    if track.is_at_heel and (is_young or track.detected_label is Label.ANIMAL):
        return False
    surest = max(other.best_confidence for other in company)
    plain = COMPANY.plain_confidence if track.is_rooted else CONFIRMATION.sure_confidence
    is_faint = track.best_confidence < min(plain, surest - COMPANY.fainter_by)
    return track.hits_apart >= COMPANY.hits_apart and (not is_faint or track.travel >= COMPANY.own_way)


def superseded_by(track: Track, tracks: Sequence[Track]) -> Track | None:
    """Finds the one confirmed track on this spot that has lost its detections to this tentative one."""
    if track.label is not Label.PERSON or len(track.clear_hits_s) < 2:
        return None
    on_the_spot = [
        other
        for other in tracks
        if other.confirmed
        and other.active
        and other.label is Label.PERSON
        and _is_nested(track.box, other.box)
    ]
    if len(on_the_spot) != 1 or on_the_spot[0].id in track.seen_beside:
        return None
    other = on_the_spot[0]
    is_to_scale = 1 / COMPANY.size_ratio < span(track.box) / span(other.box) < COMPANY.size_ratio
    return other if is_to_scale and other.fair_hit_s < track.clear_hits_s[0] else None


def _better_known(track: Track, tracks: Sequence[Track]) -> Iterator[Track]:
    return (
        other
        for other in tracks
        if other.active
        and other is not track
        and not other.label.is_vehicle
        and (other.confirmed or other.evidence > track.evidence)
    )


def _is_nested(first: Box, second: Box) -> bool:
    return max(share_inside(first, second), share_inside(second, first)) > COMPANY.nested_share


def _are_both_clear(track: Track, other: Track) -> bool:
    """Where one pass clearly draws two boxes that do not share a head, one person is behind the other."""
    if track.confidence < CONFIRMATION.sure_confidence:
        return False
    if other.label is not Label.PERSON:
        return True
    if track.is_at_heel:  # It may be carried.
        return False
    is_found_too = other.hit_s == track.hit_s and other.confidence >= CONFIRMATION.sure_confidence
    reach_px = COMPANY.same_head * min(span(track.box), span(other.box))
    sides = zip(track.box[:3], other.box[:3], strict=True)
    return is_found_too and any(abs(own - others) > reach_px for own, others in sides)
