"""Rewrites the scores that the tests expect of the recorded clips, and with a cache the recordings too."""

import argparse
import asyncio
import lzma
import sys
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from hearthwatch.context.scene import Enrichment
from hearthwatch.context.sources.weights import shipped_weights
from hearthwatch.domain.looks import Look
from hearthwatch.runtime.config.loader import load_settings
from hearthwatch.runtime.offline.cases import read_table
from hearthwatch.runtime.offline.file_analysis import open_file_analysis
from hearthwatch.runtime.offline.recordings import Recording, RecordingCache
from hearthwatch.runtime.offline.replay import Recorder
from tests.support import recordings
from tests.support.shared import SHARED


def numbers_alone(recording: Recording) -> Recording:
    """Take out pictures, embeddings and text read in the scene, since the project holds no footage."""

    def rounded(look: Look) -> Look:
        return replace(
            look, embedding=b"", scores={kind: round(each, 2) for kind, each in look.scores.items()}
        )

    recording = recording.with_looks(rounded)
    for batch in recording.batches:
        batch.detections = tuple(
            seen._replace(appearance=tuple(round(each, 2) for each in seen.appearance))
            for seen in batch.detections
        )
        unread = {"plate": None, "lettering": ()}
        batch.enrichment = Enrichment(
            {key: each.model_copy(update=unread) for key, each in batch.enrichment.attributes.items()}
        )
        for window in batch.windows:
            window.jpeg = b""
    return recording


async def export(cache: Path) -> None:
    cases = [case for table in ("clips", "more_clips") for case in read_table(SHARED / table / "labels.tsv")]
    async with open_file_analysis(load_settings(), waits_for_models=False) as analysis:
        recorder = Recorder(analysis, RecordingCache(cache), lambda: None)
        made = [numbers_alone(each) async for each in recorder.recordings(cases, shipped_weights())]
    by_name = {
        case.job.path.stem: (
            "threat" if case.is_threat else "harmless" if case.is_harmless else "",
            recording,
        )
        for case, recording in zip(cases, made, strict=True)
    }
    text = recordings.SHAPE.dump_json(by_name, exclude_defaults=True)
    await asyncio.to_thread(recordings.RECORDINGS.write_bytes, lzma.compress(text))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, help="the folder that `hearthwatch fit` has filled")
    if cache := parser.parse_args().cache:
        asyncio.run(export(cache))
    recordings.SCORES.write_text("\n".join([*recordings.score_lines(recordings.load()), ""]))
