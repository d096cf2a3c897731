"""Rewrites the scores that the tests expect of the recorded clips, and with a cache the recordings too."""

import argparse
import asyncio
import lzma
import sys
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from hearthwatch.context.sources.weights import shipped_weights
from hearthwatch.runtime.config.loader import load_settings
from hearthwatch.runtime.offline.cases import read_table
from hearthwatch.runtime.offline.file_analysis import open_file_analysis
from hearthwatch.runtime.offline.recordings import Recording, RecordingCache
from hearthwatch.runtime.offline.replay import Recorder
from tests.support import recordings
from tests.support.shared import SHARED


def without_pictures(recording: Recording) -> Recording:
    """Take out the windows' pictures and the looks' embeddings, since no footage goes into the project."""
    recording = recording.with_looks(lambda look: replace(look, embedding=b""))
    for batch in recording.batches:
        for window in batch.windows:
            window.jpeg = b""
    return recording


async def export(cache: Path) -> None:
    cases = [case for table in ("clips", "more_clips") for case in read_table(SHARED / table / "labels.tsv")]
    async with open_file_analysis(load_settings(), waits_for_models=False) as analysis:
        recorder = Recorder(analysis, RecordingCache(cache), lambda: None)
        made = [without_pictures(each) async for each in recorder.recordings(cases, shipped_weights())]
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
