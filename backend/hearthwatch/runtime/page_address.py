"""Works out the address at which a phone reaches the page, which is also the one that alerts link to."""

import asyncio
import socket
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from ipaddress import IPv4Address, IPv4Network, ip_address
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

import psutil
from pydantic import AfterValidator, Field

from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.errors import StorageError
from hearthwatch.runtime.config.settings import Settings
from hearthwatch.runtime.systemd import is_in_container
from hearthwatch.store.db.database import Database
from hearthwatch.store.repositories.preferences import Preference

_VIRTUAL = ("docker", "br-", "veth", "virbr", "podman", "cni")
_CONTAINER_NETWORKS = (IPv4Network("172.16.0.0/12"), IPv4Network("10.88.0.0/15"))  # Docker's and Podman's.


def _web_address(text: str) -> str:
    parts = urlsplit(text.strip() if "://" in text else f"http://{text.strip()}")
    url = parts._replace(fragment="").geturl().rstrip("/")
    is_plain = url.isascii() and url.isprintable() and not set(url) & set(' @?"<>\\')
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0 or not is_plain:
        raise ValueError("must look like http://192.0.2.5:8090 or https://home.example/hearthwatch")
    return url


class ChosenAddress(FrozenModel):
    """The address that the owner has given."""

    url: Annotated[str, Field(max_length=300), AfterValidator(_web_address)] | None = Field(
        None, description="Null has it worked out again."
    )


class _ServedAddress(FrozenModel):
    url: str | None = None


_CHOSEN = Preference("page_address", ChosenAddress)
_SERVED = Preference("served_address", _ServedAddress)


async def record_served_url(settings: Settings, database: Database) -> None:
    """Store where the page is served, since `hearthwatch link` is not given the server's flags."""
    with suppress(StorageError):  # A full disk must not keep the cameras from starting.
        async with database.write() as session:
            await _SERVED.change(session, lambda _: _ServedAddress(url=settings.page_url))


async def last_served_url(database: Database) -> str | None:
    """Return where the page was served at the latest start."""
    async with database.read() as session:
        return (await _SERVED.load(session)).url


class PageAddress:
    """Holds the owner's address, or else the one in the settings, or else this machine's on the network."""

    def __init__(self, settings: Settings, database: Database) -> None:
        self._settings, self._database = settings, database
        self._found: str | None = None
        self.chosen: str | None = None

    def url(self) -> str:
        """Return the address as of the last `refresh`."""
        return self.chosen or self._settings.public_url or self._found or self._settings.local_url

    def declared(self) -> list[str]:
        """Return the addresses that the owner has named, whose hosts and paths the server answers to."""
        return [url for url in (self.chosen, self._settings.public_url) if url]

    @property
    def problem(self) -> str | None:
        """Why a phone cannot reach the address, as far as that can be told from here."""
        parts = urlsplit(self.url())
        is_direct = parts.port == self._settings.port  # Or else a proxy stands in between.
        if _is_loopback(self._settings.host) and is_direct:
            return (
                "Hearthwatch listens on this machine only, so no phone can open it. "
                "Start it again with `--host 0.0.0.0`, or give the address of your proxy."
            )
        if _is_loopback(parts.hostname or ""):
            return (
                "This address works on this machine only. Give the machine's address on your network. "
                "With Docker Compose, also set `LISTEN_ON=0.0.0.0`."
            )
        return None

    async def refresh(self) -> None:
        """Follow a change by another process, and a new address from the router."""
        async with self._database.read() as session:
            self.chosen = (await _CHOSEN.load(session)).url
        if self._settings.host == "0.0.0.0" and (host := await asyncio.to_thread(_network_address)):
            self._found = f"http://{host}:{self._settings.port}"

    async def choose(self, address: ChosenAddress) -> None:
        async with self._database.write() as session:
            await _CHOSEN.change(session, lambda _: address)
        await self.refresh()


def best_address(
    interfaces: Mapping[str, Sequence[str]], default_routes: Collection[str], *, in_container: bool
) -> str | None:
    """Choose the private IPv4 address that other devices in the home most likely reach."""
    candidates = [
        (name not in default_routes, name, text)
        for name, addresses in interfaces.items()
        for text in addresses
        if not name.startswith(_VIRTUAL)
        and (address := IPv4Address(text)).is_private
        and not (address.is_loopback or address.is_link_local)
        and not (in_container and any(address in network for network in _CONTAINER_NETWORKS))
    ]
    return min(candidates)[2] if candidates else None


def _network_address() -> str | None:
    up = {name for name, stats in psutil.net_if_stats().items() if stats.isup}
    interfaces = {
        name: [each.address for each in addresses if each.family == socket.AF_INET]
        for name, addresses in psutil.net_if_addrs().items()
        if name in up
    }
    default_routes = []
    with suppress(OSError):
        rows = map(str.split, Path("/proc/net/route").read_text().splitlines())
        default_routes = [row[0] for row in rows if row[1:2] == ["00000000"]]
    return best_address(interfaces, default_routes, in_container=is_in_container())


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
