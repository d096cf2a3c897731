import av
import httpx
import pytest

from hearthwatch.models.catalogue import ModelCache
from tests.deployment.compose import GPU, PLAIN, made_secrets, read
from tests.deployment.stack import Stack
from tests.support.product import BEARER, TOKEN, detector_path, eventually, sample_video
from tests.support.prometheus import query


@pytest.fixture
def own_settings(dead_url):
    """What an operator might put into `.env`. With these, nothing is fetched."""
    return {
        "HEARTHWATCH_TOKEN": TOKEN,
        "HEARTHWATCH_DETECTOR": str(detector_path()),
        "HEARTHWATCH_THREADS": "1",
        "HF_ENDPOINT": dead_url,
    }


@pytest.fixture
def gpu_stack(tmp_path, postgres, llama_model, llama_projector, own_settings):
    """With a small model already in the place of each real one, and a picture of people."""
    (tmp_path / "checkout").mkdir()
    variables = made_secrets(tmp_path / "checkout") | own_settings
    with Stack(read(GPU, variables), tmp_path, variables, postgres.server) as stack:
        model_cache = ModelCache(stack.volume("models") / "hearthwatch/models")
        for fetch in ("fetch-language", "fetch-vision"):
            paths = model_cache.paths(stack.services[fetch]["command"][-1])
            paths[0].parent.mkdir(parents=True)
            for path, small in zip(paths, (llama_model, llama_projector), strict=False):
                path.symlink_to(small)
        with av.open(sample_video()) as video:
            next(video.decode(video=0)).to_image().save(stack.volume("cameras") / "road.jpg")
        yield stack


def client_address(stack, name):
    return httpx.AsyncClient(
        base_url=f"http://{stack.address(name)}", headers=BEARER, timeout=60, trust_env=False
    )


async def test_the_gpu_stack_as_plain_processes(gpu_stack):
    async def each_role_tells_its_own_part():
        own = "hearthwatch_frames_total > 0 or hearthwatch_risk_score_count > 0 or up{role='api'} == 1"
        roles = {labels["role"] for labels, _ in await query(gpu_stack.address("prometheus"), own)}
        return roles == {"api", "camera", "analyzer"}

    async def both_models_answer():
        models = (await app.get("/api/health")).json()["models"]
        return not any(models[job]["problem"] for job in ("language", "vision")) and models

    async with (
        client_address(gpu_stack, "app") as app,
        client_address(gpu_stack, "ai-llm") as language_server,
    ):
        await gpu_stack.up("prometheus", "analyzer", "camera")
        (await app.post("/api/cameras", json={"name": "Road", "url": "road.jpg"})).raise_for_status()
        await eventually(each_role_tells_its_own_part, every_s=0.5)
        (event,) = (await app.get("/api/events")).json()["items"]
        assert (event["status"], event["scored_by"]) == ("final", "evidence")  # No model is up yet.
        assert (await app.get(event["snapshot_url"])).headers["content-type"] == "image/jpeg"

        await gpu_stack.up("ai-llm")
        models = await eventually(both_models_answer, every_s=0.5)
        assert models["language"]["name"].startswith("Nemotron-3-Nano-30B-A3B")
        assert models["vision"]["name"].startswith("Qwen3.5-4B")
        assert (await language_server.get("/props")).status_code == 401


async def test_the_plain_stack_as_a_plain_process(tmp_path, own_settings):
    with Stack(read(PLAIN, own_settings), tmp_path, own_settings) as stack:
        await stack.up("app")
        async with client_address(stack, "app") as app:
            assert (await app.get("/api/cameras")).json() == []
        assert (stack.volume("data") / "hearthwatch.db").is_file()
