"""The real product for tests: its parts, a service in this process, or `hearthwatch serve` as a child."""

import asyncio
import inspect
import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import httpx
import pytest

from hearthwatch.api.server import http_server, listen
from hearthwatch.models.catalogue import (
    TEXT_MODEL,
    ModelCache,
    default_folder,
    ensure_detector,
    ensure_sample,
)
from hearthwatch.runtime.config.loader import load_settings
from hearthwatch.runtime.config.settings import env_var_name
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.service import Service, run_service
from tests.support.shared import FOOTAGE, SHARED, YOLO

TOKEN = "a-token-for-tests"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
HEARTHWATCH = (sys.executable, "-m", "hearthwatch")


@cache
def detector_path():
    """The shared weights, or else what a user would get."""
    return YOLO if SHARED.is_dir() else ensure_detector(ModelCache(default_folder()), gpu=False, say=print)


@cache
def sample_video():
    """People on a campus road: 80 s at 768×576."""
    return FOOTAGE / "pets09.avi" if SHARED.is_dir() else ensure_sample(ModelCache(default_folder()))


def text_models():
    return ModelCache(default_folder()).pull(TEXT_MODEL)


def _usual_settings():
    """Also outside pytest, nothing is downloaded."""
    return {"token": TOKEN, "threads": 1, "detector": detector_path(), "embedded_models": "none"}


def settings_for(**changes):
    return load_settings(**_usual_settings() | {"port": 0} | changes)


async def eventually(look, timeout_s=90, every_s=0.1):
    """Waits until `look`, a plain or an async function, gives something true, and returns that."""
    deadline = time.monotonic() + timeout_s
    while True:
        found = look()
        if found := await found if inspect.isawaitable(found) else found:
            return found
        assert time.monotonic() < deadline, f"{look} did not come true in {timeout_s} s"
        await asyncio.sleep(every_s)


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    """Runs a test on both databases. None stands for the embedded SQLite."""
    return request.getfixturevalue("postgres")() if request.param == "postgresql" else None


@pytest.fixture
async def container():
    """SQLite, Valkey and a media folder, with no role at work."""
    async with Container(settings_for()) as container:
        yield container


@pytest.fixture
async def container_on_both(database_url):
    async with Container(settings_for(database_url=database_url)) as container:
        yield container


@dataclass
class Running:
    service: Service
    http: httpx.AsyncClient
    """Sends the token."""
    url: str

    @property
    def container(self):
        return self.service.container

    async def get(self, path, **query):
        return (await self.http.get(path, params=query)).raise_for_status().json()

    async def send(self, method, path, body=None):
        reply = await self.http.request(method, path, json=body)
        assert reply.is_success, reply.text
        return reply.json() if reply.content else None

    async def events(self, **query):
        return (await self.get("/api/events", **query))["items"]


@asynccontextmanager
async def running(roles=(), **changes):
    """The whole service in this event loop, on a real socket."""
    with listen(settings_for(**changes)) as (listener, settings):
        async with (
            run_service(settings, roles, print) as service,
            httpx.AsyncClient(
                base_url=settings.local_url, headers=BEARER, timeout=60, trust_env=False
            ) as http,
        ):
            server = http_server(service)
            serving = asyncio.create_task(server.serve([listener]))
            try:
                yield Running(service, http, settings.local_url)
            finally:
                service.ending.set()
                server.should_exit = True
                await serving


@pytest.fixture
async def product():
    async with running() as product:
        yield product


def environment(**changes):
    settings = _usual_settings() | changes
    return os.environ | {
        env_var_name(name): str(value) for name, value in settings.items() if value is not None
    }


def run_command(*arguments, **changes):
    command = [*HEARTHWATCH, *map(str, arguments)]
    return subprocess.run(command, env=environment(**changes), capture_output=True, text=True, timeout=900)


@dataclass
class Served:
    process: subprocess.Popen
    url: str
    link: str
    http: httpx.Client
    log_file: Path

    def get(self, path, **query):
        return self.http.get(path, params=query).raise_for_status().json()

    def send(self, method, path, body=None):
        reply = self.http.request(method, path, json=body)
        assert reply.is_success, reply.text
        return reply.json() if reply.content else None

    def events(self, **query):
        return self.get("/api/events", **query)["items"]


@contextmanager
def served(*arguments, under=(), **changes):
    """`hearthwatch serve` as a process of its own, on a free port. `under` is a command that runs it."""
    command = [*map(str, under), *HEARTHWATCH, "serve", "--port", "0", *map(str, arguments)]
    with tempfile.NamedTemporaryFile("w+") as log:
        process = subprocess.Popen(command, env=environment(**changes), stdout=log, stderr=log)
        try:
            log_file, deadline = Path(log.name), time.monotonic() + 120
            while not (ready := re.search(r"running\..*?((http://[^/]+)\S*)\n", log_file.read_text())):
                assert process.poll() is None, log_file.read_text()
                assert time.monotonic() < deadline, log_file.read_text()
                time.sleep(0.05)
            with httpx.Client(base_url=ready[2], headers=BEARER, timeout=60, trust_env=False) as http:
                yield Served(process, ready[2], ready[1], http, log_file)
        finally:
            process.kill()
            process.wait()


def await_default_models(server):
    """For a server that was started with `embedded_models="installed"`."""
    deadline = time.monotonic() + 300
    while any(
        (models := server.get("/api/health")["models"])[job]["state"] != "warm" for job in ("image", "vision")
    ):
        assert time.monotonic() < deadline, f"pull siglip2-base and smolvlm2-500m first: {models}"
        time.sleep(1)
