"""Parts that are tested by themselves elsewhere, at work in the running service."""

import asyncio
import os
import threading
import time
from datetime import UTC, datetime, timedelta
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import cv2
import pytest

from hearthwatch.domain.cameras import Camera
from hearthwatch.domain.home import Home
from hearthwatch.models.catalogue import ModelCache, ModelSpec, read_catalogue
from hearthwatch.models.download import RemoteFile
from hearthwatch.runtime import container
from hearthwatch.runtime.workers import upload_ledger
from hearthwatch.runtime.workers.camera_worker import CameraWorker
from hearthwatch.store.repositories import uploads
from hearthwatch.video.files import read_file
from tests.support.product import eventually, running, sample_video, settings_for
from tests.support.visits import NIGHT, add_camera, at_the_car, record


@pytest.fixture
def download_may_end(llama_model, tmp_path, monkeypatch):
    """The catalogue holds one language model, on a loopback host that answers once this is set."""
    may_end = threading.Event()

    class Held(SimpleHTTPRequestHandler):
        def do_GET(self):
            may_end.wait()
            super().do_GET()

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Held, directory=llama_model.parent)) as host:
        threading.Thread(target=host.serve_forever, args=(0.02,), daemon=True).start()
        url = f"http://127.0.0.1:{host.server_port}/{llama_model.name}"
        file = RemoteFile(name=llama_model.name, url=url, approximate_bytes=llama_model.stat().st_size)
        entry = ModelSpec(name="tiny", jobs=("language",), description="", licence="", files=(file,))
        entries = [entry, *(each for each in read_catalogue() if each.wheel)]
        monkeypatch.setattr(container, "ModelCache", lambda _: ModelCache(tmp_path / "models", entries))
        yield may_end
        may_end.set()
        host.shutdown()


async def test_the_first_run_offers_a_model_and_scores_events_while_it_downloads(download_may_end, capsys):
    async with running(embedded_models="download", pose_model="unused.onnx") as product:

        async def language_is(*states):
            return (await product.get("/api/health"))["models"]["language"]["state"] in states

        await eventually(partial(language_is, "downloading"))
        assert "Models that fit this machine: tiny (language, 0.4 GB)" in capsys.readouterr().out
        await record(product.container, await add_camera(product.container), NIGHT, *at_the_car())

        async def awaits_the_model():
            return (await product.get("/api/health"))["queue"]["awaiting_model"]

        await eventually(awaits_the_model)
        [event] = await product.events()
        assert (event["status"], event["risk_level"], event["scored_by"]) == ("final", "high", "evidence")
        download_may_end.set()
        await eventually(partial(language_is, "warming", "warm"), 200)


async def test_a_camera_that_cannot_be_reached_raises_an_alert(product, receiver, dead_url):
    await product.send("POST", "/api/channels", receiver.channel())
    await product.send("POST", "/api/cameras", {"name": "Porch", "url": dead_url})
    [alert] = await eventually(lambda: receiver.alerts)
    assert (alert["kind"], alert["title"]) == ("offline", "Porch is offline")


async def test_a_restart_neither_repeats_nor_misses_an_upload(tmp_path):
    (folder := tmp_path / "uploads" / "2026-01-13").mkdir(parents=True)
    picture = next(read_file(sample_video())).bgr()

    async def all_events_after(name, minutes_ago, count):
        cv2.imwrite(str(folder / name), picture + count)
        os.utime(folder / name, (time.time() - 60 * minutes_ago,) * 2)
        async with running(media_root=tmp_path) as product:
            if not await product.get("/api/cameras"):
                await product.send("POST", "/api/cameras", {"name": "Gate", "url": "uploads"})

            async def analysed():
                events = await product.events()
                return len(events) >= count and all(event["status"] == "final" for event in events) and events

            return await eventually(analysed)

    [first] = await all_events_after("门口.JPG", 20, 1)
    second, again = await all_events_after("later.jpg", 10, 2)
    assert (again["id"], again["started_at"] < second["started_at"]) == (first["id"], True)


async def test_a_camera_starts_while_the_database_is_away(postgres, tmp_path):
    cv2.imwrite(str(tmp_path / "still.jpg"), next(read_file(sample_video())).bgr())
    camera = Camera(id=1, name="Gate", url="still.jpg", loop=True)
    async with container.Container(settings_for(database_url=postgres(), media_root=tmp_path)) as parts:
        await asyncio.to_thread(parts.perception.detector)
        postgres.server.stop()
        worker = CameraWorker(camera, Home(), parts, after=())
        try:
            await eventually(lambda: worker.status().condition != "connecting")
            assert worker.status().condition == "ok"
        finally:
            await worker.stop()
            postgres.server.start()


async def test_a_file_that_plays_once_does_not_play_again_after_a_restart(tmp_path):
    cv2.imwrite(str(tmp_path / "still.jpg"), next(read_file(sample_video())).bgr())
    for is_first in (True, False):
        async with running(media_root=tmp_path) as product:
            if is_first:
                await product.send("POST", "/api/cameras", {"name": "Gate", "url": "still.jpg"})

            async def has_ended():
                async with product.container.database.read() as session:
                    is_noted = await uploads.marked_before(session, 1, datetime.now(UTC))
                status = (await product.get("/api/cameras/1"))["status"]
                return is_noted and status and status["condition"] == "ended"

            await eventually(has_ended)
            assert len(await product.events()) == 1


async def test_notes_of_uploads_go_once_they_are_old_and_their_files_are_gone(container_on_both, monkeypatch):
    ledger = upload_ledger.UploadLedger(
        container_on_both.database, (await add_camera(container_on_both)).id, list
    )

    def known_after_forgetting():
        ledger.forget_all_but(["present"])
        return ledger.seen(["present", "gone", "begun"])

    assert await asyncio.to_thread(lambda: [ledger.begin("begun"), ledger.begin("begun")]) == [0, 1]
    await asyncio.to_thread(ledger.mark, ["present", "gone"])
    assert await asyncio.to_thread(known_after_forgetting) == {"present", "gone"}
    monkeypatch.setattr(upload_ledger, "REMEMBER_GONE_FOR", timedelta())
    assert await asyncio.to_thread(known_after_forgetting) == {"present"}


async def test_health_names_an_upload_that_was_skipped(tmp_path):
    (tmp_path / "uploads").mkdir()
    (tmp_path / "uploads" / "broken.jpg").write_bytes(b"\xff\xd8\xff\xd9")
    async with running(media_root=tmp_path) as product:
        await product.send("POST", "/api/cameras", {"name": "Gate", "url": "uploads"})

        async def named():
            return "Gate: Skipped broken.jpg" in str((await product.get("/api/health"))["problems"])

        await eventually(named)
