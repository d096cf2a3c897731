"""What happens to a final event when a model gets to it later."""

from datetime import UTC, datetime, timedelta

import pytest

from hearthwatch.analysis import window_inspector
from hearthwatch.analysis.analyzer import BatchAnalyzer
from hearthwatch.analysis.window_worker import WindowWorker
from hearthwatch.analysis.worker import AnalysisWorker
from hearthwatch.context.feedback import give_feedback
from hearthwatch.domain.events import Feedback
from hearthwatch.domain.zones import Zone
from hearthwatch.runtime.container import Container
from hearthwatch.store.repositories import cameras, events
from hearthwatch.store.repositories.preferences import HOME
from tests.alerts.test_rules import alerts, with_channels
from tests.analysis.test_windows import BRAWL, PAIR
from tests.support.product import settings_for
from tests.support.scripted_model import Fault, verdict
from tests.support.visits import NOON, add_camera, analysed


def ago(**span):
    return datetime.now(UTC) - timedelta(**span)


async def reviewed_again(container, event):
    deps = container.analyzer_dependencies()
    worker = AnalysisWorker(BatchAnalyzer(deps), deps, "test")
    await WindowWorker(deps, "test").catch_up()
    await worker.recover()
    while await worker.step():
        pass
    async with container.database.read() as session:
        return await events.get_event(session, event.id)


@pytest.mark.parametrize("feedback", [None, Feedback.FALSE_ALARM, Feedback.MORE_SERIOUS])
@pytest.mark.slow
async def test_when_a_vision_model_arrives_an_event_is_judged_as_it_was_and_sounds_no_alarm(
    scripted_model, feedback
):
    async with Container(settings_for()) as container:
        await with_channels(container)
        camera = await add_camera(container, "Garden", "yard")
        first = await analysed(container, camera, ago(seconds=20), *PAIR, windows=1)
        async with container.database.write() as session:
            await give_feedback(session, first.id, feedback)
            moved = {"name": "Hall", "zones": (Zone.parse("indoor"),)}
            await cameras.save_camera(session, camera.model_copy(update=moved))
            always = {"quiet_hours": {"start": "00:00", "end": "00:00"}}
            is_quiet = any(line.code == "quiet_hours" for line in first.evidence)
            change = {"quiet_hours": None} if is_quiet else always
            await HOME.change(session, lambda home: home.model_validate(dict(home) | change))
    scripted_model.default = BRAWL
    async with Container(settings_for(vllm_url=scripted_model.url)) as container:
        event = await reviewed_again(container, first)
        told = [(alert.kind, alert.title) for alert in await alerts(container)]
    assert (first.risk_score < 60, event.risk_level, event.feedback) == (True, "critical", feedback)
    assert (event.camera, event.zones) == ("Hall", ("yard",)), "today's name, and the zones of the time"
    assert any(line.code == "quiet_hours" for line in event.evidence) is is_quiet
    assert told == ([] if feedback else [("notice", "Found earlier: Hall")])


@pytest.mark.parametrize(("age_s", "kind"), [(30, "alarm"), (600, "notice")])
async def test_after_a_short_outage_of_the_vision_model_only_a_fresh_event_alarms(
    scripted_model, monkeypatch, age_s, kind
):
    monkeypatch.setattr(window_inspector, "COOLDOWN_S", 0)
    scripted_model.default = Fault(400)
    async with Container(settings_for(vllm_url=scripted_model.url)) as container:
        await with_channels(container)
        first = await analysed(container, await add_camera(container), ago(seconds=age_s), *PAIR, windows=1)
        scripted_model.default = BRAWL
        assert (await reviewed_again(container, first)).risk_level == "critical"
        assert [alert.kind for alert in await alerts(container)] == [kind]


async def test_a_language_model_that_comes_back_sounds_no_alarm_either(scripted_model):
    scripted_model.queue("I cannot say", "I cannot say")
    scripted_model.default = verdict(90)
    async with Container(settings_for(nemotron_url=scripted_model.url, score_policy="llm")) as container:
        await with_channels(container)
        camera = await add_camera(container)
        first = await analysed(container, camera, NOON)
        analyzer = BatchAnalyzer(container.analyzer_dependencies())
        for _ in range(2):
            event = await analyzer.analyze_batch(first.batch_id, camera.id)
        assert (first.risk_level, event.risk_level) == ("low", "critical")
        assert [alert.title for alert in await alerts(container)] == ["Found earlier: Driveway"]
