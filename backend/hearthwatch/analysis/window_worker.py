"""Has windows inspected while their batches are still open, so that an alarm does not wait for the close."""

from datetime import UTC, datetime, timedelta

from hearthwatch.analysis.analyzer import AnalyzerDependencies
from hearthwatch.analysis.inputs import load_input
from hearthwatch.analysis.provisional import ProvisionalScorer
from hearthwatch.domain.batches import BatchState
from hearthwatch.domain.errors import NotFoundError
from hearthwatch.domain.text import counted, duration
from hearthwatch.store.db.database import acquire_write_lock
from hearthwatch.store.repositories import batches, windows

CATCH_UP_FOR = timedelta(hours=1)  # An older window keeps its event's note that it was not looked at.
BEHIND_AFTER = timedelta(minutes=3)  # One busy visit takes a small machine a minute or two to work off.


class WindowWorker:
    """Inspects open batches' windows first, and then those that an outage or overload left unanswered."""

    def __init__(self, deps: AnalyzerDependencies, name: str) -> None:
        self._deps, self._name = deps, name
        self._given_up_until: datetime | None = None
        self.problem: str | None = None
        """How far the vision model is behind, if that is too far for its answers to raise a timely alarm."""

    async def measure_backlog(self) -> None:
        """Count the windows that wait, and those that have waited too long and are given up."""
        metrics, now = self._deps.metrics, datetime.now(UTC)
        waiting, oldest, given_up, limit = 0, None, 0, now - CATCH_UP_FOR
        if self._deps.windows.model():
            async with self._deps.database.read() as session:
                waiting, oldest = await windows.count_unanswered(session, limit, now)
                given_up, _ = await windows.count_unanswered(session, self._given_up_until or limit, limit)
        self._given_up_until, waited = limit, now - (oldest or now)
        metrics.windows_waiting.set(waiting)
        metrics.window_age.set(waited.total_seconds())
        metrics.windows_dropped.inc(given_up)
        self.problem = None
        if waited > BEHIND_AFTER:
            self.problem = (
                f"The vision model is {duration(waited.total_seconds())} behind, with a backlog of "
                f"{counted(waiting, 'picture')}. A fight or a theft may be noticed late, and a picture "
                "that has waited an hour is not looked at"
            )

    async def catch_up(self) -> None:
        """Work until no window waits."""
        while await self.step():
            pass

    async def step(self) -> bool:
        """Inspect one window, and have its event scored again. Return False if there was none."""
        deps = self._deps
        if deps.windows.model() is None or deps.windows.outage:
            return False
        async with deps.database.read() as session:
            pending = await windows.pending_windows(session, since=datetime.now(UTC) - CATCH_UP_FOR, limit=10)
        for window in pending:
            if await deps.cluster_state.acquire_lease(f"window:{window.batch_id}", self._name):
                try:
                    return await self._inspect(window)
                except NotFoundError:
                    return True  # The owner has deleted the event.
        return False

    async def _inspect(self, window: windows.PendingWindow) -> bool:
        deps, batch_id = self._deps, window.batch_id
        inputs = await load_input(deps.database, batch_id, window.camera_id, (), deps.off)
        item = next((each for each in inputs.media if each.name == window.picture), None)
        if item is None:
            return True  # Retention has just removed it.
        is_open = inputs.stored.state is BatchState.OPEN
        priority = inputs.event.risk_score if inputs.event and is_open else 0
        with deps.router.pause_background_trials():
            result = await deps.windows.inspect(inputs.scene(), item, priority=priority)
        if not result.answers:
            return result.is_settled
        async with deps.database.write() as session:
            await acquire_write_lock(session)
            stored = await batches.find_batch(session, batch_id)
            if stored and stored.state is BatchState.OPEN:
                # Writing the batch's row keeps its camera from scoring it at the same moment.
                if await batches.compare_and_set_state(session, stored, BatchState.OPEN):
                    detections = await batches.load_detections(session, batch_id)
                    scorer = ProvisionalScorer(deps.off, deps.alerts)
                    await scorer.score(session, stored.batch, list(detections.values()))
            elif stored and stored.state is not BatchState.CLOSED:
                await batches.compare_and_set_state(session, stored, BatchState.CLOSED)
        return True
