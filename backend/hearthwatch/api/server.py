"""Listens, and runs the service until it is told to end."""

import asyncio
import gc
import signal
import socket
from collections.abc import Awaitable, Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import uvicorn

from hearthwatch.api.app import create_app
from hearthwatch.domain.errors import SettingsError
from hearthwatch.domain.states import Role
from hearthwatch.runtime.config.settings import Settings
from hearthwatch.runtime.service import Service, run_service
from hearthwatch.runtime.systemd import ServiceManager
from hearthwatch.runtime.workers.tasks import MAX_THREADS

REQUESTS_TIMEOUT_S = 2


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Leave signals to `serve`, because cameras still store batches after the last request."""
        yield


async def serve(
    settings: Settings,
    roles: Collection[Role],
    say: Callable[[str], None],
    on_ready: Callable[[Service], Awaitable[None]],
) -> None:
    """Run the service and its HTTP server until a signal arrives, then shut both down in order."""
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(MAX_THREADS))
    ending = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, ending.set)
    with listen(settings) as (listener, with_port):
        async with run_service(with_port, roles, say) as service:
            server = http_server(service)
            serving = asyncio.create_task(server.serve([listener]))
            serving.add_done_callback(lambda _: ending.set())
            systemd = ServiceManager()
            try:
                await on_ready(service)
                systemd.notify("READY=1")
                gc.freeze()  # Or each full collection would stop every camera to walk through the libraries.
                await _answer_watchdog_until(ending, service, systemd)
            finally:
                systemd.notify("STOPPING=1")
                service.ending.set()
                server.should_exit = True
                await serving


async def _answer_watchdog_until(ending: asyncio.Event, service: Service, systemd: ServiceManager) -> None:
    """Wait for the end. If the event loop hangs or a fault needs a new process, systemd starts one."""
    while not ending.is_set():
        if not service.needs_restart:
            systemd.notify("WATCHDOG=1")
        with suppress(TimeoutError):
            await asyncio.wait_for(ending.wait(), systemd.watchdog_s / 4 or None)


def http_server(service: Service) -> uvicorn.Server:
    config = uvicorn.Config(
        create_app(service),
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=REQUESTS_TIMEOUT_S,
    )
    return _Server(config)


@contextmanager
def listen(settings: Settings) -> Iterator[tuple[socket.socket, Settings]]:
    """Open the listening socket. Yield it with the settings, updated to the port that was taken."""
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (")[0]
        raise SettingsError(
            f"Cannot listen on {settings.host}:{settings.port}: {cause}. Try --port"
        ) from None
    with listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        yield listener, settings.model_copy(update={"port": listener.getsockname()[1]})
