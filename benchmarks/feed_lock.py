"""How long made-up batches hold the PostgreSQL lock that orders the live feed, and the cameras it allows.

One writer runs at a time, since a small machine cannot keep the lock busy. All writers queue for it, so its
capacity is the inverse of the time that it is held. That is timed by the client, and so is an upper bound.
"""

import asyncio
import statistics
import time
from collections.abc import Awaitable
from dataclasses import astuple, dataclass, replace
from datetime import timedelta
from itertools import cycle

from sqlalchemy import event

from benchmarks import history
from benchmarks.databases import container_on
from benchmarks.pipeline import weights
from hearthwatch.analysis.analyzer import BatchAnalyzer
from hearthwatch.runtime.container import Container
from tests.support.visits import NOON, Subject, at_the_car, update_of

EVENTS = 30
WRITES_PER_EVENT = 30  # One a second.
PEAK_EVENTS_PER_S = 5 * 100 / 86_400  # Of one camera: five times the mean of 100 a day.
ALERTING_SHARE = 0.05  # High and critical events, which the default rule alerts for.
APART = timedelta(minutes=2)


@dataclass
class Write:
    whole_ms: float = 0
    held_ms: float = 0
    round_trips: float = 0
    """Made while the lock is held, the commit included."""


class Stopwatch:
    """Times a transaction from the statement that takes the lock until its connection is returned."""

    def __init__(self, container: Container) -> None:
        self._write, self._locked_s = Write(), 0.0
        engine = container.database.engine.sync_engine
        event.listen(engine, "before_cursor_execute", self._before_statement)
        event.listen(engine, "checkin", self._after_commit)

    async def measure(self, work: Awaitable[object]) -> Write:
        self._write, began_s = Write(), time.perf_counter()
        await work
        return replace(self._write, whole_ms=(time.perf_counter() - began_s) * 1000)

    def _before_statement(self, _: object, __: object, statement: str, *___: object) -> None:
        if not self._locked_s and "pg_advisory_xact_lock" in statement:
            self._locked_s = time.perf_counter()
        self._write.round_trips += bool(self._locked_s)

    def _after_commit(self, *_: object) -> None:
        if self._locked_s:
            self._write.held_ms += (time.perf_counter() - self._locked_s) * 1000
            self._locked_s = 0.0


async def measure(container: Container) -> dict[str, list[Write]]:
    cameras = await history.add_cameras(container)
    analyzer, stopwatch = BatchAnalyzer(container.analyzer_dependencies()), Stopwatch(container)
    writes: dict[str, list[Write]] = {"ordinary": [], "alerting": [], "final": []}
    for number, camera in zip(range(EVENTS), cycle(cameras)):
        alerts = number % 5 == 0
        at = NOON + number * APART + timedelta(hours=14 * alerts)
        whole = update_of(
            camera, at, *(at_the_car(WRITES_PER_EVENT) if alerts else [Subject(WRITES_PER_EVENT)])
        )
        writer = container.batch_writer()
        for second in range(WRITES_PER_EVENT + 1):
            now = at + timedelta(seconds=second)
            update = replace(
                whole,
                batch=replace(whole.batch, ended_at=now),
                detections=[seen for seen in whole.detections if seen.at == now],
                images=[] if second else whole.images,
                closed=second == WRITES_PER_EVENT,
            )
            writes["alerting" if alerts else "ordinary"].append(
                await stopwatch.measure(writer.record(update))
            )
        writes["final"].append(await stopwatch.measure(analyzer.analyze_batch(whole.batch.id, camera.id)))
    return writes


async def main() -> None:
    async with container_on("PostgreSQL", detector=weights()) as container:
        writes = await measure(container)
    medians = {
        kind: Write(*map(statistics.median, zip(*map(astuple, its), strict=True)))
        for kind, its in writes.items()
    }
    print(f"{'medians':10}{'whole ms':>10}{'held ms':>9}{'share':>7}{'round trips':>13}")
    for kind, each in medians.items():
        share = each.held_ms / each.whole_ms
        print(f"{kind:10}{each.whole_ms:10.1f}{each.held_ms:9.2f}{share:7.0%}{each.round_trips:13.0f}")
    open_ms = (
        ALERTING_SHARE * medians["alerting"].held_ms + (1 - ALERTING_SHARE) * medians["ordinary"].held_ms
    )
    event_ms = WRITES_PER_EVENT * open_ms + medians["final"].held_ms
    cameras = 1000 / event_ms / PEAK_EVENTS_PER_S
    print(f"\nAn event holds the lock for {event_ms:.0f} ms, so it is full at {cameras:,.0f} cameras")


if __name__ == "__main__":
    asyncio.run(main())
