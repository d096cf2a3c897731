"""False alarms and planted threats in a simulated year of an invented family, from tracks to deliveries."""

import argparse
import asyncio
import tempfile
from pathlib import Path

from hearthwatch.runtime.container import Container
from tests.support.family.simulation import Simulation
from tests.support.product import settings_for
from tests.support.receiver import Receiver

SET_UPS = {"presence": "With presence and one door contact", "cameras": "Cameras alone, from the third week"}


async def simulate(set_up: str, seed: int, days: int, folder: Path) -> None:
    with Receiver() as receiver:
        async with Container(settings_for(data_dir=folder, time_zone="UTC")) as container:
            simulation = Simulation(container, receiver, seed=seed, has_presence=set_up == "presence")
            tally = await simulation.run(range(days))
    print(SET_UPS[set_up])
    print(f"  {tally.false_alarms_a_month:.1f} false alarms a month: {dict(tally.false_alarms)}")
    print(f"  {tally.questions} times “Is this you?” for the family")
    print(
        f"  {tally.planted.total() - tally.missed.total()} of {tally.planted.total()} planted threats alarm"
    )
    for name, planted in sorted(tally.planted.items()):
        print(f"    {name}: {planted - tally.missed[name]} of {planted}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set-up", choices=SET_UPS, action="append", help="default: both")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--days", type=int, default=365)
    options = parser.parse_args()
    for each in options.set_up or SET_UPS:
        with tempfile.TemporaryDirectory() as scratch:
            asyncio.run(simulate(each, options.seed, options.days, Path(scratch)))
