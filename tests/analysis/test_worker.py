import asyncio
import sys
from datetime import timedelta
from pathlib import Path

import pytest

from hearthwatch.analysis import worker
from hearthwatch.analysis.analyzer import BatchAnalyzer
from hearthwatch.domain.tracks import Label
from hearthwatch.store.repositories import batches, events
from tests.support.hooks import watching_events
from tests.support.visits import NIGHT, NOON, Subject, add_camera, at_the_car, record


def worker_of(container, on_event):
    dependencies = watching_events(container, on_event) if on_event else container.analyzer_dependencies()
    return worker.AnalysisWorker(BatchAnalyzer(dependencies), dependencies, "one")


async def drain(work):
    await work.recover()
    while await work.step():
        pass


async def test_what_redis_loses_is_found_again_and_drained_riskiest_first(container_on_both):
    container, order = container_on_both, []

    async def note(event):
        order.append(event.risk_level)

    camera = await add_camera(container, "Driveway", "driveway")
    await record(container, camera, NOON, Subject(label=Label.ANIMAL))
    await record(container, camera, NOON + timedelta(hours=1), *at_the_car())
    await record(container, camera, NIGHT + timedelta(days=1), *at_the_car())
    await container.redis.command("FLUSHALL")
    await drain(worker_of(container, note))
    assert order == ["high", "medium", "low"]


async def test_a_batch_that_always_fails_is_set_aside_and_blocks_nothing(container):
    camera = await add_camera(container)
    bad, good = await record(container, camera, NIGHT, *at_the_car()), await record(container, camera, NOON)
    broken = {bad.id}

    async def fail(event):
        if event.batch_id in broken:
            raise ZeroDivisionError

    work = worker_of(container, fail)
    for _ in range(worker.MAX_FAILURES):
        await drain(work)
    async with container.database.write() as session:
        assert list(await batches.backlog(session)) == ["set_aside"]
        assert (await events.event_of_batch(session, good.id)).status == "final"
        assert "kept failing: ZeroDivisionError" in (await events.event_of_batch(session, bad.id)).caveats[0]
        await batches.retry_set_aside(session)
    broken.clear()
    await drain(work)
    async with container.database.read() as session:
        assert await batches.backlog(session) == {}


async def test_a_batch_whose_camera_died_is_finished(container, monkeypatch):
    batch, work = (
        await record(container, await add_camera(container), NOON, closed=False),
        worker_of(container, None),
    )
    statuses = []
    for patience in (timedelta(minutes=3), timedelta(0)):
        monkeypatch.setattr(worker, "ABANDONED_AFTER", patience)
        await drain(work)
        async with container.database.read() as session:
            statuses.append((await events.event_of_batch(session, batch.id)).status)
    assert statuses == ["provisional", "final"]


ANALYSE_AND_DIE = """
import asyncio, os
from tests.analysis.test_worker import drain, worker_of
from tests.support.product import Container, settings_for
from hearthwatch import crash_guard

async def main():
    crash_guard.SETTLED_AFTER_S = 0
    async with Container(settings_for()) as container:
        await drain(worker_of(container, lambda event: os._exit(11)))

asyncio.run(main())
"""


@pytest.mark.slow
async def test_a_batch_that_kills_the_process_gets_three_tries(container):
    batch = await record(container, await add_camera(container), NIGHT, *at_the_car())

    async def state_after_a_start():
        await drain(worker_of(container, None))
        async with container.database.read() as session:
            return await batches.find_batch(session, batch.id)

    async with container.database.write() as session:
        await batches.set_interruptions(session, batch.id, 2)
    assert (await state_after_a_start()).state == "closed", "the last try waits until the process has settled"
    root = Path(__file__).parents[2]
    child = await asyncio.create_subprocess_exec(sys.executable, "-c", ANALYSE_AND_DIE, cwd=root)
    assert await child.wait() == 11
    assert (await state_after_a_start()).state == "set_aside"
    async with container.database.write() as session:
        assert "the process died" in (await events.event_of_batch(session, batch.id)).caveats[0]
        await batches.retry_set_aside(session)
    stored = await state_after_a_start()
    assert (stored.state, stored.interruptions) == ("done", 0)
