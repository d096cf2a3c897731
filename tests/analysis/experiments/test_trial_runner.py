import asyncio
from datetime import UTC, datetime, timedelta

import pytest

import hearthwatch
from hearthwatch.analysis.analyzer import BatchAnalyzer
from hearthwatch.analysis.experiments import router
from hearthwatch.analysis.experiments.comparison import compare
from hearthwatch.domain.errors import InputError, ModelMissingError
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.experiments import create_trial_runner
from hearthwatch.store.repositories import events as stored
from tests.support.experiments import by_version, home_with, start, visits
from tests.support.product import eventually, settings_for
from tests.support.scripted_model import HANG, ScriptedModel, seeing, verdict
from tests.support.visits import NIGHT, NOON, Subject, add_camera, analysed, record


async def all_there_is(container):
    async with container.database.read() as session:
        events = await stored.load_events(session)
        return (
            events,
            [await stored.load_audits(session, e.id) for e in events],
            await stored.change_range(session),
        )


async def test_the_primary_decides_and_both_answers_are_stored(scripted_model, database_url):
    scripted_model.default = by_version(verdict(10, "Primary"), verdict(95, "Shadow"))
    async with home_with(scripted_model, database_url=database_url, score_policy="llm") as (
        container,
        camera,
    ):
        experiment = await start(container, "shadow")
        (event,) = await visits(container, camera, 1)
        assert (event.risk_score, len(scripted_model.requests)) == (10, 1)
        before = await all_there_is(container)
        await create_trial_runner(container, "me").catch_up()
        assert await all_there_is(container) == before
        comparison = await compare(container.database, experiment.id)
    (gap,) = comparison.disagreements
    assert (gap.control.summary, gap.candidate.summary, gap.candidate.score) == ("Primary", "Shadow", 95)
    assert gap.event.snapshot_url
    assert (comparison.agreement.count, comparison.agreement.total) == (0, 1)


@pytest.mark.parametrize("in_this_process", [True, False])
async def test_a_shadow_hangs_up_for_a_new_batch_and_is_asked_again_later(scripted_model, in_this_process):
    async with home_with(scripted_model) as (container, camera), Container(container.settings) as others:
        experiment = await start(container, "shadow")
        await visits(container, camera, 1)
        scripted_model.queue(HANG)
        reruns = create_trial_runner(container if in_this_process else others, "me")
        shadowing = asyncio.create_task(reruns.catch_up())
        await eventually(lambda: len(scripted_model.requests) == 2)
        batch = await record(container, camera, NIGHT)
        await asyncio.wait_for(shadowing, 20)
        await reruns.catch_up()
        assert len(scripted_model.requests) == 2
        await BatchAnalyzer(container.analyzer_dependencies()).analyze_batch(batch.id, camera.id)
        await reruns.catch_up()
        assert (await compare(container.database, experiment.id)).agreement.count == 2


async def test_a_shadow_makes_way_before_an_open_batch_closes(scripted_model):
    async with home_with(scripted_model) as (container, camera):
        await start(container, "shadow")
        await visits(container, camera, 3)
        for stayed_s, idle_s, may_work in [(40, -30, True), (20, 5, False), (115, -30, False)]:
            began = datetime.now(UTC) - timedelta(seconds=stayed_s + idle_s)
            batch = await record(container, camera, began, Subject(stayed_s), closed=False)
            assert await create_trial_runner(container, "me").step() is may_work
            async with container.database.write() as session:
                await stored.delete_event(session, await stored.event_of_batch(session, batch.id))


async def test_under_load_the_oldest_shadows_are_dropped(scripted_model, monkeypatch):
    monkeypatch.setattr(router, "MAX_WAITING_SHADOWS", 2)
    async with home_with(scripted_model) as (container, camera):
        experiment = await start(container, "shadow")
        await visits(container, camera, 5)
        progress = (await compare(container.database, experiment.id)).progress
        dropped = container.metrics.registry.get_sample_value(
            "hearthwatch_shadow_results_total", {"result": "dropped"}
        )
    assert (progress.waiting, progress.dropped, dropped) == (2, 3, 3)


async def test_a_shadows_faults_are_its_own(scripted_model):
    with ScriptedModel() as other:
        other.default = "Hm"
        async with home_with(scripted_model) as (container, camera):
            experiment = await start(container, "shadow", 1, url=other.url)
            await visits(container, camera, 3)
            other.down = True
            await create_trial_runner(container, "me").catch_up()
            waiting = await compare(container.database, experiment.id)
            other.down = False
            await create_trial_runner(container, "me").catch_up()
            done = await compare(container.database, experiment.id)
            assert container.models.language.status.problem is None
    assert (waiting.progress.waiting, waiting.candidate.unusable.count) == (3, 0)
    assert waiting.experiment.problem.startswith("Waiting for the candidate")
    assert (done.candidate.unusable.count, done.experiment.problem) == (3, None)


async def test_a_replay_goes_step_by_step_changes_nothing_and_finishes(scripted_model, database_url):
    scripted_model.default = by_version(verdict(10), verdict(40))
    async with home_with(scripted_model, database_url=database_url) as (container, camera):
        with pytest.raises(InputError, match="no final event"):
            await start(container, "replay")
        await visits(container, camera, 4)
        before = await all_there_is(container)
        experiment, reruns = await start(container, "replay", last=3), create_trial_runner(container, "me")
        assert await reruns.step()
        assert await reruns.step()
        assert not await create_trial_runner(container, "another analyzer").step()
        progress = (await compare(container.database, experiment.id)).progress
        assert (progress.done, progress.waiting) == (1, 2)
        await reruns.catch_up()
        comparison = await compare(container.database, experiment.id)
        assert await all_there_is(container) == before
    assert (comparison.experiment.state, comparison.progress.done) == ("finished", 3)
    assert comparison.candidate.mean_score > comparison.control.mean_score
    assert (comparison.winner, comparison.conclusion[:14]) == (None, "Too few labels")


async def test_feedback_makes_false_alarms_and_misses(scripted_model):
    scripted_model.default = by_version(verdict(90), verdict(5))
    async with home_with(scripted_model, score_policy="llm") as (container, camera):
        events = await visits(container, camera, 4)
        async with container.database.write() as session:
            for event, feedback in zip(events, ("false_alarm", "false_alarm", "right"), strict=False):
                await stored.change_event(session, event.id, feedback=feedback)
        experiment = await start(container, "replay", labelled=True)
        await create_trial_runner(container, "me").catch_up()
        comparison = await compare(container.database, experiment.id)
    sides = (comparison.control, comparison.candidate)
    assert [(side.false_alarms.count, side.misses.count, side.events) for side in sides] == [
        (2, 0, 3),
        (0, 1, 3),
    ]


@pytest.mark.parametrize(
    "context",
    [
        "A person at the gate",
        "\n" * 3 + "Quiet\n" * 40 + "A person at the gate",
        {"detections": ["A person at the gate"]},
        {"camera": "Porch", "local_time": "Monday 02:00", "activity": ["A person at the gate"]},
    ],
)
async def test_a_program_gets_both_answers(scripted_model, context):
    scripted_model.default = by_version(verdict(10), "Hm")
    async with Container(settings_for()) as container:
        camera = await add_camera(container, "Porch")
    async with hearthwatch.NemotronAnalyzer(nemotron_url=scripted_model.url) as analyzer:
        both = await analyzer.run_shadow_analysis(camera.id, context)
    assert both.keys() == {"primary_result", "shadow_result"}
    assert (both["primary_result"]["risk_score"], both["primary_result"]["risk_level"]) == (10, "low")
    assert (both["shadow_result"]["prompt_version"], both["shadow_result"]["risk_score"]) == (2, None)
    assert both["shadow_result"]["error"]
    assert all("A person at the gate" in r.text and "Porch" in r.text for r in scripted_model.requests)


async def test_a_program_is_told_what_is_missing():
    async with hearthwatch.NemotronAnalyzer() as analyzer:
        with pytest.raises(InputError, match="context is empty"):
            await analyzer.run_shadow_analysis(1, " ")
        with pytest.raises(ModelMissingError, match="NEMOTRON_URL"):
            await analyzer.run_shadow_analysis("front_door", "A person")


@pytest.mark.parametrize("kind", ["replay", "shadow"])
@pytest.mark.parametrize("with_language_model", [False, True])
@pytest.mark.slow
async def test_other_questions_are_put_to_the_stored_windows(scripted_model, kind, with_language_model):
    scripted_model.default = seeing("brawl", "crime")
    with ScriptedModel(has_vision=False) as language:
        language.default = verdict(20)
        urls = {"vllm_url": scripted_model.url} | (
            {"nemotron_url": language.url} if with_language_model else {}
        )
        async with Container(settings_for(**urls)) as container:
            camera, first = await add_camera(container, "Yard", "yard"), container.models.prompts.version(1)
            manager = container.router.toggles("a test")
            await manager.add_version("brawl", first.system, first.user, "fight: A brawl? Answer yes or no.")
            experiment = await start(container, kind, 3) if kind == "shadow" else None
            pair = Subject(way=(0.3, 0.3)), Subject(way=(0.6, 0.6))
            event = await analysed(container, camera, NOON, *pair, windows=1)
            experiment = experiment or await start(container, kind, 3)
            before = await all_there_is(container)
            await create_trial_runner(container, "me").catch_up()
            assert await all_there_is(container) == before
            (gap,) = (await compare(container.database, experiment.id)).disagreements
    assert (gap.control.score, gap.control.level, gap.candidate.level) == (
        event.risk_score,
        "low",
        "critical",
    )
