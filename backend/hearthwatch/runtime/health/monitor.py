"""Watches Hearthwatch itself, and passes on what it finds: to the phone, the watch log and the heartbeat."""

from collections.abc import Callable
from datetime import timedelta

from hearthwatch.alerts.system_notices import notify
from hearthwatch.coordination.cluster_state import WorkerStatus
from hearthwatch.domain.errors import StorageError
from hearthwatch.domain.states import ModelState, Role
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.health.checks import all_reports, check_health
from hearthwatch.runtime.health.faults import URGENT, FaultAlerts
from hearthwatch.runtime.health.gaps import LEASE, GapRecorder
from hearthwatch.runtime.health.heartbeat import Heartbeat
from hearthwatch.store.repositories.preferences import SELF_TEST

RESTART_NOTICE_EVERY = timedelta(hours=1)


class SystemMonitor:
    """The checks of one process. Each method is meant to be called again and again."""

    def __init__(self, container: Container, report: Callable[[], WorkerStatus]) -> None:
        self._container, self._report = container, report
        self._alerts = FaultAlerts(container.database, container.address.url)
        self._gaps = GapRecorder(container.database)
        self.heartbeat = Heartbeat(container.settings, container.database)
        self._faults: dict[str, str] = {}
        self._self_test_problem: str | None = None
        self._detector_failures = 0
        self._keeps_log: bool | None = None

    @property
    def database_problem(self) -> str | None:
        """Why the watch log, which is written every few seconds, cannot be."""
        return self._gaps.problem

    async def check_urgent(self) -> None:
        reports, redis_problem = await all_reports(self._container, self._report())
        faults = {part: why for report in reports for part, why in report.problems.items() if part in URGENT}
        detectors = (report.models.get("detector") for report in reports if Role.CAMERA in report.roles)
        if down := next((each for each in detectors if each and each.state is ModelState.DOWN), None):
            faults["detector"] = f"The detector does not work: {down.problem}. No alarm can be raised."
        elif self._self_test_problem:
            faults["self-test"] = f"{self._self_test_problem}. An intruder may raise no alarm."
        self._faults = faults
        await self._alerts.check_urgent(faults, complete=redis_problem is None)

    async def check_lasting(self) -> None:
        await self._alerts.check_lasting((await check_health(self._container, self._report())).problems)

    async def check_detector_and_self_test(self) -> None:
        """Read the self-test's result, and tell of a failure that a restart of the detector has mended."""
        database, watchdog = self._container.database, self._container.perception.watchdog
        async with database.read() as session:
            result = (await SELF_TEST.load(session)).last
        self._self_test_problem = result.problem if result else None
        if watchdog is None or watchdog.failures == self._detector_failures:
            return
        if self._alerts.has_told("detector"):
            self._detector_failures = watchdog.failures
        elif not watchdog.problem:
            body = f"It failed ({watchdog.last_error}), and now works again as {watchdog.name}."
            async with database.write() as session:
                await notify(
                    session, "detector", "The detector was restarted", body, again_after=RESTART_NOTICE_EVERY
                )
            self._detector_failures = watchdog.failures

    async def record_gaps(self) -> None:
        own = self._report()
        try:
            self._keeps_log = await self._container.cluster_state.acquire_lease(LEASE, own.worker)
        except StorageError:  # Without Redis, only a process that has every role knows of every camera.
            self._keeps_log = set(own.roles) == set(Role)
        if self._keeps_log:
            await self._gaps.check((await all_reports(self._container, own))[0])
        else:
            self._gaps.forget()

    async def send_heartbeat(self) -> None:
        if self._keeps_log:
            await self.heartbeat.beat(self._why_unwatched)

    def _why_unwatched(self) -> str | None:
        if part := next(iter(self._faults), None):
            return URGENT[part].title
        return None if self._gaps.is_house_watched else "Not every camera is being watched"
