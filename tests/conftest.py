import gc
import os
from datetime import timedelta

import pytest
from hypothesis import HealthCheck, settings

from hearthwatch.alerts import rules
from hearthwatch.runtime.config.settings import Settings, env_var_name

pytest_plugins = [
    "tests.support.alerts",
    "tests.support.llama",
    "tests.support.scripted_model",
    "tests.support.product",
    "tests.support.push_services",
    "tests.support.receiver",
    "tests.support.servers",
    "tests.support.shortcuts",
    "tests.support.slow",
]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

os.environ.update(
    AWS_ACCESS_KEY_ID="testing", AWS_SECRET_ACCESS_KEY="testing", AWS_EC2_METADATA_DISABLED="true"
)


@pytest.fixture(autouse=True)
def _no_settings_of_the_developer(monkeypatch, tmp_path):
    """Neither the environment nor a `.env` reaches a test, and no test reaches the real data folder."""
    for field in Settings.model_fields:
        monkeypatch.delenv(env_var_name(field), raising=False)
    monkeypatch.setenv("HEARTHWATCH_DATA_DIR", str(tmp_path / "data"))
    monkeypatch.setenv("HEARTHWATCH_EMBEDDED_MODELS", "none")
    monkeypatch.setenv("HEARTHWATCH_TIME_ZONE", "UTC")
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _made_up_visits_are_not_old(monkeypatch):
    """They lie on fixed dates, and stand for what happens now. A test of old events sets the limit back."""
    monkeypatch.setattr(rules, "OLD_AFTER", timedelta.max)


def pytest_collection_modifyitems(items):
    """The long ones first, so that no worker is left with one at the end."""
    items.sort(key=lambda item: not {"whole", "faults", "cli"} & set(item.path.parts[-3:]))


def pytest_collection_finish():
    gc.freeze()  # Or each full collection would walk through every library that any test imports.


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") and reporter.stats.get("skipped"):
        reporter.write_line("A skipped test fails the run in CI.")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
