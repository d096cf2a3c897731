"""Asks an ONVIF camera or recorder for the addresses of its streams."""

import asyncio
import base64
import hashlib
import os
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from urllib.parse import urlsplit
from xml.etree.ElementTree import Element
from xml.sax.saxutils import escape

import httpx

from hearthwatch.devices.discovery import on_host
from hearthwatch.devices.soap import envelope, parse_envelope, text_at
from hearthwatch.domain.errors import LoginError, SourceError

TIMEOUT_S = 8
MAX_REPLY_BYTES = 4_000_000  # A recorder with 64 channels describes them in about one.

_DEVICE = "http://www.onvif.org/ver10/device/wsdl"
_MEDIA = "http://www.onvif.org/ver10/media/wsdl"
_MEDIA2 = "http://www.onvif.org/ver20/media/wsdl"
_SCHEMA = "http://www.onvif.org/ver10/schema"
_WSS = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss"
_RTSP = {
    _MEDIA2: "<Protocol>RTSP</Protocol>",
    _MEDIA: f'<StreamSetup><Stream xmlns="{_SCHEMA}">RTP-Unicast</Stream>'
    f'<Transport xmlns="{_SCHEMA}"><Protocol>RTSP</Protocol></Transport></StreamSetup>',
}
_REFUSALS = ("notauthorized", "not authorized", "failedauthentication", "invalidsecurity")


@dataclass(frozen=True)
class Profile:
    """One stream that a device offers. Its size is 0 and its encoding empty where the device does not say."""

    token: str
    source: str
    """Profiles of one lens, or of one channel of a recorder, share it."""
    encoding: str
    width: int
    height: int
    service: str = _MEDIA
    """The namespace of the service that lists it."""


class OnvifClient:
    """Calls one device. It sends the login only when asked for it, and does not repeat a refused one."""

    def __init__(self, http: httpx.AsyncClient, url: str, user: str, password: str) -> None:
        self._http, self._user, self._password = http, user, password
        self._device_url = url
        self._media_urls: dict[str, str] = {}
        """By the namespace of each media service, with Media2 first."""
        self._host = urlsplit(url).hostname or ""
        self._clock_offset = timedelta()
        self._signs_in = self._knows_time = self._sends_plain_password = False
        self._http_login: httpx.Auth | None = None

    async def read_clock(self) -> bool:
        """Learn the device's time, which a login must carry. Return whether it speaks ONVIF at all."""
        try:
            reply, root = await self._post(self._device_url, _DEVICE, "GetSystemDateAndTime")
        except SourceError:
            return False
        self._knows_time = root is not None and self._set_clock(root)
        if not self._knows_time:  # Some tell the time only after a login, but their web server stamps it.
            with suppress(ValueError, TypeError):
                self._clock_offset = parsedate_to_datetime(reply.headers.get("Date", "")) - datetime.now(UTC)
        return root is not None or reply.status_code == 401

    def use_plain_password(self) -> bool:
        """Send the password unhashed from now on, as a few devices require.

        Return False, and change nothing, for a device that has named its own kind of login.
        """
        self._sends_plain_password = self._signs_in and self._http_login is None
        return self._sends_plain_password

    async def profiles(self) -> list[Profile]:
        """List the streams in the device's order. Raises LoginError or SourceError."""
        if not self._knows_time:
            self._set_clock(await self._optional(self._device_url, _DEVICE, "GetSystemDateAndTime"))
        await self._find_media_services()
        found: dict[str, Profile] = {}
        # Media2 goes first, since some devices list their H.265 streams only there.
        for service, url in self._media_urls.items():
            listed = await self._optional(
                url, service, "GetProfiles", "<Type>All</Type>" * (service == _MEDIA2)
            )
            for element in filter(_has_video, listed.findall(".//{*}Profiles")):
                found.setdefault(element.get("token", ""), _profile(element, service))
        return list(found.values())

    async def stream_url(self, profile: Profile) -> str:
        """Return a profile's RTSP address, without a login. Raises LoginError or SourceError."""
        token = f"<ProfileToken>{escape(profile.token)}</ProfileToken>"
        for service in dict.fromkeys([profile.service, _MEDIA]):
            reply = await self._optional(
                self._media_urls[service], service, "GetStreamUri", _RTSP[service] + token
            )
            with suppress(ValueError):
                if (url := text_at(reply, "Uri")).lower().startswith(("rtsp://", "rtsps://")):
                    return on_host(url, self._host)
        raise SourceError(f"{self._host} names no RTSP address for its stream")

    def _set_clock(self, reply: Element) -> bool:
        try:
            date = (text_at(reply, "UTCDateTime", "Date", name) for name in ("Year", "Month", "Day"))
            time = (text_at(reply, "UTCDateTime", "Time", name) for name in ("Hour", "Minute", "Second"))
            year, month, day, hour, minute, second = map(int, (*date, *time))
            self._clock_offset = datetime(year, month, day, hour, minute, second, tzinfo=UTC) - datetime.now(
                UTC
            )
        except (ValueError, OverflowError):
            return False
        return True

    async def _find_media_services(self) -> None:
        """Only GetServices names Media2, and older devices know only GetCapabilities."""
        services = await self._optional(
            self._device_url, _DEVICE, "GetServices", "<IncludeCapability>false</IncludeCapability>"
        )
        named = {
            text_at(each, "Namespace"): text_at(each, "XAddr") for each in services.findall(".//{*}Service")
        }
        if _MEDIA not in named:
            capabilities = await self._optional(
                self._device_url, _DEVICE, "GetCapabilities", "<Category>All</Category>"
            )
            named[_MEDIA] = text_at(capabilities, "Media", "XAddr")
        for service in filter(named.__contains__, (_MEDIA2, _MEDIA)):
            self._media_urls[service] = self._device_url
            with suppress(ValueError):  # The port may be forwarded, so only the path is taken.
                if path := urlsplit(named[service]).path:
                    self._media_urls[service] = urlsplit(self._device_url)._replace(path=path).geturl()

    async def _optional(self, url: str, namespace: str, action: str, arguments: str = "") -> Element:
        """Make a call that the device may not know, which then gives an empty reply. Raises LoginError."""
        try:
            return await self._call(url, namespace, action, arguments)
        except LoginError:
            raise
        except SourceError:
            return Element("empty")

    async def _call(self, url: str, namespace: str, action: str, arguments: str = "") -> Element:
        reply, root = await self._post(url, namespace, action, arguments)
        # Once the login has been sent, only an HTTP challenge is worth an answer: its nonce may be used up.
        may_retry = not self._signs_in or "WWW-Authenticate" in reply.headers
        if _is_refusal(reply, root) and self._user and may_retry:
            self._accept_challenge(reply)
            reply, root = await self._post(url, namespace, action, arguments)
        if _is_refusal(reply, root):
            raise LoginError(f"{self._host} rejected the user or password")
        if root is None or not reply.is_success or root.find(".//{*}Fault") is not None:
            raise SourceError(f"{self._host} does not answer ONVIF's {action}")
        return root

    async def _post(
        self, url: str, namespace: str, action: str, arguments: str = ""
    ) -> tuple[httpx.Response, Element | None]:
        header = self._username_token() if self._signs_in else ""
        body = envelope(f'<{action} xmlns="{namespace}">{arguments}</{action}>', header)
        kind = f'application/soap+xml; charset=utf-8; action="{namespace}/{action}"'
        data = bytearray()
        try:
            async with asyncio.timeout(TIMEOUT_S):
                request = self._http.build_request("POST", url, content=body, headers={"Content-Type": kind})
                if self._http_login:
                    request = next(self._http_login.auth_flow(request))
                reply = await self._http.send(request, stream=True)
                try:
                    async for chunk in reply.aiter_bytes():
                        data += chunk
                        if len(data) > MAX_REPLY_BYTES:
                            break
                finally:
                    await reply.aclose()
        except (httpx.HTTPError, httpx.InvalidURL, TimeoutError):
            raise SourceError(f"{self._host} does not answer ONVIF's {action}") from None
        return reply, parse_envelope(bytes(data))

    def _accept_challenge(self, reply: httpx.Response) -> None:
        """From now on, send the token together with the answer to any HTTP challenge.

        Some devices want one, some the other and some both, and trying them in turn would count as several
        wrong passwords.
        """
        self._signs_in = True
        challenge = reply.headers.get("WWW-Authenticate", "").lower()
        if "digest" in challenge:
            self._http_login = httpx.DigestAuth(self._user, self._password)
            flow = self._http_login.auth_flow(reply.request)
            next(flow)
            try:
                flow.send(reply)
            except (StopIteration, KeyError, ValueError, NotImplementedError, httpx.ProtocolError):
                self._http_login = None  # The challenge is malformed, so the token has to do.
        elif "basic" in challenge:
            self._http_login = httpx.BasicAuth(self._user, self._password)

    def _username_token(self) -> str:
        nonce = os.urandom(16)
        created = f"{datetime.now(UTC) + self._clock_offset:%Y-%m-%dT%H:%M:%SZ}"
        digest = hashlib.sha1(nonce + created.encode() + self._password.encode()).digest()
        kind, password = "PasswordDigest", base64.b64encode(digest).decode()
        if self._sends_plain_password:
            kind, password = "PasswordText", escape(self._password)
        return (
            f'<Security xmlns="{_WSS}-wssecurity-secext-1.0.xsd"><UsernameToken>'
            f"<Username>{escape(self._user)}</Username>"
            f'<Password Type="{_WSS}-username-token-profile-1.0#{kind}">{password}</Password>'
            f'<Nonce EncodingType="{_WSS}-soap-message-security-1.0#Base64Binary">'
            f"{base64.b64encode(nonce).decode()}</Nonce>"
            f'<Created xmlns="{_WSS}-wssecurity-utility-1.0.xsd">{created}</Created>'
            "</UsernameToken></Security>"
        )


def _is_refusal(reply: httpx.Response, root: Element | None) -> bool:
    fault = None if root is None else root.find(".//{*}Fault")
    words = "" if fault is None else " ".join(fault.itertext()).lower()
    return reply.status_code in (401, 403) or any(refusal in words for refusal in _REFUSALS)


def _has_video(profile: Element) -> bool:
    """Only a profile that shows nothing but sound is left out, since any may lack its encoder's settings."""
    parts = {
        child.tag.rpartition("}")[2][:5] for child in [*profile, *profile.findall("{*}Configurations/*")]
    }
    return "Video" in parts or "Audio" not in parts


def _profile(element: Element, service: str) -> Profile:
    suffix = "Configuration" if service == _MEDIA else ""

    def number(name: str) -> int:
        text = text_at(element, f"VideoEncoder{suffix}", "Resolution", name)
        return int(text) if text.isdecimal() and len(text) < 6 else 0

    return Profile(
        element.get("token", ""),
        text_at(element, f"VideoSource{suffix}", "SourceToken"),
        text_at(element, f"VideoEncoder{suffix}", "Encoding"),
        number("Width"),
        number("Height"),
        service,
    )
