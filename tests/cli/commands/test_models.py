import itertools
import json
import tomllib
from pathlib import Path

import cv2
import pytest

from hearthwatch.inspection.window_questions import MIN_CALIBRATION_CLIPS, load_questions
from hearthwatch.llm.prompt_files import PromptFiles
from hearthwatch.models.catalogue import ModelCache, default_folder
from hearthwatch.video.files import read_file
from tests.support.product import run_command, sample_video
from tests.support.scripted_model import Reply

QUESTIONS = {
    text for key, text in load_questions(PromptFiles(None)).items() if key not in ("control", "emergency")
}


@pytest.fixture
def table(tmp_path, monkeypatch):
    """Harmless stills, and a threat that must not be measured. The models' folder is the test's own."""
    picture = next(read_file(sample_video())).bgr()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    for number in range(MIN_CALIBRATION_CLIPS + 1):
        cv2.imwrite(f"{number}.jpg", picture)
    rows = [
        f"{number}.jpg,14:00,{'0-59' if number else '60-100'}" for number in range(MIN_CALIBRATION_CLIPS + 1)
    ]
    Path("table.csv").write_text("\n".join(["file,at,top_score", *rows]))
    return "table.csv"


def test_a_calibrated_model_counts_as_measured(table, scripted_model):
    about_fights = itertools.cycle([1, 2, 3])
    scripted_model.default = lambda request: (
        Reply("Yes", log_odds=next(about_fights)) if "fighting" in request.text else Reply("No", log_odds=-4)
    )
    done = run_command("models", "calibrate", table, vllm_url=scripted_model.url)
    assert "Measured scripted-served on 15 clips" in done.stderr
    calibration = tomllib.loads(done.stdout)
    assert calibration.keys() == QUESTIONS
    assert calibration["Are people fighting? Answer yes or no."] == [2, 0.85]
    assert calibration["Is there a fire? Answer yes or no."] == [-4, 0.25]

    (event,) = json.loads(run_command("analyze", "0.jpg", "--json", vllm_url=scripted_model.url).stdout)[
        "events"
    ]
    assert not [caveat for caveat in event["caveats"] if "vision model" in caveat]


def test_a_model_without_probabilities_cannot_be_calibrated(table, scripted_model):
    scripted_model.default = "No"
    done = run_command("models", "calibrate", table, vllm_url=scripted_model.url)
    assert (done.returncode, done.stdout) == (1, "")
    assert "gives no probabilities" in done.stderr


def test_the_shipped_calibration_covers_every_shipped_question():
    (smolvlm,) = (each for each in ModelCache(default_folder()).entries if each.name == "smolvlm2-500m")
    assert smolvlm.calibration.keys() == QUESTIONS
