"""Installs Hearthwatch as a systemd service, and answers that service's watchdog."""

import getpass
import os
import shutil
import socket
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from hearthwatch.domain.errors import HearthwatchError, SettingsError

UNIT_NAME = "hearthwatch.service"
WATCHDOG_S = 60
SYSTEM_UNITS = Path("/etc/systemd/system")

_UNIT = """\
# Made by `hearthwatch service install`, which overwrites it when it is run again.
[Unit]
Description=Hearthwatch
{after}StartLimitIntervalSec=0

[Service]
Type=notify
ExecStart={command}
WorkingDirectory={folder}
EnvironmentFile={environment_file}
{user}Restart=always
RestartSec=5
WatchdogSec={watchdog_s}
WatchdogSignal=SIGTERM
TimeoutAbortSec=20
# An upgrade or a repair of the database runs before the start is reported.
TimeoutStartSec=30min
TimeoutStopSec=30
# The main process stops its children in order. Any that are left are then killed.
KillMode=mixed
# A model that runs out of memory is restarted by Hearthwatch, and takes no camera with it.
OOMPolicy=continue
NoNewPrivileges=yes

[Install]
WantedBy={target}
"""
_AFTER_NETWORK = "Wants=network-online.target\nAfter=network-online.target time-sync.target\n"


class ServiceManager:
    """The systemd that started this process, if one did."""

    def __init__(self) -> None:
        self._address = os.environ.get("NOTIFY_SOCKET")
        self.watchdog_s = int(os.environ.get("WATCHDOG_USEC") or 0) / 1e6

    @property
    def is_present(self) -> bool:
        return bool(self._address)

    def notify(self, state: str) -> None:
        """Send a state such as `READY=1`, without ever waiting."""
        if self._address:
            address = f"\0{self._address[1:]}" if self._address.startswith("@") else self._address
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.setblocking(False)
                channel.sendto(state.encode(), address)


@dataclass(frozen=True)
class Unit:
    """The service of the user who runs this: a system unit for root, and a user unit for anybody else."""

    is_system: bool

    @classmethod
    def of_this_user(cls) -> "Unit":
        return cls(is_system=os.geteuid() == 0)

    @property
    def path(self) -> Path:
        return (SYSTEM_UNITS if self.is_system else platformdirs.user_config_path("systemd/user")) / UNIT_NAME

    @property
    def environment_file(self) -> Path:
        return platformdirs.user_config_path("hearthwatch") / "service.env"

    @property
    def scope(self) -> tuple[str, ...]:
        """The options that point `systemctl` and `journalctl` at this unit's systemd."""
        return () if self.is_system else ("--user",)

    def text(self, arguments: Sequence[str], folder: Path) -> str:
        """Return the unit that runs `hearthwatch serve` with these arguments, in this folder."""
        words = (sys.executable, "-P", "-m", "hearthwatch", "serve", *arguments)
        return _UNIT.format(
            after=_AFTER_NETWORK if self.is_system else "",
            command=" ".join(_quoted(_without_specifiers(word)).replace("$", "$$") for word in words),
            folder=_without_specifiers(str(folder)),
            environment_file=_without_specifiers(str(self.environment_file)),
            user="User=root\n" if self.is_system else "",  # Naming the user gives the service a HOME.
            watchdog_s=WATCHDOG_S,
            target="multi-user.target" if self.is_system else "default.target",
        )

    def write(self, arguments: Sequence[str], folder: Path, environment: Mapping[str, str]) -> None:
        """Write the unit. The environment may hold secrets, so it goes into a file for the owner alone."""
        text = self.text(arguments, folder)
        try:
            self.environment_file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.environment_file.touch(mode=0o600)
            lines = (f"{name}={_quoted(value)}\n" for name, value in sorted(environment.items()))
            self.environment_file.write_text("".join(lines), "utf-8")
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.write_text(text, "utf-8")
        except OSError as error:
            raise SettingsError(f"{error.filename}: {error.strerror}") from None

    def enable(self) -> None:
        """Have systemd start the unit now and at every boot."""
        self._systemctl("daemon-reload")
        self._systemctl("enable", UNIT_NAME)
        self._systemctl("restart", "--no-block", UNIT_NAME)
        if not self.is_system:
            user = getpass.getuser()
            _run(
                ["loginctl", "--no-ask-password", "enable-linger", user],
                f"The service runs only while you are logged in. Run `sudo loginctl enable-linger {user}`",
            )

    def remove(self) -> None:
        """Stop the unit and delete it. The data stays."""
        with suppress(HearthwatchError):  # Without a running systemd, there is nothing to stop.
            self._systemctl("disable", "--now", UNIT_NAME)
        self.path.unlink(missing_ok=True)
        self.environment_file.unlink(missing_ok=True)
        with suppress(HearthwatchError):
            self._systemctl("daemon-reload")

    def _systemctl(self, *arguments: str) -> None:
        _run(["systemctl", *self.scope, *arguments], f"{self.path} is written, but systemd has not taken it")


def starts_by_itself() -> bool:
    """Return whether a service or a container brings Hearthwatch back after a boot or a crash. Blocking."""
    unit = Unit.of_this_user()
    is_enabled = any(unit.path.parent.glob(f"*.wants/{UNIT_NAME}"))
    return ServiceManager().is_present or is_enabled or is_in_container()


def is_in_container() -> bool:
    """Return whether this runs under Docker or Podman. Blocking."""
    return Path("/.dockerenv").exists() or Path("/run/.containerenv").exists()


def _run(command: Sequence[str], failure: str) -> None:
    if shutil.which(command[0]) is None:
        raise HearthwatchError(f"{failure} (this machine has no {command[0]})")
    done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL, check=False)
    if done.returncode:
        cause = done.stderr.strip().partition("\n")[0].rstrip(".")
        raise HearthwatchError(f"{failure} ({cause})")


def _without_specifiers(text: str) -> str:
    if not text.isprintable():
        raise SettingsError(f"{text!r} holds a control character, which a systemd unit cannot")
    return text.replace("%", "%%")


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
