"""“When did this change?” over 12 hours that hold one real clip of a parcel left or taken."""

import asyncio
import tempfile
import time
from datetime import timedelta
from pathlib import Path

from benchmarks.databases import container_on
from hearthwatch.domain.recording import Span
from hearthwatch.recording.changes import search_changes
from tests.support.doorsteps import LEFT, TAKEN, at_dusk, by_day, in_infrared, record_minutes
from tests.support.visits import NOON, add_camera

LIGHTS = [by_day] * 300 + [at_dusk] * 60 + [in_infrared] * 360
CHANGES_IN_MINUTE = {"by day": 137, "at dusk": 333, "in infrared": 611}
VISITS_EVERY = 47


async def main(folder: Path) -> None:
    async with container_on("SQLite") as container:
        for doorstep in (TAKEN, LEFT):
            for name, change in CHANGES_IN_MINUTE.items():
                before = ["passing" if minute % VISITS_EVERY == 9 else "before" for minute in range(change)]
                minutes = list(zip([*before, "change", *["after"] * len(LIGHTS)], LIGHTS, strict=False))
                camera = await add_camera(container, f"{doorstep.clip} {name}")
                due = await record_minutes(container, camera, NOON, doorstep, minutes, folder)
                began_s, span = time.monotonic(), Span(NOON, NOON + timedelta(hours=12))
                found = await search_changes(container.recordings, camera.id, span, doorstep.parcel)
                errors = ", ".join(f"{(each.at - due).total_seconds():+.1f} s" for each in found.changes)
                print(
                    f"{camera.name:48}{time.monotonic() - began_s:5.1f} s; off by {errors or 'all'}",
                    flush=True,
                )
                segments = await container.recordings.segments(camera.id, span)
                await asyncio.to_thread(container.recordings.folder.delete, segments)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(main(Path(scratch)))
