"""One worker process, as the main process sees it: started, polled, and ended."""

import asyncio
import pickle
import signal
import socket
import sys
from contextlib import suppress

from hearthwatch.domain.errors import ModelError
from hearthwatch.domain.frames import Image
from hearthwatch.domain.looks import Embeddings
from hearthwatch.inspection.sentences import SentenceScorer
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.processes.channel import Assignment, Channel, Poll, PollReply
from hearthwatch.runtime.processes.merged_metrics import MergedMetrics
from hearthwatch.threads import start_task

PROGRAM = "hearthwatch.runtime.processes.worker_main"
START_S = (
    120  # A small and busy machine takes most of a minute to import the libraries and load the detector.
)
HANG_S = 10  # It may hold SQLite's write lock, for which the other processes wait 20 s.
STOP_S = 15  # Its cameras get 6 s and its segments 4 s, and systemd allows 30 s in all.


class WorkerProcess:
    """Runs a worker until it ends or hangs, and embeds its cameras' pictures."""

    def __init__(self, container: Container, metrics: MergedMetrics, name: str, parent: str) -> None:
        self._container, self._metrics, self.name, self._parent = container, metrics, name, parent
        self._channel: Channel | None = None
        self._polling: asyncio.Task[None] | None = None
        self._scorer: SentenceScorer | None = None
        self.cores = 1
        self.last_reply: PollReply | None = None

    async def run(self, stopping: asyncio.Event) -> str | None:
        """Return the cause once the process has gone, or None if it was stopped. Raises OSError."""
        ours, theirs = socket.socketpair()
        with ours, theirs:
            assignment = Assignment(self._container.worker_settings, self.name, self._parent, theirs.fileno())
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", PROGRAM),
                stdin=asyncio.subprocess.PIPE,
                pass_fds=[theirs.fileno()],
                process_group=0,  # Ctrl-C is for the main process, which stops its parts in order.
            )
            self._channel = await Channel.open(ours.dup())
        serving = start_task(self._channel.serve(self._embed))
        try:
            assert process.stdin
            process.stdin.write(pickle.dumps(assignment))
            process.stdin.close()
            if (cause := await self._watch(process, stopping)) is None:
                with suppress(ProcessLookupError, TimeoutError):
                    process.terminate()
                    await asyncio.wait_for(process.wait(), STOP_S)
            return cause
        finally:
            self._channel = None
            for task in filter(None, (serving, self._polling)):
                task.cancel()
            self._metrics.retire(self.name)
            self._container.cluster_state.own_workers.pop(self.name, None)
            with suppress(ProcessLookupError):
                process.kill()
            await process.wait()

    def poll(self) -> asyncio.Task[None] | None:
        """Ask a running worker for its metrics, unless a request is under way, and return that request."""
        if self._channel and (self._polling is None or self._polling.done()):
            self._polling = start_task(self._poll(self._channel))
        return self._polling

    async def _poll(self, channel: Channel) -> None:
        known, self._scorer = self._scorer, self._container.embedder.scorer
        reply: PollReply = await channel.ask(
            Poll(self.cores, None if self._scorer is known else self._scorer)
        )
        self._metrics.update(self.name, reply.metrics)
        self._container.cluster_state.own_workers[self.name] = reply.status
        self.last_reply = reply

    async def _watch(self, process: asyncio.subprocess.Process, stopping: asyncio.Event) -> str | None:
        # Turns are counted, and not the clock, so that a pause of this process is not blamed on the worker.
        silent_turns = 0
        while True:
            before = self.last_reply
            self.poll()
            with suppress(TimeoutError):
                await asyncio.wait_for(stopping.wait(), 1)
            silent_turns = silent_turns + 1 if self.last_reply is before else 0
            if stopping.is_set():
                return None
            if process.returncode is not None:
                return _describe_exit(process.returncode)
            if silent_turns >= (HANG_S if self.last_reply else START_S):
                return f"it did not answer for {silent_turns} s"
            if self.last_reply and self.last_reply.needs_restart:
                return "its detector hangs"

    async def _embed(self, bgr: Image) -> Embeddings | str:
        try:
            return await asyncio.wrap_future(self._container.embedder.submit(bgr))
        except ModelError as error:
            return str(error)


def _describe_exit(code: int) -> str:
    if code == -signal.SIGKILL:
        return "it was killed, perhaps for want of memory"
    return f"it ended with signal {-code}" if code < 0 else f"it ended with status {code}"
