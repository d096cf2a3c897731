import json
import os
import re
import shutil
import subprocess
import sys
from urllib.parse import urlsplit

import pytest
import yaml

from hearthwatch.models.catalogue import read_catalogue
from hearthwatch.runtime.config.settings import Settings, env_var_name
from tests.deployment.compose import GPU, PLAIN, ROOT, made_secrets, read
from tests.support.servers import CONDA_PROGRAMS


@pytest.fixture
def services(tmp_path):
    return read(GPU, made_secrets(tmp_path) | {"GUARD_URL": "http://guard:8000"})["services"]


def test_both_files_follow_the_compose_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", PLAIN, GPU]
    done = subprocess.run(check, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def resolved(folder, *files, **variables):
    """What Compose itself makes of the files, in a folder with no `.env` of the developer's."""
    program = shutil.which("docker-compose", path=f"{CONDA_PROGRAMS}{os.pathsep}{os.environ['PATH']}")
    if program is None:
        pytest.skip("needs docker-compose")
    options = [word for file in files for word in ("--file", file)]
    command = [program, "--project-directory", folder, *options, "config", "--format", "json"]
    return json.loads(subprocess.check_output(command, env=variables))["services"]


def test_compose_accepts_the_gpu_file(tmp_path):
    made_secrets(tmp_path)
    assert {"app", "camera", "analyzer", "ai-llm"} <= resolved(tmp_path, GPU).keys()


@pytest.mark.parametrize("listen_on", ["", "192.0.2.7"])
def test_on_the_hosts_network_the_page_is_open_no_further_than_before(tmp_path, listen_on):
    (published,) = resolved(tmp_path, PLAIN, LISTEN_ON=listen_on)["app"]["ports"]
    app = resolved(tmp_path, PLAIN, ROOT / "docker-compose.host.yml", LISTEN_ON=listen_on)["app"]
    assert (app["network_mode"], app.get("ports")) == ("host", None)
    assert app["command"] == ["serve", "--host", published["host_ip"], "--port", published["published"]]
    assert f"//{listen_on or '127.0.0.1'}:8090/api/health" in app["healthcheck"]["test"][-1]


def test_no_secret_has_a_default(tmp_path):
    secrets = made_secrets(tmp_path)
    for name in secrets:
        with pytest.raises(KeyError, match=name):
            read(GPU, secrets | {name: ""})
    for service in read(GPU, secrets)["services"].values():
        for name, value in service.get("environment", {}).items():
            assert not (re.search("PASSWORD|KEY|TOKEN|AUTH", name) and value) or value in secrets.values()
    assert len(set(secrets.values())) == len(secrets)
    assert (tmp_path / ".env").stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("line", ["GRAFANA_PASSWORD=mine", 'export GRAFANA_PASSWORD = "mine"\r\n'])
def test_a_secret_that_is_there_is_kept(tmp_path, line):
    (tmp_path / ".env").write_text(f"REDIS_PASSWORD=\n# MODEL_API_KEY=old\n{line}")
    first = made_secrets(tmp_path)
    assert (first["GRAFANA_PASSWORD"], len(first["REDIS_PASSWORD"]), len(first["MODEL_API_KEY"])) == (
        "mine",
        48,
        48,
    )
    assert made_secrets(tmp_path) == first


def test_images_are_pinned_and_ours_is_not_run_as_root(services):
    dockerfile = (ROOT / "Dockerfile").read_text()
    images = [service["image"] for service in services.values()] + re.findall(r"FROM (\S+)", dockerfile)
    assert [image for image in images if not re.search(r":(v?\d+\.\d+|server-cuda-b\d+)", image)] == []
    assert int(re.findall(r"^USER (\d+)", dockerfile, re.MULTILINE)[-1]) > 0
    assert not any(
        "user" in service for service in services.values() if service["image"].startswith("hearthwatch")
    )


def test_only_the_app_and_grafana_are_published(services):
    assert {name for name, service in services.items() if "ports" in service} == {"app", "grafana"}


def test_whatever_is_waited_for_can_say_that_it_is_ready(services):
    for service in services.values():
        for other, wait in service.get("depends_on", {}).items():
            is_job = services[other]["restart"] == "no"
            assert wait["condition"] == ("service_completed_successfully" if is_job else "service_healthy")
            assert is_job or "healthcheck" in services[other]
            assert "profiles" not in services[other] or wait["required"] is False


def test_every_address_leads_to_a_service_that_listens_there_on_a_shared_network(services):
    monitoring = ROOT / "monitoring"
    (job,) = yaml.safe_load((monitoring / "prometheus/prometheus.yml").read_text())["scrape_configs"]
    (source,) = yaml.safe_load((monitoring / "grafana/provisioning/datasources/prometheus.yml").read_text())[
        "datasources"
    ]
    scraped = [urlsplit(f"//{target}") for group in job["static_configs"] for target in group["targets"]]
    calls = [("grafana", urlsplit(source["url"])), *(("prometheus", url) for url in scraped)]
    for name, service in services.items():
        calls += [
            (name, urlsplit(url))
            for key, url in service.get("environment", {}).items()
            if key.endswith("_URL")
        ]
    for caller, url in calls:
        called = services[url.hostname]
        assert str(url.port) in " ".join(called.get("command") or called["healthcheck"]["test"])
        assert set(services[caller]["networks"]) & set(called["networks"])
        assert url.password is None or url.password in called["environment"].values()
    assert all(services[url.hostname]["hostname"] == url.hostname for url in scraped)
    assert job["authorization"]["credentials_file"] == f"/run/secrets/{services['prometheus']['secrets'][0]}"


def test_our_services_are_given_only_settings_that_exist(services):
    for name in ("app", "camera", "analyzer", "sqs-worker"):
        assert services[name]["environment"].keys() <= set(map(env_var_name, Settings.model_fields))


def test_the_documented_choices_add_up_and_fit_their_cards():
    needs_gb = {entry.name: entry.memory_gb for entry in read_catalogue()}
    rows = re.findall(
        r"^\| (\d+) GB \| (.*?) \| ([\d. +]+) = ([\d.]+)",
        (ROOT / "docs/reference/deployment.md").read_text(),
        re.M,
    )
    assert {card for card, *_ in rows} == {"8", "12", "24", "32"}
    for card, settings, terms, total in rows:
        needed = [needs_gb[name] for name in ("yolo11n-pt", *re.findall(r"_MODEL=([\w.-]+)", settings))]
        assert list(map(float, terms.split("+"))) == needed
        assert float(total) == pytest.approx(sum(needed))
        assert float(total) * 1e9 < (int(card) - 1) * 2**30  # llama.cpp leaves 1 GiB free.
