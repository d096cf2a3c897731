"""Puts the stored secrets back into an address that was shown masked, and then edited."""

import re
from collections.abc import Sequence
from dataclasses import replace

from hearthwatch.domain.errors import InputError, about_field
from hearthwatch.video.urls import MASK, CameraUrl, host_name_of, masked, parse_network_address

_MASKED_FIELD = re.compile(rf"([a-z]+=){re.escape(MASK)}", re.IGNORECASE)


def unmasked(typed: str, stored: Sequence[str | None]) -> str:
    """Fill in each mask from the first stored address of the same host that has that secret.

    Raises InputError if none has, so that a password never goes to another device.
    """
    known = [each for each in stored if each]
    if unchanged := next((each for each in known if typed == masked(each)), None):
        return unchanged
    if MASK not in typed or host_name_of(typed) is None:
        return typed
    address = parse_network_address(typed)
    sources = [
        parse_network_address(each)
        for each in known
        if (host_name_of(each) or "").lower() == address.host_name.lower()
    ]
    for source in sources:
        address = _filled(address, source)
    with about_field("password" if address.password == MASK else None):
        if MASK in (address.user, address.password) or MASK in address.path:
            why = "The saved one does not fit this address" if sources else "This is another device"
            raise InputError(f"{why}, so type its password or key again")
    return address.with_login


def _filled(address: CameraUrl, source: CameraUrl) -> CameraUrl:
    if source.user is not None and MASK in (address.user, address.password):
        address = replace(
            address, user=source.user if address.user == MASK else address.user, password=source.password
        )

    def field(match: re.Match[str]) -> str:
        found = re.search(rf"(?<![a-z]){match[1]}[^&]*", source.path, re.IGNORECASE)
        return found[0] if found else match[0]

    path, mark, query = _MASKED_FIELD.sub(field, address.path).partition("?")
    shown = parse_network_address(masked(source.with_login)).path
    parts = zip(*(each.partition("?")[0].split("/") for each in (source.path, shown)), strict=False)
    keys = (key for key, as_shown in parts if as_shown == MASK)
    path = "/".join(next(keys, MASK) if part == MASK else part for part in path.split("/"))
    return replace(address, path=path + mark + query)
