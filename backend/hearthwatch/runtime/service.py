"""One running process: the background work of the roles that it was given."""

import asyncio
import os
import secrets
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from datetime import UTC, datetime
from functools import partial
from typing import Any

from hearthwatch.alerts.camera_offline import OfflineMonitor
from hearthwatch.alerts.home_assistant.bridge import HomeStateSource
from hearthwatch.alerts.recap import send_recap_when_due
from hearthwatch.alerts.replies.ntfy_listener import NtfyReplyListener
from hearthwatch.analysis.analyzer import BatchAnalyzer
from hearthwatch.analysis.exam.examiner import Examiner
from hearthwatch.analysis.search.backfill import PictureBackfill
from hearthwatch.analysis.window_worker import WindowWorker
from hearthwatch.analysis.worker import AnalysisWorker
from hearthwatch.coordination.cluster_state import WorkerStatus
from hearthwatch.domain.batches import BatchState
from hearthwatch.domain.errors import SettingsError, StorageError
from hearthwatch.domain.health import Health
from hearthwatch.domain.risk import Level
from hearthwatch.domain.states import ModelState, Role
from hearthwatch.metrics import start_at_zero
from hearthwatch.recording.indexer import INDEX_EVERY_S
from hearthwatch.runtime.backups import Backups
from hearthwatch.runtime.config.settings import Settings
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.daily_backup import DailyBackup
from hearthwatch.runtime.experiments import create_trial_runner, is_model_free
from hearthwatch.runtime.health import gaps
from hearthwatch.runtime.health.checks import all_reports, check_health, vision_notes
from hearthwatch.runtime.health.monitor import SystemMonitor
from hearthwatch.runtime.health.overload import OverloadMonitor
from hearthwatch.runtime.health.self_test import SelfTest
from hearthwatch.runtime.processes.pool import ProcessPool
from hearthwatch.runtime.repair import repair_if_damaged
from hearthwatch.runtime.storage_factory import lock_data_folder
from hearthwatch.runtime.workers.broker_inputs import BrokerInputSupervisor
from hearthwatch.runtime.workers.camera_supervisor import CameraSupervisor
from hearthwatch.runtime.workers.frigate import SYNC_EVERY_S, FrigateSync
from hearthwatch.runtime.workers.home_assistant import HomeAssistantSupervisor
from hearthwatch.runtime.workers.recording import RecordingUpkeep
from hearthwatch.runtime.workers.retention import RetentionWorker
from hearthwatch.runtime.workers.tasks import TRIM_EVERY_S, PeriodicWork, cancel_and_wait, trim_heap
from hearthwatch.store.maintenance.reindex import reindex
from hearthwatch.store.repositories.batches import backlog
from hearthwatch.store.repositories.cameras import camera_names
from hearthwatch.store.repositories.outbox import count_waiting
from hearthwatch.threads import start_task


class Service:
    """Runs the background loops of one process's roles."""

    def __init__(self, container: Container, roles: Collection[Role]) -> None:
        self.container, self.roles = container, roles
        self.name = f"{socket.gethostname()}-{os.getpid()}-{secrets.token_hex(2)}"
        self.ending = asyncio.Event()
        """Set first thing at shutdown, so that endless replies can end."""
        dependencies = container.analyzer_dependencies()
        self.analyzer = BatchAnalyzer(dependencies)
        self._worker = AnalysisWorker(self.analyzer, dependencies, self.name)
        self._windows = WindowWorker(dependencies, self.name)
        self._examiner = Examiner(
            container.models.language, container.router, partial(is_model_free, container)
        )
        self.processes = ProcessPool(container, self.name)
        self._cameras = CameraSupervisor(container, self.name, self.processes.resize)
        self._outages = OfflineMonitor(container.database)
        home = HomeStateSource(
            container.database,
            container.media,
            self.health,
            container.address.url,
            container.household,
            container.replies,
        )
        self._home_assistant = HomeAssistantSupervisor(container, self.name, home)
        self._replies = NtfyReplyListener(container.database, container.replies)
        self._broker_inputs = BrokerInputSupervisor(container, self.name)
        self.backups = Backups(container)
        self._frigate = FrigateSync(container, self.name)
        self._load = OverloadMonitor(container.metrics)
        self.monitor = SystemMonitor(container, self.report)
        self._recording = RecordingUpkeep(container)
        self._backfill = PictureBackfill(container.database, container.media, container.image)
        self._daily_backup = DailyBackup(container)
        self._periodic = PeriodicWork(container.metrics)
        self._vision_notes: dict[str, str] = {}
        container.perception.use_watchdog()
        self._tasks: list[asyncio.Task[Any]] = []

    async def start(self, say: Callable[[str], None]) -> None:
        models = self.container.models
        self._every(1, self._publish_status)
        self._every(5, self.container.address.refresh)
        self._every(TRIM_EVERY_S, trim_heap)
        # These run in every role, so that alerts go out for as long as any process lives.
        self._every(1, self.container.dispatcher.run)
        self._every(1, self._replies.run)
        self._every(3, self._watch_for_outages)
        self._every(3, self._home_assistant.reconcile)
        self._every(3, self._broker_inputs.reconcile)
        self._every(1, self.monitor.check_urgent)
        self._every(30, self.monitor.check_lasting)
        self._every(3, self.monitor.check_detector_and_self_test)
        self._every(gaps.CHECK_EVERY_S, self.monitor.record_gaps)
        self._every(2, self.monitor.send_heartbeat)
        if Role.CAMERA in self.roles or Role.ANALYZER in self.roles:
            self._every(2, self._cameras.load_or_probe_detector)
        if Role.CAMERA in self.roles:
            self._every(5, self.container.refresh_image_model)
            self._every(2, SelfTest(self.container).run_if_due)
            for seconds, work in self._cameras.schedule():
                self._every(seconds, work)
            self._every(1, self.processes.own_share.apply)
            self._every(INDEX_EVERY_S, self._recording.copier.catch_up)
            self._every(5, self._recording.check)
            self._every(10, self._recording.clean)
            self._every(10, self._embed_old_pictures)
            self._spawn(models.download_image_model(say))
        if Role.ANALYZER in self.roles:
            await models.start_embedded(download_llama=False)
            self._spawn(models.download_missing(say))
            self._every(1, self._worker.run)
            self._every(3, self._worker.recover)
            self._every(0.5, self._windows.catch_up)
            self._every(2, create_trial_runner(self.container, self.name).catch_up)
            self._every(5, self._examiner.catch_up)
            self._every(5, self._measure_backlog)
            self._every(5, self._windows.measure_backlog)
            self._every(20, self._daily_backup.make_if_due)
            self._every(2, RetentionWorker(self.container).tick)
            self._every(5, partial(reindex, self.container.database))
            self._every(30, partial(send_recap_when_due, self.container.database))
            self._every(SYNC_EVERY_S, self._frigate.sync)
            self._spawn(self._warm_up())
        if Role.ANALYZER in self.roles or Role.API in self.roles:
            self._every(15, self._check_models)

    async def stop(self) -> None:
        self.ending.set()
        await cancel_and_wait(self._tasks)
        await self._broker_inputs.stop()
        cameras = (self._cameras.stop(), self.processes.stop()) if Role.CAMERA in self.roles else ()
        await asyncio.gather(*cameras, self._home_assistant.stop(), self._frigate.stop())
        with suppress(StorageError):
            await self.container.cluster_state.release(gaps.LEASE, self.name)
            await self.container.cluster_state.deregister(self.name)

    @property
    def needs_restart(self) -> bool:
        """Whether there is a fault that only a new process can mend."""
        watchdog = self.container.perception.watchdog
        return bool(self._daily_backup.damage or (watchdog and watchdog.is_beyond_repair))

    async def health(self) -> Health:
        return await check_health(self.container, self.report())

    def report(self) -> WorkerStatus:
        container = self.container
        models = {"detector": container.perception.status} if self.roles != {Role.API} else {}
        problems = {
            "database": container.database.write_problem
            or self._cameras.write_problem
            or self.monitor.database_problem,
            "damage": self._daily_backup.damage,
            "backup": self._daily_backup.problem,
            "background": self._periodic.problem,
            "vision": self._windows.problem,
            "media": self._cameras.media_problem or self._recording.copier.problem,
            "recording": self._recording.problem or self._cameras.recording_problem,
            "overload": self._load.problem(container.perception.loaded),
            "processes": self.processes.problem,
            "mqtt": self._home_assistant.problem,
            "replies": self._replies.problem,
            "frigate": self._frigate.problem,
        }
        if Role.ANALYZER in self.roles:
            models |= container.models.statuses
            models["language"] = models["language"].model_copy(update={"exam": self._examiner.marks})
        if Role.CAMERA in self.roles:
            image = container.image.status
            models["image"] = container.models.absence("image") if image.state is ModelState.ABSENT else image
            problems["sentences"] = container.image.sentence_problem
        for job, status in models.items():
            for state in ModelState:
                container.metrics.model_state.labels(job, state).set(state is status.state)
        return WorkerStatus(
            worker=self.name,
            roles=tuple(self.roles),
            cameras=self._cameras.statuses(),
            models=models,
            problems={part: problem for part, problem in problems.items() if problem},
            missing=container.perception.missing_parts | self._vision_notes
            if Role.ANALYZER in self.roles
            else {},
        )

    def _every(self, seconds: float, work: Callable[[], Awaitable[object]]) -> None:
        self._spawn(self._periodic.repeat(seconds, work))

    def _spawn(self, work: Coroutine[Any, Any, object]) -> None:
        self._tasks.append(start_task(work))

    async def _publish_status(self) -> None:
        await self.container.cluster_state.report(self.report())

    async def _watch_for_outages(self) -> None:
        reports, redis_problem = await all_reports(self.container, self.report())
        statuses = {camera_id: status for report in reports for camera_id, status in report.cameras.items()}
        await self._outages.check(statuses, complete=redis_problem is None)

    async def _embed_old_pictures(self) -> None:
        container = self.container
        if container.image.scorer and await container.cluster_state.acquire_lease("backfill", self.name):
            await self._backfill.work(
                lambda: (
                    container.perception.cores.waiting > 0 or self._cameras.is_busy or self.processes.is_busy
                )
            )

    async def _check_models(self) -> None:
        await self.container.models.check()
        self._vision_notes = await vision_notes(self.container)

    async def _warm_up(self) -> None:
        """Warm the language model up once, as soon as there is one."""
        while True:
            with suppress(StorageError):
                if await self.analyzer.warmup():
                    break
            await asyncio.sleep(5)
        await self.container.models.check()

    async def _measure_backlog(self) -> None:
        metrics = self.container.metrics
        async with self.container.database.read() as session:
            waiting, names = await backlog(session), await camera_names(session)
            metrics.deliveries_waiting.set(await count_waiting(session))
        start_at_zero(metrics.events, names.values(), Level)
        for state in BatchState:
            if state is not BatchState.DONE:
                metrics.batches.labels(state).set(waiting[state][0] if state in waiting else 0)
        now = datetime.now(UTC)
        metrics.queue_age.set((now - waiting.get(BatchState.CLOSED, (0, now))[1]).total_seconds())


@asynccontextmanager
async def run_service(
    settings: Settings, roles: Collection[Role], say: Callable[[str], None]
) -> AsyncIterator[Service]:
    """Start the roles, by default all, and stop them at the end of the block."""
    roles = set(roles or Role)
    if roles != set(Role) and not settings.redis_url:
        raise SettingsError("Roles in separate processes find each other through Redis: set REDIS_URL")
    async with AsyncExitStack() as stack:
        if not settings.redis_url:
            stack.callback(lock_data_folder(settings).release)
            await repair_if_damaged(settings, say)
        service = Service(await stack.enter_async_context(Container(settings)), roles)
        stack.push_async_callback(service.stop)
        await service.start(say)
        yield service
