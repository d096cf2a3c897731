"""The embedded yes/no model, as the main process sees it."""

import asyncio
import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from hearthwatch.domain.errors import ModelRefusedError, ModelUnavailableError
from hearthwatch.llm.sanitise import without_control_tokens
from hearthwatch.llm.yes_no import YesNoAnswers
from hearthwatch.models import child_process
from hearthwatch.models.smolvlm import worker

TIMEOUT_S = 600  # For loading or for one picture. At low priority on a busy machine, either can take minutes.
RESTART_BACKOFF_S = 30  # After the second failure in a row, so that a broken model does not load for ever.

log = logging.getLogger(__name__)


class EmbeddedYesNo:
    """Runs SmolVLM2 in a child process of low priority, one picture at a time.

    The process starts when it is first needed, and again after it has died.
    """

    def __init__(self, name: str, folder: Path, *, log_file: Path, threads: int | None = None) -> None:
        self.name = name
        self._arguments = str(folder), str(threads or child_process.spare_cores())
        self._log_file = log_file
        self._process: asyncio.subprocess.Process | None = None
        self._lock = asyncio.Lock()
        self._is_loaded = self._owes_reply = False
        self._failures, self._failure, self._retry_at = 0, "", 0.0

    @property
    def pid(self) -> int | None:
        """The child's process id, while it runs."""
        return self._process.pid if self._process and self._process.returncode is None else None

    async def ask(self, jpeg: bytes, questions: Sequence[str]) -> YesNoAnswers:
        """Answer all questions in one pass. More questions about the same bytes do not encode them again."""
        query = worker.Query(jpeg=jpeg, questions=tuple(map(without_control_tokens, questions)))
        async with self._lock:
            process = await self._idle_process()
            started = time.monotonic()
            assert process.stdin
            process.stdin.write(query.model_dump_json().encode() + b"\n")
            self._owes_reply = True
            reply = await self._read_reply(process)
            self._failures = 0
        if reply.refusal:
            raise ModelRefusedError(f"{self.name} cannot answer: {reply.refusal}")
        return YesNoAnswers(self.name, reply.log_odds, True, time.monotonic() - started)

    async def ready(self) -> None:
        """Start the process if need be, and wait until the model has loaded. Raises ModelUnavailableError."""
        if not (self.pid and self._is_loaded):
            async with self._lock:
                await self._idle_process()

    async def aclose(self) -> None:
        """End the process."""
        if process := self._process:
            self._process = None
            with suppress(
                RuntimeError
            ):  # A question that is under way is reading the pipe, and sees it close.
                await child_process.kill(process)

    async def _idle_process(self) -> asyncio.subprocess.Process:
        if self._process is None or self._process.returncode is not None:
            if time.monotonic() < self._retry_at:
                raise ModelUnavailableError(self._failure)
            await self.aclose()
            try:
                self._process = await child_process.spawn(
                    worker.__name__, *self._arguments, log_file=self._log_file, replies=True
                )
            except OSError as error:
                raise ModelUnavailableError(f"{self.name} cannot be started: {error.strerror}") from None
            self._is_loaded, self._owes_reply = False, True
        process = self._process
        if self._owes_reply:  # It is loading, or is answering a caller that has been cancelled.
            await self._read_reply(process)
            self._is_loaded = True
        return process

    async def _read_reply(self, process: asyncio.subprocess.Process) -> worker.Reply:
        assert process.stdout
        try:
            async with asyncio.timeout(TIMEOUT_S):
                if line := await process.stdout.readline():
                    reply = worker.Reply.model_validate_json(line)
                    self._owes_reply = False
                    return reply
                code = await process.wait()
            cause = await asyncio.to_thread(child_process.cause_of_exit, code, self._log_file)
        except TimeoutError:
            cause = f"it did not answer within {TIMEOUT_S} s"
        except ValueError:
            cause = "its answer cannot be read"
        await self.aclose()
        self._failures += 1
        self._failure = f"{self.name} has stopped: {cause} (see {self._log_file})"
        self._retry_at = time.monotonic() + (RESTART_BACKOFF_S if self._failures > 1 else 0)
        log.warning("%s", self._failure)
        raise ModelUnavailableError(self._failure)
