"""The real image model, pulled from its maker's repository and converted here."""

import json
import shutil

import cv2
import pytest

from hearthwatch.domain.errors import ModelUnavailableError
from hearthwatch.domain.looks import LOOK_PX
from hearthwatch.models.catalogue import ModelCache, default_folder
from hearthwatch.models.siglip.image_model import ImageModel
from hearthwatch.perception.detection.known_picture import draw_person
from tests.support.product import run_command
from tests.support.shared import SHARED, needs_shared

NAME = "siglip2-base"


@pytest.fixture(scope="module")
def folder():
    return ModelCache(default_folder()).pull(NAME)[0].parent


@pytest.mark.slow
def test_it_gives_the_similarities_of_the_makers_own_code(folder, tmp_path):
    model, sentences = ImageModel(NAME, folder, tmp_path), ["A person standing", "a red car"]
    picture = model.submit(cv2.resize(draw_person(), (LOOK_PX, LOOK_PX))).result()
    # These are from transformers' SiglipModel, in f32, for the same pixels.
    assert (model.sentence_embeddings(sentences) @ picture).tolist() == pytest.approx(
        [0.1365, 0.0454], abs=0.005
    )
    elsewhere = ImageModel(NAME, tmp_path / "gone", tmp_path)
    assert (elsewhere.sentence_embeddings(sentences) == model.sentence_embeddings(sentences)).all()
    for each in (model, elsewhere):
        each.close()


def test_a_model_that_cannot_load_says_so_in_its_status(folder, tmp_path):
    shutil.copy(folder / "pictures.xml", tmp_path)
    model = ImageModel(NAME, tmp_path, tmp_path)
    with pytest.raises(ModelUnavailableError):
        model.probe()
    assert (model.status.state, bool(model.status.problem)) == ("down", True)
    model.close()


@needs_shared
def test_a_burning_stove_that_no_track_shows_raises_an_alarm_and_a_sunset_does_not(folder):
    clips = SHARED / "more_clips/kitchen_stove_fire_fire_1.mp4", SHARED / "cases/tree_at_sunset.mp4"
    done = run_command("analyze", *clips, "--json", "--at", "2026-01-13T17:00", embedded_models="installed")
    alarms = [
        (each["camera"], each["summary"])
        for each in json.loads(done.stdout)["events"]
        if each["risk_score"] >= 30
    ]
    assert alarms == [("kitchen_stove_fire_fire_1", "The pictures show fire or smoke")]
