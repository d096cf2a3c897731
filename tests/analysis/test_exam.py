import re

import pytest

from hearthwatch.analysis.exam import examiner
from hearthwatch.analysis.exam.questions import QUESTIONS, briefing_of
from hearthwatch.analysis.exam.results import ExamResults, is_right, mark
from hearthwatch.runtime.container import Container
from tests.support.product import eventually, run_command, running, settings_for
from tests.support.scripted_model import pass_exam, verdict
from tests.support.visits import NIGHT, NOON, add_camera, analysed, at_the_car

RIGHT = {question.name: question.right[0] for question in QUESTIONS}


def repeats_the_evidence(request):
    return verdict(int(found[1]) if (found := re.search(r"Evidence, (\d+) in all", request.text)) else 0)


@pytest.mark.parametrize("question", QUESTIONS, ids=lambda question: question.name)
def test_the_rules_would_get_each_question_right(question):
    assert is_right(question, sum(line.points for line in briefing_of(question).evidence))


@pytest.mark.parametrize(
    ("scores", "grade", "right", "blunders"),
    [
        ({}, "unexamined", 0, (0, 0)),
        (RIGHT, "passed", 30, (0, 0)),
        (RIGHT | {"A parcel theft": 53}, "passed", 29, (1, 0)),
        (RIGHT | {"A parcel theft": 53, "A courier": 60}, "failed", 28, (1, 1)),
        ({"A parcel theft": 10, "A fight": 10}, "failed", 0, (2, 0)),
        (RIGHT | dict.fromkeys(list(RIGHT)[:7]), "failed", 23, (0, 0)),
    ],
)
def test_marks(scores, grade, right, blunders):
    marks = mark(scores)
    assert (marks.grade, marks.right, (marks.alarms_missed, marks.false_alarms)) == (grade, right, blunders)


@pytest.mark.parametrize(
    ("policy", "exam", "at", "model_score", "expected"),
    [
        ("bounded", None, NIGHT, 10, 60),
        ("bounded", "passed", NIGHT, 10, 53),
        ("bounded", "failed", NIGHT, 10, 68),
        ("bounded", None, NOON, 95, 59),
        ("llm", "failed", NIGHT, 10, 10),
    ],
)
async def test_the_exam_decides_how_far_a_model_moves_a_score(
    scripted_model, policy, exam, at, model_score, expected
):
    scripted_model.default = verdict(model_score)
    settings = settings_for(nemotron_url=scripted_model.url, score_policy=policy)
    if exam == "passed":
        pass_exam(settings.data_dir)
    elif exam == "failed":
        ExamResults(settings.data_dir).save("scripted", dict.fromkeys(RIGHT, 10))
    async with Container(settings) as container:
        event = await analysed(container, await add_camera(container), at, *at_the_car())
    assert event.risk_score == sum(line.points for line in event.evidence) == expected


async def test_a_model_sits_the_exam_once_in_the_background_and_health_has_its_marks(
    scripted_model, monkeypatch
):
    monkeypatch.setattr(examiner, "STARTS_AFTER_S", 0)
    scripted_model.default = repeats_the_evidence
    for _ in range(2):
        async with running(nemotron_url=scripted_model.url) as product:

            async def has_passed(product=product):
                marks = (await product.get("/api/health"))["models"]["language"]["exam"]
                return marks and (marks["grade"], marks["right"]) == ("passed", 30)

            await eventually(has_passed)
        assert (
            sum("2026-01-13" in each.text and "schema" in str(each.body) for each in scripted_model.requests)
            == 30
        )


def test_calibrate_has_the_model_sit_again_and_keeps_the_marks_if_it_is_away(scripted_model):
    results = ExamResults(data_dir := settings_for().data_dir)
    pass_exam(data_dir)
    scripted_model.down = True
    done = run_command("models", "calibrate", nemotron_url=scripted_model.url, nemotron_max_retries=1)
    assert (done.returncode > 0, "Traceback" in done.stderr, results.marks("scripted").grade) == (
        True,
        False,
        "passed",
    )
    scripted_model.down, scripted_model.default = False, verdict(10)
    done = run_command("models", "calibrate", nemotron_url=scripted_model.url)
    assert "A parcel theft: 10 (wrong, not 60 to 100)" in done.stdout
    assert "The model has failed: 15 of 30 right. Alarms missed: 14. False alarms: 0." in done.stdout
    assert results.marks("scripted").grade == "failed"
    assert "no language model to examine" in run_command("models", "calibrate").stderr


def test_a_damaged_result_means_another_sitting(tmp_path):
    pass_exam(tmp_path, "../a model")
    [file] = (tmp_path / "exams").iterdir()
    file.write_text("{")
    assert ExamResults(tmp_path).marks("../a model").grade == "unexamined"
