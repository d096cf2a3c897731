"""Checks web addresses, and tells hosts on the home network from those on the internet."""

import ipaddress
from urllib.parse import urlsplit


def is_private_host(host: str) -> bool:
    """Return whether the host is on the home network, and so must not be reached through a proxy."""
    try:
        return not ipaddress.ip_address(host).is_global
    except ValueError:
        return "." not in host or host.endswith((".localhost", ".local", ".lan", ".internal", ".home.arpa"))


def checked_web_url(text: str) -> str:
    """Return an http(s) address without the spaces round it. Raises ValueError, which never repeats it."""
    url = text.strip()
    try:
        parts = urlsplit(url)
        is_whole = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_whole = False
    if not is_whole or not url.isascii() or not url.isprintable() or " " in url:
        raise ValueError("must be a whole address that begins with http:// or https://")
    return url
