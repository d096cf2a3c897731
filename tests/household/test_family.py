"""Some days of the simulated year. benchmarks/family_year.py plays all of it."""

import pytest

from tests.support.family.simulation import Simulation


@pytest.mark.slow
async def test_twelve_summer_days_with_presence_and_a_door_contact(container, receiver):
    tally = await Simulation(container, receiver, seed=1, has_presence=True).run(range(150, 162))
    assert tally.planted.total() >= 3
    assert not tally.missed
    assert tally.false_alarms.total() <= 1
