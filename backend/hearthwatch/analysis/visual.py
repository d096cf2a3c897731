"""Runs the visual steps of an analysis: enrichment of each track, and a caption for the event."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from hearthwatch.analysis.window_inspector import is_sample
from hearthwatch.context.scene import Enrichment, Scene
from hearthwatch.domain.audit import Exchange
from hearthwatch.domain.batches import MediaItem, MediaKind
from hearthwatch.domain.errors import HearthwatchError, MediaError, NotFoundError, StorageError
from hearthwatch.domain.tracks import Attributes, Label
from hearthwatch.inspection.captions import Captioner
from hearthwatch.inspection.images import LabelledImage
from hearthwatch.inspection.results import GuardResult
from hearthwatch.llm.sanitise import one_line
from hearthwatch.perception.enrichment.enricher import EnrichmentResult, TrackCrop, TrackEnricher
from hearthwatch.perception.enrichment.face_matching import identify
from hearthwatch.scoring.assess import assess
from hearthwatch.scoring.claims import is_fit_to_show
from hearthwatch.store.media.store import MediaStore
from hearthwatch.store.repositories.household import Face
from hearthwatch.video.images import decode_image

MAX_CAPTION_CHARS = 600


@dataclass(frozen=True)
class VisualAnalysis:
    """The results of the visual steps, with what could not be checked."""

    enrichment: Enrichment = field(default_factory=Enrichment)
    caveats: tuple[str, ...] = ()
    exchanges: tuple[Exchange, ...] = ()
    guard: GuardResult | None = None


@dataclass(frozen=True)
class VisualAnalyzer:
    """Runs enrichment and captioning on a batch's stored images.

    The models are fetched at each use, because they load and download while batches are analysed.
    """

    media: MediaStore
    enricher: Callable[[], TrackEnricher]
    """Returns the enricher, blocking until the detector has loaded."""
    captioner: Callable[[], Captioner | None]

    async def enrich(
        self, scene: Scene, items: Sequence[MediaItem], faces: Mapping[int, list[Face]]
    ) -> VisualAnalysis:
        attributes: dict[int, Attributes] = {}
        members: dict[int, int] = {}
        try:
            for trajectory in scene.trajectories:
                if crops := await load_crops(self.media, items, trajectory.track_id):
                    heads = await load_crops(self.media, items, trajectory.track_id, "head") if faces else []
                    found = await asyncio.to_thread(self._enrich, trajectory.label, crops, heads, bool(faces))
                    attributes[trajectory.track_id] = found.attributes
                    # Two names on one track mean that a match is wrong, or that the track changed hands.
                    named = {member for face in found.faces if (member := identify(face, faces)) is not None}
                    if len(named) == 1:
                        members[trajectory.track_id] = named.pop()
        except HearthwatchError as error:
            return VisualAnalysis(Enrichment(attributes, members), (f"No closer look: {error}",))
        return VisualAnalysis(Enrichment(attributes, members))

    def _enrich(
        self, label: Label, crops: Sequence[TrackCrop], heads: Sequence[TrackCrop], faces: bool
    ) -> EnrichmentResult:
        return self.enricher().enrich(label, crops, faces=faces, heads=heads)

    async def caption(
        self, scene: Scene, items: Sequence[MediaItem], earlier: VisualAnalysis
    ) -> VisualAnalysis:
        """Add a caption, if a capable model gives one that the evidence bears out."""
        captioner = self.captioner()
        if (
            captioner is None or is_sample(scene.context.camera) or not scene.people
        ):  # Traffic and animals are not worth the model's time.
            return earlier
        people = {person.track_id for person in scene.people}
        showing = [item for item in items if item.kind == "scene" and people & dict(item.boxes).keys()]
        images = []
        for item in showing or [item for item in items if item.kind == "snapshot"]:
            with suppress(NotFoundError, StorageError):  # With none left, there is no caption.
                time = f"{scene.context.home.local(item.at):%H:%M:%S}"
                jpeg = await self.media.get(item.key)
                images.append(
                    LabelledImage(jpeg, scene.context.camera.name, f"event {scene.batch.id[:8]}", time)
                )
        if not images:
            return earlier
        result = await captioner.describe(images)
        caveats = [f"No caption: {problem}" for problem in result.problems if not result.text]
        if result.guard.status == "flagged":
            caveats.append("The guard flagged the vision model's description")
        is_fit = not result.problems and is_fit_to_show(
            result.text, assess(scene.facts).evidence, max_chars=MAX_CAPTION_CHARS
        )
        enrichment = replace(
            earlier.enrichment, caption=one_line(result.text, MAX_CAPTION_CHARS) if is_fit else None
        )
        return VisualAnalysis(enrichment, (*earlier.caveats, *caveats), result.exchanges, result.guard)


async def load_crops(
    media: MediaStore, items: Sequence[MediaItem], track_id: int, kind: MediaKind = "crop"
) -> list[TrackCrop]:
    """Load and decode one track's crops, skipping those that are missing or damaged."""
    crops = []
    for item in items:
        if item.kind == kind and item.boxes[0][0] == track_id:
            with suppress(NotFoundError, MediaError):
                bgr = await asyncio.to_thread(decode_image, await media.get(item.key), item.name)
                crops.append(TrackCrop(bgr, item.boxes[0][1]))
    return crops
