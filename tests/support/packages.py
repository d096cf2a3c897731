"""Stands in for an installation without the optional wheels, and for the index that pip uses."""

import os

from hearthwatch.models import wheels


def only_index(monkeypatch, url):
    """Have pip ask this index and no other."""
    for name in [name for name in os.environ if name.startswith("PIP_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_INDEX_URL", url)


def hide_wheels(monkeypatch):
    """Have the product overlook the packages of the extra `offline`."""
    monkeypatch.setattr(wheels, "site_of", lambda _: None)
