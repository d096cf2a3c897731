from datetime import UTC, datetime, time, timedelta

import pytest

from hearthwatch.analysis.analyzer import BatchAnalyzer
from hearthwatch.domain.alerts import ChannelSetup, Rule, Snooze
from hearthwatch.domain.home import Hours
from hearthwatch.domain.states import CameraCondition
from hearthwatch.domain.tracks import Label
from hearthwatch.runtime.container import Container
from hearthwatch.store.repositories import channels, outbox
from tests.support.hooks import watching_events
from tests.support.product import settings_for
from tests.support.scripted_model import verdict
from tests.support.visits import BLUE, NIGHT, NOON, RED, Subject, add_camera, analysed, at_the_car, record


async def with_channels(container, count=1, **alerting):
    async with container.database.write() as session:
        for number in range(count):
            await channels.add_channel(session, ChannelSetup(name=f"{number + 1}", url="http://127.0.0.1:9"))
        await outbox.ALERTING.change(session, lambda old: old.model_copy(update=alerting))


async def alerts(container):
    async with container.database.read() as session:
        return (await outbox.recent_alerts(session, event_id=None, limit=50))[::-1]


async def test_one_alert_for_an_incident_and_at_once(container_on_both):
    container = container_on_both
    await with_channels(container)
    camera = await add_camera(container)
    await analysed(container, camera, NOON)
    await analysed(container, camera, NIGHT - timedelta(hours=1), Subject(label=Label.ANIMAL))
    assert await alerts(container) == []

    batch = await record(container, camera, NIGHT, *at_the_car(), closed=False)
    [alert] = await alerts(container)
    assert (alert.kind, alert.level, alert.title) == ("alarm", "high", "High risk: Driveway")
    assert "parked car" in alert.body
    assert "Tue 02:00" in alert.body

    await analysed(container, camera, NIGHT, *at_the_car(), batch_id=batch.id)
    again = await analysed(container, camera, NIGHT + timedelta(seconds=14), *at_the_car(2, since=NIGHT))
    assert (again.incident_id, again.risk_level) == (alert.event_id, "high")
    assert await alerts(container) == [alert]


@pytest.mark.parametrize(
    ("model_score", "expected"),
    [
        (70, [("alarm", "high", "pending")]),
        (95, [("alarm", "high", "replaced"), ("alarm", "critical", "pending")]),
        (20, [("alarm", "high", "pending"), ("withdrawn", "low", "pending")]),
    ],
)
async def test_another_only_if_the_level_rises_or_the_verdict_withdraws_it(
    scripted_model, model_score, expected
):
    scripted_model.default = verdict(model_score)
    async with Container(settings_for(nemotron_url=scripted_model.url, score_policy="llm")) as container:
        await with_channels(container)
        await analysed(container, await add_camera(container), NIGHT, *at_the_car())
        found = await alerts(container)
    assert [(alert.kind, alert.level, alert.deliveries[0].state) for alert in found] == expected
    assert len({alert.thread for alert in found}) == 1


async def test_a_calm_end_does_not_withdraw_the_incident(scripted_model):
    scripted_model.queue(verdict(75), verdict(10))
    async with Container(settings_for(nemotron_url=scripted_model.url, score_policy="llm")) as container:
        await with_channels(container)
        camera = await add_camera(container)
        first = await analysed(container, camera, NIGHT, *at_the_car())
        last = await analysed(container, camera, NIGHT + timedelta(seconds=14), *at_the_car(2, since=NIGHT))
        assert (last.incident_id, last.risk_level) == (first.id, "low")
        assert [alert.kind for alert in await alerts(container)] == ["alarm"]


async def test_an_event_that_joins_an_incident_after_its_alarm_raises_no_second(container):
    await with_channels(container)
    camera = await add_camera(container)
    first = await analysed(container, camera, NIGHT, Subject(appearance=RED))
    later = NIGHT + timedelta(minutes=2)
    batch = await record(container, camera, later, *at_the_car(appearance=BLUE), closed=False)
    [alarm] = await alerts(container)
    both = *at_the_car(appearance=BLUE), Subject(appearance=RED)
    joined = await analysed(container, camera, later, *both, batch_id=batch.id)
    assert (alarm.thread, joined.incident_id) == (f"incident-{joined.id}", first.id)
    assert await alerts(container) == [alarm]


async def test_each_channel_hears_what_its_rules_ask_for(scripted_model):
    scripted_model.default = verdict(40)
    rules = (Rule(channel_ids=(1,)), Rule(min_level="medium", channel_ids=(2,)))
    async with Container(settings_for(nemotron_url=scripted_model.url, score_policy="llm")) as container:
        await with_channels(container, 3, rules=rules)
        await analysed(container, await add_camera(container), NIGHT, *at_the_car())
        told = [(alert.kind, [one.channel for one in alert.deliveries]) for alert in await alerts(container)]
    assert told == [("alarm", ["1", "2"]), ("withdrawn", ["1"])]


def snooze(camera_id, since_minutes, until_minutes):
    since, until = (
        datetime.now(UTC) + timedelta(minutes=minutes) for minutes in (since_minutes, until_minutes)
    )
    return {"snoozes": (Snooze(camera_id=camera_id, since=since, until=until),)}


@pytest.mark.slow
async def test_rules_and_snoozes(container):
    table = [
        ({"rules": (Rule(min_level="critical"),)}, False),
        ({"rules": (Rule(on="tampering"), Rule(on="offline"))}, False),
        ({"rules": (Rule(camera_ids=(1,)),)}, True),
        ({"rules": (Rule(camera_ids=(2,)),)}, False),
        ({"rules": (Rule(zones=("Driveway",)),)}, True),
        ({"rules": (Rule(zones=("Porch",)),)}, False),
        ({"rules": (Rule(modes=("home",)),)}, True),
        ({"rules": (Rule(modes=("away",)),)}, False),
        ({"rules": (Rule(hours=Hours(start=time(23), end=time(5))),)}, True),
        ({"rules": (Rule(hours=Hours(start=time(8), end=time(18))),)}, False),
        ({"rules": (Rule(),)} | snooze(None, 0, 30), False),
        (snooze(1, 0, 30), False),
        (snooze(2, 0, 30), True),
        (snooze(None, -60, -30), True),
        (snooze(None, 600, 630), True),  # The clock has been set back since.
    ]
    await with_channels(container)
    camera = await add_camera(container, "Drive", "driveway")
    for day, (alerting, expected) in enumerate(table):
        await with_channels(container, 0, **alerting)
        before = len(await alerts(container))
        await record(container, camera, NIGHT + timedelta(days=day), *at_the_car())
        assert len(await alerts(container)) - before == expected, alerting


async def test_tampering_is_told_whatever_its_score_and_is_not_withdrawn(container):
    await with_channels(container, rules=(Rule(on="tampering"),))
    await analysed(container, await add_camera(container), NOON, tampering=CameraCondition.TURNED_AWAY)
    assert [alert.title for alert in await alerts(container)] == ["Driveway is turned away"]


async def test_an_alert_is_written_with_its_event_or_not_at_all(container):
    async def fail(event):
        raise OverflowError

    camera = await add_camera(container)
    batch = await record(container, camera, NIGHT, *at_the_car())
    await with_channels(container)
    with pytest.raises(OverflowError):
        await BatchAnalyzer(watching_events(container, fail)).analyze_batch(batch.id, camera.id)
    assert await alerts(container) == []
    await BatchAnalyzer(container.analyzer_dependencies()).analyze_batch(batch.id, camera.id)
    assert len(await alerts(container)) == 1
