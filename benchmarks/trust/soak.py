"""Memory, threads and open files over 30 minutes of cameras that come and go, with recording and models."""

import asyncio
import tempfile
from contextlib import aclosing
from pathlib import Path

from tests.faults.soak import soak

MINUTES = 30


async def main(folder: Path) -> None:
    print(f"{'minute':>7}{'MB':>7}{'children':>10}{'threads':>9}{'files':>7}")
    async with aclosing(soak(folder, seed=30, round_s=40, models=True)) as rounds:
        async for now in rounds:
            memory = f"{now.megabytes:7.0f}{now.children_megabytes:10.0f}"
            print(f"{now.minutes:7.1f}{memory}{now.threads:9}{now.open_files:7}", flush=True)
            if now.minutes >= MINUTES:
                break


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(main(Path(scratch)))
