"""Reads and adds the options of an Apprise address, which is often no valid URL."""

import re
from collections.abc import Mapping
from urllib.parse import urlencode


def has_option(url: str, name: str) -> bool:
    """Return whether the address sets this option."""
    return re.search(rf"[?&;]{name}=", url, re.IGNORECASE) is not None


def with_options(url: str, options: Mapping[str, str]) -> str:
    """Return the address with these options, which override its own."""
    return f"{url}{'&' if '?' in url else '?'}{urlencode(options)}" if options else url


def with_defaults(url: str, options: Mapping[str, str]) -> str:
    """Return the address with those of the options that it does not set itself."""
    return with_options(url, {name: value for name, value in options.items() if not has_option(url, name)})
