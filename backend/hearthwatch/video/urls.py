"""Parses, checks and masks camera addresses as users type them."""

import ipaddress
import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import cast
from urllib.parse import quote, unquote

from hearthwatch.domain.errors import InputError

SCHEMES = ("rtsp", "rtsps", "rtmp", "rtmps", "http", "https")
MAX_ADDRESS_CHARS = 1000
MASK = "***"

_KINDS = "A camera's address is rtsp(s)://, rtmp(s)://, http(s)://, or a file or folder under the media root"
_SCHEME = re.compile(r"([a-z][a-z0-9+.-]*)://", re.IGNORECASE)
_HOST = re.compile(r"(?P<name>\[[0-9a-f:.]+\]|\w[\w.-]*)(?::(?P<port>\d{0,9}))?(?=[/?]|$)", re.I | re.ASCII)
_HOST_PORT_PATH = re.compile(r"(?P<name>\[[0-9a-f:.]+\]|\w[\w.-]*):(?P<port>\d{2,5})/", re.I | re.ASCII)
_SCHEME_OF_PORT = {
    80: "http",
    8080: "http",
    443: "https",
    8443: "https",
    322: "rtsps",
    7441: "rtsps",
    1935: "rtmp",
}
_QUERY = re.compile(r"/[^?&@]*[?&][^@]*=")
# Many cameras take their password in the query or the path: ?user=admin&pwd=..., /user=admin_password=...
_SECRET_FIELD = re.compile(r"((?:pas|pwd|psw|token|key|secret|auth|sig)[a-z]{0,8}=)[^&]*", re.IGNORECASE)
_LONG_KEY = re.compile(r"[a-z0-9]{16}|[0-9a-f]{8}(-[0-9a-f]{4}){3}", re.IGNORECASE)
_CHANGE_OF_KIND = re.compile(r"[a-z](?=[A-Z0-9])|[A-Z](?=[0-9])|[0-9](?=[A-Za-z])")
_CONTROL = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")


@dataclass(frozen=True, slots=True)
class CameraUrl:
    """A network camera's address, with its login kept apart."""

    scheme: str
    host: str
    """With its port, if one was given."""
    path: str = field(repr=False)
    user: str | None = None
    password: str = field(default="", repr=False)

    @property
    def host_name(self) -> str:
        return re.sub(r":\d+$", "", self.host).strip("[]")

    @property
    def port(self) -> int | None:
        return int(match[1]) if (match := re.search(r":(\d+)$", self.host)) else None

    def on_port(self, port: int) -> "CameraUrl":
        return replace(self, host=re.sub(r"(:\d+)?$", f":{port}", self.host, count=1))

    @property
    def without_login(self) -> str:
        return f"{self.scheme}://{self.host}{self.path}"

    @property
    def with_login(self) -> str:
        if self.user is None:
            return self.without_login
        login = f"{quote(self.user, safe='')}:{quote(self.password, safe='')}"
        return f"{self.scheme}://{login}@{self.host}{self.path}"


def check_address(url: str, media_root: Path | None) -> None:
    """Raise InputError if the address is not allowed or its file is missing. It connects to nothing."""
    address = parse_address(url, media_root)
    if isinstance(address, Path) and not os.access(address, os.F_OK):
        raise InputError(f"There is no file or folder {masked(url)} under the media root. {_KINDS}")


def is_existing_path(url: str, media_root: Path | None) -> bool:
    """Return whether the address names a file or folder that is under the media root now."""
    try:
        address = parse_address(url, media_root)
    except InputError:
        return False
    return isinstance(address, Path) and os.access(address, os.F_OK)


def with_scheme(url: str) -> str:
    """Complete `host:port/path` with the scheme that is usual on that port. Other addresses are only trimmed.

    Without a port it could be a file's path, since cameras upload into folders that are named after them.
    """
    url = url.strip()
    host = None if _SCHEME.match(url) else _HOST_PORT_PATH.match(_split_login(url)[1])
    if host is None or not _is_host_name(host["name"]):
        return url
    return f"{_SCHEME_OF_PORT.get(int(host['port']), 'rtsp')}://{url}"


def parse_address(url: str, media_root: Path | None) -> CameraUrl | Path:
    """Parse an address into a URL, or into a resolved path under the media root that need not exist."""
    url = with_scheme(url)
    if not url:
        raise InputError(f"The address is empty. {_KINDS}")
    if len(url) > MAX_ADDRESS_CHARS:
        raise InputError(f"An address may have at most {MAX_ADDRESS_CHARS} characters")
    if _CONTROL.search(url):
        raise InputError("The address holds a line break or another character that cannot be printed")
    if scheme := _SCHEME.match(url):
        return _network_address(scheme[1].lower(), url[scheme.end() :])
    if media_root is None:
        raise InputError(f"{_KINDS}; for files and folders, set HEARTHWATCH_MEDIA_ROOT")
    path = resolve_within_root(media_root / url, media_root)
    if path is None:
        raise InputError(f"{masked(url)} lies outside the media root, {media_root} (HEARTHWATCH_MEDIA_ROOT)")
    return path


def parse_network_address(url: str) -> CameraUrl:
    """Parse an address that cannot be a file."""
    if not _SCHEME.match(with_scheme(url)):
        raise InputError("This address must begin with rtsp://, rtmp:// or http://")
    return cast(CameraUrl, parse_address(url, None))


def host_name_of(url: str) -> str | None:
    """Return the host of a stored address, or None if it is a file's."""
    return parse_network_address(url).host_name if _SCHEME.match(with_scheme(url)) else None


def resolve_within_root(path: Path, media_root: Path) -> Path | None:
    """The path with its links followed, or None where that leads out of the root."""
    real = Path(os.path.realpath(path))
    followed = os.path.realpath(real) == str(real)  # At a circular link, realpath leaves the rest as it is.
    return real if followed and real.is_relative_to(os.path.realpath(media_root)) else None


def masked(url: str) -> str:
    """Return the address with its secrets hidden, even if it is malformed."""
    url = with_scheme(url)
    prefix = scheme[0] if (scheme := _SCHEME.match(url)) else ""
    login, rest = _split_login(url[len(prefix) :])
    if login is None or not (prefix or ":" in login):
        return _SECRET_FIELD.sub(rf"\1{MASK}", prefix + _without_keys(prefix, rest) if prefix else url)
    shown = f"{login.partition(':')[0]}:{MASK}" if ":" in login else MASK
    return prefix + shown + "@" + _SECRET_FIELD.sub(rf"\1{MASK}", _without_keys("", rest))


def _without_keys(prefix: str, rest: str) -> str:
    """Mask each part of the path that looks like a key."""
    path, mark, query = rest.partition("?")
    host, *parts = path.split("/")
    # An encrypted stream that asks for no login can only be guarded by its path.
    is_all_key = prefix.lower() in ("rtsps://", "rtmps://")
    shown = [
        MASK if _looks_like_a_key(part) or (is_all_key and part and index == len(parts)) else part
        for index, part in enumerate(parts, 1)
    ]
    return "/".join([host, *shown]) + mark + query


def _looks_like_a_key(part: str) -> bool:
    """Tell a random string from a camera's own words, such as h264Preview_01_main."""
    if _SECRET_FIELD.search(part):
        return False
    return bool(_LONG_KEY.search(part)) or len(_CHANGE_OF_KIND.findall(part)) >= 5


def _network_address(scheme: str, remainder: str) -> CameraUrl:
    if scheme not in SCHEMES:
        raise InputError(f"{scheme}:// cannot be used. {_KINDS}")
    login, rest = _split_login(remainder)
    host = _HOST.match(rest)
    if host is None or not _is_host_name(host["name"]):
        raise InputError(f"The address names no host. Write it as {scheme}://user:password@host:port/path")
    if host["port"] and not 0 < int(host["port"]) < 65536:
        raise InputError("The port must lie between 1 and 65535")
    path = quote(rest[host.end() :], safe="/?&=%:;@+,$!*'()[]~")
    if login is None:
        return CameraUrl(scheme, host[0].rstrip(":"), path)
    user, _, password = login.partition(":")
    return CameraUrl(scheme, host[0].rstrip(":"), path, unquote(user), unquote(password))


def _is_host_name(name: str) -> bool:
    if name.startswith("[") or name.replace(".", "").isdigit():
        try:
            ipaddress.ip_address(name.strip("[]"))
        except ValueError:
            return False
    return all(0 < len(label) < 64 for label in name.removesuffix(".").split("."))


def _split_login(text: str) -> tuple[str | None, str]:
    """A raw password may hold @, #, / and ?, so the login ends at the last @ that is not in a query."""
    end = -1
    while (following := text.find("@", end + 1)) >= 0:
        host = _HOST.match(text, end + 1)
        if host and _QUERY.match(text, host.end()):
            break
        end = following
    return (None, text) if end < 0 else (text[:end], text[end + 1 :])
