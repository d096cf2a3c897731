"""Signals from the tracks alone: a fall, and a thing that is carried off."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from functools import partial
from itertools import takewhile
from math import dist

from hearthwatch.context.sources.base import Observed, Reading
from hearthwatch.context.stays import SAME_SPOT
from hearthwatch.context.trajectories import PICTURE_EDGE, Trajectory
from hearthwatch.domain.batches import Detection
from hearthwatch.domain.signals import CERTAIN
from hearthwatch.domain.tracks import Label
from hearthwatch.domain.zones import ZoneKind
from hearthwatch.scoring.findings import POSSIBLE

NAME = "tracks"
SECOND = timedelta(seconds=1)  # A detection stands for about this long.
UPRIGHT_ASPECT = 0.6  # Width over height. Someone who stands or walks is narrower.
DOWN_ASPECT = 0.85  # Someone who sits, kneels or bends stays under this.
LYING_ASPECT = 1.25  # Head and shoulders at the frame's edge stay under this.
HEAD_DROP = 0.45  # Of the standing height. Sitting down and bending lower the head by about a third.
FEET_RISE = 0.15  # Of the standing height. A bed or a sofa lifts the body further than this.
SUDDEN_DROP = 0.65  # Of the standing height, in a second. Nobody crouches or walks under a camera so fast.
FALL_S = 3.5  # Lying down on purpose takes longer.
STAYS_DOWN_S = 0.9


def read(observed: Observed) -> Iterator[Reading]:
    people = observed.labelled(Label.PERSON)
    for person in people:
        yield from _falls(person)
    yield from _thefts(observed, people)


def _falls(person: Trajectory) -> Iterator[Reading]:
    """Find where someone went from upright to the floor within seconds. It is certain if they stay down."""
    ids = (person.track_id,)
    if low := list(takewhile(lambda seen: seen.measures.aspect > UPRIGHT_ASPECT, person.detections)):
        # Someone who is low down from the first moment was not seen to fall, and may be there on purpose.
        margin = timedelta(seconds=FALL_S)  # The models' signals of that time reach a little beyond it.
        yield Reading("fall", low[0].at - margin, low[-1].at + margin, -POSSIBLE, ids, is_log_odds=True)
    for index, upright in enumerate(person.detections):
        if not 0 < upright.measures.aspect <= UPRIGHT_ASPECT:
            continue
        later = person.detections[index + 1 :]
        landed = next((at for at, seen in enumerate(later[:5]) if _is_down(seen, upright)), None)
        if landed is None or (later[landed].at - upright.at).total_seconds() > FALL_S:
            continue
        down = list(takewhile(partial(_is_down, upright=upright), later[landed:]))
        # Someone who falls toward the camera is foreshortened, and hardly wider than tall.
        is_sudden = _drops_suddenly(upright, later[0])
        lying = [seen for seen in down if seen.measures.aspect >= (1 if is_sudden else LYING_ASPECT)]
        if lying and len(down) > 1:  # Someone who walks out under the camera leaves one such box.
            yield Reading("fall", upright.at, down[-1].at + SECOND, POSSIBLE, ids, is_log_odds=True)
        landed_at = later[0].at if is_sudden else down[0].at
        # A parcel that was put down leaves such a box too, so the detector must have seen someone in it.
        was_seen = any(seen.measures.unseen_s < (seen.at - down[0].at).total_seconds() + 1 for seen in lying)
        if was_seen and (lying[-1].at - landed_at).total_seconds() >= STAYS_DOWN_S:
            yield Reading("fell", upright.at, lying[-1].at, CERTAIN, ids, is_log_odds=True)


def _drops_suddenly(upright: Detection, seen: Detection) -> bool:
    is_whole = upright.box.y2 < 1 - PICTURE_EDGE
    is_next = (seen.at - upright.at).total_seconds() < 1.2
    return is_whole and is_next and seen.box.y1 - upright.box.y1 >= SUDDEN_DROP * upright.box.height


def _is_down(seen: Detection, upright: Detection) -> bool:
    height = upright.box.height
    return (
        seen.measures.aspect >= DOWN_ASPECT
        and seen.box.y1 - upright.box.y1 >= HEAD_DROP * height
        and upright.box.y2 - seen.box.y2 <= FEET_RISE * height
    )


def _thefts(observed: Observed, people: Sequence[Trajectory]) -> Iterator[Reading]:
    """Find a thing that is gone from a door, whose visitor came from elsewhere and went off again.

    A resident who takes a parcel in is last seen at the door, and one who fetches it is first seen there.
    """
    if any(thing.zone is ZoneKind.ENTRY for thing in observed.labelled(Label.DEPOSITED)):
        return
    for thing in observed.labelled(Label.REMOVED):
        visits = (
            seen for person in people if not person.last.measures.motionless for seen in person.detections
        )
        before = sorted((seen for seen in visits if seen.at <= thing.until), key=lambda seen: seen.at)
        if before and thing.zone is ZoneKind.ENTRY:
            ends = before[0].box, before[-1].box
            if all(dist(box.feet, thing.last.box.feet) > SAME_SPOT * box.height for box in ends):
                ids = tuple(dict.fromkeys(seen.track_id for seen in before))
                yield Reading("takes_parcel", thing.since, thing.until, CERTAIN, ids, is_log_odds=True)
