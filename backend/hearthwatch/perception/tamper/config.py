"""The tuning values of tamper detection."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TamperConfig:
    """When a view counts as lost, why, and for how long that may last."""

    look_every_s: float = 1.0
    learning_looks: int = 3  # A view that does not hold still this long is no view to compare with.
    memory_looks: int = 60  # This follows shadows and dusk, but not a hand.
    report_after_s: float = 5.0  # This outlasts headlights, a moth, and a hunt for exposure and focus.
    recover_after_s: float = 2.0
    new_normal_after_s: float = 120.0

    # The view.
    margin: float = 0.14  # Burnt-in clocks and black bars lie here, and stay whatever happens to the lens.
    edge_strength: float = 0.008  # In log brightness, this is above a wall's noise and below a door's seam.
    min_cells_with_edges: float = 0.2
    same_cell: float = 0.55  # Unrelated cells seldom reach this correlation.
    straight_cell: float = 0.4  # Edges that correlate this well with those beside them are level lines.
    lost_view: float = 0.15  # Someone at the doorbell leaves more of the cells with edges than this.
    steady_view: float = 0.6
    same_layout: float = 0.7  # This correlation of light and dark at large survives darkness and blur.
    blurred: float = 0.6  # Infrared, or someone standing close, leaves about 0.8 of the usual sharpness.
    dark_level: int = 45
    faded_contrast: float = 5.0  # A view this faint, in grey levels, may go black without anybody's help.
    glare_level: int = 225
    glare_share: float = 0.5
    featureless: float = 0.35  # Of the usual strength of edges.

    # A frozen picture.
    frozen_after_s: float = 15.0
    stirring_share: float = 0.1  # Sensor noise moves this share of all pixels.
    lively_share: float = 0.9  # Of the looks so far.
    lively_looks: int = 5
    repeated_share: float = 0.4  # Of the looks at a frozen picture. The others meet a key frame.
    key_frame_levels: int = 8  # Encoding the same picture afresh shifts it by less.

    # Pans. Distances are fractions of the picture.
    pan_gap_s: float = 1.5  # The slowest pan that can be measured shows once a second.
    max_step_share: float = 0.45  # A knock covers most of its way in one or two frames.
    min_motor_steps: int = 3  # A camera that follows someone turns in short bursts, each of this many frames.
    max_stop_s: float = 25.0  # A patrolling camera moves on from each stop within this.
    max_round_s: float = 120.0
    near_view: float = 0.15  # A sweeping camera passes a known view at this distance between two looks.
    known_views: int = 8
    followed_share: float = 0.7  # Of the pan's way. The rest is catching up, and running on.
    framed_offset: float = 0.25  # A tracking camera keeps its subject this near the centre.
    framing_slack: float = 0.1
    max_followed_area: float = 0.3  # Whoever fills more of the picture can reach the camera.


@dataclass(frozen=True)
class CardConfig:
    """What a privacy card looks like. Levels are grey levels, and shares are of the picture's middle."""

    width_px: int = 480  # Letters are still apart at this width.
    max_change: float = 0.3  # Levels between two looks, on average. A key frame changes less.
    flat_levels: int = 3
    max_smudge: float = 0.005  # Light that falls through a cover has a halo, and a sheet of paper has shades.
    ink_contrast: int = 50
    max_ink: float = 0.15
    min_marks: int = 4  # Letters or words. A chink of light is one mark.
    crispness: float = 0.45  # Drawn letters rise by this share of their contrast from one pixel to the next.
    same_caption: float = 0.3  # Writing correlates less than this with a scene that did not have it.


CARD = CardConfig()
TAMPER = TamperConfig()
