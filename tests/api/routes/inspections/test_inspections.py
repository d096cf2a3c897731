import asyncio
import codecs
import csv
import io
import json
import socket
import tempfile
import threading
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta

import httpx
import pytest

from hearthwatch.api.routes.inspections.history import list_inspections
from hearthwatch.api.server import http_server
from hearthwatch.domain.cameras import CameraSetup
from hearthwatch.domain.states import Role
from hearthwatch.runtime.config.loader import load_settings
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.service import Service
from hearthwatch.store.repositories import cameras, inspections
from tests.support.inspection import encoded, safety, scene, square_x, write_video
from tests.support.scripted_model import Fault, Reply, ScriptedModel

URL = "/api/inspections"
PICTURE = [("files", ("porch.png", encoded(scene(40), "PNG")))]
WHO = {"question": "Who?"}


@asynccontextmanager
async def serving(tmp_path, **settings):
    async with Container(load_settings(data_dir=tmp_path / "data", token="token", **settings)) as container:
        server = http_server(Service(container, {Role.API}))
        with socket.create_server(("127.0.0.1", 0)) as listener:
            running = asyncio.create_task(server.serve([listener]))
            url = f"http://127.0.0.1:{listener.getsockname()[1]}"
            async with httpx.AsyncClient(
                base_url=url, headers={"Authorization": "Bearer token"}, timeout=120
            ) as http:
                http.container, http.inspection_service = container, server.config.app.state.inspections
                try:
                    yield http
                finally:
                    server.should_exit = True
                    await running


@pytest.fixture
async def api(tmp_path, scripted_model, monkeypatch):
    async with serving(tmp_path, vllm_url=scripted_model.url) as http:
        (tmp_path / "temp").mkdir()
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
        yield http
    assert not list((tmp_path / "temp").iterdir())


@pytest.fixture
def video(tmp_path):
    return [
        ("files", ("a.mp4", write_video(tmp_path / "a.mp4", [scene(x) for x in (0, 80, 160)]).read_bytes()))
    ]


async def until(ask):
    async with asyncio.timeout(120):
        while not (answer := await ask()):
            await asyncio.sleep(0.05)
    return answer


async def record_with(api, record_id, field):
    async def ask():
        record = (await api.get(f"{URL}/{record_id}")).json()
        return record if record[field] else None

    return await until(ask)


async def asked(model, times=1):
    await until(lambda: asyncio.sleep(0, len(model.requests) >= times))


async def test_pictures_from_several_sources_and_a_camera(api, scripted_model):
    async with api.container.database.write() as session:
        camera = await cameras.add_camera(session, CameraSetup(name="Gate", url="gate.mp4", enabled=False))
    await api.container.cluster_state.post_picture(camera.id, encoded(scene(200)))
    scripted_model.queue("A courier")
    form = WHO | {"source": ["Sam", ""], "context": ["message 3", ""], "camera_id": camera.id}
    (record,) = (await api.post(URL, data=form, files=[*PICTURE, ("files", ("bad.jpg", b"no"))])).json()[
        "items"
    ]
    result = record["result"]
    assert (result["status"], result["text"]) == ("partly_inspected", "A courier")
    assert result["problems"][0].startswith("bad.jpg: ")
    assert [(each["source"], each["context"]) for each in result["pictures"]] == [
        ("Sam", "message 3"),
        ("Gate", "live"),
    ]
    assert [square_x(jpeg) for jpeg in scripted_model.requests[0].pictures] == [40, 200]
    assert result["tokens_per_s"] > 0
    assert square_x((await api.get(f"{URL}/{record['id']}/thumbnail")).content) == 200


async def test_two_models_stream_side_by_side(tmp_path, scripted_model):
    with ScriptedModel(name="second") as second:
        scripted_model.queue("A small cat")
        second.queue("A large dog")
        async with serving(tmp_path, vllm_url=scripted_model.url, compare_url=second.url) as api:
            models = (await api.get(f"{URL}/options")).json()["models"]
            form = {"template": "general", "stream": True, "model": [model["name"] for model in models]}
            stream = (await api.post(URL, data=form, files=PICTURE)).text
    events = [block.removeprefix("event: ").split("\ndata: ") for block in stream.strip().split("\n\n")]
    texts = {json.loads(data)["model"]: json.loads(data)["text"] for kind, data in events if kind == "text"}
    assert texts == {"server": "A small cat", "compare": "A large dog"}
    assert [item["result"]["model"] for item in json.loads(events[-1][1])["items"]] == ["scripted", "second"]


async def test_nothing_piles_up_and_hanging_up_frees_the_model(api, scripted_model):
    scripted_model.queue(Reply("Never", after=threading.Event()))
    async with api.stream("POST", URL, data=WHO | {"stream": True}, files=PICTURE):
        await asked(scripted_model)
        assert (await api.post(URL, data=WHO, files=PICTURE)).status_code == 429

    async def is_answered():
        return (await api.post(URL, data=WHO)).is_success

    await until(is_answered)
    assert len(scripted_model.requests) == 2


async def test_refusals_name_their_cause_and_leave_the_model_free(api, scripted_model):
    for form, files, status, cause in [
        ({}, PICTURE, 422, "exactly one"),
        ({"category": "nope"}, PICTURE, 422, "there are event, safety"),
        ({"category": "safety"}, None, 422, "needs a picture"),
        ({"question": "?" * 4001}, None, 413, "4,000"),
        (WHO | {"model": "nope"}, None, 422, "there are server"),
        (WHO | {"camera_id": 9}, None, 404, "camera 9"),
        (WHO | {"source": ["a", "b"]}, PICTURE, 422, "once for each file"),
        (WHO | {"files": "text"}, None, 422, "files"),
        (WHO, PICTURE * 51, 413, "50 files"),
        (WHO, [("files", ("a.mp4", b"#EXTM3U\nb.ts"))], 422, "a.mp4: playlists"),
    ]:
        reply = await api.post(URL, data=form, files=files)
        assert (reply.status_code, cause in reply.json()["detail"]) == (status, True), reply.text
    scripted_model.queue(Fault(400))
    assert (await api.post(URL, data=WHO)).json()["items"][0]["result"]["status"] == "not_inspected"


async def test_without_a_model_it_says_how_to_get_one(tmp_path):
    async with serving(tmp_path, llava_model=str(tmp_path / "llava")) as api:
        assert "hf download" in (await api.get(f"{URL}/options")).json()["problem"]
        assert "hf download" in (await api.post(URL, data=WHO)).json()["detail"]


async def test_the_guard_templates_history_and_export(api, scripted_model, monkeypatch):
    monkeypatch.setattr(inspections, "KEPT_THUMBNAILS", 2)
    monkeypatch.setattr(inspections, "KEPT_INSPECTIONS", 4)
    await api.put(f"{URL}/templates/mine", json={"title": "Mine", "question": "=1+1 <b>x</b>"})
    await api.put(f"{URL}/guard", json={"enabled": True, "words": ["drone"]})
    options = (await api.get(f"{URL}/options")).json()
    assert [template["name"] for template in options["templates"] if template["own"]] == ["mine"]
    for answer, form in [
        ("Oldest", {}),
        ("A cat", {}),
        ("A drone", {}),
        ("A drone", {"guard": False}),
        ("@cat", {}),
    ]:
        scripted_model.queue(answer)
        await api.post(URL, data={"template": "mine"} | form, files=PICTURE)

    page = (await api.get(URL, params={"limit": 3})).json()
    assert page["counts"] == {"safe": 0, "flagged": 1, "unchecked": 3, "total": 4}
    assert [item["has_thumbnail"] for item in page["items"]] == [True, True, False]
    assert page["items"][2]["result"]["guard"]["words"] == ["drone"]
    assert [item["id"] for item in (await api.get(URL, params={"cursor": page["next"]})).json()["items"]] == [
        2
    ]
    exported = (await api.get(f"{URL}/export.csv")).content
    assert exported.startswith(codecs.BOM_UTF8)
    rows = list(csv.DictReader(io.StringIO(exported.decode("utf-8-sig"))))
    assert (rows[0]["asked"], rows[0]["text"], rows[2]["flagged_words"]) == (
        "'=1+1 <b>x</b>",
        "'@cat",
        "drone",
    )
    assert (await api.get(f"{URL}/export.json")).json()[:3] == page["items"]
    await api.delete(URL)
    assert (await api.get(URL)).json()["counts"]["total"] == 0


async def test_a_video_is_a_job_with_progress_and_timed_findings(api, scripted_model, video):
    release = threading.Event()
    scripted_model.queue(safety(), safety(violence=0.9), Reply(json.dumps(safety()), after=release))
    job = (
        await api.post(f"{URL}/jobs", data={"category": "safety", "frame_by_frame": True}, files=video)
    ).json()
    running = await record_with(api, job["id"], "progress")
    assert (running["result"], running["progress"] < 1) == (None, True)
    release.set()
    (finding,) = (await record_with(api, job["id"], "result"))["result"]["findings"]
    assert (finding["finding"], finding["start_s"], finding["end_s"]) == ("violence", 1, 2)


async def test_jobs_are_bounded_and_stopped_and_never_left_running(api, scripted_model, video):
    scripted_model.default = Reply("Never", after=threading.Event())
    replies = [await api.post(f"{URL}/jobs", data=WHO, files=video) for _ in range(5)]
    assert [reply.status_code for reply in replies] == [202, 202, 202, 202, 429]
    await asked(scripted_model)
    await api.delete(f"{URL}/{replies[0].json()['id']}")
    await asked(scripted_model, times=2)

    await api.inspection_service.aclose()
    async with api.container.database.write() as session:
        await inspections.begin_inspection(
            session, "Its process was killed", datetime.now(UTC) - timedelta(hours=1)
        )
    assert [item["result"]["status"] for item in (await api.get(URL)).json()["items"]] == [
        "not_inspected"
    ] * 4


async def test_what_an_earlier_release_called_safe_on_keywords_reads_as_unchecked(container_on_both):
    async with container_on_both.database.write() as session:
        for tier in ("keywords", "model"):
            row = await inspections.begin_inspection(session, tier, datetime.now(UTC))
            result = {"status": "inspected", "guard": {"status": "safe", "tier": tier}}
            await inspections.finish_inspection(session, row, result, "safe", None)
    for status, tier in (("safe", "model"), ("unchecked", "keywords")):
        page = (await list_inspections(container_on_both, guard=status)).model_dump()
        assert [(each["asked"], each["result"]["guard"]["status"]) for each in page["items"]] == [
            (tier, status)
        ]
    assert page["counts"] == {"safe": 1, "flagged": 0, "unchecked": 1, "total": 2}
