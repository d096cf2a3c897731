"""No high event goes without an alert that names its camera, and no old one sounds like a new one."""

from datetime import UTC, datetime, timedelta

import pytest

from hearthwatch.alerts import rules
from hearthwatch.alerts.rules import OLD_AFTER
from hearthwatch.context.feedback import give_feedback
from hearthwatch.domain.events import Feedback
from hearthwatch.domain.states import CameraCondition
from hearthwatch.store.repositories import events, outbox
from tests.alerts.test_rules import alerts, with_channels
from tests.support.visits import NIGHT, NOON, RED, Subject, add_camera, analysed, at_the_car, record


def later(seconds, start=NIGHT):
    return start + timedelta(seconds=seconds)


async def judge(container, batch, feedback=Feedback.FALSE_ALARM):
    async with container.database.write() as session:
        return await give_feedback(session, (await events.event_of_batch(session, batch.id)).id, feedback)


@pytest.mark.parametrize("second_camera", ["Yard", None], ids=["another camera", "a likeness"])
async def test_a_second_intruder_in_the_same_incident_alerts(container, second_camera):
    await with_channels(container)
    drive = await add_camera(container)
    other = await add_camera(container, second_camera) if second_camera else drive
    first = await analysed(container, drive, NIGHT, *at_the_car(appearance=RED))
    second = await analysed(container, other, later(40), *at_the_car(appearance=RED))
    assert second.incident_id == first.id
    found = await alerts(container)
    assert [(alert.camera, alert.event_id) for alert in found] == [
        (drive.name, first.id),
        (other.name, second.id),
    ]
    assert [alert.deliveries[0].state for alert in found] == ["pending", "pending"]


async def test_every_covered_camera_alerts(container):
    await with_channels(container)
    porch, garden = await add_camera(container, "Porch"), await add_camera(container, "Garden")
    for step, camera in enumerate((porch, garden, porch)):
        await analysed(container, camera, later(200 * step, NOON), tampering=CameraCondition.COVERED)
    assert [alert.camera for alert in await alerts(container)] == ["Porch", "Garden", "Porch"]


@pytest.mark.parametrize(
    ("shown", "then", "stays"),
    [
        (at_the_car(), at_the_car(20), True),
        ((Subject(1, way=(0.52, 0.52)),), at_the_car(), False),
        (at_the_car(), (*at_the_car(), Subject(3, after_s=9)), False),
    ],
    ids=["more of the same", "it gets worse", "someone else comes"],
)
async def test_feedback_covers_only_what_was_shown(container, shown, then, stays):
    camera = await add_camera(container)
    batch = await record(container, camera, NIGHT, *shown, closed=False)
    await judge(container, batch)
    event = await analysed(container, camera, NIGHT, *then, batch_id=batch.id)
    assert event.risk_score >= 60
    assert (event.feedback is not None) is stays


async def test_feedback_on_a_level_that_has_since_risen_is_refused(product):
    event = await analysed(product.container, await add_camera(product.container), NIGHT, *at_the_car())
    path, change = f"/api/events/{event.id}", {"feedback": "false_alarm"}
    assert (await product.http.patch(path, json=change | {"shown_level": "medium"})).status_code == 409
    assert (await product.send("PATCH", path, change | {"shown_level": "high"}))["feedback"] == "false_alarm"


async def test_an_incident_is_split_at_an_event(product):
    container, camera = product.container, await add_camera(product.container)
    ids = [(await analysed(container, camera, later(30 * n), Subject(appearance=RED))).id for n in range(3)]
    assert (await product.http.post(f"/api/events/{ids[0]}/split")).status_code == 409
    await product.send("POST", f"/api/events/{ids[1]}/split")
    assert [event["incident_id"] for event in await product.events()] == [ids[1], ids[1], ids[0]]
    assert (await analysed(container, camera, later(90), Subject(appearance=RED))).incident_id == ids[1]


async def test_a_backlog_is_told_once_with_its_date(container, monkeypatch):
    monkeypatch.setattr(rules, "OLD_AFTER", OLD_AFTER)
    await with_channels(container)
    camera, night = await add_camera(container), NIGHT.replace(year=2025)
    for day in range(3):
        await analysed(container, camera, night + timedelta(days=day), *at_the_car())
    [notice] = await alerts(container)
    assert (notice.kind, notice.title) == ("notice", "Found earlier: Driveway")
    assert "Mon 13 Jan 2025, 02:00" in notice.body


async def test_a_late_review_of_a_snoozed_event_is_no_fresh_alarm(container):
    await with_channels(container)
    camera, now = await add_camera(container), datetime.now(UTC)
    async with container.database.write() as session:
        await outbox.snooze(session, camera.id, later(-30, now), timedelta(hours=1))
    batch = await record(container, camera, later(-20, now), tampering=CameraCondition.COVERED)
    async with container.database.write() as session:
        await outbox.snooze(session, camera.id, now, timedelta())
    for _ in range(2):
        await analysed(container, camera, batch.started_at, tampering=batch.tampering, batch_id=batch.id)
    await analysed(container, camera, later(1, now), tampering=CameraCondition.COVERED)
    assert [alert.kind for alert in await alerts(container)] == ["notice", "alarm"]


@pytest.mark.slow
async def test_traffic_pushes_out_neither_tampering_nor_a_return_visit(container_on_both):
    container = container_on_both
    porch, street = (
        await add_camera(container, "Porch", "yard"),
        await add_camera(container, "Road", "public"),
    )
    await analysed(container, porch, NOON, tampering=CameraCondition.COVERED)
    await analysed(container, porch, later(5, NOON), Subject(appearance=RED))
    for passing in range(62):
        await record(container, street, later(20 + 3 * passing, NOON), Subject(1, appearance=(0, 1.0, 0)))
    visit = await analysed(container, porch, later(300, NOON), Subject(appearance=RED))
    assert visit.risk_score >= 60
    async with container.database.read() as session:
        [audit] = await events.load_audits(session, visit.id)
    assert "same person as at Porch" in " ".join(audit.briefing.other_cameras)
