import numpy as np
import pytest

from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Attributes, Label
from hearthwatch.perception.enrichment import faces
from hearthwatch.perception.enrichment.enricher import TrackCrop, TrackEnricher
from tests.perception.enrichment.cropping import Finds, figure
from tests.support.product import text_models
from tests.support.shared import YOLO, needs_shared

WIDE = TrackCrop(figure(height_px=400).bgr, Box(0, 0.2, 1, 0.7))


def test_each_missing_or_failing_part_costs_only_its_own_evidence(tmp_path, monkeypatch):
    monkeypatch.setattr(faces, "find_spec", lambda _: None)
    (tmp_path / "pose.onnx").write_bytes(b"half a download")
    broken = tmp_path / "pose.onnx"
    look = TrackEnricher(Finds(RuntimeError()), text_models=lambda: (broken, broken), pose_model=broken)
    assert look.problems == {}

    assert look.enrich(Label.PERSON, [WIDE], faces=True).attributes.upper_colour == "red"
    assert look.enrich(Label.CAR, [WIDE], faces=True).attributes.colour
    hints = {"pose": "cut short", "text": "cut short", "faces": "--with faces", "carried": "RuntimeError"}
    assert {part: hints[part] in reason for part, reason in look.problems.items()} == dict.fromkeys(
        hints, True
    )

    look.enrich(Label.PERSON, [WIDE], faces=True)
    assert "carried" not in look.problems


def test_no_pose_model_is_known_at_once():
    assert "models pull" in TrackEnricher(Finds(), text_models=text_models, pose_model=None).problems["pose"]


@needs_shared
def test_a_detector_given_as_the_pose_model_is_named():
    look = TrackEnricher(Finds(), text_models=text_models, pose_model=YOLO)
    look.enrich(Label.PERSON, [WIDE], faces=False)
    assert "not a YOLO pose model" in look.problems["pose"]


@pytest.mark.parametrize("label", Label)
def test_no_crops_and_slivers_give_nothing_and_break_nothing(label):
    look = TrackEnricher(Finds(), text_models=text_models, pose_model=None)
    slivers = [
        TrackCrop(np.zeros((*shape, 3), np.uint8), Box(0, 0, 1, 1)) for shape in ((0, 0), (1, 1), (2, 400))
    ]
    for crops in ([], slivers):
        assert look.enrich(label, crops, faces=False).attributes == Attributes()
    assert set(look.problems) == {"pose"}
