import threading

import pytest

from hearthwatch.runtime.processes import sizing
from hearthwatch.runtime.processes.sizing import OVERLOADED_FOR_S, CoreShare, ProcessCount, split_cores
from hearthwatch.threads import CpuSemaphore
from tests.support.product import eventually


@pytest.mark.parametrize(
    ("cores", "cameras", "overloaded_s", "idle_cores", "processes"),
    [
        (16, 4, 600, 14, 1),
        (2, 16, 0, 0, 1),
        (2, 16, 600, 0.7, 1),
        (2, 32, 0, 0, 2),
        (2, 50, 600, 0, 2),
        (1, 50, 0, 0, 1),
        (16, 100, 0, 0, 5),
        (4, 12, OVERLOADED_FOR_S - 1, 2.5, 1),
        (4, 12, OVERLOADED_FOR_S + 1, 2.5, 2),
        (16, 12, 600, 10, 3),
    ],
)
def test_the_number_of_processes(cores, cameras, overloaded_s, idle_cores, processes):
    now = [0]
    count = ProcessCount(cores, lambda: now[0], lambda: now[0] * idle_cores)
    for now[0] in range(overloaded_s):
        count.wanted(cameras, is_overloaded=True)
    assert count.wanted(cameras, is_overloaded=False) == processes


@pytest.mark.parametrize(
    ("cores", "processes", "shares"), [(2, 1, [2]), (8, 3, [3, 3, 2]), (2, 3, [1, 1, 1])]
)
def test_the_cores_are_divided(cores, processes, shares):
    assert split_cores(cores, processes) == shares


async def test_a_process_works_on_its_share_of_the_cores_alone(monkeypatch):
    monkeypatch.setattr(sizing, "usable_cores", lambda: 3)
    semaphore, done = CpuSemaphore(3), threading.Event()
    share = CoreShare(semaphore)
    share.cores = 1
    await share.apply()

    def work():
        with semaphore.acquire():
            done.wait()

    for _ in range(3):
        threading.Thread(target=work, daemon=True).start()
    await eventually(lambda: semaphore.waiting == 2, 10)
    share.cores = 3
    await share.apply()
    assert semaphore.waiting == 0
    done.set()
