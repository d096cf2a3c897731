"""`serve` with a camera in the main process and one in a worker, which is killed, stopped and orphaned."""

import json
import sqlite3
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta

import psutil
from prometheus_client.parser import text_string_to_metric_families

from hearthwatch.models.catalogue import ModelCache, default_folder
from hearthwatch.runtime.processes.worker_process import PROGRAM
from tests.faults.drills import faults_of, files_and_rows_agree, kill_9, recorded_spans, set_up
from tests.support.product import eventually, served
from tests.support.rtsp import RtspServer
from tests.support.servers import valkey_server
from tests.support.shared import FOOTAGE, needs_shared

pytestmark = needs_shared
STREAMS = {"hall": FOOTAGE / "hallway_light_on.mp4", "yard": FOOTAGE / "stealing_motorbike_yard.mp4"}


def workers_of(api):
    return [each for each in psutil.Process(api.process.pid).children() if PROGRAM in each.cmdline()]


def metric(api, name, **labels):
    families = text_string_to_metric_families(api.http.get("/metrics").text)
    samples = [each for family in families for each in family.samples]
    found = [each.value for each in samples if (each.name, each.labels) == (f"hearthwatch_{name}", labels)]
    assert len(found) <= 1, "Prometheus refuses a series that is there twice"
    return sum(found)


def is_watched(api, camera_id):
    return api.get("/api/health")["cameras"].get(str(camera_id), {}).get("condition") == "ok"


def streams_read_by(process, rtsp):
    return [each.laddr for each in process.net_connections() if each.raddr and each.raddr.port == rtsp.port]


def alarms_at(receiver, camera):
    return [each for each in receiver.alerts if (each["kind"], each["camera"]) == ("alarm", camera)]


def has_image_model(process):
    return any("siglip" in each.path for each in process.memory_maps())


@contextmanager
def two_processes(**settings):
    with RtspServer(STREAMS) as rtsp, served(camera_processes=2, **settings) as api:
        yield rtsp, api


async def add_a_camera_to_each(api, rtsp):
    """The first goes to the main process, and the second to the worker, which is returned."""
    for number, name in enumerate(("Main", "Worker"), 1):
        assert not workers_of(api)
        api.send("POST", "/api/cameras", {"name": name, "url": rtsp.url("hall"), "record": "always"})
        await eventually(lambda number=number: is_watched(api, number))
    (worker,) = workers_of(api)
    await eventually(lambda: streams_read_by(worker, rtsp) and is_watched(api, 2))
    return worker


def first_live_video(api, camera_id):
    with api.http.stream("GET", "/api/live", params={"camera": camera_id}) as reply:
        for chunk, _ in zip(reply.iter_bytes(), range(30), strict=False):
            if int.from_bytes(chunk[4:8]):
                return chunk
    return b""


async def test_a_camera_in_a_worker_is_like_any_other(tmp_path, monkeypatch):
    image_model = ModelCache(shared := default_folder()).pull("siglip2-base")[0].parent
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))  # No other model is to start.
    default_folder().mkdir(parents=True)
    (default_folder() / image_model.name).symlink_to(image_model)
    (shared.parent / "compiled").mkdir(exist_ok=True)
    (default_folder().parent / "compiled").symlink_to(shared.parent / "compiled")
    began = datetime.now(UTC)
    with two_processes(embedded_models="installed") as (rtsp, api):
        worker = await add_a_camera_to_each(api, rtsp)
        api.send("PATCH", "/api/cameras/2", {"url": rtsp.url("yard")})
        await eventually(lambda: any(event["camera"] == "Worker" for event in api.events(label="person")))
        assert metric(api, "frames_total", camera="Worker") > 0
        assert metric(api, "camera_state", camera="Worker", state="ok") == 1
        assert b"moof" in first_live_video(api, 2)
        await eventually(lambda: api.http.get("/api/cameras/2/picture").content.startswith(b"\xff\xd8"))

        with closing(sqlite3.connect(tmp_path / "data" / "hearthwatch.db")) as database:
            query = "SELECT scores FROM looks JOIN batches b ON b.id = batch_id WHERE camera_id = 2"
            (scores,) = await eventually(lambda: database.execute(f"{query} AND picture IS NULL").fetchone())
        assert "fight" in json.loads(scores)
        assert streams_read_by(worker, rtsp)
        assert [has_image_model(each) for each in (worker.parent(), worker)] == [True, False]
        assert recorded_spans(api, 2, began - timedelta(minutes=1))

        api.process.terminate()
        assert api.process.wait(30) == 0
        assert not worker.is_running()
        assert "replaced" not in api.log_file.read_text()
    await files_and_rows_agree(tmp_path / "data")


async def test_a_worker_that_hangs_or_dies_is_replaced_and_none_outlives_the_main_process():
    with two_processes() as (rtsp, api):
        worker, main = await add_a_camera_to_each(api, rtsp), psutil.Process(api.process.pid)
        own_streams = streams_read_by(main, rtsp)

        async def replacement_of(old):
            await eventually(lambda: not old.is_running())
            return (await eventually(lambda: workers_of(api)))[0]

        frames = metric(api, "frames_total", camera="Worker")
        worker.suspend()
        worker = await replacement_of(worker)
        assert metric(api, "frames_total", camera="Worker") >= frames
        await eventually(lambda: streams_read_by(worker, rtsp) and is_watched(api, 2))
        assert streams_read_by(main, rtsp) == own_streams

        worker.kill()
        (await replacement_of(worker)).kill()  # After a third failure, the main process stands in.
        await eventually(lambda: len(streams_read_by(main, rtsp)) == 2)
        await eventually(lambda: "processes" in [each["part"] for each in api.get("/api/health")["problems"]])
        assert metric(api, "errors_total", stage="camera") == 3

        api.send("PATCH", "/api/cameras/1", {"enabled": False})  # This saves waiting for the next try.
        await eventually(lambda: len(streams_read_by(main, rtsp)) == 1)
        api.send("PATCH", "/api/cameras/1", {"enabled": True})
        (worker,) = await eventually(lambda: workers_of(api))
        await eventually(lambda: streams_read_by(worker, rtsp))
        worker.suspend()
        await kill_9(api.process)


async def test_a_worker_that_dies_while_the_database_is_away_costs_no_alarm(postgres, receiver):
    with two_processes(database_url=postgres()) as (rtsp, api):
        worker, main = await add_a_camera_to_each(api, rtsp), psutil.Process(api.process.pid)
        set_up(api, receiver, cameras=0)
        api.send("PATCH", "/api/cameras/2", {"url": rtsp.url("yard")})
        await eventually(lambda: alarms_at(receiver, "Worker"))
        postgres.server.stop()
        try:
            worker.kill()
            await eventually(lambda: len(streams_read_by(main, rtsp)) == 2)
            receiver.taken.clear()
            await eventually(lambda: alarms_at(receiver, "Worker"))
            assert len(streams_read_by(main, rtsp)) == 2
        finally:
            postgres.server.start()
        await eventually(lambda: "database" not in faults_of(api))
        assert "has died" not in api.log_file.read_text()


async def test_without_redis_a_workers_camera_is_known_and_others_still_start():
    with valkey_server() as valkey, two_processes(redis_url=valkey.url) as (rtsp, api):
        worker, main = await add_a_camera_to_each(api, rtsp), psutil.Process(api.process.pid)
        api.send("POST", "/api/cameras", {"name": "Indoors", "url": rtsp.url("hall"), "off_in": ["home"]})
        await eventually(lambda: "3" in api.get("/api/health")["cameras"])
        valkey.stop()
        await eventually(lambda: "redis" in faults_of(api))
        assert is_watched(api, 2)
        api.send("PUT", "/api/mode", {"mode": "away"})
        await eventually(lambda: is_watched(api, 3))
        assert [len(streams_read_by(each, rtsp)) for each in (main, worker)] == [2, 1]
        worker.kill()
        await eventually(lambda: len(streams_read_by(main, rtsp)) == 3)
