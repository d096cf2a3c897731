"""The tuning values of tracking. Distances are in the object's own size, which is its box's longer side."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AssociationConfig:
    """Which detection continues which track. A cost term is about 1 where it alone makes a pair doubtful."""

    max_cost: float = 2.4
    box_jitter: float = 0.08  # Two boxes round one object lie up to this far apart.
    max_position_std: float = 0.6  # An object that could be further away must be confirmed anew.
    resume_s: float = 4.0  # So must one that was lost longer ago than this.
    sigmas: float = 2.5
    size_ratio: float = 1.8
    colour_distance: float = 0.2
    uncertainty_cost: float = 0.35  # Without it, a track that could be anywhere takes others' detections.
    tentative_cost: float = 0.3
    weak_confidence: float = 0.25  # A weaker detection continues a track only where the two overlap.
    return_reach: float = 4.0  # A lost object gets one size further each second, up to this.
    leaver_colour_distance: float = 0.1  # Whoever enters where someone has left may well be someone else.
    leaver_reach: float = 0.5  # Whoever has been out of the picture for a while comes back where they left.
    # Two people do not change places in a moment, so after the first of these gaps colours hardly count.
    return_gaps_s: tuple[float, float] = (0.5, 3.0)
    prompt_colour_distance: float = 0.4


@dataclass(frozen=True)
class ConfirmationConfig:
    """When a detection starts a track, and when a track is believed."""

    noise_confidence: float = 0.1  # Bushes and shadows get this much, so only the excess is evidence.
    start_confidence: float = 0.25  # A weaker detection starts a track only on something that moves.
    clear_confidence: float = 0.5
    sure_confidence: float = 0.6  # A coat on a hook, or a crouching person called a dog, gets less.
    fair_confidence: float = 0.35  # However many weak detections add up, one must have reached this.
    evidence: float = 1.0  # Two clear detections give this, or ten weak ones.
    faint_evidence: float = 0.5  # This is enough for an object that keeps moving in the foreground.
    faint_age_s: float = 1.5
    evidence_kept_at_miss: float = 0.9
    min_age_s: float = 0.35
    appeared_age_s: float = 0.75  # For an upright object that turns up in mid-picture.
    squat_age_s: float = 2.5  # For any other that does.
    nested_share: float = 0.7  # A box this far inside another probably shows a part of the same object.
    min_size: float = 0.075  # Of the frame's height. Anything smaller is far off, and like any post or shrub.
    min_size_px: int = 48  # A sharp camera shows this much of an object clearly enough, however far off.
    far_size: float = 0.1  # A smaller figure is left alone while someone far nearer is making an event.
    spot: float = 0.25  # A figure that has shifted this far has left its spot. Wind bends it less.
    pan_error: float = 0.1  # Of a pan's way. A wide lens shifts the scenery unevenly.
    arrival_fill: float = 0.4  # A newcomer's box is this much foreground. A figure that sways stirs less.
    person_share: float = 0.35  # Of the votes. A missed person costs more than a dog taken for one.


@dataclass(frozen=True)
class CompanyConfig:
    """What it takes to be counted as a further person, while someone else is in view."""

    nested_share: float = 0.5  # Of the smaller box. Two that overlap this much may show one person.
    hits_apart: int = 2
    same_head: float = 0.15  # The boxes of a person and of their upper half differ less at the top and sides.
    size_ratio: float = 2.5
    # Coats, reflections and dogs get less than a person in the same light, and go no way of their own.
    plain_confidence: float = 0.75
    fainter_by: float = 0.15
    own_way: float = 0.5
    # The detector often calls a dog on a lead a person, but seldom a child a dog.
    heel_size: float = 0.7
    heel_age_s: float = 2.5
    heel_animal_votes: float = 4.0


@dataclass(frozen=True)
class LifetimeConfig:
    """How long a track lasts that the detector misses, and when one that stands still becomes scenery."""

    max_tracks: int = 100
    tentative_s: float = 3.0  # A tentative track on moving foreground may go undetected this long.
    hidden_s: float = 0.9  # A walker passes behind a post within this.
    framed_s: float = 5.0  # A pan hides the foreground, but the camera still sees whom it follows.
    occluded_s: float = 2.1
    unrecognised_s: float = 20.0  # Someone bent into a car is no person to the detector, but is foreground.
    holding_still_s: float = 8.0  # Someone who peers or listens stirs again within this.
    body_share: float = 0.5  # Of a person's foreground. Bending over leaves more, and a parcel is less.
    remember_s: float = 30.0  # Within this, someone who vanished in mid-picture can get their id back.
    remember_leaver_s: float = 10.0  # A courier steps out of view to the door, and comes back.
    break_s: float = 60.0  # Someone who is there before and after a shorter outage is taken to have stayed.
    stale_s: float = (
        600.0  # Someone in a still this long after the last is a new visitor, wherever they stand.
    )
    occluded_share: float = 0.45
    changing_share: float = 0.02  # Something moves in a box if this share of its pixels has changed.
    min_fill: float = 0.1  # Of a box. With less foreground than this, the object is not there.
    standing_vehicle_s: float = 1.0  # A vehicle that has not moved by then was parked all along.
    parking_s: float = 6.0  # One that has driven is parked after this.
    scenery_s: float = 15.0  # Nobody keeps entirely still this long, but a statue or a coat does.
    swaying_s: float = 45.0  # A figure that only stirs on its spot may be a person, and is given longer.
    search_misses: int = 6
    gone_misses: int = 3


ASSOCIATION = AssociationConfig()
CONFIRMATION = ConfirmationConfig()
COMPANY = CompanyConfig()
LIFETIME = LifetimeConfig()
