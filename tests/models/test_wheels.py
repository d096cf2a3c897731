import hashlib
import socket
import threading
import zipfile
from pathlib import Path

import pytest
from typer.testing import CliRunner

from hearthwatch.cli.commands import models
from hearthwatch.domain.errors import DownloadError, ModelMissingError
from hearthwatch.models import wheels
from hearthwatch.models.catalogue import LLAMA_CPP, TEXT_MODEL, ModelCache, ModelSpec, read_catalogue
from hearthwatch.models.download import RemoteFile
from hearthwatch.models.wheels import Wheel
from tests.models.test_integrity import write_gguf
from tests.support.packages import hide_wheels, only_index

CHECKOUT = Path(__file__).parents[2]
MEMBERS = {
    "made_up/__init__.py": "",
    "made_up/v1.weights": "the weights",
    "made_up-1.0.dist-info/METADATA": "Metadata-Version: 2.1\nName: made_up\nVersion: 1.0\n",
    "made_up-1.0.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
}


@pytest.fixture
def offered(tmp_path, monkeypatch):
    """A wheel in the only index that pip is told of."""
    path = tmp_path / "index/made-up/made_up-1.0-py3-none-any.whl"
    path.parent.mkdir(parents=True)
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in MEMBERS.items():
            archive.writestr(name, text)
    (path.parent / "index.html").write_text(f'<!DOCTYPE html><a href="{path.name}">{path.name}</a>')
    only_index(monkeypatch, (tmp_path / "index").as_uri())
    return path


@pytest.fixture
def cache(tmp_path, offered):
    checksums = "0" * 64, hashlib.sha256(offered.read_bytes()).hexdigest()
    wheel = Wheel(
        package="made_up", version="1.0", approximate_bytes=9, sha256=checksums, files=("made_up/*.weights",)
    )
    entry = ModelSpec(name=TEXT_MODEL, jobs=("text",), description="", licence="", wheel=wheel)
    return ModelCache(tmp_path / "models", [entry])


@pytest.mark.slow
def test_a_wheel_comes_from_the_owners_index_at_its_first_use_if_that_is_allowed(cache, offered):
    with pytest.raises(ModelMissingError, match="models pull pp-ocr"):
        cache.require(TEXT_MODEL, may_download=False)
    assert "models pull pp-ocr" in cache.missing_wheels()["text"]
    (path,) = cache.require(TEXT_MODEL, may_download=True)
    assert (path.read_text(), cache.missing_wheels()) == ("the weights", {})
    assert {each.name for each in (cache.folder / TEXT_MODEL).iterdir()} <= {"wheel", "download.lock"}

    path.write_bytes(b"")
    assert cache.cut_short() == {TEXT_MODEL: path}
    assert cache.pull(TEXT_MODEL)[0].read_text() == "the weights"


def test_another_version_in_the_environment_is_used_and_nothing_is_downloaded(cache, tmp_path, monkeypatch):
    (package := tmp_path / "site/made_up").mkdir(parents=True)
    (package / "__init__.py").write_text("raise AssertionError('It must not be imported')")
    (package / "v2.weights").write_text("other weights")
    monkeypatch.syspath_prepend(package.parent)
    assert cache.require(TEXT_MODEL, may_download=True) == (package / "v2.weights",)
    assert not cache.folder.exists()


@pytest.mark.slow
def test_a_changed_wheel_is_refused_and_named_in_health_until_a_pull_succeeds(cache, offered):
    genuine = offered.read_bytes()
    with zipfile.ZipFile(offered, "a") as archive:
        archive.writestr("made_up/extra.py", "")
    with pytest.raises(ModelMissingError, match="checksum is wrong"):
        cache.require(TEXT_MODEL, may_download=True)
    offered.write_bytes(genuine)
    with pytest.raises(ModelMissingError):  # Or every event would wait for pip again.
        cache.require(TEXT_MODEL, may_download=True)
    assert "checksum is wrong" in cache.missing_wheels()["text"]
    cache.pull(TEXT_MODEL)
    assert cache.missing_wheels() == {}


def test_an_index_that_is_away_is_named_without_its_address(cache, dead_url, monkeypatch):
    only_index(monkeypatch, f"{dead_url}/secret-token/simple")
    with pytest.raises(DownloadError, match="index cannot be reached") as raised:
        cache.pull(TEXT_MODEL)
    assert "secret" not in str(raised.value)


@pytest.mark.parametrize(("limit_s", "cause"), [(600, "stopped"), (0, "has not finished")])
def test_a_download_that_hangs_can_be_stopped_and_has_a_limit(cache, monkeypatch, limit_s, cause):
    monkeypatch.setattr(wheels, "MAX_DOWNLOAD_S", limit_s)
    cancel = threading.Event()
    with socket.create_server(("127.0.0.1", 0)) as silent:
        only_index(monkeypatch, f"http://127.0.0.1:{silent.getsockname()[1]}")
        with pytest.raises(DownloadError, match=cause):
            cache.pull(TEXT_MODEL, lambda *_: cancel.set(), cancel)
    assert cache.installed(TEXT_MODEL) is None


@pytest.mark.slow
def test_pulling_a_vision_model_brings_what_it_needs_to_run_offline(cache, monkeypatch):
    file = RemoteFile(name="tiny.gguf", approximate_bytes=1)
    cache.entries += [
        cache.entry(TEXT_MODEL).model_copy(update={"name": LLAMA_CPP}),
        ModelSpec(name="tiny", jobs=("vision",), description="", licence="", files=(file,)),
    ]
    (weights,) = cache.paths("tiny")
    weights.parent.mkdir(parents=True)
    write_gguf(weights)
    monkeypatch.setenv("PATH", "")
    hide_wheels(monkeypatch)
    monkeypatch.setattr(models, "_model_cache", lambda: cache)
    done = CliRunner().invoke(models.app, ["pull", "tiny"])
    assert (done.exit_code, done.stdout.split()) == (0, [str(weights)])
    assert all(map(cache.installed, (TEXT_MODEL, LLAMA_CPP)))


def test_the_catalogue_pins_the_versions_that_the_tests_run_with():
    pinned = {f"{each.wheel.package}=={each.wheel.version}" for each in read_catalogue() if each.wheel}
    assert len(pinned) == 2
    assert pinned <= set((CHECKOUT / "constraints.txt").read_text().split())
