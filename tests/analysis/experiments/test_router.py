import pytest
from pydantic import ValidationError

import hearthwatch
from hearthwatch import ABTestConfig
from hearthwatch.analysis.analyzer import BatchAnalyzer
from hearthwatch.analysis.experiments.comparison import compare
from hearthwatch.domain.errors import ConflictError, InputError, PromptError
from hearthwatch.domain.experiments import Split
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.experiments import overview
from hearthwatch.store.repositories.outbox import last_alert
from tests.support.experiments import by_version, home_with, start, visits
from tests.support.scripted_model import Fault, ScriptedModel, verdict
from tests.support.visits import NOON, record

BATCH_IDS = [f"batch-{number}" for number in range(5000)]


def treated(share):
    return set(filter(Split(control=1, treatment=2, share=share).treats, BATCH_IDS))


def test_the_share_is_kept_and_a_larger_one_only_adds_batches():
    assert not treated(0)
    assert len(treated(0.1)) == pytest.approx(500, abs=60)
    assert treated(0.1) < treated(0.5) < treated(1) == set(BATCH_IDS)


async def test_each_batch_gets_the_version_of_its_arm_and_records_it(scripted_model, database_url):
    scripted_model.default = by_version(verdict(10), verdict(25))
    async with home_with(scripted_model, database_url=database_url) as (container, camera):
        experiment, analyzer = (
            await start(container, "ab", share=0.5),
            BatchAnalyzer(container.analyzer_dependencies()),
        )
        versions = []
        for batch_id in BATCH_IDS[:6]:
            await record(container, camera, NOON, batch_id=batch_id)
            event = await analyzer.analyze_batch(batch_id, camera.id)
            version = 2 if batch_id in treated(0.5) else 1
            assert analyzer.get_prompt_version(batch_id) == (version, version == 2)
            assert (event.prompt_version, event.prompt_hash) == (
                version,
                container.models.prompts.version(version).text_hash,
            )
            versions.append(version)
        comparison = await compare(container.database, experiment.id)
    assert (comparison.control.events, comparison.candidate.events) == (versions.count(1), versions.count(2))
    assert set(versions) == {1, 2}


async def test_a_retry_stays_in_its_arm(scripted_model):
    async with home_with(scripted_model) as (container, camera):
        experiment, analyzer = (
            await start(container, "ab", share=0.5),
            BatchAnalyzer(container.analyzer_dependencies()),
        )
        batch = await record(container, camera, NOON, batch_id=min(set(BATCH_IDS) - treated(0.5)))
        scripted_model.queue("Hm")
        first, second = [await analyzer.analyze_batch(batch.id, camera.id) for _ in range(2)]
        comparison = await compare(container.database, experiment.id)
    assert [(each.prompt_version, each.scored_by) for each in (first, second)] == [
        (1, "evidence"),
        (1, "llm"),
    ]
    assert (comparison.control.events, comparison.candidate.events) == (1, 0)


@pytest.mark.parametrize("fault", ["I cannot say", Fault(500)])
async def test_a_treatment_that_keeps_failing_costs_no_verdict_and_is_switched_off(scripted_model, fault):
    scripted_model.default = by_version(verdict(12), fault)
    async with home_with(scripted_model) as (container, camera):
        await start(container, "ab", share=1)
        events = await visits(container, camera, 5)
        assert container.router.version_for("any") == (1, False)
        assert container.models.language.status.problem is None
        standing = await overview(container)
        async with container.database.read() as session:
            told = await last_alert(session, "notice-experiment:1")
    assert (told.title, told.body) == ("An A/B test was switched off", standing.experiments[0].problem)
    assert {(event.scored_by, event.prompt_version) for event in events} == {("llm", 1)}
    assert standing.experiments[0].state == "switched_off"
    assert "failed on 5 of its last 5" in standing.experiments[0].problem
    assert (standing.toggles[0].actor, standing.toggles[0].action) == ("Hearthwatch", "switch_off")


async def test_an_outage_is_not_held_against_the_treatment(scripted_model):
    async with home_with(scripted_model) as (container, camera):
        experiment = await start(container, "ab", share=1)
        scripted_model.down = True
        await visits(container, camera, 1)
        assert (await compare(container.database, experiment.id)).candidate.events == 0


async def test_another_server_is_promoted_and_rolled_back_in_every_process(scripted_model):
    scripted_model.default = verdict(20, "Ours")
    with ScriptedModel(api_key="their-key") as other:
        other.default = verdict(20, "Theirs")
        async with (
            home_with(scripted_model, nemotron_api_key="our-key", vllm_url=None) as (container, camera),
            Container(container.settings) as operators,
        ):
            with pytest.raises(InputError, match="candidate cannot be used"):
                await start(operators, "shadow", url=other.url)
            experiment = await start(operators, "shadow", url=other.url, api_key="their-key")
            await operators.router.toggles("a test").promote(experiment.id)
            (promoted,) = await visits(container, camera, 1)
            assert "their-key" not in (await overview(container)).model_dump_json()
            await operators.router.toggles("a test").roll_back()
            (back,) = await visits(container, camera, 1, first_day=1)
            with pytest.raises(ConflictError, match="nothing to roll back"):
                await operators.router.toggles("a test").roll_back()
    assert [(e.summary, e.prompt_version) for e in (promoted, back)] == [("Theirs", 2), ("Ours", 1)]


async def test_a_promoted_server_is_sent_no_pictures():
    with ScriptedModel(has_vision=False) as ours, ScriptedModel(has_vision=True) as theirs:
        async with home_with(ours) as (container, _):
            await container.router.toggles("a test").promote(
                (await start(container, "shadow", url=theirs.url)).id
            )
            await container.router.refresh()
            await container.models.check()
            assert container.models.vision.judges == []


async def test_a_live_prompt_that_is_broken_later_gives_way_to_the_shipped_one(scripted_model):
    async with home_with(scripted_model) as (container, camera):
        toggles = container.router.toggles("a test")
        await toggles.add_version("terse", "Score it.", "{{ camera }} {{ activity | join }}")
        await toggles.promote((await start(container, "shadow", "terse")).id)
        (container.settings.data_dir / "prompts/user/v3_terse.md").write_text("{% if")
        (event,) = await visits(container, camera, 1)
        assert "Version 1 stands in" in (await overview(container)).problems[0]
    assert (event.scored_by, event.prompt_version) == ("llm", 1)


@pytest.mark.parametrize("version", [2, "2", "v2", "v2_calibrated", " Calibrated "])
def test_a_program_sets_a_test_with_plain_calls(version):
    analyzer = hearthwatch.NemotronAnalyzer()
    assert analyzer.get_prompt_version() == (1, False)
    analyzer.set_ab_test_config(ABTestConfig(control_version=1, treatment_version=version, traffic_split=1))
    assert analyzer.get_prompt_version() == (2, True)
    analyzer.set_ab_test_config(ABTestConfig(traffic_split=1, enabled=False))
    assert analyzer.get_prompt_version() == (1, False)


def test_a_programs_slip_is_refused_at_once():
    with pytest.raises(PromptError, match="no prompt version 7; there are 1"):
        hearthwatch.NemotronAnalyzer().set_ab_test_config(ABTestConfig(treatment_version=7))
    for slip in ({"traffic_split": 10}, {"trafic_split": 0.5}):
        with pytest.raises(ValidationError):
            ABTestConfig(**slip)


async def test_a_programs_test_outlives_it():
    async with hearthwatch.NemotronAnalyzer() as analyzer:
        analyzer.set_ab_test_config(ABTestConfig(traffic_split=0.5))
    async with hearthwatch.NemotronAnalyzer() as analyzer:
        assert {analyzer.get_prompt_version() for _ in range(60)} == {(1, False), (2, True)}
        analyzer.set_ab_test_config(None)
    async with hearthwatch.NemotronAnalyzer() as analyzer:
        assert {analyzer.get_prompt_version() for _ in range(60)} == {(1, False)}


async def test_an_event_that_the_control_had_to_decide_has_no_level_on_the_candidates_side(scripted_model):
    scripted_model.default = by_version(verdict(40), "I cannot say")
    async with home_with(scripted_model) as (container, camera):
        experiment = await start(container, "ab", share=1)
        (event,) = await visits(container, camera, 1)
        comparison = await compare(container.database, experiment.id)
    candidate = comparison.candidate
    assert event.risk_level == "medium"
    assert (candidate.events, candidate.unusable.count, candidate.mean_score) == (1, 1, None)
    assert not any(rate.total for rate in candidate.levels.values())
    (caveat,) = comparison.caveats
    assert "no usable reply for 1 event, which the control decided" in caveat


async def test_only_the_promotion_that_was_undone_reads_rolled_back(scripted_model):
    async with home_with(scripted_model) as (container, _):
        toggles = container.router.toggles("a test")

        async def states():
            return [each.state for each in reversed((await overview(container)).experiments)]

        first = await start(container, "shadow")
        await toggles.promote(first.id)
        await toggles.promote((await start(container, "shadow", 1)).id)
        await toggles.roll_back()
        assert await states() == ["promoted", "rolled_back"]
        await toggles.roll_back()
        assert await states() == ["rolled_back", "rolled_back"]
        assert (await toggles.promote(first.id)).state == "promoted"
        assert await states() == ["promoted", "rolled_back"]
