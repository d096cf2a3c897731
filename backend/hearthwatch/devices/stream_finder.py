"""Finds a camera's streams from its host, user and password: by ONVIF, or else at the usual paths."""

import asyncio
import hashlib
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import httpx
from pydantic import Field

from hearthwatch.devices.brands import BRANDS, Brand
from hearthwatch.devices.onvif import OnvifClient, Profile
from hearthwatch.devices.probing import AT_ONCE, count_pixels, open_ports, try_each
from hearthwatch.domain.base import FrozenModel
from hearthwatch.domain.errors import BusyError, InputError, LoginError, LoginKindError, SourceError
from hearthwatch.video.urls import CameraUrl, parse_network_address

# The standard port, and then Reolink's, Tapo's and those of unbranded cameras.
ONVIF_PORTS = (80, 8000, 2020, 8080, 8899, 8999)
RTSP_PORTS = (554, 8554, 88)  # Foscam uses the last.
WATCHING_PX = range(600, 1300)  # The longer side at which people are found, and decoding is still cheap.
CLEARLY_LARGER = 1.5  # In pixels. For less, a second connection is not worth it.
SEARCH_TIMEOUT_S = 120
CHANNELS_TIMEOUT_S = 45  # After this, the channels that were found so far are the answer.
REJECTED_FOR_S = 300  # Cameras lock an account after five or so wrong passwords in a row.
MAX_CHANNELS = 64
NO_SUCH_CHANNEL = 99

_NEXT_STEP = "Copy the stream's whole address from the camera's manual or app, and enter that as the address"


class FoundStreams(FrozenModel):
    """The streams of one camera, or of one channel of a recorder. The addresses hold no login."""

    url: str = Field(description="The small stream, for watching.")
    large_url: str | None = None
    channel: int = Field(1, description="Its number on the recorder. A channel with no video is left out.")
    channel_count: int = Field(1, description="How many the recorder has, with those that were left out.")


class StreamFinder:
    """Searches one host at a time, and sends a wrong login at most twice, so as not to lock the account."""

    def __init__(self) -> None:
        self._rejected_at: dict[bytes, float] = {}
        self._searching: set[str] = set()

    async def find(self, address: str, user: str, password: str) -> list[FoundStreams]:
        """Return each channel's streams. An error says what to do next."""
        device = _parse(address, user, password)
        host = device.host_name
        login = hashlib.sha256(repr((host, device.user, device.password)).encode()).digest()
        now = time.monotonic()
        self._rejected_at = {key: at for key, at in self._rejected_at.items() if now - at < REJECTED_FOR_S}
        if login in self._rejected_at:
            raise LoginError(
                f"{host} has just rejected this user and password, and another try could lock the account. "
                f"Correct them, or try the same ones again in {REJECTED_FOR_S // 60} minutes"
            )
        if host in self._searching:
            raise BusyError(f"{host} is being asked already. Wait for its answer")
        self._searching.add(host)
        try:
            async with asyncio.timeout(SEARCH_TIMEOUT_S):
                is_stream = "://" not in address and device.path.strip("/") and not _is_onvif_path(device)
                return [await _try_typed_path(device)] if is_stream else await _search(device)
        except TimeoutError:
            raise SourceError(f"{host} answers too slowly to be searched. {_NEXT_STEP}") from None
        except LoginError:
            if device.user is None:
                raise LoginError(f"{host} asks for a user and password. Enter them") from None
            self._rejected_at[login] = time.monotonic()
            raise LoginError(
                f"{host} rejected the user or password. It wants the camera's own login, not that of its "
                "maker's app. Some cameras need an account for RTSP or ONVIF to be made in their settings"
            ) from None
        finally:
            self._searching.discard(host)


def _parse(address: str, user: str, password: str) -> CameraUrl:
    address = address.strip()
    if not address:
        raise InputError("Enter the camera's address, such as 192.0.2.10")
    device = parse_network_address(address if "://" in address else f"http://{address}")
    return replace(device, user=user, password=password) if user else device


def _is_onvif_path(device: CameraUrl) -> bool:
    return device.path.lower().startswith("/onvif/device")


async def _try_typed_path(device: CameraUrl) -> FoundStreams:
    """Find out which protocol an address was meant for that has a path, but no scheme."""
    usual = [("rtsp", port) for port in RTSP_PORTS] + [("http", port) for port in ONVIF_PORTS[:1]]
    wanted = [("rtsp", device.port), ("http", device.port)] if device.port else usual
    ports = await open_ports(device.host_name, list(dict.fromkeys(port for _, port in wanted)))
    if not ports:
        raise await _nothing_answers(device)
    for scheme, port in wanted:
        url = replace(device.on_port(port), scheme=scheme).without_login
        if port in ports and await _count_pixels(url, device) is not None:
            return FoundStreams(url=url)
    raise SourceError(
        f"{device.host} has no stream at this path. Check it, or enter only {device.host} to search for one"
    )


async def _search(device: CameraUrl) -> list[FoundStreams]:
    ports = await open_ports(device.host_name, [device.port] if device.port else [*ONVIF_PORTS, *RTSP_PORTS])
    if not ports:
        raise await _nothing_answers(device)
    onvif_error = None
    rtsp_ports = [port for port in ports if device.port or port in RTSP_PORTS]
    # The environment's proxy is ignored, and cameras sign their own certificates.
    async with httpx.AsyncClient(verify=False, trust_env=False, timeout=None) as http:
        if client := await _find_onvif(http, device, ports):
            try:
                channels = await _list_channels(client)
            except SourceError as error:
                # Hikvision keeps ONVIF's users apart, so a login that fails here may still get the video.
                onvif_error, rtsp_ports = error, await open_ports(device.host_name, RTSP_PORTS)
            else:
                return await _verified(channels, device)
        for port in rtsp_ports:
            if found := await _try_usual_paths(device, port):
                return found
        # This comes last, because the password is then readable on the network.
        if client and isinstance(onvif_error, LoginError) and client.use_plain_password():
            return await _verified(await _list_channels(client), device)
    if isinstance(onvif_error, LoginError):
        raise onvif_error
    if not rtsp_ports:
        raise SourceError(f"{device.host_name} answers, but offers no video. Switch on RTSP in its settings")
    raise SourceError(f"{device.host} has no stream at any of the usual paths. {_NEXT_STEP}")


async def _nothing_answers(device: CameraUrl) -> SourceError:
    try:
        await asyncio.get_running_loop().getaddrinfo(device.host_name, None)
    except OSError:
        return SourceError(
            f"The name {device.host_name} is not known on this network, and is no folder under the media "
            "root. Enter the camera's IP address, from your router's list of devices"
        )
    return SourceError(
        f"Nothing answers at {device.host} on a camera's ports. Check the address in your router's list "
        "of devices, and switch on RTSP or ONVIF in the camera's settings"
    )


async def _find_onvif(http: httpx.AsyncClient, device: CameraUrl, ports: list[int]) -> OnvifClient | None:
    if not device.scheme.startswith("http"):
        return None
    path = device.path if "onvif" in device.path.lower() else "/onvif/device_service"
    for port in ports:
        if device.port or port in ONVIF_PORTS:
            url = replace(device.on_port(port), path=path).without_login
            client = OnvifClient(http, url, device.user or "", device.password)
            if await client.read_clock():
                return client
    return None


async def _list_channels(client: OnvifClient) -> list[FoundStreams]:
    by_source: dict[str, list[Profile]] = {}
    for profile in await client.profiles():
        by_source.setdefault(profile.source, []).append(profile)
    channels: list[FoundStreams] = []
    sources = list(by_source.values())[:MAX_CHANNELS]
    for number, profiles in enumerate(sources, 1):
        urls = []
        for profile in filter(None, choose_profiles(profiles)):
            try:
                urls.append(await client.stream_url(profile))
            except SourceError as error:  # A recorder may name no address for a channel with no camera.
                if isinstance(error, LoginError) and not channels:
                    raise
        if urls:
            large_url = urls[-1] if urls[-1] != urls[0] else None
            channels.append(
                FoundStreams(url=urls[0], large_url=large_url, channel=number, channel_count=len(sources))
            )
    if not channels:
        raise SourceError("It lists no stream")
    return channels


def choose_profiles(profiles: Sequence[Profile]) -> tuple[Profile, Profile | None]:
    """Choose the small stream and the large one among the profiles of one channel."""
    profiles = [each for each in profiles if each.encoding != "JPEG"] or profiles
    if not all(each.width for each in profiles):  # By convention the main stream is listed first.
        return (profiles[1], profiles[0]) if len(profiles) > 1 else (profiles[0], None)
    by_size = sorted(profiles, key=lambda each: each.width * each.height)
    fitting = [each for each in by_size if max(each.width, each.height) in WATCHING_PX]
    smaller = [each for each in by_size if max(each.width, each.height) < WATCHING_PX.start]
    small, large = (fitting or smaller[::-1] or by_size)[0], by_size[-1]
    is_larger = large.width * large.height >= CLEARLY_LARGER * small.width * small.height
    return small, large if is_larger else None


async def _verified(channels: list[FoundStreams], device: CameraUrl) -> list[FoundStreams]:
    """Open what ONVIF named, since a device also lists streams that are switched off or unplugged."""
    trials = [
        partial(_working, [each.url], [each.large_url] if each.large_url else [], device) for each in channels
    ]
    outcomes = await try_each(trials, CHANNELS_TIMEOUT_S)
    if not any(isinstance(outcome, FoundStreams) for outcome in outcomes):
        raise next(
            (outcome for outcome in outcomes if isinstance(outcome, LoginError | LoginKindError)),
            SourceError(
                f"{device.host_name} names its stream, but does not send it. "
                "Switch on RTSP in the camera's settings"
            ),
        )
    untried = channels[len(outcomes) :]
    return [
        named.model_copy(update={"url": outcome.url, "large_url": outcome.large_url})
        for named, outcome in zip(channels, outcomes, strict=False)
        if isinstance(outcome, FoundStreams)
    ] + untried


async def _try_usual_paths(device: CameraUrl, port: int) -> list[FoundStreams]:
    device = replace(device.on_port(port), scheme="rtsps" if device.scheme == "rtsps" else "rtsp", path="")
    # A recorder's first channel may be the one with no camera.
    for number in range(1, AT_ONCE + 1):
        for brand in (each for each in BRANDS if number == 1 or each.has_channels):
            if found := await _channel(brand, number, device):
                channels = [found, *await _further_channels(brand, number + 1, device)]
                return [each.model_copy(update={"channel_count": channels[-1].channel}) for each in channels]
    return []


async def _further_channels(brand: Brand, first: int, device: CameraUrl) -> list[FoundStreams]:
    """Try a recorder's next channels, until several in a row have no video."""
    found: list[FoundStreams] = []
    with suppress(SourceError, TimeoutError):  # Some devices answer an unknown path as they do a wrong login.
        async with asyncio.timeout(CHANNELS_TIMEOUT_S):
            # A single camera may send its stream whatever channel is asked for.
            if not brand.has_channels or await _channel(brand, NO_SUCH_CHANNEL, device):
                return []
            for start in range(first, MAX_CHANNELS, AT_ONCE):
                trials = [
                    partial(_channel, brand, number, device) for number in range(start, start + AT_ONCE)
                ]
                more = [
                    each
                    for each in await try_each(trials, CHANNELS_TIMEOUT_S)
                    if isinstance(each, FoundStreams)
                ]
                if not more:
                    break
                found += more
    return found


async def _channel(brand: Brand, number: int, device: CameraUrl) -> FoundStreams | None:
    small, large = ([device.without_login + path for path in paths] for paths in brand.paths_of(number))
    found = await _working(small, large, device)
    return found and found.model_copy(update={"channel": number})


async def _working(small: Sequence[str], large: Sequence[str], device: CameraUrl) -> FoundStreams | None:
    """Keep the first small and the first large stream that open. Some cameras send the same at every path."""
    small_url, small_px = await _first_open(small, device)
    try:
        large_url, large_px = await _first_open(large, device)
    except LoginError:
        if not small_url:
            raise
        large_url, large_px = None, 0
    if not small_url:
        return FoundStreams(url=large_url) if large_url else None
    # A stream of unknown size is taken for as large as its name says.
    is_larger = not large_px or large_px >= CLEARLY_LARGER * small_px
    return FoundStreams(url=small_url, large_url=large_url if is_larger else None)


async def _first_open(urls: Sequence[str], device: CameraUrl) -> tuple[str | None, int]:
    for url in urls:
        if (pixels := await _count_pixels(url, device)) is not None:
            return url, pixels
    return None, 0


async def _count_pixels(url: str, device: CameraUrl) -> int | None:
    """Return None if the stream does not open. A LoginError ends the search."""
    try:
        return await count_pixels(
            replace(parse_network_address(url), user=device.user, password=device.password)
        )
    except (LoginError, LoginKindError):
        raise
    except (SourceError, InputError):
        return None
