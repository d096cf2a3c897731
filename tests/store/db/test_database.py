import asyncio
from contextlib import aclosing

import pytest
from sqlalchemy import text

from hearthwatch.store.db.database import Database


@pytest.fixture
async def database(tmp_path):
    async with aclosing(Database(tmp_path / "test.db")) as database:
        yield database


async def test_a_write_overtakes_those_of_low_priority(database):
    order = []

    async def write(name, **options):
        async with database.write(**options) as session:
            await session.execute(text("SELECT 1"))
            order.append(name)

    await asyncio.gather(*(write(number, low_priority=True) for number in range(3)), write("arrival"))
    assert order == [0, "arrival", 1, 2]
