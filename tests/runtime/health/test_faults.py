import asyncio

from hearthwatch.domain.alerts import ChannelSetup
from hearthwatch.domain.errors import StorageError
from hearthwatch.domain.health import Problem
from hearthwatch.runtime.health import faults
from hearthwatch.runtime.health.faults import FaultAlerts
from hearthwatch.runtime.workers.tasks import PeriodicWork
from hearthwatch.store.repositories import channels
from hearthwatch.store.repositories.outbox import last_alert
from tests.support.product import eventually


async def last_in(container, thread):
    async with container.database.read() as session:
        return await last_alert(session, thread)


async def test_two_processes_tell_of_a_fault_once_and_only_a_full_view_ends_it(container, monkeypatch):
    monkeypatch.setattr(faults, "OVER_AFTER_S", 0)
    one, other = (FaultAlerts(container.database, str) for _ in range(2))
    await one.check_urgent({"self-test": "It sees nobody"}, complete=True)
    first = await last_in(container, "fault-self-test")
    await other.check_urgent({"self-test": "It sees nobody"}, complete=True)
    await other.check_urgent({}, complete=False)
    assert (first.kind, await last_in(container, "fault-self-test")) == ("fault", first)
    await other.check_urgent({}, complete=True)
    assert (await last_in(container, "fault-self-test")).title == "The self-test passes again"


async def test_a_fault_of_the_database_reaches_the_phone_without_it(container, receiver, monkeypatch):
    async with container.database.write() as session:
        await channels.add_channel(session, ChannelSetup(**receiver.channel()))
    alerts = FaultAlerts(container.database, str)
    await alerts.check_lasting([])

    def away(*_, **__):
        raise StorageError("away")

    monkeypatch.setattr(container.database, "read", away)
    monkeypatch.setattr(container.database, "write", away)
    for _ in range(2):
        await alerts.check_urgent({"damage": "It has been cut short"}, complete=True)
    assert [(alert["kind"], alert["body"]) for alert in receiver.alerts] == [
        ("fault", "It has been cut short")
    ]


async def test_a_lesser_problem_gets_one_quiet_notice_once_it_has_lasted(container, monkeypatch):
    alerts, behind = FaultAlerts(container.database, str), [Problem(part="vision", message="It is behind")]
    await alerts.check_lasting(behind)
    assert await last_in(container, "notice-lasting-vision") is None
    monkeypatch.setattr(faults, "LASTING_S", 0)
    await alerts.check_lasting(behind)
    first = await last_in(container, "notice-lasting-vision")
    await alerts.check_lasting(behind)
    assert (first.kind, first.body) == ("notice", "It is behind")
    assert await last_in(container, "notice-lasting-vision") == first


async def test_background_work_that_keeps_failing_is_named_until_it_works(container):
    periodic, errors = PeriodicWork(container.metrics), [KeyError("s3cr3t")]

    async def send_alerts():
        if errors:
            raise errors[0]

    task = asyncio.create_task(periodic.repeat(0.01, send_alerts))
    problem = await eventually(lambda: periodic.problem)
    assert ("send_alerts (KeyError)" in problem, "s3cr3t" in problem) == (True, False)
    errors.clear()
    await eventually(lambda: periodic.problem is None)
    task.cancel()
