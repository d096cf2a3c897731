"""What the detector and the models made of the shared clips, as numbers, and the scores that follow."""

import lzma
from pathlib import Path

from pydantic import TypeAdapter

from hearthwatch.context.sources.weights import shipped_weights
from hearthwatch.runtime.offline.recordings import Recording
from hearthwatch.runtime.offline.replay import replay_batch, without_models
from hearthwatch.scoring.assess import assess

FOLDER = Path(__file__).parents[1] / "recordings"
RECORDINGS, SCORES = FOLDER / "clips.json.xz", FOLDER / "scores.tsv"
SHAPE = TypeAdapter(dict[str, tuple[str, Recording]])
"""Each clip's label and recording, by its name."""


def load():
    return SHAPE.validate_json(lzma.decompress(RECORDINGS.read_bytes()))


def top_score(recording):
    scenes = (replay_batch(batch, shipped_weights()).scene for batch in recording.batches)
    return max((assess(scene.facts).score for scene in scenes), default=0)


def score_lines(recordings):
    rows = (
        f"{name}\t{truth}\t{top_score(recording)}\t{top_score(without_models(recording))}"
        for name, (truth, recording) in recordings.items()
    )
    return ["clip\ttruth\tscore\tscore_without_models", *rows]
