import os
import shutil
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest
from typer.testing import CliRunner

from hearthwatch.cli.main import app
from hearthwatch.runtime import systemd
from hearthwatch.runtime.systemd import Unit
from tests.support.product import HEARTHWATCH, environment

needs_systemd = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs Debian's systemd")


@pytest.fixture
def commands(tmp_path, monkeypatch):
    """Units go into a scratch folder, and `systemctl` and `loginctl` only note how they were called."""
    (programs := tmp_path / "bin").mkdir()
    for name in ("systemctl", "loginctl"):
        (programs / name).write_text(f'#!/bin/sh\necho {name} "$@" >> "{tmp_path}/commands"\n')
        (programs / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{programs}:{os.environ['PATH']}")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    monkeypatch.delenv("SUDO_USER", raising=False)
    monkeypatch.setattr(systemd, "SYSTEM_UNITS", tmp_path / "system")
    return lambda: (tmp_path / "commands").read_text().splitlines()


@needs_systemd
@pytest.mark.parametrize("is_system", [True, False])
def test_the_installed_unit_passes_systemds_own_check(commands, is_system, tmp_path, monkeypatch):
    unit = Unit(is_system)
    monkeypatch.setattr(Unit, "of_this_user", lambda: unit)
    monkeypatch.setenv("HEARTHWATCH_TOKEN", 's3cr3t "$x"')
    (folder := tmp_path / "my 100% home").mkdir()
    monkeypatch.chdir(folder)
    done = CliRunner().invoke(app, ["service", "install", "--host", "0.0.0.0", "--data-dir", "data $HOME"])
    assert done.exit_code == 0, done.exception

    verify = ["systemd-analyze", "verify", *unit.scope, str(unit.path)]
    checked = subprocess.run(verify, env=os.environ | {"XDG_RUNTIME_DIR": str(tmp_path)}, capture_output=True)
    assert (checked.returncode, b"hearthwatch" in checked.stderr) == (0, False), checked.stderr
    text = unit.path.read_text()
    assert f'"--host" "0.0.0.0" "--data-dir" "{tmp_path}/my 100%% home/data $$HOME"' in text
    assert all(line in text.splitlines() for line in ("Restart=always", "WatchdogSec=60", "Type=notify"))
    assert ("s3cr3t" in text, unit.environment_file.stat().st_mode & 0o077) == (False, 0)
    assert 'HEARTHWATCH_TOKEN="s3cr3t \\"$x\\""' in unit.environment_file.read_text()
    assert " ".join(("systemctl", *unit.scope, "enable hearthwatch.service")) in commands()
    assert any("enable-linger" in line for line in commands()) != is_system

    assert CliRunner().invoke(app, ["service", "uninstall"]).exit_code == 0
    assert (unit.path.exists(), unit.environment_file.exists()) == (False, False)


def test_without_a_running_systemd_it_says_so_and_does_not_claim_success(commands, tmp_path):
    (tmp_path / "bin" / "systemctl").write_text("#!/bin/sh\necho Failed to connect to bus >&2; exit 1\n")
    done = CliRunner().invoke(app, ["service", "install"])
    assert "systemd has not taken it (Failed to connect to bus)" in str(done.exception)


def test_under_sudo_it_refuses_because_the_data_would_be_roots(commands, monkeypatch):
    monkeypatch.setenv("SUDO_USER", "owner")
    assert "without sudo" in str(CliRunner().invoke(app, ["service", "install"]).exception)


async def test_health_gives_the_command_until_the_service_is_enabled(commands, product, monkeypatch):
    monkeypatch.setattr(systemd, "is_in_container", lambda: False)

    async def note():
        return [
            each["message"]
            for each in (await product.get("/api/health"))["notes"]
            if each["part"] == "service"
        ]

    assert (
        f"hearthwatch service install --port {product.container.settings.port} --data-dir"
        in (await note())[0]
    )
    (wants := Unit.of_this_user().path.parent / "default.target.wants").mkdir(parents=True)
    (wants / "hearthwatch.service").touch()
    assert await note() == []


def test_the_server_reports_its_start_feeds_the_watchdog_and_keeps_its_link_out_of_the_journal():
    address = f"hearthwatch-test-{os.getpid()}-{time.time_ns()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager, Path("journal").open("w") as journal:
        manager.bind(f"\0{address}")
        manager.settimeout(120)
        variables = environment() | {"NOTIFY_SOCKET": f"@{address}", "WATCHDOG_USEC": "400000"}
        with subprocess.Popen(
            [*HEARTHWATCH, "serve", "--port", "0"], env=variables, stdout=journal
        ) as server:
            try:
                assert [manager.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
            finally:
                server.send_signal(signal.SIGTERM)
            while manager.recv(99) != b"STOPPING=1":
                pass
    assert (server.returncode, "sign-in/" in Path("journal").read_text()) == (0, False)
