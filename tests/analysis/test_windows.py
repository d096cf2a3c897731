"""From a window to an alarm. The model is scripted, because a real one cannot be made to see a fight."""

import asyncio
import threading
from contextlib import asynccontextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
import time_machine

from hearthwatch.analysis import window_inspector
from hearthwatch.analysis.analyzer import BatchAnalyzer
from hearthwatch.analysis.window_worker import WindowWorker
from hearthwatch.analysis.worker import AnalysisWorker
from hearthwatch.domain.cameras import CameraSetup
from hearthwatch.domain.experiments import ABTestConfig
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.health.checks import vision_notes
from hearthwatch.store.repositories import cameras, events
from tests.support.product import eventually, settings_for
from tests.support.scripted_model import Fault, Reply, ScriptedModel, seeing, verdict
from tests.support.visits import NIGHT, NOON, Subject, add_camera, analysed, at_the_car, record

PAIR = Subject(way=(0.3, 0.3)), Subject(way=(0.6, 0.6))
BRAWL = seeing("fighting", "crime")


@asynccontextmanager
async def home_with(vision, **changes):
    async with Container(settings_for(vllm_url=vision.url, **changes)) as container:
        yield container, await add_camera(container, "Yard", "yard")


async def event_of(container, batch):
    async with container.database.read() as session:
        return await events.event_of_batch(session, batch.id)


async def test_an_answer_that_counts_is_a_line_with_its_window(scripted_model):
    scripted_model.default = BRAWL
    async with home_with(scripted_model) as (container, camera):
        event = await analysed(container, camera, NOON, *PAIR, windows=1)
    fight = next(line for line in event.evidence if line.code == "fight")
    assert (event.risk_score, sum(line.points for line in event.evidence)) == (85, 85)
    assert fight.picture.startswith("window-")
    assert (event.summary, event.caption) == ("The pictures show a fight", "Someone is at the door")
    assert any("scripted has not been measured" in caveat for caveat in event.caveats)


@pytest.mark.parametrize("word", ["fighting", "robbed", "stealing", "fire", "crime", "climbing"])
async def test_no_single_answer_makes_an_alarm_even_at_night(scripted_model, word):
    scripted_model.default = seeing(word)
    async with home_with(scripted_model) as (container, camera):
        assert (await analysed(container, camera, NIGHT, *PAIR, windows=1)).risk_score < 60


@pytest.mark.parametrize("reply", ["Yes", Reply("Yes", log_odds=9)], ids=["a word", "a probability"])
async def test_a_model_that_says_yes_to_everything_is_not_believed(scripted_model, reply):
    scripted_model.default = reply
    async with home_with(scripted_model) as (container, camera):
        event = await analysed(container, camera, NIGHT, *PAIR, windows=2)
    assert (event.risk_score < 30, any("control question" in each for each in event.caveats)) == (True, True)


@pytest.mark.parametrize("has_probabilities", [True, False])
async def test_a_clear_yes_is_followed_up_without_an_entry_zone_and_makes_an_alarm(
    scripted_model, has_probabilities
):
    truthful = seeing("crime", "breaking in")
    scripted_model.default = (
        truthful if has_probabilities else lambda request: getattr(reply := truthful(request), "text", reply)
    )
    async with home_with(scripted_model) as (container, camera):
        event = await analysed(container, camera, NOON, Subject(), windows=1)
    assert (event.risk_score, event.summary) == (85, "The pictures show someone forcing a way in")


async def test_an_unmeasured_model_gets_few_questions_about_an_ordinary_window(scripted_model):
    scripted_model.default = seeing()
    async with home_with(scripted_model) as (container, camera):
        await analysed(container, camera, NIGHT, *PAIR, windows=1)
    assert sum("yes or no" in request.text for request in scripted_model.requests) == 2


async def test_the_alarm_does_not_wait_for_the_batch_to_close(scripted_model, database_url):
    scripted_model.default = BRAWL
    async with home_with(scripted_model, database_url=database_url) as (container, camera):
        batch = await record(container, camera, datetime.now(UTC), *PAIR, windows=1, closed=False)
        await WindowWorker(container.analyzer_dependencies(), "test").catch_up()
        event = await event_of(container, batch)
        assert (event.status, event.risk_level) == ("provisional", "critical")
        questions = len(scripted_model.requests)
        final = await analysed(container, camera, batch.started_at, *PAIR, batch_id=batch.id)
    assert (final.status, final.risk_level) == ("final", "critical")
    assert len(scripted_model.requests) == questions + 1  # Only the caption is new.


async def test_the_riskiest_event_is_looked_at_first(scripted_model):
    go = threading.Event()
    scripted_model.default = lambda request: (
        replace(BRAWL(request), after=go) if "yes or no" in request.text else "A man"
    )
    async with home_with(scripted_model) as (container, camera):
        analyzer, finished = BatchAnalyzer(container.analyzer_dependencies()), []
        visits = [(NOON, PAIR), (NOON.replace(hour=15), PAIR), (NIGHT, at_the_car())]
        batches = [await record(container, camera, at, *who, windows=1) for at, who in visits]

        async def analyse(batch):
            finished.append((await analyzer.analyze_batch(batch.id, camera.id)).batch_id)

        tasks = [asyncio.create_task(analyse(batches[0]))]
        await eventually(lambda: scripted_model.requests)
        tasks += [asyncio.create_task(analyse(batch)) for batch in batches[1:]]
        await eventually(lambda: len(container.windows._lock._waiting) == 2)
        go.set()
        await asyncio.gather(*tasks)
    assert finished.index(batches[2].id) < finished.index(batches[1].id)


async def test_an_event_that_was_not_looked_at_says_so_and_is_looked_at_later(scripted_model, monkeypatch):
    monkeypatch.setattr(window_inspector, "COOLDOWN_S", 0)
    scripted_model.default = Fault(400)
    async with home_with(scripted_model) as (container, camera):
        batch = await record(container, camera, datetime.now(UTC), *PAIR, windows=1)
        deps = container.analyzer_dependencies()
        worker = AnalysisWorker(BatchAnalyzer(deps), deps, "test")
        await worker.step()
        assert any(
            "has not looked at this event" in each for each in (await event_of(container, batch)).caveats
        )
        scripted_model.default = BRAWL
        await WindowWorker(deps, "test").catch_up()
        await worker.recover()
        await worker.step()
        event = await event_of(container, batch)
    assert event.risk_level == "critical"
    assert not any("has not looked" in caveat for caveat in event.caveats)


async def test_a_finding_outlasts_a_second_analysis_without_the_vision_model(scripted_model):
    scripted_model.default = BRAWL
    with ScriptedModel(has_vision=False) as language:
        language.default = "I cannot say"
        async with home_with(scripted_model, nemotron_url=language.url) as (container, camera):
            first = await analysed(container, camera, NOON, *PAIR, windows=1)
            scripted_model.default, language.default = Fault(400), verdict(0)
            analyzer = BatchAnalyzer(container.analyzer_dependencies())
            second = await analyzer.analyze_batch(first.batch_id, camera.id)
    assert [(each.scored_by, each.risk_score) for each in (first, second)] == [("evidence", 85), ("llm", 85)]


async def test_the_sample_takes_no_model_time_beside_a_real_camera(scripted_model):
    scripted_model.default = seeing()
    async with home_with(scripted_model) as (container, _):
        async with container.database.write() as session:
            sample = await cameras.add_camera(session, CameraSetup(name="Sample", url="sample.avi"))
        await analysed(container, sample, NOON, *PAIR, windows=3)
        assert len({request.pictures[0] for request in scripted_model.requests}) == 1
        scripted_model.requests.clear()
        async with container.database.write() as session:
            await cameras.add_camera(session, CameraSetup(name="Door", url="door.mp4"))
        event = await analysed(container, sample, NIGHT, *PAIR, windows=3)
    assert scripted_model.requests == []
    assert any("real cameras come first" in caveat for caveat in event.caveats)


async def test_an_ab_test_asks_the_treatments_questions(scripted_model):
    scripted_model.default = seeing("crime")
    async with home_with(scripted_model) as (container, camera):
        container.models.prompts.files.write(
            "questions/v2_calibrated.txt", "Fight: A brawl? Answer yes or no."
        )
        container.router.set_ab_test(ABTestConfig(traffic_split=1))
        await analysed(container, camera, NOON, *PAIR, windows=1)
    asked = " ".join(request.text for request in scripted_model.requests)
    assert ("A brawl?" in asked, "fighting" in asked, "crime" in asked) == (True, False, True)


async def test_a_broken_question_file_is_passed_over_and_reported(scripted_model):
    scripted_model.default = BRAWL
    async with home_with(scripted_model) as (container, camera):
        container.models.prompts.files.write("questions/v1_original.txt", "Is there a fight?")
        assert (await analysed(container, camera, NOON, *PAIR, windows=1)).risk_level == "critical"
        assert "v1_original.txt: line 1" in (await vision_notes(container))["questions"]


async def test_health_names_a_backlog_and_what_is_given_up_is_counted(scripted_model):
    async with home_with(scripted_model) as (container, camera):
        worker, now = WindowWorker(container.analyzer_dependencies(), "test"), datetime.now(UTC)
        await record(container, camera, now - timedelta(seconds=30), *PAIR, windows=1, closed=False)
        await worker.measure_backlog()
        assert worker.problem is None
        await record(container, camera, now - timedelta(minutes=50), *PAIR, windows=2, closed=False)
        await worker.measure_backlog()
        assert worker.problem.startswith(
            "The vision model is 50 minutes behind, with a backlog of 3 pictures"
        )
        with time_machine.travel(now + timedelta(minutes=20)):
            await worker.measure_backlog()
            await worker.measure_backlog()
        value = container.metrics.registry.get_sample_value
        assert (value("hearthwatch_windows_waiting"), value("hearthwatch_windows_dropped_total")) == (1, 2)
