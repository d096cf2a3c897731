"""The recordings' cache with the real detector, and the fit on made-up looks whose answer is known."""

import json
import tomllib
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest

from hearthwatch.context.loader import context_without_history
from hearthwatch.context.scene import Enrichment
from hearthwatch.context.sources.weights import Weights
from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.errors import InputError
from hearthwatch.domain.home import Home
from hearthwatch.domain.household import Household
from hearthwatch.domain.looks import packed
from hearthwatch.inspection.sentences import SentenceScorer
from hearthwatch.runtime.offline import fitting
from hearthwatch.runtime.offline.cases import read_table
from hearthwatch.runtime.offline.recordings import RecordedBatch, Recording
from hearthwatch.runtime.offline.replay import replay, rescored
from hearthwatch.video.files import read_file
from tests.support.product import run_command, sample_video
from tests.support.signals import direction, looks
from tests.support.visits import NOON, update_of

SENTENCES = {"fight": ("a fight",), "ordinary": ("a walk",)}


def embed(texts):
    return np.array([direction(1 if "fight" in text else 2) for text in texts])


def made_up_clips(count, lean):
    """Every other clip is a fight, whose looks lean toward the sentence for a fight by `lean`."""
    rows = [f"{n}.mp4,12:00,{'60-100,fight' if n % 2 else '0-59,walk'},camera {n // 4}" for n in range(count)]
    Path("table.csv").write_text("\n".join(["file,at,top_score,kind,group", *rows]))
    camera, clips = Camera(id=1, name="Yard", url=""), []
    for number, case in enumerate(read_table(Path("table.csv"))):
        update, seen = update_of(camera, NOON), direction(10 + number) + lean * case.is_threat * direction(1)
        batch = RecordedBatch(
            batch=update.batch,
            detections=update.detections,
            context=context_without_history(update.batch, camera, Home(), Household(), ()),
            enrichment=Enrichment(),
            looks=[replace(look, embedding=packed(seen)) for look in looks(NOON, 1)],
        )
        clips.append(fitting.Clip(case, Recording(video_s=8, has_image_model=True, batches=[batch])))
    return clips


@pytest.mark.parametrize(("lean", "hits"), [(0.3, range(8, 11)), (0, range(2))])
def test_a_fit_finds_a_signal_in_groups_that_it_left_out_only_if_there_is_one(lean, hits):
    clips = made_up_clips(100, lean)
    fitted = fitting.fit(clips[20:], SentenceScorer(SENTENCES, embed, {}))
    results = [replay(case, rescored(each, fitted.scorer), fitted.weights) for case, each in clips[:20]]
    assert sum(each.alarmed for each in results if each.case.is_threat) in hits
    assert sum(each.alarmed for each in results if each.case.is_harmless) <= 1
    assert Weights.model_validate(tomllib.loads(fitted.weights.as_toml())) == fitted.weights


def test_no_fold_splits_a_group_and_too_few_clips_are_refused():
    clips = made_up_clips(50, 0)
    folds = list(fitting.folds(clips))
    assert sorted(clip.case.line for _, own in folds for clip in own) == [clip.case.line for clip in clips]
    assert not any({clip.group for clip in others} & {clip.group for clip in own} for others, own in folds)
    with pytest.raises(InputError, match="needs 30 harmless clips"):
        fitting.fit(clips, SentenceScorer(SENTENCES, embed, {}))


def test_a_cache_is_replayed_without_the_detector_and_a_damaged_one_is_made_again():
    cv2.imwrite("road.jpg", next(read_file(sample_video())).bgr())
    Path("table.csv").write_text("file,at,options,top_score\nroad.jpg,03:00,--zone indoor --mode away,85\n")
    command = "evaluate", "table.csv", "--json", "--cache", "kept"
    first = json.loads(run_command(*command).stdout)
    assert (first["differing"], first["hits"]) == ({}, 1)
    assert json.loads(run_command(*command, detector="gone.onnx").stdout) == first
    [file] = Path("kept").iterdir()
    file.write_bytes(file.read_bytes()[:50])
    assert json.loads(run_command(*command).stdout) == first
    assert "needs the image model" in run_command("fit", "table.csv", "--cache", "kept").stderr
