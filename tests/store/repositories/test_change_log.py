import asyncio

from sqlalchemy import text

from hearthwatch.runtime.container import Container
from hearthwatch.store.repositories import events
from tests.support.product import eventually, settings_for
from tests.support.visits import NOON, add_camera, record


async def test_on_postgresql_a_camera_writes_beside_another_writer_and_the_feed_stays_in_order(postgres):
    async with Container(settings_for(database_url=postgres())) as container:
        camera, database = await add_camera(container), container.database

        async def waits_for_the_lock():
            async with database.read() as session:
                return await session.scalar(text("SELECT count(*) FROM pg_locks WHERE NOT granted"))

        async with database.write() as other:
            await events.append_change_log(other, 98)
            recording = asyncio.create_task(record(container, camera, NOON, closed=False))
            await eventually(waits_for_the_lock)
            async with database.read() as session:
                (event,) = await events.load_events(session)
                assert await events.changes_after(session, 0) == []
            await events.append_change_log(other, 99)
        await recording
        async with database.read() as session:
            assert await events.changes_after(session, 0) == [(1, 98), (2, 99), (3, event.id)]
