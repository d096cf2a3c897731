import json
import re
import subprocess
from datetime import UTC, datetime, timedelta

import yaml

from hearthwatch.metrics import Metrics
from monitoring.dashboards import DASHBOARDS, FOLDER
from tests.support.experiments import by_version
from tests.support.product import eventually, running, sample_video
from tests.support.prometheus import MONITORING, prometheus, query
from tests.support.scripted_model import Fault, ScriptedModel, seeing, verdict
from tests.support.visits import add_camera, at_the_car, record

PANELS = [panel for file in sorted(FOLDER.glob("*.json")) for panel in json.loads(file.read_text())["panels"]]
QUERIES = {
    re.sub(r"\$__\w+", "5m", target["expr"]): panel["title"]
    for panel in PANELS
    for target in panel["targets"]
}
# Zero in a product that keeps up. Every other panel must show more.
CALM = {
    *("Processes down", "Models down", "Cold starts", "Shadows dropped", "Frames dropped a second"),
    *("Queue", "Age of the oldest batch in the queue", "Batches set aside", "Alerts in the outbox"),
    *("Windows that wait for the vision model", "Age of the oldest such window", "Windows given up a second"),
}


def test_the_dashboards_are_what_their_source_builds():
    assert {file.name: file.read_text() for file in FOLDER.iterdir()} == DASHBOARDS


def test_every_panel_reads_the_provisioned_source_and_every_metric_is_shown():
    (source,) = yaml.safe_load((FOLDER.parent / "provisioning/datasources/prometheus.yml").read_text())[
        "datasources"
    ]
    assert {panel["datasource"]["uid"] for panel in PANELS} == {source["uid"]}
    names = [family.name for family in Metrics().registry.collect() if family.name.startswith("hearthwatch_")]
    assert [name for name in names if not any(name in promql for promql in QUERIES)] == []


def test_the_rules_fire_when_they_should_and_only_then():
    done = subprocess.run(
        ["promtool", "test", "rules", MONITORING / "prometheus/rules.test.yml"],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr


async def test_every_panel_has_data_once_its_feature_was_used(tmp_path, scripted_model, dead_url):
    scripted_model.routes["/hook"] = {}
    scripted_model.default = by_version(verdict(70), verdict(80))
    with ScriptedModel() as vision:
        vision.default = seeing(caption="Someone is at a car")
        models = {"nemotron_url": scripted_model.url, "vllm_url": vision.url, "nemotron_max_retries": 1}
        async with running(read_token="reads", media_root=sample_video().parent, **models) as product:
            with prometheus(tmp_path, "reads", product.url.removeprefix("http://")) as address:
                await use_every_feature(product, scripted_model, dead_url, address)
                unseen = dict(QUERIES)

                async def every_panel_has_data():
                    for promql, title in list(unseen.items()):
                        if any(
                            value > 0 or (title in CALM and value == 0)
                            for _, value in await query(address, promql)
                        ):
                            del unseen[promql]
                    print(sorted(unseen.values()))
                    return not unseen

                await eventually(every_panel_has_data, 60, every_s=1)
                rules = (MONITORING / "prometheus/rules.yml").read_text()
                for selector in set(re.findall(r"hearthwatch_\w+(?:{.*?})?", rules)):
                    assert await query(address, selector), selector


async def use_every_feature(product, model, dead_url, address):
    camera = await add_camera(product.container, "Driveway", "driveway")
    await product.send("PUT", "/api/mode", {"mode": "away"})  # So that a visit is an alarm at any hour.
    await product.send("POST", "/api/channels", {"name": "Hook", "url": f"{model.url}/hook"})
    await product.send("POST", "/api/cameras", {"name": "Dead", "url": dead_url})

    async def visit():
        batch = await record(
            product.container, camera, datetime.now(UTC) - timedelta(seconds=1), *at_the_car(), scenes=2
        )
        await eventually(lambda: product.container.batch_queue.cached_event_id(batch.id))

    test = await product.send("POST", "/api/experiments", {"kind": "ab", "version": 2, "share": 1})
    # A rise shows only after a first reading.
    await eventually(lambda: query(address, 'hearthwatch_prompt_latency_seconds_count{version="2"}'))
    await eventually(lambda: query(address, "hearthwatch_events_total"))
    usual, model.default = model.default, by_version(verdict(70), "Hm")
    model.queue(Fault(503))
    for _ in range(5):
        await visit()
    assert (await product.get(f"/api/experiments/{test['id']}"))["experiment"]["state"] == "switched_off"
    model.default = usual
    await product.send("POST", "/api/experiments", {"kind": "shadow", "version": 2})
    await visit()
    await product.send("POST", "/api/cameras", {"name": "Road", "url": str(sample_video())})
