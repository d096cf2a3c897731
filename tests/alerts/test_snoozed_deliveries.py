"""What a snooze does to the alerts that were already waiting when it began."""

from datetime import UTC, datetime

import pytest

from hearthwatch.alerts.system_notices import notify
from hearthwatch.domain.alerts import Alert, AlertKind, Rule
from hearthwatch.domain.risk import Evidence
from hearthwatch.store.repositories import outbox
from tests.alerts.test_audience import snooze
from tests.alerts.test_camera_offline_and_recap import Watch, status, watched_camera
from tests.support.visits import add_camera


@pytest.fixture
async def yard(family):
    return await add_camera(family.container, "Yard")


async def states(family):
    async with family.container.database.read() as session:
        alerts = await outbox.recent_alerts(session, event_id=None, limit=20)
    return [(alert.kind, each.state) for alert in reversed(alerts) for each in alert.deliveries]


async def fail_once(family):
    family.receiver.status = 503
    assert await family.titles() == []
    family.receiver.status = 200


@pytest.mark.parametrize(
    ("terms", "score", "state"),
    [
        ({}, 70, "snoozed"),
        ({}, 90, "snoozed"),
        ({"lets_critical_through": True}, 70, "snoozed"),
        ({"lets_critical_through": True}, 90, "sent"),
        ({"is_personal": True, "account_id": 7}, 70, "sent"),
    ],
)
async def test_a_retry_obeys_the_snooze_and_its_terms(family, yard, terms, score, state):
    await family.see(yard, score)
    await fail_once(family)
    await snooze(family, **terms)
    assert len(await family.titles(5) + await family.titles(7200)) == (state == "sent")
    assert await states(family) == [("alarm", state)]


async def test_an_alarm_that_was_never_sent_is_not_withdrawn_and_covers_nobody(family, yard):
    event = await family.see(yard, 70)
    await family.rescore(event, 10, status="final")
    stays = await family.see(yard, 70)
    await snooze(family, 1)
    assert await family.titles() == []
    assert await family.titles(120) == []
    await family.see(yard, 70, since=stays.started_at)
    assert await family.titles() == ["High risk: Yard"]


async def test_an_alarm_that_was_sent_is_still_withdrawn(family, yard):
    event = await family.see(yard, 70)
    assert await family.titles() == ["High risk: Yard"]
    await snooze(family)
    await family.rescore(event, 10, status="final")
    assert await family.titles() == ["Alert withdrawn: Yard"]


async def test_a_waiting_notice_is_snoozed_and_a_fault_is_not(family, yard):
    await family.set_rules(Rule(on="ring"))
    await family.see(yard, 10, evidence=(Evidence("doorbell", 10, "Someone rang"),))
    fault = Alert(thread="fault", kind=AlertKind.FAULT, at=datetime.now(UTC), title="Detector", body="")
    async with family.container.database.write() as session:
        await outbox.add_alert(session, fault, {1: "low"})
        await notify(session, "disk", "Disk", "")
    await snooze(family)
    assert await family.titles() == ["Detector", "Disk"]
    assert (await states(family))[0] == ("notice", "snoozed")


async def test_a_waiting_offline_alert_is_sent_when_the_snooze_ends(family):
    await watched_camera(family.container)
    await Watch(family.container).told_after(30, status("offline"))
    await snooze(family, 10)
    assert await family.titles() + await family.titles(300) == []
    assert await family.titles(330) == ["Porch is offline"]


@pytest.mark.parametrize(
    ("terms", "score", "heard"),
    [
        ({}, 90, []),
        ({"lets_critical_through": True}, 70, []),
        ({"lets_critical_through": True}, 90, ["Is this you?", "Critical risk: Yard"]),
    ],
)
async def test_a_snooze_during_the_entry_delay(family, yard, terms, score, heard):
    await family.set_home(entry_delay_s=30)
    await family.see(yard, score, may_wait=True, mode="away")
    await snooze(family, **terms)
    assert await family.titles() + await family.titles(30) == heard
