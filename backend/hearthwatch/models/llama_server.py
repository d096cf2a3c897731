"""A real llama.cpp server as a child process: on loopback, behind a random key, restarted if it dies."""

import asyncio
import logging
import secrets
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import httpx

from hearthwatch.domain.errors import ModelMissingError, ModelUnavailableError
from hearthwatch.models import child_process, llama_subprocess
from hearthwatch.models.llama_program import LlamaProgram, find_llama
from hearthwatch.threads import start_task

CONTEXT_TOKENS = 8192  # The risk prompt with a busy briefing, or a dozen pictures.
TIMEOUT_S = 600  # For an answer. On a few cores, reading one event's pictures takes minutes.
FIRST_BACKOFF_S = 1.0
MAX_BACKOFF_S = 120.0

log = logging.getLogger(__name__)


class LlamaServer:
    """Runs one model in llama.cpp, at `url`, from `start` until `stop`."""

    def __init__(
        self,
        model: Path,
        projector: Path | None = None,
        *,
        log_file: Path,
        context_tokens: int = CONTEXT_TOKENS,
        threads: int | None = None,
        niceness: int = child_process.NICENESS,
        find_program: Callable[[threading.Event], LlamaProgram] = lambda _: find_llama(),
    ) -> None:
        """`find_program` may block for a download, which it is to give up once its event is set."""
        self._find_program = find_program
        self.api_key = secrets.token_urlsafe(32)
        self._config = llama_subprocess.LaunchConfig(
            model=model,
            projector=projector,
            port=_free_port(),
            api_key=self.api_key,
            context_tokens=context_tokens,
            threads=threads or child_process.spare_cores(),
            niceness=niceness,
        )
        self.url = f"http://127.0.0.1:{self._config.port}"
        self.context_tokens, self.restarts = context_tokens, 0
        self._log_file = log_file
        self._process: asyncio.subprocess.Process | None = None
        self._supervisor: asyncio.Task[None] | None = None

    @property
    def pid(self) -> int | None:
        """The child's process id, while it runs."""
        return self._process.pid if self._process and self._process.returncode is None else None

    async def start(self) -> None:
        """Spawn the process, which answers 503 until its model has loaded. Raises ModelMissingError."""
        for file in (self._config.model, self._config.projector):
            if file and not file.is_file():
                raise ModelMissingError(f"{file} is missing: see `hearthwatch models list`")
        if self._supervisor is None:
            cancel = threading.Event()
            try:
                program = await asyncio.to_thread(self._find_program, cancel)
            finally:
                cancel.set()
            if program.problem:
                raise ModelMissingError(program.problem)
            self._config.program, self._config.wheel_folder = program.path, program.wheel_folder
            self._supervisor = start_task(self._supervise(await self._spawn()))

    async def ready(self, timeout_s: float = 600) -> None:
        """Wait until the model has loaded. Raises ModelUnavailableError if the process dies first."""
        deadline = time.monotonic() + timeout_s
        async with httpx.AsyncClient(trust_env=False) as http:
            while time.monotonic() < deadline:
                if self.pid is None:
                    raise ModelUnavailableError(await asyncio.to_thread(self._why_it_ended))
                with suppress(httpx.HTTPError):
                    if (await http.get(f"{self.url}/health")).is_success:
                        return
                await asyncio.sleep(0.2)
        raise ModelUnavailableError(f"llama.cpp has not loaded its model after {timeout_s:.0f} s")

    async def stop(self) -> None:
        """End the process. It can be started again."""
        if self._supervisor:
            self._supervisor.cancel()
            await asyncio.wait([self._supervisor])
            self._supervisor = None
        if self._process:
            await child_process.kill(self._process)
            self._process = None

    async def _spawn(self) -> asyncio.subprocess.Process:
        self._process = await child_process.spawn(
            llama_subprocess.__name__, log_file=self._log_file, replies=False
        )
        assert self._process.stdin
        self._process.stdin.write(self._config.model_dump_json().encode() + b"\n")
        return self._process

    async def _supervise(self, process: asyncio.subprocess.Process) -> None:
        backoff_s = FIRST_BACKOFF_S
        while True:
            started = time.monotonic()
            await process.wait()
            if time.monotonic() - started > 5 * MAX_BACKOFF_S:
                backoff_s = FIRST_BACKOFF_S
            log.warning("%s. Next start in %.0f s", await asyncio.to_thread(self._why_it_ended), backoff_s)
            await asyncio.sleep(backoff_s)
            backoff_s = min(2 * backoff_s, MAX_BACKOFF_S)
            try:
                process = await self._spawn()
                self.restarts += 1
            except OSError as error:
                log.warning("llama.cpp cannot be started: %s", error.strerror)

    def _why_it_ended(self) -> str:
        cause = child_process.cause_of_exit(
            self._process.returncode if self._process else None, self._log_file
        )
        return f"llama.cpp is not running {self._config.model.name}: {cause} (see {self._log_file})"


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])
