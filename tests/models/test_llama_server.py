import asyncio
import subprocess
import sys
from functools import cache

import psutil
import pytest

from hearthwatch.domain.errors import ModelMissingError, ModelRefusedError, ModelUnavailableError
from hearthwatch.llm.client import ModelClient, ModelEndpoint, Request
from hearthwatch.models import llama_program
from hearthwatch.models.llama_server import LlamaServer
from tests.support.servers import CONDA_PROGRAMS

PARENT = """
import asyncio, pathlib, sys
from hearthwatch.models import llama_program
from hearthwatch.models.llama_server import LlamaServer

llama_program._lacks_vector_instructions = lambda _: False

async def main():
    model, log_file = map(pathlib.Path, sys.argv[1:])
    server = LlamaServer(model, log_file=log_file, context_tokens=256, niceness=0)
    await server.start()
    await server.ready()
    print(server.pid, flush=True)
    await asyncio.sleep(600)

asyncio.run(main())
"""


@pytest.fixture(params=["wheel", "PATH"])
def program(request, tmp_path, monkeypatch):
    """The PATH holds conda-forge's llama-server, which is taken for a fast one, or nothing."""
    monkeypatch.setattr(llama_program, "_lacks_vector_instructions", lambda _: False)
    monkeypatch.setattr(llama_program, "_choose", cache(llama_program._choose.__wrapped__))
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    if request.param == "wheel":
        return None
    if not (CONDA_PROGRAMS / "llama-server").exists():
        pytest.skip("scripts/install fetches llama.cpp with micromamba")
    monkeypatch.setenv("PATH", str(CONDA_PROGRAMS))
    return str(CONDA_PROGRAMS / "llama-server")


async def test_it_keeps_its_key_private_and_comes_back_after_a_crash(program, llama_model, tmp_path):
    server = LlamaServer(llama_model, log_file=tmp_path / "log", context_tokens=256, threads=1, niceness=1)
    client = ModelClient(ModelEndpoint(server.url, server.api_key))
    await server.start()
    try:
        await server.ready()
        child = (psutil.Process(server.pid).children() or [psutil.Process(server.pid)])[0]
        assert child.cmdline()[0] == (program or sys.executable)
        with pytest.raises(ModelRefusedError, match="API key"):
            await ModelClient(ModelEndpoint(server.url, "wrong")).probe()
        assert server.api_key not in f"{child.cmdline()} {child.environ()} {(tmp_path / 'log').read_text()}"
        assert child.nice() == min(19, psutil.Process().nice() + 1)
        assert {c.laddr.ip for c in child.net_connections()} == {"127.0.0.1"}

        child.kill()
        async with asyncio.timeout(120):
            while not server.restarts:
                await asyncio.sleep(0.05)
        await server.ready()
        assert (await client.probe()).has_vision is False
        with pytest.raises(ModelRefusedError, match="image input"):
            await client.complete(Request("", (b"a picture",)))
        pid = server.pid
    finally:
        await server.stop()
    assert not psutil.pid_exists(pid)


def test_it_ends_when_its_parent_is_killed(program, llama_model, tmp_path):
    with subprocess.Popen(
        [sys.executable, "-c", PARENT, llama_model, tmp_path / "log"], stdout=subprocess.PIPE
    ) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        (child,) = child.children() if program else (child,)
        parent.kill()
    for _ in range(600):
        try:
            child.wait(0.1)
            return
        except psutil.TimeoutExpired:
            if not child.is_running() or child.status() == psutil.STATUS_ZOMBIE:
                return
    child.kill()
    pytest.fail("llama.cpp outlived its parent")


async def test_a_missing_or_broken_model_is_named(program, tmp_path):
    server = LlamaServer(tmp_path / "broken.gguf", log_file=tmp_path / "log", niceness=0)
    with pytest.raises(ModelMissingError, match=r"broken\.gguf"):
        await server.start()
    (tmp_path / "broken.gguf").write_bytes(b"GGUF and then nothing")
    await server.start()
    try:
        with pytest.raises(ModelUnavailableError, match=r"broken\.gguf"):
            await server.ready()
    finally:
        await server.stop()
