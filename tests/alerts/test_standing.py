"""The timeline's "All quiet", and the recap's "Nothing unusual was seen", are said only when true."""

from datetime import UTC, datetime, timedelta

import pytest
import time_machine

from hearthwatch.alerts import recap
from hearthwatch.domain.cameras import CameraSetup
from hearthwatch.domain.states import CameraCondition, Role
from hearthwatch.store.repositories import cameras
from tests.support.product import running
from tests.support.visits import NIGHT, NOON, RED, Subject, add_camera, analysed, at_the_car, record


@pytest.fixture
async def house(receiver, valkey):
    async with running([Role.API], redis_url=valkey.url, context_off="enrichment") as house:
        await house.send("POST", "/api/channels", receiver.channel())
        house.camera = await add_camera(house.container)
        yield house


async def standing(house):
    found = await house.get("/api/standing")
    assert found["is_quiet"] is not bool(found["alarms"] or found["warnings"] or found["unreached"])
    return [event["id"] for event in found["alarms"]], found["warnings"] or found["unreached"]


async def answer(house, event, feedback):
    await house.send("PATCH", f"/api/events/{event.id}", {"feedback": feedback})


async def test_an_alarm_stands_until_it_is_answered_however_old_it_is(house):
    assert await standing(house) == ([], [])
    event = await analysed(house.container, house.camera, NIGHT.replace(year=2020), *at_the_car())
    assert await standing(house) == ([event.id], [])
    await answer(house, event, "false_alarm")
    assert await standing(house) == ([], [])
    await answer(house, event, None)
    assert await standing(house) == ([event.id], [])


@pytest.mark.parametrize(("at", "who"), [(NIGHT, at_the_car()), (NOON, ())], ids=["high", "low"])
async def test_more_serious_stands_for_a_day_after_it_was_said_and_is_in_the_recap(house, at, who):
    event = await analysed(house.container, house.camera, at, *who)
    await answer(house, event, "more_serious")
    assert await standing(house) == ([event.id], [])
    told = await house.get("/api/recap", day="2026-01-13")
    assert told["headline"] == "1 incident worth a look"
    assert told["sentences"][1].endswith("You marked it as more serious.")
    assert "nothing else" not in told["sentences"][0]
    with time_machine.travel(datetime.now(UTC) + timedelta(hours=25)):
        assert await standing(house) == ([], [])


async def test_old_alarms_are_marked_as_seen_at_once_but_not_a_new_one(house):
    old = [
        await analysed(house.container, house.camera, NIGHT - timedelta(days=n), *at_the_car())
        for n in (1, 2)
    ]
    await house.send("PUT", "/api/mode", {"mode": "away"})
    new = await analysed(house.container, house.camera, datetime.now(UTC), *at_the_car(25))
    found = await house.get("/api/standing")
    assert (found["count"], found["old"]) == (3, 2)
    await house.send("POST", "/api/standing/seen")
    assert await standing(house) == ([new.id], [])
    assert (await house.get(f"/api/events/{old[0].id}"))["feedback"] is None
    assert [event["id"] for event in await house.events(unreviewed=True)] == [new.id]


async def test_it_is_not_quiet_while_an_alarm_would_reach_nobody(house):
    async with house.container.database.write() as session:
        await cameras.add_camera(session, CameraSetup(name="Porch", url="porch.mp4"))
    await house.send("PUT", "/api/snooze", {"minutes": 5})
    assert await standing(house) == ([], ["An alarm from Porch would reach nobody: its alerts are snoozed"])
    await house.send("DELETE", "/api/channels/1")
    assert await standing(house) == ([], ["No channel is set up, so alerts reach nobody"])


async def test_time_alone_joins_nobody(house):
    terrace, second = await add_camera(house.container, "Terrace", "yard"), timedelta(seconds=1)
    found = [
        await analysed(house.container, terrace, NIGHT, tampering=CameraCondition.COVERED),
        await analysed(house.container, terrace, NIGHT + 30 * second, Subject(70)),
        await analysed(house.container, house.camera, NIGHT + 120 * second, *at_the_car()),
        await analysed(house.container, house.camera, NIGHT + 180 * second, *at_the_car()),
    ]
    assert [event.incident_id for event in found] == [event.id for event in found]


async def test_every_alarm_has_its_own_line_in_the_recap(house, monkeypatch):
    found = [
        await analysed(
            house.container, house.camera, NIGHT + timedelta(minutes=n), *at_the_car(appearance=RED)
        )
        for n in range(8)
    ]
    assert {event.incident_id for event in found} == {found[0].id}
    await answer(house, found[0], "false_alarm")
    await record(house.container, house.camera, NOON)
    told = await house.get("/api/recap", day="2026-01-13")
    assert told["sentences"].pop() == "You marked 1 event as a false alarm or as your own."
    assert sorted(line[:5] for line in told["sentences"][1:]) == [f"02:0{n}" for n in range(1, 8)]
    assert {event["id"] for event in told["highlights"]} >= {event.id for event in found[1:]}

    monkeypatch.setattr(recap, "MAX_LINES", 5)
    told = await house.get("/api/recap", day="2026-01-13")
    assert told["sentences"][6:-1] == ["The timeline has 2 more alarms."]
