"""The program of a worker process, which watches its share of the cameras and does nothing else."""

import asyncio
import gc
import logging
import os
import pickle
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from hearthwatch.coordination.cluster_state import WorkerStatus
from hearthwatch.domain.errors import StorageError
from hearthwatch.domain.states import Role
from hearthwatch.models.child_process import die_with_parent
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.health.monitor import SystemMonitor
from hearthwatch.runtime.health.overload import OverloadMonitor
from hearthwatch.runtime.processes.channel import Assignment, Channel, Poll, PollReply
from hearthwatch.runtime.processes.merged_metrics import worker_metrics
from hearthwatch.runtime.processes.remote_embedder import RemoteEmbedder
from hearthwatch.runtime.processes.sizing import CoreShare
from hearthwatch.runtime.workers.camera_supervisor import CameraSupervisor
from hearthwatch.runtime.workers.tasks import (
    LOG_FORMAT,
    MAX_THREADS,
    TRIM_EVERY_S,
    PeriodicWork,
    cancel_and_wait,
    limit_heap_waste,
    trim_heap,
)
from hearthwatch.threads import start_task

DATABASE_WAIT_S = 5


class WorkerService:
    """Runs the cameras' background loops, and answers the main process."""

    def __init__(self, container: Container, assignment: Assignment, channel: Channel) -> None:
        self._container, self._assignment, self._channel = container, assignment, channel
        container.embedder = self._embedder = RemoteEmbedder(channel)
        container.perception.use_watchdog()
        self._cameras = CameraSupervisor(container, assignment.name)
        self._share = CoreShare(container.perception.cores)
        self._load = OverloadMonitor(container.metrics)
        self._periodic = PeriodicWork(container.metrics)
        self._knows_setup = False

    async def run(self) -> None:
        """Watch until SIGTERM or the end of the main process, and then close the batches and segments."""
        container, ending = self._container, asyncio.Event()
        await self._cameras.load_or_probe_detector()
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, ending.set)
        gc.freeze()  # Or each full collection would stop every camera to walk through the libraries.
        serving = start_task(self._channel.serve(self._answer))
        serving.add_done_callback(lambda _: ending.set())
        schedule = [
            (1, self._publish_status),
            (1, self._share.apply),
            (5, container.address.refresh),
            (TRIM_EVERY_S, trim_heap),
            (1, container.dispatcher.run),  # An alarm need not wait for the main process to find it.
            (2, self._cameras.load_or_probe_detector),
            (3, SystemMonitor(container, self._report).check_detector_and_self_test),
            *self._cameras.schedule(),
        ]
        tasks = [start_task(self._periodic.repeat(seconds, work)) for seconds, work in schedule]
        await ending.wait()
        await cancel_and_wait(tasks)
        await self._cameras.stop()
        with suppress(StorageError):
            await container.cluster_state.deregister(self._assignment.name)

    async def _answer(self, poll: Poll) -> PollReply:
        self._share.cores = poll.cores
        self._embedder.scorer = poll.new_scorer or self._embedder.scorer
        watchdog = self._container.perception.watchdog
        return PollReply(
            self._report(),  # It comes first, because it brings some of the metrics up to date.
            worker_metrics(self._container.metrics.registry),
            is_busy=self._cameras.is_busy,
            needs_restart=bool(watchdog and watchdog.is_beyond_repair),
        )

    async def _publish_status(self) -> None:
        """Ask for a share of the cameras, but only once their alarms could be raised without the database."""
        if not self._knows_setup:
            with suppress(StorageError, TimeoutError):
                async with asyncio.timeout(DATABASE_WAIT_S):
                    await self._container.fallback.refresh()
                    await self._cameras.follow_database()
                self._knows_setup = True
        if self._knows_setup:
            await self._container.cluster_state.report(self._report())
        else:  # This frees the cameras that were reserved for it.
            await self._container.cluster_state.deregister(self._assignment.name)

    def _report(self) -> WorkerStatus:
        container = self._container
        problems = {
            "database": container.database.write_problem or self._cameras.write_problem,
            "background": self._periodic.problem,
            "media": self._cameras.media_problem,
            "recording": self._cameras.recording_problem,
            "overload": self._load.problem(container.perception.loaded),
        }
        return WorkerStatus(
            worker=self._assignment.name,
            parent=self._assignment.parent,
            roles=(Role.CAMERA,),
            cameras=self._cameras.statuses(),
            models={"detector": container.perception.status},
            problems={part: problem for part, problem in problems.items() if problem},
        )


async def _run(assignment: Assignment) -> None:
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(MAX_THREADS))
    channel = await Channel.open(socket.socket(fileno=assignment.socket_descriptor))
    # The container is not entered, because the main process has prepared the database and runs Valkey.
    container = Container(assignment.settings)
    await asyncio.to_thread(container.database.share_with_other_processes)
    await WorkerService(container, assignment, channel).run()
    await container.database.aclose()
    os._exit(0)  # A thread that is still inside the detector would abort Python's own shutdown.


if __name__ == "__main__":
    die_with_parent()
    limit_heap_waste()
    logging.basicConfig(format=LOG_FORMAT)
    # A process outside the terminal's foreground group could otherwise be stopped for logging to it.
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)
    asyncio.run(_run(pickle.load(sys.stdin.buffer)))
