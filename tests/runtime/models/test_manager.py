import asyncio
import platform
import shutil
import sys
from contextlib import aclosing

import psutil
import pytest

from hearthwatch.domain.errors import ModelRefusedError
from hearthwatch.llm.client import Request
from hearthwatch.llm.yes_no import ChatYesNo
from hearthwatch.metrics import Metrics
from hearthwatch.models import llama_program, on_demand
from hearthwatch.models.catalogue import ModelCache, default_folder
from hearthwatch.models.llama_program import find_llama
from hearthwatch.runtime.config.loader import load_settings
from hearthwatch.runtime.models import manager as manager_module
from hearthwatch.runtime.models.manager import ModelManager
from tests.models.test_smolvlm import QUESTIONS, red_circle
from tests.support.packages import hide_wheels, only_index
from tests.support.product import eventually
from tests.support.scripted_model import ScriptedModel


def manager(**settings):
    settings = load_settings().model_copy(update={"embedded_models": "installed", **settings})
    only_smolvlm = [ModelCache(default_folder()).entry("smolvlm2-500m")]
    return aclosing(ModelManager(settings, ModelCache(default_folder(), only_smolvlm), Metrics()))


@pytest.fixture
def empty_path(tmp_path, monkeypatch):
    """Yields the only folder on the PATH, and has llama.cpp looked for afresh."""
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    llama_program._choose.cache_clear()
    yield tmp_path / "bin"
    llama_program._choose.cache_clear()


def write_script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


async def test_llama_cpp_runs_the_embedded_model_only_while_it_is_needed(smolvlm, monkeypatch):
    async with manager() as models:
        await models.start_embedded()
        backend = models.vision.inspector().backend
        assert (models.vision.embedded.name, models.language.reviewer) == ("smolvlm2-500m", None)
        assert ((await models.vision.probe()).model, backend.server.pid) == ("smolvlm2-500m", None)

        answers = await ChatYesNo(backend).ask(red_circle(), QUESTIONS)
        assert (answers.model, answers.has_probabilities) == ("smolvlm2-500m", True)
        assert [odds > 2 for odds in answers.log_odds] == [True, False, False]
        await models.vision.release_unused()
        assert backend.server.pid
        monkeypatch.setattr(on_demand, "IDLE_S", 0)
        await models.vision.release_unused()
        assert backend.server.pid is None


async def test_a_server_that_the_owner_named_is_asked_beside_the_measured_model(smolvlm, scripted_model):
    scripted_model.default = "Yes"
    async with manager(nemotron_url=scripted_model.url) as models:
        await models.start_embedded()
        await models.check()
        measured, served = models.vision.judges
        assert (measured.model.name, (await served.model.ask(red_circle(), QUESTIONS)).model) == (
            "smolvlm2-500m",
            "scripted",
        )
        assert (await models.vision.probe()).model == "scripted"


async def test_a_server_with_a_weak_model_looks_but_does_not_score_until_it_has_another():
    with ScriptedModel(name="ggml-org/SmolVLM2-500M-Video-Instruct-GGUF") as server:
        async with manager(nemotron_url=server.url) as models:
            with pytest.raises(ModelRefusedError, match="too weak"):
                await models.language.reviewer.client.complete(Request("", ("Score this",)))
            await models.check()
            assert (models.language.reviewer, models.language.expected) == (None, False)
            assert "too weak to score" in models.statuses["language"].problem
            assert models.statuses["vision"].state == "warm"
            server.routes["/v1/models"] = {"data": [{"id": "nemotron"}]}
            await models.check()
            assert (models.statuses["language"].state, models.statuses["language"].problem) == ("cold", None)


async def test_a_weak_model_named_as_the_language_model_is_not_started(smolvlm):
    async with manager(language_model=smolvlm[0]) as models:
        await models.start_embedded()
        assert models.language.reviewer is None
        assert "too weak to score" in models.statuses["language"].problem


def test_an_old_llama_server_is_passed_over_for_the_wheel(empty_path):
    write_script(empty_path / "llama-server", "echo --model --mmproj")
    assert (find_llama().path, find_llama().problem) == (None, None)
    assert find_llama().description.endswith("llama-server is too old")


@pytest.mark.parametrize(
    ("features", "devices", "is_used"),
    [
        ("SSE3 = 1 | LLAMAFILE = 1", "", False),
        ("SSE3 = 1 | AVX = 1 | AVX2 = 1", "", True),
        ("NEON = 1 | ARM_FMA = 1", "", True),
        ("SSE3 = 1", "CUDA0: A card (8000 MiB, 7000 MiB free)", True),
    ],
)
def test_a_llama_server_is_preferred_only_if_it_is_fast(empty_path, features, devices, is_used):
    lines = [
        " ".join(llama_program.REQUIRED_FLAGS),
        f"system_info: n_threads = 2 | CPU : {features}",
        devices,
    ]
    write_script(empty_path / "llama-server", "\n".join(f"echo '{line}'" for line in lines))
    assert (find_llama().path is not None, find_llama().problem) == (is_used, None)
    assert find_llama().description.endswith("vector instructions") is not is_used


async def test_without_libgomp_the_start_goes_on_and_health_says_what_to_install(
    empty_path, llama_model, tmp_path, monkeypatch
):
    (tmp_path / "xllamacpp.py").write_text(
        "raise ImportError('libgomp.so.1: cannot open shared object file')"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    async with manager(language_model=llama_model) as models:
        await models.start_embedded()
        assert "apt install libgomp1" in models.statuses["language"].problem
        assert not models.language.expected


@pytest.fixture
def core_install(empty_path, llama_model, tmp_path, monkeypatch):
    """Makes managers that have a language model, and neither wheel."""
    hide_wheels(monkeypatch)
    cache = ModelCache(tmp_path / "models")

    def create(embedded_models):
        settings = load_settings(
            embedded_models=embedded_models, language_model=llama_model, pose_model="own"
        )
        return aclosing(ModelManager(settings, cache, Metrics()))

    cache.entries = [entry for entry in cache.entries if entry.wheel]
    create.cache = cache
    return create


async def test_with_installed_models_only_health_says_how_to_get_llama_cpp(core_install):
    async with core_install("installed") as models:
        await models.start_embedded()
        await models.download_missing(print)
        assert "models pull llama.cpp" in models.statuses["language"].problem
    assert not core_install.cache.folder.exists()


async def test_a_service_names_failed_downloads_and_starts_its_model_once_the_real_wheels_arrive(
    core_install, dead_url, monkeypatch
):
    monkeypatch.setattr(manager_module, "DOWNLOAD_AGAIN_S", 0.5)
    async with core_install("download") as models:
        with monkeypatch.context() as offline:
            only_index(offline, dead_url)
            await models.start_embedded(download_llama=False)
            downloading = asyncio.create_task(models.download_missing(print))
            await eventually(lambda: "cannot be reached" in models.statuses["language"].problem)
            missing = core_install.cache.missing_wheels()
            assert {part for part, why in missing.items() if "cannot be reached" in why} == {
                "text",
                "llama.cpp",
            }
        await downloading
        await models.embedded_ready()
        assert (await models.language.reviewer.client.probe()).model == "stand-in"
        assert core_install.cache.missing_wheels() == {}
        (server,) = models._servers.values()
        loaded = {each.path for each in psutil.Process(server.pid).memory_maps()}
        assert str(core_install.cache.paths("llama.cpp")[0]) in loaded


async def test_a_slow_llama_server_is_used_if_the_wheel_cannot_be_had(
    core_install, empty_path, dead_url, monkeypatch
):
    only_index(monkeypatch, dead_url)
    flags = " ".join(llama_program.REQUIRED_FLAGS)
    write_script(empty_path / "llama-server", f"echo '{flags}'; echo 'system_info: SSE3 = 1'")
    async with core_install("download") as models:
        await models.start_embedded()
        assert models.language.reviewer is not None
        assert "cannot be reached" in core_install.cache.missing_wheels()["llama.cpp"]


QEMU = shutil.which("qemu-x86_64-static")


@pytest.mark.skipif(not QEMU or platform.machine() != "x86_64", reason="It needs qemu-user-static on x86")
@pytest.mark.slow
def test_a_processor_without_avx2_is_told_what_it_needs(empty_path, tmp_path, monkeypatch):
    emulated = f'ulimit -c 0; exec {QEMU} -cpu Denverton {sys.executable} "$@"'
    monkeypatch.setattr(sys, "executable", write_script(tmp_path / "python", emulated))
    assert "needs a processor with AVX2" in find_llama().problem
