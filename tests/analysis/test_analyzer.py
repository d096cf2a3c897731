import asyncio
import threading
from contextlib import asynccontextmanager
from datetime import timedelta

import pytest
from sqlalchemy import func, select

import hearthwatch
from hearthwatch.analysis import llm_gateway
from hearthwatch.analysis.analyzer import BatchAnalyzer
from hearthwatch.domain.errors import NotFoundError
from hearthwatch.domain.tracks import Label
from hearthwatch.runtime.container import Container
from hearthwatch.store.repositories import batches, events
from hearthwatch.store.tables.core import AuditRow, EventDetectionRow, EventRow
from tests.support.hooks import watching_events
from tests.support.product import eventually, settings_for
from tests.support.scripted_model import RUBBISH, Fault, Reply, ScriptedModel, pass_exam, seeing, verdict
from tests.support.visits import NIGHT, NOON, Subject, add_camera, analysed, at_the_car, record

PROWLER = 71  # On the evidence: a stranger at a parked car in the driveway, at night.


@pytest.fixture
def model():
    with ScriptedModel(has_vision=False) as model:
        yield model


@asynccontextmanager
async def home_with(model, **changes):
    async with Container(
        settings_for(nemotron_url=model.url, nemotron_max_retries=0, **changes)
    ) as container:
        yield container, await add_camera(container, "Driveway", "driveway")


async def count(container, table):
    async with container.database.read() as session:
        return await session.scalar(select(func.count()).select_from(table))


@pytest.mark.parametrize(
    ("policy", "said", "score", "scored_by"),
    [
        ("bounded", 66, 66, "llm"),
        ("bounded", 0, PROWLER - 15, "llm"),
        ("bounded", 100, PROWLER + 25, "llm"),
        ("llm", 3, 3, "llm"),
        ("evidence", 3, PROWLER, "evidence"),
    ],
)
async def test_the_policy_says_how_far_the_model_moves_the_score(model, policy, said, score, scored_by):
    model.default = verdict(said, summary="At the car")
    async with home_with(model, score_policy=policy) as (container, camera):
        pass_exam(container.settings.data_dir)
        event = await analysed(container, camera, NIGHT, *at_the_car())
    assert (event.risk_score, event.scored_by, event.summary) == (score, scored_by, "At the car")
    assert sum(line.points for line in event.evidence) == score


async def test_event_links_and_audit_are_written_together_or_not_at_all(model, database_url):
    async def fail(event):
        raise RuntimeError("after the last write")

    async with home_with(model, database_url=database_url) as (container, camera):
        batch = await record(container, camera, NOON, Subject(8))
        with pytest.raises(RuntimeError):
            await BatchAnalyzer(watching_events(container, fail)).analyze_batch(batch.id, camera.id)
        assert (await count(container, AuditRow), await count(container, EventDetectionRow)) == (0, 0)
        event = await BatchAnalyzer(container.analyzer_dependencies()).analyze_batch(batch.id, camera.id)
        assert await count(container, EventDetectionRow) == 9
        async with container.database.read() as session:
            (audit,) = await events.load_audits(session, event.id)
    (exchange,) = audit.exchanges
    assert (exchange.model, audit.prompt_version, audit.model_score) == ("scripted", 1, 20)
    assert "Driveway" in exchange.prompt
    assert "A scripted reason" in exchange.reply
    assert exchange.prompt_tokens > exchange.completion_tokens > 0
    assert {"read", "score", "language"} <= audit.timings_s.keys()


async def test_a_batch_is_analysed_once_with_or_without_redis(model):
    async with home_with(model) as (container, camera):
        batch, analyzer = (
            await record(container, camera, NOON),
            BatchAnalyzer(container.analyzer_dependencies()),
        )
        first = await analyzer.analyze_batch(batch.id, camera.id)
        assert 3500 < await container.redis.command("TTL", f"batch_event:{batch.id}") <= 3600
        assert await analyzer.analyze_batch(batch.id, camera.id) == first
        await container.redis.command("FLUSHALL")
        assert await analyzer.analyze_batch(batch.id, camera.id) == first
    assert len(model.requests) == 1


async def test_a_provisional_event_does_not_pass_for_a_finished_one(container):
    camera = await add_camera(container)
    batch = await record(container, camera, NOON)
    await container.batch_queue.remember_result(batch.id, 1)
    event = await BatchAnalyzer(container.analyzer_dependencies()).analyze_batch(batch.id, camera.id)
    assert (event.id, event.status) == (1, "final")


async def test_two_analyzers_at_once_make_one_event_with_no_session_open(model, database_url):
    go = threading.Event()
    model.default = Reply('{"risk_score": 20, "summary": "s", "reasoning": "r"}', after=go)
    async with (
        home_with(model, database_url=database_url) as (container, camera),
        Container(container.settings) as others,
    ):
        batch = await record(container, camera, NOON)
        both = asyncio.gather(
            *(
                BatchAnalyzer(each.analyzer_dependencies()).analyze_batch(batch.id, camera.id)
                for each in (container, others)
            )
        )
        await eventually(lambda: len(model.requests) == 2)
        assert container.database.engine.pool.checkedout() == others.database.engine.pool.checkedout() == 0
        go.set()
        first, second = await both
        assert first == second
        assert (await count(container, EventRow), await count(container, AuditRow)) == (1, 1)


@pytest.mark.parametrize("fault", [Fault(503), Fault(401), RUBBISH, "I cannot say"])
async def test_an_unreviewed_event_keeps_its_evidence_says_so_and_is_asked_again(model, monkeypatch, fault):
    monkeypatch.setattr(llm_gateway, "COOLDOWN_S", 0)
    model.default = fault
    async with home_with(model) as (container, camera):
        event = await analysed(container, camera, NIGHT, *at_the_car())
        assert (event.risk_score, event.scored_by, event.status) == (PROWLER, "evidence", "final")
        assert event.caveats[-1].startswith("No language model has reviewed this event")
        model.default = verdict(80)
        again = await BatchAnalyzer(container.analyzer_dependencies()).analyze_batch(
            event.batch_id, camera.id
        )
    assert (again.id, again.risk_score, again.scored_by) == (event.id, 80, "llm")
    assert again.caveats == ("The vision model has not looked at this event: none is set up",)


@pytest.mark.slow
async def test_a_batch_that_alone_confuses_the_model_is_given_up(model):
    model.default = lambda request: "Hm" if "Attic" in request.text else verdict(20)
    async with home_with(model) as (container, camera):
        attic, analyzer = (
            await add_camera(container, "Attic"),
            BatchAnalyzer(container.analyzer_dependencies()),
        )
        batch, states = await record(container, attic, NOON), []
        for hour in range(1, 4):
            await analyzer.analyze_batch(batch.id, attic.id)
            async with container.database.read() as session:
                states.append((await batches.find_batch(session, batch.id)).state)
            await analysed(container, camera, NOON + timedelta(hours=hour))
    assert states == ["awaiting_model", "awaiting_model", "done"]


async def test_a_setting_gives_a_fixed_50_instead(model):
    model.down = True
    async with home_with(model, fixed_fallback=True) as (container, camera):
        event = await analysed(container, camera, NOON)
    assert (event.risk_score, event.risk_level, event.evidence[-1].code) == (50, "medium", "fixed_fallback")


@pytest.mark.slow
async def test_one_server_is_both_models_and_does_not_look_at_animals(scripted_model):
    scripted_model.default = lambda request: seeing()(request) if request.pictures else verdict(10)
    async with home_with(scripted_model) as (container, camera):
        await container.models.check()
        await analysed(container, camera, NOON, Subject(label=Label.ANIMAL), scenes=2)
        await analysed(container, camera, NIGHT, scenes=2)
    assert [bool(request.pictures) for request in scripted_model.requests] == [False, True, False]


@pytest.mark.parametrize(
    "summary", ["A burglar is forcing the door", "The man the man the man the man the man is there"]
)
async def test_a_summary_that_rambles_or_outruns_the_evidence_is_not_shown(model, summary):
    model.default = verdict(20, summary=summary)
    async with home_with(model) as (container, camera):
        event = await analysed(container, camera, NOON)
    assert (event.scored_by, event.summary) == ("llm", "Someone was on the driveway for 8 s")


async def test_the_public_analyzer(model, container):
    camera = await add_camera(container)
    batch = await record(container, camera, NOON)
    async with hearthwatch.NemotronAnalyzer(
        nemotron_url=model.url, detector=container.settings.detector
    ) as analyzer:
        assert analyzer.is_cold()
        assert await analyzer.model_readiness_probe()
        assert await analyzer.warmup()
        assert not analyzer.is_cold()
        event = await analyzer.analyze_batch(batch.id, camera.id, [])
        assert isinstance(event, hearthwatch.Event)
        assert (event.scored_by, event.risk_score) == ("llm", 20)
        assert (await analyzer.analyze_batch("my-own", camera.id, [1, 2, 3])).tracks[0].last_seen_s == 2
        with pytest.raises(NotFoundError, match="no batch nothing"):
            await analyzer.analyze_batch("nothing", camera.id, [])
        model.down = True
        assert not await analyzer.model_readiness_probe()
