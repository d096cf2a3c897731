import asyncio

from hearthwatch.store.db import write_turns
from hearthwatch.store.db.write_turns import WriteTurns


def two_processes(folder):
    """File locks hold between two opens of a file as they do between processes."""
    return (WriteTurns(asyncio.Lock(), folder / "hearthwatch.db") for _ in range(2))


async def test_a_waiting_process_writes_before_a_busy_one_does_again(tmp_path, monkeypatch):
    monkeypatch.setattr(write_turns, "GIVE_UP_S", 60)
    (busy, other), order = two_processes(tmp_path), []

    async def write(turns):
        async with turns:
            order.append(turns)
            await asyncio.sleep(0.01)

    await asyncio.gather(write(busy), write(busy), write(busy), write(other))
    assert order == [busy, other, busy, busy]


async def test_neither_a_stopped_process_nor_a_cancelled_write_keeps_others_out(tmp_path, monkeypatch):
    monkeypatch.setattr(write_turns, "GIVE_UP_S", 0.1)
    stopped, other = two_processes(tmp_path)

    async def write():
        async with other:
            return "written"

    async with stopped:
        cancelled = asyncio.create_task(write())
        await asyncio.sleep(0)
        cancelled.cancel()
        assert await asyncio.wait_for(write(), 30) == "written"
