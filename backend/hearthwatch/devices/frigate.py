"""Reads cameras and zones from a Frigate server, and writes descriptions of its events."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, Self, TypeVar
from urllib.parse import quote, urlsplit

import httpx
from pydantic import BaseModel, TypeAdapter, ValidationError

from hearthwatch.domain.cameras import MAX_ZONES, CameraSetup
from hearthwatch.domain.errors import InputError, LoginError, SourceError
from hearthwatch.domain.zones import Zone, ZoneKind
from hearthwatch.video.urls import CameraUrl, parse_network_address

TIMEOUT_S = 10
OPEN_PORT = 5000
LOGIN_PORT = 8971
RESTREAM_PORT = 8554
MAX_EVENTS = 500
MAX_LONG_EVENTS = 100
LONGEST_EVENT = timedelta(days=7)  # Of those that have ended. It limits the search in Frigate's database.

# Frigate's zones have no kind. A guess is never `ignore` or `indoor`, which silence or raise an alarm.
_KINDS = (
    (ZoneKind.ENTRY, r"door(?:step|way)?|porch|entry|entrance|steps?|gate"),
    (ZoneKind.DRIVEWAY, r"drive(?:way)?|garage|carport|parking"),
    (ZoneKind.PUBLIC, r"street|road|sidewalk|pavement|public"),
)
_OWN_HOSTS = ("127.0.0.1", "localhost", "::1")

T = TypeVar("T")


class _Input(BaseModel):
    path: str
    roles: list[str] = []


class _Ffmpeg(BaseModel):
    inputs: list[_Input] = []


class _Size(BaseModel):
    width: int | None = None
    height: int | None = None


class _Zone(BaseModel):
    coordinates: str | list[str] = ""
    enabled: bool = True
    friendly_name: str | None = None


class _Live(BaseModel):
    streams: dict[str, str] = {}
    stream_name: str | None = None
    """Before 0.16."""


class _Camera(BaseModel):
    friendly_name: str | None = None
    enabled: bool = True
    ffmpeg: _Ffmpeg = _Ffmpeg()
    detect: _Size = _Size()
    live: _Live = _Live()
    zones: dict[str, _Zone] = {}


class _Rtsp(BaseModel):
    listen: str = ""
    username: str | int | None = None
    password: str | int = ""


class _Go2rtc(BaseModel):
    rtsp: _Rtsp | None = None


class _Config(BaseModel):
    cameras: dict[str, _Camera]
    go2rtc: _Go2rtc = _Go2rtc()


class _EventData(BaseModel):
    description: str | None = None


class FrigateEvent(BaseModel):
    """One tracked object in Frigate. Its times are Unix seconds."""

    id: str
    camera: str
    label: str
    start_time: float
    end_time: float | None = None
    data: _EventData | None = None

    @property
    def description(self) -> str:
        return (self.data and self.data.description) or ""


@dataclass(frozen=True)
class FrigateCameras:
    """The cameras that can be watched, and a sentence on everything that was left out."""

    cameras: list[CameraSetup]
    notes: list[str]


def parse_frigate_address(address: str, user: str, password: str) -> CameraUrl:
    """Complete an address as owners type it. A bare host gets the likelier of Frigate's two ports."""
    address = address.strip()
    if not address:
        raise InputError("Enter Frigate's address, such as http://192.0.2.20:5000")
    # An address from the browser may end in one of Frigate's pages.
    page = r"(?<![:/])/(?:api|login|review|explore|settings|system|config)?/?(?:[#?].*)?$"
    url = parse_network_address(re.sub(page, "", address if "://" in address else f"http://{address}"))
    if not url.scheme.startswith("http"):
        raise InputError("Frigate's address is that of its web page, such as http://192.0.2.20:5000")
    if user:
        url = replace(url, user=user, password=password)
    if "://" not in address:
        url = url.on_port(url.port or (LOGIN_PORT if url.user else OPEN_PORT))
        url = replace(url, scheme="https" if url.port == LOGIN_PORT else "http")
    return url


def possible_addresses(address: str, user: str, password: str) -> list[CameraUrl]:
    """Return the addresses to try, the likeliest first. Port 5000 is often closed, and TLS often off."""
    likeliest = parse_frigate_address(address, user, password)
    if "://" in address:
        return [likeliest]
    has_port = parse_frigate_address(f"http://{address.strip()}", user, password).port is not None
    secure = replace(likeliest if has_port else likeliest.on_port(LOGIN_PORT), scheme="https")
    plain = replace(secure, scheme="http")
    return list(dict.fromkeys([likeliest, secure, plain, plain if has_port else plain.on_port(OPEN_PORT)]))


async def read_cameras(
    addresses: Sequence[CameraUrl], restream_login: tuple[str, str] | None
) -> tuple[CameraUrl, FrigateCameras]:
    """Return the first address at which Frigate answers, and its cameras. Raises SourceError."""
    errors = []
    for address in addresses:
        try:
            async with FrigateClient(address) as client:
                return address, await client.cameras(restream_login)
        except LoginError:
            raise
        except SourceError as error:
            errors.append(error)
    raise errors[0]


class FrigateClient:
    """Calls Frigate's HTTP API, and signs in when it is asked to. Raises LoginError or SourceError."""

    def __init__(self, address: CameraUrl) -> None:
        self.address = address
        # Frigate signs its own certificate, and the environment's proxy must not see the password.
        self._http = httpx.AsyncClient(
            base_url=f"{address.without_login}/api", timeout=TIMEOUT_S, verify=False, trust_env=False
        )

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def aclose(self) -> None:
        await self._http.aclose()

    async def switches(self) -> dict[str, bool]:
        """Return whether each camera is switched on now. Its restream goes on even while it is off."""
        return {key: camera.enabled for key, camera in (await self._get(_Config, "/config")).cameras.items()}

    async def cameras(self, restream_login: tuple[str, str] | None = None) -> FrigateCameras:
        """Describe Frigate's cameras as ours, on its restreams. Their login is needed if Frigate hides it."""
        config = await self._get(_Config, "/config")
        restreams = set(await self._get(dict[str, Any], "/go2rtc/streams"))
        found = FrigateCameras([], [])
        base = _restream_base(self.address, config.go2rtc.rtsp or _Rtsp())
        if restream_login:
            base = replace(base, user=restream_login[0], password=restream_login[1])
        for key, camera in config.cameras.items():
            name = _name(key, camera.friendly_name)
            # The name garage_2 may be another camera's, and not the second stream of garage.
            others = config.cameras.keys() - {key, *map(_restream_of, camera.ffmpeg.inputs)}
            streams = list(dict.fromkeys(s for s in _restream_names(key, camera) if s in restreams - others))
            if not streams:
                found.notes.append(
                    f"{name} has no restream. Add it under go2rtc in Frigate, or add the camera itself here."
                )
                continue
            urls = [replace(base, path=f"/{quote(stream, safe='')}").with_login for stream in streams]
            try:
                setup = CameraSetup(
                    name=name,
                    url=urls[0],
                    large_url=_large(urls, streams, key, camera),
                    enabled=camera.enabled,
                    zones=tuple(_zones(name, camera, found.notes))[:MAX_ZONES],
                    frigate_camera=key,
                )
            except ValidationError:
                found.notes.append(f"{name} has a name that cannot be used here. Add the camera itself.")
            else:
                found.cameras.append(setup)
        return found

    async def events(self, cameras: list[str], since: datetime, long: timedelta) -> list[FrigateEvent]:
        """Return the newest events that began since a time, and the `long` ones that went on past it."""
        since_s = since.timestamp()
        # Frigate's `after` and `before` look only at an event's start.
        earlier = {"before": since_s + 1, "limit": MAX_LONG_EVENTS}
        queries = (
            {"after": since_s, "limit": MAX_EVENTS},
            earlier | {"in_progress": 1},
            earlier | {"after": (since - LONGEST_EVENT).timestamp(), "min_length": long.total_seconds()},
        )
        found: dict[str, FrigateEvent] = {}
        for query in queries:
            params = {"cameras": ",".join(cameras), "include_thumbnails": 0, **query}
            found |= {each.id: each for each in await self._get(list[FrigateEvent], "/events", params=params)}
        return [each for each in found.values() if each.end_time is None or each.end_time >= since_s]

    async def describe(self, event_id: str, description: str) -> None:
        """Replace an event's description. An event that is gone meanwhile is no error."""
        path = f"/events/{quote(event_id, safe='')}/description"
        reply = await self._send("POST", path, json={"description": description})
        if reply.status_code == 403:
            raise LoginError("Frigate lets only an admin write descriptions. Connect it again as one")
        if not reply.is_success and reply.status_code != 404:
            raise SourceError(f"Frigate answered a description with error {reply.status_code}")

    async def _get(self, kind: type[T], path: str, **options: Any) -> T:
        reply = await self._send("GET", path, **options)
        if reply.status_code == 403:
            raise LoginError("Frigate does not let this user read its cameras. Use an admin's login")
        if reply.is_server_error:
            raise SourceError(f"Frigate answered with error {reply.status_code}. Look at its log")
        with suppress(ValidationError):
            if reply.is_success:
                return TypeAdapter(kind).validate_json(reply.content)
        raise SourceError(
            f"{self.address.host} answers, but not as Frigate does. "
            "Its address is http://host:5000, or https://host:8971 with a login"
        )

    async def _send(self, method: str, path: str, **options: Any) -> httpx.Response:
        try:
            reply = await self._http.request(method, path, **options)
            if reply.status_code == 401:
                await self._sign_in()
                reply = await self._http.request(method, path, **options)
        except httpx.HTTPError:
            raise SourceError(
                f"Frigate cannot be reached at {self.address.without_login}. Check the address and the port"
            ) from None
        return reply

    async def _sign_in(self) -> None:
        if self.address.user is None:
            raise LoginError("Frigate asks for a user and password. Enter an admin's")
        reply = await self._http.post(
            "/login", json={"user": self.address.user, "password": self.address.password}
        )
        token = reply.cookies.get("frigate_token")
        if reply.status_code == 429:
            raise LoginError("Frigate has had too many wrong passwords. Try again in a few minutes")
        if reply.is_server_error:
            raise SourceError(f"Frigate answered with error {reply.status_code}. Look at its log")
        if not reply.is_success:
            raise LoginError("Frigate rejected the user or password. Check them under its Settings, Users")
        if token:  # A cookie that is marked secure would not be sent back over plain HTTP.
            self._http.headers["Authorization"] = f"Bearer {token}"


def _name(key: str, friendly_name: str | None) -> str:
    words = (friendly_name or "").strip() or key.replace("_", " ").strip()
    return (words[:1].upper() + words[1:])[:100]


def _restream_base(frigate: CameraUrl, rtsp: _Rtsp) -> CameraUrl:
    port = rtsp.listen.rpartition(":")[2]
    host = frigate.on_port(int(port) if port.isdecimal() else RESTREAM_PORT).host
    if rtsp.username is None:
        return CameraUrl("rtsp", host, "")
    user, password = str(rtsp.username), str(rtsp.password)
    if "{FRIGATE_" in user + password or not password.strip("*") or "REDACTED" in password:
        return CameraUrl("rtsp", host, "")
    return CameraUrl("rtsp", host, "", user, password)


def _restream_of(source: _Input) -> str | None:
    """Return the name of the restream that one of Frigate's own inputs reads, if it reads one."""
    with suppress(ValueError):
        parts = urlsplit(source.path)
        if parts.hostname in _OWN_HOSTS or parts.port == RESTREAM_PORT:
            return parts.path.strip("/")
    return None


def _restreams_for(role: str, key: str, camera: _Camera) -> list[str]:
    """Return the names that the restreams of the inputs with a role may have.

    Frigate's wizard numbers restreams in the inputs' order, also where an input reads the camera itself.
    """
    inputs = camera.ffmpeg.inputs
    return [
        _restream_of(each) or (f"{key}_{number}" if len(inputs) > 1 else "")
        for number, each in enumerate(inputs, 1)
        if role in each.roles
    ]


def _restream_names(key: str, camera: _Camera) -> Iterator[str | None]:
    """Yield the names that the camera's restreams may have, the best for watching first."""
    yield from _restreams_for("detect", key, camera)
    yield f"{key}_sub"
    yield from map(_restream_of, camera.ffmpeg.inputs)
    yield key
    yield from _restreams_for("record", key, camera)
    yield from (*camera.live.streams.values(), camera.live.stream_name)


def _large(urls: list[str], streams: list[str], key: str, camera: _Camera) -> str | None:
    """Choose the restream that Frigate records, or else the one that a sub-stream is named after."""
    recorded = _restreams_for("record", key, camera)
    for name in (*recorded, streams[0].removesuffix("_sub")):
        if name in streams[1:]:
            return urls[streams.index(name)]
    return None


def _zones(camera_name: str, camera: _Camera, notes: list[str]) -> Iterator[Zone]:
    for key, zone in camera.zones.items():
        name = _name(key, zone.friendly_name)
        if not zone.enabled:
            notes.append(f"The zone {name} of {camera_name} is disabled in Frigate, and was left out.")
            continue
        kinds = (kind for kind, words in _KINDS if re.search(rf"\b(?:{words})\b", name, re.IGNORECASE))
        try:
            yield Zone(name=name, kind=next(kinds, ZoneKind.YARD), corners=_corners(zone, camera.detect))
        except (ValueError, ZeroDivisionError):
            notes.append(f"The zone {name} of {camera_name} has no usable shape. Draw it again here.")


def _corners(zone: _Zone, size: _Size) -> tuple[tuple[float, float], ...]:
    """Read `x,y,x,y,…` in fractions of the picture or, as before Frigate 0.14, in pixels."""
    text = zone.coordinates if isinstance(zone.coordinates, str) else ",".join(zone.coordinates)
    values = [float(value) for value in text.split(",")]
    width, height = (size.width or 0, size.height or 0) if max(values) > 1.5 else (1, 1)
    return tuple(
        (round(min(max(x / width, 0), 1), 4), round(min(max(y / height, 0), 1), 4))
        for x, y in zip(values[::2], values[1::2], strict=True)
    )
