"""Says what the models did not look at in an event, and what their answers are worth."""

from collections.abc import Iterator, Sequence

from hearthwatch.analysis.window_inspector import is_sample
from hearthwatch.context.scene import Scene
from hearthwatch.domain.batches import MediaItem


def model_caveats(scene: Scene, media: Sequence[MediaItem], *, has_vision_model: bool) -> Iterator[str]:
    """Yield a sentence for each thing that the image and vision models could not settle."""
    if failed := sum(not look.scores for look in scene.looks):
        yield f"The image model failed on {failed} of this event's {len(scene.looks)} pictures"
    if unseen := _unseen_windows(scene, media, has_vision_model=has_vision_model):
        yield unseen
    answered = [window for window in scene.windows if window.answers]
    if failure := next((window.failure for window in answered if window.failure), None):
        yield f"Not every vision model has answered: {failure}"
    unmeasured = (
        answer.model or window.model
        for window in answered
        for answer in window.answers
        if not window.measured and not answer.measured
    )
    if any(window.agrees_with_anything for window in answered):
        yield f"The vision model {next(unmeasured, '')} failed a control question, so it was not believed"
    elif model := next(unmeasured, None):
        yield f"The vision model {model} has not been measured, so only clear, consistent answers count"
    if scene.is_addressed:
        yield "Writing in the scene seems meant for the model, so nothing reassuring was believed"


def _unseen_windows(scene: Scene, media: Sequence[MediaItem], *, has_vision_model: bool) -> str | None:
    has_looks = any(look.scores for look in scene.looks)
    seen = sum(bool(window.answers) or not window.is_needed for window in scene.windows)
    total = max(sum(item.kind == "window" for item in media), len(scene.windows))
    if (seen == total and (total or not scene.people)) or (has_looks and not (has_vision_model and total)):
        return None
    why = "it has no pictures" if not total else "riskier events came first"
    why = "real cameras come first" if is_sample(scene.context.camera) else why
    why = next(
        (each.failure for each in scene.windows if each.failure),
        why if has_vision_model else "none is set up",
    )
    part = f"{total - seen} of this event's {total} windows" if seen else "this event"
    return f"The vision model has not looked at {part}: {why}"
