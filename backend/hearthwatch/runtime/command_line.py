"""Spells out a `hearthwatch` command so that it can be pasted into any terminal on this machine."""

import shlex
import sys
from pathlib import Path

from hearthwatch.runtime.config.settings import Settings


def command_line(settings: Settings, *words: str, flags: tuple[str, ...] = ("data_dir",)) -> str:
    """Return the command with the program's full path, and those `flags` that are not at their default."""
    usual = Settings.model_construct()
    options = [
        word
        for name in flags
        if getattr(settings, name) != getattr(usual, name)
        for word in (f"--{name.replace('_', '-')}", str(getattr(settings, name)))
    ]
    return shlex.join([str(Path(sys.executable).with_name("hearthwatch")), *words, *options])
