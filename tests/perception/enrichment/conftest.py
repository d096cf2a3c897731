import pytest

from hearthwatch.perception.detection.factory import load_detector
from hearthwatch.perception.enrichment.enricher import TrackEnricher
from tests.support.product import text_models
from tests.support.shared import POSE, YOLO


@pytest.fixture(scope="package")
def yolo():
    return load_detector(YOLO, threads=1)


@pytest.fixture(scope="package")
def look(yolo):
    return TrackEnricher(yolo, text_models=text_models, pose_model=POSE)
