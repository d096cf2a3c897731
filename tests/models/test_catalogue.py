import hashlib
import os
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from typer.testing import CliRunner

from hearthwatch.cli.commands import models
from hearthwatch.domain.errors import DownloadError, InputError
from hearthwatch.models.catalogue import (
    DEBIAN_SAMPLE,
    ModelCache,
    ModelSpec,
    ensure_detector,
    ensure_sample,
)
from hearthwatch.models.download import RemoteFile
from hearthwatch.models.hardware import HardwareProfile
from hearthwatch.perception.detection import detr
from hearthwatch.perception.detection.detr import MODEL_FILE
from tests.models.test_integrity import write_gguf, write_openvino

WEIGHTS = b"GGUF" + bytes(range(256)) * 2000


class Hub(BaseHTTPRequestHandler):
    """Redirects to the file and names its checksum on the way, as Hugging Face does."""

    def do_GET(self):
        hub = self.server
        if self.path == "/file":
            checksum = hashlib.sha256(hub.announced or hub.content).hexdigest()
            return self.head(hub.status, {"Location": "/cdn", "X-Linked-ETag": f'"{checksum}"'})
        etag = f'"{hashlib.md5(hub.content).hexdigest()}"'
        start = int(self.headers["Range"][6:-1]) if self.headers["If-Range"] == etag else 0
        hub.starts.append(start)
        if start >= len(hub.content):
            return self.head(416, {})
        self.head(206 if start else 200, {"ETag": etag, "Content-Length": len(hub.content) - start})
        return self.wfile.write(hub.content[start:][: hub.breaks.pop(0) if hub.breaks else None])

    def head(self, status, headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def hub():
    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        server.content, server.announced, server.status, server.breaks, server.starts = (
            WEIGHTS,
            None,
            302,
            [],
            [],
        )
        server.url = f"http://127.0.0.1:{server.server_port}/file"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


def shelf_of(folder, url, name="tiny", file="tiny.gguf"):
    remote = RemoteFile(name=file, url=url, approximate_bytes=len(WEIGHTS))
    return ModelCache(
        folder, [ModelSpec(name=name, jobs=("language",), description="", licence="", files=(remote,))]
    )


def stop_early(model_cache):
    cancel = threading.Event()
    with pytest.raises(DownloadError, match="stopped"):
        model_cache.pull("tiny", lambda *_: cancel.set(), cancel)
    assert model_cache.installed("tiny") is None
    assert model_cache.best_installed("language") is None


def test_a_transfer_that_breaks_off_resumes(tmp_path, hub):
    hub.breaks = [1000, 2000]
    model_cache, progress = shelf_of(tmp_path, hub.url), []
    (path,) = model_cache.pull("tiny", lambda *both: progress.append(both))
    assert path.read_bytes() == WEIGHTS
    assert hub.starts == [0, 999, 2998]
    assert progress[-1] == (len(WEIGHTS), len(WEIGHTS))
    assert model_cache.best_installed("language").name == "tiny"


@pytest.mark.parametrize(
    ("content", "resumes"), [(WEIGHTS, True), (b"GGUF" + WEIGHTS[::-1], False)], ids=["same", "new"]
)
def test_a_stopped_download_resumes_unless_the_file_has_changed(tmp_path, hub, content, resumes):
    model_cache = shelf_of(tmp_path, hub.url)
    stop_early(model_cache)
    hub.content = content
    assert model_cache.pull("tiny")[0].read_bytes() == content
    assert (hub.starts[1] > 0) == resumes


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"announced": b"other"}, "checksum"),
        ({"content": b"<html>Sign in to the hotel's Wi-Fi</html>"}, "something else"),
        ({"status": 404}, "404"),
    ],
)
def test_a_bad_download_is_never_installed(tmp_path, hub, change, cause):
    vars(hub).update(change)
    model_cache = shelf_of(tmp_path, hub.url)
    with pytest.raises(DownloadError, match=cause):
        model_cache.pull("tiny")
    assert model_cache.installed("tiny") is None


def test_a_download_stopped_at_its_last_byte_is_not_fetched_again(tmp_path, hub):
    model_cache, cancel = shelf_of(tmp_path, hub.url), threading.Event()
    with pytest.raises(DownloadError):
        model_cache.pull("tiny", lambda done, total: done == total and cancel.set(), cancel)
    assert model_cache.pull("tiny")[0].read_bytes() == WEIGHTS
    assert hub.starts == [0, len(WEIGHTS) - 1]


def test_two_at_once_download_it_once(tmp_path, hub):
    with ThreadPoolExecutor() as pool:
        pulled = list(pool.map(lambda _: shelf_of(tmp_path, hub.url).pull("tiny")[0].read_bytes(), range(3)))
    assert pulled == [WEIGHTS] * 3
    assert hub.starts == [0]


@pytest.mark.parametrize(
    ("machine", "language", "vision"),
    [
        (HardwareProfile(2, 500), None, None),
        (HardwareProfile(8, 5), None, None),
        (HardwareProfile(128, 32), None, "smolvlm2-500m"),
        (HardwareProfile(16, 180), "nemotron-4b", "smolvlm2-500m"),
        (HardwareProfile(16, 250), "nemotron-4b", "smolvlm2-500m"),
        (HardwareProfile(16, 400), "qwen3.5-4b", "qwen3.5-4b"),
        (HardwareProfile(8, 700), "qwen3.5-4b", "qwen3.5-4b"),
        (HardwareProfile(16, 700), "nemotron-4b", "qwen3.5-4b"),
        (HardwareProfile(16, 700, llama_problem="No AVX2"), None, "smolvlm2-500m"),
        (HardwareProfile(16, 32, gpu_memory_gb=12), "qwen3-vl-8b", "qwen3-vl-8b"),
        (HardwareProfile(64, 32, gpu_memory_gb=48), "nemotron-30b", "qwen3-vl-8b"),
    ],
)
def test_what_fits(tmp_path, machine, language, vision):
    model_cache = ModelCache(tmp_path)
    model_cache.machine = machine
    fitting = [model_cache.fitting(job) for job in ("language", "vision")]
    assert [entry and entry.name for entry in fitting] == [language, vision]


@pytest.mark.parametrize(("name", "advice"), [("nope", "there are yolo11n"), ("llava-7b", "hf download")])
def test_what_cannot_be_pulled_says_what_can(tmp_path, name, advice):
    with pytest.raises(InputError, match=advice):
        ModelCache(tmp_path).pull(name)


def test_the_fallback_detector_is_announced_each_time(tmp_path, dead_url):
    converted = tmp_path / "detr-resnet-50" / MODEL_FILE
    converted.parent.mkdir()
    converted.write_text("<net></net>")
    model_cache, said = shelf_of(tmp_path, dead_url, "yolo11n"), []
    assert [ensure_detector(model_cache, gpu=False, say=said.append) for _ in range(2)] == [converted] * 2
    assert len(said) == 2
    assert "127.0.0.1 cannot be reached. Using facebook/detr-resnet-50" in said[1]


def test_pull_detector_exits_3_without_torch(tmp_path, dead_url, monkeypatch):
    monkeypatch.setattr(models, "_model_cache", lambda: shelf_of(tmp_path, dead_url, "yolo11n"))
    (tmp_path / "transformers.py").write_text("raise ImportError")  # For the process that converts.
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    result = CliRunner().invoke(models.app, ["pull", "detector"])
    assert result.exit_code == 3
    assert "torch" in result.stderr


def test_pull_then_list(tmp_path, hub, monkeypatch):
    monkeypatch.setattr(models, "_model_cache", lambda: shelf_of(tmp_path, hub.url))
    assert "installed" not in CliRunner().invoke(models.app, ["list"]).stdout
    assert CliRunner().invoke(models.app, ["pull", "tiny"]).stdout.strip() == str(tmp_path / "tiny/tiny.gguf")
    assert "installed" in CliRunner().invoke(models.app, ["list"]).stdout


@pytest.mark.parametrize("name", ["tiny", "detector"])
def test_a_file_that_was_cut_short_is_named_and_fetched_again(name, tmp_path, hub, monkeypatch):
    write_gguf(tmp_path / "whole.gguf")
    hub.content = (tmp_path / "whole.gguf").read_bytes() + WEIGHTS
    model_cache = shelf_of(tmp_path, hub.url)
    monkeypatch.setattr(models, "_model_cache", lambda: model_cache)
    (path,) = model_cache.pull("tiny")
    monkeypatch.setenv("HEARTHWATCH_DETECTOR", str(path))
    os.truncate(path, 2000)
    assert (model_cache.installed("tiny"), model_cache.cut_short()) == (None, {"tiny": path})
    assert "cut short" in CliRunner().invoke(models.app, ["list"], env={"COLUMNS": "200"}).stdout
    assert CliRunner().invoke(models.app, ["pull", name]).exit_code == 0
    assert (path.read_bytes(), model_cache.cut_short()) == (hub.content, {})


def test_a_cut_detector_of_the_owners_is_no_success(tmp_path, monkeypatch):
    (tmp_path / "own.onnx").write_bytes(b"\x08\x08\x3a\x7f")
    monkeypatch.setenv("HEARTHWATCH_DETECTOR", str(tmp_path / "own.onnx"))
    assert "own.onnx, which is cut short" in str(
        CliRunner().invoke(models.app, ["pull", "detector"]).exception
    )


def test_a_fallback_detector_that_was_cut_short_is_converted_again(tmp_path, dead_url, monkeypatch):
    monkeypatch.setattr(detr, "_convert_in_child", write_openvino)
    model_cache = shelf_of(tmp_path, dead_url, "yolo11n")
    weights = ensure_detector(model_cache, gpu=False, say=print).with_suffix(".bin")
    whole = weights.read_bytes()
    os.truncate(weights, 100)
    assert list(model_cache.cut_short()) == ["detector"]
    ensure_detector(model_cache, gpu=False, say=print)
    assert weights.read_bytes() == whole


@pytest.mark.parametrize("source", ["installed", "apt", "nowhere"])
def test_the_sample_comes_from_debian_when_its_host_is_down(tmp_path, dead_url, monkeypatch, source):
    package = tmp_path / "package"
    (package / DEBIAN_SAMPLE).parent.mkdir(parents=True)
    (package / DEBIAN_SAMPLE).write_bytes(b"RIFF\5\0\0\0video")
    (package / "DEBIAN").mkdir()
    (package / "DEBIAN").chmod(0o755)
    (package / "DEBIAN/control").write_text("Package: opencv-doc\nVersion: 1\nArchitecture: all\n")
    subprocess.run(["dpkg-deb", "--build", package, tmp_path / "built"], check=True, capture_output=True)
    (tmp_path / "apt-get").write_text(
        f"#!/bin/sh\n[ {source} = apt ] && cp '{tmp_path}/built' opencv-doc.deb\n"
    )
    (tmp_path / "apt-get").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)

    model_cache = shelf_of(tmp_path / "shelf", dead_url, "sample", "vtest.avi")
    root = package if source == "installed" else tmp_path
    if source == "nowhere":
        with pytest.raises(DownloadError, match="opencv-doc"):
            ensure_sample(model_cache, root=root)
    else:
        assert ensure_sample(model_cache, root=root).read_bytes() == b"RIFF\5\0\0\0video"
        assert model_cache.installed("sample")


@pytest.mark.parametrize(("gflops", "started"), [(32, "smolvlm2-500m"), (700, "qwen3.5-4b")])
def test_of_two_installed_models_the_best_that_keeps_up_is_started(tmp_path, gflops, started):
    model_cache = ModelCache(tmp_path)
    model_cache.machine = HardwareProfile(16, gflops)
    for path in (*model_cache.paths("qwen3.5-4b"), *model_cache.paths("smolvlm2-500m")):
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(WEIGHTS if path.suffix == ".gguf" else b"{}")
    assert model_cache.best_installed("vision").name == started


def test_the_processor_is_timed_once_and_the_list_says_what_follows(tmp_path, monkeypatch):
    monkeypatch.setattr(models, "_model_cache", lambda: ModelCache(tmp_path))
    assert ModelCache(tmp_path).machine.gflops > 0
    (kept,) = tmp_path.glob("gflops-*")
    kept.write_text("0.5")
    assert "smolvlm2-500m: too slow" in CliRunner().invoke(models.app, ["list"]).stdout
    assert "smolvlm2-500m (too slow" in str(CliRunner().invoke(models.app, ["pull", "vision"]).exception)


def test_a_conversion_that_fails_installs_nothing_and_keeps_the_download(tmp_path, hub):
    hub.content = b"{}"
    file = RemoteFile(name="config.json", url=hub.url, approximate_bytes=2)
    entry = ModelSpec(
        name="tiny", jobs=("vision",), description="", licence="", files=(file,), architecture="smolvlm"
    )
    with pytest.raises(DownloadError, match="tiny cannot be converted"):
        ModelCache(tmp_path, [entry]).pull("tiny")
    assert {path.name for path in tmp_path.rglob("*.json")} == {"config.json"}
    assert ModelCache(tmp_path, [entry]).installed("tiny") is None
